"""The top of a problem file, which puts its tables together."""

import datetime
import re
import tomllib
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from rrcone.data.assumptions import Assumptions
from rrcone.data.encoding import decode
from rrcone.data.grid import naming
from rrcone.data.history import History, read_history
from rrcone.data.outside import Outside
from rrcone.data.portfolio import UNMATCHED, odd_sum
from rrcone.data.problem_file import objective
from rrcone.data.problem_file.by_name import portfolio
from rrcone.data.problem_file.constraints import KEYS, read_constraints
from rrcone.data.problem_file.providers import read_providers
from rrcone.data.problem_file.section import Section
from rrcone.data.problem_file.trades import read_trades
from rrcone.data.problem_file.uncertainty import check_units, period_names, read_set
from rrcone.data.problem_file.universe import Universe
from rrcone.data.source import FilePath, read_bytes
from rrcone.data.wording import quote
from rrcone.errors import InputError, Message, marked
from rrcone.problem.constraints import COSTS, Constraints
from rrcone.problem.objectives import Objective
from rrcone.problem.required import BASES
from rrcone.problem.sets import FiniteSet, UncertaintySet

VERSION = 1

_MAX_CHARACTERS = 16 * 2**20
_SETTINGS = (
    "version",
    "criterion",
    "adversary",
    "scaled",
    "annual",
    "check_units",
    "assets",
    "rivals",
    "unmatched",
    "gaps",
    "min_return",
    "return_basis",
    "round_to",
    "without_providers",
    "funded_ratio",
    "deduct_fees",
)
_TABLES = (
    "objective",
    "providers",
    "mapping",
    "mixes",
    "fees",
    "history",
    "factors",
    "universe",
    "risk",
    "uncertainty",
    "constraints",
    "rival_constraints",
    "trades",
)
_READING: dict[str, tuple[type, ...]] = {
    "kind": (str,),
    "unit": (str,),
    "periods_per_year": (float,),
    "day_first": (bool,),
    "decimal": (str,),
    "encoding": (str,),
    "sheet": (str, int),
    "table": (str, int),
    "start": (datetime.date, str, int),
    "end": (datetime.date, str, int),
    "min_history": (float,),
    "period_starts": (str,),
    "name_column": (str,),
    "value_column": (str,),
}
_HOMES = {
    **dict.fromkeys(_SETTINGS, "It belongs at the top of the file, above every [table]."),
    **dict.fromkeys(objective.KEYS, "It belongs under [objective]."),
    **dict.fromkeys(KEYS, "It belongs under [constraints]."),
    "files": "It belongs under [history].",
    "max_weight": "Did you mean 'upper', under [constraints]?",
    "min_weight": "Did you mean 'lower', under [constraints]?",
    "set": "Did you mean 'uncertainty'?",
    "data": "Did you mean 'history'?",
}


@dataclass(frozen=True, eq=False)
class ProblemFile:
    """The arguments of a criterion, as a problem file gives them.

    Attributes
    ----------
    objective, uncertainty, constraints
        The problem. A set that is estimated from a history is in annual units.
    criterion : {"regret", "worst-case", "nominal", None}
        None if the file does not say.
    adversary, scaled, rivals, rival_constraints
        As in `minimax_regret`. Each rival has a weight for every asset.
    history : History or None
        What the ``[history]`` table read, with its own notes and warnings.
    notes : tuple of str
        What else was assumed or inferred.
    warnings : tuple of str
        Portfolios whose weights do not add up, holdings that are dropped, and likely codes.
    files : tuple of Path
        Every file that the problem file refers to.
    scenarios : tuple of str
        The names of a finite set's scenarios, if they have names or dates.
    estimation : dict or None
        The keys of ``[uncertainty]``, if the set was estimated from the history.
    annual : bool
        Whether the numbers are known to be by the year.
    trades : dict
        Keyword arguments of `trade_list`: those of ``[trades]``, and the ``shares`` and
        ``outside`` of the file under ``constraints.previous``.
    assumptions : Assumptions or None
        What ``[[providers]]`` give, with this file's objective and constraints.
    goals : dict
        Whichever of ``min_return``, ``return_basis`` and ``round_to`` are set. Pass them to the
        criterion as keywords.
    mixes : dict
        The candidate mixes, by name and then by asset.
    """

    objective: Objective
    uncertainty: UncertaintySet
    constraints: Constraints
    criterion: str | None = None
    adversary: str = "omniscient"
    scaled: bool = False
    rivals: tuple[dict[str, float], ...] | None = None
    history: History | None = None
    notes: tuple[str, ...] = ()
    files: tuple[Path, ...] = ()
    scenarios: tuple[str, ...] = ()
    estimation: dict[str, Any] | None = None
    annual: bool = False
    rival_constraints: Constraints | None = None
    warnings: tuple[str, ...] = ()
    trades: dict[str, Any] = field(default_factory=dict)
    assumptions: Assumptions | None = None
    goals: dict[str, Any] = field(default_factory=dict)
    mixes: dict[str, dict[str, float]] = field(default_factory=dict)


