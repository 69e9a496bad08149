"""From files and flags to a problem."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import rrcone as rr
from rrcone.api.outline import TERMS, Objective, Outline, UncertaintySet
from rrcone.cli import assumptions, required, terminal
from rrcone.cli.columns import shared_out
from rrcone.cli.loosening import loosened
from rrcone.cli.messages import flag
from rrcone.cli.options import Estimation, Goal, Limits, Reading, Standard
from rrcone.cli.options.base import refuse
from rrcone.cli.options.groups import ends
from rrcone.cli.options.reading import CHOICES
from rrcone.errors import Message, advice
from rrcone.report.wording import Scale, counted, describe_set, scale_of

_COSTS = ("costs", "buy_costs", "sell_costs", "borrow_costs")
_RATES = ("target_return", "max_volatility", "risk_free", *_COSTS, "max_tracking_error")
_NOT_LIMITS = ("budget", "previous", *_COSTS, "impact", "impact_power", "benchmark")
_FEW_RETURNS = 20
# In simulation, a 95% ellipsoid covers 93% at 12 returns for each asset, and 55% at 2.4.
_RETURNS_PER_ASSET = 10


@dataclass(frozen=True, eq=False)
class Job:
    """A problem, where it came from, and what was assumed on the way.

    ``standard`` holds the keyword arguments that define regret, ``region`` names the set in a
    phrase, ``estimation`` says how it came from the history, ``scenarios`` names its rows if it
    has any, and ``inputs`` lists every file read. ``annual`` is whether the numbers are known to be
    by the year. ``trades`` holds what the files give of the arguments of `trade_list`.
    """

    objective: Objective
    uncertainty: UncertaintySet
    constraints: rr.Constraints
    criterion: str
    standard: dict[str, Any]
    history: "rr.History | None"
    region: str
    estimation: Estimation | None
    inputs: tuple[Path, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    scenarios: tuple[str, ...]
    annual: bool = True
    assumptions: "rr.Assumptions | None" = None
    trades: dict[str, Any] = field(default_factory=dict)
    columns: dict[str, dict[str, str]] = field(default_factory=dict)  # of each flag's holdings
    goals: dict[str, Any] = field(default_factory=dict)  # min_return, return_basis and round_to
    mixes: dict[str, dict[str, float]] = field(default_factory=dict)

    @property
    def estimated(self) -> bool:
        return self.estimation is not None

    @property
    def problem(self) -> tuple[Objective, UncertaintySet, rr.Constraints]:
        """The positional arguments of a criterion."""
        return self.objective, self.uncertainty, self.constraints

    @property
    def assets(self) -> list[str]:
        return [str(name) for name in self.uncertainty.assets or ()]

    @property
    def fees(self) -> dict[str, float] | None:
        return self.assumptions.fees if self.assumptions else None

    @property
    def source(self) -> str:
        return ", ".join(file.name for file in self.inputs)

    @property
    def scale(self) -> Scale:
        return scale_of(self.objective, self.standard.get("scaled", False), self.annual)

    @cached_property
    def outline(self) -> Outline:
        return Outline.posed(*self.problem)


def load(
    files: Sequence[Path],
    goal: Goal,
    standard: Standard,
    estimation: Estimation,
    limits: Limits,
    reading: Reading,
    *,
    criterion: str | None = None,
    audited: bool = False,
    weights: Path | None = None,
    reported: bool = False,
    seed: int | None = None,
) -> Job:
    """Read the files, apply the flags, and tell the user what was assumed.

    An audit is always of regret, whichever criterion a problem file names. A benchmark that limits
    nothing is of use only if the result is ``reported``.
    """
    holdings = {
        "previous": [limits.previous],
        "benchmark": [limits.benchmark],
        "weights": [weights],
    }
    stating = reading.name_column or reading.value_column
    dated = stating and not (is_problem_file(files) or assumptions.are_assumptions(files, reading))
    reading, columns = shared_out(
        reading, files if dated else (), {**holdings, "rivals": standard.rivals or ()}
    )
    if is_problem_file(files):
        fixed = f"{files[0]} gives the data and the set, so change them there"
        refuse([name for name in reading.given() if name not in CHOICES], fixed)
        job = from_problem_file(files[0], **reading.choices())
        if job.assumptions is None:
            refuse(estimation.given(), fixed)
        else:
            job = _reshaped(job, job.assumptions, estimation)
        changed = [*goal.given(), *standard.given(), *limits.given()]
        if flags := ", ".join(map(flag, changed + ["criterion"] * bool(criterion))):
            applied = Message(advice(f"Applied {flags} on top of {files[0]}."))
            job = replace(job, notes=(*job.notes, applied))
    elif assumptions.are_assumptions(files, reading):
        job = from_assumptions(files, estimation, reading)
    else:
        job = _from_history(files, goal, estimation, reading, seed or 0)
    job = replace(job, columns=columns)
    stated, job = job, _with_flags(job, goal, standard, limits, "regret" if audited else criterion)
    if limits.benchmark and not reported and not _uses_benchmark(job):
        refuse(
            ["benchmark"],
            "it has no effect without --max-tracking-error, --max-active, --active-group, "
            "--active or --report",
        )
    if limits.unmatched and not (audited or limits.previous or limits.benchmark or standard.rivals):
        refuse(["unmatched"], "it belongs to --previous, --benchmark or --rivals")
    if job.assumptions or is_problem_file(files):
        before, after = ((j.objective, j.constraints) for j in (stated, job))
        job = replace(
            job,
            warnings=(
                *job.warnings,
                *loosened(
                    before, after, job.assets, "the policy" if job.assumptions else files[0].name
                ),
            ),
        )
    goals, assumed = required.goals_of(job.goals, goal.given())
    job = replace(job, goals=goals, notes=(*job.notes, *assumed))
    terminal.remarks(job.notes, job.warnings)
    if outside := job.trades.get("outside"):
        own, theirs = outside.counted_for(job.constraints, job.standard.get("rival_constraints"))
        rival = {} if theirs is None else {"rival_constraints": theirs}
        job = replace(job, constraints=own, standard=job.standard | rival)
    return replace(job, **required.applied(goals, job.uncertainty, job.constraints, job.standard))


def is_problem_file(files: Sequence[Path]) -> bool:
    """Tell a problem file from histories."""
    found = any(file.suffix.lower() == ".toml" for file in files)
    if found and len(files) > 1:
        raise rr.InputError("Give a problem file alone. Its [history] table names the data.")
    return found


def from_problem_file(path: Path, **keys: Any) -> Job:
    """Return the job that a problem file states."""
    from rrcone.data.problem_file.document import read_stated

    file = read_stated(path, **keys)
    history = file.history
    estimation = Estimation.from_keys(file.estimation) if file.estimation else None
    regret: dict[str, Any] = {
        "adversary": file.adversary,
        "scaled": file.scaled,
        "rivals": file.rivals,
    }
    if file.rival_constraints is not None:
        regret["rival_constraints"] = file.rival_constraints
    return Job(
        file.objective,
        file.uncertainty,
        file.constraints,
        file.criterion or "regret",
        regret,
        history,
        estimation.describe()
        if estimation
        else assumptions.describe(file.assumptions, Estimation())
        if file.assumptions
        else describe_set(Outline.posed(file.objective, file.uncertainty, None)),
        estimation,
        (path, *file.files),
        (history.notes if history else ()) + file.notes,
        (history.warnings if history else ()) + file.warnings,
        file.scenarios,
        file.annual,
        file.assumptions,
        file.trades,
        goals=file.goals,
        mixes=file.mixes,
    )


def _reshaped(job: Job, stated: "rr.Assumptions", estimation: Estimation) -> Job:
    """Apply the flags that choose a set to a problem file's providers."""
    given = assumptions.reshaped(stated, estimation, job.inputs[0])
    return replace(
        job,
        uncertainty=given.uncertainty,
        region=assumptions.describe(given, estimation),
        notes=tuple(n for n in job.notes if n in given.notes or n not in stated.notes),
        scenarios=given.scenarios,
        assumptions=given,
    )


