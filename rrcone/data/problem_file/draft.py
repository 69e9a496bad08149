"""Writing a problem file from assumptions: what was understood, or else the candidates."""

import json
import re
import textwrap
import tomllib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from rrcone.data.assumptions import candidates, words
from rrcone.data.assumptions.assembly import Found, assemble
from rrcone.data.assumptions.candidates import Candidate
from rrcone.data.assumptions.choices import Choices
from rrcone.data.assumptions.coverage import require_choice, sources
from rrcone.data.assumptions.fees import column_of
from rrcone.data.assumptions.files import Sheets, read_tables
from rrcone.data.assumptions.given import Assumptions
from rrcone.data.assumptions.reading import find
from rrcone.data.assumptions.settings import gaps_of
from rrcone.data.assumptions.tables import Table
from rrcone.data.assumptions.values import Remarks
from rrcone.data.problem_file.document import VERSION
from rrcone.data.problem_file.providers import read_providers
from rrcone.data.problem_file.section import Section
from rrcone.data.source import FilePath
from rrcone.errors import InputError
from rrcone.problem.constraints import Constraints
from rrcone.problem.kinds import OBJECTIVES
from rrcone.problem.sets import Box, Ellipsoid

_TERMS = ("lower", "upper", "previous", "benchmark", "costs", "max_turnover", "max_tracking_error")
_POLICY = """
# No policy or setting is taken from the files above. State them here.
# [objective]
# risk_aversion = 2
# [constraints]
# upper = 0.4
"""


def draft(
    files: Sequence[FilePath],
    folder: Path,
    *,
    encoding: str | None = None,
    sheet: Sheets = None,
    assets: Sequence[str] | None = None,
    gaps: str | None = None,
    **chosen: Any,
) -> tuple[str, Assumptions | None]:
    """A problem file for this folder, and what `read_assumptions` reads with the same options.

    Where that refuses, the second is None, and whatever is unsure is a comment.
    """
    require_choice(gaps)
    remarks, found, given = Remarks(), None, None
    tables, settings = read_tables(files, encoding, remarks.notes, sheet)
    top = _keys({"version": VERSION, "assets": assets, "gaps": gaps or gaps_of(settings)})
    choices = Choices(**chosen).over(settings)
    top += _keys(vars(choices))
    recognised = None
    with suppress(InputError):
        found = find(tables, remarks, files)
        matrices = found.contents.matrices
        risky = found.contents.of("volatility") or any(m.says == "covariance" for m in matrices)
        if risky and not remarks.warnings and (found.mapping or found.is_on_one_page):
            recognised = found
        given = assemble(found, settings, assets, gaps, remarks, choices)
    if found is None or given is None:
        return top + _unsure(tables, recognised, folder) + _POLICY, None
    top += _keys(given.goals) if given.goals else ""
    with suppress(InputError):
        text = top + _sure(found, folder, read=True)
        text += _fees(found, given)
        if given.years is not None:
            text += _table("[uncertainty]", {"years": given.years})
        if _same(read_providers(Section(tomllib.loads(text), "", folder)), given):
            plain = replace(given.objective, benchmark=None) if given.liabilities else None  # type: ignore[call-arg]
            return text + _policy(replace(given, objective=plain or given.objective)), given
    return _figures(given) + _policy(given), given


def _fees(found: Found, given: Assumptions) -> str:
    """A copy of the fees. Those that are not deducted are kept if they can be read."""
    fees, columns = given.fees, found.contents.of("fee")
    if fees is None and len(columns) == 1:
        with suppress(InputError):
            labels = {
                words.key(name): columns[0].cells[0]._replace(text=name) for name in given.assets
            }
            fees = column_of(columns[0], labels, Remarks())
    return _table("[fees]", fees) if fees else ""


def _same(again: Assumptions | None, given: Assumptions) -> bool:
    if again is None or type(again.uncertainty) is not type(given.uncertainty):
        return False
    pairs = [(again.returns, given.returns), (again.volatilities, given.volatilities)]
    pairs += zip(again.correlations.values(), given.correlations.values(), strict=False)
    alike = (again.assets, len(again.correlations)) == (given.assets, len(given.correlations))
    return alike and all(
        a.shape == b.shape and np.allclose(a, b, rtol=0, atol=1e-12) for a, b in pairs
    )


def _sure(found: Found, folder: Path, *, read: bool) -> str:
    if found.forecasts[0].role != "return":
        raise InputError("Providers have no ranges of returns.")
    each = sources(found.forecasts, found.contents, stated=False)
    blocks = [candidates.understood(source, folder, read=read) for source in each]
    text = "".join(map(_provider, blocks))
    if found.mapping:
        return text + _table("[mapping]", found.mapping)
    return text + ("" if read else _mapping(blocks))


