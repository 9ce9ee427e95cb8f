"""What the routes of a ``CircuitChain`` hand back: a known part, and how much is unknown."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._chains.results import Interval


class Partial(NamedTuple):
    """Values with lower bounds on their probabilities, which leave ``unknown`` unassigned."""

    values: np.ndarray
    probabilities: np.ndarray
    unknown: float = 0.0


class Passage(NamedTuple):
    """P[max D > δ] at t lies between ``hits[:t + 1].sum()`` and that plus ``unknown[t]``."""

    hits: np.ndarray
    unknown: np.ndarray

    def bounds(self, times: np.ndarray, at: bool = False) -> Interval:
        """Bounds on first passing δ ``at`` each time, or else by it."""
        lower = (self.hits if at else np.cumsum(self.hits))[times]
        unknown = self.unknown[times]
        # What is unknown may also have been counted at this step and belong to an earlier one.
        return Interval(np.clip(lower - at * unknown, 0.0, 1.0), np.minimum(lower + unknown, 1.0))


class GaveUpError(Exception):
    """A route stopped early, because it could no longer meet the tolerance."""
