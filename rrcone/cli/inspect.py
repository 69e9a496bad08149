"""``rrcone inspect``."""

import math
from pathlib import Path
from typing import Annotated, Any

import rrcone as rr
from rrcone.base.files import write_text
from rrcone.cli import assumptions, documents, options, outputs, terminal
from rrcone.cli.job import Job, from_assumptions, from_problem_file, is_problem_file
from rrcone.cli.options.base import panel, refuse
from rrcone.cli.options.reading import CHOICES
from rrcone.report.wording import (
    describe_history,
    describe_objective,
    describe_policy,
    percent,
)

_HEADINGS = {
    "mean": "Mean a year",
    "volatility": "Volatility a year",
    "worst": "Worst return",
    "best": "Best return",
}


_Write = Annotated[
    Path | None,
    panel("Output")("Write assumptions' layout as a problem file to edit.", metavar="FILE"),
]


def inspect(
    *,
    files: options.Files,
    write: _Write = None,
    as_json: options.Json = False,
    reading: options.Reading,
) -> None:
    """Show what was read from the files, what was inferred and what was dropped."""
    if write is not None:
        _write(files, reading, write, as_json)
        return
    job = None
    if is_problem_file(files):
        refuse(
            [n for n in reading.given() if n not in CHOICES],
            f"{files[0]} gives the data, so change it there",
        )
        job = from_problem_file(files[0], **reading.choices())
        history, notes, warnings = job.history, job.notes, job.warnings
        columns = _of_history(history) if history else _of_set(job)
        names = list(history.assets) if history else job.assets
    elif assumptions.are_assumptions(files, reading):
        job = from_assumptions(files, options.Estimation(), reading)
        history, notes, warnings, names = None, job.notes, job.warnings, job.assets
        columns = _of_set(job)
    else:
        history = reading.read(files)
        notes, warnings = history.notes, history.warnings
        columns, names = _of_history(history), list(history.assets)
    assets = {name: {key: v[i] for key, v in columns.items()} for i, name in enumerate(names)}
    problem = _problem(job) if job else {}
    remarks = documents.remarks(notes, warnings)
    if as_json:
        terminal.emit({"assets": assets, "data": documents.data(history), **problem, **remarks})
        return
    if history is not None:
        unit = f" in {history.unit}" if history.unit == "percent" else ""
        terminal.say(f"Read {history.kind}{unit}: {describe_history(history)}.", "bold")
    for name, text in problem.items():
        terminal.say(f"{name.capitalize()}: {text}.")
    terminal.say()
    rows = [[name, *(percent(v, 1) for v in row.values())] for name, row in assets.items()]
    headings = [_HEADINGS[key] for key in columns]
    if job and not job.annual and not history:
        headings = [heading.removesuffix(" a year") for heading in headings]
    if job and job.assumptions and (returns := job.assumptions.returns).shape[1] > 1:
        headings += list(returns.columns)
        rows = [[*row, *(percent(v, 1) for v in returns.loc[row[0]])] for row in rows]
    terminal.table(["Asset", *headings], rows)
    # Here the notes are the answer, so they go to standard output.
    for note in remarks["notes"]:
        terminal.say(f"Note: {note}")
    for warning in remarks["warnings"]:
        terminal.say(f"Warning: {warning}", "yellow")


def _write(files: list[Path], reading: options.Reading, path: Path, as_json: bool) -> None:
    """Write what was understood as a problem file, or after a refusal the candidates."""
    from rrcone.data.problem_file.draft import draft

    if is_problem_file(files):
        refuse(["write"], f"{files[0]} is a problem file already")
    outputs.require_writable([("--write", path, (".toml",))], files)
    if path.exists():
        raise rr.InputError(f"{path} exists, and may hold your own edits. Choose another name.")
    text, given = draft(files, path.parent, **assumptions.arguments(files, reading))
    write_text(path, text)
    remarks = documents.remarks(*((given.notes, given.warnings) if given else ((), ())))
    if as_json:
        terminal.emit({"files": [str(path)], "complete": given is not None, **remarks})
        return
    terminal.remarks(remarks["notes"], remarks["warnings"])
    todo = "Check it" if given else "The files could not be read as they are. Settle its comments"
    terminal.say(f"Wrote {path}. {todo}, then run: rrcone solve {path}")


def _of_history(history: "rr.History") -> dict[str, Any]:
    returns, periods = history.returns.to_numpy(), history.periods_per_year
    return {
        "mean": returns.mean(axis=0) * periods,
        "volatility": returns.std(axis=0, ddof=1) * math.sqrt(periods),
        "worst": returns.min(axis=0),
        "best": returns.max(axis=0),
    }


def _of_set(job: Job) -> dict[str, Any]:
    return {"mean": job.outline.centre[0], "volatility": job.outline.volatilities}


def _problem(job: Job) -> dict[str, str]:
    return {
        "criterion": job.criterion,
        "objective": describe_objective(job.objective, job.annual),
        "uncertainty": job.region,
        "constraints": describe_policy(job.outline.policy),
    }
