"""Limits that one portfolio alone meets. Their prices are huge, and magnify every tolerance."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import rrcone as rr

# Written by the first release, and never regenerated.
SAVED = sorted((Path(__file__).parent / "storage/version-1/tight").glob("*.json"))


def market(seed, n):
    rng = np.random.default_rng(seed)
    loadings = rng.normal(0, 0.1, (n, 3))
    covariance = loadings @ loadings.T + np.diag(rng.uniform(0.02, 0.1, n))
    return rng.normal(0.08, 0.04, n), covariance


@pytest.mark.parametrize(("seed", "n"), [(3, 30), (14, 40), (18, 40), (24, 5), (33, 12)])
def test_a_frontier_under_a_tracking_limit_reaches_its_top(seed, n):
    (mean, covariance), equal = market(seed, n), np.full(n, 1 / n)
    mandate = rr.Constraints(lower=None, benchmark=equal, max_tracking_error=0.03)
    tilts = np.linalg.solve(covariance, np.column_stack([mean, np.ones(n)]))
    deviation = tilts[:, 0] - tilts[:, 1] * tilts[:, 0].sum() / tilts[:, 1].sum()
    best = equal + 0.03 * deviation / np.sqrt(deviation @ covariance @ deviation)
    top = rr.frontier(mean, covariance, mandate, points=3)[-1]
    rr.verify(top)
    assert mean @ top.weights == pytest.approx(mean @ best, rel=1e-4)
    assert top.weights == pytest.approx(best, abs=3e-3)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 4, 12, 28])
def test_a_cap_at_the_least_variance_leaves_no_regret(seed):
    mean, covariance = market(seed, 5)
    least = rr.nominal(rr.MinVariance(), mean, covariance)
    errors = 0.1 * np.diag(np.sqrt(covariance.diagonal()))
    for within in rr.Scenarios(mean + errors, covariance), rr.Ellipsoid(mean, errors, covariance):
        result = rr.minimax_regret(rr.MaxReturn(least.value), within)
        assert 0 <= rr.verify(result).upper < 1e-4
        assert result.weights == pytest.approx(least.weights, abs=1e-3)


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.stem)
def test_such_files_of_version_1_verify_and_gain_no_licence_to_lie(path):
    result = rr.load(path)
    assert rr.verify(result).value == pytest.approx(result.value, abs=1e-9)
    shifted = {name: getattr(result, name) - 1e-3 for name in ("lower", "value", "upper")}
    with pytest.raises(rr.CertificateError, match="claim on upper"):
        rr.verify(replace(result, **shifted))
