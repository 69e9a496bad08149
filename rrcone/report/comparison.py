"""A result beside the usual alternatives, each judged on the same problem."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from rrcone.api.baselines import BASELINES, Judge, Portfolio, centre, problem_of
from rrcone.api.criteria import Callback
from rrcone.api.result import Result
from rrcone.base.arrays import Array
from rrcone.errors import InputError
from rrcone.problem.problem import Problem
from rrcone.problem.sets import FiniteSet, UncertaintySet
from rrcone.report.wording import names_of


@dataclass(frozen=True, eq=False)
class Comparison:
    """What `compare` returns, and what the figures and the page show.

    Attributes
    ----------
    result, assets, scenarios
    portfolios
        The result's own portfolio, then the baselines.
    least
        The result of `rrcone.minimax_regret` for this problem, if it was solved.
    mean
        The centre of the set.
    frontier
        Rows of volatility and return along the efficient frontier at the centre.
    notes
        What was left out, and why.
    """

    result: Result = field(repr=False)
    assets: tuple[str, ...] = field(repr=False)
    scenarios: tuple[str, ...] = field(repr=False)
    portfolios: tuple[Portfolio, ...]
    least: Result | None = field(repr=False)
    mean: Array = field(repr=False)
    frontier: Array = field(repr=False)
    notes: tuple[str, ...]
    _problem: Problem = field(repr=False)


def compare(
    result: Result,
    *,
    uncertainty: UncertaintySet | None = None,
    baselines: Sequence[str] = BASELINES,
    frontier: bool = True,
    scenarios: Sequence[str] = (),
    method: str = "auto",
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    progress: Callback = None,
) -> Comparison:
    """Solve the baselines under a result's own constraints, and bracket the regret of each.

    A baseline that does not exist, or for which there is no time, is left out with a note.

    Parameters
    ----------
    result
        From any criterion.
    uncertainty
        The set to judge a `rrcone.nominal` result on, which has none of its own.
    baselines
        Any of ``"minimax regret"``, ``"classical"``, ``"absolute robust"``,
        ``"minimum variance"`` and ``"equal weight"``.
    frontier
        Whether to trace the efficient frontier.
    scenarios
        Names for the rows of `rrcone.Scenarios` or `rrcone.Polytope`.
    method, time_limit, threads, seed, progress
        As in `rrcone.minimax_regret`. The time limit covers all the solves.

    Examples
    --------
    >>> import rrcone as rr
    >>> means = rr.Scenarios([[0.3, 0.0], [0.0, 0.1]], [[1, 0], [0, 1]])
    >>> found = compare(rr.minimax_regret(rr.MaxReturn(), means), baselines=["equal weight"])
    >>> [(p.name, round(p.regret[1], 6)) for p in found.portfolios]
    [('minimax regret', 0.075), ('equal weight', 0.15)]
    """
    if not isinstance(result, Result):
        raise InputError(f"compare takes a Result, not {type(result).__name__}.")
    problem, names = problem_of(result, uncertainty), tuple(map(str, scenarios))
    count = len(problem.uncertainty.means) if isinstance(problem.uncertainty, FiniteSet) else 0
    if names and len(names) != count:
        raise InputError(f"scenarios has {len(names)} names, and the set has {count} scenarios.")
    judge = Judge(result, problem, method, time_limit, threads, seed, progress)
    portfolios, curve = judge.judge(
        [baselines] if isinstance(baselines, str) else baselines, frontier
    )
    return Comparison(
        result=result,
        assets=names_of(result),
        scenarios=names,
        portfolios=portfolios,
        least=judge.solved.get("minimax regret"),
        mean=centre(problem.uncertainty)[0],
        frontier=curve,
        notes=tuple(dict.fromkeys(judge.notes)),
        _problem=problem,
    )
