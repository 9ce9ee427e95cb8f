"""What the routes of a ``CircuitChain`` hand back: a known part, and how much is unknown."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


class Partial(NamedTuple):
    """Values with lower bounds on their probabilities, which leave ``unknown`` unassigned."""

    values: np.ndarray
    probabilities: np.ndarray
    unknown: float = 0.0


class Passage(NamedTuple):
    """P[max D > δ] at t lies between ``hits[:t + 1].sum()`` and that plus ``unknown[t]``."""

    hits: np.ndarray
    unknown: np.ndarray


class GaveUpError(Exception):
    """A route stopped early, because it could no longer meet the tolerance."""
