"""The unit of a factor or of an asset changes no answer."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import rrcone as rr
from rrcone.base.matrices import true_root
from rrcone.certificate.closed_form import free_regret
from rrcone.problem.covariance import dense, root
from rrcone.problem.pose import pose
from rrcone.problem.problem import Criterion

STORED = Path(__file__).parents[1] / "storage"
N, K = 6, 4
INDEFINITE = 0.04 * np.array([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]])


class Model:
    """A seeded risk model, with a unit between 1e-9 and 1e9 for each factor."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.X, self.d = rng.normal(0.4, 0.6, (N, K)), rng.uniform(0.02, 0.08, N)
        mixing = rng.normal(0, 0.06, (K, K - seed % 2))  # singular at odd seeds
        self.F, self.mean = mixing @ mixing.T, rng.uniform(0.04, 0.12, N)
        self.Q = self.X @ self.F @ self.X.T + np.diag(self.d)
        self.units = rng.permutation([1e9, 1.0, *10 ** rng.uniform(-9, 9, K - 2)])

    def risk(self, units):
        return rr.FactorCovariance(self.X * units, self.d, self.F / np.outer(units, units))


SETS = [
    lambda mean, risk: rr.Ellipsoid.from_errors(mean, risk, years=20, radius=1.5),
    lambda mean, risk: rr.Box(0.8 * mean, 1.2 * mean, risk),
    lambda mean, risk: rr.Scenarios([mean, mean * np.linspace(0.5, 1.5, N)], risk),
]


def agree(first, second):
    first, second = rr.verify(first), rr.verify(second)
    assert max(first.lower, second.lower) <= min(first.upper, second.upper) + 1e-8
    assert first.value == pytest.approx(second.value, rel=0.05)


@pytest.mark.parametrize("seed", range(20))
def test_a_factor_s_unit_changes_neither_the_covariance_nor_the_loadings(seed):
    model = Model(seed)
    risk = model.risk(model.units)
    assert_allclose(np.asarray(risk), model.Q, atol=1e-14)
    assert_allclose(risk.loadings, model.risk(np.ones(K)).loadings, atol=1e-12)
    assert not risk.notes


@pytest.mark.parametrize("seed", range(6))
def test_a_factor_s_unit_changes_no_regret(seed, tmp_path):
    model, make = Model(seed), SETS[seed % 3]
    method, limits = "auto" if seed % 3 == 2 else "separable", rr.Constraints(upper=0.4)
    within = make(model.mean, model.risk(model.units))
    rr.minimax_regret(rr.Utility(2), within, limits, method=method).save(tmp_path / "r.json")
    expected = rr.minimax_regret(rr.Utility(2), make(model.mean, model.Q), limits)
    agree(rr.load(tmp_path / "r.json"), expected)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("follows", [True, False], ids=["metric in those units", "plain metric"])
def test_a_factor_s_unit_changes_no_factor_set(seed, follows):
    model = Model(seed)

    def worst(units, radius):
        square = np.outer(units, units)
        within = rr.FactorSet(
            lower=model.mean,
            upper=model.mean + 0.01,
            loadings=(model.X * units).T,
            factor_covariance=model.F / square,
            residual_variances=model.d,
            loading_radii=np.full(N, radius),
            loading_metric=(np.eye(K) + 0.3) / square if follows else np.eye(K),
        )
        assert_allclose(within.covariance_at(within.middle), model.Q, atol=1e-12)
        return within.variance_bound(np.full(N, 1 / N))

    radius = 0.1 * follows
    assert worst(model.units, radius) == pytest.approx(worst(np.ones(K), radius), rel=1e-7)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("unit", [1e-3, 1e3])
def test_an_asset_s_unit_changes_no_regret(seed, unit):
    model, results = Model(seed), []
    for units in (np.ones(N), np.where(np.arange(N) == seed, unit, 1.0)):
        risk = rr.FactorCovariance(model.X * units[:, None], model.d * units**2, model.F)
        within = SETS[seed % 3](model.mean * units, risk if seed % 2 else np.asarray(risk))
        limits = rr.Constraints(budget=None, upper=0.4 / units, equalities=([units], [1]))
        results.append(rr.minimax_regret(rr.Utility(2), within, limits, tolerance=0.02))
    agree(*results)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("unit", [1e-6, 1e9, 1e12])
def test_an_asset_s_unit_changes_no_factorisation(seed, unit):
    model, units = Model(seed), np.where(np.arange(N) == seed, unit, 1.0)
    square = np.outer(units, units)
    within = rr.Ellipsoid.from_errors(model.mean * units, model.Q * square, years=4, radius=1)
    assert_allclose(within.factor @ within.factor.T / square, model.Q / 4, atol=1e-14)
    upper = dense(root(within.covariance))
    assert_allclose(upper.T @ upper / square, model.Q, atol=1e-14)
    # With MMᵀ = Q/4, a move of risk s gains s/2 and costs 2s²: at best 1/32.
    free = rr.Constraints(budget=None, lower=None)
    problem = pose(Criterion.MINIMAX_REGRET, rr.Utility(2), within, free)
    assert free_regret(problem)[0] == pytest.approx(1 / 32)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("unit", [1e-9, 1e-6])
