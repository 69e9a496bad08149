"""The study of examples/industry_signals.py, on simulated returns."""

import importlib
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

RETURNS = np.random.default_rng(0).normal(0.01, 0.05, (123, 12))


@pytest.fixture
def study(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "examples")
    return importlib.import_module("industry_signals")


def test_no_trade_depends_on_its_own_month_or_a_later_one(study):
    changed = np.vstack([RETURNS[:121], -RETURNS[121:]])
    (earned, traded, _), (other, moved, _) = (
        study.walk(returns, 0.002) for returns in (RETURNS, changed)
    )
    assert earned[:1].equals(other[:1]) and traded[:2].equals(moved[:2])
    assert not traded.equals(moved)
    drifted = (1 + RETURNS[120]) / (1 + RETURNS[120]).sum()
    cost = 0.002 * np.abs(drifted - 1 / 12).sum()
    assert earned["benchmark"][1] == pytest.approx(RETURNS[121].mean() - cost)


def test_the_tracking_errors_are_matched(study):
    past = RETURNS[:120]
    weights, covariance = (
        study.choose(past, {}, 0, Counter()),
        study.forecasts(past).covariances,
    )
    ours, same = (weights[name] - 1 / 12 for name in ("minimax regret", "same tracking error"))
    assert same @ covariance @ same == pytest.approx(ours @ covariance @ ours, rel=1e-5)


def test_a_shortfall_is_from_that_years_best_signal(study):
    earned = pd.DataFrame(0.0, range(24), study.STRATEGIES)
    earned.loc[[0, 11], "momentum"], earned.loc[12, "season"] = 0.1, 0.05
    earned.loc[23, "minimax regret"] = 0.08
    assert study.shortfalls(earned)["minimax regret"].tolist() == pytest.approx([0.21, -0.03])
