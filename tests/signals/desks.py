"""Small invented desks, and their vertices written out by hand."""

import itertools

import numpy as np
import pandas as pd

import rrcone as rr

ASSETS = ["A", "B", "C"]
SCORES = pd.DataFrame({"value": [1.0, -1.0, 0.0], "momentum": [0.5, 1.0, -2.0]}, ASSETS)
WEIGHTS = pd.Series({"momentum": 0.01, "value": 0.02})
RISK = rr.FactorCovariance([[0.1], [0.2], [0.15]], [0.02, 0.03, 0.04], assets=ASSETS)


def desk(assets, signals, seed=0):
    """Return scores, a risk model and an active mandate."""
    rng = np.random.default_rng(seed)
    risk = rr.FactorCovariance(rng.normal(0, 0.1, (assets, 3)), rng.uniform(0.03, 0.09, assets))
    index = np.full(assets, 1 / assets)
    mandate = rr.Constraints(
        benchmark=index,
        upper=4 / assets,
        max_tracking_error=0.2 / assets**0.5,
        previous=index,
        costs=0.001,
        max_turnover=0.8,
    )
    return 0.2 * rng.standard_normal((assets, signals)), risk, mandate


def listed(scores, lower, upper, risk, max_wrong=None):
    """Return every case with each weight at an end of its range or, given a limit, its middle."""
    k = scores.shape[1]
    steps = np.array(
        list(itertools.product((0, 1) if max_wrong is None else (0, 0.5, 1), repeat=k))
    )
    steps = steps if max_wrong is None else steps[(steps != 0.5).sum(axis=1) <= max_wrong]
    return rr.Polytope((lower + steps * np.subtract(upper, lower)) @ scores.T, risk)
