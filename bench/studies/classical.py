"""The classical and the absolute robust portfolio, beside skfolio on the same moments."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import rrcone as rr
from bench import peers
from bench.instances import Case
from bench.isolation import Job, Record
from bench.measuring import seconds_of, solved
from bench.suite import Finding, Suite, at_least, at_most


def _ours(case: Case, folder: Path | None, robust: bool) -> Record:
    (mean, factor, covariance), (objective, _, limits) = case.arrays(folder), case.problem(folder)
    if robust:
        return solved(
            lambda: rr.worst_case(objective, rr.Ellipsoid(mean, factor, covariance), limits)
        )
    return solved(lambda: rr.nominal(objective, mean, covariance, limits))


def study(suite: Suite) -> Iterator[Finding]:
    name, assets = (suite.market("port5", 225), 225) if suite.full else ("factor10", 10)
    problems = {"nominal": Case(name), "worst_case, diag": Case(name)}
    problems |= {"worst_case, full": Case(name, "full")} if suite.full else {}
    for title, case in problems.items():
        arguments = case, suite.folder, title != "nominal"
        ours, peer = (
            suite.run(Job(f"{name} {title}", route, partial(call, *arguments), 1, assets))
            for route, call in (("rrcone", _ours), ("skfolio", peers.skfolio))
        )
        error = abs(ours.get("value", math.inf) / peer.get("value", math.nan) - 1)
        yield at_most(f"{title}: relative difference from skfolio", error, 1e-3, correctness=True)
        if suite.full:
            ratio = seconds_of(peer) / seconds_of(ours)
            yield at_least(f"{title}: times faster than skfolio", ratio, 3)
