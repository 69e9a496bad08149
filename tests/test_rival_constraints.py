"""Regret against a rival with a mandate of its own, against the mirror and a grid."""

import numpy as np
import pytest

import rrcone as rr
from rrcone import mirror
from tests.brute import COVARIANCE, COVARIANCES, MEANS
from tests.fusion_task import optimiser_double

MEAN, HELD = np.mean(MEANS, axis=0), [0.2, 0.4, 0.4]
FREE = rr.Constraints()
TIGHT = rr.Constraints(upper=0.4, previous=HELD, costs=0.004, max_turnover=0.3)
PAIRS = {"house rule": (TIGHT, FREE), "tied rival": (FREE, TIGHT)}
SEGMENT = np.array([[0.05], [-0.04], [0.02]])
each_pair = pytest.mark.parametrize(("own", "theirs"), PAIRS.values(), ids=PAIRS)


def contains(result, value):
    checked = rr.verify(result)
    return checked.lower - 1e-6 <= value <= checked.upper + 1e-6


@each_pair
@pytest.mark.parametrize(
    ("objective", "within", "options"),
    [
        (rr.Utility(1), rr.Scenarios(MEANS, COVARIANCES), {}),
        (rr.Utility(1), rr.Scenarios(MEANS, COVARIANCE), {"scaled": True}),
        (rr.Utility(2, benchmark=HELD), rr.Box(MEAN - 0.03, MEAN + 0.03, COVARIANCE), {}),
        (rr.MinVariance(0.04), rr.Scenarios(MEANS, COVARIANCE), {}),
        (rr.MaxReturn(0.04), rr.Polytope(MEANS, COVARIANCE), {"adversary": "fortuitous"}),
        (rr.Sharpe(0.01), rr.Scenarios(MEANS, COVARIANCE), {}),
    ],
)
def test_exact_models_agree_with_the_mirror(objective, within, options, own, theirs, tmp_path):
    options = options | {"rival_constraints": theirs}
    result = rr.minimax_regret(objective, within, own, **options)
    expected = mirror.minimax_regret(objective, within, own, **options).value
    assert result.status == "optimal"
    result.save(tmp_path / "result.json")
    assert contains(rr.load(tmp_path / "result.json"), expected)
    assert contains(rr.max_regret(result.weights, objective, within, own, **options), expected)


@each_pair
@pytest.mark.parametrize("method", ["auto", "arrp", "splitting", "exchange", "separable", "sobol"])
def test_every_method_brackets_the_ends_of_a_segment(method, own, theirs):
    ball, ends = rr.Ellipsoid(MEAN, SEGMENT, COVARIANCE), MEAN + np.vstack([SEGMENT.T, -SEGMENT.T])
    options = {"rival_constraints": theirs}
    exact = mirror.minimax_regret(rr.Utility(1), rr.Scenarios(ends, COVARIANCE), own, **options)
    options |= {"method": method} | ({"samples": 8} if method == "sobol" else {})
    result = rr.minimax_regret(rr.Utility(1), ball, own, **options)
    assert contains(result, exact.value)
    # The separable method draws rivals from its own relaxation, which is loose for three assets.
    assert method == "separable" or result.lower == pytest.approx(exact.value, rel=2e-3)
    assert method in ("exchange", "separable") or result.gap < 0.05
    held = rr.max_regret(exact.weights, rr.Utility(1), ball, own, **options)
    assert contains(held, exact.value)


def test_the_edges_of_a_polytope():
    """A floor holds the portfolio at one point, and a grid finds its rivals."""
    data = [[6, 6], [4, 1]], [np.diag([1, 1]), np.diag([9, 1])]
    own, polytope = rr.Constraints(lower=[0.8, 0]), rr.Polytope(*data)
    result = rr.minimax_regret(rr.MinVariance(3), polytope, own, rival_constraints=FREE)
    t, y = np.linspace(0, 1, 801)[:, None], np.linspace(0, 1, 20001)
    variances = (1 + 8 * t) * y**2 + (1 - y) ** 2
    allowed = (6 - 2 * t) * y + (6 - 5 * t) * (1 - y) >= 3
    regrets = (1 + 8 * t[:, 0]) * 0.64 + 0.04 - np.where(allowed, variances, np.inf).min(axis=1)
    assert result.weights == pytest.approx([0.8, 0.2], abs=1e-6)
    assert rr.verify(result).upper == pytest.approx(regrets.max(), rel=1e-3)


def test_a_house_rule_costs_regret_only_against_a_fixed_rival():
    within = rr.Scenarios(MEANS, COVARIANCE)
    free, shared = (rr.minimax_regret(rr.Utility(1), within, c).upper for c in (FREE, TIGHT))
    assert (
        shared
        < free
        < rr.minimax_regret(rr.Utility(1), within, TIGHT, rival_constraints=FREE).lower
    )


@each_pair
@pytest.mark.parametrize(
    "within", [rr.Scenarios(MEANS, COVARIANCE), rr.Ellipsoid(MEAN, SEGMENT, COVARIANCE)]
)
def test_the_export_and_the_crosscheck_take_it(within, own, theirs):
    pytest.importorskip("mosek")
    problem, options = (rr.Utility(1), within, own), {"rival_constraints": theirs}
    with optimiser_double(), rr.fusion.build(*problem, **options) as model:
        model.solve()
        gamma = model.getVariable("gamma").level()[0]
    assert gamma == pytest.approx(mirror.minimax_regret(*problem, **options).value, rel=1e-2)
    check = rr.crosscheck(*problem, **options)
    assert check.agree and check.routes[-1].name == "mirror"


def test_it_is_refused_beside_given_rivals_or_if_it_is_empty():
    within = rr.Scenarios(MEANS, COVARIANCE)
    with pytest.raises(rr.InputError, match="not with rivals"):
        rr.minimax_regret(rr.Utility(1), within, rivals=[HELD], rival_constraints=FREE)
    empty = rr.Constraints(groups=[rr.Group([0], lower=0.6), rr.Group([1], lower=0.6)])
    with pytest.raises(rr.InfeasibleError, match="rival_constraints"):
        rr.minimax_regret(rr.Utility(1), within, rival_constraints=empty)
