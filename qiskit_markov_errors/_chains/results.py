"""Small result types of the chains."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._exceptions import InvalidArgumentError


class Interval(NamedTuple):
    """Proven bounds on a number: floats, or arrays for a sequence of steps."""

    lower: Any
    upper: Any

    @property
    def width(self) -> Any:
        """``upper − lower``."""
        return self.upper - self.lower

    @property
    def midpoint(self) -> Any:
        """The estimate that is off by at most half the width."""
        return (self.lower + self.upper) / 2


class DistanceDistribution(NamedTuple):
    """The values of D_t in ascending order, and their probabilities."""

    values: np.ndarray
    probabilities: np.ndarray


@dataclass(frozen=True, eq=False)
class TransitionMatrix:
    """A sparse stochastic matrix and the meaning of its rows and columns."""

    matrix: Any
    """A SciPy CSR array. Entry (i, j) leads from ``states[i]`` to ``next_states[j]``."""
    states: Sequence[Any]
    """The state of each row."""
    next_states: Sequence[Any]
    """The state of each column."""
    distances: np.ndarray
    """The distance D at each of ``next_states``."""
    probabilities: np.ndarray = field(repr=False)
    """The probability of each of ``states`` before the transition."""

    def __repr__(self) -> str:
        rows, columns = self.matrix.shape
        return f"TransitionMatrix({rows}×{columns}, {self.matrix.nnz} transitions)"


def merged_distribution(values: np.ndarray, probabilities: np.ndarray) -> DistanceDistribution:
    """Drop the impossible values, and merge those that differ by rounding."""
    order = np.flatnonzero(probabilities > 0)
    order = order[np.argsort(values[order], kind="stable")]
    values = values[order]
    first = np.diff(values, prepend=-np.inf) > np.minimum(1e-10, 1e-6 * np.abs(values))
    return DistanceDistribution(
        values[first], np.bincount(np.cumsum(first) - 1, probabilities[order])
    )


def forgiving(gamma: float) -> float:
    """γ with room for rounding, so that a probability equal to it does not exceed it."""
    return gamma * (1 + 1e-12)


def affordable_steps(curve: np.ndarray, gamma: float) -> int:
    """The last t at which a rising curve is at most γ."""
    if curve[0] > forgiving(gamma):
        raise InvalidArgumentError(
            "No number of gates will do: at t = 0 the distance already exceeds δ with probability "
            f"{curve[0]:.6g}, which is more than gamma={gamma:g}. Raise delta or gamma."
        )
    return int(np.flatnonzero(curve <= forgiving(gamma))[-1])
