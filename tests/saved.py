"""One result for each kind of proof. ``python -m tests.saved FOLDER`` writes them to files."""

import sys
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np

import rrcone as rr
from bench.instances import Case
from rrcone.methods.bounds import separable
from rrcone.problem.surplus import Liabilities
from tests.brute import COVARIANCE, COVARIANCES, MEANS

NAMES = {"assets": ["gold", "股票", "=1+1"]}
MEAN, UTILITY = MEANS.mean(axis=0), rr.Utility(2.0)
FACTOR = np.array([[0.1, 0.0, 0.01], [-0.03, 0.08, 0.0], [0.01, -0.02, 0.06]])
ELLIPSOID = rr.Ellipsoid(MEAN, FACTOR, COVARIANCE, **NAMES)
SMALL = rr.Ellipsoid(MEAN, FACTOR / 8, COVARIANCE, **NAMES)
BOX = rr.Box(MEAN - 0.02, MEAN + 0.02, COVARIANCE, **NAMES)
COVARIANCE_BOX = rr.Box(
    MEAN - 0.02, MEAN, covariance_lower=COVARIANCE - 0.008, covariance_upper=COVARIANCE + 0.008
)
FACTORS = rr.FactorSet(
    lower=MEAN - 0.01,
    upper=MEAN,
    loadings=[[1.0, 0.8, 0.3]],
    factor_covariance=[[0.03]],
    residual_variances=[0.02, 0.01, 0.01],
    loading_radii=[0.1, 0.1, 0.1],
    loading_metric=[[1.0]],
)
RISK_MODEL = rr.FactorCovariance([[1.0], [0.8], [0.3]], [0.02, 0.01, 0.01], [[0.03]])
SCORES = dict(zip(["value", "<b>", "=2", "size"], [*FACTOR, [0.02, 0.05, -0.1]], strict=True))
RANGES = rr.Polytope.from_signals(SCORES, -0.2, 0.6, RISK_MODEL, base=MEAN, max_wrong=3)
SIGNALS = rr.Ellipsoid.from_signals(
    FACTOR[:, :2], 0.2, RISK_MODEL, weight_errors=0.3, errors=0.01, base=MEAN, radius=2
)
TWO_FACTORS = rr.FactorCovariance([[0.2, 0.1], [0.1, -0.1], [0.1, 0.0]], [0.01, 0.02, 0.01])
# Presolve merges, drops and lifts rows here, and saved multipliers depend on how.
MANDATE = rr.Constraints(
    lower=-0.2,
    upper=[0.7, 0.7, 2.0],
    groups=[rr.Group([0, 1], upper=0.6, name="risky")],
    inequalities=([[2, 2, 0], [1, 1, 1]], [1.4, 5]),
    previous=[0.3, 0.3, 0.4],
    max_turnover=0.8,
    costs=0.002,
    max_leverage=1.3,
)
TRACKED = rr.Constraints(benchmark=[0.3, 0.3, 0.4], max_tracking_error=0.05)
CHARGED = rr.Constraints(
    lower=-0.2,
    groups=[rr.Group([0, 1], lower=0.5, upper=0.55, name="risky", penalty=0.01)],
    linear=[rr.Linear([1.0, 0.8, 0.3], upper=0.9, name="beta")],
    previous=[0.3, 0.3, 0.4],
    max_trade=[0.6, None, 0.55],
    max_turnover=0.3,
    turnover_penalty=0.005,
    buy_costs=0.002,
    sell_costs=[0.001, 0.0, 0.003],
    impact=[0.03, 0.05, 0.0],
    borrow_costs=0.01,
)
_HEDGE = np.array([0.1, 0.2, 0.7])
OWED = Liabilities(
    1.0,
    0.04,
    0.03,
    *(dict(zip(NAMES["assets"], x.tolist(), strict=True)) for x in (COVARIANCE @ _HEDGE, _HEDGE)),
)


def regret(objective, within, constraints=None, **options):
    return lambda: rr.minimax_regret(objective, within, constraints, **options)


def as_if_large(solve):
    def patched():
        with mock.patch("rrcone.problem.problem._MOST_DENSE", 0):
            return solve()

    return patched


