"""The chain of a command."""

from __future__ import annotations

import argparse

from qiskit import QuantumCircuit

from .._chains.circuit_chain import CircuitChain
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


def chain_of(arguments: argparse.Namespace, job: Job) -> CircuitChain:
    """The chain that the options of ``analyze`` and ``validate`` describe."""
    return CircuitChain(
        job.circuit,
        job.noise,
        initial_state=job.initial_state,
        distance=arguments.distance,
        steps=arguments.steps,
        twirl=not arguments.no_twirl,
        tolerance=arguments.tolerance,
        max_work=work_limit(job.circuit, arguments.max_work),
    )
