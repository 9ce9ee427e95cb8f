"""The free walk on the Bloch sphere, by the Legendre series of the paper's Proposition 3."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..._algebra.compiled import vector_kernel
from ..._exceptions import ChainTooLargeError
from .kicks import Kick

MAX_TERMS = 2**24
_MAX_WORK = 2e10
_MOST_PANELS = 1024
_REMEMBERED_KICKS = 8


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
        raise unsettled()
    moments = np.empty(count)
    _fill_moments(heights, weights, moments)
    return moments / moments[0]


def unsettled() -> ChainTooLargeError:
    """The error for a sum that stays short of the stated accuracy."""
    return ChainTooLargeError(
        "The answer did not settle to 1e-5, because the kicks are very small or differ too much in "
        "size. If all are small, scale the angles and δ by one factor. Otherwise ask about more "
        "steps, or move δ away from where the large kicks land."
    )


def mean_distance_weights(count: int) -> np.ndarray:
    """E[D] is the sum of these times Λ_n."""
    n = np.arange(count)
    return -2 / ((2.0 * n - 1) * (2.0 * n + 3))


def beyond_weights(angle: float, count: int) -> np.ndarray:
    """P[θ > angle] is the sum of these times Λ_n, from ∫P_n = (P_{n+1} − P_{n−1})/(2n + 1)."""
    height = math.sin(min(max(angle, 0.0), math.pi) / 2) ** 2
    values = np.concatenate([[-1.0], _moments(np.array([height]), np.ones(1), count + 1)])
    return (values[2:] - values[:-2]) / 2


def num_terms(kicks: Sequence[Kick], level: int) -> int:
    """How many terms are summed at a level of refinement."""
    return level * int(max(64 / max(kick.scale for kick in kicks), 256))


def series(
    kicks: Sequence[Kick],
    repeats: bool,
    times: np.ndarray,
    weights: Callable[[int], np.ndarray],
    level: int,
) -> np.ndarray:
    """Σ weight_n Λ_{n,t} for ascending t ≥ 1, for one repeated kick or for a kick each step.

    ``weights`` may give several rows, and the result then has a column for each.
    """
    count = min(num_terms(kicks[: times[0]], level), MAX_TERMS)
    panels = min(64 * level, _MOST_PANELS)
    # Fading the last terms out removes the ringing that a sharp cut would leave.
    faded = weights(count) * np.exp(-36 * (np.arange(count) / count) ** 8)
    known: dict[Kick, np.ndarray] = {}
    product, still, done, sums = np.ones(count), 1.0, 0, []
    for time in times.tolist():
        power = time - done if repeats else 1
        for kick in kicks[:1] if repeats else kicks[done:time]:
            if kick not in known:
                known = dict(list(known.items())[-_REMEMBERED_KICKS:])
                known[kick] = _moments(*kick.nodes(panels), len(product))
            product *= known[kick][: len(product)] ** power
            still *= kick.still**power
            product = product[: np.flatnonzero(np.abs(product) > 1e-16)[-1] + 1]
        done = time
        is_cut_short = len(product) == MAX_TERMS
        if is_cut_short and np.abs(product[count // 2 :] - still).max() > 1e-6:
            raise unsettled()
        # A walk that has not moved adds nothing, and its terms would never decay.
        sums.append(faded[..., : len(product)] @ product - still * faded.sum(axis=-1))
    return np.array(sums)