def read_problem(path: FilePath) -> ProblemFile:
    """Read a TOML problem file. Paths in it are relative to its own folder.

    Raises
    ------
    InputError
        For an unknown key or asset, a value of the wrong type, or a newer version of the format.
    """
    file = read_stated(path)
    if (outside := file.trades.get("outside")) is None:
        return file
    own, theirs = outside.counted_for(file.constraints, file.rival_constraints)
    return replace(file, constraints=own, rival_constraints=theirs)


def read_stated(path: FilePath, **keys: Any) -> ProblemFile:
    """Read the file, with ``keys`` on top, and no turnover yet spent on holdings outside it."""
    notes: list[str] = []
    with naming(path):
        top = Section(_parse(path, notes) | keys, "", Path(path).expanduser().parent, notes=notes)
        _check_version(top)
        top.allow(_SETTINGS + _TABLES, _HOMES)
        criterion = top.choice("criterion", ("regret", "worst-case", "nominal"))
        adversary = top.choice("adversary", ("omniscient", "fortuitous")) or "omniscient"
        kind = objective.check_keys(top.table("objective"), _HOMES)
        universe = _universe(top.table("universe")) if "universe" in top else None
        top = replace(
            top, universe=universe, checks_units=top.get("check_units", bool) is not False
        )
        top = replace(top, unmatched=top.choice("unmatched", UNMATCHED))
        order = top.names("assets") or (list(universe.rows) if universe else None)
        given = read_providers(top)
        history = _history(top.table("history"), order) if "history" in top else None
        factors = _history(top.table("factors"), None) if "factors" in top else None
        if factors is not None:
            notes += [Message(f"Factors: {marked(n)}") for n in factors.notes + factors.warnings]
        order = order or (list(history.assets) if history else None)
        within, estimation, annual = (
            (given.uncertainty, None, True) if given else read_set(top, order, history, factors)
        )
        assets = [str(asset) for asset in within.assets or ()]
        risk = top.table("risk")
        limits = read_constraints(top.table("constraints"), assets, _HOMES, risk)
        theirs = None
        if "rival_constraints" in top:
            theirs = read_constraints(top.table("rival_constraints"), assets, _HOMES, risk, limits)
        rivals = tuple(portfolio(*at, assets) for at in top.each("rivals"))
        goal = objective.read_objective(top.table("objective"), kind, assets, limits)
        if given and given.liabilities:
            with top.spelling():
                goal = given.liabilities.objective(goal)
        listed = top.table("mixes")
        mixes = {name: portfolio(listed, name, assets) for name in listed.content}
        for name, mix in mixes.items():
            total = sum(mix.values())
            top.warnings.extend(odd_sum(f"The weights of {name}", total, limits.budget))
        if not given and (estimation is None or isinstance(estimation.get("mean"), dict)):
            weighed = bool(getattr(goal, "risk_aversion", 0)) or _charges(limits)
            check_units(top, within, weighed)
        trades = read_trades(top, assets)
        outside = trades.get("outside")
        dropped = (top.spelled(text) for text in (outside.warnings if outside else ()))
        scenarios = getattr(within, "names", None) or ()
        if estimation and isinstance(within, FiniteSet):
            scenarios = scenarios or period_names(history, within.count)
        return ProblemFile(
            goal,
            within,
            limits,
            criterion,
            adversary,
            bool(top.get("scaled", bool)),
            rivals or None,
            history,
            tuple(dict.fromkeys(notes)),
            tuple(dict.fromkeys(top.paths)),
            scenarios,
            estimation,
            top.get("annual", bool) or annual,
            theirs,
            (*_odd_sums(limits, goal, rivals, outside), *dropped, *dict.fromkeys(top.warnings)),
            trades,
            given and replace(given, objective=goal, constraints=limits, mixes=mixes),
            _goals(top),
            mixes,
        )


