"""Prices of named limits, to the multipliers of the presolved rows and back."""

from dataclasses import replace

import numpy as np
import pytest

import rrcone as rr
from rrcone.certificate.dual_bound import linear_bound
from rrcone.methods.kernels.newton import maximise
from rrcone.problem.decoupled import plain_form
from rrcone.problem.mandate import resolve
from rrcone.problem.presolve import presolve
from rrcone.problem.problem import Criterion, Problem

N = 8
HALF, FIRST = np.repeat([1.0, 0.0], 4), np.eye(N)[0]
HELD = np.linspace(-0.05, 0.3, N)
SHORT = {"lower": -0.3, "upper": 0.6, "previous": HELD}
MANDATES = {
    "budget": {},
    "kinks": SHORT | {"costs": 0.02, "max_turnover": 1.1, "max_leverage": 1.2},
    "unbounded": {"lower": None, "previous": HELD, "costs": 0.05},
    "parallel": {"inequalities": ([2 * HALF, 5 * HALF, -3 * HALF], [0.8, 1.5, -0.3])},
    "two sides": {"inequalities": ([2 * HALF, -4 * HALF], [0.6, -1.2])},
    "dependent": {"equalities": ([3 * HALF, 1 - HALF], [0.9, 0.7])},
    "constant": {"max_leverage": 1.0},
    "one asset": SHORT | {"costs": 0.02, "inequalities": ([4 * FIRST], [0.2])},
    "fixed": {"lower": FIRST / 4, "upper": 1 - 0.75 * FIRST, "inequalities": ([HALF], [0.3])},
    "tracking": {"benchmark": np.full(N, 1 / N), "max_tracking_error": 0.1, "upper": 0.2},
}


def posed(name):
    rng = np.random.default_rng(3)
    risk = rr.FactorCovariance(0.3 * rng.normal(size=(N, 2)), rng.uniform(0.2, 0.5, N))
    means = np.linspace(0.9, 0.1, N) + 0.05 * rng.normal(size=(3, N))
    mandate = resolve(rr.Constraints(**MANDATES[name]), None, N)
    return Problem(Criterion.NOMINAL, rr.Utility(1.0), rr.Scenarios(means, risk), mandate), means


def solved(problem, means, form=None):
    """Return the weights, scores, prices by limit, and slopes of the Lagrangian."""
    form = form or plain_form(problem)
    padded, zero = form.pad(means), np.zeros(form.size)
    found = maximise(form, padded, 0 * padded, zero, 0 * form.limits, accuracy=1e-12)
    assert found.feasible.all()
    x, (limits, risks) = found.points[:, :N], form.by_limit(found.prices)
    pull = problem.penalty * x
    for price, limit in zip(risks.T, problem.risk_limits, strict=True):
        pull = pull + price[:, None] * (x - limit.centre)
    slopes = problem.return_row(means) - problem.region.pad(2 * pull @ problem.covariance)
    return x, form.score(found.points, padded), limits, slopes


@pytest.mark.parametrize("sparse_rows", [False, True])
@pytest.mark.parametrize("name", MANDATES)
def test_the_multipliers_prove_the_optimum(name, sparse_rows):
    problem, means = posed(name)
    x, _, limits, slopes = solved(problem, means)
    region = presolve(problem.mandate, sparse_rows=sparse_rows)
    if name == "dependent":
        limits = limits + np.array([1.0, -1 / 3, -1.0])
    if name == "constant":
        limits = limits + np.array([-1.0, 1.0])
    bound = linear_bound(region, slopes, region.multipliers(limits, slopes), x)
    assert bound == pytest.approx(np.vecdot(slopes, region.lift(x)), abs=1e-9)


@pytest.mark.parametrize("name", sorted(set(MANDATES) - {"dependent", "constant", "two sides"}))
def test_a_price_is_the_slope_of_the_score_in_its_limit(name):
    problem, means = posed(name)
    mandate, region, step = problem.mandate, problem.region, 1e-6
    _, score, limits, slopes = solved(problem, means)
    moved = [
        replace(mandate, row_lower=mandate.row_lower + move, row_upper=mandate.row_upper + move)
        for move in step * np.eye(len(mandate.rows))
    ]
    moved += [replace(mandate, **{d.name: d.level + step}) for d in mandate.distances]
    rises = np.array([solved(replace(problem, mandate=m), means)[1] - score for m in moved]).T
    assert limits == pytest.approx(rises / step, abs=1e-4)
    back = region.prices(region.multipliers(limits, slopes), slopes)
    assert back == pytest.approx(rises / step, abs=1e-4)


def test_of_two_limits_that_make_an_equality_the_one_that_binds_has_the_price():
    problem, means = posed("two sides")
    for sign, binding in ((1, 1), (-1, 2)):
        *_, limits, slopes = solved(problem, sign * means)
        back = problem.region.prices(problem.region.multipliers(limits, slopes), slopes)
        assert (back[:, binding] > 0).all()
        assert not back[:, 3 - binding].any()
        assert back @ problem.mandate.rows == pytest.approx(limits @ problem.mandate.rows)


@pytest.mark.parametrize("count", [0, 2])
def test_more_coordinates_leave_the_mandate_as_it_was(count):
    problem, _ = posed("tracking")
    form, rng = plain_form(problem), np.random.default_rng(0)
    columns, x = rng.normal(size=(N, count)), rng.normal(size=(3, N))
    wider = form.extended(columns)
    assert wider.lift(x) == pytest.approx(np.hstack([form.lift(x), x @ columns]))
    ties = [form.factor_rows.stop] * count
    expected = np.insert(form.usage(form.lift(x)), ties, 0.0, axis=1)
    assert wider.usage(wider.lift(x)) == pytest.approx(expected)
    prices = rng.random((3, len(form.limits)))
    named = wider.by_limit(np.insert(prices, ties, 7.0, axis=1))
    assert np.hstack(named) == pytest.approx(np.hstack(form.by_limit(prices)))


def test_the_cost_of_rows_of_scaled_weights():
    mandate = resolve(rr.Constraints(previous=[0.5, 0.5], costs=[0.1, 0.2]), None, 2)
    assert mandate.trading_cost(np.array([1.0, 0.0])) == pytest.approx(0.15)
    assert mandate.trading_cost(np.eye(2), 2.0) == pytest.approx([0.2, 0.1])
    assert resolve(None, None, 2).trading_cost(np.eye(2)).tolist() == [0.0, 0.0]
