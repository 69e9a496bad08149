"""Histories for the command, and its main problem worked out in NumPy alone."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

EXAMPLES = Path(__file__).parents[2] / "examples"


def simulate(names, rows=120, seed=0):
    """Return monthly prices."""
    rng, size = np.random.default_rng(seed), len(names)
    shocks = rng.normal(0, 0.02, (rows, 1)) + rng.normal(0, 0.03, (rows, size))
    returns = np.linspace(0.02, 0.012, size) + shocks * np.linspace(1.4, 0.6, size)
    growth = np.vstack([np.ones(size), 1 + returns]).cumprod(axis=0)
    dates = pd.date_range("2010-01-31", periods=rows + 1, freq="ME", name="Date")
    return pd.DataFrame(100 * growth, dates, list(names))


def returns_of(path):
    return pd.read_csv(path, index_col=0, parse_dates=True).pct_change().dropna()


def regrets(path, portfolios, rivals, confidence=0.95, risk_aversion=2.0):
    """Return each portfolio's greatest regret against the rivals, with the sample covariance."""
    returns = returns_of(path)
    mean, covariance = 12 * returns.mean().to_numpy(), 12 * returns.cov().to_numpy()
    spread = stats.chi2.ppf(confidence, len(mean)) * 12 * covariance / len(returns)

    def utility(x):
        return x @ mean - risk_aversion * ((x @ covariance) * x).sum(axis=-1)

    x, y = np.atleast_2d(portfolios)[:, None], np.asarray(rivals)[None]
    swing = np.sqrt((((y - x) @ spread) * (y - x)).sum(axis=-1).clip(0))
    return (utility(y) - utility(x) + swing).max(axis=1)


def grid(steps):
    """Return long-only portfolios of three assets."""
    points = [(i, j, steps - i - j) for i in range(steps + 1) for j in range(steps + 1 - i)]
    return np.array(points) / steps


def weights_of(document):
    return np.array(list(document["weights"].values()))
