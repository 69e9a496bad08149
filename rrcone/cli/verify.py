"""``rrcone verify``."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

import rrcone as rr
from rrcone.api.outline import Outline
from rrcone.cli import options, terminal
from rrcone.report import account
from rrcone.report.wording import counted, describe_objective, describe_set


def verify(
    path: Annotated[
        Path, typer.Argument(metavar="RESULT", help="A result saved by --output result.json.")
    ],
    as_json: options.Json = False,
) -> None:
    """Recheck a saved result from its certificate, in NumPy and with no solver."""
    result = rr.load(path)
    try:
        proved = rr.verify(result)
    except rr.CertificateError as error:
        if as_json:
            terminal.emit({"verified": False, "error": str(error)})
        terminal.remark("Error", f"{path} is not verified. {error}")
        raise typer.Exit(1) from error
    if as_json:
        claimed = {"criterion": result.criterion, "status": result.status}
        terminal.emit({"verified": True, **claimed, **asdict(proved)})
        return
    outline = Outline.of(result)
    terminal.say(f"Verified: {path}", "bold green")
    within = "" if result.criterion == "nominal" else f", over {describe_set(outline)}"
    terminal.say(f"{account.title(result)} of {counted(len(result.weights), 'asset')}{within}.")
    terminal.say(f"Objective: {describe_objective(outline.objective, outline.annual)}.")
    terminal.say(account.headline(result, outline))
    terminal.say(f"Claims checked: {', '.join(proved.claims).replace('_', ' ')}.")
