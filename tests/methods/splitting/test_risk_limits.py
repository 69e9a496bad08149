"""The splitting under a variance cap, tracking error or a Sharpe ratio, against polygons."""

import numpy as np
import pytest

import rrcone as rr
from tests.methods.splitting import problems

EVEN = np.full(6, 1 / 6)
TRACKED = {"benchmark": EVEN, "max_tracking_error": 0.04}
TRADED = {"previous": np.array([0.3, 0.1, 0.1, 0.2, 0.2, 0.1]), "max_turnover": 0.5, "costs": 0.002}
KINDS = {
    "variance cap": (rr.MaxReturn(0.02), {}),
    "tracking and turnover": (rr.Utility(2.0), TRACKED | TRADED),
    "two limits": (rr.MaxReturn(0.02), TRACKED),
    "sharpe with caps": (rr.Sharpe(0.02), {"upper": 0.3}),
    "sharpe with turnover": (rr.Sharpe(0.02), TRADED),
    "sharpe with tracking": (rr.Sharpe(0.02), TRACKED),
}

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_an_ellipse_lies_between_its_polygons(kind):
    (objective, terms), ellipse = KINDS[kind], problems.market(6, 2, seed=2, radius=0.03)
    limits, options = rr.Constraints(**terms), {"method": "splitting", "tolerance": 0.02}
    result = rr.minimax_regret(objective, ellipse, limits, **options)
    inner, outer = problems.polygon(ellipse, 16), problems.polygon(ellipse, 16, outer=True)
    assert rr.max_regret(result.weights, objective, inner, limits).lower <= rr.verify(result).upper
    assert result.lower <= rr.minimax_regret(objective, outer, limits).upper
    assert (result.status, result.stats.method) == ("optimal", "splitting")


def test_sharpe_regret_against_cash_has_a_lower_bound_that_no_prior_gives(tmp_path):
    # With MMᵀ = 4Q every portfolio's ratio can fall by 2, and cash then beats it by 2 less that
    # ratio. Caps keep the other rivals near, so equal weights, which have the best ratio, win.
    covariance = 0.04 * (0.5 * np.eye(4) + 0.5)
    within = rr.Ellipsoid(np.full(4, 0.05), 2 * np.linalg.cholesky(covariance), covariance)
    result = rr.minimax_regret(rr.Sharpe(), within, rr.Constraints(upper=0.3), tolerance=0.01)
    result.save(tmp_path / "result.json")
    expected = 2 - 0.05 / np.sqrt(0.04 * 0.625)
    assert rr.verify(rr.load(tmp_path / "result.json")).lower == pytest.approx(expected, rel=1e-6)
    assert expected <= result.upper <= 1.0102 * expected


@pytest.mark.parametrize("scaled", [False, True])
def test_a_rival_with_tighter_limits_than_the_portfolios(scaled):
    plain = problems.market(4, 2, seed=2, radius=0.01)
    ellipse = rr.Ellipsoid(plain.center + 0.05, plain.factor, plain.covariance)
    options = {"scaled": scaled, "rival_constraints": rr.Constraints(upper=0.3)}
    result = rr.minimax_regret(rr.Sharpe(), ellipse, **options)
    expected = rr.minimax_regret(rr.Sharpe(), problems.polygon(ellipse, 24), **options).value
    assert (rr.verify(result).lower, result.upper) == pytest.approx((expected,) * 2, rel=0.02)


@pytest.mark.slow
def test_auto_is_as_tight_as_the_cone_program(monkeypatch):
    monkeypatch.setattr(
        "rrcone.methods.bounds.semidefinite._BEARABLE", 0
    )  # as if the block were slow
    # The splitting alone ends within 5% here, but above the cone program.
    rng, n = np.random.default_rng(14), 12
    loadings = np.c_[rng.normal(0.15, 0.04, n), rng.normal(0, 0.06, (n, 2))]
    q = loadings @ loadings.T + np.diag(rng.uniform(0.01, 0.06, n))
    within = rr.Ellipsoid(rng.normal(0.17, 0.03, n), np.diag(np.sqrt(np.diag(q) / 5)), q)
    auto, split, cone = (
        rr.minimax_regret(rr.Sharpe(0.02), within, method=name).upper
        for name in ("auto", "splitting", "arrp")
    )
    assert auto <= cone * (1 + 1e-5) < split
