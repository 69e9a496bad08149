"""From a caller's arguments to a checked `Problem`."""

import numpy as np

from rrcone.base import inputs
from rrcone.base.inputs import Values
from rrcone.errors import InputError, UnsupportedError
from rrcone.problem.constraints import Constraints
from rrcone.problem.covariance import semidefinite
from rrcone.problem.mandate import resolve
from rrcone.problem.objectives import Objective
from rrcone.problem.problem import Criterion, Problem
from rrcone.problem.sets import FactorSet, FiniteSet, Scenarios, UncertaintySet
from rrcone.problem.sets.finite import certain

ADVERSARIES = ("omniscient", "fortuitous")


def pose(
    criterion: Criterion,
    objective: Objective,
    uncertainty: UncertaintySet,
    constraints: Constraints | None = None,
    *,
    adversary: str = "omniscient",
    scaled: bool = False,
    rivals: Values = None,
    held: Values = None,
) -> Problem:
    """Return the problem in the user's units. A nominal one takes the middle of the set."""
    if not isinstance(objective, Objective):
        raise InputError(
            "objective must be Utility(...), MinVariance(...), MaxReturn(...) or Sharpe(...), "
            f"not {objective!r:.60}."
        )
    if not isinstance(uncertainty, UncertaintySet):
        raise InputError(
            "uncertainty must be Scenarios, Polytope, Ellipsoid, Box or FactorSet, not "
            f"{type(uncertainty).__name__}. Ellipsoid.from_returns makes one from a history."
        )
    if not isinstance(scaled, bool | np.bool_):
        raise InputError(f"scaled must be True or False, not {scaled!r}.")
    assets, size = uncertainty.assets, uncertainty.size
    if criterion is Criterion.NOMINAL:
        middle = uncertainty.middle
        uncertainty = certain(
            uncertainty.mean_at(middle), uncertainty.covariance_at(middle), assets
        )
    if rivals is not None:
        rivals = inputs.table(rivals, "rivals", assets, size, fill=0.0)
        if len(rivals) == 0:
            raise InputError(
                "rivals has no rows. Give a portfolio, or None for every feasible one."
            )
    if criterion is Criterion.MAX_REGRET:
        held = inputs.vector(held, "weights", assets, size, fill=0.0)
    problem = Problem(
        criterion,
        objective,
        uncertainty,
        resolve(constraints, assets, size),
        inputs.one_of(adversary, "adversary", ADVERSARIES),
        bool(scaled),
        rivals,
        held,
    )
    if problem.is_regret:
        _require_method(problem)
    elif scaled or rivals is not None or adversary != "omniscient":
        raise InputError("adversary, scaled and rivals belong to regret. Leave them out here.")
    return problem


def known(mean: Values, covariance: Values) -> Scenarios:
    """Return the set that holds one mean and covariance."""
    assets = inputs.labels_in(mean, "mean") or inputs.labels_in(covariance, "covariance")
    vector = inputs.vector(mean, "mean", assets)
    return certain(vector, semidefinite(covariance, "covariance", assets, len(vector)), assets)


def _require_method(problem: Problem) -> None:
    """Refuse the kinds of regret for which there is no method, naming the nearest that has one."""
    uncertainty = problem.uncertainty
    finite = isinstance(uncertainty, FiniteSet)
    if uncertainty.fixed_covariance is None and not finite:
        kind = "a FactorSet" if isinstance(uncertainty, FactorSet) else "a box on the covariance"
        raise UnsupportedError(
            f"No method bounds regret over {kind}: it has no finite or ellipsoidal description. "
            "Use worst_case on this set, or regret over Scenarios or with one covariance."
        )
    if uncertainty.fixed_covariance is None and problem.is_sharpe:
        raise UnsupportedError(
            "Sharpe regret needs one covariance: with several, no single scaling of the weights "
            "makes the ratios linear. Share one covariance, or use Utility or worst_case."
        )
    if problem.scaled and problem.rivals is not None and not finite:
        raise UnsupportedError(
            "Scaled regret against given rivals needs Scenarios or a Polytope: elsewhere the best "
            "rival's value cannot be shown to be positive. Use scaled=False."
        )
