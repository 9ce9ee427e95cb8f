"""Confidence intervals. Each end of one is wrong with probability at most ``risk``."""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import betaincinv, rel_entr

from .._methods.answers import Interval


def of_events(shares: np.ndarray, shots: int, risk: float) -> Interval:
    """Clopper and Pearson's interval for the probability of each event."""

    def lower(means: np.ndarray) -> np.ndarray:
        hits = np.rint(means * shots)
        return np.where(hits > 0, betaincinv(np.maximum(hits, 1), shots - hits + 1, risk), 0.0)

    return Interval(lower(shares), 1 - lower(1 - shares))


def of_means(means: np.ndarray, largest: float, shots: int, risk: float) -> Interval:
    """For means of values from 0 to ``largest``, by Hoeffding's relative-entropy bound."""

    def lower(shares: np.ndarray) -> np.ndarray:
        low, high = np.zeros(len(shares)), shares
        for _ in range(50):
            middle = (low + high) / 2
            entropy = rel_entr(shares, middle) + rel_entr(1 - shares, 1 - middle)
            unlikely = shots * entropy > -math.log(risk)
            low, high = np.where(unlikely, middle, low), np.where(unlikely, high, middle)
        return low

    shares = np.clip(means / largest, 0, 1)
    return Interval(largest * lower(shares), largest * (1 - lower(1 - shares)))


def of_total_variation(estimate: np.ndarray, support: int, shots: int, risk: float) -> Interval:
    """For the total variation from an ideal distribution on ``support`` outcomes.

    It is the most that any set of those outcomes has lost. Hoeffding's bound for the set that has
    truly lost most gives the upper end, and the same for all sets at once the lower.
    """
    above = math.sqrt(-math.log(risk) / (2 * shots))
    below = math.sqrt((support * math.log(2) - math.log(risk)) / (2 * shots))
    return Interval(np.maximum(estimate - below, 0), np.minimum(estimate + above, 1))


def of_hellinger_fidelity(estimate: np.ndarray, support: int, shots: int, risk: float) -> Interval:
    """For the Hellinger fidelity F with an ideal distribution on ``support`` outcomes.

    The angle arccos √F is a metric, and −ln F between the counts and their true distribution is at
    most their relative entropy. With all other outcomes as one, P[shots · entropy > x] is at most
    exp(−x) (e x / support)^support, which is Agrawal's bound.
    """

    def excess(x: float) -> float:
        return support * (1 + math.log(x / support)) - x - math.log(risk)

    entropy = brentq(excess, support, 4 * (support - math.log(risk))) / shots
    slack = math.acos(math.exp(-entropy / 2))
    angle = np.arccos(np.sqrt(np.clip(estimate, 0, 1)))
    widest, narrowest = np.minimum(angle + slack, math.pi / 2), np.maximum(angle - slack, 0)
    return Interval(np.cos(widest) ** 2, np.cos(narrowest) ** 2)
