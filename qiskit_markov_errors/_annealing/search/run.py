"""The search, from a circuit to the circuits that may replace it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
from qiskit.circuit import QuantumCircuit

from ..._noise.rules import Rules
from ..._program.gate_noise import GateNoise
from ..ends import Ends
from ..settings import Candidate, Settings
from ..waiting import Waiting
from .blocks import with_better_blocks
from .cooling import cool
from .decompose import Source
from .gate_costs import FORBIDDEN
from .moves.sweep import total_cost
from .notice import announce_compiling
from .problem import Problem, problems
from .writing.bases import GateChoice, choose_gates
from .writing.writer import write


def search_candidates(
    circuit: QuantumCircuit, rules: Rules, settings: Settings, ends: Ends, waiting: Waiting
) -> Iterator[Candidate]:
    """Circuits that preserve what ``ends`` asks for, and are likely to be better."""
    announce_compiling()
    noise = GateNoise(rules)

    def rewritings(block: QuantumCircuit, indices: Sequence[int]) -> Iterator[QuantumCircuit]:
        for problem in problems(Source(block, indices), noise, settings, Ends(), waiting):
            yield from (found.circuit for found in islice(_solutions(problem, settings), 1))

    indices, has_any = range(circuit.num_qubits), False
    outer = with_better_blocks(circuit, indices, rewritings, noise)
    for problem in problems(Source(outer, indices), noise, settings, ends, waiting):
        for candidate in islice(_solutions(problem, settings), settings.finalists):
            has_any = True
            yield candidate
    if outer is not circuit and not has_any:
        yield Candidate(outer, np.zeros(1))


def _solutions(problem: Problem, settings: Settings) -> Iterator[Candidate]:
    """The circuits of the ``_choices``, as far as they can be written."""
    for choice, history in _choices(problem, settings):
        if (circuit := write(choice, problem)) is not None:
            moved = choice.network.permutation.embedded(problem.source.places, circuit.num_qubits)
            yield Candidate(circuit, -np.expm1(-np.array(history)), moved, problem.left_out)


def _choices(problem: Problem, settings: Settings) -> Iterator[tuple[GateChoice, list[float]]]:
    """Gates for each restart's best network, the cheapest first, and last for the input's own."""
    estimates, ranked = problem.estimates, []
    for run in cool(problem.network, estimates, settings):
        choice = choose_gates(run.best.unlinked(), problem)
        ranked.append((total_cost(choice.cost, run.best, estimates, estimates.layer), choice, run))
    for cost, choice, run in sorted(ranked, key=lambda entry: entry[0]):
        if cost < FORBIDDEN:
            yield choice, run.history
    yield choose_gates(problem.network, problem), [0.0]