def by_branching(solve):
    """Few assets have tighter bounds, which "auto" would take."""

    def patched():
        with mock.patch("rrcone.api.routing.BOUNDS", [separable.BOUND]):
            return solve()

    return patched


SOLVES = {
    "nominal": lambda: rr.nominal(rr.Sharpe(0.01), MEAN, COVARIANCE, MANDATE),
    "covariance-box": lambda: rr.worst_case(
        rr.MaxReturn(0.03), COVARIANCE_BOX, rr.Constraints(lower=-1)
    ),
    "factors": lambda: rr.worst_case(UTILITY, FACTORS),
    "scenarios": regret(UTILITY, rr.Scenarios(MEANS, COVARIANCES), MANDATE),
    "edges": regret(rr.MinVariance(0.068), rr.Polytope(MEANS[:2], COVARIANCES[:2])),
    "rivals": regret(UTILITY, ELLIPSOID, rivals=np.eye(3)),
    "closed-form": regret(UTILITY, SMALL, rr.Constraints(lower=None)),
    "ellipsoid": regret(UTILITY, ELLIPSOID),
    "capped": regret(*Case("factor8", cap=0.2).problem(), tolerance=3e-3),
    "arrp": regret(UTILITY, ELLIPSOID, MANDATE, method="arrp"),
    "separable": regret(UTILITY, ELLIPSOID, MANDATE, method="separable"),
    "tracking": regret(rr.Sharpe(), SMALL, TRACKED),
    "scaled": regret(UTILITY, SMALL, scaled=True),
    "corners": regret(rr.MaxReturn(0.025), BOX, adversary="fortuitous"),
    "active": regret(
        rr.Utility(2.0, benchmark=[0.3, 0.3, 0.4]),
        rr.Scenarios(MEANS, RISK_MODEL, names=["boom", "shift", "bust"]),
        rr.Constraints(upper=0.4),
        rival_constraints=rr.Constraints(),
    ),
    "own-factors": regret(UTILITY, rr.Scenarios(MEANS[:2], [RISK_MODEL, TWO_FACTORS]), TRACKED),
    "errors": lambda: rr.worst_case(
        rr.Sharpe(), rr.Ellipsoid.from_errors(MEAN, RISK_MODEL, years=50, radius=1)
    ),
    "levels": as_if_large(
        regret(rr.Sharpe(0.01), rr.Ellipsoid(MEAN, FACTOR / 8, RISK_MODEL), MANDATE, tolerance=0.1)
    ),
    "variance": regret(rr.MinVariance(0.07), SMALL),
    "ranges": regret(UTILITY, RANGES, MANDATE),
    "signals": regret(UTILITY, SIGNALS, tolerance=0.1),
    "affine": regret(UTILITY, SIGNALS, MANDATE, method="affine"),
    "polytope": regret(UTILITY, SIGNALS, MANDATE, method="polytope", tolerance=0.1),
    "dense-polytope": regret(
        rr.Sharpe(),
        rr.Ellipsoid(MEAN, FACTOR[:, :2] / 4, COVARIANCE),
        method="polytope",
        tolerance=0.2,
    ),
    "branches": by_branching(
        regret(UTILITY, rr.Ellipsoid(MEAN, np.diag(FACTOR.diagonal()), RISK_MODEL))
    ),
    "names": regret(
        UTILITY, rr.Scenarios(MEANS, RISK_MODEL), rr.Constraints(max_assets=2, min_position=0.1)
    ),
    "charged-scenarios": regret(rr.Sharpe(0.01), rr.Scenarios(MEANS, COVARIANCE), CHARGED),
    "charged-affine": regret(UTILITY, SIGNALS, CHARGED, method="affine", tolerance=0.1),
    "surplus": regret(
        OWED.objective(UTILITY), rr.Scenarios(MEANS, COVARIANCE, **NAMES), min_return=0.06
    ),
    "audit": lambda: rr.max_regret([0.5, 0.25, 0.25], UTILITY, ELLIPSOID),
}


@cache
def solved(name):
    return SOLVES[name]()


if __name__ == "__main__":
    for name in SOLVES:
        solved(name).save(Path(sys.argv[1]) / f"{name}.json")
