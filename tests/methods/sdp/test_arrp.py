"""ARRP for utility, against closed forms, scans and the entries of its matrix."""

import numpy as np
import pytest
from scipy import linalg

import rrcone as rr
from bench.instances import read_cases
from rrcone.problem.pose import pose
from rrcone.problem.problem import Criterion
from rrcone.problem.regret_form import rival_domain, shortfall_matrix
from tests import brute
from tests.brute import COVARIANCE

FREE = rr.Constraints(lower=None)


def market(n, k, seed=0):
    rng = np.random.default_rng(seed)
    root = 0.1 * rng.normal(size=(n + 2, n))
    return rr.Ellipsoid(rng.normal(0.08, 0.04, n), 0.08 * rng.normal(size=(n, k)), root.T @ root)


def test_the_matrix_has_the_corrected_entries():
    within, aversion = market(4, 2), 3.0
    problem = pose(Criterion.MINIMAX_REGRET, rr.Utility(aversion), within)
    mean, m, q = within.center, within.factor, within.covariance
    origin, h = problem.region.chart[0], problem.region.chart[1].toarray()
    w = np.array([0.1, 0.2, 0.3])
    x = origin + h @ w
    edge = np.r_[m.T @ h @ w / 2, h.T @ (aversion * q @ origin - mean / 2)]
    corner = -aversion * x @ q @ x + mean @ h @ w + aversion * origin @ q @ origin
    block = np.block([[np.zeros((2, 2)), -m.T @ h / 2], [-h.T @ m / 2, aversion * h.T @ q @ h]])
    expected = np.block([[block, edge[:, None]], [edge, corner]])
    assert rival_domain(problem).reduce(shortfall_matrix(problem, x)) == pytest.approx(expected)


@pytest.mark.parametrize("solver", ["clarabel", "scs"])
@pytest.mark.parametrize(("n", "k"), [(3, 3), (6, 2), (4, 7)])
def test_without_inequalities_it_is_the_closed_form(n, k, solver):
    within, h = market(n, k), linalg.null_space(np.ones((1, n)))
    p = h @ np.linalg.solve(h.T @ within.covariance @ h, h.T)
    expected = np.linalg.eigvalsh(within.factor.T @ p @ within.factor)[-1] / (4 * 2)
    result = rr.minimax_regret(rr.Utility(2), within, FREE, method="arrp", solver=solver)
    classical = rr.nominal(rr.Utility(2), within.center, within.covariance, FREE)
    assert (result.lower, result.upper) == pytest.approx((expected, expected), rel=1e-6)
    assert result.weights == pytest.approx(classical.weights, abs=1e-4)
    assert (result.stats.method, result.stats.solver) == ("arrp", solver)


@pytest.mark.parametrize("seed", range(8))
def test_with_one_inequality_the_bounds_meet(seed):
    n = 3 + seed % 4
    row = np.random.default_rng(seed).normal(size=(1, n))
    one = rr.Constraints(lower=None, inequalities=(row, [row.mean()]))
    result = rr.minimax_regret(rr.Utility(2), market(n, 1 + seed, seed), one, method="arrp")
    assert result.gap <= 1e-6
    rr.verify(result)


@pytest.mark.slow
@pytest.mark.parametrize("cap", [None, 0.4])
@pytest.mark.parametrize("k", [1, 2])
def test_every_method_brackets_a_scan_of_the_boundary(k, cap):
    within, limits = market(5, k, seed=3), rr.Constraints(upper=cap)
    angles = np.linspace(0, 2 * np.pi, 720 if k == 2 else 2, endpoint=False)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])[:, :k]
    scan = rr.Scenarios(within.center + circle @ within.factor.T, within.covariance)
    exact = rr.minimax_regret(rr.Utility(2), scan, limits).value
    uppers = {}
    for method in ("arrp", "splitting", "exchange", "random", "sobol"):
        result = rr.minimax_regret(rr.Utility(2), within, limits, method=method, tolerance=1e-5)
        assert exact * 0.99 <= result.lower <= exact * (1 + 1e-4)
        assert exact * (1 - 1e-7) <= rr.verify(result).upper < np.inf
        uppers[method] = result.upper
    # The splitting may go below ARRP, with cuts that ARRP lacks.
    assert uppers["splitting"] <= uppers["arrp"] * 1.001 <= exact * 1.1
    assert max(uppers["random"], uppers["sobol"]) <= uppers["arrp"] * 1.02


def test_more_samples_raise_the_lower_bound_and_a_seed_fixes_them():
    def lower(samples, seed=0):
        options = {"method": "random", "samples": samples, "seed": seed}
        return rr.minimax_regret(rr.Utility(2), market(6, 6), **options).lower

    assert lower(8) == lower(8) != lower(8, seed=1)
    assert lower(8) < lower(500) <= rr.minimax_regret(rr.Utility(2), market(6, 6)).upper


@pytest.mark.parametrize("method", ["auto", "arrp"])
def test_a_singular_covariance_defeats_the_closed_form_but_not_the_bound(method):
    within = rr.Ellipsoid([0.1, 0.1], 0.1 * np.eye(2), np.ones((2, 2)))
    result = rr.minimax_regret(rr.Utility(1), within, method=method)
    assert (result.lower, result.upper) == pytest.approx((0.0707107, 0.0707107), rel=1e-3)


@pytest.mark.parametrize("method", ["auto", "arrp"])
def test_a_riskless_direction_is_harmless_until_the_set_lets_it_gain(method):
    pick = [0, 1, 2, 2]
    mean, twins = brute.MEANS[0], COVARIANCE[np.ix_(pick, pick)]
    plain = rr.minimax_regret(rr.Utility(2), rr.Ellipsoid(mean, 0.02 * np.eye(3), COVARIANCE), FREE)
    together = rr.Ellipsoid(mean[pick], 0.02 * np.eye(3)[pick], twins)
    result = rr.minimax_regret(rr.Utility(2), together, FREE, method=method)
    assert (result.lower, result.upper) == pytest.approx((plain.upper, plain.upper), rel=1e-5)
    apart = rr.Ellipsoid(mean[pick], 0.02 * np.eye(4), twins)
    with pytest.raises(rr.UnboundedError, match="without risk"):
        rr.minimax_regret(rr.Utility(2), apart, FREE, method=method)


def test_the_smallest_real_instance_overlaps_its_reference(shared):
    case = next(
        case for case in read_cases(shared / "cases/ellipsoid.json") if case.data == "port1"
    )
    # Clarabel takes fifty times as long on a block of this order.
    result = rr.minimax_regret(*case.problem(shared), method="arrp", solver="scs")
    assert case.lower * (1 - 1e-3) <= result.lower <= case.upper
    assert case.lower <= result.upper <= case.upper * (1 + 1e-3)


def test_a_program_that_cannot_fit_is_refused_with_its_size_and_a_remedy():
    within = rr.Ellipsoid(np.zeros(500), np.eye(500), np.eye(500))
    with pytest.raises(rr.UnsupportedError, match=r'GB of memory on clarabel.*method="splitting"'):
        rr.minimax_regret(rr.Utility(1), within, method="arrp", solver="clarabel")
