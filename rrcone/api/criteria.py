"""The criteria: each takes an objective, parameters or a set of them, and constraints."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

from rrcone.api import dispatch
from rrcone.api.result import Result
from rrcone.base.inputs import Values
from rrcone.base.tolerances import GAP
from rrcone.methods.context import Progress
from rrcone.problem.constraints import Constraints
from rrcone.problem.objectives import Objective
from rrcone.problem.pose import known, pose
from rrcone.problem.problem import Criterion
from rrcone.problem.required import requiring
from rrcone.problem.sets import UncertaintySet

Callback: TypeAlias = Callable[[Progress], object] | None


def nominal(
    objective: Objective,
    mean: Values,
    covariance: Values,
    constraints: Constraints | None = None,
    *,
    min_return: float | None = None,
    return_basis: str = "compound",
    round_to: float | None = None,
    solver: str = "auto",
    tolerance: float = GAP,
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    progress: Callback = None,
) -> Result:
    """Find the classical portfolio, which takes the mean and the covariance as known.

    The keyword arguments are those of `minimax_regret`.

    Examples
    --------
    >>> import rrcone as rr
    >>> rr.nominal(rr.MinVariance(), [0.1, 0.2], [[1, 0], [0, 3]]).weights.round(6)
    array([0.75, 0.25])
    """
    run = dispatch.start(solver, tolerance, time_limit, threads, seed, progress)
    within = known(mean, covariance)
    constraints = requiring(constraints, within, min_return, return_basis)
    problem = pose(Criterion.NOMINAL, objective, within, constraints)
    return dispatch.solve(problem, run, round_to=round_to)


def worst_case(
    objective: Objective,
    uncertainty: UncertaintySet,
    constraints: Constraints | None = None,
    *,
    min_return: float | None = None,
    return_basis: str = "compound",
    round_to: float | None = None,
    solver: str = "auto",
    tolerance: float = GAP,
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    progress: Callback = None,
) -> Result:
    """Find the absolute robust portfolio: the one whose worst objective over the set is best.

    A target return or a variance cap must hold over the whole set. The keyword arguments are those
    of `minimax_regret`.

    Examples
    --------
    >>> import rrcone as rr
    >>> means = rr.Scenarios([[0.3, 0.0], [0.0, 0.1]], [[1, 0], [0, 1]])
    >>> rr.worst_case(rr.MaxReturn(), means).weights.round(6)
    array([0.25, 0.75])
    """
    run = dispatch.start(solver, tolerance, time_limit, threads, seed, progress)
    constraints = requiring(constraints, uncertainty, min_return, return_basis)
    problem = pose(Criterion.WORST_CASE, objective, uncertainty, constraints)
    return dispatch.solve(problem, run, round_to=round_to)


def minimax_regret(
    objective: Objective,
    uncertainty: UncertaintySet,
    constraints: Constraints | None = None,
    *,
    adversary: str = "omniscient",
    scaled: bool = False,
    rivals: Values = None,
    rival_constraints: Constraints | None = None,
    min_return: float | None = None,
    return_basis: str = "compound",
    round_to: float | None = None,
    method: str = "auto",
    samples: int | None = None,
    warm_start: Result | None = None,
    solver: str = "auto",
    tolerance: float = GAP,
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    progress: Callback = None,
) -> Result:
    """Find the portfolio that falls least behind the best one in hindsight, over the whole set.

    The regret of ``x`` is ``R(x) = max over the set of (best objective − objective of x)``. The
    result proves ``lower ≤ min R ≤ R(weights) ≤ upper``.

    Parameters
    ----------
    objective, uncertainty, constraints
        The default is long only, fully invested.
    rival_constraints
        The rival's own constraints and costs. By default it has the portfolio's, so a new limit
        binds both and can lower the regret. With one rival, two mandates can be compared.
    adversary
        Whether the rival meets a target return or variance cap in the realised scenario alone
        (``"omniscient"``) or, as the portfolio must, in all of them (``"fortuitous"``).
    scaled
        Divide the regret by the best objective, which must be positive on the whole set.
    rivals
        Rows of weights. Regret is then against the best of these, and can be negative.
    min_return, return_basis
        The least return at the centre of the set, before costs, for the portfolio alone. It is
        ``"compound"``, as for a lognormal return, or ``"arithmetic"``.
    round_to
        A step, such as 0.01, of which every weight is a multiple. The gap includes the rounding.
    method
        For an ellipsoid or a box: ``"separable"`` (for broad portfolios), ``"polytope"`` (for up to
        seven signals), ``"affine"`` (for any number), ``"arrp"`` (the semidefinite program),
        ``"splitting"`` (its fast path), ``"exchange"`` (only a cheap bound), or ``"random"`` or
        ``"sobol"`` (``samples`` points of its surface). ``"auto"`` takes the best of the bounds
        that it can afford, and proves it for the weights with the least regret found.
    warm_start
        An earlier result for a similar problem. It changes the speed, never the validity.
    solver
        ``"mosek"``, ``"clarabel"`` or ``"scs"``. ``"auto"`` is MOSEK if licensed, else Clarabel.
    tolerance
        The relative gap at which iterative methods stop, and the status is ``"optimal"``.
    time_limit
        Seconds after which the best portfolio so far is returned, with valid bounds.
    threads
        A limit on BLAS and solver threads during the solve. ``None`` leaves them alone.
    seed
        Seeds every random choice.
    progress
        Called with a `Progress` at each step. If it returns ``True``, the solve stops.

    Examples
    --------
    >>> import rrcone as rr
    >>> means = rr.Scenarios([[0.3, 0.0], [0.0, 0.1]], [[1, 0], [0, 1]])
    >>> result = rr.minimax_regret(rr.MaxReturn(), means)
    >>> result.weights.round(6), round(result.upper, 6)
    (array([0.75, 0.25]), 0.075)
    """
    run = dispatch.start(solver, tolerance, time_limit, threads, seed, progress)
    constraints, rival_constraints = with_required(
        uncertainty, constraints, min_return, return_basis, rival_constraints, rivals
    )
    problem = pose(
        Criterion.MINIMAX_REGRET,
        objective,
        uncertainty,
        constraints,
        adversary=adversary,
        scaled=scaled,
        rivals=rivals,
        rival_constraints=rival_constraints,
    )
    return dispatch.solve(problem, run, method, samples, warm_start, round_to=round_to, priced=True)


def max_regret(
    weights: Values,
    objective: Objective,
    uncertainty: UncertaintySet,
    constraints: Constraints | None = None,
    *,
    adversary: str = "omniscient",
    scaled: bool = False,
    rivals: Values = None,
    rival_constraints: Constraints | None = None,
    method: str = "auto",
    samples: int | None = None,
    warm_start: Result | None = None,
    solver: str = "auto",
    tolerance: float = GAP,
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    progress: Callback = None,
) -> Result:
    """Bracket the maximum regret of given weights: ``lower ≤ R(weights) ≤ upper``.

    The weights may break the constraints, as drifted holdings do; the result's ``notes`` then say
    so. The other arguments are those of `minimax_regret`.

    Examples
    --------
    >>> import rrcone as rr
    >>> means = rr.Scenarios([[0.3, 0.0], [0.0, 0.1]], [[1, 0], [0, 1]])
    >>> round(rr.max_regret([0.5, 0.5], rr.MaxReturn(), means).upper, 6)
    0.15
    """
    run = dispatch.start(solver, tolerance, time_limit, threads, seed, progress)
    problem = pose(
        Criterion.MAX_REGRET,
        objective,
        uncertainty,
        constraints,
        adversary=adversary,
        scaled=scaled,
        rivals=rivals,
        rival_constraints=rival_constraints,
        held=weights,
    )
    return dispatch.solve(problem, run, method, samples, warm_start)


def with_required(
    uncertainty: UncertaintySet,
    constraints: Constraints | None,
    rate: float | None,
    basis: str,
    theirs: Constraints | None,
    rivals: Values,
) -> tuple[Constraints | None, Constraints | None]:
    """Return the portfolio's constraints with a required return, and the rival's without it."""
    own = requiring(constraints, uncertainty, rate, basis)
    if own is constraints or theirs is not None or rivals is not None:
        return own, theirs
    return own, replace(constraints or Constraints(), max_assets=None, min_position=None)
