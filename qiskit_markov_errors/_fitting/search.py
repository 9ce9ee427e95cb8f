"""Finding the values of the variables that make the data most likely."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares, minimize_scalar
from scipy.special import chdtri

from .._chains.comparison import SIGNIFICANT
from .._parallel import tracked
from .figures import Variables
from .likelihood import Match
from .runs import Runs
from .varied import LARGEST_LOG

_MOST_EVALUATIONS = 100
# A logarithm that the data fix less well than this is drawn toward the start, by a prior of width
# 1. That keeps variables in place which only their sum reveals.
_WEAK_STD = 0.5
# The search ends when a step lowers the loss by less than this for each unknown, which is then
# moving by about a tenth of its standard error.
_SMALL_GAIN = 0.01
# The scan of a frequency: the step in its phase over the longest run, and the most steps each way.
_SCAN_STEP, _SCAN_STEPS = 0.7, 150
# Two values whose losses differ by less than this, three standard errors, fit equally well.
_AS_GOOD = 9.0


class Solution(NamedTuple):
    """Where the search ended."""

    match: Match
    directions: np.ndarray
    """A column for each unknown, with a 1 for each variable that it moves."""
    is_free: np.ndarray
    """For each unknown, whether the data say anything about it."""
    has_prior: np.ndarray
    has_converged: bool = True

    def along(self, matrix: np.ndarray) -> np.ndarray:
        """A matrix on the variables as one on the unknowns."""
        return self.directions.T @ matrix @ self.directions

    def covariance(self) -> np.ndarray:
        """Of the unknowns, from the data alone. Those that stay at their start have the prior's."""
        floor = np.where(self.is_free, 1e-8, 1.0)
        return np.linalg.inv(self.along(self.match.information) + np.diag(floor))

    def goodness(self) -> tuple[float, float]:
        """As ``Match.goodness``. An unknown under a prior counts as a part of one."""
        information = self.along(self.match.information)[np.ix_(self.is_free, self.is_free)]
        held = information + np.diag(self.has_prior[self.is_free] + 1e-8)
        return self.match.goodness(float(np.trace(np.linalg.solve(held, information))))


