"""What a limit on the number of names costs, in time and in the criterion."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import rrcone as rr
from bench.instances import Case
from bench.isolation import Job, Record
from bench.measuring import seconds_of, solved
from bench.suite import Finding, Suite, at_most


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
