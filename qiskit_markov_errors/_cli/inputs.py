"""The circuit and the noise that the arguments name."""

from __future__ import annotations

import argparse
import re
from typing import Any, NamedTuple

from qiskit import QuantumCircuit, transpile

from .._exceptions import InvalidArgumentError, missing_extra
from .._files.circuits import load_circuit
from .._files.text import display_name, file_error
from .._files.values import suggestion
from .._noise.rules import Rules
from .._noise.spec import NoiseSpec
from .._program.kinds import NOT_GATES

# Aer would list 4ⁿ terms for a wider gate.
_MAX_DEPOLARIZING_QUBITS = 6
_AS_IN_AER = Rules()


class Job(NamedTuple):
    """What a command works on. ``notes`` tell what was done to the circuit on the way."""

    circuit: QuantumCircuit
    noise: Any
    initial_state: Any
    notes: list[str]


def load_job(arguments: argparse.Namespace) -> Job:
    """Read the files, and fit the circuit to the device if need be."""
    if arguments.circuit == arguments.noise == "-":
        raise InvalidArgumentError(
            "Only one of the circuit and the noise can come from standard input."
        )
    circuit, state = load_circuit(arguments.circuit), _state(arguments.initial_state)
    if arguments.noise is not None:
        return Job(circuit, NoiseSpec.load(arguments.noise), state, [])
    if arguments.depolarizing is not None:
        return Job(circuit, _depolarizing(circuit, *arguments.depolarizing), state, [])
    backend = _fake_backend(arguments.backend)
    if circuit.num_qubits > backend.num_qubits:
        raise file_error(
            arguments.circuit,
            None,
            f"the circuit has {circuit.num_qubits} qubits and {backend.name} has "
            f"{backend.num_qubits}. Choose a larger backend.",
        )
    if _fits(circuit, backend.target):
        return Job(circuit, backend, state, [])
    if state is not None:
        raise InvalidArgumentError(
            "--initial-state cannot follow the qubits through transpiling. Prepare the state in "
            "the circuit."
        )
    fitted = transpile(circuit, backend, optimization_level=2, seed_transpiler=arguments.seed)
    note = (
        f"{display_name(arguments.circuit)} does not fit {backend.name}, so it was transpiled at "
        "level 2. Qubits and indices are those of the result."
    )
    return Job(fitted, backend, None, [note])


def _state(text: str | None) -> Any:
    if text is None or "," not in text:
        return text and text.strip().lower()
    try:
        return [complex(part.replace(" ", "")) for part in text.strip("[]() ").split(",")]
    except ValueError:
        raise InvalidArgumentError(
            f"--initial-state {text!r} is neither a label nor a list of amplitudes."
        ) from None


def _gates(circuit: QuantumCircuit) -> set[tuple[str, int]]:
    found: set[tuple[str, int]] = set()
    for instruction in circuit.data:
        if instruction.is_control_flow():
            found.update(*map(_gates, instruction.operation.blocks))
        elif instruction.name not in NOT_GATES and instruction.qubits:
            key = _AS_IN_AER.key_of(instruction.name, instruction.label, instruction.params)
            found.add((key, len(instruction.qubits)))
    return found


def _depolarizing(circuit: QuantumCircuit, one: float, two: float) -> Any:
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
    extra = [name for name in ("h", "s", "sdg", "x", "y", "z", "sx", "sxdg") if name not in widths]
    noise.add(depolarizing_error(one, 1), extra if not widths.keys() & {"rz", "u", "u3"} else [])
    return noise


def _fake_backend(name: str) -> Any:
    try:
        from qiskit_ibm_runtime import fake_provider
    except ImportError:
        raise missing_extra("--backend", "ibm") from None

    def plain(text: str) -> str:
        return re.sub(r"^(fake|ibmq?)|v2$", "", re.sub(r"[\s_-]", "", text.lower()))

    kinds = {
        plain(key): kind
        for key, kind in vars(fake_provider).items()
        if hasattr(kind, "backend_name")
    }
    if plain(name) not in kinds:
        raise InvalidArgumentError(
            f"There is no fake backend {name!r}. {suggestion(plain(name), kinds)}"
        )
    return kinds[plain(name)]()


def _fits(circuit: QuantumCircuit, target: Any) -> bool:
    places = {
        (i.name, tuple(circuit.find_bit(qubit).index for qubit in i.qubits)) for i in circuit.data
    }
    return all(
        name == "barrier" or target.instruction_supported(name, qubits) for name, qubits in places
    )