class Search:
    """SciPy's trust-region least squares, after a scan of the frequencies where that is needed."""

    def __init__(self, runs: Runs, variables: Variables) -> None:
        self._runs, self._pairs = runs, variables.readout_pairs
        self._upper, self._frequencies = np.array(variables.upper), variables.frequencies()
        self._start = Match(runs, np.zeros(runs.count))
        self.rivals: dict[int, float] = {}
        """For a frequency that has another value which fits as well, that value."""

    def run(self) -> Solution:
        """The best solution."""
        found = self._from(self._start)
        if self._frequencies:
            # A frequency has many local optima, and at a turning point no gradient at all.
            is_flat = found.match.information.diagonal()[list(self._frequencies)] < 1
            if is_flat.any() or found.goodness()[0] < 0.05:
                scanned = self._from(self._scanned())
                if scanned.match.loss < found.match.loss - _AS_GOOD:
                    return scanned
                self.rivals = {}
        return found

    def _from(self, match: Match) -> Solution:
        """The two errors of a readout keep their ratio, unless the data then call for another."""
        tied = list(self._pairs)
        first = self._minimised(self._posed(match, tied, is_first=True))
        tied = [pair for pair in tied if not self._should_part(first, pair)]
        second = self._posed(first.match, tied, is_first=False)
        is_same = all(np.array_equal(a, b) for a, b in zip(first[1:4], second[1:4]))
        return first if is_same else self._minimised(second)

    def _posed(self, match: Match, tied: list[tuple[int, int]], is_first: bool) -> Solution:
        directions = np.eye(self._runs.count)
        for up, down in tied:
            directions[down, up] = 1
        directions = np.delete(directions, [down for _, down in tied], axis=1)
        everything = np.ones(directions.shape[1], dtype=bool)
        posed = Solution(match, directions, everything, everything)
        if not is_first:
            known = [posed.along(each.information).diagonal() for each in (match, self._start)]
            posed = posed._replace(is_free=np.maximum(*known) >= 1)
        is_weak = posed.covariance().diagonal() > _WEAK_STD**2
        return posed._replace(has_prior=is_weak & np.isfinite(self._uppers(directions)))

    def _uppers(self, directions: np.ndarray) -> np.ndarray:
        return self._upper[directions.argmax(axis=0)] if directions.size else np.zeros(0)

    def _should_part(self, solution: Solution, pair: tuple[int, int]) -> bool:
        """Rao's score test for the ratio of a readout's two errors."""
        match, apart = solution.match, np.zeros(self._runs.count)
        apart[list(pair)] = 1, -1
        shared = solution.directions.T @ match.information @ apart
        information = apart @ match.information @ apart - shared @ solution.covariance() @ shared
        score = apart @ match.residuals[1:] @ match.residuals[0]
        return information > 1 and score**2 > information * chdtri(
            1, SIGNIFICANT / len(self._pairs)
        )

    def _minimised(self, posed: Solution) -> Solution:
        directions, prior = posed.directions[:, posed.is_free], posed.has_prior[posed.is_free]
        if not directions.size:
            return posed._replace(match=self._start)
        upper = self._uppers(directions)
        lower = np.where(np.isfinite(upper), -LARGEST_LOG, -np.inf)
        first = np.clip(posed.match.point[directions.argmax(axis=0)], lower, upper)
        # SciPy's first step is as long as its starting vector, so each unknown starts from 1.
        shift, known = 1 - first, [posed.match]

        def match_at(shifted: np.ndarray) -> Match:
            point = directions @ (shifted - shift)
            for match in known:
                if np.allclose(match.point, point, rtol=0, atol=1e-14):
                    return match
            known[:] = [Match(self._runs, point), min(known, key=lambda match: match.loss)]
            return known[0]

        found = least_squares(
            lambda x: np.append(match_at(x).residuals[0], (x - shift)[prior]),
            first + shift,
            lambda x: np.vstack([match_at(x).residuals[1:].T @ directions, np.eye(len(x))[prior]]),
            bounds=(lower + shift, upper + shift),
            ftol=_SMALL_GAIN * len(first) / posed.match.residuals.shape[1],
            xtol=1e-7,
            max_nfev=_MOST_EVALUATIONS,
        )
        return posed._replace(match=match_at(found.x), has_converged=found.success)

    def _scanned(self) -> Match:
        """Try each frequency over all that the runs can tell apart, with the others held."""
        match = self._start
        # A detuning and a ZZ act together, so the first turn may leave one at a wrong optimum.
        turns = list(self._frequencies) * min(len(self._frequencies), 2)
        for variable in tracked(turns, "Scanning frequencies"):
            match = self._scan(match, variable)
        return match

    def _scan(self, match: Match, variable: int) -> Match:
        places = self._runs.involving(variable)

        def moved(value: float) -> Match:
            point, predicted = match.point.copy(), list(match.predicted)
            point[variable] = value
            for place, new in zip(places, self._runs.predict(point, places)):
                predicted[place] = new
            return Match(self._runs, point, predicted)

        steps = min(int(self._frequencies[variable] / _SCAN_STEP), _SCAN_STEPS) if places else 0
        grid = _SCAN_STEP * np.arange(-steps, steps + 1)
        losses = np.array([moved(value).loss for value in grid])
        self.rivals.pop(variable, None)
        if np.ptp(losses) < _AS_GOOD:
            return match
        padded = np.pad(losses, 1, constant_values=np.inf)
        dips = np.flatnonzero((losses <= padded[:-2]) & (losses <= padded[2:]))
        optima = []
        for dip in sorted(dips, key=lambda dip: losses[dip] * (1 + 1e-6 * abs(grid[dip])))[:4]:
            # Between two points of the grid there may be an optimum on either side.
            for side in (grid[dip], grid[dip] + _SCAN_STEP), (grid[dip] - _SCAN_STEP, grid[dip]):
                best = minimize_scalar(
                    lambda x: moved(x).loss, bounds=side, options={"xatol": 1e-3}
                )
                optima.append((best.x, best.fun))
        least = min(loss for _, loss in optima)
        good = [value for value, loss in optima if loss < least + _AS_GOOD]
        good.sort(key=lambda value: (round(abs(value), 2), -value))
        for value in good[1:]:
            if moved((value + good[0]) / 2).loss > least + _AS_GOOD:
                self.rivals.setdefault(variable, value)
        return moved(good[0])
