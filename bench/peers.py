"""What a user would write without rrcone: the same problems in CVXPY and skfolio.

Their values are the solvers' own, and are not proved.
"""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import linalg, sparse

from bench.instances import Case
from bench.isolation import Record
from bench.measuring import fastest
from rrcone.base.arrays import Array

# SCS needs far fewer steps when the weekly regret is scaled to about 1.
_SCALE = 50.0
# QDLDL took a fifth less time than SCS's default linear solver.
_SCS = {"eps": 1e-3, "linear_solver": "qdldl"}


def arrp(case: Case, folder: Path | None) -> Record:
    """Time ARRP with a sparse basis in CVXPY with SCS, model building included."""
    arrays = [_SCALE * array for array in case.arrays(folder)]
    _arrp(*Case("factor4").arrays(), 1.0, 1.0)  # loads the libraries
    seconds, value = fastest(lambda: _arrp(*arrays, case.risk_aversion, case.cap))
    return {"seconds": seconds, "value": value / _SCALE}


def _arrp(mean: Array, factor: Array, covariance: Array, aversion: float, cap: float) -> float:
    import cvxpy as cp

    n, k = factor.shape
    # The rival is y = lift @ (w, 1): the last weight is whatever the budget leaves.
    lift = sparse.vstack([sparse.eye_array(n - 1, n), [np.r_[-np.ones(n - 1), 1]]], "csr")
    one = sparse.csr_array(([1.0], ([0], [n - 1])), shape=(1, n))
    slacks = sparse.vstack([lift, cap * sparse.vstack([one] * n) - lift]) if cap < 1 else lift
    rows = sparse.vstack([one, slacks], "csr")
    m = rows.shape[0]

    x, gamma, s = cp.Variable(n), cp.Variable(), cp.Variable()
    eta, tau, u = cp.Variable(nonneg=True), cp.Variable(m), cp.Variable((m, k))
    xi = cp.Variable((m - 1, m - 1), symmetric=True)
    linear = cp.outer(mean @ lift / 2 + rows.T @ tau, one.toarray()[0])
    rival = aversion * (lift.T @ covariance @ lift) - slacks.T @ xi @ slacks - linear - linear.T
    rival += (gamma - eta + mean @ x - aversion * s) * (one.T @ one)
    mixed = cp.reshape(factor.T @ x / 2, (k, 1), order="F") @ one - factor.T @ lift / 2 - u.T @ rows
    constraints = [
        cp.bmat([[eta * sparse.eye_array(k), mixed], [mixed.T, rival]]) >> 0,
        cp.upper_tri(xi) >= 0,
        cp.diag(xi) == 0,
        cp.SOC(tau, u, axis=1),
        cp.sum_squares(np.linalg.cholesky(covariance).T @ x) <= s,
        cp.sum(x) == 1,
        x >= 0,
        *([x <= cap] if cap < 1 else []),
    ]
    return float(cp.Problem(cp.Minimize(gamma), constraints).solve("SCS", **_SCS))


def two_stages(means: Array, covariance: Array, aversion: float) -> float:
    """Return the minimax regret over scenarios: a parametrised QP for each, then the master QP."""
    import cvxpy as cp

    mean, x, worst = cp.Parameter(len(covariance)), cp.Variable(len(covariance)), cp.Variable()
    risk, feasible = aversion * cp.quad_form(x, cp.psd_wrap(covariance)), [cp.sum(x) == 1, x >= 0]
    classical, best = cp.Problem(cp.Maximize(mean @ x - risk), feasible), []
    for mean.value in means:
        best.append(classical.solve("CLARABEL"))
    master = cp.Problem(cp.Minimize(worst + risk), [*feasible, np.array(best) - means @ x <= worst])
    return float(master.solve("CLARABEL"))


def skfolio(case: Case, folder: Path | None, robust: bool) -> Record:
    """Time skfolio's `MeanRisk` on given moments, so that it estimates nothing."""
    from skfolio.optimization import MeanRisk, ObjectiveFunction
    from skfolio.prior import BasePrior, ReturnDistribution
    from skfolio.uncertainty_set import BaseMuUncertaintySet, UncertaintySet

    mean, factor, covariance = case.arrays(folder)
    returns = np.zeros((2, len(mean)))

    class Given(BasePrior):
        def __init__(self) -> None: ...

        def fit(self, *_: Any, **__: Any) -> "Given":
            self.return_distribution_ = ReturnDistribution(mean, covariance, returns)
            return self

    class Ball(BaseMuUncertaintySet):
        prior_estimator = None

        def __init__(self) -> None: ...

        def fit(self, *_: Any, **__: Any) -> "Ball":
            self.uncertainty_set_ = UncertaintySet(radius=1.0, geometry=factor, norm=2)
            return self

    model = MeanRisk(
        objective_function=ObjectiveFunction.MAXIMIZE_UTILITY,
        risk_aversion=case.risk_aversion,
        prior_estimator=Given(),
        mu_uncertainty_set_estimator=Ball() if robust else None,
        max_weights=case.cap if case.cap < 1 else None,
    )
    seconds, x = fastest(lambda: model.fit(returns).weights_, budget=5)
    value = mean @ x - case.risk_aversion * x @ covariance @ x
    return {"seconds": seconds, "value": float(value - robust * np.linalg.norm(factor.T @ x))}


def eigh(order: int, calls: int) -> Record:
    """Time ``calls`` eigendecompositions of a dense symmetric matrix."""
    matrix = np.random.default_rng(0).standard_normal((order, order))
    matrix += matrix.T
    return {
        "seconds": sum(
            fastest(lambda: linalg.eigh(matrix, driver="evd"), repeats=1)[0] for _ in range(calls)
        )
    }
