"""The fast path's brackets against values that are found without it."""

import numpy as np
import pytest
from scipy import linalg

import rrcone as rr
from bench.instances import read_cases
from tests.methods.splitting import problems
from tests.properties.problems import Recipe

UTILITY = rr.Utility(2.0)
KINDS = list(problems.mandates(6))
SLACK = 1e-7

pytestmark = pytest.mark.filterwarnings("error")


def solved(*arguments, held=None, **options):
    options = {"method": "splitting", **options}
    if held is None:
        result = rr.minimax_regret(*arguments, **options)
    else:
        result = rr.max_regret(held, *arguments, **options)
    rr.verify(result)
    return result


@pytest.mark.parametrize("kind", KINDS)
def test_a_segment_has_the_regret_of_its_two_ends(kind):
    segment, mandate = problems.market(6, 1, seed=1), problems.mandates(6)[kind]
    ends = rr.Scenarios(segment.center + np.outer([1, -1], segment.factor), segment.covariance)
    exact, result = rr.minimax_regret(UTILITY, ends, mandate), solved(UTILITY, segment, mandate)
    assert result.lower <= exact.upper + SLACK
    assert result.lower == pytest.approx(exact.value, rel=1e-3)
    regret = rr.max_regret(result.weights, UTILITY, ends, mandate).value
    assert result.value == pytest.approx(regret, rel=1e-5)
    assert regret - SLACK <= result.upper <= 1.05 * regret


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("held", [None, np.array([0.5, 0.3, 0.2, 0.0, 0.1, -0.1])])
def test_an_ellipse_lies_between_its_polygons(kind, held):
    ellipse, mandate = problems.market(6, 2, seed=2), problems.mandates(6)[kind]
    result = solved(UTILITY, ellipse, mandate, held=held)
    inner, outer = problems.polygon(ellipse, 60), problems.polygon(ellipse, 60, outer=True)
    least = rr.max_regret(result.weights, UTILITY, inner, mandate).lower
    most = rr.max_regret(result.weights, UTILITY, outer, mandate).upper
    assert 0.999 * least <= result.value <= most + SLACK
    assert least - SLACK <= result.upper <= 1.05 * most
    if held is None:
        assert result.lower <= rr.minimax_regret(UTILITY, outer, mandate).upper + SLACK
        assert result.lower >= 0.998 * rr.minimax_regret(UTILITY, inner, mandate).lower


def test_without_inequalities_the_closed_form_is_exact():
    ellipsoid = problems.market(7, 4)
    moves = linalg.null_space(np.ones((1, 7)))
    inverse = moves @ np.linalg.solve(moves.T @ ellipsoid.covariance @ moves, moves.T)
    expected = np.linalg.eigvalsh(ellipsoid.factor.T @ inverse @ ellipsoid.factor)[-1] / 8
    even = np.full(7, 1 / 7)
    classical = even + inverse @ (ellipsoid.center / 4 - ellipsoid.covariance @ even)
    result = solved(UTILITY, ellipsoid, rr.Constraints(lower=None))
    assert [result.lower, result.upper] == pytest.approx([expected] * 2, rel=1e-9)
    assert result.weights == pytest.approx(classical, abs=1e-9)
    assert result.stats.iterations == 0


def test_a_riskless_move_with_an_uncertain_return_has_regret():
    result = solved(UTILITY, rr.Ellipsoid([0.1, 0.1], 0.1 * np.eye(2), np.ones((2, 2))))
    assert [result.lower, result.upper] == pytest.approx([0.1 / np.sqrt(2)] * 2, rel=1e-3)


def test_alike_assets_share_the_budget():
    # The worst rival holds 4 of the 12 assets, and lies 1/4 − 1/12 away in squared length.
    sphere = rr.Ellipsoid(np.full(12, 0.05), 0.5 * np.eye(12), 0.04 * np.eye(12))
    result = solved(UTILITY, sphere, rr.Constraints(upper=0.25))
    expected = 0.5 * np.sqrt(1 / 6) - 2 * 0.04 / 6
    assert result.lower - SLACK <= expected <= result.upper + SLACK
    assert result.status == "optimal"


