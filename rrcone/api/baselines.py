"""The usual alternatives to a result, each solved and judged on that result's own problem."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from rrcone.api import dispatch, routing
from rrcone.api.criteria import Callback
from rrcone.api.frontier import frontier
from rrcone.api.outline import Outline
from rrcone.api.regret_frontier import frontier_from
from rrcone.api.regret_table import Regrets, weights_by_name
from rrcone.api.result import Result
from rrcone.base import inputs
from rrcone.base.arrays import Array
from rrcone.base.inputs import Values
from rrcone.base.tolerances import FLAT, GAP
from rrcone.certificate.saddle import worst_score
from rrcone.errors import InputError, Message, RRConeError, UnsupportedError, marked
from rrcone.methods.context import Progress
from rrcone.problem.objectives import MinVariance, Objective
from rrcone.problem.pose import pose
from rrcone.problem.problem import Criterion, Problem
from rrcone.problem.required import Required
from rrcone.problem.sets import UncertaintySet

BASELINES = ("minimax regret", "classical", "absolute robust", "minimum variance", "equal weight")
GIVEN = ("current", "benchmark")  # baselines that the constraints hold
_CRITERIA = {
    "held": Criterion.MAX_REGRET,
    "minimax regret": Criterion.MINIMAX_REGRET,
    "classical": Criterion.NOMINAL,
    "absolute robust": Criterion.WORST_CASE,
}
_FRONTIER_POINTS, _TRADEOFF_POINTS = (30, 8), (7, 5)  # for few assets, and for many
# With many assets, the last digits of the baselines' regret would cost more than the solve did.
_MANY_ASSETS, _ROUGH = 100, 0.02
_MOST_OPTIMA = 50


@dataclass(frozen=True, eq=False)
class Portfolio:
    """One portfolio of a `Comparison`.

    Attributes
    ----------
    name, weights
    regret
        Proved bounds on its maximum regret, or ``None`` if there are none.
    expected_return, volatility
        At the centre of the set. The return is net of costs and penalties.
    worst_objective
        Its worst objective over the set; over a box of covariances, a bound on that.
    breaks
        The constraints that it does not meet.
    tracking_error
        At the centre of the set, if there is a benchmark.
    """

    name: str
    weights: Array = field(repr=False)
    regret: tuple[float, float] | None
    expected_return: float
    volatility: float
    worst_objective: float
    breaks: tuple[str, ...]
    tracking_error: float | None = None


def problem_of(result: Result, uncertainty: UncertaintySet | None) -> Problem:
    """Return a result's problem. A nominal one is given the set that it lacks."""
    problem = result._evidence.problem
    own = problem.own.mandate
    if not problem.is_regret and (own.required or own.selection):
        # These bind the portfolio alone, so the rival is free of them, as in `minimax_regret`.
        problem = replace(problem, mandate=own.unrequired().relaxed(), own_mandate=own)
    if uncertainty is None or uncertainty is problem.uncertainty:
        return problem
    if result.criterion != Criterion.NOMINAL:
        raise InputError("This result has its own set. Leave uncertainty out.")
    posed = pose(Criterion.WORST_CASE, problem.objective, uncertainty)
    if (posed.size, posed.assets) != (problem.size, problem.assets):
        raise InputError("uncertainty must have the result's assets, in the same order.")
    return replace(posed, mandate=problem.mandate, own_mandate=problem.own_mandate)


