"""Every model family on every usable back end, and every method for an ellipsoid."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

import rrcone as rr
from bench.instances import OBSERVATIONS, Case, error_factor, market
from bench.isolation import Job, Record
from bench.measuring import regret, solved
from bench.suite import Finding, Suite, at_most, overlap, same_objective
from rrcone import solvers

Call = Callable[..., rr.Result]
# These have a PSD block, so only the smaller markets pose them.
_SEMIDEFINITE = ("regret ellipsoid", "regret box", "worst-case covariance-box")


def families(name: str, folder: Path | None) -> dict[str, Call]:
    """Return a problem of each family on one market, as a call that takes a solver."""
    mean, q = market(name, folder)
    n, rng, errors = len(mean), np.random.default_rng(0), np.sqrt(np.diag(q) / OBSERVATIONS)
    means = mean + errors * rng.standard_normal((50, n))
    tilts = rng.lognormal(0.0, 0.2, (4, n))
    covariances, equal = tilts[:, :, None] * q * tilts[:, None, :], np.full(n, 1 / n)
    values, vectors = np.linalg.eigh(q)
    sets = {
        "scenarios": rr.Scenarios(means, q),
        "joint-polytope": rr.Polytope(means[:4], covariances),
        "ellipsoid": rr.Ellipsoid(mean, error_factor(q, "diag", 2.0), q),
        "box": rr.Box(mean - errors / 2, mean + errors / 2, q),
        "covariance-box": rr.Box(
            mean, mean, covariance_lower=q - 0.1 * abs(q), covariance_upper=q + 0.1 * abs(q)
        ),
        "factors": rr.FactorSet(
            lower=mean - errors / 2,
            upper=mean + errors / 2,
            loadings=vectors[:, -3:].T,
            factor_covariance=np.diag(values[-3:]),
            residual_variances=vectors[:, :-3] ** 2 @ values[:-3],
            loading_radii=np.full(n, 0.1 / np.sqrt(n)),
            loading_metric=np.eye(3),
        ),
    }
    objectives = {
        "utility": rr.Utility(2.0),
        "min-variance": rr.MinVariance(float(min(equal @ (mean - errors), *means @ equal))),
        "max-return": rr.MaxReturn(float(2 * equal @ q @ equal)),
        "sharpe": rr.Sharpe(float(equal @ (mean - 3 * errors))),
    }
    calls: dict[str, Call] = {}
    for goal, objective in objectives.items():
        calls[f"nominal {goal}"] = partial(rr.nominal, objective, mean, q)
        for kind, within in sets.items():
            calls[f"worst-case {kind} {goal}"] = partial(rr.worst_case, objective, within)
        for kind in ("scenarios", "ellipsoid", "box", "joint-polytope"):
            if (kind, goal) != ("joint-polytope", "sharpe"):
                calls[f"regret {kind} {goal}"] = partial(rr.minimax_regret, objective, sets[kind])
    regret_of = partial(rr.minimax_regret, objectives["utility"], sets["ellipsoid"])
    calls["regret rivals utility"] = partial(regret_of, rivals=np.eye(n))
    scaled = partial(rr.minimax_regret, objectives["sharpe"], sets["scenarios"], scaled=True)
    return calls | {"regret scenarios scaled-sharpe": scaled}


def _solve(name: str, folder: Path | None, family: str, solver: str) -> Record:
    return solved(partial(families(name, folder)[family], solver=solver), repeats=2)


def study(suite: Suite) -> Iterator[Finding]:
    usable = [info.name for info in solvers.available() if info.usable]
    sizes = markets = {"factor4": 4}
    if suite.full:
        sizes = {"factor12": 12, suite.market("port1", 31): 31, suite.market("port2", 85): 85}
        markets = {"factor12": 12, "factor20": 20, suite.market("port1", 31): 31}
    apart = unlike = 0
    for name, assets in sizes.items():
        for family in families(name, suite.folder):
            if assets <= 12 or not family.startswith(_SEMIDEFINITE):
                solve = partial(_solve, name, suite.folder, family)
                jobs = [Job(f"{name} {family}", s, partial(solve, s), 1, assets) for s in usable]
                records = [suite.run(job, 20) for job in jobs]
                apart += not overlap(records)
                # Under a limit on risk, ARRP has the tangent planes of each route's own search.
                if not (family.startswith(_SEMIDEFINITE) and family.endswith(("return", "sharpe"))):
                    unlike += not same_objective(records)

    routes = {f"arrp on {s}": {"method": "arrp", "solver": s} for s in usable}
    routes |= {
        method: {"method": method} for method in ("splitting", "exchange", "random", "sobol")
    }
    for name, assets in markets.items():
        for shape in ("diag", "full"):
            for cap in (1.0, max(0.1, round(1.5 / assets, 2))):
                case = Case(name, shape, cap=cap)
                solve = partial(regret, case, suite.folder, repeats=2)
                jobs = [
                    Job(case.name, route, partial(solve, **options), 1, assets)
                    for route, options in routes.items()
                ]
                records = [suite.run(job, 60) for job in jobs]
                apart += not overlap(records)
                unlike += not same_objective(records[: len(usable)])
    yield at_most("Problems on which two routes' brackets are apart", apart, 0, correctness=True)
    yield at_most(
        "Programs to which two back ends give different values", unlike, 0, correctness=True
    )
