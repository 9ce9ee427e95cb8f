"""D from single errors.

Later gates keep the angle between the ideal and the faulty state, and so do errors that fix the
ideal state. So up to the second harmful error, everything is known from the ideal state alone.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby, takewhile
from typing import Any

import numpy as np

from ..answers import OutOfReachError, Partial, Passage
from ..distances import exceeds
from ..questions import AboutDistance, FirstPassage, MeanScore
from .sites import Site


def _chance(site: Site, which: np.ndarray) -> float:
    total = site.probabilities[which].sum()
    return 1.0 if total > 1 - 1e-15 else float(total)


def passage(sites: Iterator[Site], question: FirstPassage, goal: float) -> Passage:
    """First passage, exact unless one error lands within δ or a step has two harmful ones."""
    last, distance, delta = question.last, question.distance, question.threshold
    hits, lost = np.zeros((2, last + 1))
    exact, near, unknown = 1.0, 0.0, 0.0
    reached = takewhile(lambda site: site.op.time <= last, sites)
    for time, group in groupby(reached, key=lambda site: site.op.time):
        # Within the step: no harmful error; one that is small, large, or more than twice δ; other.
        none, one, several = 1.0, np.zeros(3), 0.0
        for site in group:
            bad = exceeds(distance.of_angles(site.angles), delta)
            far = exceeds(distance.of_angles(site.angles / 2), delta)
            kinds = [(site.angles > 0) & ~bad, bad & ~far, far]
            harmful = _chance(site, site.angles != 0)
            several += one.sum() * harmful + none * _chance(site, np.isnan(site.angles))
            one = one * (1 - harmful) + none * np.array([_chance(site, kind) for kind in kinds])
            none *= 1 - harmful
        hits[time] = exact * one[1:].sum() + near * one[2]
        lost[time] = (exact + near) * several + near * one[:2].sum()
        exact, near = exact * none, near * none + exact * one[0]
        unknown += lost[time]
        if unknown > goal:
            raise OutOfReachError
    return Passage(hits, np.cumsum(lost))


def partials(sites: Iterator[Site], question: AboutDistance[Any], goal: float) -> Iterator[Partial]:
    """The distribution of D at each time, with the chance of two harmful errors left unknown."""
    largest = question.largest if isinstance(question, MeanScore) else 1.0
    values, weights = np.zeros(0), np.zeros(0)
    none, one, unknown = 1.0, 0.0, 0.0
    site = next(sites, None)
    for time in question.times:
        new: list[tuple[Site, float]] = []
        spared = []
        while site is not None and site.op.time <= time:
            harmful, blind = _chance(site, site.angles != 0), _chance(site, np.isnan(site.angles))
            new.append((site, none))
            spared.append(1 - harmful)
            unknown += one * harmful + none * blind
            one, none = one * (1 - harmful) + none * (harmful - blind), none * (1 - harmful)
            if unknown * largest > goal:
                raise OutOfReachError
            site = next(sites, None)
        # The chance that no harmful error comes from each new site on.
        onward = np.append(np.cumprod(spared[::-1])[::-1], 1.0)
        alone = [
            before * after * its.probabilities * (its.angles > 0)
            for (its, before), after in zip(new, onward[1:])
        ]
        angles = np.concatenate([np.zeros(0), *(its.angles for its, _ in new)])
        values = np.concatenate([values, question.distance.of_angles(np.nan_to_num(angles))])
        weights = np.concatenate([weights * onward[0], *alone])
        yield Partial(np.append(values, 0.0), np.append(weights, none), unknown)
