"""Sharpe regret by levels of risk, which unasked serves only many assets."""

import itertools
import tracemalloc
import warnings
from dataclasses import replace

import numpy as np
import pytest

import rrcone as rr
from bench.mandates import Desk
from rrcone.api import routing
from rrcone.methods.bounds import BOUNDS
from rrcone.methods.engine import settings
from rrcone.methods.engine.master.interior import Interior
from rrcone.problem import problem as problem_module
from tests import brute
from tests.saved import MEAN, RISK_MODEL

SHARPE, FULL = rr.Sharpe(0.01), np.asarray(RISK_MODEL)
GRID = brute.simplex(3, 100)
GRID = GRID[GRID.max(axis=1) <= 0.7]
PLANE = np.array([[0.03, 0.0], [0.0, 0.02], [0.0, 0.0]])
TURNS = np.linspace(0, 2 * np.pi, 240)
SETS = {
    "ellipsoid": (
        rr.Ellipsoid(MEAN, PLANE, RISK_MODEL),
        MEAN + np.column_stack([np.cos(TURNS), np.sin(TURNS)]) @ PLANE.T,
    ),
    "wide": (
        rr.Ellipsoid(MEAN, 6 * PLANE, RISK_MODEL),
        MEAN + np.column_stack([np.cos(TURNS), np.sin(TURNS)]) @ (6 * PLANE).T,
    ),
}


@pytest.fixture
def as_if_large(monkeypatch):
    monkeypatch.setattr(problem_module, "_MOST_DENSE", 0)


def desk(assets, mandate="active", shape="diag"):
    radius = {"diag": "3", "full": "95%", "box": "0.2"}[shape]
    return rr.Sharpe(0.02), *Desk(assets, mandate, shape, radius, factors=2).problem()[1:]


@pytest.mark.parametrize("name", SETS)
def test_the_bracket_holds_what_brute_force_finds(as_if_large, monkeypatch, name):
    monkeypatch.setattr(routing, "BOUNDS", [each for each in BOUNDS if each.name != "polytope"])
    within, means = SETS[name]
    cases, limits = [(mean, FULL) for mean in means], rr.Constraints(upper=0.7)
    result = rr.minimax_regret(SHARPE, within, limits)
    assert result.stats.method == "levels"
    found = brute.regrets(SHARPE, result.weights, GRID, cases)[0]
    assert result.value == pytest.approx(found, rel=0.02)
    # With three assets the relaxation is at its loosest, so the weights are judged too.
    assert found <= rr.verify(result).upper < {"ellipsoid": 1.55, "wide": 1.35}[name] * found
    least = brute.regrets(SHARPE, GRID, GRID, cases).min()
    assert found < 1.02 * least
    # The grid misses the best rivals by a little.
    assert 0.95 * least < result.lower <= 1.01 * least
    held = rr.max_regret([0.2, 0.5, 0.3], SHARPE, within, limits)
    found = brute.regrets(SHARPE, held.weights, GRID, cases)[0]
    assert held.lower == pytest.approx(found, rel=0.01)
    assert found <= held.upper < 1.25 * found


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["diag", "full", "box"])
@pytest.mark.parametrize("rival", [None, rr.Constraints(upper=0.12)], ids=["same", "own"])
def test_the_bracket_overlaps_that_of_the_exchange(as_if_large, shape, rival):
    _, within, _ = desk(11, shape=shape)
    limits = rr.Constraints(upper=0.2, previous=np.full(11, 1 / 11), costs=0.005)
    ours, other = (
        rr.minimax_regret(
            SHARPE, within, limits, rival_constraints=rival, method=method, tolerance=0.05
        )
        for method in ("auto", "exchange")
    )
    assert ours.stats.method == "levels"
    assert max(ours.lower, other.lower) <= min(ours.upper, other.upper) + 1e-8
    assert ours.upper <= other.upper + 1e-8


