"""A result beside the usual alternatives, each judged on the same problem."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from rrcone import dispatch, efficient
from rrcone.arrays import Array
from rrcone.certificate.saddle import worst_score
from rrcone.criteria import Callback
from rrcone.errors import InputError, RRConeError, UnsupportedError
from rrcone.methods.run import Progress
from rrcone.problem import inputs
from rrcone.problem.constraints import Constraints
from rrcone.problem.objectives import MinVariance, Objective
from rrcone.problem.pose import pose
from rrcone.problem.problem import Criterion, Problem
from rrcone.problem.sets import UncertaintySet
from rrcone.report.wording import names_of
from rrcone.result import Result

BASELINES = ("minimax regret", "classical", "absolute robust", "minimum variance", "equal weight")
_CRITERIA = {
    "held": Criterion.MAX_REGRET,
    "minimax regret": Criterion.MINIMAX_REGRET,
    "classical": Criterion.NOMINAL,
    "absolute robust": Criterion.WORST_CASE,
}
_FRONTIER_POINTS = 30


@dataclass(frozen=True, eq=False)
class Portfolio:
    """One portfolio of a `Comparison`.

    Attributes
    ----------
    name, weights
    regret
        Proved bounds on its maximum regret, or ``None`` if there are none.
    expected_return, volatility
        At the centre of the set. The return is net of trading costs.
    worst_objective
        Its worst objective over the set; over a box of covariances, a bound on that.
    breaks
        The constraints that it does not meet.
    """

    name: str
    weights: Array = field(repr=False)
    regret: tuple[float, float] | None
    expected_return: float
    volatility: float
    worst_objective: float
    breaks: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Comparison:
    """What `compare` returns, and what the figures and the page show.

    Attributes
    ----------
    result, assets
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
    chosen = [inputs.one_of(name, "Each baseline", BASELINES) for name in baselines]
    dispatch.start("auto", result.tolerance, time_limit, threads, seed, progress)
    deadline = math.inf if time_limit is None else time.monotonic() + time_limit
    judge = _Judge(result, _problem(result, uncertainty), method, deadline, threads, seed, progress)
    own = next(name for name, kind in _CRITERIA.items() if kind == result.criterion)
    judge.solved[own] = result
    # The cheap solves come first, so that a time limit costs as little as it can.
    names = list(dict.fromkeys([own, *chosen]))
    weights = {n: judge.weights(n) for n in sorted(names, key="minimax regret".__eq__)}
    curve = judge.frontier() if frontier else np.empty((0, 2))
    found = [(name, x) for name in names if (x := weights[name]) is not None]
    portfolios = tuple(judge.portfolio(n, x, len(found) - i) for i, (n, x) in enumerate(found))
    if judge.missed:
        judge.notes.append(f"Stopped before {', '.join(judge.missed)}.")
    least, notes = judge.solved.get("minimax regret"), tuple(dict.fromkeys(judge.notes))
    return Comparison(
        result, names_of(result), portfolios, least, judge.centre[0], curve, notes, judge.problem
    )


def _problem(result: Result, uncertainty: UncertaintySet | None) -> Problem:
    problem = result._evidence.problem
    if uncertainty is None or uncertainty is problem.uncertainty:
        return problem
    if result.criterion != Criterion.NOMINAL:
        raise InputError("This result has its own set. Leave uncertainty out.")
    posed = pose(Criterion.WORST_CASE, problem.objective, uncertainty)
    if (posed.size, posed.assets) != (problem.size, problem.assets):
        raise InputError("uncertainty must have the result's assets, in the same order.")
    return replace(posed, mandate=problem.mandate)


