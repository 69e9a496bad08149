"""``rrcone template``."""

from pathlib import Path
from typing import Annotated

import typer

from rrcone.cli import options, outputs, terminal
from rrcone.errors import InputError


def template(
    *,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The .xlsx file to write.")],
    as_json: options.Json = False,
) -> None:
    """Write a filled-in workbook of assumptions and policy, to edit and solve."""
    from rrcone.data.assumptions.template import write_template

    outputs.require_writable([("template", file, (".xlsx",))], ())
    if file.exists():
        raise InputError(f"{file} exists, and may hold your own figures. Choose another name.")
    write_template(file)
    if as_json:
        terminal.emit({"files": [str(file)]})
        return
    terminal.say(f"Wrote {file}, with invented figures. Edit it, then run: rrcone solve {file}")
