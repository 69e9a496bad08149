"""Write the invented universe and risk model of ``active_equity.toml``."""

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


def weights(sizes: np.ndarray) -> np.ndarray:
    """Shares of the total to six decimals, with the largest taking what rounding leaves."""
    shares = (sizes / sizes.sum()).round(6)
    shares[shares.argmax()] += 1 - shares.sum()
    return shares.round(6)


def simulate(seed: int = 7) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return a row for each stock, and the factors' covariance."""
    random = np.random.default_rng(seed)
    size, value, momentum, insight = random.standard_normal((4, STOCKS))
    specific = 0.24 * np.exp(0.25 * random.standard_normal(STOCKS) - 0.1 * size)
    benchmark = weights(np.exp(1.1 * size))
    # An information coefficient of 0.05, times specific risk, times a score.
    alpha = 0.05 * specific * (0.3 * value + 0.3 * momentum + 0.9 * insight)
    universe = pd.DataFrame(
        {
            "sector": random.choice(list(SECTORS), STOCKS, p=list(SECTORS.values())),
            "price": (60 * np.exp(0.8 * random.standard_normal(STOCKS))).round(2),
            "benchmark": benchmark,
            "held": weights(benchmark * np.exp(0.4 * random.standard_normal(STOCKS))),
            "alpha": (alpha - benchmark @ alpha).round(4),
            "alpha_error": (0.05 * specific * random.uniform(0.5, 1.5, STOCKS)).round(4),
            "specific_risk": specific.round(3),
            "market": (1 + 0.25 * random.standard_normal(STOCKS)).round(2),
            "size": (size - benchmark @ size).round(2),
            "value": value.round(2),
            "momentum": momentum.round(2),
        },
        pd.Index([f"S{i:03}" for i in range(1, STOCKS + 1)], name="ticker"),
    )
    factors = pd.Index([*STYLES, *SECTORS], name="factor")
    deviations = np.array([*STYLES.values(), *random.uniform(0.06, 0.12, len(SECTORS))])
    correlations = np.corrcoef(random.standard_normal((len(factors), 60)))
    covariance = pd.DataFrame(np.outer(deviations, deviations) * correlations, factors, factors)
    return universe, covariance.round(6) + 0.0


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent
    universe, covariance = simulate()
    universe.to_csv(folder / "universe.csv", float_format="%g", lineterminator="\n")
    covariance.to_csv(folder / "factor_covariance.csv", float_format="%.6f", lineterminator="\n")
