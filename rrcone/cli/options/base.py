"""Groups of options, and the kinds of value that they take."""

import csv
import functools
import inspect
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any

import typer

from rrcone.cli.messages import FLAGS, flag
from rrcone.errors import InputError

Files = Annotated[
    list[Path],
    typer.Argument(
        metavar="FILE",
        help="Prices, returns or assumptions (CSV, Excel, Parquet), or one TOML problem file.",
        show_default=False,
    ),
]
Json = Annotated[
    bool,
    typer.Option(
        "--json", help="Print one JSON object instead.", metavar="", rich_help_panel="Output"
    ),
]


@dataclass(frozen=True)
class Options:
    """A group of options, one for each field. A field is None unless its flag was given."""

    def given(self) -> dict[str, Any]:
        """Return the options that the user gave."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if value not in (None, [])}


def flattened(command: Callable[..., None]) -> Callable[..., None]:
    """Show each `Options` parameter of a command to Typer as one parameter for each field."""
    groups: dict[str, type[Options]] = {}
    parameters: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        kind = parameter.annotation
        if inspect.isclass(kind) and issubclass(kind, Options):
            groups[name] = kind
            parameters += inspect.signature(kind).parameters.values()
        else:
            parameters.append(parameter)

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        gathered = {
            name: kind(**{field.name: arguments.pop(field.name) for field in fields(kind)})
            for name, kind in groups.items()
        }
        command(**gathered, **arguments)

    FLAGS.update(flag(p.name) for p in parameters)
    signature = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in parameters])
    vars(run)["__signature__"] = signature
    run.__annotations__ = {p.name: p.annotation for p in parameters}
    return run


def panel(title: str) -> Callable[..., Any]:
    """Return a maker of options that ``--help`` lists under ``title``."""

    def option(text: str, *names: str, share: bool = False, **settings: Any) -> Any:
        settings.setdefault("metavar", "")  # a switch takes no value
        if share:
            settings |= {"parser": fraction, "metavar": "X"}
        return typer.Option(
            *names, help=text, rich_help_panel=title, show_default=False, **settings
        )

    return option


def fraction(text: str) -> float:
    """Read a number that may be written in percent.

    >>> fraction("12.5%"), fraction("0.125")
    (0.125, 0.125)
    """
    try:
        value = float(text.strip().removesuffix("%"))
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise typer.BadParameter(f"{text!r} is not a number such as 0.1 or 10%.")
    return value / 100 if text.strip().endswith("%") else value


def name_list(text: str) -> list[str]:
    """Split names at commas. A name that holds a comma goes in double quotes."""
    rows = csv.reader(text.splitlines(), skipinitialspace=True)
    return [name.strip() for row in rows for name in row if name.strip()]


def refuse(names: Iterable[str], reason: str) -> None:
    """Refuse flags that would have no effect."""
    if flags := [flag(name) for name in names]:
        raise InputError(f"{', '.join(flags)} cannot be used here: {reason}.")
