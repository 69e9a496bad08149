"""Run the study of docs/backtest.md, on 49 industry portfolios and on 20 stocks.

    python examples/industries.py 49_Industry_Portfolios.CSV [picture.png] [--tables FOLDER]

It writes industries-levels.csv and industries-differences.csv, in percent a year.
The file comes from the Kenneth R. French Data Library, and is not part of this project. The stocks
come with the skfolio extra.

Every variant is listed here, and every one is reported. The rule for a recommendation: the 95%
interval of a difference in 90th-percentile regret excludes 0, on the same side, in both histories.
"""

import argparse
import csv
from functools import partial
from pathlib import Path

import numpy as np

import rrcone as rr

CENTRES = ("sample", "james-stein", "grand")
MANDATES = {
    "long only": {},
    "10% cap": {"constraints": rr.Constraints(upper=0.1)},
    "20% turnover": {"sequential": True, "max_turnover": 0.2, "tolerance": 0.02},
}
# On the industries, long only, at the sample centre.
SETS = {
    "radius 4": partial(rr.Ellipsoid.from_returns, radius=4),
    "radius 2": partial(rr.Ellipsoid.from_returns, radius=2),
    "radius 1": partial(rr.Ellipsoid.from_returns, radius=1),
    "diagonal": partial(rr.Ellipsoid.from_returns, shape="diagonal"),
    "bootstrap": partial(rr.Ellipsoid.from_returns, method="bootstrap"),
    "five sub-periods": rr.Scenarios.from_returns,
}
STATISTICS = {
    "mean": np.mean,
    "90th percentile": partial(np.quantile, q=0.9),
    "worst": np.max,
}
COLUMNS = ["return", "volatility", "utility", "turnover", "regret", "regret_90", "worst_regret"]
INTERVAL = ["difference", "low", "high"]
BLOCK, RESAMPLES = 3, 10_000
OURS = "minimax regret"


def variants(file):
    """Yield the name of each backtest, and a function that runs it on whole years."""
    from skfolio.datasets import load_sp500_dataset

    stocks = load_sp500_dataset().resample("ME").last().pct_change().dropna()
    histories = {"industries": (rr.read_history(file).returns, 120), "stocks": (stocks, 60)}
    for data, (returns, window) in histories.items():
        years = returns.iloc[: len(returns) // 12 * 12]
        run = partial(rr.backtest, years, periods_per_year=12, window=window, hold=12, costs=0.001)
        for mandate, options in MANDATES.items():
            for centre in CENTRES:
                yield (data, mandate, centre), partial(run, mean=centre, **options)
        if data == "industries":
            for name, estimate in SETS.items():
                yield (data, "sets", name), partial(run, uncertainty=estimate)


def difference(first, second, statistic):
    """Return a difference in points, with its 95% interval from a circular block bootstrap.

    Both strategies get the same blocks of years, since they share each year's luck.
    """
    if first.equals(second):
        return [""] * len(INTERVAL)
    pair = np.array(first.align(second, join="inner"))
    years = pair.shape[1]
    starts = np.random.default_rng(0).integers(years, size=(RESAMPLES, -(-years // BLOCK), 1))
    drawn = (starts + np.arange(BLOCK)).reshape(RESAMPLES, -1)[:, :years] % years
    found = 100 * np.subtract(*statistic(pair, axis=-1))
    low, high = 100 * np.quantile(np.subtract(*statistic(pair[:, drawn], axis=-1)), [0.025, 0.975])
    return [f"{points:.1f}" for points in (found, low, high)]


def write_table(path, heading, rows):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([heading, *rows])
    print("Wrote", path)


def levels(records):
    """Yield a row for each strategy, and only once for those that no centre moves."""
    for (history, mandate, variant), record in records.items():
        strategies = [OURS] if mandate == "sets" else [OURS, "classical", "absolute robust"]
        baselines = ["minimum variance", "equal weight"] if variant == CENTRES[-1] else []
        for strategy in strategies + baselines:
            name = [history, mandate, "" if strategy in baselines else variant, strategy]
            yield [
                *name,
                *(f"{100 * value:.1f}" for value in record.summary.loc[strategy, COLUMNS]),
            ]


def differences(records, statistic):
    """Yield a row for each comparison with a baseline, or with the sample centre."""
    for name, record in records.items():
        regrets, plain = record.regrets, records.get((*name[:2], "sample"), record).regrets
        pairs = [
            (OURS, other, regrets[other])
            for other in ("classical", "minimum variance", "equal weight")
        ]
        pairs += [
            (same, f"{same} at the sample centre", plain[same]) for same in (OURS, "classical")
        ]
        for strategy, less, theirs in pairs:
            if any(interval := difference(regrets[strategy], theirs, STATISTICS[statistic])):
                yield [statistic, *name, strategy, less, *interval]


def write_tables(records, folder):
    names = ["history", "mandate", "variant", "strategy"]
    write_table(folder / "industries-levels.csv", [*names, *COLUMNS], levels(records))
    rows = [*differences(records, "90th percentile"), *differences(records, "worst")]
    write_table(
        folder / "industries-differences.csv", ["statistic", *names, "less", *INTERVAL], rows
    )


def report(records):
    for name, record in records.items():
        print(*name, f"({record.windows} windows)", *record.notes, *record.failures)
    # Mean regret ranks the strategies as utility does, so its intervals stay out of the tables.
    for row in differences(records, "mean"):
        print(*row, sep=", ")
    weights = records["industries", "long only", "sample"].weights[OURS].mean().nlargest(4)
    print("\nLargest mean weights:", *(f"{name} {share:.0%}" for name, share in weights.items()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file")
    parser.add_argument("picture", nargs="?")
    parser.add_argument("--tables", type=Path, default=Path(), help="the folder for the CSV files")
    arguments = parser.parse_args()
    records = {name: run() for name, run in variants(arguments.file)}
    report(records)
    write_tables(records, arguments.tables)
    if arguments.picture:
        records["industries", "long only", "sample"].plot().savefig(arguments.picture, dpi=110)
