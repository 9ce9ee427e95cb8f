"""What can be asked about a noisy circuit. Each is generic in the value of its answer."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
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
    bounded,
    merged_distribution,
)
from .distances import Distance, exceeds
from .transitions import TransitionMatrix

MAX_LISTED_BITS = 22
# What a fidelity from a contraction may be off by.
_FIDELITY_ROUNDING = 1e-12


class Question(Generic[Value]):
    """The base of all questions."""

    @property
    def needs_unitaries(self) -> bool:
        """Whether it has a meaning only for errors that are mixtures of unitaries."""
        return not isinstance(self, AboutRuns)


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


class Selection(NamedTuple):
    """The runs that are kept: those in which some written clbits have given values."""

    values: tuple[tuple[int, int], ...] = ()
    """Each clbit with its value."""
    acceptance: Interval[float] = Interval(1.0, 1.0)
    """The share of the runs that is kept."""

    def share(self, lower: float, upper: float) -> Answer[Interval[float]]:
        """The chance of an event among the kept runs, from that of the event in a kept run."""
        return bounded(lower / self.acceptance.upper, upper / self.acceptance.lower)

    @property
    def doubt(self) -> float:
        """How far the acceptance leaves such a chance open."""
        return self.acceptance.width / self.acceptance.lower

    def pattern(self, clbits: Iterable[int]) -> tuple[int, int]:
        """In an outcome of some clbits: the mask of the selected ones, and what they must hold."""
        wanted = dict(self.values)
        chosen = [(bit, wanted[clbit]) for bit, clbit in enumerate(clbits) if clbit in wanted]
        return sum(1 << bit for bit, _ in chosen), sum(value << bit for bit, value in chosen)


EVERY_RUN = Selection()


@dataclass(frozen=True, eq=False)
class AboutRuns(Question[Value]):
    """A question about the outcomes or the observables of the runs that are kept."""

    kept: Selection = field(default=EVERY_RUN, kw_only=True)


@dataclass(frozen=True, eq=False)
class Failure(AboutRuns[Interval[float]]):
    """P[an outcome that is not ``correct``], or by default one that the ideal circuit never gives.

    The ``correct`` outcomes are distinct, and pass the selection.
    """

    correct: tuple[int, ...] | None = None


@dataclass(frozen=True, eq=False)
class Closeness(AboutRuns[Overlap]):
    """The total variation and the Hellinger fidelity of the outcomes."""

    only_variation: bool = False

    def answer(self, overlap: Overlap) -> Answer[Overlap]:
        """The answer, as wide as the part that was asked for."""
        asked = overlap[:1] if self.only_variation else overlap
        return Answer(overlap, max(bounds.width for bounds in asked))


@dataclass(frozen=True, eq=False)
class Listing(AboutRuns[np.ndarray]):
    """The probability of each value of some clbits, the first the lowest.

    They are written, and none of them is selected.
    """

    clbits: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class OneOutcome(AboutRuns[Interval[float]]):
    """The probability of one outcome of some written clbits, by default of all.

    They include the selected ones, and the outcome passes the selection.
    """

    outcome: int
    clbits: tuple[int, ...] | None = None


@dataclass(frozen=True, eq=False)
class Expectations(AboutRuns[np.ndarray]):
    """The value of each Pauli on the active qubits (rows) in each run of ``values`` (columns).

    The width of the answer is that of a sum whose coefficients add up to ``weight`` in size.
    """

    paulis: PauliList
    weight: float
    values: Values | None = None
    effects: np.ndarray | None = None
    """For each qubit and Pauli, the operator that is measured in its place, as a sum of Paulis."""

    @property
    def codes(self) -> np.ndarray:
        """A row of Pauli codes for each Pauli."""
        return (self.paulis.x + 2 * self.paulis.z).astype(np.uint8)


class Harm(NamedTuple):
    """One source of error: an instruction, a readout, or a step's noise on some qubits."""

    name: str
    qubits: tuple[int, ...]
    index: int | None  # type: ignore[assignment]
    probability: float
    harm: float
    harmless: tuple[str, ...] = ()


class Blame(NamedTuple):
    """The sources of error, and the name of what their harm measures."""

    harms: Sequence[Harm]
    measure: str


@dataclass(frozen=True, eq=False)
class Harms(Question[Blame]):
    """What each source of error does alone, to a Clifford circuit's failure or to the state."""


@dataclass(frozen=True, eq=False)
class HarmsTo(Question[Blame]):
    """What each source of error does alone to one quantity.

    That is the failure probability, the sum of some Paulis times ``weights``, or else the fidelity.
    """

    quantity: Failure | Expectations | None
    weights: np.ndarray | None = None

    @property
    def needs_unitaries(self) -> bool:
        """Whether it has a meaning only for errors that are mixtures of unitaries."""
        return False
