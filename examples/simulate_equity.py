"""Write the invented universe, risk model and signals' history of ``active_equity.toml``."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

STOCKS = 500
SECTORS = {
    "Technology": 0.18,
    "Financials": 0.16,
    "Industrials": 0.15,
    "Health care": 0.13,
    "Consumer": 0.13,
    "Materials": 0.07,
    "Utilities": 0.06,
    "Energy": 0.06,
    "Property": 0.06,
}
STYLES = {"market": 0.15, "size": 0.04, "value": 0.04, "momentum": 0.06}  # volatilities a year
# The mean and the deviation of each signal's information coefficient over a year.
SIGNALS = {
    "value": (0.03, 0.05),
    "momentum": (0.04, 0.07),
    "quality": (0.025, 0.035),
    "revisions": (0.035, 0.045),
}
YEARS = range(2016, 2026)


def weights(sizes: np.ndarray) -> np.ndarray:
    """Shares of the total to six decimals, with the largest taking what rounding leaves."""
    shares = (sizes / sizes.sum()).round(6)
    shares[shares.argmax()] += 1 - shares.sum()
    return shares.round(6)


def simulate(seed: int = 7) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Return a row for each stock, the factors' covariance, and a row for each year."""
    random = np.random.default_rng(seed)
    size, value, momentum, quality, revisions = random.standard_normal((5, STOCKS))
    specific = 0.24 * np.exp(0.25 * random.standard_normal(STOCKS) - 0.1 * size)
    benchmark = weights(np.exp(1.1 * size))
    universe = pd.DataFrame(
        {
            "sector": random.choice(list(SECTORS), STOCKS, p=list(SECTORS.values())),
            "price": (60 * np.exp(0.8 * random.standard_normal(STOCKS))).round(2),
            "benchmark": benchmark,
            "held": weights(benchmark * np.exp(0.4 * random.standard_normal(STOCKS))),
            "specific_risk": specific.round(3),
            "market": (1 + 0.25 * random.standard_normal(STOCKS)).round(2),
            "size": (size - benchmark @ size).round(2),
            "value": value.round(2),
            "momentum": momentum.round(2),
            "quality": quality.round(2),
            "revisions": (0.4 * momentum + 0.9 * revisions).round(2),
        },
        pd.Index([f"S{i:03}" for i in range(1, STOCKS + 1)], name="ticker"),
    )
    factors = pd.Index([*STYLES, *SECTORS], name="factor")
    deviations = np.array([*STYLES.values(), *random.uniform(0.06, 0.12, len(SECTORS))])
    correlations = np.corrcoef(random.standard_normal((len(factors), 60)))
    covariance = pd.DataFrame(np.outer(deviations, deviations) * correlations, factors, factors)
    shocks = random.standard_normal((len(YEARS), len(SIGNALS)))
    shocks[:, 1] = 0.87 * shocks[:, 1] - 0.5 * shocks[:, 0]  # momentum fails when value works
    means, spreads = np.transpose([*SIGNALS.values()])
    coefficients = pd.DataFrame(means + spreads * shocks, pd.Index(YEARS, name="year"), [*SIGNALS])
    return universe, covariance.round(6) + 0.0, coefficients.round(3) + 0.0


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent
    universe, covariance, coefficients = simulate()
    universe.to_csv(folder / "universe.csv", float_format="%g", lineterminator="\n")
    covariance.to_csv(folder / "factor_covariance.csv", float_format="%.6f", lineterminator="\n")
    coefficients.to_csv(folder / "coefficients.csv", float_format="%.3f", lineterminator="\n")
