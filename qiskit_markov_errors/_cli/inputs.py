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

from .._exceptions import InvalidArgumentError, missing_extra
from .._files.circuits import load_circuit
from .._files.text import display_name, file_error
from .._files.values import suggestion
from .._noise.formats.storage import load_target
from .._noise.rules import Rules
from .._noise.spec import NoiseLike, NoiseSpec, as_rules
from .._program import aer_rules, kinds

# Aer would list 4ⁿ terms for a wider gate.
_MAX_DEPOLARIZING_QUBITS = 6
_BY_LABEL = Rules()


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


def load_job(arguments: argparse.Namespace) -> Job:
    """Read the files, and fit the circuit to the device if need be."""
    if [arguments.circuit, arguments.noise, arguments.backend].count("-") > 1:
        raise InvalidArgumentError(
            "Only one of the circuit and the noise can come from standard input."
        )
    if arguments.full_noise and arguments.backend is None:
        raise InvalidArgumentError("--full-noise goes with --backend.")
    circuit, state = load_circuit(arguments.circuit), _state(arguments.initial_state)
    if arguments.depolarizing is not None:
        return Job(circuit, _depolarizing(circuit, *arguments.depolarizing), state)
    if arguments.noise is not None:
        noise = NoiseSpec.load(arguments.noise)
        device, name = as_rules(noise).target, display_name(arguments.noise)
        if device is None:
            return Job(circuit, noise, state)
    else:
        device, name = _device(arguments.backend)
        noise = NoiseSpec.from_backend(device) if arguments.full_noise else device
    job = _fitted(Job(circuit, noise, state, device=device), arguments, name)
    if isinstance(noise, NoiseSpec) and "delay" not in job.circuit.count_ops():
        note = "The circuit has no delays, so its qubits do not decay while they wait."
        job = job._replace(notes=(*job.notes, note))
    return job


def _fitted(job: Job, arguments: argparse.Namespace, name: str) -> Job:
    circuit, device = job.circuit, job.device
    target = device.target if isinstance(device, BackendV2) else device
    assert target is not None
    if circuit.num_qubits > target.num_qubits:
        raise file_error(
            arguments.circuit,
            None,
            f"the circuit has {circuit.num_qubits} qubits and {name} has {target.num_qubits}. "
            "Choose a larger backend.",
        )
    if _fits(circuit, range(circuit.num_qubits), target):
        return job
    if job.initial_state is not None:
        raise InvalidArgumentError(
            "--initial-state cannot follow the qubits through transpiling. Prepare the state in "
            "the circuit."
        )
    fitted = transpile(circuit, target=target, optimization_level=2, seed_transpiler=arguments.seed)
    note = (
        f"{display_name(arguments.circuit)} does not fit {name}, so it was transpiled at level 2. "
        "Qubits and indices are those of the result."
    )
    return job._replace(circuit=fitted, notes=(note,), original=circuit)


def _fits(circuit: QuantumCircuit, places: Sequence[int], target: Target) -> bool:
    """Whether the device runs a circuit whose qubits are at these places."""
    place_of, seen = dict(zip(circuit.qubits, places)), set()
    for instruction in circuit.data:
        qubits = tuple(place_of[qubit] for qubit in instruction.qubits)
        if instruction.is_control_flow():
            if not all(_fits(block, qubits, target) for block in instruction.operation.blocks):
                return False
        elif instruction.name not in ("barrier", "store", "break_loop", "continue_loop"):
            seen.add((instruction.name, qubits))
    return all(target.instruction_supported(name, qubits) for name, qubits in seen)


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
    found: set[tuple[str, int]] = set()
    for instruction in circuit.data:
        if instruction.is_control_flow():
            found.update(*map(_gates, instruction.operation.blocks))
        elif instruction.name in ("break_loop", "continue_loop"):
            continue
        elif kinds.is_gate(instruction) and instruction.qubits:
            found.add((aer_rules.key_of(_BY_LABEL, instruction), len(instruction.qubits)))
    return found


def _depolarizing(circuit: QuantumCircuit, one: float, two: float) -> NoiseSpec:
    from qiskit_aer.noise import depolarizing_error

    noise = NoiseSpec()
    widths: dict[str, int] = {}
    for name, width in sorted(_gates(circuit)):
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


def _device(text: str) -> tuple[BackendV2 | Target, str]:
    """A fake backend or a calibration file's target, and how to call it."""
    path = Path(text)
    if text == "-" or path.suffix or path.name != text or path.is_file():
        return load_target(text), display_name(text)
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
