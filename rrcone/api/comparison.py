"""A result beside the usual alternatives, each judged on the same problem."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from rrcone.api import reliance
from rrcone.api.baselines import BASELINES, Judge, Portfolio, problem_of
from rrcone.api.criteria import Callback
from rrcone.api.outline import Outline, names_of
from rrcone.api.result import Result
from rrcone.base.arrays import Array
from rrcone.base.inputs import Values, distinct, vector
from rrcone.errors import InputError
from rrcone.problem.sets import UncertaintySet
from rrcone.problem.surplus import Liabilities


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
    tradeoff
        The results of `rrcone.regret_frontier`, if the least regret was solved for.
    outline
        The problem, as plain data for the page. Its own members are private.
    regret_table, regret_weights
        For scenarios, what `rrcone.regret_table` gives for the result, the current and classical
        portfolios and the scenarios' optima (the 50 worst, if there are more); and their weights.
    left_out
        For each provider, the ``weights`` without it, and bounds on their regret ``among_rest``
        and ``against_all``.
    liabilities, fees
        As given to `compare`.
    """

    result: Result = field(repr=False)
    assets: tuple[str, ...] = field(repr=False)
    scenarios: tuple[str, ...] = field(repr=False)
    portfolios: tuple[Portfolio, ...]
    least: Result | None = field(repr=False)
    mean: Array = field(repr=False)
    frontier: Array = field(repr=False)
    notes: tuple[str, ...]
    tradeoff: tuple[Result, ...] = field(repr=False)
    outline: Outline = field(repr=False)
    regret_table: Any = field(repr=False)
    regret_weights: dict[str, Array] = field(repr=False)
    left_out: tuple[reliance.LeftOut, ...] = field(default=(), repr=False)
    liabilities: Liabilities | None = field(default=None, repr=False)
    fees: Array | None = field(default=None, repr=False)


def compare(
    result: Result,
    *,
    uncertainty: UncertaintySet | None = None,
    baselines: Sequence[str] = BASELINES,
    frontier: bool = True,
    scenarios: Sequence[str] = (),
    annual: bool | None = None,
    mixes: Mapping[str, Values] | None = None,
    without_each: bool | reliance.Solve = False,
    fees: Values = None,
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
        ``"minimum variance"`` and ``"equal weight"``; and ``"current"`` and ``"benchmark"``, which
        are passed over unless the constraints give them.
    frontier
        Whether to trace the efficient frontier and the regret frontier.
    scenarios
        Names for the rows of `rrcone.Scenarios` or `rrcone.Polytope`, in place of its own.
    annual
        Whether the set's numbers are by the year. Only then do figures and pages say so. The
        default is what the command saved with the result, or else no.
    mixes
        Candidate weights by name. They join the portfolios and the regret table.
    without_each
        Whether to solve a minimax regret again with each scenario left out; or a function that
        does so, given the smaller set.
    fees
        Those of the `rrcone.Assumptions` behind the result, for the page to state. The default is
        those that the command saved with the result.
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
    count = problem.scenarios.count if problem.uncertainty.finite else 0
    if names and len(names) != count:
        raise InputError(f"scenarios has {len(names)} names, and the set has {count} scenarios.")
    names = names or (count and problem.scenarios.names) or ()
    judge = Judge(result, problem, method, time_limit, threads, seed, progress)
    judge.add_mixes({} if mixes is None else mixes, names)
    fees = result._fees if fees is None else fees
    portfolios, curve = judge.judge(
        [baselines] if isinstance(baselines, str) else baselines, frontier
    )
    labels = distinct(names) or [f"Scenario {i + 1}" for i in range(count)]
    table, weights = judge.tabulate(labels)
    solve = without_each if callable(without_each) else None
    left_out = reliance.without_each(judge, labels, solve) if without_each else ()
    tradeoff = judge.trade_off() if frontier else ()
    return Comparison(
        result=result,
        assets=names_of(result),
        scenarios=names,
        portfolios=portfolios,
        least=judge.solved.get("minimax regret"),
        mean=judge.outline.centre[0],
        frontier=curve,
        notes=judge.remarks,
        tradeoff=tradeoff,
        outline=replace(judge.outline, annual=result._annual if annual is None else annual),
        regret_table=table,
        regret_weights=weights,
        left_out=left_out,
        liabilities=getattr(problem.objective, "liabilities", None),
        fees=None if fees is None else vector(fees, "fees", problem.assets, problem.size),
    )
