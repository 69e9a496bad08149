"""Inputs that break portfolio optimisers, put to every criterion, objective and set."""

import numpy as np
import pandas as pd
import pytest

import rrcone as rr
from tests import brute
from tests.brute import COVARIANCE

MEAN = np.array([0.10, 0.08, 0.07])


def spread(mean):
    return 0.1 * abs(mean)


def factor_set(mean, covariance):
    return rr.FactorSet(
        lower=mean - spread(mean),
        upper=mean,
        loadings=np.eye(len(mean)),
        factor_covariance=covariance,
        residual_variances=0 * mean,
        loading_radii=0.1 * (np.diag(covariance) > 0),
        loading_metric=np.eye(len(mean)),
    )


def rows(mean):
    deviation = spread(mean) * (-1) ** np.arange(len(mean))
    return [mean + deviation, mean - deviation]


SETS = {
    "scenarios": lambda m, q: rr.Scenarios(rows(m), q),
    "polytope": lambda m, q: rr.Polytope(rows(m), q),
    "ellipsoid": lambda m, q: rr.Ellipsoid(m, np.diag(spread(m)), q),
    "box": lambda m, q: rr.Box(m - spread(m), m + spread(m), q),
    "factors": factor_set,
}
MODELS = [
    ("nominal", None),
    *(("worst_case", s) for s in SETS),
    *(("minimax_regret", s) for s in SETS if s != "factors"),
]


@pytest.fixture(params=MODELS, ids=lambda model: "-".join(filter(None, model)))
def solve(request):
    criterion, kind = request.param

    def run(objective, mean, covariance, constraints=None, *, rough=False):
        mean = mean if isinstance(mean, pd.Series) else np.asarray(mean, dtype=float)
        data = (mean, covariance) if kind is None else (SETS[kind](mean, covariance),)
        # Only this model searches, and the last of its gap takes most of its time.
        early = rough and request.param == ("minimax_regret", "ellipsoid")
        options = {"tolerance": 0.02} if early else {}
        result = getattr(rr, criterion)(objective, *data, constraints, **options)
        rr.verify(result)
        assert result.lower <= result.value <= result.upper < np.inf
        return result

    run.criterion, run.kind = criterion, kind
    return run


def objectives(unit=1.0):
    return [
        rr.Utility(2),
        rr.MinVariance(0.07 * unit),
        rr.MaxReturn(0.04 * unit),
        rr.Sharpe(0.01 * unit),
    ]


each_objective = pytest.mark.parametrize("objective", objectives(), ids=brute.name)


def test_an_indefinite_covariance_is_refused_and_repaired_only_on_request(solve):
    indefinite = np.array([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]])
    with pytest.raises(rr.InputError, match=r"least eigenvalue is -0\.8"):
        solve(rr.Utility(1), MEAN, indefinite)
    assert solve(rr.Utility(1), MEAN, rr.repair_covariance(indefinite)).status == "optimal"
    assert solve(rr.Utility(1), MEAN, np.ones((3, 3)) - 1e-10 * np.eye(3)).gap < 0.01


@pytest.mark.slow
@each_objective
@pytest.mark.parametrize("kind", ["cash", "twins", "few observations"])
def test_singular_covariances_are_solved(solve, objective, kind):
    pick = [0, 1, 2, 2]
    mean, covariance = MEAN[pick], COVARIANCE[np.ix_(pick, pick)]
    if kind == "cash":
        mean, covariance = np.r_[MEAN, 0.0], np.pad(COVARIANCE, (0, 1))
    if kind == "few observations":
        covariance = np.cov(
            [[0.3, -0.2, 0.0], [0.2, -0.1, 0.1], [0.1, -0.1, 0.1], [0.2, 0.0, -0.1]]
        )
    result = solve(objective, mean, covariance, rough=True)
    assert result.weights.min() >= 0
    assert result.weights.sum() == pytest.approx(1, abs=1e-10)


def test_a_riskless_excess_return_makes_sharpe_unbounded(solve):
    with pytest.raises(rr.UnboundedError, match="no risk"):
        solve(rr.Sharpe(0.01), np.r_[MEAN, 0.03], np.pad(COVARIANCE, (0, 1)))


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_numbers_that_are_not_finite_name_their_assets(solve, bad):
    with pytest.raises(rr.InputError, match="infinite for b\\."), np.errstate(invalid="ignore"):
        solve(rr.Utility(1), pd.Series({"a": 0.1, "b": bad, "c": 0.1}), COVARIANCE)
    with pytest.raises(rr.InputError, match="infinite for asset 2\\."):
        solve(rr.Utility(1), MEAN, np.diag([1, 1, bad]))


def test_labels_are_aligned_and_must_match(solve):
    if solve.kind == "factors":
        pytest.skip("a FactorSet has no covariance between assets to align")
    mean, frame = pd.Series(MEAN, list("abc")), pd.DataFrame(COVARIANCE, list("abc"), list("abc"))
    shuffled = solve(rr.Utility(2), mean, frame.loc[list("cab"), list("bca")])
    assert shuffled.assets == ("a", "b", "c")
    assert shuffled.weights == pytest.approx(solve(rr.Utility(2), MEAN, COVARIANCE).weights)
    with pytest.raises(rr.InputError, match="lacks c"):
        solve(rr.Utility(2), mean, frame.iloc[:2, :2])
    with pytest.raises(rr.InputError, match="repeats a"):
        solve(rr.Utility(2), mean.set_axis(list("aba")), frame)


