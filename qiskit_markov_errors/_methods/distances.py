"""Distances between pure states. The built-in ones are functions of the angle arccos |⟨a|b⟩|."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from qiskit.quantum_info import Statevector

from .._arguments import real_number
from .._exceptions import InvalidArgumentError

_NAMES = ("trace", "infidelity", "root_infidelity")
# Angles below this are rounding.
ZERO_ANGLE = 1e-11
DistanceLike: TypeAlias = str | Callable[[Statevector, Statevector], float]


def angles(ideal: np.ndarray, states: np.ndarray) -> np.ndarray:
    """The angle arccos |⟨ideal|state⟩| of each state, accurate near 0 and near π/2."""
    overlaps = (states * ideal.conj()).sum(axis=-1) / (np.abs(ideal) ** 2).sum(axis=-1)
    across = np.linalg.norm(states - overlaps[..., None] * ideal, axis=-1)
    result = np.arctan2(across, np.abs(overlaps))
    return np.where(result < ZERO_ANGLE, 0.0, result)


@dataclass(frozen=True)
class _Schatten:
    d: float

    @property
    def scale(self) -> float:
        return 2 ** (1 / self.d) / 2

    def __call__(self, a: Any, b: Any) -> float:
        return float(self.scale * np.sin(angles(Statevector(a).data, Statevector(b).data)))

    def __repr__(self) -> str:
        return f"schatten({self.d:g})"


def schatten(d: float) -> Callable[[Statevector, Statevector], float]:
    """The Schatten distance ½‖ρ − σ‖_d between two states, for a chain's ``distance``.

    For pure states it is the trace distance times 2^(1/d − 1). The factor ½ is that of Ma and
    Sanders' paper.

    Args:
        d: The order of the norm, from 1 to ``math.inf``. 1 gives the trace distance.

    Returns:
        A function of two ``Statevector`` objects.

    Raises:
        InvalidArgumentError: If ``d`` is not a number of at least 1.

    >>> from qiskit_markov_errors import schatten
    >>> round(schatten(2)([1, 0], [0, 1]), 6)
    0.707107
    """
    return _Schatten(d if d == math.inf else real_number(d, "d", 1.0))


class Distance:
    """A ``distance`` argument."""

    def __init__(self, given: Any) -> None:
        if not callable(given) and not (isinstance(given, str) and given in _NAMES):
            raise InvalidArgumentError(
                f"distance must be one of {list(_NAMES)}, schatten(d) or a function of two "
                f"Statevectors, but it is {given!r}."
            )
        self.given = given
        self.is_builtin = isinstance(given, str | _Schatten)

    @property
    def largest(self) -> float:
        """The distance between orthogonal states. A user's function has no known largest value."""
        return getattr(self.given, "scale", 1.0) if self.is_builtin else math.inf

    def of_angles(self, angle: np.ndarray) -> np.ndarray:
        """A built-in distance."""
        if self.given == "infidelity":
            return np.sin(angle) ** 2
        if self.given == "root_infidelity":
            return np.sin(angle) ** 2 / (1 + np.cos(angle))
        return self.largest * np.sin(angle)

    def infidelity_of(self, values: np.ndarray) -> np.ndarray:
        """The infidelity at which a built-in distance has these values."""
        shares = np.minimum(values / self.largest, 1.0)
        if self.given == "infidelity":
            return shares
        return shares * (2 - shares) if self.given == "root_infidelity" else shares**2

    def between(
        self,
        ideal: np.ndarray,
        states: np.ndarray,
        as_user_state: Callable[[np.ndarray], Statevector] = Statevector,
    ) -> np.ndarray:
        """The distance of each row of ``states`` from ``ideal``, which is one state or as many."""
        apart = angles(ideal, states)
        if self.is_builtin:
            return self.of_angles(apart)
        pairs = zip(np.broadcast_to(ideal, states.shape), states)
        values = np.array([float(self.given(as_user_state(a), as_user_state(b))) for a, b in pairs])
        # On equal states a formula such as √(1 − F) leaves 1e-8, or the root of a negative number.
        values[(apart == 0) & ~(np.abs(values) > 1e-7)] = 0.0
        if not np.isfinite(values).all():
            raise InvalidArgumentError("The distance function must return finite numbers.")
        return values


def exceeds(distances: Any, delta: float) -> Any:
    """Whether D > δ by more than rounding."""
    return distances > delta + min(1e-12, 1e-6 * delta)


def checked_delta(delta: Any, distance: Distance | None = None) -> float:
    """A threshold on D. Only a user's own distance can be more than 1."""
    return real_number(
        delta, "delta", 0.0, 1.0 if distance is None or distance.is_builtin else math.inf
    )
