"""The intervals for the total variation and the Hellinger fidelity hold as often as they say."""

import numpy as np
import pytest
from qiskit.quantum_info import hellinger_fidelity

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
