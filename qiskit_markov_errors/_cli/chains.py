"""The chain of a command."""

from __future__ import annotations

import argparse
import re

from qiskit.circuit import ClassicalRegister, Clbit, QuantumCircuit

from .._chains.circuit_chain import CircuitChain
from .._chains.count_keys import Postselect
from .._exceptions import InvalidArgumentError
from .._files.values import suggestion
from .._program.kinds import touched_qubits
from .inputs import Job

# A few seconds, so that a question out of reach does not hold up the next.
QUICK_WORK = 1e11
# Up to this width the library's own limit always gives an answer.
_NARROW = 12


def work_limit(circuit: QuantumCircuit, given: float | None = None) -> float | None:
    """The ``max_work`` of a chain."""
    if given is None and len(touched_qubits(circuit)) > _NARROW:
        return QUICK_WORK
    return given


def chain_of(arguments: argparse.Namespace, job: Job, max_work: float | None) -> CircuitChain:
    """The chain that the options of ``analyze`` and ``validate`` describe."""
    return CircuitChain(
        job.circuit,
        job.noise,
        initial_state=job.initial_state,
        distance=arguments.distance,
        steps=arguments.steps,
        twirl=not arguments.no_twirl,
        tolerance=arguments.tolerance,
        max_work=max_work,
        correct=arguments.correct,
        postselect=arguments.postselect and _selection(arguments.postselect, job.circuit),
    )


def _selection(items: list[str], circuit: QuantumCircuit) -> Postselect:
    """``postselect`` from texts such as ``flags=00``, ``c[2]=1`` and ``2=1``."""
    registers = {register.name: register for register in circuit.cregs}
    places: dict[str, int | Clbit | ClassicalRegister] = dict(registers)
    places |= {
        f"{name}[{i}]": bit for name, bits in registers.items() for i, bit in enumerate(bits)
    }
    found: dict[int | Clbit | ClassicalRegister | str, int | str] = {}
    for item in items:
        name, _, text = (part.strip() for part in item.partition("="))
        if not re.fullmatch("[0-9]+", text):
            raise InvalidArgumentError(f"--postselect {item!r} must be as in flags=00 or c[2]=1.")
        place = int(name) if re.fullmatch("[0-9]+", name) else places.get(name)
        if place is None:
            raise InvalidArgumentError(
                f"--postselect: the circuit has no {name!r}. {suggestion(name, registers)}"
            )
        # Several zeros and ones are bits, and must be as many as the register has.
        value = text if re.fullmatch("[01]{2,}", text) else int(text)
        if found.setdefault(place, value) != value:
            raise InvalidArgumentError(f"--postselect gives {name} two values.")
    return found