def from_assumptions(files: Sequence[Path], estimation: Estimation, reading: Reading) -> Job:
    """Return the job that capital market assumptions and their policy state."""
    given = assumptions.read(files, estimation, reading)
    return Job(
        *given.problem,
        "regret",
        {"adversary": "omniscient", "scaled": False, "rivals": None},
        None,
        assumptions.describe(given, estimation),
        None,
        tuple(files),
        given.notes,
        given.warnings,
        given.scenarios,
        assumptions=given,
        goals=given.goals,
        mixes=given.mixes,
    )


def _from_history(
    files: Sequence[Path], goal: Goal, estimation: Estimation, reading: Reading, seed: int
) -> Job:
    from rrcone.data.problem_file.uncertainty import period_names

    objective = goal.build()
    estimation.arguments(seed)  # a clash of flags is reported before a long read
    history = reading.read(files)
    notes = list(history.notes)
    estimate = estimation.estimator(history, seed, notes)
    within = estimate(history.returns, periods_per_year=history.periods_per_year)
    return Job(
        objective,
        within,
        rr.Constraints(),
        "regret",
        {"adversary": "omniscient", "scaled": False, "rivals": None},
        history,
        estimation.describe(),
        estimation,
        (*files, *(estimation.factors or ())),
        tuple(notes),
        history.warnings,
        period_names(history, len(within.means))
        if isinstance(within, rr.Scenarios | rr.Polytope)
        else (),
    )


