"""Regret in variance, from a few classical problems."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import rrcone as rr
from rrcone.certificate.corners import CornerProof
from rrcone.problem import problem as problem_module

# The least variance is 0.008, at (0.2, 0.8). The second mean lies between 0.02 and 0.06.
RISK = rr.FactorCovariance(np.zeros((2, 1)), [0.04, 0.01])
MEANS = rr.Box([0.10, 0.02], [0.10, 0.06], RISK)


def variance(first):
    return 0.04 * first**2 + 0.01 * (1 - first) ** 2


@pytest.fixture(autouse=True)
def as_if_large(monkeypatch):
    monkeypatch.setattr(problem_module, "_MOST_DENSE", 0)


@pytest.mark.parametrize("scaled", [False, True])
def test_it_is_exact_where_some_mean_allows_the_least_variance(scaled):
    result = rr.minimax_regret(rr.MinVariance(0.06), MEANS, scaled=scaled)
    regret = (variance(0.5) - 0.008) / (0.008 if scaled else 1)
    assert result.stats.method == "least variance"
    assert result.weights == pytest.approx([0.5, 0.5])
    assert (result.lower, rr.verify(result).upper) == pytest.approx((regret, regret))
    held = rr.max_regret([1, 0], rr.MinVariance(0.06), MEANS)
    assert (held.lower, held.upper) == pytest.approx((0.032, 0.032))


def test_elsewhere_the_lower_bound_has_the_rival_of_the_best_mean():
    result = rr.minimax_regret(rr.MinVariance(0.08), MEANS)
    assert result.lower == pytest.approx(variance(0.75) - variance(0.5))
    assert rr.verify(result).upper == pytest.approx(variance(0.75) - 0.008)


def test_the_fortuitous_rival_has_no_advantage():
    result = rr.minimax_regret(rr.MinVariance(0.08), MEANS, adversary="fortuitous")
    assert result.weights == pytest.approx([0.75, 0.25])
    assert rr.verify(result).upper == pytest.approx(0, abs=1e-9)


def test_a_ceiling_that_prices_the_target_holds_at_one_mean_only():
    result = rr.minimax_regret(rr.MinVariance(0.08), MEANS)
    problem, certificate = result._evidence.problem.normalised(), result._evidence.certificate
    priced = replace(certificate.optimum.dual, limit_point=None)
    assert priced.limit > 0
    assert CornerProof((priced,)).bound(problem, result.weights) == np.inf


@pytest.mark.parametrize("target", [None, 0.05])
def test_no_square_array_is_formed(target):
    rng, n = np.random.default_rng(0), 1500
    risk = rr.FactorCovariance(rng.normal(0, 0.08, (n, 3)), rng.uniform(0.02, 0.1, n))
    means = rr.Ellipsoid.from_errors(rng.normal(0.06, 0.03, n), risk, errors=0.1, radius=5)
    tracemalloc.start()
    try:
        checked = rr.verify(rr.minimax_regret(rr.MinVariance(target), means))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert checked.gap < 1e-3 and peak < 8 * n * n / 2
