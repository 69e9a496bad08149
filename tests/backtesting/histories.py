"""A small history, and estimators that fail on one of its windows."""

import os

import numpy as np
import pandas as pd

import rrcone as rr

RETURNS = pd.DataFrame(
    np.random.default_rng(0).normal([0.004, 0.008, 0.012], [0.03, 0.05, 0.07], (54, 3)),
    index=pd.date_range("2010-01-31", periods=54, freq="ME"),
    columns=list("ABC"),
)
# Windows hold the rows from 24, 32, 40 and 48.
SETTINGS = {"periods_per_year": 12, "window": 24, "hold": 8}
DOOMED = RETURNS.index[32]


def estimate(returns, periods_per_year):
    return rr.Ellipsoid.from_returns(
        returns, periods_per_year=periods_per_year, covariance="sample"
    )


def raising(returns, periods_per_year):
    if returns.index[-1] == RETURNS.index[31]:
        raise KeyError("no data")
    return estimate(returns, periods_per_year)


def dying(returns, periods_per_year):
    if returns.index[-1] == RETURNS.index[31]:
        os._exit(1)
    return estimate(returns, periods_per_year)


def run(returns=RETURNS, **options):
    local = {} if "executor" in options else {"workers": 1}
    return rr.backtest(returns, **(SETTINGS | {"uncertainty": estimate} | local | options))


def assert_only_one_window_is_lost(record, message):
    (failure,) = record.failures
    assert failure.start == DOOMED and message in failure.message
    assert str(failure) == f"The window held from 2012-09-30 failed. {failure.message}"
    assert record.windows == 3 and "1 of 4 windows failed" in record.notes[0]
    whole = run()
    for name, weights in record.weights.items():
        pd.testing.assert_frame_equal(weights, whole.weights[name].drop(DOOMED), check_freq=False)
    kept = whole.returns.drop(RETURNS.index[32:40])
    pd.testing.assert_frame_equal(record.returns, kept, check_freq=False)
