import itertools

import numpy as np
import pytest

import rrcone as rr
from rrcone.methods.engine.master import conic as master
from tests import brute
from tests.brute import COVARIANCE, COVARIANCES, MEANS, OBJECTIVES

GRID = brute.simplex(3, 300)
HELD = np.array([0.25, 0.35, 0.4])


@pytest.mark.parametrize("scaled", [False, True], ids=["plain", "scaled"])
@pytest.mark.parametrize("adversary", ["omniscient", "fortuitous"])
@pytest.mark.parametrize("covariances", [COVARIANCE, COVARIANCES], ids=["one", "each"])
@pytest.mark.parametrize("objective", OBJECTIVES, ids=brute.name)
def test_scenarios_agree_with_brute_force(objective, covariances, adversary, scaled):
    scenarios, options = (
        rr.Scenarios(MEANS, covariances),
        {"adversary": adversary, "scaled": scaled},
    )
    if isinstance(objective, rr.Sharpe) and covariances.ndim == 3:
        with pytest.raises(rr.UnsupportedError, match="one covariance"):
            rr.minimax_regret(objective, scenarios, **options)
        return
    cases = brute.vertices(MEANS, covariances)
    result = rr.minimax_regret(objective, scenarios, **options)
    grid = brute.regrets(objective, GRID, GRID, cases, **options)
    # A grid step changes a regret by at most about this much.
    step = 0.01 * np.ptp(grid[np.isfinite(grid)]) + 0.01 * result.value
    assert result.value == pytest.approx(grid.min(), abs=step)
    assert result.gap < 1e-6
    audit = rr.max_regret(HELD, objective, scenarios, **options)
    assert audit.upper == pytest.approx(
        brute.regrets(objective, HELD, GRID, cases, **options)[0], abs=step
    )
    assert audit.gap < 1e-6
    rr.verify(result)
    rr.verify(audit)


@pytest.mark.parametrize("scaled", [False, True], ids=["plain", "scaled"])
@pytest.mark.parametrize("objective", OBJECTIVES[:3], ids=brute.name)
def test_joint_polytope_agrees_with_brute_force(objective, scaled):
    result = rr.minimax_regret(objective, rr.Polytope(MEANS, COVARIANCES), scaled=scaled)
    cases = brute.mixtures(MEANS, COVARIANCES, 12)
    assert result.value == pytest.approx(
        brute.regrets(objective, GRID, GRID, cases, scaled=scaled).min(), rel=0.03
    )
    assert result.gap < 1e-5
    rr.verify(result)


def test_the_worst_case_of_a_joint_polytope_lies_inside_an_edge():
    data = [[6, 6], [4, 1]], [np.diag([1, 1]), np.diag([9, 1])]
    assert rr.minimax_regret(rr.MinVariance(3), rr.Scenarios(*data)).upper == pytest.approx(1 / 18)
    result = rr.minimax_regret(rr.MinVariance(3), rr.Polytope(*data))
    assert (result.lower, result.upper) == pytest.approx((2.090089, 2.090089), abs=3e-6)
    assert result.weights == pytest.approx([2 / 3, 1 / 3])
    assert (6 - result.worst_case.mean[0]) / 2 == pytest.approx(0.6971, abs=2e-3)


def test_a_slack_sharpe_model_is_reported_truthfully():
    result = rr.minimax_regret(rr.Sharpe(), rr.Scenarios([[4, -3], [-3, 1]], np.eye(2)))
    assert result.lower == pytest.approx(16 / 7)
    assert (result.value, result.upper) == pytest.approx((2.729486, 2.729486), abs=1e-5)
    assert result.weights == pytest.approx([0.5578, 0.4422], abs=1e-4)
    assert result.status == "bounded"


def test_the_sharpe_rival_holds_cash_where_everything_loses():
    result = rr.max_regret([1, 0], rr.Sharpe(), rr.Scenarios([[1, 1], [-2, -1]], np.eye(2)))
    assert (result.lower, result.upper) == pytest.approx((2, 2))
    assert (result.worst_case.scenario, result.worst_case.rival.tolist()) == (1, [0, 0])


def test_scaled_regret_above_one_is_exact_on_scenarios_and_refused_on_a_polytope():
    data = [[1.5, -0.3], [-0.3, 1.5]], np.eye(2)
    result = rr.max_regret([1, 0], rr.Utility(1), rr.Scenarios(*data), scaled=True)
    assert (result.lower, result.upper) == pytest.approx((1 + 1.3 / 0.505,) * 2)
    with pytest.raises(rr.UnsupportedError, match="need not be a vertex"):
        rr.max_regret([1, 0], rr.Utility(1), rr.Polytope(*data), scaled=True)


def test_scaled_regret_needs_a_positive_best_value_everywhere():
    with pytest.raises(rr.InputError, match=r"-0\.5 in scenario 1"):
        rr.minimax_regret(rr.Utility(1), rr.Scenarios([[2, 2], [0, 0]], np.eye(2)), scaled=True)
    # Each vertex has a best utility of 1, but their midpoint's is -1/2.
    data = [[2, -2], [-2, 2]], np.eye(2)
    assert rr.minimax_regret(
        rr.Utility(1), rr.Scenarios(*data), scaled=True
    ).lower == pytest.approx(1.5)
    with pytest.raises(rr.InputError, match="positive on the whole set"):
        rr.minimax_regret(rr.Utility(1), rr.Polytope(*data), scaled=True)


