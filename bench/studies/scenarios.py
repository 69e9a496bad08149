"""Utility regret over many scenarios with one covariance, beside two stages in CVXPY."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import rrcone as rr
from bench import peers
from bench.instances import OBSERVATIONS, market
from bench.isolation import Job, Record
from bench.measuring import fastest, seconds_of, solved
from bench.suite import Finding, Suite, at_least, at_most
from rrcone.base.arrays import Array


def _draw(name: str, folder: Path | None, count: int) -> tuple[Array, Array]:
    """Return draws of the sample mean, and the covariance."""
    mean, covariance = market(name, folder)
    shocks = np.random.default_rng(0).standard_normal((count, len(mean)))
    return mean + shocks @ np.linalg.cholesky(covariance / OBSERVATIONS).T, covariance


def _ours(name: str, folder: Path | None, count: int) -> Record:
    data = _draw(name, folder, count)
    return solved(lambda: rr.minimax_regret(rr.Utility(2.0), rr.Scenarios(*data)), repeats=3)


def _peer(name: str, folder: Path | None, count: int) -> Record:
    means, covariance = _draw(name, folder, count)
    peers.two_stages(means[:2], covariance, 2.0)  # loads the libraries
    seconds, value = fastest(lambda: peers.two_stages(means, covariance, 2.0))
    return {"seconds": seconds, "value": value}


def study(suite: Suite) -> Iterator[Finding]:
    name, assets = (suite.market("port5", 225), 225) if suite.full else ("factor10", 10)

    def run(route: str, count: int) -> Record:
        call = partial(_ours if route == "rrcone" else _peer, name, suite.folder, count)
        record = suite.run(Job(f"{name} {count} scenarios", route, call, 1, assets))
        record["scenarios"] = count
        return record

    counts = (1000, 2000, 5000, 10000) if suite.full else (50, 100)
    ours, peer = [run("rrcone", count) for count in counts], run("CVXPY + Clarabel", counts[0])
    error = abs(ours[0].get("value", math.inf) / peer.get("value", math.nan) - 1)
    yield at_most("Scenarios: relative difference from CVXPY", error, 1e-4, correctness=True)
    if suite.full:
        first, last = seconds_of(ours[0]), seconds_of(ours[-1])
        yield at_least("1,000 scenarios: times faster than CVXPY", seconds_of(peer) / first, 10)
        yield at_most("1,000 scenarios: MB", ours[0].get("megabytes", math.inf), 500)
        yield at_most("Time for 10,000 scenarios over that for 1,000", last / first, 12)