@dataclass(eq=False)
class _Judge:
    """Solves variants of one problem against one clock."""

    result: Result
    problem: Problem
    method: str
    deadline: float
    threads: int | None
    seed: int
    progress: Callback
    solved: dict[str, Result] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    missed: list[str] = field(default_factory=list)

    @property
    def centre(self) -> tuple[Array, Array]:
        within = self.problem.uncertainty
        return within._mean_at(within._middle), within._covariance_at(within._middle)

    def weights(self, name: str) -> Array | None:
        if name == "equal weight":
            mandate, size = self.problem.mandate, self.problem.size
            budget = mandate.row_lower[0] if mandate.row_names[:1] == ("budget",) else 1.0
            return np.full(size, (budget or 1.0) / size)
        if name not in self.solved:
            objective = MinVariance() if name == "minimum variance" else self.problem.objective
            criterion = _CRITERIA.get(name, Criterion.NOMINAL)
            if (found := self._solve(f"the {name} portfolio", criterion, objective)) is None:
                return None
            self.solved[name] = found
        return self.solved[name].weights

    def portfolio(self, name: str, x: Array, waiting: int) -> Portfolio:
        problem, (mean, covariance) = self.problem, self.centre
        regret = self.solved.get(name) if name in ("held", "minimax regret") else None
        regret = regret or self._solve(
            f"the {name} portfolio's regret", Criterion.MAX_REGRET, problem.objective, x, waiting
        )
        unit = problem.normalised()
        slacks = (None, None)
        own = self.solved[name]._evidence.certificate.slacks if name in self.solved else slacks
        slacks_here = own if name == "absolute robust" else slacks
        score = worst_score(unit, x, slacks_here[0])[0] * unit.score_unit
        return Portfolio(
            name,
            x,
            None if regret is None else (regret.lower, regret.upper),
            float(mean @ x) - problem.mandate.trading_cost(x),
            math.sqrt(max(x @ covariance @ x, 0.0)),
            -score if isinstance(problem.objective, MinVariance) else score,
            tuple(unit.breaches(x, slacks=slacks_here, bound_slack=1e-9)),
        )

    def frontier(self) -> Array:
        points: Sequence[Result] = ()
        mandate, (mean, covariance) = self.problem.mandate, self.centre
        if (seconds := self._seconds("the frontier", 4)) != 0:
            try:
                points = efficient.frontier(
                    mean,
                    covariance,
                    _constraints(self.problem),
                    points=_FRONTIER_POINTS,
                    time_limit=seconds,
                    threads=self.threads,
                    progress=self._step,
                )
            except RRConeError as error:
                self.notes.append(f"Left out the frontier. {error}")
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
        held: Array | None = None,
        waiting: int = 1,
    ) -> Result | None:
        """Solve a variant in its share of the time left, or note why it cannot be done."""
        problem, regret = self.problem, criterion.endswith("regret")
        try:
            terms = {"adversary": problem.adversary, "scaled": problem.scaled} if regret else {}
            posed = pose(criterion, objective, problem.uncertainty, held=held, **terms)  # type: ignore[arg-type]
        except UnsupportedError:
            self.notes.append("No method bounds regret for this problem, so none is shown.")
            return None
        if (seconds := self._seconds(task, waiting)) == 0:
            return None
        posed = replace(posed, mandate=problem.mandate, rivals=problem.rivals if regret else None)
        tolerance = self.result.tolerance
        run = dispatch.start("auto", tolerance, seconds, self.threads, self.seed, self._step)
        try:
            return dispatch.solve(posed, run, self.method if regret else "auto", None, self.result)
        except RRConeError as error:
            self.notes.append(f"Left out {task}. {error}")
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


def _constraints(problem: Problem) -> Constraints:
    """State a resolved mandate by position."""
    m = problem.mandate
    equal = m.row_lower == m.row_upper
    rows = np.vstack([m.rows[~equal], -m.rows[~equal]])
    sides = np.concatenate([m.row_upper[~equal], -m.row_lower[~equal]])
    finite = np.isfinite(sides)
    return Constraints(
        budget=None,
        equalities=(m.rows[equal], m.row_upper[equal]) if equal.any() else None,
        inequalities=(rows[finite], sides[finite]) if finite.any() else None,
        **{name: value for name, value in vars(m).items() if not name.startswith("row")},
    )
