"""The circuit and the noise that the arguments name."""

from __future__ import annotations

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from qiskit import QuantumCircuit, transpile
from qiskit.providers import BackendV2
from qiskit.transpiler import Target
from qiskit.transpiler.passes import BarrierBeforeFinalMeasurements

from .._annealing.instructions import flattened
from .._exceptions import InvalidArgumentError, missing_extra
from .._files.circuits import load_circuit
from .._files.counts import read_counts
from .._files.text import display_name, file_error
from .._files.values import suggestion
from .._noise.formats.storage import load_target
from .._noise.rules import Rules
from .._noise.spec import NoiseLike, NoiseSpec, as_rules
from .._program import aer_rules, kinds

# Aer would list 4ⁿ terms for a wider gate.
_MAX_DEPOLARIZING_QUBITS = 6
_BY_LABEL = Rules()
_ANYWHERE = ("barrier", "store", "break_loop", "continue_loop")


class Job(NamedTuple):
    """What a command works on."""

    circuit: QuantumCircuit
    noise: NoiseLike
    initial_state: str | list[complex] | None
    notes: tuple[str, ...] = ()
    """What the user should know about the circuit and its noise."""
    device: BackendV2 | Target | None = None
    original: QuantumCircuit | None = None
    """The circuit of the file, if it had to be transpiled."""
    runs: Sequence[tuple[QuantumCircuit, dict[str, int]]] = ()
    """Circuits with their measured counts. The first is ``circuit``."""

    @property
    def is_measured(self) -> bool:
        """Whether the circuit records anything."""
        return any(
            name == "store" or (name != "barrier" and instruction.clbits)
            for name, _, instruction in flattened(self.circuit)
        )


def input_paths(arguments: argparse.Namespace) -> list[str]:
    """All that may name a file to read."""
    paths = [arguments.circuit, arguments.counts, arguments.noise, arguments.backend]
    return [path for path in [*paths, *arguments.more] if path is not None]


def register_sizes(circuit: QuantumCircuit) -> list[int]:
    """The sizes of the groups of bits in a key of the counts, from the left."""
    sizes = [len(register) for register in reversed(circuit.cregs)]
    return sizes if sum(sizes) == circuit.num_clbits else [circuit.num_clbits]


def load_job(arguments: argparse.Namespace) -> Job:
    """Read the files, and fit the circuit to the device if need be."""
    if input_paths(arguments).count("-") > 1:
        raise InvalidArgumentError("Only one of the files can come from standard input.")
    if len(arguments.more) % 2:
        raise InvalidArgumentError(f"{arguments.more[-1]} lacks its counts. Give files in pairs.")
    _check_noise_options(arguments)
    paths, state = [arguments.circuit, *arguments.more[::2]], _state(arguments.initial_state)
    circuits, runs = list(map(load_circuit, paths)), []
    for circuit, path in zip(circuits, [arguments.counts, *arguments.more[1::2]]):
        if path is not None:
            if not circuit.num_clbits:
                raise file_error(path, None, "its circuit measures nothing, so it has no counts.")
            runs.append((circuit, read_counts(path, register_sizes(circuit))))
    if arguments.depolarizing is not None:
        return Job(circuits[0], _depolarizing(circuits, *arguments.depolarizing), state, runs=runs)
    noise, device, name = _noise(arguments)
    job = Job(circuits[0], noise, state, device=device, runs=runs)
    if device is None:
        return job
    target = device.target if isinstance(device, BackendV2) else device
    for (circuit, _), path in zip(job.runs, paths):
        # Transpiling anew would put the errors on other qubits and gates than those that were run.
        if not _fits(circuit, target):
            problem = f"it does not fit {name}. Counts need the transpiled circuit that was run."
            raise file_error(path, None, problem)
    job = _fitted(job, target, arguments, name)
    has_waits = arguments.waiting is not None or "delay" in job.circuit.count_ops()
    if isinstance(noise, NoiseSpec) and not has_waits:
        note = (
            "The circuit has no delays, so its qubits do not decay while they wait. Pass "
            "--waiting alap to count that."
        )
        job = job._replace(notes=(*job.notes, note))
    return job


def _check_noise_options(arguments: argparse.Namespace) -> None:
    if arguments.full_noise and arguments.backend is None:
        raise InvalidArgumentError("--full-noise goes with --backend.")
    for option in ("waiting", "crosstalk", "duration"):
        if arguments.depolarizing is not None and getattr(arguments, option):
            raise InvalidArgumentError(f"--{option} goes with --backend or --noise.")