@pytest.mark.parametrize(("bound", "total"), [({"lower": 0.15}, "1.5"), ({"upper": 0.05}, "0.5")])
def test_bounds_that_miss_the_budget_show_the_sum(solve, bound, total):
    with pytest.raises(rr.InfeasibleError, match=f"sum to {total}.*budget of 1"):
        solve(rr.Utility(1), np.full(10, 0.1), np.eye(10), rr.Constraints(**bound))


@each_objective
def test_one_feasible_portfolio_and_one_asset_have_no_regret(solve, objective):
    for result, size in (
        (solve(objective, MEAN, COVARIANCE, rr.Constraints(upper=1 / 3)), 3),
        (solve(objective, [0.1], [[0.02]]), 1),
    ):
        assert result.weights == pytest.approx(np.full(size, 1 / size), abs=1e-15)
        assert result.status == "optimal"
        if solve.criterion == "minimax_regret":
            assert (result.upper, result.gap) == pytest.approx((0, 0), abs=1e-8)


@each_objective
@pytest.mark.parametrize(
    "certain",
    [
        rr.Ellipsoid(MEAN, np.zeros((3, 2)), COVARIANCE),
        rr.Box(MEAN, MEAN, COVARIANCE),
        rr.Scenarios(MEAN, COVARIANCE),
        rr.Polytope([MEAN] * 3, [COVARIANCE] * 3),
    ],
    ids=brute.name,
)
def test_a_set_of_one_point_gives_the_classical_portfolio(objective, certain):
    repeated = rr.Constraints(
        equalities=([[2, 2, 2]] * 2, [2, 2]), inequalities=([[1, 1, 0]] * 2, [0.9] * 2)
    )
    classical = rr.nominal(objective, MEAN, COVARIANCE, rr.Constraints(lower=[0, 0, 0.1]))
    for criterion in (rr.worst_case, rr.minimax_regret):
        result = criterion(objective, certain, repeated)
        assert result.weights == pytest.approx(classical.weights, abs=2e-4)
        assert result.status == "optimal"


@pytest.mark.slow
@pytest.mark.parametrize("which", range(4), ids=[brute.name(o) for o in objectives()])
def test_units_do_not_matter(solve, which):
    def weights(unit):
        mandate = rr.Constraints(previous=[0.2, 0.3, 0.5], costs=0.001 * unit)
        problem = objectives(unit)[which], unit * MEAN, unit * COVARIANCE, mandate
        return solve(*problem, rough=True).weights

    expected = weights(1.0)
    for unit in (1e-6, 1e4):
        assert weights(unit) == pytest.approx(expected, abs=1e-4)


def test_sharpe_when_every_mean_is_below_the_risk_free_rate(solve):
    if solve.criterion == "minimax_regret":
        assert not solve(rr.Sharpe(0.2), MEAN, COVARIANCE).worst_case.rival.any()
    else:
        with pytest.raises(
            rr.InfeasibleError, match=r"positive excess return.*(scenario|worst mean)"
        ):
            solve(rr.Sharpe(0.2), MEAN, COVARIANCE)


def test_an_unreachable_limit_gives_the_best_reachable_value(solve):
    best = 0.1 if solve.kind is None else 0.09
    with pytest.raises(rr.InfeasibleError, match=rf"best reachable is {best}\."):
        solve(rr.MinVariance(0.5), [0.1, 0.01], np.eye(2))
    with pytest.raises(rr.InfeasibleError, match=r"least reachable is 0\.[56]"):
        solve(rr.MaxReturn(0.1), [0.1, 0.01], np.eye(2))


@pytest.mark.parametrize(
    "objective",
    [rr.Utility(2), rr.MinVariance(0.005), rr.MaxReturn(0.01), rr.Sharpe()],
    ids=brute.name,
)
def test_a_budget_of_zero(solve, objective):
    neutral = rr.Constraints(budget=0, lower=-1, upper=1)
    result = solve(objective, [0.2, 0.08, 0.02], COVARIANCE, neutral, rough=True)
    assert result.weights.sum() == pytest.approx(0, abs=1e-10)
    assert result.weights[0] > 0.01


def test_a_riskless_gain_without_limit_is_unbounded(solve):
    with pytest.raises(rr.UnboundedError):
        solve(rr.Utility(2), [0.1, 0.05, 0.01], np.diag([0.1, 0, 0]), rr.Constraints(lower=None))


@each_objective
def test_bounds_hold_exactly_and_rows_to_1e_8(solve, objective):
    mandate = rr.Constraints(lower=0.15, upper=0.41, groups=[rr.Group([0, 1], upper=0.62)])
    weights = solve(objective, MEAN + 0.005, COVARIANCE, mandate, rough=True).weights
    assert 0.15 <= weights.min() <= weights.max() <= 0.41
    assert abs(weights.sum() - 1) <= 1e-8
    assert weights[:2].sum() <= 0.62 + 1e-8
