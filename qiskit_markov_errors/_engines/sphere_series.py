"""The free walk on the Bloch sphere, by the Legendre series of the paper's Proposition 3."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from .._exceptions import ChainTooLargeError
from .compiled import vector_kernel
from .kicks import Kick

_MAX_TERMS = 2**24
_MAX_WORK = 2e10


@vector_kernel
def _fill_moments(heights: np.ndarray, weights: np.ndarray, moments: np.ndarray) -> None:
    """Σ weight · P_n(1 − 2h), by a recurrence on differences that is stable for small h."""
    values, slopes = weights.copy(), weights * 0.0
    for n in range(len(moments)):
        keep, turn, total = n / (n + 1), 2 * (2 * n + 1) / (n + 1), 0.0
        for i in range(len(values)):
            total += values[i]
            slopes[i] = keep * slopes[i] - turn * heights[i] * values[i]
            values[i] += slopes[i]
        moments[n] = total


def _moments(heights: np.ndarray, weights: np.ndarray, count: int) -> np.ndarray:
    if len(heights) * count > _MAX_WORK:
        raise _too_small()
    moments = np.empty(count)
    _fill_moments(heights, weights, moments)
    return moments / moments[0]


def _too_small() -> ChainTooLargeError:
    return ChainTooLargeError(
        "The kicks are too small for the series after so few steps. Angles down to 1e-3 always "
        "work. For smaller ones, scale the angles and δ by the same factor."
    )


def mean_distance_weights(count: int) -> np.ndarray:
    """E[D] is the sum of these times Λ_n."""
    n = np.arange(count)
    return -2 / ((2.0 * n - 1) * (2.0 * n + 3))


def beyond_weights(delta: float) -> Callable[[int], np.ndarray]:
    """P[D > δ] is the sum of these times Λ_n, from ∫P_n = (P_{n+1} − P_{n−1})/(2n + 1)."""

    def weights(count: int) -> np.ndarray:
        values = np.concatenate([[-1.0], _moments(np.array([delta**2]), np.ones(1), count + 1)])
        return (values[2:] - values[:-2]) / 2

    return weights


def series(
    kicks: Sequence[Kick], repeats: bool, times: np.ndarray, weights: Callable[[int], np.ndarray]
) -> Iterator[float]:
    """Σ weight_n Λ_{n,t} for ascending t ≥ 1, for one repeated kick or for a kick each step."""
    if not len(times):
        return
    first = [kick for kick in kicks if kick.still < 1][:3] or kicks
    atomic = all(kick.is_atomic for kick in first)
    wanted = max((4000 if atomic else 1000) / max(kick.scale for kick in first), 1e5 * atomic, 2000)
    count = int(min(wanted, _MAX_TERMS))
    # Fading the last terms out removes the ringing that a sharp cut would leave.
    faded = weights(count) * np.exp(-36 * (np.arange(count) / count) ** 8)
    known: dict[Kick, np.ndarray] = {}
    product, still, done = np.ones(count), 1.0, 0
    for time in times.tolist():
        for kick in kicks[:1] if repeats else kicks[done:time]:
            if kick not in known:
                known = {
                    **dict(list(known.items())[-8:]),
                    kick: _moments(*kick.nodes(512), len(product)),
                }
            power = time - done if repeats else 1
            product *= known[kick][: len(product)] ** power
            still *= kick.still**power
            product = product[: np.flatnonzero(np.abs(product) > 1e-16)[-1] + 1]
        done = time
        if (
            wanted > _MAX_TERMS == len(product)
            and np.abs(product[count // 2 :] - still).max() > 1e-6
        ):
            raise _too_small()
        # A walk that has not moved adds nothing, and its terms would never decay.
        yield float(faded[: len(product)] @ product - still * faded.sum())
