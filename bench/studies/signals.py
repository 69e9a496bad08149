"""Regret over a desk's signals, beside the classical problem with the same mandate in CVXPY."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial

import rrcone as rr
from bench import factor_peers
from bench.isolation import Job, Record
from bench.mandates import Desk
from bench.measuring import seconds_of, solved
from bench.signals import KINDS, Signals, read_signals
from bench.suite import Finding, Suite, at_most, geometric_mean, overlap


def _ours(case: Signals) -> Record:
    universe = case.universe()
    rr.minimax_regret(*Signals(30, "signals", 2).problem(), tolerance=0.3)  # imports
    return solved(lambda: rr.minimax_regret(*case.problem(universe, listed=False)), repeats=1)


def _cases(suite: Suite) -> list[Signals]:
    if not suite.full:
        return [Signals(120, kind, 2) for kind in ("ranges", "signals", "mixed")]
    if suite.signals and suite.mandates:
        return read_signals(suite.signals, suite.mandates)
    return [Signals(n, kind, k) for n, k in ((457, 5), (1319, 8)) for kind in KINDS]


def _most_gap(case: Signals) -> float:
    """Return the gap that a case should reach."""
    if case.kind == "factors":
        return 0.01 if case.assets >= 457 else 1.0
    if case.kind in ("models", "ranges") or case.signals <= 5:
        return 0.03
    if case.lower is None or case.upper is None:
        return 0.3
    return 1 - case.lower / case.upper


def study(suite: Suite) -> Iterator[Finding]:
    @cache
    def peer(desk: Desk) -> float:
        call = partial(factor_peers.nominal, desk)
        return seconds_of(suite.run(Job(desk.name, "cvxpy, classical", call, 1, desk.assets)))

    def run(case: Signals) -> Record:
        return suite.run(Job(case.name, "default", partial(_ours, case), 1, case.assets))

    records = {case: run(case) for case in _cases(suite)}
    gaps = {case: record.get("gap", math.inf) for case, record in records.items()}
    yield at_most(
        "Signals: unproved bounds", sum(map(math.isinf, gaps.values())), 0, correctness=True
    )
    if not suite.full:
        return
    apart, excess = 0, [0.0]
    for case, record in records.items():
        if case.lower is not None and case.found is not None:
            # The references have six digits.
            ends = {
                "lower": case.lower * (1 - 1e-5),
                "upper": (case.upper or math.inf) * (1 + 1e-5),
            }
            apart += not overlap([record, ends])
            excess.append(record.get("value", math.inf) / case.found - 1)
    yield at_most("Signals: brackets that miss the reference", apart, 0, correctness=True)
    yield at_most("Signals: regret found, above the reference's", max(excess), 0.01)
    yield at_most("Signals: gaps too wide", sum(gaps[case] > _most_gap(case) for case in gaps), 0)
    large = [case for case in records if case.assets >= 457]
    ratios = [seconds_of(records[case]) / peer(case.desk) for case in large]
    yield at_most("Signals: a default call over the peer", geometric_mean(ratios), 100)
    memory = max(records[case].get("megabytes", math.inf) for case in large)
    yield at_most("Signals: megabytes", memory, 1000)

    many = replace(next(case for case in large if case.assets == 1319), kind="ranges", signals=12)
    record = run(many)
    yield at_most("Signals: the gap of ranges on 12", record.get("gap", math.inf), 1e-3)
    yield at_most("Signals: ranges on 12 over the peer", seconds_of(record) / peer(many.desk), 200)
