"""The way in which a constraint is written changes no answer."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rrcone as rr
from tests.properties.checks import assert_overlap, assume_regret_exists, noise, solved
from tests.properties.problems import recipes

CRITERIA = st.sampled_from((rr.minimax_regret, rr.minimax_regret, rr.worst_case))


def assert_same_answer(recipe, criterion, constraints):
    assume_regret_exists(recipe)
    objective, uncertainty, plain = recipe.problem()
    first = solved(criterion, objective, uncertainty, plain, tolerance=0.01)
    second = solved(criterion, objective, uncertainty, constraints, tolerance=0.01)
    slack = noise(recipe, first)
    assert_overlap(first, second, slack)
    widest = max(2 * (first.upper - first.lower), 0.02 * abs(first.value))
    assert second.upper - second.lower <= widest + slack


@pytest.mark.slow
@given(recipes(), CRITERIA, st.permutations((1e-12, 1e-6, 1 / 3, 1e9, 1e20)))
def test_rescaling_a_row_changes_no_answer(recipe, criterion, factors):
    recipe = recipe.but(features=(*recipe.features, "inequalities"))
    plain = recipe.constraints()
    rows, sides = plain.equalities or (np.zeros((0, recipe.size)), [])
    if plain.budget is not None:
        rows, sides = np.vstack([np.ones(recipe.size), rows]), np.r_[plain.budget, sides]

    def rescaled(rows, sides):
        by = np.array(factors[: len(sides)])
        return (by[:, None] * rows, by * sides) if len(sides) else None

    systems = {"equalities": rescaled(rows, sides), "inequalities": rescaled(*plain.inequalities)}
    assert_same_answer(recipe, criterion, replace(plain, budget=None, **systems))


@settings(max_examples=settings().max_examples // 2)
@given(recipes(), CRITERIA, st.sampled_from((1e12, 1e15, 1e16, 1e20, 1e30, 1e308)))
def test_a_huge_limit_in_place_of_none_changes_no_answer(recipe, criterion, huge):
    plain, x = recipe.constraints(), recipe.anchor()
    limits = dict.fromkeys(("upper", "max_turnover", "max_leverage", "max_active"), huge)
    limits |= {"lower": -huge, "previous": x, "benchmark": x, "inequalities": ([x], [huge])}
    limits["max_tracking_error"] = max(huge, 1e16)
    missing = {name: limit for name, limit in limits.items() if getattr(plain, name) is None}
    groups = [*plain.groups, rr.Group([0, 1], lower=-huge, upper=huge)]
    assert_same_answer(recipe, criterion, replace(plain, groups=groups, **missing))
