"""Write prices.csv: five years of simulated daily prices for eight invented assets.

No real market data goes in. Returns follow a three-factor model with heavy tails.
"""

from pathlib import Path

import numpy as np
import pandas as pd

# A year's expected return, loadings on growth, rates and commodities, and own volatility.
ASSETS = {
    "Alder Software": (0.13, 0.19, 0.00, -0.02, 0.15),
    "Birch Bank": (0.09, 0.17, -0.06, 0.00, 0.12),
    "Cedar Health": (0.09, 0.10, 0.01, 0.00, 0.13),
    "Dogwood Energy": (0.09, 0.12, -0.03, 0.15, 0.13),
    "Elm Utilities": (0.07, 0.07, 0.06, 0.01, 0.10),
    "Fir Property": (0.07, 0.12, 0.07, 0.00, 0.11),
    "Ginkgo Gold": (0.05, -0.02, 0.03, 0.09, 0.12),
    "Hazel Bonds": (0.035, -0.01, 0.05, -0.01, 0.02),
}


def simulate(seed=141):
    """Return the prices, which start at 100."""
    dates = pd.bdate_range("2020-01-01", "2024-12-31", name="Date")
    model = np.array(list(ASSETS.values()))
    rng = np.random.default_rng(seed)
    shocks = rng.standard_t(6, (len(dates) - 1, 3 + len(ASSETS))) / np.sqrt(1.5 * 252)
    returns = model[:, 0] / 252 + shocks[:, :3] @ model[:, 1:4].T + shocks[:, 3:] * model[:, 4]
    growth = np.vstack([np.ones(len(ASSETS)), 1 + returns]).cumprod(axis=0)
    return pd.DataFrame(100 * growth, dates, list(ASSETS))


if __name__ == "__main__":
    path = Path(__file__).with_name("prices.csv")
    simulate().to_csv(path, float_format="%.2f", lineterminator="\n")
    print(f"Wrote {path}")
