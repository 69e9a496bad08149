"""The gaps that the bracketed models leave, given at most 30 seconds each."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

import rrcone as rr
from bench.instances import OBSERVATIONS, error_factor, market
from bench.isolation import Job, Record
from bench.measuring import solved
from bench.suite import Finding, Suite, at_most

_GOALS = ("utility", "scaled utility", "tracking error", "min-variance", "max-return", "sharpe")


def _solve(assets: int, kind: str, goal: str) -> Record:
    mean, q = market(f"factor{assets}")
    errors, equal = np.sqrt(np.diag(q) / OBSERVATIONS), np.full(assets, 1 / assets)
    mean = mean + 2 * errors  # keeps the best utility positive, as scaled regret needs
    within = rr.Box(mean - errors / 2, mean + errors / 2, q)
    if kind == "ellipsoid":
        within = rr.Ellipsoid(mean, error_factor(q, "diag", 2.0), q)
    objective = {
        "min-variance": rr.MinVariance(
            float(equal @ mean - max(equal @ errors / 2, 2 * np.linalg.norm(equal * errors)))
        ),
        "max-return": rr.MaxReturn(float(equal @ q @ equal)),
        "sharpe": rr.Sharpe(),
    }.get(goal, rr.Utility(2.0))
    limits = rr.Constraints(benchmark=equal, max_tracking_error=0.005) if "track" in goal else None
    call = partial(rr.minimax_regret, objective, within, limits, scaled="scaled" in goal)
    return solved(partial(call, time_limit=30), repeats=1)


def study(suite: Suite) -> Iterator[Finding]:
    gaps = []
    for assets in (4, 12, 50) if suite.full else (4,):
        for kind in ("ellipsoid", "box"):
            for goal in _GOALS:
                run = partial(_solve, assets, kind, goal)
                job = Job(f"factor{assets} {kind} {goal}", "rrcone", run, 1, assets)
                gaps.append(suite.run(job).get("gap", math.inf))
    unproved = sum(map(math.isinf, gaps))
    yield at_most("Bracketed models with an unproved bound", unproved, 0, correctness=True)
