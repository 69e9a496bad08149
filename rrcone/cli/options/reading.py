"""How to read a history."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import rrcone as rr
from rrcone.cli.options.base import Options, name_list, panel, refuse

option = panel("Reading (inferred unless given)")
CHOICES = {
    "without": "without_providers",
    "funded_ratio": "funded_ratio",
    "deduct_fees": "deduct_fees",
}


@dataclass(frozen=True)
class Reading(Options):
    assets: Annotated[
        list[str] | None, option("Keep these assets, separated by commas.", metavar="NAMES")
    ] = None
    gaps: Annotated[
        Literal["drop", "fill"] | None,
        option("An asset that a provider lacks: drop, or fill from the others.", metavar="NAME"),
    ] = None
    without: Annotated[
        list[str] | None, option("Leave out this provider. May be repeated.", metavar="NAME")
    ] = None
    funded_ratio: Annotated[
        float | None, option("Assets over liabilities, to optimise the surplus.", share=True)
    ] = None
    deduct_fees: Annotated[
        bool | None,
        option("Deduct the column of fees from every forecast.", "--deduct-fees/--no-deduct-fees"),
    ] = None
    start: Annotated[
        str | None, option("First date: 2015, 2015-06 or 2015-06-30.", metavar="DATE")
    ] = None
    end: Annotated[str | None, option("Last date.", metavar="DATE")] = None
    min_history: Annotated[
        float | None,
        option("Drop assets with fewer returns, or a lower share of dates: 60 or 90%.", share=True),
    ] = None
    kind: Annotated[
        Literal["prices", "returns"] | None, option("prices or returns.", metavar="NAME")
    ] = None
    unit: Annotated[
        Literal["fraction", "percent"] | None,
        option("Of returns: fraction or percent.", metavar="NAME"),
    ] = None
    periods_per_year: Annotated[float | None, option("Rows in a year.", metavar="X")] = None
    day_first: Annotated[
        bool | None, option("How to read 01/02/2024.", "--day-first/--month-first")
    ] = None
    period_starts: Annotated[
        Literal["same", "previous"] | None,
        option("The month end that a month start joins: same or previous.", metavar="NAME"),
    ] = None
    decimal: Annotated[str | None, option("The decimal mark: . or ,", metavar="MARK")] = None
    encoding: Annotated[str | None, option("Such as utf-8 or cp1252.", metavar="NAME")] = None
    sheet: Annotated[
        str | None, option("A sheet's name, or its number from 1.", metavar="NAME")
    ] = None
    table: Annotated[
        str | None, option("Part of a table's title, or its number from 1.", metavar="NAME")
    ] = None
    name_column: Annotated[
        list[str] | None,
        option("The names in a history or in holdings: a heading or a letter.", metavar="COLUMN"),
    ] = None
    value_column: Annotated[
        list[str] | None,
        option("Their numbers. Write previous:F to say which file.", metavar="COLUMN"),
    ] = None

    def choices(self) -> dict[str, Any]:
        """Return the flags that apply to a problem file's providers too, by their keys there."""
        return {CHOICES[name]: value for name, value in self.given().items() if name in CHOICES}

    def read(self, files: Sequence[Path]) -> "rr.History":
        """Read the files as one history."""
        settings = self.given()
        refuse(
            sorted(settings.keys() & {"gaps", *CHOICES}),
            f"it is for assumptions, and {files[0]} is a history",
        )
        if self.assets:
            settings["assets"] = [name for text in self.assets for name in name_list(text)]
        for name in settings.keys() & {"name_column", "value_column"}:
            settings[name] = settings[name][-1].removeprefix("history:")
        return rr.read_history(list(files), **settings)
