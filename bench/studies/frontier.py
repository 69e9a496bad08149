"""Eleven points of the regret frontier, beside one cold solve of the same problem."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import rrcone as rr
from bench.instances import Case, factor_returns
from bench.isolation import Job, Record
from bench.mandates import Desk
from bench.measuring import fastest
from bench.suite import Finding, Suite, at_most, geometric_mean


def _scenarios(assets: int, count: int) -> tuple[Any, ...]:
    return rr.Utility(2.0), rr.Scenarios.from_returns(factor_returns(assets), periods=count)


def _problems(suite: Suite) -> dict[str, Callable[[], tuple[Any, ...]]]:
    cases = [Case(suite.market("port1", 31), "diag", 3.0, 0.1)]
    desks, counts = [Desk(120, "active", factors=3)], [(20, 5)]
    if suite.full:
        middle, large = suite.market("port2", 85), suite.market("port5", 225)
        cases += [Case(middle, "diag", 3.0), Case(middle, "full", cap=0.05), Case(large, "full")]
        desks = [Desk(457, "capped"), Desk(457, "sectors", "box", "1"), Desk(3000, "active")]
        counts += [(200, 100)]
    return (
        {case.name: partial(case.problem, suite.folder) for case in cases}
        | {desk.name: desk.problem for desk in desks}
        | {f"factor{n} {count} scenarios": partial(_scenarios, n, count) for n, count in counts}
    )


def _measure(make: Callable[[], tuple[Any, ...]]) -> Record:
    problem = make()
    cold = fastest(partial(rr.minimax_regret, *problem))[0]
    seconds, points = fastest(partial(rr.regret_frontier, *problem))
    uppers = [rr.verify(point).upper for point in points]
    return {
        "seconds": seconds,
        "cold_seconds": cold,
        "gap": max(point.gap for point in points),
        "ordered": len(points) == 11 and bool((np.diff(uppers) >= 0).all()),
    }


def study(suite: Suite) -> Iterator[Finding]:
    ratios, faults = {}, 0
    for name, make in _problems(suite).items():
        record = suite.run(Job(name, "frontier", partial(_measure, make)))
        ratios[name] = record.get("seconds", math.inf) / record.get("cold_seconds", 1.0)
        faults += not record.get("ordered")
    yield at_most("Frontiers that are unverified or out of order", faults, 0, correctness=True)
    for name, ratio in ratios.items():
        yield at_most(f"Frontier over one solve: {name}", ratio, 5)
    yield at_most("Frontier over one solve: geometric mean", geometric_mean(ratios.values()), 5)
