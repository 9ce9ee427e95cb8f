"""Proven bounds on the return probability of a walk of any width.

With S(k) = Σ r_v (−1)^(k·v) and R = Σ r_v, the return probability is e^(−R) E[e^S].

From below: E[e^S] = ∏ cosh r_v · Σ ∏ tanh r_v, summed over the sets of flips that cancel. With
positive rates any of those sets give a bound, and we take the empty one and the triangles. With
rates of both signs, e^S is at least its cubic Taylor polynomial.

From above: a walk that returns also returns after a linear map to b bits. That narrow walk is
summed exactly, and overshoots by about 2^−b. The bound holds for every map; a fixed pseudo-random
one only makes it tight.
"""

from __future__ import annotations

import math
from concurrent.futures import Executor

import numpy as np

from ..._algebra import bits
from ..._algebra.compiled import kernel
from . import walsh
from .spectra import Flips, flips
from .walk import Walk

_MOST_FOLD_BITS = 26
_MOST_PAIRS = 1e9
_ROUNDING = 1e-13


def log_return_bounds(walk: Walk, width: float, executor: Executor | None) -> tuple[float, float]:
    """Bounds on ln P[a pruned walk ends at 0], at most ``width`` apart in P if that can be had."""
    found = flips(walk)
    lower, upper = _series_bounds(found)
    if len(found.rateless):
        with np.errstate(divide="ignore"):
            lower, upper = lower + np.log1p(-found.rateless.move_probabilities).sum(), 0.0
    fold_bits = min(math.ceil(1 - math.log2(min(max(width, 1e-12), 1e-3))), _MOST_FOLD_BITS)
    while True:
        gap = math.exp(upper) - math.exp(lower)
        if gap <= min(width, -1e-7 * math.expm1(upper)):
            break
        folded = _folded(walk, fold_bits)
        miss = walsh.miss_probability(folded, fold_bits, executor)
        upper = min(upper, math.log1p(-min(miss * (1 - _ROUNDING), 1 - 1e-15)))
        gap = math.exp(upper) - math.exp(lower)
        # A finer fold cannot help once the lower bound accounts for the gap.
        if gap <= width or gap > 2.0 ** (6 - fold_bits) or fold_bits + 2 > _MOST_FOLD_BITS:
            break
        fold_bits += 2
    return min(lower * (1 + _ROUNDING), upper), upper * (1 - _ROUNDING)


def _folded(walk: Walk, num_bits: int) -> Walk:
    """The walk under a map to few bits that, if one is found, loses none of its terms."""
    for seed in range(8):
        folded = walk.projected(bits.random_masks(num_bits, walk.vectors, seed))
        if folded.moving.all():
            break
    return folded.pruned()


def _series_bounds(found: Flips) -> tuple[float, float]:
    rates = found.rates
    total, size, squares = rates.sum(), np.abs(rates).sum(), rates @ rates
    if not size:
        return 0.0, 0.0
    # |S| ≤ size, and (e^S − 1 − S)/S² grows with S.
    growth = 0.5 + size / 5 if size < 1e-2 else (math.expm1(min(size, 500)) - size) / size**2
    upper = min(math.log1p(squares * growth) - total, 0.0) if size < 500 else 0.0
    positive = np.maximum(rates, 0)
    triangles = _triangles(found.vectors, np.tanh(positive)) or 0.0
    lower = np.log1p(2 * np.sinh(np.minimum(positive, 500) / 2) ** 2).sum()
    lower += math.log1p(triangles) - (size - positive.sum())
    if size - positive.sum() > 1e-12 * size:
        signed = _triangles(found.vectors, rates)
        cubic = squares / 2 + (-size * squares / 6 if signed is None else signed)
        lower = max(lower, math.log1p(max(cubic, 0.0)))
    return float(min(lower - total, upper)), float(upper)


def _triangles(vectors: np.ndarray, weights: np.ndarray) -> float | None:
    """Σ w_a w_b w_c over the sets {a, b, c} that add up to 0, or ``None`` if that takes too long.

    Exactly two of the three share their lowest set bit, so only such pairs are tried.
    """
    groups = bits.lowest_bits(vectors)
    if (np.bincount(groups).astype(float) ** 2).sum() > 2 * _MOST_PAIRS:
        return None
    order = np.argsort(groups, kind="stable")
    slot_bits = len(vectors).bit_length() + 4
    keys = bits.project(vectors, bits.random_masks(slot_bits, vectors))[order, 0].astype(np.int64)
    ends = np.searchsorted(groups[order], groups[order], side="right")
    return _sum_triangles(vectors[order], weights[order], keys, ends, np.full(2**slot_bits, -1))


@kernel
def _sum_triangles(
    vectors: np.ndarray, weights: np.ndarray, keys: np.ndarray, ends: np.ndarray, slots: np.ndarray
) -> float:
    wrap = len(slots) - 1
    for a in range(len(keys)):
        slot = keys[a]
        while slots[slot] >= 0:
            slot = (slot + 1) & wrap
        slots[slot] = a
    total = 0.0
    for a in range(len(keys)):
        for b in range(a + 1, ends[a]):
            slot = keys[a] ^ keys[b]
            while slots[slot] >= 0:
                c = slots[slot]
                difference = np.uint64(0)
                for w in range(vectors.shape[1]):
                    difference |= vectors[a, w] ^ vectors[b, w] ^ vectors[c, w]
                if not difference:
                    total += weights[a] * weights[b] * weights[c]
                slot = (slot + 1) & wrap
    return total
