"""How well predictions match the data, and how much the data say about each variable."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.special import gammaincc, xlogy

from .._chains.comparison import deviance
from .runs import Measured, Part, Runs

_LEAST_CHANCE = 1e-15
_SIMULATIONS = 200


class Match:
    """The predictions at one point, beside the data."""

    def __init__(
        self, runs: Runs, point: np.ndarray, predicted: list[np.ndarray] | None = None
    ) -> None:
        self.point, self._runs = point, runs
        self.predicted = runs.predict(point) if predicted is None else predicted

    @cached_property
    def residuals(self) -> np.ndarray:
        """A row of residuals, whose squares add up to the loss, and then its derivatives."""
        found = [self._of_values(each) for each in self._runs.measured]
        for part in self._runs.parts:
            found += [_of_counts(self.predicted[plan], seen) for plan, seen in part.marginals]
        return np.hstack(found)

    @property
    def loss(self) -> float:
        """−2 ln of the likelihood, relative to a prediction that equals the data."""
        return float(self.residuals[0] @ self.residuals[0])

    def _of_values(self, measured: Measured) -> np.ndarray:
        total = np.zeros((1 + len(self.point), len(measured.values)))
        for plan, weights in measured.weights.items():
            total += (weights @ self.predicted[plan].T).T
        total[0] -= measured.values
        return total / measured.stds

    def _scores(self, plan: int) -> tuple[np.ndarray, np.ndarray]:
        """The chance of each outcome, and the derivatives of its logarithm."""
        chances = np.maximum(self.predicted[plan][0], _LEAST_CHANCE)
        return chances, self.predicted[plan][1:] / chances * (chances > _LEAST_CHANCE)

    def _information_of(self, part: Part) -> np.ndarray:
        pairs = (self._scores(marginal.plan) for marginal in part.marginals)
        root = np.hstack(
            [scores * np.sqrt(chances * part.shots.sum()) for chances, scores in pairs]
        )
        return _gram(root)

    @cached_property
    def information(self) -> np.ndarray:
        """Fisher's information, in which marginals that overlap count as independent."""
        total = np.zeros((len(self.point),) * 2)
        for each in self._runs.measured:
            total += _gram(self._of_values(each)[1:])
        return sum(map(self._information_of, self._runs.parts), total)

    @cached_property
    def score_variance(self) -> np.ndarray:
        """The variance of the gradient. For marginals that overlap, it is taken from the shots.

        It is the middle of Godambe's sandwich: Varin, Reid and Firth, *An overview of composite
        likelihood methods*.
        """
        total = self.information.copy()
        for part in (part for part in self._runs.parts if len(part.marginals) > 1):
            each = zip(part.marginals, part.outcomes)
            scores = sum(self._scores(marginal.plan)[1][:, shown] for marginal, shown in each)
            total += _gram(scores * np.sqrt(part.shots)) - self._information_of(part)
        return total

    def goodness(self, fitted: float) -> tuple[float, float]:
        """The p-value of the loss after fitting so many variables, and its ratio to the usual one.

        Few shots make the loss differ from a χ², so its mean and variance are simulated.
        """
        rng = np.random.default_rng(0)
        overlapping: list[tuple[float, float, float]] = []
        squares = [(self._of_values(each)[0] ** 2) for each in self._runs.measured]
        independent = [(each.sum(), len(each), 2.0 * len(each)) for each in squares]
        for part in self._runs.parts:
            for plan, seen in part.marginals:
                chances = np.maximum(self.predicted[plan][0], _LEAST_CHANCE)
                expected = seen.sum() * chances / chances.sum()
                drawn = rng.multinomial(int(seen.sum()), chances / chances.sum(), _SIMULATIONS)
                losses = deviance(drawn, expected)
                found = (float(deviance(seen, expected)), losses.mean(), losses.var())
                (independent if len(part.marginals) == 1 else overlapping).append(found)
        loss, mean, variance = np.sum([(0, 0, 0), *independent], axis=0)
        p_values = []
        if independent:
            own = 0.0 if overlapping else fitted
            p_values.append(_tail(loss, mean - own, variance - 2 * own))
        if overlapping:
            p_values.append(len(overlapping) * min(_tail(*each) for each in overlapping))
        usual = mean + sum(each[1] for each in overlapping) - fitted
        return min(len(p_values) * min(p_values), 1.0), self.loss / max(usual, 1.0)


def _tail(loss: float, mean: float, variance: float) -> float:
    """P[at least this loss] under a gamma distribution, never narrower than a χ² of one degree."""
    mean = max(mean, 1.0)
    scale = max(variance, 2.0) / mean
    return float(gammaincc(mean / scale, max(loss, 0.0) / scale))


def _gram(rows: np.ndarray) -> np.ndarray:
    """``rows @ rows.T``. Most rows are zero, since a run involves few of the variables."""
    used, found = np.flatnonzero(rows.any(axis=1)), np.zeros((len(rows),) * 2)
    found[np.ix_(used, used)] = rows[used] @ rows[used].T
    return found


def _of_counts(predicted: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Deviance residuals. The outcomes that were never seen count only by their sum."""
    is_seen = seen > 0
    expected = seen.sum() * np.column_stack(
        [predicted[:, is_seen], predicted[:, ~is_seen].sum(axis=1)]
    )
    seen, mean = np.append(seen[is_seen], 0.0), np.maximum(expected[0], _LEAST_CHANCE)
    squares = np.maximum(2 * (xlogy(seen, seen / mean) - seen + mean), 0.0)
    residuals = np.sign(mean - seen) * np.sqrt(squares)
    # Near a perfect match the quotient below is 0/0, and these are its limits.
    is_close = np.abs(mean - seen) < 1e-4 * mean
    residuals = np.where(is_close, (mean - seen) / np.sqrt(mean), residuals)
    slopes = np.where(
        is_close, 1 / np.sqrt(mean), (1 - seen / mean) / np.where(is_close, 1, residuals)
    )
    return np.vstack([residuals, expected[1:] * slopes * (expected[0] > _LEAST_CHANCE)])