def _goals(top: Section) -> dict[str, Any]:
    goals = top.options({"min_return": (float,), "round_to": (float,)})
    if basis := top.choice("return_basis", BASES):
        top.require("min_return")
        goals["return_basis"] = basis
    return goals


def _charges(limits: Constraints) -> bool:
    rates = [getattr(limits, name) for name in (*COSTS, "turnover_penalty")]
    rates += [limit.penalty for each in (limits.groups, limits.linear) for limit in each or ()]
    return any(rate is not None for rate in rates)


def _odd_sums(
    limits: Constraints,
    goal: Objective,
    rivals: tuple[dict[str, float], ...],
    outside: Outside | None,
) -> tuple[str, ...]:
    named = {"constraints.previous": limits.previous, "constraints.benchmark": limits.benchmark}
    if limits.benchmark is None:
        named["objective.benchmark"] = getattr(goal, "benchmark", None)
    named |= {f"rivals[{i}]": rival for i, rival in enumerate(rivals, start=1)}
    sums = {key: sum(dict(found).values()) for key, found in named.items() if found is not None}
    if outside is not None and outside.action == "sell":
        sums["constraints.previous"] += sum(outside.weights.values())
    return tuple(
        w for k, s in sums.items() for w in odd_sum(f"The weights of {k}", s, limits.budget)
    )


def _parse(path: FilePath, notes: list[str]) -> dict[str, Any]:
    remarks: list[str] = []
    text = decode(read_bytes(path), None, remarks).replace("\xa0", " ")
    # No option sets the encoding of a problem file itself.
    notes += [
        f"{r.split(';')[0].rstrip('.')}. If names look wrong, save it as UTF-8." for r in remarks
    ]
    if len(text) > _MAX_CHARACTERS:
        raise InputError("The file is beyond the limit of 16 MB. Move its matrices to CSV files.")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        found = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1].strip() if found else ""
        remedy = f"Correct {quote(line)}." if line else "Correct it."
        if "\\" in line:
            remedy += " Write paths with forward slashes, or in single quotes."
        elif re.search("[“”‘’]", line):
            remedy += " Use straight quotes."
        raise InputError(f"This is not valid TOML: {error}. {remedy}") from error


def _check_version(top: Section) -> None:
    version = top.get("version", int)
    if version is None or version < 1:
        raise InputError(f"The file has no valid version. Make its first line: version = {VERSION}")
    if version > VERSION:
        raise InputError(
            f"The file is of version {version}, and this rrcone reads up to {VERSION}. "
            "Upgrade rrcone."
        )


def _universe(section: Section) -> Universe:
    section.allow(("file", "names"))
    section.require("file")
    return Universe.read(section.path("file"), section.get("names", str))


def _history(section: Section, assets: list[str] | None) -> History:
    section.allow(("files", "assets", *_READING), _HOMES)
    section.require("files")
    files = [parent.path(item) for parent, item in section.each("files")]
    options = section.options(_READING)
    with section.spelling(keys := ("assets", *_READING)):
        history = read_history(files, assets=section.names("assets") or assets, **options)
    return replace(
        history,
        notes=tuple(section.spelled(note, keys) for note in history.notes),
        warnings=tuple(section.spelled(warning, keys) for warning in history.warnings),
    )
