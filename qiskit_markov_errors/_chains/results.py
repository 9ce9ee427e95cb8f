"""The largest number of steps that a risk allows."""

from __future__ import annotations

import numpy as np

from .._exceptions import InvalidArgumentError


def forgiving(gamma: float) -> float:
    """γ with room for rounding, so that a probability equal to it does not exceed it."""
    return gamma * (1 + 1e-12)


def affordable_steps(curve: np.ndarray, gamma: float) -> int:
    """The last t at which a rising curve is at most γ."""
    if curve[0] > forgiving(gamma):
        raise InvalidArgumentError(
            "No number of gates will do: at t = 0 the distance already exceeds δ with probability "
            f"{curve[0]:.6g}, which is more than gamma={gamma:g}. Raise delta or gamma."
        )
    return int(np.flatnonzero(curve <= forgiving(gamma))[-1])
