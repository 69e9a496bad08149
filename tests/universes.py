"""Seeded universes in factor form, of any size."""

import numpy as np

import rrcone as rr


def universe(size, errors=0.02):
    """Return an ellipsoid with independent errors, under three factors."""
    rng = np.random.default_rng(0)
    exposures = rng.normal([0.15, 0.0, 0.0], 0.1, (size, 3))
    risk = rr.FactorCovariance(exposures, rng.uniform(0.02, 0.08, size))
    return rr.Ellipsoid.from_errors(rng.normal(0.06, 0.02, size), risk, errors=errors, radius=2)


def regimes(size, count=3):
    """Return scenarios whose factor models have one factor, two, and so on."""
    rng = np.random.default_rng(0)
    models = [
        rr.FactorCovariance(rng.normal(0.1, 0.1, (size, k + 1)), rng.uniform(0.02, 0.08, size))
        for k in range(count)
    ]
    return rr.Scenarios(rng.normal(0.06, 0.02, (count, size)), models)
