"""Regret in the Sharpe ratio and in variance under real mandates, and how time limits hold."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import product

import rrcone as rr
from bench.isolation import Job, Record
from bench.mandates import SETS, Desk
from bench.measuring import seconds_of, solved
from bench.suite import Finding, Suite, at_most

_LIMIT = 5.0


def _solve(desk: Desk, goal: str, dense: bool, limit: float | None) -> Record:
    utility, within, limits = desk.problem(dense=dense)
    objective = {"utility": utility, "sharpe": rr.Sharpe()}.get(goal)
    if objective is None:
        # A target that binds: a point below the best return that can be promised.
        objective = rr.MinVariance(rr.worst_case(rr.MaxReturn(), within, limits).value - 0.01)
    call = partial(rr.minimax_regret, objective, within, limits, time_limit=limit)
    return solved(call, repeats=1)


def _run(suite: Suite, desk: Desk, goal: str, dense: bool, limit: float | None) -> Record:
    route = goal + ", dense" * dense + (f", {limit:g} s" if limit else "")
    return suite.run(
        Job(desk.name, route, partial(_solve, desk, goal, dense, limit), 1, desk.assets)
    )


def study(suite: Suite) -> Iterator[Finding]:
    desks, limited = [Desk(80, "active", factors=2)], []
    if suite.full:
        cases = product((457, 3000), ("capped", "active"), SETS)
        desks = [Desk(n, mandate, *within, folder=suite.mandates) for n, mandate, within in cases]
        cases = product((457, 1319), ("capped", "active"), SETS, ("utility", "sharpe"))
        for n, mandate, within, goal in cases:
            desk = Desk(n, mandate, *within, folder=suite.mandates)
            limited.append(_run(suite, desk, goal, True, _LIMIT))
    limit = None if suite.full else 1.0
    records = [
        _run(suite, desk, goal, False, limit) for goal in ("sharpe", "variance") for desk in desks
    ]
    unproved = sum(math.isinf(record.get("gap", math.inf)) for record in records + limited)
    yield at_most("Other objectives: unproved bounds", unproved, 0, correctness=True)
    if limited:
        overrun = max(map(seconds_of, limited)) / _LIMIT
        yield at_most("Dense mandates: the most time taken over its limit", overrun, 1.2)
