"""Small problems under a limit on risk: the time to a gap of 5%, without SCS."""

import math
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import rrcone as rr
from bench.instances import factor_returns
from bench.isolation import Job, Record
from bench.measuring import seconds_of, solved
from bench.suite import Finding, Suite, at_most

_GAP, _SECONDS = 0.05, 10
_GOALS = ("sharpe", "sharpe, caps", "variance cap", "tracking, turnover")
_MORE = ("sharpe, turnover", "sharpe, tracking", "variance cap, caps")
# Histories to use if the data folder has them, and their first dates.
_FILES = {"riskfolio_Assets.xlsx": None, "49_Industry_Portfolios.CSV": "2006-01-01"}


def _solve(source: Path | int, shape: str, goal: str) -> Record:
    sys.modules["scs"] = None  # each job has its own process, in which SCS is now missing
    if isinstance(source, Path):
        history = rr.read_history(source, start=_FILES[source.name])
        returns, periods = history.returns, history.periods_per_year
    else:
        returns, periods = factor_returns(source), 52
    within = rr.Ellipsoid.from_returns(returns, periods_per_year=periods, shape=shape)
    equal = np.full(within.size, 1 / within.size)
    held = (equal + np.random.default_rng(0).dirichlet(np.ones(within.size))) / 2
    terms = {
        "caps": {"upper": 0.15},
        "tracking": {"benchmark": equal, "max_tracking_error": 0.04},
        "turnover": {"previous": held, "max_turnover": 0.5},
    }
    limits = rr.Constraints(**{k: v for w in goal.split(", ") for k, v in terms.get(w, {}).items()})
    objective = rr.Sharpe(0.02) if "sharpe" in goal else rr.Utility(2.0)
    if "variance" in goal:
        least = rr.nominal(rr.MinVariance(), within.center, within.covariance, limits).value
        objective = rr.MaxReturn(1.3 * least)
    options = {"tolerance": _GAP, "time_limit": _SECONDS}
    return solved(partial(rr.minimax_regret, objective, within, limits, **options), repeats=1)


def study(suite: Suite) -> Iterator[Finding]:
    files = [path for name in _FILES for path in suite.folder.rglob(name)] if suite.folder else []
    cases = [(8, "full", goal) for goal in _GOALS[1::2]]
    if suite.full:
        cases = [(source, "full", goal) for source in files or [20] for goal in _GOALS + _MORE]
        cases += [(50, shape, goal) for shape in ("full", "diagonal") for goal in _GOALS]
    records = []
    for source, shape, goal in cases:
        name = f"{source.stem if isinstance(source, Path) else f'factor{source}'} {shape}, {goal}"
        records.append(suite.run(Job(name, "rrcone", partial(_solve, source, shape, goal)), 60))
    gaps = [record.get("gap", math.inf) for record in records]
    yield at_most("Risk limits: unproved bounds", sum(map(math.isinf, gaps)), 0, correctness=True)
    if suite.full:
        above = max(1 - record.get("value", 0) / record.get("upper", 1) for record in records)
        yield at_most("Risk limits: the widest gap", max(gaps), _GAP)
        yield at_most(
            "Risk limits: the most that upper exceeds the worst regret found", above, _GAP
        )
        yield at_most("Risk limits: the most seconds", max(map(seconds_of, records)), _SECONDS)
