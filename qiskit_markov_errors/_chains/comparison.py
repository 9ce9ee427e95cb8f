"""Whether a noise explains measured counts: a test that is valid at any number of shots."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr, bdtrc, logsumexp, xlogy

from .._exceptions import ChainTooLargeError, InvalidArgumentError
from .._methods.support import rows_of
from .count_keys import CountKeys
from .counts import Counts, CountsLike, checked_counts
from .marginals import MOST_LISTED_BITS, small_groups
from .outcomes import Outcomes
from .tables import aligned

# Below this p-value, the noise is said not to explain the counts.
SIGNIFICANT = 1e-3
_SIMULATIONS = 1999
_COMMONEST = 4
_KEPT_DIFFERENCES = 100


class Difference(NamedTuple):
    """One event, with how often it was seen and how often it should be."""

    event: str
    """Such as ``"outcome 011"``, ``"bit 2 is 1"`` or ``"bits 2 and 3 differ"``."""
    measured: float
    predicted: float
    p_value: float
    """The chance of so large a difference in this event alone."""


@dataclass(frozen=True, repr=False)
class CountsComparison:
    """How measured counts compare with a prediction. Print it for where they differ most.

    :meth:`CircuitChain.compare` returns it.

    >>> from qiskit import QuantumCircuit
    >>> from qiskit_markov_errors import CircuitChain
    >>> circuit = QuantumCircuit(1)
    >>> _ = circuit.x(0), circuit.measure_all()
    >>> found = CircuitChain(circuit, {"X": 0.01}).compare({"0": 50, "1": 950})
    >>> found.p_value < 1e-9, sorted(each[:2] for each in found.differences)
    (True, [('outcome 0', 0.05), ('outcome 1', 0.95)])
    """

    p_value: float
    """If the noise were right, a value this small would come at most this often."""
    shots: int
    """The number of shots that were compared: with ``postselect``, those that it keeps."""
    differences: tuple[Difference, ...]
    """Up to 100 events, the least likely difference first. Each has ``event``, ``measured``,
    ``predicted`` and its own ``p_value``."""

    def __repr__(self) -> str:
        verdict = "does not explain" if self.p_value < SIGNIFICANT else "is consistent with"
        head = f"The noise {verdict} these {self.shots:,} shots: p = {self.p_value:.2g}."
        rows = [("where they differ most", "measured", "predicted", "p of this alone")]
        rows += [
            (_cut(event), f"{a:.4g}", f"{b:.4g}", f"{p:.1g}")
            for event, a, b, p in self.differences[:6]
        ]
        return "\n".join([head, *aligned(rows)])


def _cut(event: str) -> str:
    """Leave out the middle of a long outcome."""
    return event if len(event) <= 48 else f"{event[:26]}...{event[-18:]}"


def compare(outcomes: Outcomes, given: CountsLike) -> CountsComparison:
    """The comparison for the runs that are kept."""
    outcomes.check_measured()
    written = list(outcomes.chooser.model.program.outputs)
    rows, shots = checked_counts(given, outcomes.circuit, written)
    is_kept = (rows[:, list(outcomes.selected)] == list(outcomes.selected.values())).all(axis=1)
    if not is_kept.any():
        raise InvalidArgumentError("No shot passes postselect, so there is nothing to compare.")
    counts = Counts(rows[is_kept], shots[is_kept])
    free = tuple(clbit for clbit in written if clbit not in outcomes.selected)
    test = _of_all_outcomes if len(free) <= MOST_LISTED_BITS else _of_marginals
    p_value, differences = test(outcomes, counts, free)
    differences.sort(key=lambda each: (each.p_value, -abs(each.measured - each.predicted)))
    return CountsComparison(
        min(float(p_value), 1.0), int(counts.shots.sum()), tuple(differences[:_KEPT_DIFFERENCES])
    )


def _differences(
    events: list[str], seen: np.ndarray, chances: np.ndarray, shots: int
) -> list[Difference]:
    """Each event with its exact two-sided binomial test."""
    seen, chances = np.rint(seen).astype(np.int64), np.clip(chances, 0.0, 1.0)
    at_least = np.where(seen > 0, bdtrc(np.maximum(seen - 1, 0), shots, chances), 1.0)
    p_values = np.minimum(2 * np.minimum(bdtr(seen, shots, chances), at_least), 1.0)
    shown = [float(f"{chance:.12g}") for chance in chances.tolist()]
    return list(map(Difference, events, (seen / shots).tolist(), shown, p_values.tolist()))


def _of_all_outcomes(
    outcomes: Outcomes, counts: Counts, clbits: tuple[int, ...]
) -> tuple[float, list[Difference]]:
    """Rank the counts among simulated ones, which needs no large-sample approximation.

    Three statistics find a misfit that is spread out, in one outcome, or in one bit. The most
    extreme of their ranks is ranked again, as in Westfall and Young's min-p method.
    """
    chances, seen, shots = outcomes.listed(clbits), counts.marginal(clbits), int(counts.shots.sum())
    present = np.flatnonzero((chances > 0) | (seen > 0))
    chances, seen, bits = (
        chances[present] / chances.sum(),
        seen[present],
        rows_of(present, len(clbits)),
    )
    ones = [clbit for clbit, value in outcomes.selected.items() if value]
    keys = CountKeys.of_counts(outcomes.circuit, clbits).keys(present, ones)
    found = _differences([f"outcome {key}" for key in keys], seen, chances, shots)
    if len(clbits) > 1:
        found += _differences([f"bit {c} is 1" for c in clbits], seen @ bits, chances @ bits, shots)
    bound = len(found) * min(each.p_value for each in found)
    if not chances.all():
        return 0.0, found
    simulated = np.random.default_rng(0).multinomial(shots, chances, _SIMULATIONS)
    every = np.vstack([seen, simulated])
    statistics = [
        deviance(every, shots * chances),
        _binomial_deviances(every, chances, shots).max(axis=1),
        _binomial_deviances(every @ bits, chances @ bits, shots).max(axis=1, initial=0.0),
    ]
    ranks = np.min([_ranks(each) for each in statistics], axis=0)
    p_value = float((ranks <= ranks[0]).mean())
    # Beyond every simulation, only the exact tests can tell how far.
    return (min(p_value, bound) if ranks[0] == 1 else p_value), found


def deviance(seen: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Twice the log-likelihood ratio of counts, along their last axis: the G statistic."""
    return 2 * (xlogy(seen, seen / np.maximum(expected, 1e-300)) - seen + expected).sum(axis=-1)


