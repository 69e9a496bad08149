"""How much an allocation rests on one provider: the answer with each left out in turn."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from rrcone.api.baselines import Judge
from rrcone.api.result import Result
from rrcone.base.arrays import Array
from rrcone.errors import RRConeError
from rrcone.problem.problem import Criterion
from rrcone.problem.sets import FiniteSet, UncertaintySet

Solve = Callable[[UncertaintySet], Result]


@dataclass(frozen=True, eq=False)
class LeftOut:
    """The ``weights`` without the provider ``name``.

    ``among_rest`` and ``against_all`` bound their regret without that provider, and with it.
    """

    name: str
    weights: Array = field(repr=False)
    among_rest: tuple[float, float]
    against_all: tuple[float, float]


def without_each(judge: Judge, names: Sequence[str], solve: Solve | None) -> tuple[LeftOut, ...]:
    """``solve`` answers a smaller set. The default is minimax regret on the result's own terms."""
    problem, within, rows = judge.problem, judge.problem.uncertainty, []
    if not isinstance(within, FiniteSet) or problem.criterion != Criterion.MINIMAX_REGRET:
        return ()
    for i, name in enumerate(names if len(names) > 1 else ()):
        task, kept = f"the allocation without {name}", [k for k in range(len(names)) if k != i]
        rest = type(within)(
            within.means[kept],
            [within.covariance_of(k) for k in kept],
            assets=within.assets,
            names=[names[k] for k in kept],
        )
        found, goal, waiting = None, problem.objective, len(names) - i
        if solve is None:
            part = replace(judge, problem=replace(problem, uncertainty=rest))
            part.deadline = judge.deadline
            found = part._solve(task, Criterion.MINIMAX_REGRET, goal, None, waiting)
        elif judge._seconds(task, waiting) != 0:
            try:
                found = solve(rest)
            except RRConeError as error:
                judge.leave_out(task, error)
        if found and (
            whole := judge._solve(task, Criterion.MAX_REGRET, goal, found.weights, waiting)
        ):
            bounds = (found.lower, found.upper), (whole.lower, whole.upper)
            rows.append(LeftOut(name, found.weights, *bounds))
    return tuple(rows)