def test_an_unlimited_asset_in_tiny_units_is_not_overlooked(seed, unit):
    model, units = Model(seed), np.where(np.arange(N) == 1, unit, 1.0)
    errors = np.linspace(0.06, 0.01, N)
    within = rr.Ellipsoid(
        model.mean * units, np.diag(errors * units), model.Q * np.outer(units, units)
    )
    limits = rr.Constraints(budget=None, lower=None, equalities=([units], [1]))
    found = rr.verify(rr.minimax_regret(rr.Utility(2), within, limits, time_limit=0.3))
    # Under a budget alone the regret is the largest eigenvalue of MᵀPM, over 4λ.
    inverse = np.linalg.inv(model.Q)
    hedged = inverse - np.outer(inverse.sum(0), inverse.sum(0)) / inverse.sum()
    regret = np.linalg.eigvalsh(hedged * np.outer(errors, errors))[-1] / 8
    assert found.lower - 1e-8 <= regret <= found.upper + 1e-8


@pytest.mark.parametrize("unit", [1.0, 1e6, 1e9])
def test_a_wild_asset_hides_no_defect_among_the_others(unit):
    wild = np.pad(INDEFINITE, (0, 1)) + np.diag([0, 0, 0, 0.04 * unit**2])
    mean = np.zeros(4)
    with pytest.raises(rr.InputError, match="not positive semidefinite"):
        rr.Scenarios([mean], wild)
    with pytest.raises(rr.InputError, match="no positive semidefinite"):
        rr.Box(mean, mean, covariance_lower=wild, covariance_upper=wild)
    with pytest.raises(rr.InputError, match="not symmetric"):
        rr.Scenarios([mean], np.triu(wild))
    assert_allclose(rr.repair_covariance(wild)[:3, :3], rr.repair_covariance(INDEFINITE))


def test_round_off_is_repaired_without_drowning_a_quiet_asset():
    units = np.array([1e3, 1.0, 1e-7])
    square = np.outer(units, units)
    within = rr.Scenarios([np.zeros(3)], (np.ones((3, 3)) - 1e-10 * np.eye(3)) * square)
    assert_allclose(within.covariances / square, 1, atol=1e-9)
    assert np.linalg.eigvalsh(within.covariances / square)[0] > -1e-14


def test_the_noise_of_cash_is_still_forgiven():
    noisy = [[0.04, 1e-19], [1e-19, -1e-20]]
    assert_allclose(rr.Scenarios([[0, 0]], noisy).covariances, np.diag([0.04, 0]), atol=1e-18)


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e9])
def test_a_factor_s_defect_is_judged_by_what_its_exposures_make_of_it(unit):
    units = np.array([1, unit])
    exposures, square = np.ones((3, 2)) * units, np.outer(units, units)
    for bad, words in (
        (np.diag([0.04, -0.01]), "not positive semidefinite"),
        ([[0.04, 0.03], [0.03, 0.01]], "not positive semidefinite"),
        ([[0.04, 0.01], [0.01, 0.0]], "not positive semidefinite"),
        ([[0.04, 0.01], [0.0, 0.01]], "not symmetric"),
    ):
        with pytest.raises(rr.InputError, match=words):
            rr.FactorCovariance(exposures, np.zeros(3), bad / square)
    risk = rr.FactorCovariance(exposures, np.zeros(3), np.diag([0.04, -1e-20]) / square)
    assert_allclose(np.asarray(risk), 0.04)


def test_an_old_result_for_the_wrong_covariance_is_refused():
    # Its upper bound is 0.00097. With the factors in plain units the regret is above 0.00249.
    result = rr.load(STORED / "version-2" / "false" / "raw-exposures.json")
    risk = result.uncertainty.covariance
    full = risk.exposures @ risk.factor_covariance @ risk.exposures.T
    assert_allclose(np.asarray(risk), full + np.diag(risk.specific_variances), atol=1e-14)
    with pytest.raises(rr.CertificateError):
        rr.verify(result)


@pytest.mark.parametrize(
    ("name", "old", "new", "error"),
    [
        ("2/correlated", '"factor_covariance"', '"root": "equilibrated", "factor_covariance"', 0),
        ("3/raw-exposures", '"root": "equilibrated"', '"root": "other"', 0),
        ("3/raw-exposures", ', "root": "equilibrated"', "", 1),
    ],
)
def test_prices_hold_only_for_the_root_that_is_recorded(name, old, new, error, tmp_path):
    text = (STORED / f"version-{name}.json").read_text()
    (tmp_path / "r.json").write_text(text.replace(old, new))
    with pytest.raises((rr.InputError, rr.CertificateError)[error]):
        rr.verify(rr.load(tmp_path / "r.json"))


def test_a_root_that_is_slightly_off_is_mended_and_not_replaced():
    exact = np.linalg.cholesky(Model(0).F)
    rough = exact + 1e-11
    mended = true_root(Model(0).F, rough, rough)
    assert_allclose(mended @ mended.T, Model(0).F, atol=1e-16, rtol=0)
    assert_allclose(mended, exact, atol=1e-9)
