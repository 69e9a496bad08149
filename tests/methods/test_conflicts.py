"""Feasibility and conflicts with many assets, where prices do the work of a quadratic program."""

import re

import numpy as np
import pytest
from scipy.optimize import linprog

import rrcone as rr
from rrcone.methods import conflicts, feasibility
from rrcone.methods.context import SolveContext
from rrcone.problem.pose import pose
from rrcone.problem.problem import Criterion
from tests.universes import universe

SIZE = 120
WITHIN, EQUAL = universe(SIZE), np.full(SIZE, 1 / SIZE)
BOOK = {"lower": -0.02, "upper": 0.05, "max_leverage": 1.6}


def third(k, **limits):
    return rr.Group(range(40 * k, 40 * k + 40), name="abc"[k], **limits)


def posed(**options):
    limits = rr.Constraints(**options)
    return pose(Criterion.NOMINAL, rr.Utility(2), WITHIN, limits).normalised()


def refusal(**options):
    with pytest.raises(rr.InfeasibleError) as error:
        feasibility.feasible_portfolio(posed(**options), SolveContext())
    return str(error.value)


@pytest.fixture
def no_programs(monkeypatch):
    for name in ("quadratic_program", "margin_model"):
        monkeypatch.setattr(feasibility, name, lambda *_: pytest.fail("a program was set up"))


def test_a_long_short_book_is_entered_and_projected_on_by_prices(no_programs):
    problem = posed(groups=[third(0, upper=-0.25)], **BOOK)
    far = np.random.default_rng(0).normal(0, 0.1, SIZE)
    for x in (feasibility.any_weights(problem), feasibility.project(problem, far)):
        assert x.sum() == pytest.approx(1, abs=1e-9)
        assert x[:40].sum() <= -0.25 + 1e-9
        assert np.abs(x).sum() <= 1.6 + 1e-9
        assert -0.02 <= x.min() <= x.max() <= 0.05


@pytest.mark.parametrize(
    ("options", "named"),
    [
        (  # Shorts of 0.4 and a budget of 1 need a leverage of 1.8.
            BOOK | {"groups": [third(0, upper=-0.2), third(1, upper=-0.2), third(2, lower=0)]},
            "budget; group 'a'; group 'b'; max_leverage. Relax one of them.",
        ),
        (  # The purchases alone are too many.
            {"previous": EQUAL, "max_turnover": 0.1, "groups": [third(0, lower=0.5)]},
            "group 'a'; max_turnover. Relax one of them.",
        ),
        (
            {"previous": np.eye(SIZE)[7], "max_turnover": 0.3, "upper": 0.6, "max_leverage": 3},
            "max_turnover; the upper bounds on asset 7. Relax one of them.",
        ),
        (  # The specific risk of selling a third is at least √(0.02 / 40) / 3.
            {"benchmark": EQUAL, "max_tracking_error": 0.005, "groups": [third(0, upper=0)]},
            "group 'a'; max_tracking_error. Relax one of them.",
        ),
    ],
)
def test_a_conflict_is_named_by_prices(no_programs, options, named):
    conflict, _, move = refusal(**options).partition(" For example, ")
    assert conflict.endswith(f"together: {named}")
    assert "would have to" in move or "max_" not in named


@pytest.mark.parametrize("seed", range(4))
def test_the_rows_named_conflict_and_none_is_spare(seed):
    rng = np.random.default_rng(seed)
    rows, sides = (rng.random((8, SIZE)) < 0.3) * -1.0, -rng.uniform(0.6, 0.95, 8)

    def holds(kept):
        found = linprog(0 * EQUAL, rows[kept], sides[kept], np.ones((1, SIZE)), [1], (0, 0.05))
        return found.status == 0

    message = refusal(upper=0.05, inequalities=(rows, sides))
    named = [int(i) for i in re.findall(r"row (\d)", message)]
    assert not holds(named)
    assert all(holds([j for j in named if j != i]) for i in named)


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    options = {"groups": [third(0, lower=0.6), third(1, lower=0.6), third(2, lower=0.0)]}
    assert "cut short" not in refusal(**options)
    monkeypatch.setattr(conflicts, "_MOST_TESTS", 0)
    assert re.search(r"budget; group 'a'; group 'b'.*cut short", refusal(**options))


def test_no_prices_refute_limits_that_can_hold():
    problem = posed(groups=[third(0, upper=-0.3)], **BOOK)  # with no leverage to spare
    form = feasibility._limits(problem, np.zeros((SIZE, 0)), np.ones(SIZE))
    tried = [conflicts.elastic_prices(form), *np.random.default_rng(0).normal(size=(50, 3))]
    assert not any(conflicts.support(problem.mandate, form, prices) for prices in tried)
