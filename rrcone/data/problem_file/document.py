"""The top of a problem file, which puts its tables together."""

import datetime
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rrcone.data.encoding import decode
from rrcone.data.grid import naming
from rrcone.data.history import History, read_history
from rrcone.data.problem_file import constraints as constraint_section
from rrcone.data.problem_file.section import Section
from rrcone.data.problem_file.uncertainty import (
    estimation_of,
    read_set,
    scenario_names,
    uses_history,
)
from rrcone.data.source import FilePath, read_bytes
from rrcone.data.wording import quote
from rrcone.errors import InputError
from rrcone.problem.constraints import Constraints
from rrcone.problem.objectives import MaxReturn, MinVariance, Objective, Sharpe, Utility
from rrcone.problem.sets import UncertaintySet

VERSION = 1

_MAX_CHARACTERS = 16 * 2**20
_SETTINGS = ("version", "criterion", "adversary", "scaled", "annual", "assets", "rivals")
_TABLES = ("objective", "history", "factors", "uncertainty", "constraints")
_PARAMETERS = {
    "utility": "risk_aversion",
    "min-variance": "target_return",
    "max-return": "max_variance",
    "sharpe": "risk_free",
}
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
}
_HOMES = {
    **dict.fromkeys(_SETTINGS, "It belongs at the top of the file, above every [table]."),
    **dict.fromkeys(constraint_section.KEYS, "It belongs under [constraints]."),
    **dict.fromkeys(_PARAMETERS.values(), "It belongs under [objective]."),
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
    adversary, scaled, rivals
        As in `minimax_regret`. Each rival has a weight for every asset.
    history : History or None
        What the ``[history]`` table read, with its own notes and warnings.
    notes : tuple of str
        What else was assumed or inferred.
    files : tuple of Path
        Every file that the problem file refers to.
    scenarios : tuple of str
        The names of a finite set's scenarios, if they have names or dates.
    estimation : dict or None
        The keys of ``[uncertainty]``, if the set was estimated from the history.
    annual : bool
        Whether the numbers are known to be by the year.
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


def read_problem(path: FilePath) -> ProblemFile:
    """Read a TOML problem file. Paths in it are relative to its own folder.

    Raises
    ------
    InputError
        For an unknown key or asset, a value of the wrong type, or a newer version of the format.
    """
    notes: list[str] = []
    with naming(path):
        top = Section(_parse(path, notes), "", Path(path).expanduser().parent)
        _check_version(top)
        top.allow(_SETTINGS + _TABLES, _HOMES)
        criterion = top.choice("criterion", ("regret", "worst-case", "nominal"))
        adversary = top.choice("adversary", ("omniscient", "fortuitous")) or "omniscient"
        objective = _objective(top.table("objective"), notes)
        order = top.names("assets")
        history = _history(top.table("history"), order) if "history" in top else None
        factors = _history(top.table("factors"), None) if "factors" in top else None
        if factors is not None:
            notes += [f"Factors: {note}" for note in factors.notes + factors.warnings]
        order = order or (list(history.assets) if history else None)
        uncertainty = read_set(top.table("uncertainty"), order, history, factors)
        assets = [str(asset) for asset in uncertainty.assets or ()]
        constraints = constraint_section.read_constraints(top.table("constraints"), assets, _HOMES)
        rivals = tuple(constraint_section.portfolio(*at, assets) for at in top.each("rivals"))
        return ProblemFile(
            objective,
            uncertainty,
            constraints,
            criterion,
            adversary,
            bool(top.get("scaled", bool)),
            rivals or None,
            history,
            tuple(notes),
            tuple(dict.fromkeys(top.paths)),
            scenario_names(top.table("uncertainty"), uncertainty, history),
            estimation_of(top.table("uncertainty")),
            top.get("annual", bool) or uses_history(top.table("uncertainty"), history),
        )


def _parse(path: FilePath, notes: list[str]) -> dict[str, Any]:
    remarks: list[str] = []
    text = decode(read_bytes(path), None, remarks).replace("\xa0", " ")
    # No option sets the encoding of a problem file itself.
    notes += [re.sub(r"pass --encoding.*", "save it as UTF-8.", remark) for remark in remarks]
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


def _objective(section: Section, notes: list[str]) -> Objective:
    kind = section.choice("kind", _PARAMETERS) or "utility"
    key = _PARAMETERS[kind]
    others = {key: f'It belongs to kind = "{other}".' for other, key in _PARAMETERS.items()}
    section.allow(("kind", key), _HOMES | others)
    if kind == "min-variance":
        return MinVariance(section.limit(key, float("-inf")))
    if kind == "max-return":
        return MaxReturn(section.limit(key))
    value = section.get(key, float)
    if kind == "sharpe":
        return Sharpe(value or 0.0)
    if value is None:
        notes.append("The file gives no risk aversion, so it is 2.")
    return Utility(2.0 if value is None else value)


def _history(section: Section, assets: list[str] | None) -> History:
    section.allow(("files", "assets", *_READING), _HOMES)
    section.require("files")
    files = [parent.path(item) for parent, item in section.each("files")]
    options = section.options(_READING)
    try:
        return read_history(files, assets=section.names("assets") or assets, **options)
    except InputError as error:
        # The remedy here is a key of this table, not a flag.
        flags = r"--[a-z-]+(?: or --[a-z-]+)? \((\w+)= in Python\)"
        raise InputError(re.sub(flags, rf"{section.name}.\1", str(error))) from error
