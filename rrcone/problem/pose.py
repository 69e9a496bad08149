"""From a caller's arguments to a checked `Problem`."""

from dataclasses import replace

import numpy as np

from rrcone.base import inputs
from rrcone.base.inputs import Values
from rrcone.errors import InputError, arg
from rrcone.problem.constraints import Constraints
from rrcone.problem.covariance import checked
from rrcone.problem.mandate import horizon_of, resolve
from rrcone.problem.objectives import Objective
from rrcone.problem.problem import Criterion, Problem
from rrcone.problem.sets import Scenarios, UncertaintySet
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
    rival_constraints: Constraints | None = None,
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
        middle = uncertainty.parameters(uncertainty.middle)
        uncertainty = certain(*middle, assets).noted(uncertainty.notes)
    if rivals is not None:
        rivals = inputs.table(rivals, "rivals", assets, size, fill=0.0)
        if len(rivals) == 0:
            raise InputError(
                "rivals has no rows. Give a portfolio, or None for every feasible one."
            )
    if criterion is Criterion.MAX_REGRET:
        held = inputs.vector(held, "weights", assets, size, fill=0.0)
    risk = float(np.sqrt(uncertainty.covariance_at(uncertainty.middle).diagonal().max())) or 1.0
    if objective.score.cap is not None or objective.score.target is not None:
        stated = [constraints] if rival_constraints is None else [constraints, rival_constraints]
        far = max(horizon_of(each, assets, size) for each in stated)
        objective = _near(objective, far * max(float(uncertainty.reach.max()), risk), far * risk)
    problem = Problem(
        criterion,
        objective.aligned(assets, size),
        uncertainty,
        resolve(constraints, assets, size, risk),
        inputs.one_of(adversary, "adversary", ADVERSARIES),
        bool(scaled),
        rivals,
        held,
    )
    if not problem.is_regret and (scaled or rivals is not None or adversary != "omniscient"):
        raise InputError("adversary, scaled and rivals belong to regret. Leave them out here.")
    if rival_constraints is None:
        if not problem.is_regret or problem.mandate.selection is None:
            return problem
        return replace(problem, mandate=problem.mandate.relaxed(), own_mandate=problem.mandate)
    if rivals is not None or not problem.is_regret:
        raise InputError(
            f"{arg('rival_constraints')} belongs to regret against every allowed rival, and so "
            f"not with {arg('rivals') if problem.is_regret else 'this criterion'}. Leave it out."
        )
    theirs = resolve(rival_constraints, assets, size, risk)
    if theirs.selection is not None:
        raise InputError(
            f"{arg('max_assets')} and {arg('min_position')} bind the portfolio alone. Leave them "
            f"out of {arg('rival_constraints')}."
        )
    return replace(problem, mandate=theirs, own_mandate=problem.mandate)


def _near(objective: Objective, loss: float, risk: float) -> Objective:
    """Return the objective without its limit, if that allows so great a loss or risk."""
    cap, target = objective.score.cap, objective.score.target
    remote = (cap is not None and cap**0.5 >= risk) or (target is not None and target <= -loss)
    return type(objective)() if remote else objective


def known(mean: Values, covariance: Values) -> Scenarios:
    """Return the set that holds one mean and covariance."""
    assets = inputs.labels_in(mean, "mean") or inputs.labels_in(covariance, "covariance")
    vector = inputs.vector(mean, "mean", assets)
    return certain(vector, checked(covariance, "covariance", assets, len(vector)), assets)


_CRITERIA = {
    "regret": Criterion.MINIMAX_REGRET,
    "worst-case": Criterion.WORST_CASE,
    "nominal": Criterion.NOMINAL,
}


def criterion_named(name: str) -> Criterion:
    """Return the criterion that ``"regret"``, ``"worst-case"`` or ``"nominal"`` stands for."""
    return _CRITERIA[inputs.one_of(name, "criterion", tuple(_CRITERIA))]
