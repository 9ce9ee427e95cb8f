"""The traditional fit that the paper compares itself with."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from .._exceptions import InvalidArgumentError


def fit_depolarizing(t: ArrayLike, distances: ArrayLike) -> float:
    """The chance μ of depolarizing in each step that explains some mean distances best.

    A qubit that only ever depolarizes has E[D_t] = (1 − (1 − μ)^t)/2. This fits that curve by
    least squares.

    Args:
        t: Numbers of steps.
        distances: The mean distance after each.

    Returns:
        μ, between 0 and 1.

    Raises:
        InvalidArgumentError: Unless both are finite and of one length, with some t above 0.

    >>> from qiskit_markov_errors import fit_depolarizing
    >>> round(fit_depolarizing([1, 2], [0.05, 0.095]), 6)
    0.1
    """
    steps, values = np.asarray(t, dtype=float), np.asarray(distances, dtype=float)
    valid = steps.ndim == 1 and steps.shape == values.shape and np.isfinite(steps + values).all()
    if not valid or not (steps > 0).any() or (steps < 0).any():
        raise InvalidArgumentError(
            "t and distances must be finite sequences of one length, with no t below 0 and one "
            "above."
        )
    steps, values = steps[steps > 0], values[steps > 0]

    def residuals(rate: float) -> np.ndarray:
        return -np.expm1(-rate * steps) / 2 - values

    def slope(rate: float) -> float:
        return residuals(rate) @ (steps * np.exp(-rate * steps))

    # The error can have several minima, so scan the decay rate −ln(1 − μ) before refining it.
    rates = np.concatenate([[0.0], np.geomspace(1e-20, 40, 600)])
    best = int(np.argmin([residuals(rate) @ residuals(rate) for rate in rates]))
    low, high = rates[max(best - 1, 0)], rates[min(best + 1, len(rates) - 1)]
    rate = brentq(slope, low, high, xtol=1e-30) if slope(low) < 0 < slope(high) else rates[best]
    return float(0.0 - np.expm1(-rate))