def test_no_prices_or_knots_prove_less_than_a_regret_that_occurs(as_if_large):
    result = rr.max_regret(np.full(30, 1 / 30), *desk(30, "capped"), tolerance=0.01)
    problem, proof = result._evidence.problem.normalised(), result._evidence.certificate.guarantee
    assert len(proof.bands) > 1 and result.gap < 0.1
    rng = np.random.default_rng(0)

    def moved(values, scale):
        return values * (1 + scale * rng.standard_normal(np.shape(values)))

    forgeries = [replace(proof, knots=proof.knots[:0], bands=(band,)) for band in proof.bands]
    for scale in np.logspace(-4, 1, 20):
        bands = tuple(replace(band, prices=moved(band.prices, scale)) for band in proof.bands)
        forgeries += [
            replace(proof, bands=bands),
            replace(proof, knots=moved(proof.knots, scale)),
            replace(proof, floor=moved(proof.floor, scale)),
        ]
    for forged in forgeries:
        assert forged.bound(problem, result.weights) * problem.value_unit >= result.value


def test_errors_shaped_like_the_risk_cost_every_portfolio_alike():
    """Cash then gains the radius less the ratio, so the classical portfolio is the answer."""
    objective, within, limits = desk(510, shape="full")
    within = rr.Ellipsoid.from_errors(within.center, within.covariance, years=1, radius=12)
    result = rr.minimax_regret(objective, within, limits)
    best = rr.nominal(objective, within.center, within.covariance, limits).value
    assert (result.lower, result.upper) == pytest.approx((12 - best, 12 - best), rel=1e-3)


@pytest.mark.parametrize("calls", [0, 10, 60, 150])
def test_a_solve_that_is_stopped_anywhere_has_finite_proved_bounds(calls):
    counter = itertools.count()
    with warnings.catch_warnings(action="error"):
        result = rr.minimax_regret(*desk(80), progress=lambda _: next(counter) >= calls)
    rr.verify(result)
    assert (result.status, result.stats.method) == ("time_limit", "levels")
    assert 0 <= result.lower <= result.upper < np.inf


@pytest.mark.slow
def test_no_square_array_is_formed(tmp_path):
    problem = desk(2500, "capped")
    tracemalloc.start()
    try:
        rr.minimax_regret(*problem, tolerance=0.7).save(tmp_path / "result.json")
        assert rr.verify(rr.load(tmp_path / "result.json")).gap <= 0.7
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 2500**2 * 8  # all that is held at once is less than one such array


def test_what_only_a_square_matrix_can_bound_is_refused_with_the_remedy():
    objective, within, _ = desk(600)
    neutral = rr.Constraints(budget=0, lower=-0.01, upper=0.01)
    with pytest.raises(
        rr.UnsupportedError, match=r"600 assets.*method='splitting', or use Utility"
    ):
        rr.minimax_regret(objective, within, neutral)
    with pytest.raises(rr.UnsupportedError, match=r"method='exchange', or use scaled=False"):
        rr.minimax_regret(rr.Utility(2.0), within, scaled=True)


@pytest.mark.parametrize("side", ["constraints", "rival_constraints"])
def test_a_tracking_limit_that_nothing_meets_is_explained(as_if_large, side):
    limits = rr.Constraints(upper=0.4, benchmark=[1, 0, 0], max_tracking_error=0.01)
    mandates = {"constraints": rr.Constraints(), side: limits}
    with pytest.raises(rr.InfeasibleError, match="max_tracking_error"):
        rr.minimax_regret(SHARPE, SETS["ellipsoid"][0], **mandates)


@pytest.mark.parametrize(
    "limits",
    [rr.Constraints(upper=1 / 3), rr.Constraints(benchmark=[1 / 3] * 3, max_tracking_error=0)],
    ids=["caps", "tracking"],
)
def test_the_only_portfolio_has_no_regret(as_if_large, limits):
    result = rr.minimax_regret(SHARPE, SETS["ellipsoid"][0], limits)
    assert result.weights == pytest.approx([1 / 3] * 3)
    assert result.lower == pytest.approx(0, abs=1e-6) and rr.verify(result).upper < 1e-3


def test_over_a_box_the_master_meets_the_worst_rival_at_its_worst_mean(as_if_large, monkeypatch):
    missed, step = [], Interior.step

    def watched(master, cases, x, accuracy):
        game = master.game
        at_corners = cases.scores - game.own.score(x) + np.abs(game.away(cases, x)).sum(axis=1)
        missed.append(at_corners.max() - game.regrets(cases, x).max())
        return step(master, cases, x, accuracy)

    monkeypatch.setattr(Interior, "step", watched)
    monkeypatch.setattr(settings, "RETAINED", 1)
    rr.minimax_regret(*desk(40, "capped", "box"), progress=lambda _: len(missed) >= 6)
    assert len(missed) >= 2
    assert max(missed) < 1e-9
