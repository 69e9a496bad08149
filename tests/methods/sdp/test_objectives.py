"""Every objective over an ellipsoid and a box, against brute force on three assets."""

import itertools

import numpy as np
import pytest

import rrcone as rr
from rrcone.methods.bounds.arrp import proof as arrp
from tests import brute
from tests.brute import COVARIANCE, OBJECTIVES

GRID = brute.simplex(3, 160)
MEAN = np.array([0.10, 0.085, 0.06])
FACTOR = np.array([[0.03, 0.0], [-0.01, 0.02], [0.012, -0.004]])
RADIUS = np.array([0.03, 0.015, 0.01])
ANGLES = np.linspace(0, 2 * np.pi, 120, endpoint=False)
SETS = {
    "ellipsoid": (
        rr.Ellipsoid(MEAN, FACTOR, COVARIANCE),
        MEAN + np.column_stack([np.cos(ANGLES), np.sin(ANGLES)]) @ FACTOR.T,
    ),
    "box": (
        rr.Box(MEAN - RADIUS, MEAN + RADIUS, COVARIANCE),
        MEAN + RADIUS * np.array(list(itertools.product([-1, 0, 1], repeat=3))),
    ),
}


def cases(kind):
    return [(mean, COVARIANCE) for mean in SETS[kind][1]]


def holds(result, exact, gap):
    """The grid misses the best portfolio and the best rival by about this step."""
    step = 0.04 * abs(exact) + 2e-5
    assert result.lower - step <= exact <= result.upper + step
    assert result.gap <= gap
    rr.verify(result)


def assert_only_the_proof_is_loose(result, objective, scaled=False):
    """The weights are the best: a tight bound on their regret meets the lower bound."""
    tight = rr.max_regret(result.weights, objective, SETS["ellipsoid"][0], scaled=scaled)
    assert result.value == pytest.approx(result.lower, rel=2e-4)
    assert tight.upper == pytest.approx(result.lower, rel=5e-3)


@pytest.mark.slow
@pytest.mark.parametrize("scaled", [False, True], ids=["plain", "scaled"])
@pytest.mark.parametrize(
    ("kind", "method"), [("ellipsoid", "auto"), ("box", "auto"), ("box", "arrp")]
)
@pytest.mark.parametrize("objective", OBJECTIVES, ids=brute.name)
def test_the_bracket_holds_the_brute_force_regret(objective, kind, method, scaled):
    within, options = SETS[kind][0], {"scaled": scaled, "method": method}
    gap = 1e-6 if (kind, method) == ("box", "auto") else 0.05
    least = brute.least_regret(objective, GRID, cases(kind), scaled=scaled)
    assert least > 1e-4
    holds(rr.minimax_regret(objective, within, **options), least, gap)
    own = brute.regrets(objective, [0.3, 0.4, 0.3], GRID, cases(kind), scaled=scaled)[0]
    holds(rr.max_regret([0.3, 0.4, 0.3], objective, within, **options), own, gap)


@pytest.mark.parametrize("kind", SETS)
@pytest.mark.parametrize("objective", OBJECTIVES[1:3], ids=brute.name)
def test_the_fortuitous_adversary(objective, kind):
    least = brute.regrets(objective, GRID, GRID, cases(kind), "fortuitous").min()
    holds(rr.minimax_regret(objective, SETS[kind][0], adversary="fortuitous"), least, 0.05)


@pytest.mark.parametrize("method", ["exchange", "random", "sobol"])
@pytest.mark.parametrize(
    ("objective", "cheap", "sampled"),
    [(OBJECTIVES[1], 0.035, 1e-6), (OBJECTIVES[2], 0.58, 0.015), (OBJECTIVES[3], 0.94, 0.05)],
    ids=map(brute.name, OBJECTIVES[1:]),
)
def test_the_cheaper_methods_give_both_bounds(objective, cheap, sampled, method):
    options = {"method": method} | ({} if method == "exchange" else {"samples": 32})
    result = rr.minimax_regret(objective, SETS["ellipsoid"][0], **options)
    least = brute.regrets(objective, GRID, GRID, cases("ellipsoid")).min()
    holds(result, least, cheap if method == "exchange" else sampled)
    assert result.stats.method == method
    if method == "exchange":
        assert_only_the_proof_is_loose(result, objective)


def test_sharpe_regret_where_some_means_make_every_portfolio_lose():
    factor = np.array([[0.12, 0.05], [0.1, -0.08], [0.07, 0.02]])
    means = MEAN + np.column_stack([np.cos(ANGLES), np.sin(ANGLES)]) @ factor.T
    least = brute.regrets(rr.Sharpe(), GRID, GRID, [(m, COVARIANCE) for m in means]).min()
    holds(rr.minimax_regret(rr.Sharpe(), rr.Ellipsoid(MEAN, factor, COVARIANCE)), least, 0.06)


def test_scaled_regret_above_one_is_found_inside_the_set():
    segment = rr.Ellipsoid([0.6, 0.6], [[0.9], [-0.9]], np.eye(2))
    result = rr.max_regret([1, 0], rr.Utility(1), segment, scaled=True)
    assert (result.lower, result.upper) == pytest.approx((6, 6), rel=1e-3)


def test_scaled_regret_needs_a_positive_best_utility():
    with pytest.raises(rr.InputError, match="positive"):
        rr.minimax_regret(rr.Utility(20), SETS["ellipsoid"][0], scaled=True)


def test_the_splitting_refuses_what_it_cannot_solve():
    with pytest.raises(rr.UnsupportedError, match="method='auto' or 'arrp'"):
        rr.minimax_regret(rr.Sharpe(), SETS["ellipsoid"][0], scaled=True, method="splitting")


@pytest.mark.parametrize(("largest", "route"), [(500, "SCS solved it"), (0, "a cheap one")])
def test_a_block_too_slow_for_clarabel_is_rerouted_with_a_note(monkeypatch, largest, route):
    monkeypatch.setattr(arrp, "_AFFORDABLE", {"clarabel": 0, "mosek": 0, "scs": largest})
    result = rr.minimax_regret(rr.Sharpe(0.01), SETS["ellipsoid"][0], scaled=True)
    least = brute.least_regret(rr.Sharpe(0.01), GRID, cases("ellipsoid"), scaled=True)
    holds(result, least, 0.006 if largest else 0.95)
    assert route in result.notes[0]
    if not largest:
        monkeypatch.undo()
        assert_only_the_proof_is_loose(result, rr.Sharpe(0.01), scaled=True)
