"""Drawing the faults of many shots, and adding up the results that they flip."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._algebra.compiled import kernel, popcount

# A term that acts whatever the parity is.
ALWAYS = 2


class Faults(NamedTuple):
    """The moves of a walk on the measured results, in the order of time.

    Each move looks at a parity of earlier results, and only the terms that need it can occur.
    """

    vectors: np.ndarray
    probabilities: np.ndarray
    starts: np.ndarray
    """These three are as in ``Walk``."""
    parities: np.ndarray
    """For each move, the mask of the results that it looks at."""
    needs: np.ndarray
    """For each term, 0, 1 or ``ALWAYS``."""


@kernel
def add_faults(results: np.ndarray, faults: Faults, rng: np.random.Generator) -> None:
    """Go from one faulty shot to the next in geometric steps, as Gidney's Stim does."""
    for move in range(len(faults.parities)):
        first, end = faults.starts[move], faults.starts[move + 1]
        if_even = if_odd = 0.0
        for term in range(first, end):
            if_even += faults.probabilities[term] * (faults.needs[term] != 1)
            if_odd += faults.probabilities[term] * (faults.needs[term] != 0)
        most = max(if_even, if_odd)
        if most == 0:
            continue
        mean_gap = -1 / np.log1p(-most) if most < 1 else 0.0
        place = np.floor(rng.standard_exponential() * mean_gap)
        while place < len(results):
            shot, ones = int(place), 0
            for word in range(results.shape[1]):
                ones += int(popcount(results[shot, word] & faults.parities[move, word]))
            left = rng.random() * most
            for term in range(first, end):
                if faults.needs[term] != 1 - ones % 2:
                    left -= faults.probabilities[term]
                    if left < 0:
                        for word in range(results.shape[1]):
                            results[shot, word] ^= faults.vectors[term, word]
                        break
            place += 1 + np.floor(rng.standard_exponential() * mean_gap)