def test_example_20_1_of_cornuejols_and_tutuncu():
    covariance = [[0.1764, 0.09702, 0], [0.09702, 0.1089, 0], [0, 0, 0]]
    means = [[6, 4, 0], [5, 5, 0], [4, 6, 0]]
    mandate = rr.Constraints(benchmark=[0.5, 0.5, 0], max_tracking_error=0.10)
    best = [rr.nominal(rr.MaxReturn(), mean, covariance, mandate).value for mean in means]
    assert best == pytest.approx([5.662, 5.0, 5.662], abs=5e-4)
    result = rr.minimax_regret(rr.MaxReturn(), rr.Scenarios(means, covariance), mandate)
    assert (result.lower, result.upper) == pytest.approx((0.662, 0.662), abs=5e-4)
    assert result.weights == pytest.approx([0.5, 0.5, 0], abs=1e-6)


def test_the_portfolio_is_the_classical_one_for_the_prior_s_mean():
    result = rr.minimax_regret(rr.Utility(2), rr.Scenarios(MEANS, COVARIANCES))
    prior = result.prior
    mean, covariance = (
        prior.probabilities @ prior.means,
        np.tensordot(prior.probabilities, prior.covariances, 1),
    )
    assert rr.nominal(rr.Utility(2), mean, covariance).weights == pytest.approx(
        result.weights, abs=1e-4
    )


def test_many_scenarios_join_the_master_lazily():
    means = np.random.default_rng(0).normal(0.08, 0.04, (600, 3))
    result = rr.minimax_regret(rr.Utility(2), rr.Scenarios(means, COVARIANCE))
    grid = brute.simplex(3, 100)
    expected = brute.regrets(rr.Utility(2), grid, grid, [(m, COVARIANCE) for m in means]).min()
    assert result.value == pytest.approx(expected, rel=0.01)
    assert result.gap < 1e-7
    assert result.stats.block_sizes["regret"] < 200


CENTER, WIDTH = MEANS.mean(axis=0), np.array([0.004, 0.003, 0.0])
CIRCLE = [np.array([np.cos(a), np.sin(a), 0]) for a in np.linspace(0, 2 * np.pi, 120)]
CORNERS = [np.array([a, b, 0]) for a in (-1, 1) for b in (-1, 1)]
RIVALS = np.array([[0.6, 0.1, 0.3], [0.1, 0.5, 0.4], [0.2, 0.1, 0.7]])


@pytest.mark.parametrize(
    ("uncertainty", "means"),
    [
        (rr.Polytope(MEANS, COVARIANCE), MEANS),
        (rr.Ellipsoid(CENTER, np.diag(WIDTH), COVARIANCE), [CENTER + WIDTH * u for u in CIRCLE]),
        (rr.Box(CENTER - WIDTH, CENTER + WIDTH, COVARIANCE), [CENTER + WIDTH * u for u in CORNERS]),
    ],
    ids=["polytope", "ellipsoid", "box"],
)
@pytest.mark.parametrize("objective", OBJECTIVES, ids=brute.name)
def test_given_rivals_agree_with_brute_force(objective, uncertainty, means):
    cases = [(mean, COVARIANCE) for mean in means]
    best = brute.scores(objective, *brute.moments(RIVALS, cases))[0].max(axis=1, keepdims=True)

    def regret(portfolios):
        own, allowed = brute.scores(objective, *brute.moments(portfolios, cases))
        return np.where(allowed.all(axis=0), (best - own).max(axis=0), np.inf)

    result = rr.minimax_regret(objective, uncertainty, rivals=RIVALS)
    assert result.upper == pytest.approx(regret(result.weights)[0], abs=1e-5)
    assert result.lower == pytest.approx(regret(GRID).min(), abs=2e-3 * np.abs(best).max())
    assert result.gap < 1e-5
    rr.verify(result)


def test_regret_against_a_poor_rival_is_negative():
    ellipsoid = rr.Ellipsoid([0.1, 0.0], 0.01 * np.eye(2), np.eye(2))
    result = rr.minimax_regret(rr.MaxReturn(), ellipsoid, rivals=[0, 1])
    assert (result.lower, result.upper) == pytest.approx((0.01 * 2**0.5 - 0.1,) * 2)


def test_a_stopped_iterate_is_not_taken_for_a_portfolio(monkeypatch):
    """Projecting one onto a turnover limit failed at 300 assets, and lost the answer."""
    outcomes, read = [], master.read_portfolio

    def spy(limits, solution, run):
        outcomes.append(solution.outcome.name)
        return read(limits, solution, run)

    monkeypatch.setattr(master, "read_portfolio", spy)
    for last in range(30):
        calls = itertools.count()
        stop = lambda _: next(calls) >= last  # noqa: B023, E731
        rr.verify(rr.minimax_regret(rr.Utility(2), rr.Scenarios(MEANS, COVARIANCE), progress=stop))
    assert set(outcomes) == {"SOLVED"}
