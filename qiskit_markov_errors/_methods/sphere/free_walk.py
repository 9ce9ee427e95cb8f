"""E[D] and P[D > δ] of the walk on the Bloch sphere, refined until they have settled."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from . import series
from .kicks import Kick, kicked, leaving

# Three levels in a row must agree this well for the stated accuracy of 1e-5.
_AGREEMENT = 4e-6
_MOST_LEVEL = 2**16
_MOST_POINTS = 2**28
# The series cannot tell angles apart that are closer than this over its number of terms.
_BLUR = 20.0

# From ascending times and a level: the values, and the probability too near δ to be placed.
_Estimate = Callable[[np.ndarray, int], tuple[np.ndarray, np.ndarray]]


def _settled(estimate: _Estimate, times: np.ndarray) -> np.ndarray:
    """Double the level for each time until its value stops changing."""
    values, blurred = np.full(len(times), np.inf), np.zeros(len(times))
    agreements, level = np.zeros(len(times), dtype=int), 1
    while (is_open := agreements < 2).any():
        if level > _MOST_LEVEL:
            raise series.unsettled()
        new, near = estimate(times[is_open], level)
        # Probability that stays near δ at every level would not show as a change.
        is_sharp = (near <= _AGREEMENT) | (near <= 0.9 * blurred[is_open])
        agrees = is_sharp & (np.abs(new - values[is_open]) <= _AGREEMENT)
        agreements[is_open] = (agreements[is_open] + 1) * agrees
        values[is_open], blurred[is_open], level = new, near, 2 * level
    return np.clip(values, 0.0, 1.0)


def mean_distance(kicks: Sequence[Kick], repeats: bool, times: np.ndarray) -> np.ndarray:
    """E[D] after each of some ascending numbers of kicks."""

    def after_one(_: np.ndarray, level: int) -> tuple[np.ndarray, np.ndarray]:
        heights, weights = kicks[0].nodes(64 * level)
        return np.array([weights @ np.sqrt(heights)]), np.zeros(1)

    def after_more(some: np.ndarray, level: int) -> tuple[np.ndarray, np.ndarray]:
        values = series.series(kicks, repeats, some, series.mean_distance_weights, level)
        return values, np.zeros(len(some))

    values = np.zeros(len(times))
    values[times == 1] = _settled(after_one, times[times == 1])
    values[times > 1] = _settled(after_more, times[times > 1])
    return values


def beyond(kicks: Sequence[Kick], repeats: bool, times: np.ndarray, delta: float) -> np.ndarray:
    """P[D > δ] after each of some ascending numbers of kicks, for δ > 0."""
    first = [kicks[0]] * 3 if repeats and kicks else list(kicks[:3])
    # The series converges slowly after few kicks, where quadrature is direct.
    few = 3 if all(kick.is_fixed for kick in first) else 2
    values = np.zeros(len(times))
    for place in np.flatnonzero((times > 0) & (times <= few)):
        values[[place]] = _settled(partial(_by_quadrature, first, delta), times[[place]])
    values[times > few] = _settled(partial(_by_series, kicks, repeats, delta), times[times > few])
    return values


def _by_quadrature(
    kicks: Sequence[Kick], delta: float, times: np.ndarray, level: int
) -> tuple[np.ndarray, np.ndarray]:
    # The order of the kicks does not matter, and the last one is integrated exactly.
    ordered = sorted(kicks[: times[0]], key=lambda kick: -kick.scale)
    *rules, last = [kick.nodes(32 * level, 2 * math.asin(delta)) for kick in ordered]
    heights, weights = rules[0] if rules else (np.zeros(1), np.ones(1))
    if len(rules) == 2:
        heights, shares = kicked(heights, rules[1], 1.0, 4096 * level)
        heights, weights = heights.ravel(), (weights[:, None] * shares).ravel()
    if len(heights) * len(last[0]) > _MOST_POINTS:
        raise series.unsettled()
    return np.array([weights @ leaving(heights, last, delta**2)]), np.zeros(1)


def _by_series(
    kicks: Sequence[Kick], repeats: bool, delta: float, times: np.ndarray, level: int
) -> tuple[np.ndarray, np.ndarray]:
    rim = 2 * math.asin(delta)

    def weights(count: int) -> np.ndarray:
        angles = [rim, rim - _BLUR / count, rim + _BLUR / count]
        return np.array([series.beyond_weights(angle, count) for angle in angles])

    values, inner, outer = series.series(kicks, repeats, times, weights, level).T
    near = np.abs(inner - outer)
    if rim < _BLUR / series.num_terms(kicks[: times[0]], level):
        # The whole cap is a blur, so only an empty one is known.
        return np.where(near <= _AGREEMENT, values, np.nan), near
    return values, near
