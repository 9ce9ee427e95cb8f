"""The exact return probability of a wide walk whose moves overlap only a little at a time.

Go through the moves in some order. Choose the parity checks so that each is touched by as short
a stretch of moves as possible. A check that no later move touches must already be even, so only
the checks in mid-stretch need a bit of state. Chains, stars and shallow circuits need few.

This is the minimal trellis of a linear code: McEliece, *On the BCJR trellis for linear block
codes*.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from ..._algebra import bits, gf2
from ..._parallel import tracked
from .walk import Walk, convolve


class Trellis:
    """The plan of the sum for one order of the moves of a pruned, compressed walk."""

    def __init__(self, walk: Walk, rank: int) -> None:
        self._walk = walk
        self._checks = _shortest_spans(map(bits.to_int, bits.transposed(walk.vectors, rank)))
        self._first = walk.owners[[(check & -check).bit_length() - 1 for check in self._checks]]
        self._last = walk.owners[[check.bit_length() - 1 for check in self._checks]]
        changes = np.bincount(self._first, minlength=len(walk) + 1)
        changes -= np.bincount(self._last + 1, minlength=len(walk) + 1)
        widths = np.cumsum(changes)[:-1]
        self.width = int(widths.max())
        self.work = float(np.exp2(np.minimum(widths, 500)) @ (walk.sizes + 1))

    def log_return_probability(self) -> float:
        """ln P[the walk ends at 0]."""
        walk = self._walk
        size = len(walk.probabilities)
        table = bits.unpack(bits.from_ints(self._checks, size), size)
        opening = np.searchsorted(self._first, np.arange(len(walk) + 1))
        last = self._last.tolist()
        powers = 1 << np.arange(self.width)
        state, total = np.ones(1), 0.0
        active: list[int] = []
        for move in tracked(range(len(walk)), "Exact sum"):
            if opening[move] < opening[move + 1]:
                active += range(opening[move], opening[move + 1])
                state = np.concatenate([state, np.zeros(2 ** len(active) - len(state))])
            terms = slice(walk.starts[move], walk.starts[move + 1])
            masks = powers[: len(active)] @ table[active, terms]
            state = convolve(state, masks, walk.probabilities[terms])
            for check in [check for check in active if last[check] == move]:
                halves = state.reshape(-1, 2, 2 ** active.index(check))
                active.remove(check)
                kept, lost = halves[:, 0].sum(), halves[:, 1].sum()
                if not kept:
                    return -math.inf
                total -= math.log1p(lost / kept)
                state = halves[:, 0].ravel() / kept
        return total


def _shortest_spans(rows: Iterable[int]) -> list[int]:
    """A basis in which no two rows start or end together, sorted by start."""
    # Going up from the row that ends first, clearing starts only adds rows that end earlier.
    basis = gf2.Span(sorted(gf2.Span(rows).basis), lowest=True).basis
    return sorted(basis, key=lambda row: row & -row)
