"""``rrcone audit``."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

import rrcone as rr
from rrcone.cli import answer, options, terminal
from rrcone.cli.job import load
from rrcone.cli.watch import watching


def audit(
    *,
    files: options.Files,
    weights: Annotated[
        Path,
        typer.Option(metavar="FILE", help="The weights held, by name, or a broker's positions."),
    ],
    goal: options.Goal,
    standard: options.Standard,
    estimation: options.Estimation,
    limits: options.Limits,
    writing: options.Writing,
    as_json: options.Json = False,
    solving: options.Solving,
    search: options.Search,
    reading: options.Reading,
) -> None:
    """Prove the maximum regret of a portfolio that you hold, beside the least possible."""
    writing.check([*files, weights])
    job = load(
        files,
        goal,
        standard,
        estimation,
        limits,
        reading,
        audited=True,
        weights=weights,
        reported=writing.reports,
        seed=solving.seed,
    )
    writing.check(job.inputs)
    notes: list[str] = []
    held = limits.portfolio(weights, job.assets, notes, job.columns["weights"])
    job = replace(job, notes=(*job.notes, *notes))
    terminal.remarks(notes)
    total, budget = sum(held.values()), job.constraints.budget
    if budget is not None and abs(total - budget) > 0.005:
        warning = f"The weights sum to {total:.1%}, not {budget:.1%}. They are judged as they are."
        job = replace(job, warnings=(*job.warnings, warning))
        terminal.remark("Warning", warning)
    with watching(solving.time_limit) as watch:
        # Half of the time is kept for the least possible regret, which the audit is read against.
        settings = solving.given() | search.given() | watch.settings(0.5)
        with watch.showing("Auditing", job.scale):
            result = rr.max_regret(held, *job.problem, **job.standard | settings)
        answer.deliver(result, job, watch, solving, search, writing, as_json)
