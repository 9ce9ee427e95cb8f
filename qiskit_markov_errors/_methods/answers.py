"""What methods hand back: a known part, and how much is unknown."""

from __future__ import annotations

from typing import Generic, NamedTuple, TypeVar

import numpy as np

_Number = TypeVar("_Number", float, np.ndarray)
Value = TypeVar("Value")


class Interval(NamedTuple, Generic[_Number]):
    """Two numbers between which the true value is proven to lie.

    The ``*_bounds`` methods of a :class:`CircuitChain` return it. Both numbers are floats, or
    arrays if you asked about a sequence of steps.

    >>> from qiskit_markov_errors import Interval
    >>> bounds = Interval(0.25, 0.75)
    >>> bounds.midpoint, bounds.width
    (0.5, 0.5)
    """

    lower: _Number
    """The true value is at least this."""
    upper: _Number
    """The true value is at most this."""

    @property
    def width(self) -> _Number:
        """``upper − lower``."""
        return self.upper - self.lower

    @property
    def midpoint(self) -> _Number:
        """The estimate that is off by at most half the width."""
        return (self.lower + self.upper) / 2


class DistanceDistribution(NamedTuple):
    """The values that the distance D takes, in ascending order, and their probabilities.

    A chain's ``distance_distribution`` returns it.

    >>> from qiskit import QuantumCircuit
    >>> from qiskit_markov_errors import CircuitChain
    >>> circuit = QuantumCircuit(1)
    >>> _ = circuit.x(0)
    >>> values, probabilities = CircuitChain(circuit, {"X": 0.25}).distance_distribution()
    >>> values.tolist(), probabilities.round(9).tolist()
    ([0.0, 1.0], [0.75, 0.25])
    """

    values: np.ndarray
    """Each distance between the faulty and the ideal state that can occur."""
    probabilities: np.ndarray
    """The probability of each of them."""


def merged_distribution(values: np.ndarray, probabilities: np.ndarray) -> DistanceDistribution:
    """Drop the impossible values, and merge those that differ by rounding."""
    order = np.flatnonzero(probabilities > 0)
    order = order[np.argsort(values[order], kind="stable")]
    values = values[order]
    first = np.diff(values, prepend=-np.inf) > np.minimum(1e-10, 1e-6 * np.abs(values))
    return DistanceDistribution(
        values[first], np.bincount(np.cumsum(first) - 1, probabilities[order])
    )


class Answer(NamedTuple, Generic[Value]):
    """A value, and the width of the widest interval that stands behind its numbers."""

    value: Value
    width: float = 0.0
    approximations: tuple[str, ...] = ()
    caution: Warning | None = None
    """Why the value, although right, may not be what the user means."""
    method: str = ""
    """The name of the method that answered."""


def bounded(lower: float, upper: float) -> Answer[Interval[float]]:
    """The answer that is an interval for one probability."""
    bounds = Interval(*(min(max(float(side), 0.0), 1.0) for side in (lower, upper)))
    return Answer(bounds, bounds.width)


class Partial(NamedTuple):
    """Values of D with lower bounds on their probabilities, which leave ``unknown`` unassigned."""

    values: np.ndarray
    probabilities: np.ndarray
    unknown: float = 0.0


class Passage(NamedTuple):
    """P[max D > δ] at t lies between ``hits[:t + 1].sum()`` and that plus ``unknown[t]``."""

    hits: np.ndarray
    unknown: np.ndarray

    def bounds(self, times: np.ndarray, at: bool = False) -> Interval[np.ndarray]:
        """Bounds on first passing δ ``at`` each time, or else by it."""
        lower = (self.hits if at else np.cumsum(self.hits))[times]
        unknown = self.unknown[times]
        # What is unknown may also have been counted at this step and belong to an earlier one.
        return Interval(np.clip(lower - at * unknown, 0.0, 1.0), np.minimum(lower + unknown, 1.0))

    def covers(self, last: int, tolerance: float) -> bool:
        """Whether asking again about the times up to ``last`` could tell nothing new."""
        known = len(self.hits) - 1
        return last == known or (last < known and self.answer(last).width <= tolerance)

    def answer(self, last: int) -> Answer[Passage]:
        """This as the answer for the times up to ``last``."""
        return Answer(self, float(self.bounds(np.arange(last + 1)).width.max()))


class Overlap(NamedTuple):
    """How close the noisy distribution of outcomes is to the ideal one."""

    total_variation: Interval[float]
    hellinger_fidelity: Interval[float]


class OutOfReachError(Exception):
    """A method cannot meet the goal after all. Its argument, if any, tells the user why."""
