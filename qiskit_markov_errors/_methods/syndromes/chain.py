"""Clifford programs with Pauli errors, as random walks on syndromes."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from functools import cached_property

import numpy as np

from ..._algebra.tableau import Rows, Tableau
from ..._parallel import tracked
from ..._program.program import Op, Program
from ..._program.start import Block
from ..answers import Partial, Passage
from .returns import LogBounds, Solver
from .walk import Walk, walk_of_errors

# Operations are pulled back in batches, so that memory does not grow with the circuit.
_BATCH = 4096


class Sweep:
    """Goes through Clifford operations in batches of whole steps."""

    def __init__(self, program: Program, start: Sequence[Block]) -> None:
        self._program = program
        self.tableau = Tableau(program.num_qubits)
        if start:
            tables = [block.state.preparation.pullback for block in start]  # type: ignore[union-attr]
            self.tableau.run(tables, [block.qubits for block in start], [False] * len(start))

    def batches(self) -> Iterator[tuple[np.ndarray, list[Op], Rows]]:
        """The places of the operations with errors, those operations, and their qubits' rows."""
        ops, times = self._program.ops, self._program.times
        ends = np.searchsorted(times, times[_BATCH::_BATCH], side="right").tolist()
        cuts = sorted({0, *ends})
        for first, end in tracked(list(zip(cuts, [*cuts[1:], len(ops)])), "Pulling back"):
            batch = ops[first:end]
            noisy = [op.error is not None for op in batch]
            tables = [op.action.pullback if op.action else None for op in batch]
            rows = self.tableau.run(tables, [op.qubits for op in batch], noisy)
            yield first + np.flatnonzero(noisy), [op for op in batch if op.error is not None], rows


def error_walk(sites: np.ndarray, ops: list[Op], vectors: np.ndarray) -> Walk:
    """The pruned walk of the twirled errors of a batch."""
    errors = {op.error: 0 for op in ops if op.error is not None}
    errors = {error: number for number, error in enumerate(errors)}
    tables = [[(c.codes, c.probabilities, on) for c, on in error.paulis] for error in errors]
    numbers = np.array([errors[op.error] for op in ops], dtype=np.int64)  # type: ignore[index]
    widths = np.array([len(op.qubits) for op in ops], dtype=np.int64)
    return walk_of_errors(vectors, tables, numbers, widths, sites).pruned()


class Syndromes:
    """The syndrome chain of a Clifford program from a stabilizer state.

    Pulled back to t = 0, an error only matters by the bits that it flips. The faulty state equals
    the ideal one when those add up to zero, and is orthogonal to it otherwise. A site is the place
    of an operation, or their number plus the place of a measurement.
    """

    def __init__(self, program: Program, executor: Executor | None) -> None:
        self.program = program
        self.solver = Solver(executor, self._trellis_orders)

    @cached_property
    def _swept(self) -> tuple[Walk, Rows]:
        sweep = Sweep(self.program, self.program.start)
        walks = [error_walk(sites, ops, rows.x_parts) for sites, ops, rows in sweep.batches()]
        return Walk.joined(walks), sweep.tableau.rows

    @property
    def walk(self) -> Walk:
        """The walk of all errors."""
        return self._swept[0]

    @property
    def final_rows(self) -> Rows:
        """The pull-backs of X and Z on each qubit from the end of the circuit."""
        return self._swept[1]

    def _trellis_orders(self) -> list[np.ndarray]:
        return self._orders

    @cached_property
    def _orders(self) -> list[np.ndarray]:
        """Orders for the trellis: along the entangling gates, and across the qubits."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import reverse_cuthill_mckee

        program = self.program
        places = [op.qubits for op in program.ops] + [(m.qubit,) for m in program.measurements]
        joints = [(site, qubits) for site, qubits in enumerate(places) if len(qubits) > 1]
        nearest = {qubit: site for site, qubits in reversed(joints) for qubit in qubits}
        along = []
        for site, qubits in enumerate(places):
            if len(qubits) > 1:
                nearest.update(dict.fromkeys(qubits, site))
            along.append(nearest.get(qubits[0], site))
        ends = np.array([(qubits[0], qubits[-1]) for qubits in places])
        both = np.concatenate([ends, ends[:, ::-1]]).T
        graph = csr_array((np.ones(both.shape[1]), both), shape=(program.num_qubits,) * 2)
        position = np.argsort(reverse_cuthill_mckee(graph, symmetric_mode=True))
        return [np.array(along), position[ends].sum(axis=1)]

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
            walk = error_walk(sites, ops, rows.x_parts)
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
