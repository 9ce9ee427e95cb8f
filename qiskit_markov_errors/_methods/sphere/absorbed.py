"""The walk on the Bloch sphere, stopped when it first leaves the cap D ≤ δ.

The first kicks are followed by quadrature alone, because their distributions are singular. After
that the chance of staying is a smooth function of θ, which is held on a grid that is finest near
the rim and read by local polynomials of degree 4. Moving probability forward is the transpose.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ..._algebra import powers
from ..._algebra.compiled import kernel
from .kicks import Kick, kicked, leaving

_STENCIL = 5


@kernel
def _spread(
    angles: np.ndarray,
    weights: np.ndarray,
    mirrored: np.ndarray,
    borders: np.ndarray,
    scales: np.ndarray,
    result: np.ndarray,
) -> None:
    """Add each weight, times the Lagrange polynomials of its stencil, to its row of the result."""
    nearest = 0
    for row in range(angles.shape[0]):
        for point in range(angles.shape[1]):
            angle = angles[row, point]
            # Points in a row lie close together, so walking beats bisection.
            while nearest < len(borders) and borders[nearest] < angle:
                nearest += 1
            while nearest > 0 and borders[nearest - 1] >= angle:
                nearest -= 1
            first = min(nearest, len(scales) - 1)
            for j in range(_STENCIL):
                share = weights[row, point] * scales[first, j]
                for k in range(_STENCIL):
                    if k != j:
                        share *= angle - mirrored[first + k]
                result[row, abs(first + j - _STENCIL // 2)] += share


class AbsorbedWalk:
    """One discretisation; doubling ``level`` halves every spacing."""

    def __init__(self, kicks: Sequence[Kick], repeats: bool, delta: float, level: int) -> None:
        self._kicks, self._repeats, self._level = kicks, repeats, level
        self._limit, self._rim = delta**2, 2 * np.arcsin(delta)
        self._grid = self._make_grid()
        self._matrices: dict[Kick, sparse.csr_array] = {}
        self._early, self._row = self._first_steps()

    def _make_grid(self) -> np.ndarray:
        scales = np.array(sorted({kick.scale for kick in self._kicks}))
        finest = 40 if any(kick.is_atomic for kick in self._kicks) else 16
        depths = [0.0]
        while depths[-1] < self._rim:
            spacing = (scales / finest + np.maximum(depths[-1] - 2 * scales, 0) / 16).min()
            depths.append(depths[-1] + min(spacing, self._rim / (2 * finest)) / self._level)
        return self._rim * (1 - np.array(depths[::-1]) / depths[-1])

    def _rule(self, kick: Kick, panels: int) -> tuple[np.ndarray, np.ndarray]:
        return kick.nodes(panels * self._level, self._rim)

    def _directions(self, rule: tuple[np.ndarray, np.ndarray], for_one_angle: int) -> int:
        return 8 * max(self._level, for_one_angle * self._level // (8 * len(rule[0])))

    def _onto_grid(self, heights: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Spread each row of weighted points over the grid, keeping their first four moments."""
        half = _STENCIL // 2
        # The function is even in θ, so the grid is mirrored at 0.
        mirrored = np.concatenate([-self._grid[half:0:-1], self._grid])
        stencils = np.lib.stride_tricks.sliding_window_view(mirrored, _STENCIL)
        gaps = stencils[:, :, None] - stencils[:, None] + np.eye(_STENCIL)
        result = np.zeros((len(heights), len(self._grid)))
        angles = 2 * np.arcsin(np.sqrt(heights))
        borders = (self._grid[1:] + self._grid[:-1]) / 2
        _spread(angles, weights, mirrored, borders, 1 / gaps.prod(axis=2), result)
        return result

    def _kick_at(self, step: int) -> Kick:
        return self._kicks[0 if self._repeats else step]

    def _first_steps(self) -> tuple[list[float], np.ndarray]:
        """P[left by t] for the first steps, and the distribution after them."""
        heights, weights, left = np.zeros(1), np.ones(1), [0.0]
        while len(heights) < 2000 and len(left) <= (3 if self._repeats else len(self._kicks)):
            kick = self._kick_at(len(left) - 1)
            rule = self._rule(kick, 32)
            left.append(left[-1] + weights @ leaving(heights, rule, self._limit))
            rule = rule if len(heights) == 1 else self._rule(kick, 8)
            directions = (
                self._directions(rule, 1000 if len(heights) == 1 else 128) if heights.any() else 1
            )
            heights, shares = kicked(heights, rule, self._limit, directions)
            heights, weights = heights.ravel(), (weights[:, None] * shares).ravel()
        return left, np.append(self._onto_grid(heights[None], weights[None])[0], left[-1])

    def _matrix(self, kick: Kick) -> sparse.csr_array:
        """The transition matrix of a kick, with a last state for having left."""
        if kick not in self._matrices:
            rule, heights = self._rule(kick, 8), np.sin(self._grid / 2) ** 2
            directions = self._directions(rule, 64)
            parts = np.array_split(heights, 1 + len(heights) * len(rule[0]) * directions // 2**18)
            matrix = np.eye(len(heights) + 1)
            matrix[:-1, :-1] = np.concatenate(
                [self._onto_grid(*kicked(part, rule, self._limit, directions)) for part in parts]
            )
            matrix[:-1, -1] = leaving(heights, rule, self._limit)
            self._matrices[kick] = sparse.csr_array(matrix)
        return self._matrices[kick]

    def left_by(self, times: np.ndarray) -> np.ndarray:
        """P[the walk has left by t], for ascending t."""
        done = len(self._early) - 1
        values, later = [self._early[t] for t in times[times <= done]], times[times > done]
        if self._repeats and len(later):
            rows = powers.distributions(self._matrix(self._kicks[0]), self._row, later - done)
            values += [row[-1] for row in rows]
        elif len(later):
            row, curve = self._row, []
            for kick in self._kicks[done : later[-1]]:
                row = row @ self._matrix(kick)
                curve.append(row[-1])
            values += [curve[t - done - 1] for t in later]
        return np.clip(values, 0.0, 1.0)
