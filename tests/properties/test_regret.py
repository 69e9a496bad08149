"""What regret is, whatever the objective and the set."""

import numpy as np
import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st

import rrcone as rr
from tests.properties.checks import (
    REGRETS,
    assert_overlap,
    assert_tight,
    assume_regret_exists,
    magnitude,
    noise,
    solved,
)
from tests.properties.problems import FINITE, SETS, Recipe, recipes


@given(recipes(), REGRETS)
def test_regret_is_nonnegative(recipe, options):
    assume_regret_exists(recipe)
    result = solved(rr.max_regret, recipe.anchor(), *recipe.problem(), **options)
    assert result.lower >= -noise(recipe, result, options["scaled"])


@given(recipes(shapes=("polytope", "joint polytope")), REGRETS)
@example(  # a regret of 4e-7, on which Clarabel stalls at 1e-8 with its default settings
    Recipe(11086, "utility", "polytope", 4, 4, deficiency=1, flat=True, radius=1e-3, unit=1e4),
    {"adversary": "omniscient", "scaled": True},
)
def test_interior_points_add_nothing_to_a_polytope(recipe, options):
    assume_regret_exists(recipe)
    objective, polytope, constraints = recipe.problem()
    shares = recipe.random("interior").dirichlet(np.ones(recipe.count), 3)
    shares = np.vstack([np.eye(recipe.count), shares])
    Q = polytope.covariances
    points = rr.Scenarios(shares @ polytope.means, Q if Q.ndim == 2 else np.tensordot(shares, Q, 1))
    whole = solved(rr.minimax_regret, objective, polytope, constraints, **options)
    sampled = solved(rr.minimax_regret, objective, points, constraints, **options)
    slack = noise(recipe, whole, options["scaled"])
    assert sampled.lower <= whole.upper + slack
    limited = recipe.limited and recipe.goal in ("min variance", "max return")
    if not (limited and Q.ndim == 3 and options["adversary"] == "omniscient"):
        assert_overlap(whole, sampled, slack)
        if recipe.goal != "sharpe":
            assert_tight(whole, slack)
            assert_tight(sampled, slack)


@pytest.mark.slow
@given(recipes(), st.floats(0.0, 1.0), st.booleans())
def test_a_larger_set_never_has_less_regret(recipe, share, scaled):
    assume_regret_exists(recipe)
    objective, larger, constraints = recipe.problem()
    if recipe.shape in FINITE:
        # A subset would also free the rival from some of the tracking error's covariances.
        assume(not ("tracking" in recipe.features and recipe.shape.startswith("joint")))
        smaller = recipe.but(count=max(1, round(share * recipe.count))).uncertainty()
        smaller = type(larger)(larger.means[: len(smaller.means)], smaller.covariances)
    else:
        smaller = recipe.but(radius=share * recipe.radius).uncertainty()
    large = solved(rr.minimax_regret, objective, larger, constraints, scaled=scaled)
    small = solved(rr.minimax_regret, objective, smaller, constraints, scaled=scaled)
    assert small.lower <= large.upper + noise(recipe, large, scaled)


@given(recipes(), REGRETS)
def test_the_classical_and_robust_portfolios_have_no_less_regret(recipe, options):
    assume_regret_exists(recipe)
    problem = objective, _, constraints = recipe.problem()
    least = solved(rr.minimax_regret, *problem, **options)
    others = [solved(rr.worst_case, *problem)]
    # The classical portfolio is a candidate only if it must meet the same limits.
    uncertain_tracking = "tracking" in recipe.features and recipe.shape.startswith("joint")
    if not uncertain_tracking and (recipe.goal in ("utility", "sharpe") or not recipe.limited):
        mean, covariance = recipe.centre(), recipe.covariance()
        others.append(solved(rr.nominal, objective, mean, covariance, constraints))
    for other in others:
        regret = solved(rr.max_regret, other.weights, *problem, **options)
        assert least.lower <= regret.upper + noise(recipe, least, options["scaled"])


def _restated(recipe, other, criterion, order):
    """Two statements of one problem have the same value and, if it is unique, the same answer."""
    if criterion is rr.minimax_regret:
        assume_regret_exists(recipe)
        assume(recipe.shape not in ("covariance box", "factor"))
    first = solved(criterion, *recipe.problem(), tolerance=1e-5)
    second = solved(criterion, *other.problem(), tolerance=1e-5)
    ratio, slack = magnitude(recipe) / magnitude(other), noise(recipe, first)
    assert first.lower <= ratio * second.upper + slack
    assert ratio * second.lower <= first.upper + slack
    definite = not recipe.deficiency and recipe.cash is None and recipe.shape != "factor"
    if recipe.goal == "utility" and definite:
        # The criterion is strongly convex, so the best weights are within √(gap / modulus).
        count = recipe.count if recipe.shape.startswith("joint") else 1
        modulus = min(np.linalg.eigvalsh(recipe.covariance(i))[0] for i in range(count))
        modulus *= recipe.objective().risk_aversion
        gaps = (first.upper - first.lower, ratio * (second.upper - second.lower))
        reach = sum(np.sqrt((gap + slack / 100) / modulus) for gap in gaps)
        assert np.linalg.norm(first.weights[order] - second.weights) <= reach


CRITERIA = st.sampled_from((rr.minimax_regret, rr.minimax_regret, rr.worst_case))


@pytest.mark.slow
@given(recipes(shapes=SETS), CRITERIA, st.permutations(range(4)))
def test_permuting_assets_permutes_the_weights(recipe, criterion, order):
    order = [i for i in order if i < recipe.size]
    _restated(recipe, recipe.but(order=tuple(order)), criterion, order)


@pytest.mark.slow
@given(recipes(shapes=SETS, units=(1.0,)), CRITERIA, st.sampled_from((1e-6, 1 / 252, 1e4)))
def test_units_do_not_matter(recipe, criterion, unit):
    _restated(recipe, recipe.but(unit=unit), criterion, slice(None))
