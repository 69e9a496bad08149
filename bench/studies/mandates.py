"""Regret under real mandates, beside the classical problem with the same mandate in CVXPY."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import rrcone as rr
from bench import factor_peers
from bench.isolation import Job, Record
from bench.mandates import MANDATES, SETS, Desk, read_desks
from bench.measuring import seconds_of, solved
from bench.suite import Finding, Suite, at_most, geometric_mean, overlap


def _ours(desk: Desk, repeats: int, **options: Any) -> Record:
    """Solve from the table, so that posing is timed as the peer's model building is."""
    universe = desk.universe()
    rr.minimax_regret(*Desk(30, "active", factors=2).problem(), method="separable", tolerance=0.5)
    return solved(lambda: rr.minimax_regret(*desk.problem(universe), **options), repeats=repeats)


def _run(suite: Suite, desk: Desk, route: str, repeats: int = 1, **options: Any) -> Record:
    return suite.run(
        Job(desk.name, route, partial(_ours, desk, repeats, **options), 1, desk.assets)
    )


def _generated(suite: Suite) -> list[Desk]:
    if not suite.full:
        return [Desk(120, "active", *within, factors=3) for within in SETS]
    # Other markets, radii and risk aversions than the references have.
    sets = (("diag", "1.5"), ("diag", "6"), ("full", "50%"), ("box", "0.5"))
    return [
        Desk(600, mandate, *within, factors=25, risk_aversion=(0.5, 8.0)[seed % 2], seed=seed)
        for seed, (within, mandate) in enumerate(product(sets, MANDATES))
        if within[0] != "full" or mandate in ("tracking", "active")
    ]


def study(suite: Suite) -> Iterator[Finding]:
    desks = read_desks(suite.mandates) if suite.mandates else _generated(suite)
    peer: dict[Desk, float] = {}
    gaps, default, matched, wider, apart, memory = [], [], [], 0, 0, []
    for desk in desks:
        key = replace(desk, shape="", radius="", lower=None, upper=None)
        if key not in peer:
            job = Job(
                desk.name, "cvxpy, classical", partial(factor_peers.nominal, desk), 1, desk.assets
            )
            peer[key] = seconds_of(suite.run(job))
        record = _run(suite, desk, "default")
        gaps.append(record.get("gap", math.inf))
        default.append(seconds_of(record) / peer[key])
        memory += [record.get("megabytes", math.inf)] * (desk.assets == 3000)
        if desk.lower is not None and desk.upper is not None:
            # The references are a solver's, to about four digits.
            reference = {"lower": desk.lower * (1 - 1e-4), "upper": desk.upper * (1 + 1e-4)}
            apart += not overlap([record, reference])
            wider += gaps[-1] > (gap := 1 - desk.lower / desk.upper)
            if desk.assets >= 457:
                record = _run(suite, desk, "to the reference's gap", 2, tolerance=gap)
                matched.append(seconds_of(record) / peer[key])
    yield at_most(
        "Mandates with an unproved bound", sum(map(math.isinf, gaps)), 0, correctness=True
    )
    if suite.mandates:
        yield at_most("Mandates: brackets that miss the reference", apart, 0, correctness=True)
        yield at_most("Mandates: gaps wider than the reference's", wider, 0)
    if suite.full or suite.mandates:
        yield at_most("Mandates: geometric mean of the gaps", geometric_mean(gaps), 0.01)
        yield at_most("Mandates: a default call over the peer", geometric_mean(default), 50)
        yield at_most("Mandates: the same, at most", max(default), 250)
        if matched:
            yield at_most(
                "Mandates: to the reference's gap, over the peer", geometric_mean(matched), 10
            )
        if memory:
            yield at_most("Mandates: megabytes at 3,000 assets", max(memory), 400)
        yield from _growth(suite)


def _growth(suite: Suite) -> Iterator[Finding]:
    small, large = (
        _run(suite, Desk(assets, "active"), "to a gap of 2%", tolerance=0.02)
        for assets in (1319, 13190)
    )
    yield at_most("Mandates: the gap at 13,190 assets", large.get("gap", math.inf), 0.02)
    for measure in ("seconds", "megabytes"):
        ratio = large.get(measure, math.inf) / small.get(measure, math.nan)
        yield at_most(f"Mandates: {measure} at 13,190 assets over 1,319", ratio, 10)
