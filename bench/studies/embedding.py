"""What a host process sees: warm starts, memory in a loop, import time and refusals."""

import gc
import math
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np
import psutil

import rrcone as rr
from bench.instances import OBSERVATIONS, Case, error_factor, factor_returns, moments
from bench.isolation import Job, Record
from bench.measuring import fastest
from bench.suite import Finding, Suite, at_least, at_most, geometric_mean, overlap

# Shape, radius, cap, and a gap that the relaxation can reach.
_REBALANCINGS = [
    ("full", "95%", 0.1, 0.01),
    ("diag", "95%", 0.1, 0.005),
    ("diag", 2.0, 0.1, 0.02),
    ("diag", 2.0, 1.0, 0.005),
    ("diag", "95%", 1.0, 0.001),
]


def _rebalance(case: Case, tolerance: float, steps: int) -> Record:
    """Move the window one period at a time, and solve each problem cold and warm."""
    returns = factor_returns(case.assets, periods=OBSERVATIONS + steps, seed=1)
    objective, _, limits = case.problem()

    def solve(start: int, **options: object) -> tuple[float, rr.Result]:
        mean, covariance = moments(returns[start : start + OBSERVATIONS])
        within = rr.Ellipsoid(mean, error_factor(covariance, case.shape, case.radius), covariance)
        call = partial(rr.minimax_regret, objective, within, limits)
        return fastest(lambda: call(tolerance=tolerance, **options), repeats=3)

    previous, seconds, ratios, gaps, valid = solve(0)[1], 0.0, [], [], True
    for start in range(1, steps + 1):
        (slow, cold), (quick, previous) = solve(start), solve(start, warm_start=previous)
        valid &= overlap(vars(rr.verify(result)) for result in (cold, previous))
        ratios.append(slow / quick)
        gaps.append(max(cold.gap, previous.gap))
        seconds += quick / steps
    return {"seconds": seconds, "speedup": geometric_mean(ratios), "gap": max(gaps), "valid": valid}


def _loop(solves: int) -> Record:
    """Solve on several routes, some failing, and return the growth after a warm-up."""
    objective, within, _ = Case("factor8").problem()
    scenarios = rr.Scenarios(within.center + within.factor.T, within.covariance)
    calls = [
        partial(rr.minimax_regret, objective, within, tolerance=0.01),
        partial(rr.minimax_regret, objective, scenarios),
        partial(rr.worst_case, rr.Sharpe(-0.1), within),
        partial(rr.worst_case, rr.MinVariance(1.0), within),
        partial(rr.nominal, objective, within.center, within.covariance, solver="mosek"),
    ]

    def resident(count: int) -> float:
        for i in range(count):
            with suppress(rr.InfeasibleError, rr.SolverError):
                calls[i % len(calls)]()
        gc.collect()
        return psutil.Process().memory_info().rss / 1e6

    before = resident(solves // 10)
    seconds, after = fastest(lambda: resident(solves), repeats=1)
    return {"seconds": seconds, "growth": after - before}


def _imports() -> Record:
    def once(modules: str) -> float:
        code = f"from time import perf_counter as f; t = f(); import {modules}; print(f() - t)"
        return float(subprocess.check_output([sys.executable, "-c", code]))

    ours, base = np.min([(once("rrcone"), once("numpy, scipy.linalg")) for _ in range(5)], axis=0)
    return {"seconds": float(ours), "ratio": float(ours / base)}


def _refusal() -> Record:
    problem = Case("factor500").problem()

    def refused() -> bool:
        try:
            rr.minimax_regret(*problem, method="arrp", solver="clarabel")
        except rr.UnsupportedError:
            return True
        return False

    seconds, answer = fastest(refused, repeats=1)
    return {"seconds": seconds if answer else math.inf}


def study(suite: Suite) -> Iterator[Finding]:
    def measure(key: str, job: Job) -> float:
        return float(suite.run(job).get(key, math.inf))

    assets, steps = (100, 5) if suite.full else (20, 1)
    for shape, radius, cap, tolerance in _REBALANCINGS[: None if suite.full else 1]:
        case = Case(f"factor{assets}", shape, radius, cap, assets=assets)
        name = f"{case.name.partition(' ')[2]}, to {tolerance:.1%}"
        run = partial(_rebalance, case, tolerance, steps)
        record = suite.run(Job(name, "warm start", run))
        wrong = not record.get("valid")
        yield at_most(f"Warm start, {name}: brackets apart", wrong, 0, correctness=True)
        if suite.full:
            yield at_least(f"Warm start, {name}: speed-up", record.get("speedup", 0.0), 2)
            yield at_most(f"Warm start, {name}: gap", record.get("gap", math.inf), tolerance)
    if suite.full:
        growth = measure("growth", Job("2,000 solves", "loop", partial(_loop, 2000)))
        yield at_most("MB gained over 2,000 solves", growth, 5)
        ratio = measure("ratio", Job("import rrcone", "import", _imports))
        yield at_most("Import time over that of numpy and scipy.linalg", ratio, 2)
        seconds = measure("seconds", Job("500 assets", "arrp on clarabel", _refusal))
        yield at_most("Seconds to refuse ARRP on 500 assets", seconds, 1)
