"""Utility regret over a few scenarios that each have their own factor model."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import rrcone as rr
from bench.isolation import Job, Record
from bench.mandates import YEARS, Desk
from bench.measuring import solved
from bench.suite import Finding, Suite, at_least, overlap


def _solve(desk: Desk, count: int, dense: bool = False) -> Record:
    """Each scenario rescales the desk's loadings and specific risks, and has one factor fewer."""
    (utility, within, limits), rng, n = desk.problem(), np.random.default_rng(0), desk.assets
    risk, models = within.covariance, []
    for k in range(count):
        loadings = risk.loadings[:, : risk.loadings.shape[1] - k]
        scales = rng.lognormal(0, 0.2, loadings.shape[1]) * rng.lognormal(0, 0.1, (n, 1))
        specific = risk.specific_variances * rng.lognormal(0, 0.2, n)
        models.append(rr.FactorCovariance(scales * loadings, specific))
    means = within.center + rng.standard_normal((count, n)) * np.sqrt(risk.diagonal() / YEARS)
    scenarios = rr.Scenarios(means, [*map(np.asarray, models)] if dense else models)
    return solved(lambda: rr.minimax_regret(utility, scenarios, limits))


def study(suite: Suite) -> Iterator[Finding]:
    def run(desk: Desk, count: int, dense: bool = False) -> Record:
        name = f"{desk.assets} {desk.mandate}, {count} factor models"
        call = partial(_solve, desk, count, dense)
        return suite.run(Job(name, "matrices" if dense else "factor form", call, 1, desk.assets))

    size = 225 if suite.full else 110
    desk = Desk(size, "active", folder=suite.mandates if suite.full else None)
    agreed = overlap([run(desk, 3, dense) for dense in (False, True)])
    yield at_least("Own factor models: the matrices' bracket", agreed, 1, correctness=True)
    for assets, count in ((1319, 3), (1319, 5), (3000, 3)) if suite.full else ():
        for mandate in ("capped", "active"):
            run(Desk(assets, mandate, folder=suite.mandates), count)
