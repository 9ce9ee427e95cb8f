"""What can be asked about a noisy circuit. Each is generic in the value of its answer."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple

import numpy as np
from qiskit.quantum_info import PauliList

from .._program.unbound import Values
from .answers import (
    Answer,
    DistanceDistribution,
    Interval,
    OutOfReachError,
    Overlap,
    Partial,
    Passage,
    Value,
    merged_distribution,
)
from .distances import Distance, exceeds
from .transitions import TransitionMatrix

MAX_LISTED_BITS = 22
# An ideal probability below this is the rounding of an impossible outcome.
IMPOSSIBLE = 1e-12
# What a fidelity from a contraction may be off by.
_FIDELITY_ROUNDING = 1e-12


class Question(Generic[Value]):
    """The base of all questions."""

    @property
    def needs_unitaries(self) -> bool:
        """Whether it has a meaning only for errors that are mixtures of unitaries."""
        return not isinstance(self, Failure | Closeness | Listing | OneOutcome | Expectations)


@dataclass(frozen=True, eq=False)
class AboutDistance(Question[Value]):
    """A question that the distribution of D at some ascending times decides."""

    times: np.ndarray
    distance: Distance

    @property
    def last(self) -> int:
        """The latest time."""
        return int(self.times.max(initial=0))

    @property
    def threshold(self) -> float:
        """The smallest D that matters."""
        return 1.0

    def collect(self, partials: Iterable[Partial], goal: float) -> Answer[Value]:
        """The answer from the distribution at each time, unless it is wider than ``goal``."""
        raise NotImplementedError


class Means(NamedTuple):
    """At each time, the known part of a mean score and of the mean infidelity, and the rest."""

    bounds: Interval[np.ndarray]
    infidelity: np.ndarray
    unknown: np.ndarray

    def answer(self) -> Answer[Means]:
        """This as an answer."""
        return Answer(self, float(self.bounds.width.max(initial=0.0)))


@dataclass(frozen=True, eq=False)
class MeanScore(AboutDistance[Means]):
    """E[D], or with ``delta`` P[D > δ]."""

    delta: float | None = None

    @property
    def threshold(self) -> float:
        """The smallest D that matters."""
        return 1.0 if self.delta is None else self.delta

    @property
    def is_linear(self) -> bool:
        """Whether this is the mean infidelity, to which only the density matrix matters."""
        return self.delta is None and self.distance.given == "infidelity"

    @property
    def needs_unitaries(self) -> bool:
        """Whether it has a meaning only for errors that are mixtures of unitaries."""
        return not self.is_linear

    @property
    def largest(self) -> float:
        """The largest score."""
        return self.distance.largest if self.delta is None else 1.0

    def collect(self, partials: Iterable[Partial], goal: float) -> Answer[Means]:
        """The answer from the distribution at each time, unless it is wider than ``goal``."""
        rows = []
        for values, probabilities, unknown in partials:
            scores = values if self.delta is None else exceeds(values, self.delta)
            lower = min(float(probabilities @ scores), self.largest)
            upper = min(lower + unknown * self.largest, self.largest) if unknown else lower
            if upper - lower > goal:
                raise OutOfReachError
            infidelity = 0.0
            if unknown and self.distance.is_builtin:
                infidelity = probabilities @ self.distance.infidelity_of(values)
            rows.append((lower, upper, infidelity, unknown))
        least, most, *others = np.array(rows).reshape(-1, 4).T
        return Means(Interval(least, most), *others).answer()

    def nothing_known(self) -> Answer[Means]:
        """The answer that holds for every circuit."""
        return self.collect([Partial(np.zeros(0), np.zeros(0), 1.0)] * len(self.times), np.inf)

    def tightened(self, known: Means, infidelity: np.ndarray) -> Answer[Means]:
        """Use that the whole mean infidelity fixes that of the unknown part."""
        (lower, upper), unknown, distance = known.bounds, known.unknown, self.distance
        rest = infidelity - known.infidelity
        sides = np.clip([rest - _FIDELITY_ROUNDING, rest + _FIDELITY_ROUNDING], 0, unknown)
        if self.delta is None:
            # D is concave or convex in the infidelity, so the extremes are all mass at the mean,
            # and all mass at the two ends.
            means = np.divide(sides, unknown, out=np.zeros_like(sides), where=unknown > 0)
            together = unknown * distance.of_angles(np.arcsin(np.sqrt(means)))
            apart = sides * distance.largest
            least, most = np.minimum(together, apart)[0], np.maximum(together, apart)[1]
        else:
            inner, outer = distance.infidelity_of(self.delta + np.array([0.0, 1e-12]))
            least = np.maximum(sides[0] - unknown * outer, 0) / max(1 - outer, 1e-300)
            most = sides[1] / inner if inner else unknown
        bounds = Interval(np.minimum(lower + least, upper), np.minimum(lower + most, upper))
        return known._replace(bounds=bounds).answer()


@dataclass(frozen=True, eq=False)
class Distributions(AboutDistance[list[DistanceDistribution]]):
    """The distribution of D at each time."""

    def collect(
        self, partials: Iterable[Partial], goal: float
    ) -> Answer[list[DistanceDistribution]]:
        """The answer from the distribution at each time, unless it is wider than ``goal``."""
        found, width = [], 0.0
        for values, probabilities, unknown in partials:
            if unknown > goal:
                raise OutOfReachError
            found.append(merged_distribution(values, probabilities))
            width = max(width, unknown)
        return Answer(found, width)


@dataclass(frozen=True)
class FirstPassage(Question[Passage]):
    """When D first exceeds δ, for at least the times up to ``last``."""

    last: int
    distance: Distance
    threshold: float


@dataclass(frozen=True)
class Transitions(Question[TransitionMatrix]):
    """The transition matrix of one step."""

    time: int
    distance: Distance


@dataclass(frozen=True, eq=False)
class NoFault(Question[np.ndarray]):
    """−ln P[nothing has erred] at each of some ascending times."""

    times: np.ndarray


@dataclass(frozen=True)
class Failure(Question[Interval[float]]):
    """P[an outcome that the ideal circuit never gives]."""


@dataclass(frozen=True)
class Closeness(Question[Overlap]):
    """The total variation and the Hellinger fidelity of the outcomes."""


@dataclass(frozen=True)
class Listing(Question[np.ndarray]):
    """The probability of each value of some clbits that are written, the first the lowest."""

    clbits: tuple[int, ...]


@dataclass(frozen=True)
class OneOutcome(Question[Interval[float]]):
    """The probability of one outcome."""

    outcome: int


@dataclass(frozen=True, eq=False)
class Expectations(Question[np.ndarray]):
    """The value of each Pauli on the active qubits (rows) in each run of ``values`` (columns).

    The width of the answer is that of a sum whose coefficients add up to ``weight`` in size.
    """

    paulis: PauliList
    weight: float
    values: Values | None = None


class Harm(NamedTuple):
    """One source of error: an instruction, a readout, or a step's noise on some qubits."""

    name: str
    qubits: tuple[int, ...]
    index: int | None  # type: ignore[assignment]
    probability: float
    harm: float
    harmless: tuple[str, ...] = ()


@dataclass(frozen=True)
class Harms(Question[tuple[Sequence[Harm], str]]):
    """What each source of error does alone, and the name of the measure of harm."""
