"""The confidence intervals hold as often as they say."""

import numpy as np
import pytest
from qiskit.quantum_info import hellinger_fidelity
from scipy import stats

from qiskit_markov_errors._validation import confidence


@pytest.mark.parametrize("support", [1, 4, 64])
@pytest.mark.parametrize("mixing", [0.0, 0.3])
def test_the_true_value_is_seldom_outside(support, mixing):
    rng, shots, risk = np.random.default_rng(support), 2000, 0.02
    ideal = np.append(rng.dirichlet(np.ones(support)), 0)
    noisy = (1 - mixing) * ideal + mixing * rng.dirichlet(np.ones(support + 1))
    seen = rng.multinomial(shots, noisy, 3000) / shots
    cases = [
        (
            confidence.of_total_variation,
            np.abs(seen - ideal).sum(axis=1) / 2,
            np.abs(noisy - ideal).sum() / 2,
        ),
        (
            confidence.of_hellinger_fidelity,
            np.sqrt(seen * ideal).sum(axis=1) ** 2,
            hellinger_fidelity(dict(enumerate(ideal)), dict(enumerate(noisy))),
        ),
    ]
    for interval, estimates, truth in cases:
        lower, upper = interval(estimates, support, shots, risk)
        assert max(np.mean(lower > truth + 1e-12), np.mean(upper < truth - 1e-12)) <= risk
        assert (upper - lower).max() < 0.1 + 0.03 * support**0.5


@pytest.mark.parametrize("shots", [1, 7, 300])
def test_the_interval_of_an_event_is_scipys_exact_one(shots):
    hits = np.unique(np.linspace(0, shots, 9).astype(int))
    expected = [stats.binomtest(int(k), shots).proportion_ci(0.98, "exact") for k in hits]
    found = confidence.of_events(hits / shots, shots, 0.01)
    np.testing.assert_allclose(np.transpose(found), expected, atol=1e-9)


@pytest.mark.parametrize("chance", [0.003, 0.2, 0.5, 0.97])
@pytest.mark.parametrize(("low", "high"), [(0.0, 2.0), (0.5, 1.9)])
def test_the_interval_of_a_mean_errs_as_seldom_as_it_says(chance, low, high):
    """Each value is ``high`` or ``low``, so the chance of every estimate is binomial."""
    shots, risk = 400, 0.02
    hits, truth = np.arange(shots + 1), low + (high - low) * chance
    lower, upper = confidence.of_means(low + (high - low) * hits / shots, 2.0, shots, risk)
    chances = stats.binom.pmf(hits, shots, chance)
    assert max(chances[lower > truth].sum(), chances[upper < truth].sum()) <= risk
    # It is no wider than Hoeffding's plain bound.
    assert (upper - lower).max() <= 2 * 2.0 * np.sqrt(-np.log(risk) / (2 * shots)) + 1e-9