def _with_flags(
    job: Job, goal: Goal, standard: Standard, limits: Limits, criterion: str | None
) -> Job:
    from rrcone.data.portfolio import odd_sum
    from rrcone.data.problem_file.constraints import for_rival

    criterion, notes = criterion or job.criterion, list(job.notes)
    constraints = limits.build(job.constraints, job.assets, notes, job.columns)
    trades = job.trades | limits.account(job.assets, job.columns)
    odd = limits.odd_sums(vars(constraints), constraints.budget, trades.get("outside"))
    warnings = [*job.warnings, *odd]
    regret = job.standard | standard.given()
    if standard.rivals:
        regret["rivals"] = [
            limits.portfolio(path, job.assets, notes, job.columns["rivals"])
            for path in standard.rivals
        ]
        for path, rival in zip(standard.rivals, regret["rivals"], strict=True):
            warnings += odd_sum(f"The weights of {path}", sum(rival.values()), constraints.budget)
    if standard.rival_constraints == "base":
        shared = {name: getattr(constraints, name) for name in _NOT_LIMITS}
        base = job.standard.get("rival_constraints", job.constraints)
        regret["rival_constraints"] = replace(for_rival(base), **shared)
    elif standard.rival_constraints:
        del regret["rival_constraints"]
    if criterion != "regret":
        refuse(standard.given(), "it belongs to --criterion regret")
        if any(value not in (None, False, "omniscient") for value in regret.values()):
            notes.append(f"What the file says of the rival plays no part in {criterion}.")
        regret = {}
    theirs, size = regret.get("rival_constraints"), len(job.assets)
    if theirs is not None and (theirs.min_position or (theirs.max_assets or size) < size):
        raise rr.InputError(
            "max_assets and min_position bind the portfolio alone. Move them from "
            "[rival_constraints] to [constraints]."
        )
    if goal.active and constraints.benchmark is None:
        raise rr.InputError("--active is measured from a benchmark. Give --benchmark FILE too.")
    objective = goal.build(job.objective, constraints.benchmark)
    if job.objective.hedged and (
        goal.active or not objective.hedged or criterion == "worst-case" or regret.get("scaled")
    ):
        raise rr.InputError(
            "A funded ratio asks for the regret in the surplus's utility. Leave out the ratio, or "
            "else any other --objective, --active, --scaled and --criterion worst-case."
        )
    if limits.benchmark and _is_active(objective):
        objective = replace(objective, benchmark=constraints.benchmark)  # type: ignore[call-arg]
    weights = (limits.previous, limits.benchmark, *(standard.rivals or ()))
    return replace(
        job,
        objective=objective,
        constraints=constraints,
        criterion=criterion,
        standard=regret,
        trades=trades,
        inputs=(*job.inputs, *filter(None, weights)),
        notes=tuple(dict.fromkeys(notes)),
        warnings=(*warnings, *_too_short(job), *likely_slips(goal, limits)),
    )


def _is_active(objective: Objective) -> bool:
    return (
        isinstance(objective, rr.Utility)
        and objective.benchmark is not None
        and not objective.hedged
    )


def _uses_benchmark(job: Job) -> bool:
    limits = job.constraints
    relative = any(one.relative for each in (limits.groups, limits.linear) for one in each or ())
    measured = (
        getattr(limits, name) for name, entry in TERMS.items() if entry.needs == "benchmark"
    )
    return relative or _is_active(job.objective) or any(limit is not None for limit in measured)


def _too_short(job: Job) -> tuple[str, ...]:
    if job.history is None or job.estimation is None:
        return ()
    rows, assets = job.history.observations, len(job.assets)
    only = f"There are only {rows} returns for {counted(assets, 'asset')}, so the"
    proved = "The bounds are proved for the set as estimated."
    if job.estimation.trusts_covariance and rows < _RETURNS_PER_ASSET * assets:
        return (
            f"{only} ellipsoid holds the true means less often than its confidence says; a "
            f"bootstrap (--bootstrap) corrects its size. {proved}",
        )
    if rows <= max(assets, _FEW_RETURNS):
        return (f"{only} covariance and the size of the set are rough. {proved}",)
    return ()


def likely_slips(goal: Goal, limits: Limits) -> tuple[str, ...]:
    """Warn of numbers that look like percent without the sign."""
    given = goal.given() | limits.given()
    largest = dict.fromkeys(_RATES, 1.0) | {
        "max_turnover": 4.0,
        "max_weight": 1.0,
        "max_active": 1.0,
        "max_trade": 1.0,
    }
    numbers = [(name, given.get(name, 0.0), most) for name, most in largest.items()]
    for text, relative in limits.group_limits:
        name = "active_group" if relative else "group"
        numbers += [(name, end, 2.0) for end in ends(text, relative)[1].values()]
    return tuple(
        f"In {flag(name)}, {value:g} means {value:.0%}. For {value:g} percent, write {value:g}%."
        for name, value, most in numbers
        if most < value < math.inf
    )
