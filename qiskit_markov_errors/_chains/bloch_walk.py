"""``BlochWalk``: continuous errors on one qubit."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any, Protocol, overload

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Steps, Times, probability
from .._exceptions import ChainTooLargeError, InvalidArgumentError
from .._methods.distances import checked_delta, exceeds
from .._methods.sphere import free_walk
from .._methods.sphere.absorbed import AbsorbedWalk
from .._methods.sphere.kicks import Kick
from .results import affordable_steps, forgiving

_ACCURACY = 1e-4
_MAX_CURVE_STEPS = 10**7


class Distribution(Protocol):
    """A frozen ``scipy.stats`` distribution."""

    def ppf(self, q: ArrayLike, /) -> np.ndarray:
        """The quantiles."""


class BlochWalk:
    """A qubit that each step kicks in a random direction on the Bloch sphere, or depolarizes.

    D_t is the trace distance between the ideal and the faulty state after t steps; it is ½ for
    good once the qubit has depolarized. The numbers are numerical solutions, refined until they
    settle: E[D_t] and P[D_t > δ] to 1e-5, and the questions about max D until two grids agree to
    1e-4. A number that does not settle is refused with :class:`ChainTooLargeError`.

    Args:
        angle: The angle of each kick on the Bloch sphere, in radians: a number, a frozen
            ``scipy.stats`` distribution, or a sequence of these, one for each step.
        depolarization: The probability of depolarizing fully in each step.

    Raises:
        InvalidArgumentError: If an angle is neither a finite number nor a distribution.

    >>> from qiskit_markov_errors import BlochWalk
    >>> walk = BlochWalk(0.1)
    >>> round(walk.expected_distance(10), 6), round(walk.max_error_probability(0.1, 10), 3)
    (0.139625, 0.898)
    """

    def __init__(
        self,
        angle: float | Distribution | Iterable[float | Distribution],
        *,
        depolarization: float = 0.0,
    ) -> None:
        self._depolarization = probability(depolarization, "depolarization")
        self._repeats = not isinstance(angle, Iterable)
        angles = list(angle) if isinstance(angle, Iterable) else [angle]
        if not angles:
            raise InvalidArgumentError("angle is an empty sequence. Give one angle for each step.")
        keys = [item if isinstance(item, Real) else (id(item),) for item in angles]
        distinct = {key: _kick(item) for key, item in dict(zip(keys, angles)).items()}
        self._kicks = [distinct[key] for key in keys]
        self._last = None if self._repeats else len(angles)
        self._walks: dict[tuple[float, int], AbsorbedWalk] = {}

    def __repr__(self) -> str:
        steps = "any number of" if self._repeats else self._last
        size = self._kicks[0].scale if self._kicks[0].still < 1 else 0
        return (
            f"BlochWalk({steps} steps, first kick ≈ {size:.2g}, "
            f"depolarization={self._depolarization:g})"
        )

    def _depolarized(self, times: np.ndarray) -> np.ndarray:
        if self._depolarization == 1:
            return (times > 0) * 1.0
        return 0.0 - np.expm1(times * math.log1p(-self._depolarization))

    def _moving(self, times: np.ndarray) -> tuple[list[Kick], np.ndarray]:
        """The kicks that can move the qubit, and how many of them each time has seen."""
        moves = np.array([kick.still < 1 for kick in self._kicks])
        counts = (
            times * moves[0] if self._repeats else np.concatenate([[0], np.cumsum(moves)])[times]
        )
        return [kick for kick in self._kicks if kick.still < 1], counts

    def _out_of_reach(self, delta: float, times: np.ndarray) -> np.ndarray:
        """Whether the kicks so far cannot add up to more than δ."""
        reaches = np.minimum([kick.reach for kick in self._kicks], np.pi)
        total = (
            times * reaches[0]
            if self._repeats
            else np.concatenate([[0], np.cumsum(reaches)])[times]
        )
        return ~exceeds(np.sin(np.minimum(total, np.pi) / 2), delta)

    def _free_beyond(self, delta: float, times: np.ndarray) -> np.ndarray:
        """P[D_t > δ] without depolarization."""
        kicks, counts = self._moving(times)
        counts, order = np.unique(counts * ~self._out_of_reach(delta, times), return_inverse=True)
        if not delta:
            still = np.cumprod([1.0] + [kick.still for kick in kicks])
            return 1 - (still[-1] ** counts if self._repeats else still[counts])[order]
        return free_walk.beyond(kicks, self._repeats, counts, delta)[order]

    def _free_left(self, delta: float, times: np.ndarray) -> np.ndarray:
        """P[max D > δ] without depolarization, for ascending times."""
        kicks, counts = self._moving(times)
        counts, order = np.unique(counts * ~self._out_of_reach(delta, times), return_inverse=True)
        if not delta or not counts.any():
            return self._free_beyond(delta, times)
        previous = None
        for level in (1, 2, 4, 8):
            if (delta, level) not in self._walks:
                self._walks[delta, level] = AbsorbedWalk(kicks, self._repeats, delta, level)
            values = self._walks[delta, level].left_by(counts)
            if previous is not None and np.abs(values - previous).max() <= _ACCURACY:
                return np.maximum.accumulate(values)[order]
            previous = values
        raise ChainTooLargeError(
            f"The absorbed walk did not settle to {_ACCURACY:g}. max_error_upper_bound() gives a "
            "bound."
        )

    def _with_depolarization(
        self, delta: float, times: np.ndarray, free: Callable[[np.ndarray], np.ndarray]
    ) -> np.ndarray:
        """Bring depolarization into a rising curve ``free(times)`` of having exceeded δ."""
        if exceeds(0.5, delta) or not self._depolarization:
            lost = self._depolarized(times) * exceeds(0.5, delta)
            return lost + (1 - lost) * free(times)
        # A depolarized qubit stays within δ, so a kick counts only if it comes before that.
        horizon = math.ceil(40 / self._depolarization)
        every = _every_step(min(int(times.max(initial=0)), horizon))
        curve = np.cumsum(np.diff(free(every), prepend=0.0) * (1 - self._depolarized(every)))
        return curve[np.minimum(times, horizon)]

    @overload
    def expected_distance(self, t: int | None = None) -> float: ...
    @overload
    def expected_distance(self, t: Iterable[int]) -> np.ndarray: ...
    def expected_distance(self, t: Steps | None = None) -> float | np.ndarray:
        """E[D_t]: the mean distance between the ideal and the faulty state after t steps.

        Args:
            t: A number of steps, or a sequence of them. For a sequence of angles it defaults to the
                last step.

        Returns:
            A float, or an array for a sequence ``t``.

        Raises:
            InvalidArgumentError: If an argument is out of range.
            ChainTooLargeError: If the number does not settle.

        >>> from qiskit_markov_errors import BlochWalk
        >>> BlochWalk(0.1).expected_distance([1, 10]).round(4).tolist()
        [0.05, 0.1396]
        """
        times = Times(t, self._last)
        kicks, counts = self._moving(times.distinct)
        counts, order = np.unique(counts, return_inverse=True)
        values = free_walk.mean_distance(kicks, self._repeats, counts)[order]
        lost = self._depolarized(times.distinct)
        return times.answer(lost / 2 + (1 - lost) * values)

    @overload
    def error_probability(self, delta: float, t: int | None = None) -> float: ...
    @overload
    def error_probability(self, delta: float, t: Iterable[int]) -> np.ndarray: ...
    def error_probability(self, delta: float, t: Steps | None = None) -> float | np.ndarray:
        """P[D_t > δ]: the chance that the faulty state is further than δ off after t steps.

        Args:
            delta: The threshold δ on the distance.
            t: A number of steps, or a sequence of them. For a sequence of angles it defaults to the
                last step.

        Returns:
            A float, or an array for a sequence ``t``.

        Raises:
            InvalidArgumentError: If an argument is out of range.
            ChainTooLargeError: If the number does not settle.

        >>> from qiskit_markov_errors import BlochWalk
        >>> round(BlochWalk([0.1, 0.1]).error_probability(0.05), 2)
        0.67
        """
        delta, times = checked_delta(delta), Times(t, self._last)
        lost = self._depolarized(times.distinct)
        return times.answer(
            lost * exceeds(0.5, delta) + (1 - lost) * self._free_beyond(delta, times.distinct)
        )

    @overload
    def max_error_probability(self, delta: float, t: int | None = None) -> float: ...
    @overload
    def max_error_probability(self, delta: float, t: Iterable[int]) -> np.ndarray: ...
    def max_error_probability(self, delta: float, t: Steps | None = None) -> float | np.ndarray:
        """P[max D > δ]: the chance that the distance has exceeded δ at some step up to t.

        Args:
            delta: The threshold δ on the distance.
            t: A number of steps, or a sequence of them. For a sequence of angles it defaults to the
                last step.

        Returns:
            A float, or an array for a sequence ``t``.

        Raises:
            InvalidArgumentError: If an argument is out of range.
            ChainTooLargeError: If the number does not settle.

        >>> from qiskit_markov_errors import BlochWalk
        >>> round(BlochWalk(0.0, depolarization=0.1).max_error_probability(0.2, 2), 9)
        0.19
        """
        delta, times = checked_delta(delta), Times(t, self._last)
        return times.answer(
            self._with_depolarization(delta, times.distinct, lambda s: self._free_left(delta, s))
        )

    @overload
    def max_error_upper_bound(self, delta: float, t: int | None = None) -> float: ...
    @overload
    def max_error_upper_bound(self, delta: float, t: Iterable[int]) -> np.ndarray: ...
    def max_error_upper_bound(self, delta: float, t: Steps | None = None) -> float | np.ndarray:
        """The sum of P[D_s > δ] over the steps, which :meth:`max_error_probability` is never above.

        This is the union bound of Ma and Sanders, cut off at 1.

        Args:
            delta: The threshold δ on the distance.
            t: A number of steps, or a sequence of them. For a sequence of angles it defaults to the
                last step.

        Returns:
            A float, or an array for a sequence ``t``.

        Raises:
            InvalidArgumentError: If an argument is out of range.
            ChainTooLargeError: If the number does not settle.

        >>> from qiskit_markov_errors import BlochWalk
        >>> BlochWalk(0.1).max_error_upper_bound(0.1, [2, 10]).tolist()
        [0.0, 1.0]
        """
        delta, times = checked_delta(delta), Times(t, self._last)

        def union(steps: np.ndarray) -> np.ndarray:
            last, reached = int(steps.max(initial=0)), 64
            while True:
                curve = np.cumsum(self._free_beyond(delta, _every_step(min(reached, last))))
                if reached >= last or curve[-1] >= 1:
                    return np.minimum(curve, 1.0)[np.minimum(steps, reached)]
                reached *= 8

        return times.answer(self._with_depolarization(delta, times.distinct, union))

    @overload
    def hitting_time_probability(self, delta: float, t: int | None = None) -> float: ...
    @overload
    def hitting_time_probability(self, delta: float, t: Iterable[int]) -> np.ndarray: ...
    def hitting_time_probability(self, delta: float, t: Steps | None = None) -> float | np.ndarray:
        """The chance that the distance exceeds δ for the first time at step t.

        Args:
            delta: The threshold δ on the distance.
            t: A number of steps, or a sequence of them. For a sequence of angles it defaults to the
                last step.

        Returns:
            A float, or an array for a sequence ``t``.

        Raises:
            InvalidArgumentError: If an argument is out of range.
            ChainTooLargeError: If the number does not settle.

        >>> from qiskit_markov_errors import BlochWalk
        >>> round(BlochWalk(0.0, depolarization=0.1).hitting_time_probability(0.2, 2), 9)
        0.09
        """
        times = Times(t, self._last)
        both = np.concatenate([times.distinct, np.maximum(times.distinct - 1, 0)])
        now, before = self.max_error_probability(delta, both).reshape(2, -1)
        return times.answer(np.maximum(now - before, 0.0))

    def max_gates(self, delta: float, gamma: float) -> float:
        """The most steps for which the chance of ever exceeding δ stays at most γ.

        Args:
            delta: The threshold δ on the distance.
            gamma: The risk γ that you accept.

        Returns:
            An ``int``, or ``math.inf`` if every number will do.

        Raises:
            InvalidArgumentError: If an argument is out of range.
            ChainTooLargeError: If the number does not settle.

        >>> from qiskit_markov_errors import BlochWalk
        >>> BlochWalk(0.1).max_gates(0.1, 0.9)
        10
        """
        gamma = probability(gamma, "gamma")
        if self._last is not None:
            return affordable_steps(self.max_error_probability(delta, range(self._last + 1)), gamma)
        limit = forgiving(gamma)
        if not exceeds(0.5, checked_delta(delta)) and self._depolarization:
            return self._search_upward(delta, limit)
        ladder = np.concatenate([[0], 2 ** np.arange(0, 62, 2)])
        while True:
            over = self.max_error_probability(delta, ladder) > limit
            if not over.any():
                return math.inf
            low, high = ladder[over.argmax() - 1 :][:2].tolist()
            if high - low == 1:
                return low
            ladder = np.unique([low + (high - low) * k // 64 for k in range(65)])

    def _search_upward(self, delta: float, limit: float) -> float:
        """``max_gates`` where each step must be summed, so that looking far ahead is costly."""
        last = 256
        while True:
            curve = self.max_error_probability(delta, _every_step(last))
            if curve[-1] > limit:
                return int((curve <= limit).sum()) - 1
            # Only walks that have neither left nor depolarized can still leave.
            ends = np.array([last, 2**61])
            now, ever = self._free_left(delta, ends)
            if curve[-1] + (ever - now) * (1 - self._depolarized(ends)[0]) <= limit:
                return math.inf
            last *= 4


def _every_step(last: int) -> np.ndarray:
    if last > _MAX_CURVE_STEPS:
        raise ChainTooLargeError(
            f"This needs each of {last:,} steps; the limit is {_MAX_CURVE_STEPS:,}."
        )
    return np.arange(last + 1)


def _kick(angle: Any) -> Kick:
    if isinstance(angle, Real) and math.isfinite(angle):
        return Kick((np.array([float(angle)]), np.ones(1)))
    try:
        low, high = angle.ppf([1e-15, 1 - 1e-15])
    except (AttributeError, TypeError):
        low = high = math.nan
    if not math.isfinite(high - low):
        raise InvalidArgumentError(
            "angle must be a finite number, a frozen scipy.stats distribution or a sequence of "
            f"these, but it has {angle!r}."
        )
    if not hasattr(angle, "pmf"):
        return Kick(None, angle)
    law = getattr(angle, "dist", angle)
    values = (
        np.unique(angle.ppf(np.cumsum(law.pk) - law.pk / 2))
        if hasattr(law, "pk")
        else np.arange(low, high + 1)
    )
    return Kick((values, angle.pmf(values) / angle.pmf(values).sum()))
