"""Settings, such as the risk aversion, and the objective and limits that they give."""

import re
from itertools import pairwise
from typing import Any

from rrcone.data.assumptions import words
from rrcone.data.assumptions.cells import Cell
from rrcone.data.assumptions.tables import Line
from rrcone.data.assumptions.values import Remarks, is_bare
from rrcone.data.wording import quote
from rrcone.errors import Message, advice
from rrcone.problem.constraints import TERMS, Constraints
from rrcone.problem.objectives import MaxReturn, Utility
from rrcone.problem.required import BASES

Settings = dict[str, tuple[Cell, Cell]]


def without_settings(line: Line, settings: Settings) -> Line:
    """Move each setting out of a line: a known name, and a lone number to its right."""
    line = _without_words(_without_gaps(line, settings), settings)
    cells = [cell for cell in line if cell.text]
    for (name, value), after in zip(pairwise(cells), [*cells[2:], None], strict=False):
        if name.is_value:
            continue
        text = words.key(re.sub(r"\(.*\)", "", name.text)) if value.is_value else ""
        for setting, (_, pattern) in words.SETTINGS.items():
            # Horizon is also the name of a provider, which may stand beside a return.
            if setting == "horizon" and not (name is cells[0] and text and is_bare(value)):
                continue
            if re.fullmatch(pattern, text) and not (after and after.is_value):
                label = name
                if setting == "min_return" and after and after is cells[-1]:
                    # The remark beside the rate may give its basis.
                    basis = sorted(words.tags_of(after.text) & set(BASES))
                    label = name._replace(text=" ".join([name.text, *(f"({b})" for b in basis)]))
                if (first := settings.setdefault(setting, (label, value))[1]).text != value.text:
                    raise value.error(f"{name.text} is also set in {first.place}. Keep one.")
                taken = (name, value, after if after and after is cells[-1] else None)
                line = [cell._replace(text="") if cell in taken else cell for cell in line]
    return line


def _without_gaps(line: Line, settings: Settings) -> Line:
    """Take out the one setting whose value is a word."""
    cells = [cell for cell in line if cell.text]
    if len(cells) > 1 and words.key(cells[0].text) == "gaps" and cells[1].is_text:
        first = settings.setdefault("gaps", (cells[0], cells[1]))[1]
        if cells[1].text.casefold() not in ("drop", "fill") or first.text != cells[1].text:
            raise cells[1].error("Set Gaps once, to drop or to fill.")
        return [cell._replace(text="") for cell in line]
    return line


def _without_words(line: Line, settings: Settings) -> Line:
    """Take out a setting whose value is an answer or some names."""
    for name, value in pairwise(line):
        for setting in ("deduct_fees", "without_providers") if value.text and name.text else ():
            if re.fullmatch(words.SETTINGS[setting][1], words.key(name.text)):
                if (first := settings.setdefault(setting, (name, value))[1]).text != value.text:
                    raise value.error(f"{name.text} is also set in {first.place}. Keep one.")
                return [c._replace(text="") if c.column >= name.column else c for c in line]
    return line


def gaps_of(settings: Settings) -> str | None:
    """What the files say to do where a provider lacks an asset."""
    return settings["gaps"][1].text.casefold() if "gaps" in settings else None


def number_of(name: str, label: Cell, cell: Cell, remarks: Remarks) -> float:
    """A setting's value, as a fraction if it is a share."""
    value, is_share = cell.number(label.text), name not in ("risk_aversion", "years", "horizon")
    if is_share and is_bare(cell):
        # No committee caps its volatility at less than half a percent.
        fraction = name == "max_volatility" and value < 0.5
        if not (scale := words.scale_of(label.text)) and value and not fraction:
            raise cell.error(f"{label.text} has no unit. Write it with a percent sign.")
        value *= scale or 1
    if value < 0 or (name == "years" and not value) or not (is_share or is_bare(cell)):
        raise cell.error(f"{label.text} cannot be {quote(cell.text)}. Give a positive number.")
    if name == "horizon" and not 1 <= value <= 100:
        raise cell.error(f"{label.text} cannot be {quote(cell.text)}. Give 1 to 100 years.")
    remarks.note(f"Read {label.text.rstrip(':').lower()}, {cell.text}, from {cell.place}.")
    return value


def goals_of(numbers: dict[str, float], settings: Settings, remarks: Remarks) -> dict[str, Any]:
    """Take the required return and the grid out of the numbers."""
    goals: dict[str, Any] = {k: numbers.pop(k) for k in ("min_return", "round_to") if k in numbers}
    if "min_return" in goals:
        label = settings["min_return"][0]
        bases = [basis for basis in BASES if basis in words.tags_of(label.text)]
        if len(bases) > 1:
            raise label.error("The required return is called compound and arithmetic. Keep one.")
        if not bases:
            other = " If it is arithmetic, call it 'Required return (arithmetic)'."
            remarks.note(Message(f"The required return is read as compound.{advice(other)}"))
        goals["return_basis"] = bases[0] if bases else BASES[0]
    return goals


def objective_of(numbers: dict[str, float], remarks: Remarks) -> Utility | MaxReturn:
    """Take the objective's settings out of the numbers."""
    aversion, cap = numbers.pop("risk_aversion", None), numbers.pop("max_volatility", None)
    if cap is None:
        return Utility(2.0 if aversion is None else aversion)
    if aversion is not None:
        remarks.warn("Did not use the risk aversion: the maximum volatility sets the risk.")
    return MaxReturn(cap * cap)


def constraints_of(
    policy: dict[str, Any],
    numbers: dict[str, Any],
    settings: Settings,
    remarks: Remarks,
) -> Constraints:
    """The policy, with the limits that the settings add."""
    for name in numbers:
        needed, column = TERMS[name].needs, "Target" if "tracking" in name else "Current"
        if needed not in policy:
            label = settings[name][0]
            raise label.error(f"{label.text} needs weights to start from. Add a column {column!r}.")
    if "costs" in policy and "previous" not in policy:
        remarks.warn("Did not use the trading costs, as there is no column 'Current'.")
        del policy["costs"]
    return Constraints(**numbers | policy)
