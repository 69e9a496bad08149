"""The quadratic-program oracle against Clarabel and against programs solved by hand."""

import clarabel
import numpy as np
import pytest
from scipy import sparse

import rrcone as rr
from rrcone.certificate.dual_bound import linear_bound
from rrcone.problem.pose import pose
from rrcone.problem.problem import Criterion
from rrcone.solvers.qp import ActiveSetQP, WarmQP
from tests.methods.splitting import problems

KINDS = list(problems.mandates(30))
BOUNDED = [kind for kind in KINDS if kind not in ("unbounded", "orthant", "budget only")]


def region_of(assets, constraints):
    return pose(
        Criterion.MINIMAX_REGRET, rr.Utility(1), problems.market(assets), constraints
    ).region


def optimum_by_clarabel(region, quadratic, linear):
    rows, sides = region.inequalities
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    solution = clarabel.DefaultSolver(
        sparse.csc_matrix(np.triu(2 * quadratic)),
        -linear,
        sparse.vstack([sparse.csr_array(region.A), rows]).tocsc(),
        np.r_[region.b, sides],
        [clarabel.ZeroConeT(len(region.b)), clarabel.NonnegativeConeT(len(sides))],
        settings,
    ).solve()
    assert solution.status == clarabel.SolverStatus.Solved
    return -solution.obj_val


def assert_optimal(region, quadratic, linear, v):
    assert ((region.lower <= v) & (v <= region.upper)).all()
    assert region.A @ v == pytest.approx(region.b, abs=1e-9)
    assert (region.G @ v <= region.g + 1e-9).all()
    expected = optimum_by_clarabel(region, quadratic, linear)
    assert linear @ v - v @ quadratic @ v == pytest.approx(expected, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize(
    ("kind", "rank"), [(kind, 60) for kind in KINDS] + [(k, r) for k in BOUNDED for r in (0, 3)]
)
def test_a_run_of_programs(kind, rank):
    rng, region = np.random.default_rng(0), region_of(30, problems.mandates(30)[kind])
    root = rng.standard_normal((rank, 30)) / 8
    oracle, tracker = ActiveSetQP(region, root.T @ root), WarmQP(region, root.T @ root)
    quadratic = region.pad(root).T @ region.pad(root)
    for size in (1.0, 1e-3, 30.0, 1.0):
        linear = region.pad(size * rng.standard_normal(30)) - region.cost
        best = oracle.solve(linear)
        assert_optimal(region, quadratic, linear, best.point)
        assert_optimal(region, quadratic, linear, tracker.point(linear))
        # What the multipliers leave of the gradient must push against a bound.
        v, noise = best.point, 1e-8 * max(size, 1.0)
        reduced = linear - 2 * quadratic @ v - best.multipliers @ np.vstack([region.A, region.G])
        assert (reduced[v < region.upper] <= noise).all()
        assert (reduced[v > region.lower] >= -noise).all()
        assert (best.multipliers[len(region.b) :] >= -noise).all()


def test_projection_onto_the_simplex():
    best = ActiveSetQP(region_of(3, None), np.eye(3)).solve(2 * np.array([0.9, 0.5, -0.4]))
    assert best.point == pytest.approx([0.7, 0.3, 0.0], abs=1e-12)
    assert best.point[2] == 0
    assert best.multipliers == pytest.approx([0.4])


def test_a_start_outside_the_region_does_no_harm():
    region = region_of(50, rr.Constraints(upper=0.025))
    best = ActiveSetQP(region, np.zeros((0, 0)), np.full(50, -3.0)).solve(np.arange(50.0))
    assert best.point == pytest.approx(np.r_[np.zeros(10), np.full(40, 0.025)], abs=1e-12)


def test_a_riskless_gain_is_unbounded():
    oracle = ActiveSetQP(region_of(3, rr.Constraints(lower=None)), np.ones((3, 3)))
    with pytest.raises(rr.UnboundedError, match="Bound the weights"):
        oracle.solve(np.array([0.1, 0.2, 0.3]))


def test_an_empty_region_is_infeasible():
    region = region_of(20, None).cut(np.ones((1, 20)), np.array([0.5]))
    with pytest.raises(rr.InfeasibleError):
        ActiveSetQP(region, np.eye(20)).solve(np.zeros(20))
    with pytest.raises(rr.InfeasibleError):
        WarmQP(region, np.eye(20)).point(np.zeros(20))


@pytest.mark.parametrize("cost", [0.0, 0.3])
@pytest.mark.parametrize("reward", [0.0, 0.2])
def test_two_kinks_on_one_weight(cost, reward):
    # A reward on the auxiliaries is what rules out the change to purchases and sales.
    rng = np.random.default_rng(1)
    previous = rng.dirichlet(np.ones(40)) * 1.4 - 0.01
    limits = {"max_turnover": 1.0, "max_leverage": 1.4, "costs": cost}
    region = region_of(40, rr.Constraints(lower=-0.05, upper=0.2, previous=previous, **limits))
    root = region.pad(rng.standard_normal((60, 40)) / 8)
    oracle = ActiveSetQP(region, root.T @ root)
    for _ in range(5):
        linear = np.r_[rng.standard_normal(40), np.full(region.size - 40, reward)] - region.cost
        best = oracle.solve(linear)
        assert_optimal(region, root.T @ root, linear, best.point)
        slope = linear - 2 * root.T @ root @ best.point
        bound = linear_bound(region, slope, best.multipliers, best.point[:40])
        assert bound == pytest.approx(slope @ best.point, abs=1e-8)
