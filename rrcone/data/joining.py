"""Bringing several files to one kind and one unit, and joining them by date."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from rrcone.base.tolerances import AS_READ
from rrcone.data.grid import naming
from rrcone.data.inference import infer_frequency, infer_kind, infer_periods, infer_unit
from rrcone.data.layouts import Format
from rrcone.data.panel import Panel, read_panel
from rrcone.data.source import FilePath
from rrcone.data.wording import inferred, listing, option, suggestion, when
from rrcone.errors import InputError, marked

Panels = dict[str, Panel]


@contextmanager
def _about(file: str, several: bool, notes: list[str]) -> Iterator[list[str]]:
    """Name the file in errors, and in notes if it is one of several."""
    own: list[str] = []
    with naming(file):
        yield own
    notes.extend(f"{Path(file).name}: {marked(note)}" if several else note for note in own)


def _filled(panels: Panels) -> Panels:
    return {file: panel for file, panel in panels.items() if panel.values.count().any()}


def read_panels(
    files: Sequence[FilePath], form: Format, wanted: list[str] | None, notes: list[str]
) -> Panels:
    """Read each file that holds a wanted asset."""
    panels = {}
    for file in dict.fromkeys(str(Path(file)) for file in files):
        with _about(file, len(files) > 1, notes) as own:
            panels[file] = read_panel(file, form, wanted, own)
    offered = dict.fromkeys(name for panel in panels.values() for name in panel.offered)
    for name in wanted or ():
        if name not in offered:
            raise InputError(f"There is no asset {name!r}. {suggestion(name, offered)}")
    chosen = set(wanted or offered)
    if others := [name for name in offered if name not in chosen]:
        notes.append(f"Left out the assets not asked for: {listing(others)}.")
    return {file: panel for file, panel in panels.items() if panel.values.shape[1]}


def common_kind(panels: Panels, notes: list[str]) -> str:
    """Infer whether the files hold prices or returns. They must agree."""
    kinds = {}
    for file, panel in _filled(panels).items():
        values = panel.values.dropna(axis=1, how="all")
        with naming(file):
            signed = len(panel.signed) == values.shape[1]
            kinds["returns" if signed else panel.kind or infer_kind(values)] = file
    if len(kinds) > 1:
        raise InputError(
            f"{kinds['prices']} seems to hold prices, but {kinds['returns']} returns. Give files "
            f"of one kind, or pass {option('kind')} if they are."
        )
    kind = next(iter(kinds), "prices")
    notes.append(inferred(f"Inferred that the numbers are {kind}", option("kind")))
    return kind


def as_fractions(
    panels: Panels, unit: str | None, periods: float | None, notes: list[str]
) -> tuple[Panels, str]:
    """Convert returns to fractions, file by file; the unit is percent if any file's is."""
    _refuse_mixed_frequencies(panels)
    converted, units = dict(panels), set()
    for file, panel in _filled(panels).items():
        bare = panel.values.drop(columns=panel.signed).dropna(axis=1, how="all")
        with _about(file, len(panels) > 1, notes) as own:
            if bare.empty:
                own.append("The returns carry percent signs.")
                found = "percent"
            elif unit is None:
                dated = infer_frequency(bare.index)
                per_year = dated[0] if dated else periods or infer_periods(bare.index, [])
                found = panel.unit or infer_unit(bare, per_year)
                words = "in percent" if found == "percent" else "fractions (0.01 is 1%)"
                own.append(inferred(f"Inferred that the returns are {words}", option("unit")))
            else:
                found = unit
        units.add(found)
        if found == "percent":
            divisors = np.where(panel.values.columns.isin(bare.columns), 100, 1)
            converted[file] = replace(panel, values=panel.values / divisors)
    return converted, "percent" if "percent" in units else "fraction"


def _refuse_mixed_frequencies(panels: Panels) -> None:
    """Prices can be joined on any common dates, but a day's return is not a month's."""
    seen = {}
    for panel in panels.values():
        index, present, gaps = panel.values.index, panel.values.notna().to_numpy(), {}
        stamps = index.to_numpy().astype(np.int64)
        for j in np.flatnonzero(present.sum(axis=0) > 3):
            gaps[np.median(np.diff(stamps[present[:, j]]))] = j  # one asset for each spacing
        for j in gaps.values():
            if found := infer_frequency(index[present[:, j]]):
                seen[found[1]] = panel.values.columns[j]
    if len(seen) > 1:
        raise InputError(
            "The returns cover periods of different lengths "
            f"({listing(f'{name} is {word}' for word, name in seen.items())}). "
            f"Give prices instead, or choose assets of one frequency with {option('assets')}."
        )


def join(panels: Panels) -> pd.DataFrame:
    """Put the files side by side on all their dates. An asset may continue in another file."""
    if len(panels) == 1:
        return next(iter(panels.values())).values
    series: dict[str, pd.Series] = {}
    for file, panel in panels.items():
        if not isinstance(panel.values.index, pd.DatetimeIndex):
            raise InputError(f"{file} has no dates to join it to the other files by. Add them.")
        for name, column in panel.values.items():
            if name in series:
                change = series[name].reindex(column.index) - column
                clashes = change.abs() > AS_READ * column.abs()
                if clashes.any():
                    raise InputError(
                        f"{name} has one value on {when(clashes.idxmax())} in {file} and another "
                        "in an earlier file. Give each asset its own name, or leave out one file."
                    )
                column = series[name].combine_first(column)
            series[name] = column
    return pd.concat(series, axis=1, sort=True)
