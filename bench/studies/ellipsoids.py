"""Utility regret over an ellipsoid at default settings, beside the peer and the references."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from functools import partial

import numpy as np

from bench import peers
from bench.instances import Case
from bench.isolation import Job, Record
from bench.measuring import regret, seconds_of
from bench.suite import Finding, Suite, at_least, at_most, geometric_mean, overlap
from rrcone import solvers

_MARKETS = {"port1": 31, "port2": 85, "port4": 98, "port5": 225}
_LARGEST_FOR_PEER = 225


def cases(suite: Suite) -> list[Case]:
    """Return the cases with references, or else the same kinds on the markets that are here."""
    listed = suite.references or [
        Case(suite.market(name, assets), shape, cap=cap, assets=assets)
        for name, assets in _MARKETS.items()
        for shape in ("diag", "full")
        for cap in (1.0, 0.1)
    ]
    return [case for case in listed if suite.full or case.assets <= 31]


def study(suite: Suite) -> Iterator[Finding]:
    ours, ratios = {}, {}
    for case in cases(suite):
        ours[case] = _ours(suite, case)
        timed = case.cap < 1 or case.radius == "95%"
        if timed and (case.assets <= _LARGEST_FOR_PEER if suite.full else not ratios):
            run = partial(peers.arrp, case, suite.folder)
            peer = suite.run(Job(case.name, "CVXPY + SCS", run, 1, case.assets))
            ratios[case] = seconds_of(peer) / seconds_of(ours[case])
    known = {case: record for case, record in ours.items() if case.lower is not None}
    apart = sum(not overlap([record, asdict(case)]) for case, record in known.items())
    if known:
        yield at_most(f"Of {len(known)} references, not overlapped", apart, 0, correctness=True)
    if suite.full:
        yield from _long_only(ours, ratios)
        yield from _capped(ours, ratios)
        yield from _large(suite)
        yield from _elsewhere(suite)


def _ours(suite: Suite, case: Case, threads: int = 1, **options: float) -> Record:
    run = partial(regret, case, suite.folder, **options)
    return suite.run(Job(case.name, "rrcone", run, threads, case.assets))


def _gap(records: list[Record]) -> float:
    return 100 * max(float(record.get("gap", math.inf)) for record in records)


def _long_only(ours: dict[Case, Record], ratios: dict[Case, float]) -> Iterator[Finding]:
    chosen = [case for case in ratios if case.cap == 1 and case.assets >= 85]
    name, largest = "Long only, 85 to 225 assets", [case for case in chosen if case.assets == 225]
    if not largest:
        return
    yield at_most(f"{name}: widest gap, %", _gap([ours[case] for case in chosen]), 0.1)
    mean = geometric_mean(ratios[case] for case in chosen)
    yield at_least(f"{name}: times faster than the peer, geometric mean", mean, 20)
    yield at_least("Long only, 225 assets: least speed-up", min(map(ratios.get, largest)), 5)
    peak = max(ours[case].get("megabytes", math.inf) for case in largest)
    yield at_most("Long only, 225 assets: MB", peak, 500)


def _capped(ours: dict[Case, Record], ratios: dict[Case, float]) -> Iterator[Finding]:
    capped = [case for case in ratios if case.cap < 1]
    if known := [case for case in capped if case.lower is not None]:
        below = max(1 - ours[case].get("lower", 0.0) / case.lower for case in known)
        above = max(ours[case].get("upper", math.inf) / case.upper - 1 for case in known)
        yield at_most("Caps: lower bound's worst shortfall from the reference, %", 100 * below, 0.2)
        yield at_most("Caps: upper bound's worst excess over the reference, %", 100 * above, 0.3)
    if speedups := [ratios[case] for case in capped]:
        mean = geometric_mean(speedups)
        yield at_least("Caps: times faster than the peer, geometric mean", mean, 3)
        yield at_least("Caps: times faster than the peer, least", min(speedups), 3)
    if small := [ours[case] for case in capped if case.assets <= 98]:
        yield at_most("Caps, 31 to 98 assets: widest gap, %", _gap(small), 2)


def _large(suite: Suite) -> Iterator[Finding]:
    record = _ours(suite, Case(suite.market("indtrack6", 457), assets=457))
    yardstick = suite.run(Job("914 × 914", "100 calls of eigh", partial(peers.eigh, 914, 100)))
    yield at_most("457 assets: gap, %", _gap([record]), 0.1)
    share = seconds_of(record) / seconds_of(yardstick)
    yield at_most("457 assets: time over that of 100 calls of eigh", share, 1)
    yield at_most("457 assets: MB", record.get("megabytes", math.inf), 1000)
    record = _ours(suite, Case(suite.market("indtrack7", 1319), assets=1319), 2, tolerance=0.01)
    yield at_most("1,319 assets: gap, %", _gap([record]), 1)
    yield at_most("1,319 assets: seconds on two threads", seconds_of(record), 300)
    yield at_most("1,319 assets: MB", record.get("megabytes", math.inf), 4000)


def _elsewhere(suite: Suite) -> Iterator[Finding]:
    """Repeat the comparison on other markets, risk aversions and radii."""
    settings = [("diag", "95%", 0.5), ("full", "95%", 8.0), ("diag", 4.0, 5.0), ("full", 15.0, 1.0)]
    for cap, kind, target in ((1.0, "long only", 20), (0.1, "caps", 3)):
        ratios, records = [], []
        for seed, (shape, radius, aversion) in enumerate(settings, 11):
            case = Case(f"factor90-{seed}", shape, radius, cap, aversion, assets=90)
            records.append(_ours(suite, case))
            peer = suite.run(Job(case.name, "CVXPY + SCS", partial(peers.arrp, case, None), 1, 90))
            ratios.append(seconds_of(peer) / seconds_of(records[-1]))
        name = f"Other markets, {kind}"
        yield at_least(f"{name}: times faster, geometric mean", geometric_mean(ratios), target)
        yield at_most(f"{name}: widest gap, %", _gap(records), 2 if cap < 1 else 0.1)


def scaling(suite: Suite) -> Iterator[Finding]:
    """Time each route on generated long-only markets, until it passes a few seconds."""
    routes = {"rrcone": partial(regret, repeats=3)}
    for info in solvers.available():
        if info.usable:
            routes[f"arrp on {info.name}"] = partial(regret, method="arrp", solver=info.name)
    routes["CVXPY + SCS"] = peers.arrp
    for route, run in routes.items():
        sizes, times = [], []
        for assets in (10, 20, 40, 80, 160, 320, 640, 1280) if suite.full else (5, 10):
            case = Case(f"factor{assets}")
            record = suite.run(Job(case.name, route, partial(run, case, None), 1, assets), 120)
            sizes.append(assets)
            times.append(seconds_of(record))
            if not times[-1] < 4:
                break
        if route == "rrcone" and suite.full:
            power = np.polyfit(np.log(sizes[-3:]), np.log(times[-3:]), 1)[0]
            yield at_most("Power of the asset count by which time grows", float(power), 3)
