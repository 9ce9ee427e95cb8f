"""The result of a validation, and its confidence intervals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import betaincinv, rel_entr

from .._chains.results import Interval


@dataclass(frozen=True, eq=False)
class Comparison:
    """One quantity at several points: the chain's values beside Aer's estimates."""

    name: str
    points: Sequence[Any]
    """The steps t, or the keys of the outcomes."""
    predicted: Interval
    """The chain's values; the two ends are equal where it is exact."""
    estimate: np.ndarray
    """Aer's means."""
    confidence_interval: Interval
    """Holds at all points of all comparisons at once, with the report's confidence."""

    @property
    def matches(self) -> np.ndarray:
        """Whether the prediction meets the confidence interval, at each point."""
        ours, theirs = self.predicted, self.confidence_interval
        return (ours.lower <= theirs.upper + 1e-9) & (theirs.lower <= ours.upper + 1e-9)

    @property
    def agrees(self) -> bool:
        """Whether it does at every point."""
        return bool(self.matches.all())

    def __repr__(self) -> str:
        apart = np.abs(self.estimate - self.predicted.midpoint)
        place = -1 if self.agrees else int(np.argmax(apart * ~self.matches))
        low, high = (side[place] for side in self.confidence_interval)
        least, most = (f"{side[place]:.6f}" for side in self.predicted)
        return (
            f"{self.name}: {self.matches.sum()} of {len(apart)} agree; at {self.points[place]}, "
            f"predicted {least if least == most else f'{least} to {most}'}, Aer "
            f"{self.estimate[place]:.4f} [{low:.4f}, {high:.4f}]"
        )


@dataclass(frozen=True, eq=False)
class ValidationReport:
    """How a chain compares with Aer. Index it by name, as in ``report["error_probability"]``."""

    comparisons: tuple[Comparison, ...]
    shots: int
    confidence: float
    method: str
    """Aer's simulation method for the trajectories."""
    notes: tuple[str, ...] = ()
    """What was compared in another way than usual, or not at all."""

    @property
    def agrees(self) -> bool:
        """Whether everything agrees. For a correct chain this fails with at most 1 − confidence."""
        return all(comparison.agrees for comparison in self.comparisons)

    def __getitem__(self, name: str) -> Comparison:
        return {comparison.name: comparison for comparison in self.comparisons}[name]

    def __repr__(self) -> str:
        verdict = "agrees" if self.agrees else "DISAGREES"
        head = (
            f"Aer {verdict} ({self.shots} shots, {self.method}, {self.confidence:.4g} confidence)"
        )
        return "\n  ".join(
            [head, *map(repr, self.comparisons), *(f"note: {n}" for n in self.notes)]
        )


class Sample(NamedTuple):
    """Means over the shots of a quantity up to ``largest``, or of an event if that is None."""

    name: str
    points: Sequence[Any]
    predicted: Interval
    means: np.ndarray
    largest: float | None = None


def compare(samples: list[Sample], shots: int, confidence: float) -> tuple[Comparison, ...]:
    """Give each point an equal part of the risk (Bonferroni)."""
    risk = (1 - confidence) / (2 * sum(len(sample.points) for sample in samples))
    comparisons = []
    for name, points, predicted, means, largest in samples:
        if largest is None:
            lower, upper = (_clopper_pearson(side, shots, risk) for side in (means, 1 - means))
        else:
            shares = np.clip(means / largest, 0, 1)
            lower, upper = (_chernoff(side, shots, risk) for side in (shares, 1 - shares))
        interval = Interval((largest or 1) * lower, (largest or 1) * (1 - upper))
        comparisons.append(Comparison(name, list(points), predicted, means, interval))
    return tuple(comparisons)


def _clopper_pearson(means: np.ndarray, shots: int, risk: float) -> np.ndarray:
    hits = np.rint(means * shots)
    return np.where(hits > 0, betaincinv(np.maximum(hits, 1), shots - hits + 1, risk), 0.0)


def _chernoff(means: np.ndarray, shots: int, risk: float) -> np.ndarray:
    """The lower confidence limit of a mean in [0, 1], from Hoeffding's relative-entropy bound."""
    low, high = np.zeros(len(means)), means
    for _ in range(50):
        middle = (low + high) / 2
        unlikely = shots * (rel_entr(means, middle) + rel_entr(1 - means, 1 - middle)) > -np.log(
            risk
        )
        low, high = np.where(unlikely, middle, low), np.where(unlikely, high, middle)
    return low
