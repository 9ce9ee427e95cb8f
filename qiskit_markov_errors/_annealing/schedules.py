"""The paper's two cooling schedules."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

from .._arguments import probability, real_number


def _temperature(scale: float, gamma: float, iteration: int) -> float:
    return scale * (gamma / iteration + (1 - gamma) / math.log(iteration + 1))


def logarithmic_schedule(scale: float) -> Callable[[int], float]:
    """T = C / ln(η + 1) at iteration η = 1, 2, …, where C is ``scale``."""
    return mixed_schedule(scale, 0.0)


def mixed_schedule(scale: float, gamma: float) -> Callable[[int], float]:
    """T = C (γ/η + (1 − γ)/ln(η + 1)) at iteration η = 1, 2, …, where C is ``scale``.

    >>> from qiskit_markov_errors import mixed_schedule
    >>> mixed_schedule(0.1, 1.0)(4)
    0.025
    """
    return partial(_temperature, real_number(scale, "scale"), probability(gamma, "gamma"))
