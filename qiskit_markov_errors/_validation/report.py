"""The result of a validation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._methods.answers import Interval


@dataclass(frozen=True, eq=False)
class Comparison:
    """One quantity at several points: the chain's values beside Aer's estimates.

    A :class:`ValidationReport` holds one for each quantity.

    >>> import qiskit_markov_errors as qme
    >>> chain = qme.CircuitChain(qme.deutsch_jozsa_circuit("balanced", 1), {"X": 0.1})
    >>> found = qme.validate_with_aer(chain, shots=200, seed=1)["error_probability"]
    >>> found.points, found.agrees
    ([0, 1, 2, 3, 4, 5], True)
    """

    name: str
    """The chain's method that gives the quantity."""
    points: Sequence[int] | Sequence[str]
    """The steps t, or the keys of the outcomes."""
    predicted: Interval[np.ndarray]
    """The chain's values; the two ends are equal where it is exact."""
    estimate: np.ndarray
    """Aer's values."""
    confidence_interval: Interval[np.ndarray]
    """Holds at all points of all comparisons at once, with the report's confidence."""

    @property
    def matches(self) -> np.ndarray:
        """Whether the prediction meets the confidence interval, at each point."""
        ours, theirs = self.predicted, self.confidence_interval
        return (ours.lower <= theirs.upper + 1e-9) & (theirs.lower <= ours.upper + 1e-9)

    @property
    def agrees(self) -> bool:
        """Whether the prediction meets the confidence interval at every point."""
        return bool(self.matches.all())

    def __repr__(self) -> str:
        place = len(self.points) - 1
        if not self.agrees:
            place = int(np.argmax(np.abs(self.estimate - self.predicted.midpoint) * ~self.matches))
        elif isinstance(self.points[0], str):
            place = int(np.argmax(self.estimate))
        low, high = (side[place] for side in self.confidence_interval)
        least, most = (f"{side[place]:.6f}" for side in self.predicted)
        return (
            f"{self.name}: {self.matches.sum()} of {len(self.points)} agree; at "
            f"{self.points[place]}, predicted {least if least == most else f'{least} to {most}'}, "
            f"Aer {self.estimate[place]:.4f} [{low:.4f}, {high:.4f}]"
        )


@dataclass(frozen=True, eq=False)
class ValidationReport:
    """How a chain compares with Aer. :func:`validate_with_aer` returns it.

    Index it by the name of a quantity to get its :class:`Comparison`. A quantity that was not
    compared raises ``KeyError``, and :attr:`notes` says why it is missing. ``"infidelity"``
    gives the comparison of the fidelity, with each number taken from 1.

    >>> import qiskit_markov_errors as qme
    >>> chain = qme.CircuitChain(qme.deutsch_jozsa_circuit("balanced", 1), {"X": 0.1})
    >>> report = qme.validate_with_aer(chain, shots=200, seed=1)
    >>> report.agrees, "fidelity" in report, report["total_variation"].agrees
    (True, True, True)
    """

    comparisons: tuple[Comparison, ...]
    """One for each quantity."""
    shots: int
    """The number of Aer's shots."""
    confidence: float
    """The probability that a correct chain passes all comparisons together."""
    method: str
    """Aer's simulation method for the first comparison."""
    notes: tuple[str, ...] = ()
    """What was compared in another way than usual, or not at all."""

    @property
    def agrees(self) -> bool:
        """Whether everything agrees. For a correct chain this fails with at most 1 − confidence."""
        return all(comparison.agrees for comparison in self.comparisons)

    def __getitem__(self, name: str) -> Comparison:
        if name == "infidelity" and name in self:
            kept = self["fidelity"]
            predicted, interval = (
                Interval(1 - each.upper, 1 - each.lower)
                for each in (kept.predicted, kept.confidence_interval)
            )
            return Comparison(name, kept.points, predicted, 1 - kept.estimate, interval)
        return {comparison.name: comparison for comparison in self.comparisons}[name]

    def __contains__(self, name: str) -> bool:
        name = "fidelity" if name == "infidelity" else name
        return any(comparison.name == name for comparison in self.comparisons)

    def __repr__(self) -> str:
        verdict = "agrees" if self.agrees else "DISAGREES"
        head = (
            f"Aer {verdict} ({self.shots} shots, {self.method}, {self.confidence:.4g} confidence)"
        )
        return "\n  ".join(
            [head, *map(repr, self.comparisons), *(f"note: {n}" for n in self.notes)]
        )


class Sample(NamedTuple):
    """A comparison whose confidence interval waits for the risk that each of its ends may take."""

    name: str
    points: Sequence[int] | Sequence[str]
    predicted: Interval
    estimate: np.ndarray
    interval: Callable[[float], Interval]


def compare(samples: list[Sample], confidence: float) -> tuple[Comparison, ...]:
    """Give each point an equal part of the risk (Bonferroni)."""
    risk = (1 - confidence) / (2 * sum(len(sample.points) for sample in samples))
    return tuple(Comparison(*sample[:4], sample.interval(risk)) for sample in samples)
