"""A vendor's factor covariance is singular, as its industries sum to zero, and is rounded."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import rrcone as rr
from rrcone.data import read_problem

RNG = np.random.default_rng(1)
N, INDUSTRIES = 12, 6
X = np.column_stack([np.ones(N), np.eye(INDUSTRIES)[np.arange(N) % INDUSTRIES], RNG.normal(size=N)])
D, MEAN = RNG.uniform(0.002, 0.006, N), RNG.uniform(0.004, 0.01, N)
NOTE = "nearest correlation matrix"


def rounded(decimals):
    """The exact matrix and its rounding, for the first seed at which that is indefinite."""
    for seed in range(100):
        rng = np.random.default_rng(seed)
        returns = rng.normal(0, [0.045, *[0.02] * INDUSTRIES, 0.005], (120, X.shape[1]))
        returns[:, 1:-1] -= returns[:, 1:-1].mean(axis=1, keepdims=True)
        exact = np.cov(returns.T)
        if np.linalg.eigvalsh(exact.round(decimals))[0] < -0.2 * 10.0**-decimals:
            return exact, exact.round(decimals)
    raise AssertionError


@pytest.mark.parametrize("decimals", [6, 8, 10])
@pytest.mark.parametrize("unit", [1.0, 1e9])
def test_it_is_repaired_with_a_note(decimals, unit, tmp_path):
    exact, given = rounded(decimals)
    units = np.where(np.arange(len(given)) == 2, unit, 1.0)
    square = np.outer(units, units)
    risk = rr.FactorCovariance(X * units, D, given / square)
    assert_allclose(risk.factor_covariance * square, exact, atol=10.0**-decimals, rtol=0)
    assert_allclose((risk.factor_covariance * square).diagonal(), given.diagonal(), rtol=1e-14)
    result = rr.nominal(rr.Utility(2), MEAN, 1 * risk)
    assert sum(NOTE in note for note in result.notes) == 1
    expected = rr.nominal(rr.Utility(2), MEAN, X @ exact @ X.T + np.diag(D))
    assert result.value == pytest.approx(expected.value, abs=10.0 ** (1 - decimals))
    result.save(tmp_path / "result.json")
    loaded = rr.load(tmp_path / "result.json")
    assert rr.verify(loaded).upper == pytest.approx(result.upper, rel=1e-12)
    assert (loaded.uncertainty.covariances.factor_covariance == risk.factor_covariance).all()


def test_every_set_repeats_the_note():
    given = rounded(6)[1]
    risk = rr.FactorCovariance(X, D, given)
    for within in (
        rr.Box(MEAN, MEAN + 0.001, risk),
        rr.Ellipsoid.from_errors(MEAN, risk, years=100),
        rr.Ellipsoid.from_views(risk, np.full(N, 1 / N), risk_aversion=2),
        rr.FactorSet(
            lower=MEAN,
            upper=MEAN,
            loadings=X.T,
            factor_covariance=given,
            residual_variances=D,
            loading_radii=np.full(N, 0.1),
            loading_metric=np.eye(len(given)),
        ),
    ):
        assert sum(NOTE in note for note in rr.worst_case(rr.Utility(2), within).notes) == 1


def test_a_factor_of_no_variance_keeps_none():
    risk = rr.FactorCovariance(
        np.pad(X, ((0, 0), (0, 1)), "edge"), D, np.pad(rounded(6)[1], (0, 1))
    )
    assert risk.notes and not risk.factor_covariance[-1].any()


def mistyped():
    given = rounded(6)[1]
    given[1, 2] = given[2, 1] = 3 * given[1, 2]
    return given


def test_a_real_defect_is_refused():
    with pytest.raises(rr.InputError, match="too much to repair as rounding"):
        rr.FactorCovariance(X, D, mistyped())


def test_a_problem_file_is_treated_alike(tmp_path):
    def read(matrix):
        assets, factors = [f"A{i}" for i in range(N)], [f"F{i}" for i in range(len(matrix))]
        for name, rows, values in (("x", assets, X), ("f", factors, matrix)):
            lines = [",".join([r, *map(str, v)]) for r, v in zip(rows, values, strict=True)]
            (tmp_path / f"{name}.csv").write_text("\n".join([",".join(["name", *factors]), *lines]))
        (tmp_path / "problem.toml").write_text(
            f'version = 1\nassets = {assets}\n[risk]\nexposures = "x.csv"\n'
            f'factor_covariance = "f.csv"\nspecific_variances = {D.tolist()}\n'
            f'[uncertainty]\nkind = "scenarios"\nmeans = [{MEAN.tolist()}]\n'
        )
        return read_problem(tmp_path / "problem.toml")

    within = read(rounded(6)[1]).uncertainty
    assert sum(NOTE in note for note in rr.worst_case(rr.Utility(2), within).notes) == 1
    with pytest.raises(rr.InputError, match=r"risk\.factor_covariance is not positive"):
        read(mistyped())
