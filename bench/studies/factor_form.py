"""Everyday calls on a factor model, as ratios: to peers, to a cold start and to one thread."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from itertools import product

import numpy as np

import rrcone as rr
from bench import factor_peers
from bench.isolation import Job, Record
from bench.mandates import MANDATES, SETS, YEARS, Desk
from bench.measuring import fastest, seconds_of, solved
from bench.signals import Signals, read_signals
from bench.suite import Finding, Suite, at_least, at_most, geometric_mean, overlap
from rrcone.methods.context import SolveContext
from rrcone.methods.engine.oracle import Oracle
from rrcone.problem.pose import pose
from rrcone.problem.problem import Criterion

_TARGETS = {
    "nominal over cvxpy": 0.5,
    "nominal over clarabel": 1,
    "nominal over piqp": 1,
    "worst_case over cvxpy": 1,
    "models over cvxpy": 0.5,
    "ranges over cvxpy": 0.2,
}
# Each mean moves by about this share of its standard error before a warm start.
_DRIFT = 0.02


def timed_nominal(desk: Desk) -> Record:
    """Solve from the table, so that posing is timed as a peer's model building is."""
    universe = desk.universe()

    def call() -> rr.Result:
        loadings, specific = universe.filter(regex=r"^f\d"), universe["specific_variance"]
        risk = rr.FactorCovariance(loadings.to_numpy(), specific.to_numpy())
        limits = rr.Constraints(**desk.terms(universe))
        return rr.nominal(rr.Utility(desk.risk_aversion), universe["mean"].to_numpy(), risk, limits)

    return solved(call)


def _worst_case(desk: Desk) -> Record:
    universe = desk.universe()
    return solved(lambda: rr.worst_case(*desk.problem(universe)))


def _regret(case: Signals, threads: int | None = None) -> Record:
    universe = case.universe()
    return solved(lambda: rr.minimax_regret(*case.problem(universe), threads=threads))


def _batch(case: Signals, threads: int) -> Record:
    """Time the best responses alone, with their proofs."""
    problem = pose(Criterion.MINIMAX_REGRET, *case.problem()).normalised()
    within, run = problem.scenarios, SolveContext(threads=threads)
    arguments = within.means, within.covariances, within.vertex
    return {"seconds": fastest(lambda: list(Oracle.of(problem, run).respond(*arguments)))[0]}


def _moved(desk: Desk, warm: bool) -> Record:
    universe = desk.universe()
    earlier = rr.minimax_regret(*desk.problem(universe))
    errors = np.sqrt(universe["specific_variance"] / YEARS)
    universe["mean"] += _DRIFT * errors * np.random.default_rng(1).standard_normal(desk.assets)
    start = earlier if warm else None
    return solved(lambda: rr.minimax_regret(*desk.problem(universe), warm_start=start), repeats=3)


def desk_of(suite: Suite, assets: int, mandate: str, *within: str) -> Desk:
    found = suite.mandates is not None and (suite.mandates / f"{assets}.csv").is_file()
    return Desk(assets, mandate, *within, folder=suite.mandates if found else None)


def _scenario_cases(suite: Suite) -> list[Signals]:
    if not suite.full:
        return [Signals(320, "models", 3), Signals(320, "ranges", 3)]
    if suite.signals and suite.mandates:
        cases = read_signals(suite.signals, suite.mandates)
        return [case for case in cases if case.kind in ("models", "ranges") and case.assets >= 457]
    return [Signals(n, *kind) for n in (457, 1319) for kind in (("models", 5), ("ranges", 8))]


def _pairs(suite: Suite) -> Iterator[tuple[str, Record, Record]]:
    """Yield what is compared, rrcone's record and the peer's."""
    sizes, mandates = ((457, 1319, 2400), MANDATES) if suite.full else ((320,), MANDATES[2::3])
    for n, mandate in product(sizes, mandates):
        desk = desk_of(suite, n, mandate, "box", "1")
        ours = suite.run(
            Job(f"{n} {mandate} nominal", "rrcone", partial(timed_nominal, desk), 1, n)
        )
        quadratic = mandate not in ("tracking", "active") and find_spec("piqp") is not None
        for package in ("cvxpy", "clarabel", *["piqp"] * quadratic):
            job = Job(ours["problem"], package, partial(factor_peers.nominal, desk, package), 1, n)
            yield f"nominal over {package}", ours, suite.run(job)
        ours, peer = (
            suite.run(Job(f"{n} {mandate} worst_case", route, partial(call, desk), 1, n))
            for route, call in (("rrcone", _worst_case), ("cvxpy", factor_peers.worst_case))
        )
        yield "worst_case over cvxpy", ours, peer
    for case in _scenario_cases(suite):
        ours, peer = (
            suite.run(Job(case.name, route, partial(call, case), 1, case.assets))
            for route, call in (("rrcone", _regret), ("cvxpy", factor_peers.two_stages))
        )
        yield f"{case.kind} over cvxpy", ours, peer


def study(suite: Suite) -> Iterator[Finding]:
    ratios, errors = defaultdict(list), []
    for title, ours, peer in _pairs(suite):
        ratios[title].append(seconds_of(ours) / seconds_of(peer))
        errors.append(abs(ours.get("value", math.inf) / peer.get("value", 1.0) - 1))
    yield at_most("Factor form: difference from a peer", max(errors), 1e-4, correctness=True)

    n, apart = 1319 if suite.full else 320, 0
    for within in SETS if suite.full else SETS[2:]:
        desk = desk_of(suite, n, "active", *within)
        cold, warm = (
            suite.run(Job(f"{desk.name}, moved", route, partial(_moved, desk, route == "warm")))
            for route in ("cold", "warm")
        )
        ratios["a warm start over a cold one"].append(seconds_of(warm) / seconds_of(cold))
        apart += not overlap([cold, warm])
    yield at_most("Factor form: warm brackets that miss the cold", apart, 0, correctness=True)

    case = [case for case in _scenario_cases(suite) if case.kind == "ranges"][-1]
    one, two, whole_one, whole_two = (
        seconds_of(suite.run(Job(case.name, f"{route}, threads={k}", partial(call, case, k), k)))
        for (route, call), k in product((("batch", _batch), ("rrcone", _regret)), (1, 2))
    )
    if suite.full:
        for title, each in ratios.items():
            yield at_most(f"Factor form: {title}", geometric_mean(each), _TARGETS.get(title, 0.5))
        yield at_least("Factor form: a batch's speed on two threads", one / two, 1.5)
        yield at_least("Factor form: a whole call's speed on two threads", whole_one / whole_two, 1)
