"""Simulate how often a 95% region holds the true mean, and print the table of docs/estimation.md.

python examples/confidence.py [number of histories]
"""

import sys
from functools import partial

import numpy as np

import rrcone as rr

BOOTSTRAP = {"method": "bootstrap", "resamples": 500}
REGIONS = {
    "Full": rr.Ellipsoid.from_returns,
    "Full, sample": partial(rr.Ellipsoid.from_returns, covariance="sample"),
    "Full, bootstrap": partial(rr.Ellipsoid.from_returns, **BOOTSTRAP),
    "Diagonal": partial(rr.Ellipsoid.from_returns, shape="diagonal"),
    "Diagonal, bootstrap": partial(rr.Ellipsoid.from_returns, shape="diagonal", **BOOTSTRAP),
    "Box": rr.Box.from_returns,
    "Box, bootstrap": partial(rr.Box.from_returns, **BOOTSTRAP),
}
HISTORIES = {
    "5 assets, 500 returns": (5, 500, {}),
    "5 assets, 60 returns": (5, 60, {}),
    "50 assets, 1,000 returns": (50, 1000, {}),
    "50 assets, 120 returns": (50, 120, {}),
    "100 assets, 60 returns": (100, 60, {}),
    "5 assets, 500 returns, Student's t(4)": (5, 500, {"freedom": 4}),
    "5 assets, 500 returns, autocorrelation 0.3": (5, 500, {"memory": 0.3}),
}


def simulate(rng, assets, dates, freedom=None, memory=0.0):
    """Return a history with mean 0, correlations of 0.4 and volatilities from 3% to 8%."""
    shocks = 0.4**0.5 * rng.normal(size=(dates, 1)) + 0.6**0.5 * rng.normal(size=(dates, assets))
    if freedom:
        shocks *= np.sqrt((freedom - 2) / rng.chisquare(freedom, size=(dates, 1)))
    for date in range(1, dates if memory else 0):
        shocks[date] = memory * shocks[date - 1] + (1 - memory**2) ** 0.5 * shocks[date]
    return shocks * np.linspace(0.03, 0.08, assets)


def holds_zero(region):
    if isinstance(region, rr.Box):
        return (region.lower <= 0).all() and (region.upper >= 0).all()
    u = np.linalg.lstsq(region.factor, region.center)[0]
    return u @ u <= 1 and np.allclose(region.factor @ u, region.center)


def coverage(regions, count, assets, dates, **law):
    """Return the share of ``count`` histories in which each region holds the true mean."""
    rng = np.random.default_rng(0)
    histories = (simulate(rng, assets, dates, **law) for _ in range(count))
    return np.mean([[holds_zero(make(x)) for make in regions] for x in histories], axis=0)


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 500
    print("| History | " + " | ".join(REGIONS) + " |\n|---|" + "--:|" * len(REGIONS))
    for name, (assets, dates, law) in HISTORIES.items():
        shares = coverage(REGIONS.values(), count, assets, dates, **law)
        print(f"| {name} | " + " | ".join(f"{100 * s:.0f}" for s in shares) + " |", flush=True)