def _unsure(tables: list[Table], found: Found | None, folder: Path) -> str:
    how = _comment(
        "rrcone could not read the files by itself. Check each range. Of the lines that give one "
        "key, remove the # from the right one. Copy a block for each further provider."
    )
    if found is not None:
        with suppress(InputError):
            return how + _sure(found, folder, read=False)
    blocks = candidates.in_tables(tables, folder)
    if not blocks:
        keys = {"name": "", "file": "", "names": "A2:A9", "returns": "B2:B9", "basis": "compound"}
        keys |= {"unit": "percent", "volatilities": "C2:C9", "correlations": "D2:K9"}
        blocks = [Candidate(keys, [], remarks=["Found no table. This is an example."], spare=True)]
    return how + "".join(map(_provider, blocks)) + _mapping([b for b in blocks if not b.spare])


def _provider(one: Candidate) -> str:
    lines = ["[[providers]]", *_keys(one.sure).splitlines()]
    for key, options in one.choices.items():
        lines += [f"# {key} = {_value(value)}  # {_plain(sign)}" for value, sign in options]
    remarks = "".join(map(_comment, one.remarks))
    return "\n" + remarks + "".join(f"{'# ' * one.spare}{line}\n" for line in lines)


def _mapping(blocks: list[Candidate]) -> str:
    """An example, and the names to choose from, where the providers' names differ."""
    if not candidates.differ(blocks):
        return ""
    example = _value({block.sure["name"]: "..." for block in blocks})
    text = "\n" + _comment(
        "The providers list different assets. Give a line for each asset that you want, with each "
        "provider's name for it. Where one has none, leave it out of that line, and put "
        'gaps = "drop" or "fill" at the top of this file.'
    )
    text += f'# [mapping]\n# "My asset" = {example}\n'
    return text + "".join(
        "#\n" + _comment(f"{block.sure['name']}: {'; '.join(block.lines)}") for block in blocks
    )


def _figures(given: Assumptions) -> str:
    """The numbers themselves, where ranges of cells cannot state the set."""
    within, returns = given.uncertainty, given.returns
    keys: dict[str, Any] = {"kind": within.kind}
    if isinstance(within, Box):
        keys |= {"lower": returns.min(axis=1).tolist(), "upper": returns.max(axis=1).tolist()}
    elif isinstance(within, Ellipsoid):
        errors = None if given.errors is None else given.errors.tolist()
        keys |= {"center": returns.mean(axis=1).tolist(), "errors": errors, "years": given.years}
    else:
        keys |= {"names": list(returns.columns), "means": returns.T.to_numpy().tolist()}
    if within.fixed_covariance is None:
        keys["covariances"] = np.asarray(getattr(within, "covariances", ())).tolist()
    else:
        keys["covariance"] = np.asarray(within.fixed_covariance).tolist()
    top = _keys({"version": VERSION, "annual": True, "assets": list(given.assets), **given.goals})
    copied = _comment("These figures are copies. They do not follow changes in the files.")
    copied += _comment("They are net of fees.") * bool(given.fees)
    copied += _comment("The objective's benchmark hedges the liabilities.") * bool(
        given.liabilities
    )
    return top + "\n" + copied + _table("[uncertainty]", keys)[1:]


def _policy(given: Assumptions) -> str:
    goal, limits, default = given.objective, given.constraints, Constraints()
    kind = next(kind for kind, cls in OBJECTIVES.items() if isinstance(goal, cls))
    keys = {field.name: getattr(goal, field.name) for field in fields(OBJECTIVES[kind])}
    text = _table("[objective]", {"kind": kind, **keys})
    terms = {term: getattr(limits, term) for term in _TERMS}
    terms = {term: value for term, value in terms.items() if value != getattr(default, term)}
    text += _table("[constraints]", terms)
    for group in limits.groups or ():
        keys = {key: getattr(group, key) for key in ("name", "assets", "lower", "upper")}
        text += _table("[[constraints.groups]]", keys)
    text += _table("[mixes]", given.mixes) * bool(given.mixes)
    return text


def _table(title: str, keys: Mapping[str, Any]) -> str:
    return f"\n{title}\n{_keys(keys)}"


def _keys(keys: Mapping[str, Any]) -> str:
    return "".join(f"{_key(k)} = {_value(v)}\n" for k, v in keys.items() if v is not None)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z_]\w*", name, re.A) else _value(name)


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(k)} = {_value(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list | tuple):
        if value and isinstance(value[0], list):
            return "[\n" + "".join(f"  {_value(row)},\n" for row in value) + "]"
        return f"[{', '.join(map(_value, value))}]"
    # JSON's strings and numbers are TOML's, but for this one character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _plain(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)


def _comment(text: str) -> str:
    return "".join(f"# {line}\n" for line in textwrap.wrap(_plain(text), 98))
