"""The two cooling schedules of Ma and Sanders' paper."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

from .._arguments import probability, real_number


def _temperature(scale: float, gamma: float, iteration: int) -> float:
    return scale * (gamma / iteration + (1 - gamma) / math.log(iteration + 1))


def logarithmic_schedule(scale: float) -> Callable[[int], float]:
    """A slow cooling schedule for :func:`anneal`: T = C / ln(η + 1) at iteration η = 1, 2, ….

    A move that makes the circuit worse by Δ is accepted with probability exp(−Δ/T).

    Args:
        scale: C, in the units of the objective. About one gate's error is a good start.

    Returns:
        The function from the iteration to the temperature, for ``anneal(schedule=...)``.

    Raises:
        InvalidArgumentError: If ``scale`` is negative or no finite number.

    Example:
        >>> from qiskit_markov_errors import logarithmic_schedule
        >>> schedule = logarithmic_schedule(0.004)
        >>> round(schedule(1), 5), round(schedule(1000), 5)
        (0.00577, 0.00058)
    """
    return mixed_schedule(scale, 0.0)


def mixed_schedule(scale: float, gamma: float) -> Callable[[int], float]:
    """A cooling schedule for :func:`anneal` that mixes fast and slow cooling.

    At iteration η = 1, 2, … the temperature is T = C (γ/η + (1 − γ)/ln(η + 1)).

    Args:
        scale: C, in the units of the objective. About one gate's error is a good start.
        gamma: γ, the share of fast cooling. With 0 this is :func:`logarithmic_schedule`.

    Returns:
        The function from the iteration to the temperature, for ``anneal(schedule=...)``.

    Raises:
        InvalidArgumentError: If ``scale`` is negative or no finite number, or ``gamma`` is not
            between 0 and 1.

    Example:
        >>> from qiskit_markov_errors import mixed_schedule
        >>> mixed_schedule(0.1, 1.0)(4)
        0.025
    """
    return partial(_temperature, real_number(scale, "scale"), probability(gamma, "gamma"))
