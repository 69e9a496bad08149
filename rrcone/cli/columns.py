"""Which of a call's files ``--name-column`` and ``--value-column`` are meant for."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from rrcone.cli.messages import flag
from rrcone.cli.options import Reading
from rrcone.cli.options.base import refuse
from rrcone.errors import InputError

Stated = dict[str, str]
_ARGUMENTS = ("name_column", "value_column")
_OWNERS = ("history", "previous", "benchmark", "weights", "rivals")


def shared_out(
    reading: Reading, history: Sequence[Path], holdings: Mapping[str, Sequence[Path | None]]
) -> tuple[Reading, dict[str, Stated]]:
    """The flags of the history alone, and the columns of the files of each flag in ``holdings``.

    ``previous:F`` says which file is meant. Otherwise it is the one that has such columns.
    """
    files = {"history": list(history)} | {k: [*filter(None, v)] for k, v in holdings.items()}
    files = {owner: paths for owner, paths in files.items() if paths}
    stated: dict[str, Stated] = {owner: {} for owner in ("", *_OWNERS)}
    for argument in _ARGUMENTS:
        for text in getattr(reading, argument) or ():
            owner, _, column = text.partition(":")
            owner, column = (owner, column) if owner in _OWNERS and column else ("", text)
            if (owner and owner not in files) or not files:
                refuse([argument], f"there is no file of {owner or 'history or holdings'}")
            if stated[owner].setdefault(argument, column) != column:
                raise InputError(f"{flag(argument)} is given twice. {_choice(files, argument)}")
    if bare := stated.pop(""):
        free = {
            owner: paths for owner, paths in files.items() if bare.keys() - stated[owner].keys()
        }
        owner = _owner(bare, free or files, reading)
        stated[owner] = bare | stated[owner]
    own = stated.pop("history")
    lists = {name: [own[name]] if name in own else None for name in _ARGUMENTS}
    return replace(reading, **lists), stated  # type: ignore[arg-type]


def _owner(stated: Stated, files: Mapping[str, list[Path]], reading: Reading) -> str:
    if len(files) == 1:
        return next(iter(files))
    fitting = {o: paths for o, paths in files.items() if _fits(o, paths, stated, reading)}
    if len(fitting) == 1:
        return next(iter(fitting))
    names = ", ".join(paths[0].name for paths in (fitting or files).values())
    listed = f"could be meant for any of {names}" if fitting else f"fits none of {names}"
    argument, column = next(reversed(stated.items()))
    raise InputError(
        f"{' with '.join(f'{flag(k)} {v!r}' for k, v in stated.items())} {listed}. "
        + _choice(fitting or files, argument, column)
    )


def _choice(files: Mapping[str, list[Path]], argument: str, column: str = "COLUMN") -> str:
    forms = " or ".join(f'{flag(argument)} "{owner}:{column}"' for owner in files)
    return f"Say which file each is for: {forms}."


def _fits(owner: str, paths: list[Path], stated: Stated, reading: Reading) -> bool:
    """Whether the file has names and numbers in these columns, and so any use for them."""
    from rrcone.data.dates import is_date
    from rrcone.data.grid import naming, read_grids
    from rrcone.data.headings import are_fields
    from rrcone.data.holdings.stated import locate
    from rrcone.data.numbers import is_missing, is_number
    from rrcone.data.source import read_bytes
    from rrcone.data.stated_columns import has_heading, on_sheet

    def is_name(cell: str) -> bool:
        return not (is_missing(cell) or is_date(cell)) and (cell.isdecimal() or not is_number(cell))

    with naming(paths[0]):
        encoding = reading.encoding if owner == "history" else None
        grids = list(read_grids(read_bytes(paths[0]), [], encoding=encoding))
    for grid, own in on_sheet(grids, stated):
        try:
            titles, below, places = locate(grid.stored[:500], own)
        except InputError:
            continue
        tests = {"name_column": is_name, "value_column": is_number}
        rows = [row for row in below if any(map(is_number, row.cells))]
        fits = [all(tests[name](row.cell(j)) for name, j in places.items()) for row in rows]
        # A column for each asset leaves no value to choose.
        wide = (
            owner == "history"
            and len(paths) == 1
            and not any(has_heading(titles.cells, text) for text in stated.values())
            and not are_fields(titles.cells)
            and not any(all(is_name(r.cell(j)) for r in rows) for j in range(len(titles.cells)))
        )
        if 2 * sum(fits) >= len(fits) > 0 and not wide:
            return True
    return False
