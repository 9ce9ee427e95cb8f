"""The walk on the sphere against sampled walks and closed forms."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

import qiskit_markov_errors as qme
from qiskit_markov_errors._methods.sphere import free_walk

WALKS = 300_000


def sampled(angles, q, delta):
    """Turn unit vectors, with no formula in common with the package."""
    rng = np.random.default_rng(0)
    points = np.tile([0.0, 0.0, 1.0], (WALKS, 1))
    mixed, ever, rows = np.zeros(WALKS, bool), np.zeros(WALKS, bool), [(0, 0, 0)]
    for angle in angles:
        size = angle.rvs((WALKS, 1), random_state=rng) if hasattr(angle, "ppf") else angle
        across = np.cross(points, rng.normal(size=points.shape))
        points = np.cos(size) * points + np.sin(size) * across / np.linalg.norm(
            across, axis=1, keepdims=True
        )
        mixed |= rng.random(WALKS) < q
        distance = np.where(mixed, 0.5, np.linalg.norm(points - [0, 0, 1], axis=1) / 2)
        ever |= distance > delta
        rows.append((distance.mean(), (distance > delta).mean(), ever.mean()))
    return np.array(rows).T


@pytest.mark.parametrize(
    ("angle", "q", "delta"),
    [
        (0.1, 0, 0.1),
        (1e-3, 0, 1.2e-3),
        (0.8, 0.1, 0.7),
        (2.5, 0.05, 0.96),
        (0.2, 0.1, 0.3),
        (stats.uniform(0, 0.3), 0, 0.12),
        (stats.norm(0, 0.002), 0.01, 0.002),
        (stats.expon(scale=0.5), 0, 0.5),
        (stats.bernoulli(0.4), 0, 0.6),
        ([0.3, 0, 0.06, stats.uniform(0.1, 0.2), 0.1, 0.25, 0.1, 0.1], 0.02, 0.2),
    ],
)
def test_it_matches_sampled_walks(angle, q, delta):
    mean, over, ever = sampled(angle if isinstance(angle, list) else [angle] * 8, q, delta)
    walk, t = qme.BlochWalk(angle, depolarization=q), range(9)
    np.testing.assert_allclose(
        walk.expected_distance(t), mean, rtol=0.06 if 0 < q < 0.02 else 0.006
    )
    np.testing.assert_allclose(walk.error_probability(delta, t), over, atol=0.004)
    found = walk.max_error_probability(delta, t)
    np.testing.assert_allclose(found, ever, atol=0.004)
    np.testing.assert_allclose(np.cumsum(walk.hitting_time_probability(delta, t)), found, atol=1e-4)
    assert (walk.max_error_upper_bound(delta, t) >= found - 1e-4).all()
    assert walk.max_gates(delta, (found[4] + found[5]) / 2) == 4


@pytest.mark.parametrize("angle", [1e-3, 0.3])
def test_three_kicks_match_quadrature_at_the_singular_point(angle):
    def beyond(turn):
        second = math.acos(math.cos(angle) ** 2 + math.sin(angle) ** 2 * math.cos(turn))
        return 1 - math.acos(math.tan(second / 2) / math.tan(angle) * (1 - 1e-16)) / math.pi

    expected = integrate.quad(beyond, 1e-4, math.pi - 1e-9)[0] / math.pi + 1e-4 / 2 / math.pi
    assert qme.BlochWalk(angle).error_probability(math.sin(angle / 2), 3) == pytest.approx(
        expected, abs=1e-5
    )


def test_small_kicks_diffuse():
    """The walk becomes Brownian motion in a disc whose rim is moved out by a part of a kick."""
    walk, roots, t = qme.BlochWalk(1e-3), special.jn_zeros(0, 50), 20_000
    assert walk.expected_distance(400) == pytest.approx(
        math.sqrt(math.pi * 400) * 1e-3 / 4, rel=1e-3
    )
    inside = (
        2 / (roots * special.j1(roots)) * np.exp(-(roots**2) * t * 1e-6 / (4 * 0.2007**2))
    ).sum()
    assert walk.max_error_probability(0.1, t) == pytest.approx(1 - inside, abs=2e-3)
    assert abs(walk.max_gates(0.1, walk.max_error_probability(0.1, t)) - t) <= 2


def test_edges():
    walk = qme.BlochWalk(0.2)
    assert (
        walk.error_probability(math.sin(0.1), 1)
        == walk.max_error_probability(math.sin(0.2), 2)
        == 0
    )
    assert walk.error_probability(0, [0, 1, 5]).tolist() == [0, 1, 1]
    assert walk.max_gates(1, 0) == qme.BlochWalk(0).max_gates(0.1, 0) == math.inf
    assert walk.expected_distance(10**9) == pytest.approx(2 / 3)
    assert qme.BlochWalk(0.2, depolarization=1).max_error_probability(0.5, 10) == 0
    for angle in ("wide", math.nan, [], stats.gamma):
        with pytest.raises(qme.InvalidArgumentError, match="angle"):
            qme.BlochWalk(angle)
    with pytest.raises(qme.InvalidArgumentError, match="from 0 to 2"):
        qme.BlochWalk([0.1, 0.2]).expected_distance(3)


SMALL = stats.norm(0, 1e-3)


@pytest.mark.parametrize(
    ("angles", "delta"),
    [
        ([0.2, SMALL, SMALL], 0.1),
        ([1e-5, 0.2, 1e-5], math.sin(0.1) + 5e-6),
        ([0.2, 1e-3, 1e-3, 1e-3], 0.1),
        ([stats.gamma(0.1, scale=0.5)] * 3, 1e-3),
    ],
)
def test_kicks_of_very_different_sizes(angles, delta):
    _, over, _ = sampled(angles, 0, delta)
    assert qme.BlochWalk(angles).error_probability(delta) == pytest.approx(over[-1], abs=0.004)


def test_a_later_kick_does_not_change_an_earlier_answer():
    alone = qme.BlochWalk([1e-3, 1e-3]).expected_distance(2)
    assert alone == pytest.approx(2e-3 / math.pi, abs=1e-5)
    assert qme.BlochWalk([1e-3, 1e-3, 0.3]).expected_distance(2) == alone


def test_what_the_series_cannot_resolve_is_refused(monkeypatch):
    """At every level the series would see one sharp ring at δ, and say one half."""
    monkeypatch.setattr(free_walk, "_MOST_LEVEL", 256)
    with pytest.raises(qme.ChainTooLargeError, match="did not settle"):
        qme.BlochWalk([0.2, 1e-11, 1e-11, 1e-11]).error_probability(math.sin(0.1 + 5e-12))


def test_max_gates_with_little_depolarization():
    assert qme.BlochWalk(0.1, depolarization=1e-6).max_gates(0.6, 0.5) == 149
    assert qme.BlochWalk(0.1, depolarization=0.1).max_gates(0.6, 0.5) == math.inf
