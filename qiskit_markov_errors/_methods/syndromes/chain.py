"""Clifford programs with Pauli errors, as random walks on syndromes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from concurrent.futures import Executor
from functools import cache, cached_property, partial

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ..._algebra.tableau import Rows
from ..._noise.channels import ErrorChannel
from ..._parallel import tracked
from ..._program.program import Op, Program
from ..._program.pullback import Sweep
from ..answers import Partial, Passage
from .returns import LogBounds, Solver
from .walk import Walk, walk_of_errors


def error_walk(sites: np.ndarray, ops: list[Op], vectors: np.ndarray) -> Walk:
    """The walk of the twirled errors of a batch, with a move for each of their factors."""
    numbers: dict[ErrorChannel | None, int] = {}
    of_site = np.array([numbers.setdefault(op.error, len(numbers)) for op in ops], dtype=np.int64)
    tables = [
        [(c.codes, c.probabilities, on) for c, on in error.paulis] if error else []
        for error in numbers
    ]
    widths = np.array([len(op.qubits) for op in ops], dtype=np.int64)
    return walk_of_errors(vectors, tables, of_site, widths, sites)


def solver_for(program: Program, executor: Executor | None) -> Solver:
    """The solver for walks whose sites are places among a program's operations."""
    return Solver(executor, cache(partial(_trellis_orders, program)))


def _trellis_orders(program: Program) -> list[np.ndarray]:
    """Orders for the trellis: along the entangling gates, and across the qubits."""
    places = [op.qubits for op in program.ops]
    joints = [(site, qubits) for site, qubits in enumerate(places) if len(qubits) > 1]
    nearest = {qubit: site for site, qubits in reversed(joints) for qubit in qubits}
    along = []
    for site, qubits in enumerate(places):
        if len(qubits) > 1:
            nearest.update(dict.fromkeys(qubits, site))
        along.append(nearest.get(qubits[0], site))
    # The fresh qubits of a dynamic circuit lie where the qubit that they stand for does.
    wires = np.unique(program.active, return_inverse=True)[1]
    ends = wires[np.array([(qubits[0], qubits[-1]) for qubits in places])]
    both = np.concatenate([ends, ends[:, ::-1]]).T
    graph = csr_array((np.ones(both.shape[1]), both), shape=(wires.max() + 1,) * 2)
    position = np.argsort(reverse_cuthill_mckee(graph, symmetric_mode=True))
    return [np.array(along), position[ends].sum(axis=1)]


class SyndromeChain:
    """The syndrome chain of a Clifford program from a stabilizer state.

    Pulled back to t = 0, an error only matters by the bits that it flips. The faulty state equals
    the ideal one when those add up to zero, and is orthogonal to it otherwise.
    """

    def __init__(self, program: Program, executor: Executor | None) -> None:
        self.program = program
        self.solver = solver_for(program, executor)

    @cached_property
    def _swept(self) -> tuple[Walk, Rows]:
        sweep = Sweep(self.program, self.program.start)
        walks = (error_walk(sites, ops, r.x_parts).pruned() for sites, ops, r in sweep.batches())
        return Walk.gathered(walks), sweep.tableau.rows

    @property
    def walk(self) -> Walk:
        """The walk of all errors."""
        return self._swept[0]

    @property
    def final_rows(self) -> Rows:
        """The pull-backs of X and Z on each qubit from the end of the circuit."""
        return self._swept[1]

    def partials(self, times: np.ndarray, largest: float, width: float) -> Iterator[Partial]:
        """The distribution of D at each time."""
        walk = self.walk
        lengths = np.searchsorted(self.program.times[walk.sites], times, side="right")
        distinct = np.unique(lengths)
        swept = self.solver.log_returns(walk, distinct, width)
        known: dict[int, LogBounds] = dict(zip(distinct.tolist(), swept or ()))
        for length in tracked(lengths.tolist(), "Steps"):
            if length not in known:
                head = walk if length == len(walk) else walk.select(np.arange(length))
                known[length] = self.solver.log_return(head, width)
            lower, upper = bounds = known[length]
            chances = np.array([math.exp(lower), 0.0 - math.expm1(upper)])
            yield Partial(np.array([0.0, largest]), chances, bounds.gap)

    def passage(self, width: float) -> Passage:
        """The first step whose errors together move the syndrome."""
        program = self.program
        logs = np.zeros((2, program.num_steps + 1))
        for sites, ops, rows in Sweep(program, program.start).batches():
            walk = error_walk(sites, ops, rows.x_parts).pruned()
            times, first, counts = np.unique(
                program.times[walk.sites], return_index=True, return_counts=True
            )
            with np.errstate(divide="ignore"):
                logs[:, times] = np.log1p(-walk.move_probabilities[first])
            for step in np.flatnonzero(counts > 1):
                moves = walk.select(first[step] + np.arange(counts[step]))
                logs[:, times[step]] = self.solver.log_return(
                    moves, width / (2 * program.num_steps + 2)
                )
        least, most = np.exp(np.cumsum(logs, axis=1))
        return Passage(np.concatenate([[1.0], most[:-1]]) * (0.0 - np.expm1(logs[1])), most - least)
