"""The single-program models written again in PICOS, as a check on the main path.

The mirror shares the problem types with the main path and nothing else: it has no cone blocks,
presolve, scaling or certificates. Its values are a solver's word, and it is meant for small
problems in units such as annual returns. It needs the ``mirror`` extra.
"""

from importlib.util import find_spec

from rrcone.errors import InputError, SolverError, UnsupportedError

if find_spec("picos") is None:
    raise SolverError("The mirror needs PICOS, which is not installed. Install rrcone[mirror].")

from rrcone.base.inputs import Values, one_of, table
from rrcone.mirror import affine, arrp, benchmarks, finite, robust, separable
from rrcone.mirror.solving import Answer, Solver
from rrcone.problem.constraints import Constraints
from rrcone.problem.mandate import Mandate, resolve
from rrcone.problem.objectives import Objective, Utility
from rrcone.problem.pose import known
from rrcone.problem.sets import Box, Ellipsoid, FiniteSet, UncertaintySet

__all__ = ["Answer", "minimax_regret", "nominal", "worst_case"]


def nominal(
    objective: Objective,
    mean: Values,
    covariance: Values,
    constraints: Constraints | None = None,
    *,
    solver: str = "auto",
) -> Answer:
    """Mirror `rrcone.nominal`.

    ``solver`` is ``"cvxopt"`` or ``"mosek"``; ``"auto"`` is MOSEK only if it is licensed.

    Examples
    --------
    >>> import rrcone as rr
    >>> answer = nominal(rr.MinVariance(), [0.1, 0.2], [[1, 0], [0, 3]])
    >>> answer.weights.round(3), round(answer.value, 6)
    (array([0.75, 0.25]), 0.75)
    """
    return worst_case(objective, known(mean, covariance), constraints, solver=solver)


def worst_case(
    objective: Objective,
    uncertainty: UncertaintySet,
    constraints: Constraints | None = None,
    *,
    solver: str = "auto",
) -> Answer:
    """Mirror `rrcone.worst_case`, but for a Sharpe ratio over scenarios with many covariances."""
    return robust.solve(*_stated(objective, uncertainty, constraints), Solver(solver))


def minimax_regret(
    objective: Objective,
    uncertainty: UncertaintySet,
    constraints: Constraints | None = None,
    *,
    adversary: str = "omniscient",
    scaled: bool = False,
    rivals: Values = None,
    rival_constraints: Constraints | None = None,
    method: str = "auto",
    solver: str = "auto",
) -> Answer:
    """Mirror `rrcone.minimax_regret` where it is one cone program.

    That is over scenarios, over polytopes and small boxes whose vertices suffice, and by ARRP for
    `Utility` over an ellipsoid. The answer's ``kind`` says whether the model was exact.
    ``method="separable"`` or ``"affine"`` mirrors that bound instead, for a `FactorCovariance`.

    Raises
    ------
    UnsupportedError
        If the problem has no mirror, or is too large for it.
    """
    given = uncertainty
    objective, uncertainty, mandate = _stated(objective, uncertainty, constraints)
    theirs = mandate
    if rival_constraints is not None:
        theirs = resolve(rival_constraints, uncertainty.assets, uncertainty.size)
    omniscient = one_of(adversary, "adversary", ("omniscient", "fortuitous")) == "omniscient"
    if scaled not in (True, False):
        raise InputError(f"scaled must be True or False, not {scaled!r}.")
    if rivals is not None:
        rivals = table(rivals, "rivals", uncertainty.assets, uncertainty.size, fill=0.0)
        if not len(rivals):
            raise InputError("rivals has no rows. Give a portfolio, or None.")
    chosen = Solver(solver)
    if one_of(method, "method", ("auto", "separable", "affine")) != "auto":
        if scaled or rivals is not None:
            raise UnsupportedError(f"The {method} bound is for unscaled regret against any rival.")
        bound = separable.solve if method == "separable" else affine.solve
        return bound(objective, given, mandate, theirs, chosen)
    if isinstance(uncertainty, Box) and uncertainty.covariance is not None:
        uncertainty = finite.vertices(uncertainty)
    if isinstance(uncertainty, FiniteSet):
        return finite.solve(
            objective,
            uncertainty,
            mandate,
            theirs,
            chosen,
            omniscient=omniscient,
            scaled=scaled,
            rivals=rivals,
        )
    if isinstance(uncertainty, Ellipsoid) and isinstance(objective, Utility):
        if rivals is None:
            return arrp.solve(objective, uncertainty, mandate, theirs, chosen, scaled=scaled)
        if not scaled:
            return benchmarks.solve(objective, uncertainty, mandate, theirs, chosen, rivals)
    raise UnsupportedError(
        f"This regret for {type(objective).__name__} over {type(uncertainty).__name__} has no "
        "mirror. Scenarios have one, and so has Utility over an Ellipsoid."
    )


def _stated(
    objective: Objective, uncertainty: UncertaintySet, constraints: Constraints | None
) -> tuple[Objective, UncertaintySet, Mandate]:
    if not (isinstance(objective, Objective) and isinstance(uncertainty, UncertaintySet)):
        raise InputError(
            "Give an objective such as Utility(2.0), then a set such as an Ellipsoid, not "
            f"{type(objective).__name__} and {type(uncertainty).__name__}."
        )
    if uncertainty.factor_form is not None:
        uncertainty = uncertainty.densified()
    assets, size = uncertainty.assets, uncertainty.size
    mandate = resolve(constraints, assets, size)
    if mandate.selection is not None:
        raise UnsupportedError(
            "The mirror has no integer variables, for max_assets or min_position."
        )
    return objective.aligned(assets, size), uncertainty, mandate
