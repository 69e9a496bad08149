"""From series to annual fractions: units, gaps and numbers that cannot be meant."""

from dataclasses import dataclass, field

import numpy as np

from rrcone.base.arrays import Array
from rrcone.data.assumptions import words
from rrcone.data.assumptions.cells import Cell
from rrcone.data.assumptions.series import Series
from rrcone.data.wording import quote, suggestion

# For each measure: its least and its greatest value a year, and the median above which it is
# taken for percent. Between a typical fraction and a typical percentage lies a factor of 100.
_RANGES = {
    "return": (-0.75, 0.75, 0.4),
    "volatility": (0, 1.5, 0.8),
    "standard error": (0, 0.5, 0.2),
}


@dataclass
class Remarks:
    """What was read and assumed, and what looks wrong."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        self.notes += [text] * (text not in self.notes)

    def warn(self, text: str) -> None:
        self.warnings += [text] * (text not in self.warnings)


def is_bare(cell: Cell) -> bool:
    """Whether a number comes without a percent sign."""
    return "%" not in cell.text


def rates(series: Series, measure: str, assets: dict[str, Cell], remarks: Remarks) -> Array:
    """A fraction for each asset, by key; ``assets`` holds the cells that name them."""
    entries, whose = series.by_asset(), series.who or "There"
    if "periodic" in series.tags:
        raise series.error(f"{quote(series.title)} is not annual. Give figures a year.")
    for name, label in assets.items():
        lack = f"{whose} {'has' if series.who else 'is'} no {measure} for {words.plain(label.text)}"
        if name not in entries:
            spare = [entry.name for other, entry in entries.items() if other not in assets]
            hint = suggestion(label.text, spare) if spare else "Add it."
            raise label.error(f"{lack} in {series.table.page.name}. {hint}")
        if entries[name].cell.is_blank:
            raise entries[name].cell.error(
                f"{lack}. Fill in the cell; if it holds a formula, save the workbook from a "
                "spreadsheet program."
            )
    cells = [entries[name].cell for name in assets]
    called = [f"the {measure} of {entries[name].name}" for name in assets]
    values = np.array([cell.number(what) for cell, what in zip(cells, called, strict=True)])
    bare = np.array([is_bare(cell) for cell in cells])
    least, most, divide = _RANGES[measure]
    if bare.all() and values.any():
        scale = _scale(series, float(np.median(np.abs(values[values != 0]))), divide, remarks)
        # 0.065 among figures in percent is more likely 6.5% than 0.065%.
        for i in np.flatnonzero((values != 0) & (np.abs(values) < divide / 4) & (scale == 0.01)):
            remarks.warn(f"Read {cells[i].place}, {called[i]}, as {values[i]:g}%, like the rest.")
        values = values / round(1 / scale)
    for i in np.flatnonzero(~((least <= values) & (values <= most))):
        raise cells[i].error(
            f"{quote(cells[i].text)} makes {called[i]} {values[i]:.0%} a year. "
            "Correct it, and write the whole column one way, such as 6.5%."
        )
    return values


def _scale(series: Series, typical: float, divide: float, remarks: Remarks) -> float:
    """The unit of numbers that have no percent sign: as stated, or else by their size."""
    if (stated := words.scale_of(series.heading)) and typical * stated < divide / 400:
        raise series.error(
            f"The heading {quote(series.heading)} states a unit, but its numbers, about "
            f"{typical:g}, look like fractions. Write them as 6.5%, or take the unit away."
        )
    if stated or typical <= divide:
        return stated or 1.0
    titled = next(filter(None, map(words.scale_of, series.table.context())), None)
    if titled is None:
        remarks.note("Read figures such as 6.5, with no percent sign or unit, as percent.")
    return titled or 0.01
