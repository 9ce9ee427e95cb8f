"""The probability that a walk ends at 0: choosing among the exact sums and the bounds."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._algebra import bits
from ..work import WORK_PER_SECOND, seconds_left, spend
from . import walsh
from .enclosure import log_return_bounds
from .trellis import Trellis
from .walk import Walk

MAX_SUM_BITS = 34
_QUICK_SUM_BITS = 24
_ALWAYS_SUM_BITS = 20
_MAX_CURVE_WORK = 2e11
_MAX_TRELLIS_WIDTH = 26
# Trellis work is in multiplications, about a nanosecond each; a frequency costs about as much.
_QUICK_WORK = 2e8
# For a walk this large, even planning an exact sum takes longer than the bounds.
_HUGE_WORDS = 1e6
_MAX_WORK = 2.0**MAX_SUM_BITS


class LogBounds(NamedTuple):
    """Bounds on ln P[the walk ends at 0]. The logarithm keeps both P and 1 − P accurate."""

    lower: float
    upper: float

    @property
    def gap(self) -> float:
        """The width of the interval for P."""
        return -math.exp(self.upper) * math.expm1(self.lower - self.upper) if self.open else 0.0

    @property
    def open(self) -> bool:
        """Whether the bounds differ."""
        return self.lower < self.upper


class _Part(NamedTuple):
    walk: Walk
    work: float
    exact: Callable[[], float]


@dataclass(frozen=True)
class Solver:
    """Finds return probabilities.

    ``orders`` gives arrays of sort keys by site, each an order worth trying for the trellis.
    """

    executor: Executor | None
    orders: Callable[[], Sequence[np.ndarray]]

    def log_return(self, walk: Walk, width: float) -> LogBounds:
        """Bound ln P[the pruned walk ends at 0].

        The answer is exact where that is quick, and also where it is possible and the bounds
        would be more than ``width`` apart.
        """
        if not len(walk):
            return LogBounds(0.0, 0.0)
        if width and walk.vectors.size > _HUGE_WORDS:
            quick = LogBounds(*log_return_bounds(walk, width, self.executor))
            if quick.gap <= width:
                return quick
        small = walk.compressed[1] <= _ALWAYS_SUM_BITS
        parts = [self._plan(part) for part in ([walk] if small else walk.independent_parts())]
        known = sum(part.exact() for part in parts if part.work <= _QUICK_WORK)
        slow = sorted((part for part in parts if part.work > _QUICK_WORK), key=lambda p: -p.work)
        lower = upper = known
        hopeless = False
        for part in slow:
            share = width / len(slow)
            feasible = part.work <= min(_MAX_WORK, seconds_left() * 1e9) and not hopeless
            bounds = None
            if share or not feasible:
                bounds = LogBounds(*log_return_bounds(part.walk, share, self.executor))
            if bounds is None or (feasible and bounds.gap > share):
                spend(part.work / 1e9, "An exact sum")
                bounds = LogBounds(*(part.exact(),) * 2)
            hopeless |= bounds.gap > width
            lower, upper = lower + bounds.lower, upper + bounds.upper
        return LogBounds(lower, upper)

    def _plan(self, walk: Walk) -> _Part:
        narrow, rank = walk.compressed

        def by_frequencies() -> float:
            miss = walsh.miss_probability(narrow, rank, self.executor)
            if miss > 1 - 1e-5 and (trellis := self._trellis(walk)).work <= _MAX_WORK / 8:
                # A sum with signs would lose the digits of so small a probability.
                return trellis.log_return_probability()
            return math.log1p(-miss) if miss < 1 else -math.inf

        work = 0.0 if rank <= _QUICK_SUM_BITS else 2.0 ** min(rank, 500)
        if rank > _ALWAYS_SUM_BITS:
            trellis = self._trellis(walk)
            if trellis.width <= _MAX_TRELLIS_WIDTH and trellis.work < 2.0 ** min(rank, 500):
                return _Part(walk, trellis.work, trellis.log_return_probability)
        return _Part(walk, work, by_frequencies)

    def _trellis(self, walk: Walk) -> Trellis:
        narrow, rank = walk.compressed
        # Within a site, such as a wide layer of learned noise, go along the bits.
        lowest = np.minimum.reduceat(bits.lowest_bits(walk.vectors), walk.starts[:-1])
        best = None
        for keys in self.orders():
            trellis = Trellis(narrow.select(np.lexsort((lowest, keys[walk.sites]))), rank)
            if best is None or trellis.work < best.work:
                best = trellis
            if best.work < _QUICK_WORK / 100:
                break
        assert best is not None
        return best

    def log_returns(self, walk: Walk, lengths: np.ndarray, width: float) -> list[LogBounds] | None:
        """Exact values after each of many numbers of moves, if one sweep is the quicker way."""
        walk = walk.select(np.arange(lengths.max(initial=0)))
        if len(lengths) < 3 or not len(walk):
            return None
        narrow, rank = walk.compressed
        sweep = 2.0 ** min(rank, 500) * len(walk)
        # A separate answer costs about eight sweep steps a frequency, and stays cheap when wide.
        separate = 8 * 2.0 ** min(rank, _QUICK_SUM_BITS if width else MAX_SUM_BITS) + 4e6
        if sweep > min(_MAX_CURVE_WORK, seconds_left() * WORK_PER_SECOND, len(lengths) * separate):
            return None
        curve = walsh.miss_curve(narrow, rank, self.executor)
        if curve is None:
            return None
        with np.errstate(divide="ignore"):
            logs = np.log1p(-np.concatenate([[0.0], curve])[lengths])
        return [LogBounds(value, value) for value in logs.tolist()]