@pytest.mark.parametrize("seed", range(4))
def test_with_no_risk_term_the_worst_rival_is_a_vertex(seed):
    ellipsoid, vertices = problems.market(12, seed=seed, radius=0.2), problems.equal_holdings(12, 4)
    result = solved(rr.MaxReturn(), ellipsoid, rr.Constraints(upper=0.25))
    exact = rr.minimax_regret(
        rr.MaxReturn(), ellipsoid, rr.Constraints(upper=0.25), rivals=vertices
    )
    regret = problems.regret_against(vertices, result.weights, ellipsoid, 0.0)
    assert 0.999 * exact.lower <= result.lower <= exact.upper + SLACK
    assert result.value == pytest.approx(regret, rel=1e-6)
    assert regret - SLACK <= result.upper <= 1.03 * exact.upper


@pytest.mark.slow
@pytest.mark.parametrize("seed", [*range(5), *range(14, 31), 38, 54, 72, 342, 1130])
def test_hard_problems_agree_with_the_cone_program(seed):
    arguments, held = problems.hard(seed)
    try:
        cone = solved(*arguments, held=held, method="arrp", solver="clarabel")
    except (rr.UnboundedError, rr.InfeasibleError) as error:
        with pytest.raises(type(error)):
            solved(*arguments, held=held)
        return
    result = solved(*arguments, held=held, tolerance=0.01)
    noise = 1e-7 * np.abs(arguments[1].center).max()
    assert result.lower <= cone.upper + noise
    assert cone.lower <= result.upper + noise
    assert result.upper <= cone.upper + 0.02 * abs(cone.upper) + noise


def test_a_reduced_cost_that_cannot_fall():
    # Round-off makes one slack's fall slightly negative here, which must not be divided by.
    recipe = Recipe(124283, size=4, count=3, deficiency=2, flat=True, features=("turnover",))
    objective, ellipsoid, mandate = arguments = recipe.problem()
    held = rr.nominal(objective, ellipsoid.center, ellipsoid.covariance, mandate).weights
    cone = solved(*arguments, held=held, method="arrp")
    assert solved(*arguments, held=held).upper == pytest.approx(cone.upper, rel=0.02)


def test_a_tight_tolerance_is_met_where_arrp_is_exact():
    row = np.arange(6.0)[None]
    mandate = rr.Constraints(lower=None, inequalities=(row, [2.0]))
    result = solved(UTILITY, problems.market(6, 3, seed=4), mandate, tolerance=1e-6)
    assert result.gap <= 1e-6


@pytest.mark.parametrize("index", range(6))
def test_the_small_reference_cases(shared, index):
    case = read_cases(shared / "cases" / "ellipsoid.json")[index]
    result = solved(*case.problem(shared / "data"))
    assert 0.998 * case.lower <= result.lower <= case.upper
    assert case.lower <= result.upper <= 1.003 * case.upper
    assert result.gap <= 0.02


def test_the_exchange_alone_gives_the_same_lower_bound():
    arguments = UTILITY, problems.market(12, radius=0.1), rr.Constraints(upper=0.2)
    full, alone = solved(*arguments), solved(*arguments, method="exchange")
    assert alone.stats.iterations == 0
    assert alone.lower == pytest.approx(full.lower, rel=2e-3)
    assert full.lower <= alone.value * (1 + 1e-9) <= 1.002 * alone.lower
    assert alone.upper < np.inf


def test_a_vertex_that_is_best_over_the_whole_ellipsoid_has_no_regret():
    ellipsoid = rr.Ellipsoid([0.3, 0.1, 0.05, 0.1], 0.02 * np.eye(4), 0.01 * np.eye(4))
    result = solved(UTILITY, ellipsoid)
    assert result.weights == pytest.approx([1, 0, 0, 0], abs=1e-12)
    assert result.upper <= 1e-9
    assert result.stats.iterations == 0
