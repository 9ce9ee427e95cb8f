"""Pulling the Paulis at each operation of a Clifford program back to t = 0."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._algebra.tableau import Rows, Tableau
from .._parallel import tracked
from .program import Op, Program
from .start import Block

# Operations are pulled back in batches, so that memory does not grow with the circuit.
_BATCH = 4096


class Batch(NamedTuple):
    """Some operations, their places in the program, and the rows of their qubits after each."""

    sites: np.ndarray
    ops: list[Op]
    rows: Rows


def has_error(op: Op) -> bool:
    """The operations that a sweep probes by default."""
    return op.error is not None


class Sweep:
    """Goes through the operations in batches of whole steps.

    With ``masks``, the X part of a row is its parity with each mask, and the rest has no meaning.
    """

    def __init__(
        self, program: Program, start: Sequence[Block], masks: Sequence[int] | None = None
    ) -> None:
        self._program = program
        self.tableau = Tableau(program.num_qubits, masks)
        if start:
            tables = [block.state.preparation.pullback for block in start]  # type: ignore[union-attr]
            self.tableau.run(tables, [block.qubits for block in start], [False] * len(start))

    def batches(self, is_probed: Callable[[Op], bool] = has_error) -> Iterator[Batch]:
        """The probed operations of each batch."""
        ops, times = self._program.ops, self._program.times
        ends = np.searchsorted(times, times[_BATCH::_BATCH], side="right").tolist()
        cuts = sorted({0, *ends})
        for first, end in tracked(list(zip(cuts, [*cuts[1:], len(ops)])), "Pulling back"):
            batch = ops[first:end]
            probes = list(map(is_probed, batch))
            tables = [op.action.pullback if op.action else None for op in batch]
            rows = self.tableau.run(tables, [op.qubits for op in batch], probes)
            probed = [op for op, probe in zip(batch, probes) if probe]
            yield Batch(first + np.flatnonzero(probes), probed, rows)
