"""The active mandate with impact, borrowing and soft limits, against its classical problem."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import product

import rrcone as rr
from bench import factor_peers
from bench.isolation import Job, Record
from bench.mandates import PRODUCTION, Desk
from bench.measuring import seconds_of, solved
from bench.studies.factor_form import desk_of, timed_nominal
from bench.suite import Finding, Suite, at_most, geometric_mean


def _regret(desk: Desk) -> Record:
    universe = desk.universe()
    return solved(lambda: rr.minimax_regret(*desk.problem(universe)), repeats=1)


def study(suite: Suite) -> Iterator[Finding]:
    errors, classical, regret, gaps = [], [], [], []
    cases = product((457, 1319, 3000), PRODUCTION) if suite.full else [(120, "extension")]
    for n, mandate in cases:
        desk = desk_of(suite, n, mandate, "diag", "3")
        routes = {"nominal": timed_nominal, "cvxpy": factor_peers.nominal, "regret": _regret}
        ours, peer, robust = (
            suite.run(Job(f"{n} {mandate}", route, partial(call, desk), 1, n))
            for route, call in routes.items()
        )
        errors.append(abs(ours.get("value", math.inf) / peer.get("value", 1.0) - 1))
        classical.append(seconds_of(ours) / seconds_of(peer))
        regret.append(seconds_of(robust) / seconds_of(peer))
        gaps.append(max(robust.get("gap", 1.0), 1e-9))
    yield at_most("Production: difference from the peer", max(errors), 1e-4, correctness=True)
    if suite.full:
        yield at_most("Production: nominal over cvxpy", geometric_mean(classical), 0.5)
        yield at_most("Production: gap with independent errors", geometric_mean(gaps), 0.02)
        yield at_most("Production: regret over cvxpy", geometric_mean(regret), 50)
