import numpy as np
import pytest

import rrcone as rr
from bench.instances import read_port
from tests import brute
from tests.properties.problems import Recipe

MEAN = np.array([0.1073, 0.0737, 0.0627])
COVARIANCE = np.array(
    [[0.02778, 0.00387, 0.00021], [0.00387, 0.01112, -0.00020], [0.00021, -0.00020, 0.00115]]
)
SHORTS = rr.Constraints(lower=None)


@pytest.mark.parametrize("solver", ["auto", "scs"])
@pytest.mark.parametrize(
    ("target", "variance", "weights"),
    [
        (0.065, 0.0010, [0.03, 0.10, 0.87]),
        (0.075, 0.0026, [0.24, 0.14, 0.62]),
        (0.090, 0.0102, [0.56, 0.20, 0.24]),
        (0.105, 0.0246, [0.93, 0.07, 0.00]),
    ],
)
def test_table_8_1_of_cornuejols_and_tutuncu(target, variance, weights, solver):
    result = rr.nominal(rr.MinVariance(target), MEAN, COVARIANCE, solver=solver)
    assert result.value == pytest.approx(variance, abs=1e-4)
    assert result.weights == pytest.approx(weights, abs=0.01)
    assert result.gap < 1e-9


@pytest.mark.parametrize("number", [1, 2, 3, 4, 5])
def test_or_library_frontiers(shared, number):
    mean, covariance = read_port(shared / f"data/orlib/port{number}.txt")
    published = np.loadtxt(shared / f"data/orlib/portef{number}.txt")
    published = published[[*range(0, 2000, 50), -1]]
    results = rr.frontier(mean, covariance, targets=published[:, 0])
    assert [r.value for r in results] == pytest.approx(published[:, 1], rel=1e-4)
    ends = rr.frontier(mean, covariance, points=2)
    assert [r.value for r in ends] == pytest.approx(published[[-1, 0], 1], rel=1e-4)
    target, variance = published[20]
    assert rr.nominal(rr.MinVariance(target), mean, covariance).value == pytest.approx(
        variance, rel=1e-4
    )
    assert rr.nominal(rr.MaxReturn(variance), mean, covariance).value == pytest.approx(
        target, rel=1e-4
    )


def test_utility_with_shorts_is_the_closed_form():
    inverse, ones = np.linalg.inv(COVARIANCE), np.ones(3)
    price = (ones @ inverse @ MEAN - 2 * 3.0) / (ones @ inverse @ ones)
    result = rr.nominal(rr.Utility(3.0), MEAN, COVARIANCE, SHORTS)
    assert result.weights == pytest.approx(inverse @ (MEAN - price) / 6.0, abs=1e-10)


def test_sharpe_with_shorts_is_the_tangency_portfolio():
    direction = np.linalg.solve(COVARIANCE, MEAN - 0.03)
    result = rr.nominal(rr.Sharpe(0.03), MEAN, COVARIANCE, SHORTS)
    assert result.weights == pytest.approx(direction / direction.sum(), abs=1e-10)
    assert result.upper == pytest.approx(np.sqrt(direction @ (MEAN - 0.03)), rel=1e-10)


def test_sharpe_says_when_its_supremum_is_not_attained():
    with pytest.raises(rr.UnboundedError, match="attains"):
        rr.nominal(rr.Sharpe(0.07), MEAN, COVARIANCE, SHORTS)


@pytest.mark.parametrize("objective", brute.OBJECTIVES, ids=brute.name)
def test_agrees_with_brute_force(objective):
    cases = [(brute.MEANS[0], brute.COVARIANCE)]
    result = rr.nominal(objective, *cases[0])
    score = brute.worst(objective, result.weights, cases)[0]
    best = brute.worst(objective, brute.simplex(3, 400), cases).max()
    assert best - 1e-9 <= score <= best + 2e-3 * abs(best)
    assert abs(result.value) == pytest.approx(abs(score))


def test_frontier_is_the_same_on_a_named_solver_and_ends_sensibly_with_shorts():
    quick = rr.frontier(MEAN, COVARIANCE, points=5)
    named = rr.frontier(MEAN, COVARIANCE, points=5, solver="clarabel")
    assert [r.value for r in named] == pytest.approx([r.value for r in quick])
    assert {r.stats.solver for r in named} == {"clarabel"}
    open_ended = rr.frontier(MEAN, COVARIANCE, SHORTS, points=3)
    assert open_ended[-1].weights @ MEAN == pytest.approx(MEAN.max())
    assert "no limit" in open_ended[-1].notes[0]


def test_a_tracking_limit_gives_sharpe_a_bound_where_there_is_no_budget():
    recipe = Recipe(
        seed=0,
        goal="sharpe",
        shape="scenarios",
        size=4,
        count=1,
        radius=2.0,
        limited=False,
        features=("caps", "no budget", "tracking"),
    )
    objective, within, mandate = recipe.problem()
    assert rr.nominal(objective, within.means[0], within.covariances, mandate).gap < 1e-5
    recipe = Recipe(2, "sharpe", "scenarios", 2, 2, features=("no budget", "shorts", "tracking"))
    assert rr.minimax_regret(*recipe.problem()).upper < 1e-8  # the mirror's regret is 0
