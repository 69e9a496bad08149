"""Reading a long file of 3,000 stocks by 2,500 days, beside ``pandas.read_csv``."""

import math
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import rrcone as rr
from bench.isolation import Job, Record
from bench.measuring import fastest
from bench.suite import Finding, Suite, at_most

# The first leaves it to be inferred that the numbers are prices.
_HEADINGS = {"prices": "date,ticker,value", "CRSP": "PERMNO,date,TICKER,PRC,RET"}


def write(path: Path, layout: str, stocks: int, days: int) -> np.ndarray:
    """Write prices by date, or CRSP's rows by security, and return the returns in the file."""
    returns = np.random.default_rng(0).normal(0.0003, 0.015, (days, stocks)).round(6)
    prices = (100 * np.cumprod(1 + returns, axis=0)).round(4)
    dates = list(pd.bdate_range("2010-01-04", periods=days).strftime("%Y-%m-%d"))
    tickers = [f"S{j:04}" for j in range(stocks)]
    with path.open("w") as file:
        print(_HEADINGS[layout], file=file)
        if layout == "prices":
            for date, row in zip(dates, prices, strict=True):
                cells = zip(tickers, row.tolist(), strict=True)
                file.write("".join([f"{date},{ticker},{p:.4f}\n" for ticker, p in cells]))
            return np.asarray(prices[1:] / prices[:-1] - 1)
        for j, ticker in enumerate(tickers):
            own = ["C", *(f"{r:.6f}" for r in returns[1:, j].tolist())]
            rows = zip(dates, prices[:, j].tolist(), own, strict=True)
            file.write("".join([f"{10001 + j},{d},{ticker},{p:.4f},{r}\n" for d, p, r in rows]))
    return returns[1:]


def _read(layout: str, stocks: int, days: int) -> Record:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "long.csv")
        expected = write(path, layout, stocks, days)
        # Told of the letter code, pandas parses the returns as numbers, which is its quickest.
        base, _ = fastest(lambda: len(pd.read_csv(path, na_values="C")), repeats=2, budget=20)
        seconds, history = fastest(lambda: rr.read_history(path), repeats=2, budget=20)
    error = float(np.abs(history.returns.to_numpy() - expected).max())
    return {"seconds": seconds, "ratio": seconds / base, "largest_error": error}


def study(suite: Suite) -> Iterator[Finding]:
    stocks, days = (3000, 2500) if suite.full else (200, 250)
    for layout in _HEADINGS:
        name = f"{stocks:,} stocks by {days:,} days, {layout}"
        record = suite.run(Job(name, "read_history", partial(_read, layout, stocks, days)))
        error = record.get("largest_error", math.inf)
        yield at_most(f"{name}: error of a return", error, 1e-12, correctness=True)
        if suite.full:
            yield at_most(f"{name}: time over pandas.read_csv", record.get("ratio", math.inf), 3)