@dataclass(eq=False)
class Judge:
    """Solves variants of one problem against one clock."""

    result: Result
    problem: Problem
    method: str
    time_limit: float | None
    threads: int | None
    seed: int
    progress: Callback
    solved: dict[str, Result] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    missed: list[str] = field(default_factory=list)
    deadline: float = math.inf
    mixes: dict[str, Array] = field(default_factory=dict)

    def __post_init__(self) -> None:
        inputs.one_of(self.method, "method", dispatch.METHODS)
        dispatch.start("auto", 0.0, self.time_limit, self.threads, self.seed, self.progress)
        if self.time_limit is not None:
            self.deadline = time.monotonic() + self.time_limit

    def judge(self, chosen: Sequence[str], frontier: bool) -> tuple[tuple[Portfolio, ...], Array]:
        """Return the result's portfolio, then the chosen ones; and the frontier's points."""
        own = next(name for name, kind in _CRITERIA.items() if kind == self.result.criterion)
        self.solved[own] = self.result
        chosen = [inputs.one_of(name, "Each baseline", (*BASELINES, *GIVEN)) for name in chosen]
        names = list(dict.fromkeys([own, *chosen]))
        # The cheap solves come first, so that a time limit costs as little as it can.
        weights = {name: self._weights(name) for name in names if name != "minimax regret"}
        self._regrets  # noqa: B018
        curve = self._frontier() if frontier else np.empty((0, 2))
        if "minimax regret" in names:
            weights["minimax regret"] = self._weights("minimax regret", 1 + (len(names) > 2))
        found = [(name, x) for name in names if (x := weights[name]) is not None]
        found[1:1] = self.mixes.items()
        portfolios = tuple(self._portfolio(n, x, len(found) - i) for i, (n, x) in enumerate(found))
        return portfolios, curve

    def trade_off(self) -> tuple[Result, ...]:
        """Return the regret frontier, if the least regret is known."""
        least, task = self.solved.get("minimax regret"), "the regret frontier"
        if least is None or (seconds := self._seconds(task, 1)) == 0:
            return ()
        many = self.problem.size > _MANY_ASSETS
        tolerance = max(self.result.tolerance, _ROUGH * many)
        run = dispatch.start("auto", tolerance, seconds, self.threads, self.seed, self._step)
        try:
            points = frontier_from(least, run, _TRADEOFF_POINTS[many])
        except RRConeError as error:
            self.notes.append(f"Left out {task}. {_cause(error)}")
            return ()
        self.missed += [f"the end of {task}"] * run.stopped()
        return points

    def tabulate(self, names: Sequence[str]) -> tuple[Any, dict[str, Array]]:
        """Return the regret table of what has been judged, and the weights of its columns."""
        if self._regrets is None:
            return None, {}
        own = next(iter(self.solved))
        known = {name: result.weights for name, result in self.solved.items()}
        if (previous := self.outline.policy.previous) is not None:
            known["current"] = previous
        columns = {
            name.removesuffix(" regret"): x
            for name in (own, "minimax regret", "current", "classical")
            if (x := known.get(name)) is not None
        }
        columns |= self.mixes
        harm = self._regrets.of_weights(self.result.weights)
        optima = self._regrets.optima(names, sorted(np.argsort(-harm)[:_MOST_OPTIMA]))
        return self._regrets.table(names, columns, optima), columns | optima

    def add_mixes(self, mixes: Mapping[str, Values], scenarios: Sequence[str]) -> None:
        """Take candidate mixes, under names that no baseline or optimum has."""
        taken = {
            *BASELINES,
            *GIVEN,
            "held",
            "minimax",
            *(f"{s} optimum".lower() for s in scenarios),
        }
        for name, x in weights_by_name(mixes, self.problem, "mixes").items():
            self.mixes[f"{name} (mix)" if str(name).lower() in taken else str(name)] = x

    def leave_out(self, task: str, error: RRConeError) -> None:
        """Note why a task could not be done."""
        self.notes.append(f"Left out {task}. {_cause(error)}")

    @property
    def remarks(self) -> tuple[str, ...]:
        stopped = [f"Stopped before {', '.join(self.missed)}."] * bool(self.missed)
        return tuple(dict.fromkeys(map(Message, self.notes + stopped)))

    @cached_property
    def outline(self) -> Outline:
        return Outline(self.problem)

    @cached_property
    def _regrets(self) -> Regrets | None:
        task = "the regret table"
        if not len(self.outline.forecasts) or (seconds := self._seconds(task, 2)) == 0:
            return None
        run = dispatch.start("auto", GAP, seconds, self.threads, self.seed, self._step)
        try:
            regrets = Regrets.of(
                replace(self.problem, criterion=Criterion.MINIMAX_REGRET, held=None), run
            )
        except RRConeError as error:
            self.notes.append(f"Left out {task}. {_cause(error)}")
            return None
        self.missed += [task] * run.interrupted
        return None if run.interrupted else regrets

    @cached_property
    def _normalised(self) -> Problem:
        return self.problem.normalised()

    def _weights(self, name: str, waiting: int = 1) -> Array | None:
        policy, size = self.outline.policy, self.problem.size
        if name == "equal weight":
            return np.full(size, (policy.limits.get("budget") or 1.0) / size)
        if name in GIVEN:
            return policy.previous if name == "current" else policy.benchmark
        if name not in self.solved:
            objective = MinVariance() if name == "minimum variance" else self.problem.objective
            criterion = _CRITERIA.get(name, Criterion.NOMINAL)
            found = self._solve(f"the {name} portfolio", criterion, objective, None, waiting)
            if found is None:
                return None
            self.solved[name] = found
        return self.solved[name].weights

    def _portfolio(self, name: str, x: Array, waiting: int) -> Portfolio:
        problem, outline = self.problem, self.outline
        regret = self.solved.get(name) if name in ("held", "minimax regret") else None
        regret = regret or self._solve(
            f"the {name} portfolio's regret", Criterion.MAX_REGRET, problem.objective, x, waiting
        )
        unit, benchmark = self._normalised.own, outline.policy.benchmark
        # Over a box of covariances, only a portfolio solved on the set has a tight variance bound.
        robust = self.solved[name] if name == "absolute robust" else None
        slacks = robust._evidence.certificate.slacks if robust else (None, None)
        score = worst_score(unit, unit.inward(x), slacks[0])[0] * unit.score_unit
        breaks = [*unit.breaches(unit.inward(x), slacks=slacks, bound_slack=FLAT)]
        if (required := Required.of(problem)) and not required.is_met(x):
            breaks.append(required.name)
        return Portfolio(
            name,
            x,
            None if regret is None else (regret.lower, regret.upper),
            outline.net_return(x, outline.centre[0]),
            outline.volatility(x),
            -score if isinstance(problem.objective, MinVariance) else score,
            tuple(dict.fromkeys(breaks)),
            None if benchmark is None else outline.volatility(x - benchmark),
        )

    def _frontier(self) -> Array:
        points: Sequence[Result] = ()
        mandate, (mean, covariance) = self.problem.own.mandate, self.outline.centre
        count = _FRONTIER_POINTS[self.problem.size > _MANY_ASSETS]
        if self.problem.is_large or (self.problem.size > _MANY_ASSETS and mandate.risk_limits):
            self.notes.append("Left out the efficient frontier, which is slow for so many assets.")
        elif (seconds := self._seconds("the frontier", 4)) != 0:
            try:
                points = frontier(
                    mean,
                    covariance,
                    mandate.unrequired().relaxed().on(),
                    points=count,
                    time_limit=seconds,
                    threads=self.threads,
                    progress=self._step,
                )
            except RRConeError as error:
                self.notes.append(f"Left out the frontier. {_cause(error)}")
        self.missed += ["the end of the frontier"] * (0 < len(points) < count)
        rows = [
            (math.sqrt(max(p.value, 0.0)), mean @ p.weights - mandate.trading_cost(p.weights))
            for p in points
        ]
        return np.array(rows).reshape(-1, 2)

    def _solve(
        self,
        task: str,
        criterion: Criterion,
        objective: Objective,
        held: Array | None,
        waiting: int,
    ) -> Result | None:
        """Solve a variant in its share of the time left, or note why it cannot be done."""
        problem, regret = self.problem, criterion.endswith("regret")
        if regret:
            posed = replace(problem, criterion=criterion, held=held)
        else:
            posed = pose(criterion, objective, problem.uncertainty)
            posed = replace(posed, mandate=problem.own.mandate)
        try:
            routing.candidates(posed)
        except UnsupportedError:
            self.notes.append("No method bounds regret for this problem, so none is shown.")
            return None
        if (seconds := self._seconds(task, waiting)) == 0:
            return None
        tolerance = self.result.tolerance
        if held is not None and problem.size > _MANY_ASSETS:
            tolerance = max(tolerance, _ROUGH)
        run = dispatch.start("auto", tolerance, seconds, self.threads, self.seed, self._step)
        try:
            return dispatch.solve(posed, run, self.method if regret else "auto", None, self.result)
        except RRConeError as error:
            self.notes.append(f"Left out {task}. {_cause(error)}")
            return None

    def _seconds(self, task: str, waiting: int) -> float | None:
        left = max(self.deadline - time.monotonic(), 0.0)
        if left == 0:
            self.missed.append(task)
        return None if left == math.inf else left / waiting

    def _step(self, progress: Progress) -> bool:
        if self.progress is not None and self.progress(progress):
            self.deadline = -math.inf
        return self.deadline == -math.inf


def _cause(error: RRConeError) -> str:
    """Keep an error's first clause. Its remedy is for someone who asked for that solve."""
    return marked(error).partition(". ")[0].partition(": ")[0].removesuffix(".") + "."
