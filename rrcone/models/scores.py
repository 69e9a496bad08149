"""One block row for the score in each of finitely many cases."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from rrcone.base.arrays import Array
from rrcone.cones import Cone
from rrcone.models.moments import unit_risk, variances
from rrcone.models.portfolio import Portfolio
from rrcone.problem.sets.finite import certain
from rrcone.problem.tradeoff import TradeOff


def score_rows(
    portfolio: Portfolio, means: Array, covariances: Array
) -> tuple[sparse.csr_array, dict[str, Any]]:
    """Return coefficients whose value is at most each case's score, and can equal it.

    One shared covariance needs one epigraph ``s ≥ xᵀQx``. A Sharpe ratio is ``(μ − r e)ᵀy`` with
    ``yᵀQy ≤ 1``, which is the true ratio only where that constraint is active.
    """
    problem, count = portfolio.problem, len(means)
    rows = portfolio.returns(means) if problem.reward else portfolio.constant(np.zeros(count))
    unit_risk(portfolio, certain(means[0], covariances))
    if not problem.penalty:
        return rows, {}
    variances(portfolio, "s", covariances)
    spread = np.ones((count, 1)) if covariances.ndim == 2 else sparse.eye_array(count)
    return rows, {"s": -problem.penalty * spread}


def add_scores(
    portfolio: Portfolio,
    name: str,
    means: Array,
    covariances: Array,
    others: Mapping[str, Any],
    constant: ArrayLike = 0.0,
) -> None:
    """Add ``score_i + others + constant ≥ 0`` for each case."""
    rows, risk = score_rows(portfolio, means, covariances)
    portfolio.add(name, Cone.NONNEGATIVE, rows, {**risk, **others}, constant)


def add_tradeoff(
    portfolio: Portfolio, rows: Any, risk: Mapping[str, Any], tradeoff: TradeOff | None
) -> None:
    """Minimise ``gamma`` plus the trade-off's charge. The first row is the central score."""
    if tradeoff:
        program = portfolio.program
        program.variable("total", unit=portfolio.problem.value_unit)
        others = {name: tradeoff.weight * np.asarray(row)[:1] for name, row in risk.items()}
        others |= {"total": np.ones(1), "gamma": -np.ones(1)}
        portfolio.add(
            "tradeoff",
            Cone.NONNEGATIVE,
            tradeoff.weight * rows[:1],
            others,
            -tradeoff.weight * tradeoff.best,
        )
        program.objective = "total"