def _binomial_deviances(seen: np.ndarray, chances: np.ndarray, shots: int) -> np.ndarray:
    chances = np.clip(chances, 1e-300, 1 - 1e-16)
    return xlogy(seen, seen / (shots * chances)) + xlogy(
        shots - seen, (1 - seen / shots) / (1 - chances)
    )


def _ranks(values: np.ndarray) -> np.ndarray:
    """How many values are at least each one, with ties up to rounding."""
    return len(values) - np.searchsorted(np.sort(values), values - 1e-9 * (1 + np.abs(values)))


def _of_marginals(
    outcomes: Outcomes, counts: Counts, clbits: tuple[int, ...]
) -> tuple[float, list[Difference]]:
    """Test single bits and parities of neighbours, their sum, and the commonest outcomes.

    Each of the three tests is exact or conservative, and gets a third of the risk.
    """
    chances: dict[tuple[int, ...], float] = {}
    for group in small_groups(outcomes.chooser.model.program, clbits):
        listed, bits = outcomes.listed(group), rows_of(np.arange(2 ** len(group)), len(group))
        for places in [*combinations(range(len(group)), 1), *combinations(range(len(group)), 2)]:
            members = tuple(group[place] for place in places)
            chances[members] = float(listed @ (bits[:, places].sum(axis=1) % 2))
    events = [
        f"bit {m[0]} is 1" if len(m) == 1 else f"bits {m[0]} and {m[1]} differ" for m in chances
    ]
    happened = np.column_stack([counts.rows[:, m].sum(axis=1, dtype=np.uint8) % 2 for m in chances])
    predicted, shots = np.array(list(chances.values())), int(counts.shots.sum())
    found = _differences(events, counts.shots @ happened, predicted, shots)
    p_values = [
        len(found) * min(each.p_value for each in found),
        _by_betting(happened, predicted, counts.shots),
    ]
    for each in _commonest(outcomes, counts):
        # The counts chose this outcome, so every outcome has a share of the risk: its own chance.
        p_values.append(each.p_value / each.predicted if each.predicted else 0.0)
        found.append(each)
    return 3 * min(p_values), found


def _by_betting(happened: np.ndarray, chances: np.ndarray, shots: np.ndarray) -> float:
    """A p-value for the number of unlikely events in a shot, whose mean alone is known.

    Bet on each shot that it has more, or fewer, than predicted. Fair bets multiply a stake by x
    with chance at most 1/x: Waudby-Smith and Ramdas, *Estimating means of bounded random variables
    by betting*.
    """
    weights = np.abs(1 - 2 * chances)
    scores, mean = (
        (happened ^ (chances > 0.5)) @ weights,
        np.minimum(chances, 1 - chances) @ weights,
    )
    if not mean > 0:
        return 1.0
    sizes = 0.5 ** np.arange(1, 15)
    bets = np.concatenate([sizes / mean, -sizes / (weights.sum() - mean)])
    gains = np.log1p(np.outer(bets, scores - mean)) @ shots
    return math.exp(-max(logsumexp(gains) - math.log(len(bets)), 0.0))


def _commonest(outcomes: Outcomes, counts: Counts) -> list[Difference]:
    """The outcomes that were seen most, if more than once and if their chances are in reach."""
    order = np.argsort(-counts.shots, kind="stable")[:_COMMONEST]
    order = order[counts.shots[order] > 1]
    keys = CountKeys.of_counts(outcomes.circuit, range(counts.rows.shape[1])).keys(
        counts.rows[order]
    )
    try:
        chances = np.array([outcomes.probability(key) for key in keys])
    except ChainTooLargeError:
        return []
    events = [f"outcome {key}" for key in keys]
    return _differences(events, counts.shots[order], chances, int(counts.shots.sum()))
