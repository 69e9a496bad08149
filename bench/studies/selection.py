"""What a limit on the number of names costs, in time, and the gap that it leaves."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import rrcone as rr
from bench.instances import Case
from bench.isolation import Job, Record
from bench.mandates import Desk
from bench.measuring import seconds_of, solved
from bench.suite import Finding, Suite, at_most

# The most gap allowed for each kind of set, under each of `_LIMITS`: names, and tracking error.
_LIMITS = ((20, 0.06), (60, 0.03))
_GAPS = {
    "nominal": (0.01, 0.01),
    "scenarios": (0.1, 0.01),
    "signals": (0.1, 0.02),
    "small errors": (0.1, 0.25),
    "errors": (0.4, 0.15),
}


def tracked(kind: str, most: int, level: float, desk: Desk) -> rr.Result:
    """Solve for one of the kinds of `_GAPS`, with so many names and so much tracking error."""
    objective, within, limits = replace(desk, radius="0.3" if "small" in kind else "3").problem()
    limits = replace(limits, max_assets=most, max_tracking_error=level)
    mean, risk, rng = within.center, within.covariance, np.random.default_rng(0)
    sigma = np.sqrt(risk.diagonal())
    if kind == "nominal":
        return rr.nominal(objective, mean, risk, limits)
    if kind == "scenarios":
        within = rr.Scenarios(mean + 0.2 * sigma * rng.normal(size=(12, len(mean))), risk)
    if kind == "signals":
        scores = rng.normal(size=(len(mean), 4)) * sigma[:, None]
        within = rr.Ellipsoid.from_signals(
            scores, 0.05, risk, weight_errors=0.04, base=mean, radius=2
        )
    return rr.minimax_regret(objective, within, limits)


def _gaps(suite: Suite) -> Iterator[Finding]:
    desk = Desk(120, "tracking")
    for kind in _GAPS if suite.full else ("nominal", "scenarios"):
        for (most, level), gap in zip(_LIMITS, _GAPS[kind], strict=True):
            solve = partial(solved, partial(tracked, kind, most, level, desk), repeats=1)
            record = suite.run(Job(f"120 tracking {kind}", f"{most} names", solve, 1, 120), 120)
            yield at_most(f"{kind}: gap with {most} names of 120", record.get("gap", np.inf), gap)


def _solve(case: Case, folder: Path | None, criterion: str, most: int | None) -> Record:
    objective, ellipsoid, limits = case.problem(folder)
    limits = replace(limits, max_assets=most)
    if criterion == "tracking":
        objective = rr.Utility(20.0, benchmark=np.full(ellipsoid.size, 1 / ellipsoid.size))
        call = partial(rr.nominal, objective, ellipsoid.center / 10, ellipsoid.covariance, limits)
    else:
        call = partial(rr.minimax_regret, objective, ellipsoid, limits)
    results: list[rr.Result] = []
    record = solved(lambda: results.append(call()) or results[-1], repeats=3)
    return record | {"held": int(np.count_nonzero(results[-1].weights))}


def study(suite: Suite) -> Iterator[Finding]:
    yield from _gaps(suite)
    name, assets, most = ("factor40", 40, 15)
    if suite.full:
        name, assets, most = suite.market("indtrack6", 457), 457, 75
    # Under a 95% ellipsoid few names are held anyway. A cap, or a benchmark, makes the limit bind.
    problems = [("tracking", Case(name))]
    if suite.full:
        problems += [("regret", Case(name)), ("regret", Case(name, cap=0.02))]
    for criterion, case in problems:
        title, solve = (
            f"{criterion}, cap {case.cap:g}",
            partial(_solve, case, suite.folder, criterion),
        )
        free, limited = (
            suite.run(Job(f"{name} {title}", route, partial(solve, count), 1, assets), 240)
            for route, count in (("continuous", None), (f"{most} names", most))
        )
        claim = f"{title}: names held, of {free.get('held')} without the limit"
        yield at_most(claim, limited.get("held", np.inf), most, correctness=True)
        if suite.full:
            ratio = seconds_of(limited) / seconds_of(free)
            yield at_most(f"{title}: time over that of the continuous solve", ratio, 10)
