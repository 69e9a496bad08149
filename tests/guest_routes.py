"""One small problem for each route through the library, made from arrays that the caller owns."""

from types import SimpleNamespace

import numpy as np

import rrcone as rr

UTILITY = rr.Utility(2.0)


def arrays(size=6):
    rng = np.random.default_rng(1)
    returns = rng.normal(0.08, 0.2, (10 * size, size)) + rng.normal(0, 0.1, (10 * size, 1))
    covariance = np.cov(returns.T)
    return SimpleNamespace(
        returns=returns,
        mean=returns.mean(axis=0),
        means=rng.uniform(0.08, 0.2, (4, size)),
        covariance=covariance,
        covariances=np.array([np.cov(part.T) for part in np.split(returns, 4)]),
        factor=np.linalg.cholesky(covariance) / 2,
        caps=np.full(size, 2 / size),
        held=np.full(size, 1 / size),
        rivals=np.eye(size)[:3],
    )


def ellipsoid(a):
    return rr.Ellipsoid(a.mean, a.factor, a.covariance)


def capped(a):
    return rr.Constraints(upper=a.caps)


def tracking(a):
    return rr.Constraints(benchmark=a.held, max_tracking_error=0.05)


def trading(a):
    return rr.Constraints(previous=a.held, costs=a.caps / 100, max_turnover=0.5)


def regret(objective, uncertainty, constraints=lambda a: None, **options):
    def route(a, **settings):
        return rr.minimax_regret(objective, uncertainty(a), constraints(a), **options, **settings)

    return route


def robust(objective, uncertainty, **options):
    return lambda a, **settings: rr.worst_case(objective, uncertainty(a), **options, **settings)


def scenarios(a):
    return rr.Scenarios(a.means, a.covariance)


def regimes(a):
    return rr.Scenarios(a.means, a.covariances)


def box(a):
    return rr.Box(a.mean - 0.05, a.mean + 0.05, a.covariance)


ROUTES = {
    "nominal": lambda a, **s: rr.nominal(UTILITY, a.mean, a.covariance, trading(a), **s),
    "nominal on SCS": lambda a, **s: rr.nominal(
        rr.Sharpe(), a.mean, a.covariance, tracking(a), solver="scs", **s
    ),
    "working set": lambda a, **s: rr.worst_case(UTILITY, box(arrays(80)), **s),
    "robust ellipsoid": robust(UTILITY, ellipsoid),
    "robust covariance box": robust(
        rr.MinVariance(),
        lambda a: rr.Box.from_returns(a.returns, uncertain_covariance=True, method="bootstrap"),
    ),
    "robust factors": robust(
        UTILITY, lambda a: rr.FactorSet.from_returns(a.returns, a.returns.mean(axis=1))
    ),
    "robust Sharpe": robust(rr.Sharpe(), regimes),
    "scenarios": regret(UTILITY, scenarios, trading),
    "scenarios with tracking error": regret(rr.MaxReturn(), regimes, tracking),
    "scaled scenarios": regret(UTILITY, scenarios, scaled=True),
    "Sharpe scenarios": regret(rr.Sharpe(0.14), scenarios),
    "fortuitous": regret(rr.MinVariance(0.12), regimes, adversary="fortuitous"),
    "edges": regret(rr.MinVariance(0.125), lambda a: rr.Polytope(a.means[:3], a.covariances[:3])),
    "rivals": lambda a, **s: rr.minimax_regret(UTILITY, ellipsoid(a), rivals=a.rivals, **s),
    "closed form": regret(UTILITY, ellipsoid, lambda a: rr.Constraints(lower=None)),
    "long only": regret(UTILITY, ellipsoid),
    "splitting": regret(UTILITY, ellipsoid, capped, method="splitting", tolerance=0.03),
    "exchange": regret(UTILITY, ellipsoid, trading, method="exchange"),
    "random": regret(UTILITY, ellipsoid, capped, method="random", samples=16),
    "sobol": regret(UTILITY, ellipsoid, capped, method="sobol", samples=20),
    "arrp": regret(UTILITY, ellipsoid, method="arrp"),
    "ellipsoid with tracking error": regret(UTILITY, ellipsoid, tracking, tolerance=0.05),
    "ellipsoid of returns": regret(rr.MaxReturn(0.03), ellipsoid, tolerance=0.05),
    "ellipsoid of Sharpe ratios": regret(rr.Sharpe(), ellipsoid),
    "ellipsoid of variances": regret(rr.MinVariance(0.0), ellipsoid),
    "box": regret(UTILITY, box),
    "audit": lambda a, **s: rr.max_regret(a.held, UTILITY, ellipsoid(a), capped(a), **s),
}


def solve(name, **settings):
    return ROUTES[name](arrays(), **settings)
