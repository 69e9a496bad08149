"""Bounds over an ellipsoid, against values that are found without ARRP or the fast path."""

import numpy as np
import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st

import rrcone as rr
from tests.properties.checks import assert_overlap, assert_tight, noise, solved
from tests.properties.problems import FEATURES, Recipe, recipes

METHODS = st.sampled_from(("arrp", "splitting", "exchange"))
ELLIPSOID = {"shapes": ("ellipsoid",)}
POLYHEDRAL = tuple(feature for feature in FEATURES if feature != "tracking")


@given(
    recipes(
        goals=("utility",), features=("equality", "repeated rows", "one inequality"), **ELLIPSOID
    )
)
@example(  # weights of 20 and more, on which Clarabel stalls with its default settings
    Recipe(19353, size=4, radius=2.0, features=("equality", "one inequality", "repeated rows"))
)
def test_arrp_is_tight_with_at_most_one_inequality(recipe):
    recipe = recipe.but(features=(*recipe.features, "free"), deficiency=0, factored=False)
    problem = recipe.problem()
    arrp = solved(rr.minimax_regret, *problem, method="arrp")
    exchange = solved(rr.minimax_regret, *problem, method="exchange", tolerance=1e-7)
    assert_tight(arrp, noise(recipe, arrp))
    assert abs(arrp.upper - exchange.lower) <= 1e-5 * arrp.upper + noise(recipe, arrp)


@given(recipes(counts=(1, 1), **ELLIPSOID), METHODS, st.booleans())
def test_a_segment_is_the_polytope_of_its_ends(recipe, method, scaled):
    objective, segment, constraints = recipe.problem()
    if recipe.goal != "utility" or "tracking" in recipe.features or scaled:
        method = "auto"
    scaled = scaled and recipe.goal == "utility"
    ends = rr.Polytope(segment.center + [[1], [-1]] * segment.factor.T, segment.covariance)
    result = solved(
        rr.minimax_regret, objective, segment, constraints, method=method, scaled=scaled
    )
    exact = solved(rr.minimax_regret, objective, ends, constraints, scaled=scaled)
    assert_overlap(result, exact, noise(recipe, exact, scaled))
    held = solved(rr.max_regret, result.weights, objective, ends, constraints, scaled=scaled)
    assert result.value - noise(recipe, held, scaled) <= held.upper
    assert held.lower <= result.upper + noise(recipe, held, scaled)


@pytest.mark.slow
@given(
    recipes(goals=("utility",), features=POLYHEDRAL, counts=(2, 2), **ELLIPSOID),
    METHODS,
    st.sampled_from((1, 1, 4)),
)
def test_a_disc_lies_between_two_polygons(recipe, method, widening):
    if method != "arrp":
        recipe = recipe.but(size=widening * recipe.size)  # enough assets for a working set
    objective, disc, constraints = recipe.problem()
    angles = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    rim = np.column_stack([np.cos(angles), np.sin(angles)]) @ disc.factor.T
    inner, outer = (
        rr.Polytope(disc.center + rim / shrink, disc.covariance)
        for shrink in (1, np.cos(np.pi / len(angles)))
    )
    result = solved(rr.minimax_regret, objective, disc, constraints, method=method, tolerance=0.01)
    slack = noise(recipe, result)
    assert result.lower <= solved(rr.minimax_regret, objective, outer, constraints).upper + slack
    held = solved(rr.max_regret, result.weights, objective, inner, constraints)
    assert held.lower <= result.upper + slack


def _grid(recipe):
    """Return the feasible points of a grid on the fully invested portfolios."""
    objective, ellipsoid, limits = recipe.problem()
    ticks = np.linspace(-0.5, 1.5, 4001 if recipe.size == 2 else 161)
    y = np.stack(np.meshgrid(*[ticks] * (recipe.size - 1)), axis=-1).reshape(-1, recipe.size - 1)
    y = np.column_stack([y, 1 - y.sum(axis=1)])
    allowed = [(y >= limits.lower).all(axis=1)]
    if limits.upper is not None:
        allowed.append((y <= limits.upper).all(axis=1))
    if limits.inequalities is not None:
        allowed.append((y @ limits.inequalities[0].T <= limits.inequalities[1]).all(axis=1))
    if limits.max_turnover is not None:
        allowed.append(np.abs(y - limits.previous).sum(axis=1) <= limits.max_turnover)
    if limits.max_leverage is not None:
        allowed.append(np.abs(y).sum(axis=1) <= limits.max_leverage)
    if limits.max_tracking_error is not None:
        allowed.append(_variance(y - limits.benchmark, ellipsoid) <= limits.max_tracking_error**2)
    if getattr(objective, "max_variance", None) is not None:
        allowed.append(_variance(y, ellipsoid) <= objective.max_variance)
    return y[np.all(allowed, axis=0)]


def _variance(y, ellipsoid):
    return (y @ ellipsoid.covariance * y).sum(axis=1)


def _regrets(recipe, x, y):
    """Return the largest regret of each row of ``x`` against each row of ``y``."""
    objective, ellipsoid, limits = recipe.problem()

    def parts(w):
        score = w @ (ellipsoid.center - getattr(objective, "risk_free", 0))
        if limits.costs is not None:
            score -= np.abs(w - limits.previous) @ limits.costs
        score -= getattr(objective, "risk_aversion", 0) * _variance(w, ellipsoid)
        risk = np.sqrt(_variance(w, ellipsoid)) if recipe.goal == "sharpe" else np.ones(len(w))
        # Cash has a ratio of 0 if it earns the risk-free rate, and else loses beyond compare.
        risk = np.where(risk > 1e-9, risk, np.where(np.abs(score) < 1e-12, np.inf, 1e-9))
        return score / risk, w @ ellipsoid.factor / risk[:, None]

    (ours, our_exposure), (theirs, their_exposure) = parts(x), parts(y)
    regrets = (
        theirs - ours[:, None] + np.linalg.norm(their_exposure - our_exposure[:, None], axis=2)
    )
    if recipe.goal == "sharpe":
        cash = np.linalg.norm(our_exposure, axis=1) - ours
        return np.maximum(regrets, cash[:, None])
    return regrets


@pytest.mark.slow
@given(
    recipes(
        goals=("utility", "utility", "max return", "sharpe"),
        features=("shorts", "caps", "inequalities", "turnover", "leverage", "costs", "tracking"),
        sizes=(2, 3),
        **ELLIPSOID,
    )
)
def test_the_bracket_holds_a_scan_of_the_rivals(recipe):
    rivals = _grid(recipe)
    assume(len(rivals) > 2)
    result = solved(rr.minimax_regret, *recipe.problem(), tolerance=0.01)
    slack = noise(recipe, result)
    assert _regrets(recipe, result.weights[None], rivals).max() <= result.upper + slack
    if recipe.size == 2:
        regrets = _regrets(recipe, np.vstack([result.weights, rivals[::50]]), rivals)
        ceilings = regrets.max(axis=1) + 2 * np.abs(np.diff(regrets)).max(axis=1) + slack
        assert result.value <= ceilings[0]
        assert result.lower <= ceilings.min()