def _noise(arguments: argparse.Namespace) -> tuple[NoiseLike, BackendV2 | Target | None, str]:
    """The noise of ``--noise`` or ``--backend``, its device if it has one, and how to call that."""
    timing = {"waiting": arguments.waiting, "crosstalk": arguments.crosstalk}
    durations = dict(arguments.duration or ())
    if arguments.noise is None:
        device, name = _device(arguments.backend, durations)
    elif durations:
        device, name = load_target(arguments.noise, durations), display_name(arguments.noise)
    else:
        noise = NoiseSpec.load(arguments.noise, **timing)
        rules = as_rules(noise)
        if arguments.waiting and not rules.waiting_kinds:
            problem = "it has no T1, T2, detuning or ZZ, so --waiting would do nothing."
            raise file_error(arguments.noise, None, problem)
        return noise, rules.target, display_name(arguments.noise)
    is_full = arguments.noise is not None or arguments.full_noise or any(timing.values())
    return NoiseSpec.from_backend(device, **timing) if is_full else device, device, name


def _fits(circuit: QuantumCircuit, target: Target) -> bool:
    places = {(name, qubits) for name, qubits, _ in flattened(circuit) if name not in _ANYWHERE}
    return all(target.instruction_supported(*place) for place in places)


def _fitted(job: Job, target: Target, arguments: argparse.Namespace, name: str) -> Job:
    circuit = job.circuit
    if circuit.num_qubits > target.num_qubits:
        raise file_error(
            arguments.circuit,
            None,
            f"the circuit has {circuit.num_qubits} qubits and {name} has {target.num_qubits}. "
            "Choose a larger backend.",
        )
    if _fits(circuit, target):
        return job
    if job.initial_state is not None:
        raise InvalidArgumentError(
            "--initial-state cannot follow the qubits through transpiling. Prepare the state in "
            "the circuit."
        )
    if arguments.observable is not None:
        # Qiskit drops phase gates before a measurement, although an observable may see them.
        circuit = BarrierBeforeFinalMeasurements()(circuit)
    fitted = transpile(circuit, target=target, optimization_level=2, seed_transpiler=arguments.seed)
    note = (
        f"{display_name(arguments.circuit)} does not fit {name}, so it was transpiled at level 2. "
        "Qubits and indices are those of the result."
    )
    return job._replace(circuit=fitted, notes=(note,), original=circuit)


def _state(text: str | None) -> str | list[complex] | None:
    if text is None or "," not in text:
        return text and text.strip().lower()
    try:
        return [complex(part.replace(" ", "")) for part in text.strip("[]() ").split(",")]
    except ValueError:
        raise InvalidArgumentError(
            f"--initial-state {text!r} is neither a label nor a list of amplitudes."
        ) from None


def _gates(circuit: QuantumCircuit) -> set[tuple[str, int]]:
    """The key and the width of each gate."""
    return {
        (aer_rules.key_of(_BY_LABEL, instruction), len(qubits))
        for name, qubits, instruction in flattened(circuit)
        if qubits and name not in _ANYWHERE and kinds.is_gate(instruction)
    }


def _depolarizing(circuits: list[QuantumCircuit], one: float, two: float) -> NoiseSpec:
    from qiskit_aer.noise import depolarizing_error

    noise = NoiseSpec()
    widths: dict[str, int] = {}
    for name, width in sorted(set().union(*map(_gates, circuits))):
        parameter, most = one if width == 1 else two, 4**width / (4**width - 1)
        if width > _MAX_DEPOLARIZING_QUBITS or widths.setdefault(name, width) != width:
            raise InvalidArgumentError(
                f"--depolarizing cannot cover {name!r} on {width} qubits. Decompose it, or use "
                "--noise."
            )
        if parameter > most:
            raise InvalidArgumentError(
                f"--depolarizing {parameter:g} is over the limit of {most:.4g} for {name!r} on "
                f"{width} qubits."
            )
        noise.add(depolarizing_error(parameter, width), name)
    # The gates of a rewritten circuit get the same noise. Of the wider ones only these may be new.
    if widths.keys().isdisjoint({"rz", "u", "u3"}):
        extra = ("h", "s", "sdg", "x", "y", "z", "sx", "sxdg")
        noise.add(depolarizing_error(one, 1), [name for name in extra if name not in widths])
    return noise


def _device(text: str, durations: dict[str, float]) -> tuple[BackendV2 | Target, str]:
    """A fake backend or a calibration file's target, and how to call it."""
    path = Path(text)
    if text == "-" or path.suffix or path.name != text or path.is_file():
        return load_target(text, durations), display_name(text)
    if durations:
        raise InvalidArgumentError(
            "--duration goes with a calibration file. A backend has its own."
        )
    try:
        from qiskit_ibm_runtime import fake_provider
    except ImportError:
        raise missing_extra("--backend with a name", "ibm") from None

    def plain(name: str) -> str:
        return re.sub(r"^(fake|ibmq?)|v2$", "", re.sub(r"[\s_-]", "", name.lower()))

    fakes = {
        plain(key): kind
        for key, kind in vars(fake_provider).items()
        if hasattr(kind, "backend_name")
    }
    if plain(text) not in fakes:
        raise InvalidArgumentError(
            f"There is no fake backend and no file {text!r}. {suggestion(plain(text), fakes)}"
        )
    backend = fakes[plain(text)]()
    return backend, backend.name
