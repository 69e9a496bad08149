"""``rrcone export``."""

from pathlib import Path
from typing import Annotated

import typer

from rrcone import fusion
from rrcone.api.routing import PROGRAMS
from rrcone.cli import options, outputs, terminal
from rrcone.cli.job import load
from rrcone.cli.options.goal import CriterionFlag
from rrcone.cli.options.solving import Seed, option
from rrcone.cli.required import require_linear


def export(
    *,
    files: options.Files,
    output: Annotated[
        list[Path],
        typer.Option(
            "--output", "-o", metavar="FILE", help="A .ptf, .task, .jtask or .cbf. May be repeated."
        ),
    ],
    criterion: CriterionFlag = None,
    goal: options.Goal,
    standard: options.Standard,
    estimation: options.Estimation,
    limits: options.Limits,
    method: Annotated[
        str, option(f"The model of regret: {', '.join(PROGRAMS)}. Default auto.", metavar="NAME")
    ] = "auto",
    as_json: options.Json = False,
    seed: Seed = None,
    reading: options.Reading,
) -> None:
    """Write the problem as a MOSEK task. It needs the mosek package, but no licence."""
    wanted = [("--output", path, fusion.FORMATS) for path in output]
    outputs.require_writable(wanted, files)
    job = load(files, goal, standard, estimation, limits, reading, criterion=criterion, seed=seed)
    require_linear(job.goals, "export")
    outputs.require_writable(wanted, job.inputs)
    for path in output:
        fusion.write(path, *job.problem, criterion=job.criterion, method=method, **job.standard)
        outputs.announce(path)
    if as_json:
        paths = [str(path) for path in output]
        terminal.emit({"files": paths, "criterion": job.criterion, "assets": job.assets})
