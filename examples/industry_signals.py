"""Run the study of signals in docs/backtest.md, on 49 industry portfolios.

    python examples/industry_signals.py 49_Industry_Portfolios.CSV [--tables FOLDER]

It writes industry-signals.csv, in percent a year. A difference is minimax regret's shortfall less
that of the row's strategy.

The file comes from the Kenneth R. French Data Library, and is not part of this project.

Every variant is listed here, and every one is reported. The rule: minimax regret beats a strategy,
or loses to it, if the 95% interval of their difference in the 90th-percentile shortfall excludes 0,
on the same side, in both variants.
"""

import argparse
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
from industries import INTERVAL, OURS, STATISTICS, difference, write_table

import rrcone as rr

# Each maps the past returns, the latest last, to a number for each asset.
SIGNALS = {
    "momentum": lambda past: np.log1p(past[-12:-1]).sum(axis=0),
    "last month": lambda past: past[-1],
    "reversal": lambda past: -np.log1p(past[-60:-12]).sum(axis=0),
    "low volatility": lambda past: -past[-36:].std(axis=0),
    "season": lambda past: past[-12::-12].mean(axis=0),
}
COSTS = {"No costs": 0.0, "Costs": 0.002}
OTHERS = ("average alpha", "same tracking error", "average portfolio", "benchmark")
STRATEGIES = (OURS, *OTHERS, *SIGNALS)
WINDOW, INFORMATION, AVERSION, TRACKING = 120, 0.05, 2.0, 0.03


def forecasts(past):
    """Return a scenario for each signal: information coefficient × active volatility × score."""
    covariance = rr.Scenarios.from_returns(past, periods_per_year=12, periods=1).covariances
    volatilities = 12**0.5 * (past - past.mean(axis=1, keepdims=True)).std(axis=0, ddof=1)
    raw = np.array([signal(past) for signal in SIGNALS.values()])
    scores = (raw - raw.mean(axis=1, keepdims=True)) / raw.std(axis=1, keepdims=True)
    return rr.Scenarios(INFORMATION * volatilities * scores.clip(-3, 3), covariance)


def choose(past, held, cost, statuses):
    """Return each strategy's weights. Each trades from its own, if any are ``held``."""
    signals, equal = forecasts(past), np.full(past.shape[1], 1 / past.shape[1])
    utility, covariance = rr.Utility(AVERSION, benchmark=equal), signals.covariances

    def solve(name, criterion, *arguments, tracking=TRACKING):
        trading = {"previous": held[name], "costs": cost} if held and cost else {}
        limits = rr.Constraints(benchmark=equal, max_tracking_error=tracking, **trading)
        result = criterion(*arguments, limits)
        statuses[str(result.status)] += 1
        return result.weights

    weights = {OURS: solve(OURS, rr.minimax_regret, utility, signals)}
    average = signals.means.mean(axis=0)
    for name, alpha in zip((*SIGNALS, "average alpha"), (*signals.means, average), strict=True):
        weights[name] = solve(name, rr.nominal, utility, alpha, covariance)
    name, active = "same tracking error", weights[OURS] - equal
    same = float(active @ covariance @ active) ** 0.5
    weights[name] = solve(name, rr.nominal, rr.MaxReturn(), average, covariance, tracking=same)
    weights["average portfolio"] = np.mean([weights[name] for name in SIGNALS], axis=0)
    return weights | {"benchmark": equal}


def walk(returns, cost):
    """Return each month's returns after costs and its turnover, and how the solves ended."""
    held, earned, traded, statuses = {}, [], [], Counter()
    for month in range(WINDOW, len(returns)):
        chosen = choose(returns[month - WINDOW : month], held, cost, statuses)
        weights = np.array([chosen[name] for name in STRATEGIES])
        traded.append(np.abs(weights - ([*held.values()] or weights)).sum(axis=1))
        earned.append(weights @ returns[month] - cost * traded[-1])
        grown = weights * (1 + returns[month])
        held = dict(zip(STRATEGIES, grown / grown.sum(axis=1, keepdims=True), strict=True))
    return *(pd.DataFrame(rows, columns=STRATEGIES) for rows in (earned, traded)), statuses


def shortfalls(earned):
    """Return how far each strategy fell behind each year's best single signal."""
    years = (1 + earned).groupby(np.arange(len(earned)) // 12).prod()
    return years.rsub(years[list(SIGNALS)].max(axis=1), axis=0)


def rows(variant, earned, traded):
    active, behind = earned.sub(earned["benchmark"], axis=0), shortfalls(earned)
    for name in (OURS, *OTHERS):
        figures = 12 * active[name].mean(), 12**0.5 * active[name].std()
        figures += (*(STATISTICS[key](behind[name]) for key in ("90th percentile", "worst")),)
        intervals = (difference(behind[OURS], behind[name], each) for each in STATISTICS.values())
        yield [
            variant,
            name,
            f"{1200 * traded[name].mean():.0f}",
            *(f"{100 * figure:.1f}" for figure in figures),
            *(cell for interval in intervals for cell in interval),
        ]


def report(returns, folder):
    returns, table = returns.iloc[: len(returns) // 12 * 12], []
    print(f"{(len(returns) - WINDOW) // 12} years from {returns.index[WINDOW]}")
    for variant, cost in COSTS.items():
        earned, traded, statuses = walk(returns.to_numpy(), cost)
        active = 1200 * earned[list(SIGNALS)].sub(earned["benchmark"], axis=0).mean()
        print(variant, dict(statuses), "active returns:", active.round(1).to_dict(), flush=True)
        table += rows(variant, earned, traded)
    heading = ["variant", "strategy", "turnover", "active_return", "tracking_error"]
    heading += ["shortfall_90", "worst_shortfall"]
    heading += [f"{statistic} {part}" for statistic in STATISTICS for part in INTERVAL]
    write_table(folder / "industry-signals.csv", heading, table)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file")
    parser.add_argument("--tables", type=Path, default=Path(), help="the folder for the CSV file")
    arguments = parser.parse_args()
    report(rr.read_history(arguments.file).returns, arguments.tables)
