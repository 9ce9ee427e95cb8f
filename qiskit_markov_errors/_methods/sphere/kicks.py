"""Kicks on the Bloch sphere: a turn by a fixed or random angle in a uniformly random direction.

A point is given by h = sin²(θ/2) = D², where θ is its angle from the start. That keeps small
angles accurate.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from ..._algebra.compiled import kernel

_GAUSS = np.polynomial.legendre.leggauss(8)


class Kick:
    """Atoms (angles and weights), or a continuous SciPy distribution of the angle."""

    def __init__(
        self, atoms: tuple[np.ndarray, np.ndarray] | None, distribution: Any = None
    ) -> None:
        self._atoms = atoms
        self._distribution = distribution
        self.is_atomic = atoms is not None
        self.is_fixed = atoms is not None and len(atoms[0]) == 1

    def nodes(self, panels: int, cut: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """A quadrature rule for h after one kick, with no panel across the angle ``cut``."""
        if self._atoms is not None:
            return np.sin(self._atoms[0] / 2) ** 2, self._atoms[1]
        law = self._distribution
        low, high = law.ppf([1e-7, 1 - 1e-7])
        turns = 2 * np.pi * np.arange(-4, 5)
        angles = np.concatenate([np.linspace(low, high, panels // 2 + 1), turns - cut, turns + cut])
        tails = np.geomspace(1e-12, 0.1, 4 + panels // 16)
        even = np.linspace(0, 1, panels // 2 + 1)
        edges = np.unique(np.round(np.concatenate([law.cdf(angles), even, tails, 1 - tails]), 12))
        halves = np.diff(edges)[:, None] / 2
        levels = edges[:-1, None] + halves * (1 + _GAUSS[0])
        return np.sin(law.ppf(levels.ravel()) / 2) ** 2, (halves * _GAUSS[1]).ravel()

    @cached_property
    def still(self) -> float:
        """The probability that the kick does nothing."""
        heights, weights = self.nodes(16)
        return float(weights[heights < 1e-28].sum()) if self.is_atomic else 0.0

    @cached_property
    def scale(self) -> float:
        """The typical size of a kick that moves, where a half turn counts as small."""
        heights, weights = self.nodes(16)
        spread = weights @ (4 * heights * (1 - heights)) / max(1 - self.still, 1e-300)
        return math.sqrt(spread) if spread > 1e-26 else 1.0

    @cached_property
    def reach(self) -> float:
        """The largest angle."""
        ends = self._distribution.support() if self._atoms is None else self._atoms[0]
        return float(np.abs(ends).max())


def staying_angle(heights: np.ndarray, kicks: np.ndarray, limit: float) -> tuple[np.ndarray, ...]:
    """A kick in the direction φ leads to h = middle − swing · cos φ, which is ≤ limit up to some φ.

    Returns that φ in [0, π], the middle and the swing.
    """
    middle = heights + kicks - 2 * heights * kicks
    swing = 2 * np.sqrt(heights * (1 - heights) * kicks * (1 - kicks))
    excess = middle - limit * (1 + 1e-12)
    inside = np.abs(excess) < swing
    cosine = np.divide(excess, swing, out=np.where(excess > 0, 1.0, -1.0), where=inside)
    return np.arccos(cosine), middle, swing


def leaving(heights: np.ndarray, kick: tuple[np.ndarray, np.ndarray], limit: float) -> np.ndarray:
    """The probability that a kick takes each point beyond the limit."""
    chances = np.zeros(len(heights))
    _fill_leaving(heights, *kick, limit, chances)
    return chances


@kernel
def _fill_leaving(
    heights: np.ndarray, kicks: np.ndarray, weights: np.ndarray, limit: float, chances: np.ndarray
) -> None:
    """The mean of 1 − φ/π over the kicks, with the φ of ``staying_angle``."""
    kick_sines = np.sqrt(kicks * (1 - kicks))
    for point in range(len(heights)):
        height, total = heights[point], 0.0
        sine = 2 * math.sqrt(height * (1 - height))
        for k in range(len(kicks)):
            excess = height + kicks[k] - 2 * height * kicks[k] - limit * (1 + 1e-12)
            swing = sine * kick_sines[k]
            if abs(excess) < swing:
                total += weights[k] * (1 - math.acos(excess / swing) / math.pi)
            elif excess > 0:
                total += weights[k]
        chances[point] = total


def kicked(
    heights: np.ndarray, kick: tuple[np.ndarray, np.ndarray], limit: float, directions: int
) -> tuple[np.ndarray, np.ndarray]:
    """For each point, a quadrature rule for where a kick takes it within the limit."""
    last, middle, swing = (
        part[..., None] for part in staying_angle(heights[:, None], kick[0], limit)
    )
    shares, weights = np.polynomial.legendre.leggauss(min(directions, 8))
    panels = directions // len(shares)
    shares = ((np.arange(panels)[:, None] + (1 + shares) / 2) / panels).ravel()
    points = np.clip(middle - swing * np.cos(last * shares), 0, min(limit, 1.0))
    chances = last / np.pi * kick[1][:, None] * np.tile(weights, panels) / (2 * panels)
    return points.reshape(len(heights), -1), chances.reshape(len(heights), -1)
