"""``rrcone crosscheck``."""

from dataclasses import asdict
from math import isfinite
from typing import Annotated, Any

import typer

import rrcone as rr
from rrcone.cli import documents, options, terminal
from rrcone.cli.job import Job, load
from rrcone.cli.messages import for_command
from rrcone.cli.options.goal import CriterionFlag
from rrcone.cli.options.solving import Seed, Threads, Tolerance, option
from rrcone.cli.required import require_linear
from rrcone.cli.watch import Watch


def crosscheck(
    *,
    files: options.Files,
    criterion: CriterionFlag = None,
    goal: options.Goal,
    standard: options.Standard,
    estimation: options.Estimation,
    limits: options.Limits,
    as_json: options.Json = False,
    tolerance: Tolerance = None,
    time_limit: Annotated[
        float | None, option("For each route. Default 60.", metavar="SECONDS")
    ] = None,
    threads: Threads = None,
    seed: Seed = None,
    reading: options.Reading,
) -> None:
    """Solve one problem on every back end, the fast path and the mirror.

    The exit status is 1 if they disagree.
    """
    job = load(files, goal, standard, estimation, limits, reading, criterion=criterion, seed=seed)
    require_linear(job.goals, "crosscheck")
    settings = {"tolerance": tolerance, "time_limit": time_limit, "threads": threads, "seed": seed}
    given: dict[str, Any] = {name: value for name, value in settings.items() if value is not None}
    watch = Watch(None)
    with watch.showing("Solving"):
        check = rr.crosscheck(
            *job.problem, criterion=job.criterion, **job.standard | given, progress=watch.tell
        )
    if as_json:
        terminal.emit(_document(check, job))
    else:
        _show(check, job)
    for conflict in check.disagreements:
        terminal.remark("Error", for_command(conflict))
    if not check.agree:
        raise typer.Exit(1)


def _show(check: "rr.Crosscheck", job: Job) -> None:
    rows = [
        [
            route.name,
            route.method,
            *(f"{x:.7g}" if isfinite(x) else "" for x in (route.lower, route.value, route.upper)),
            f"{own:.7g}" if (own := route.call and route.call.objective) is not None else "",
            f"{route.residual:.0e}" if route.residual else "0",
            f"{route.seconds:.2f}",
        ]
        for route in check.routes
    ]
    headings = ["Route", "Method", "Lower", "Value", "Upper", "Own", "Residual", "Seconds"]
    terminal.table(headings, rows, left=(0, 1))
    terminal.say(
        f"Unit: {job.scale.unit}. Own is a back end's objective before polishing. A residual is "
        "the most by which weights break a constraint.",
        "dim",
    )
    for route in check.routes:
        if route.status == "time_limit":
            terminal.say(f"{route.name} ran out of time, so only its bounds were compared.")
    for name, reason in check.omitted.items():
        terminal.say(f"Left out {name}: {for_command(reason)}")
    if check.agree:
        terminal.say(f"The {len(check.routes)} routes agree.", "bold green")


def _document(check: "rr.Crosscheck", job: Job) -> dict[str, Any]:
    return {
        "agree": check.agree,
        "routes": [
            asdict(route) | {"weights": documents.by_name(job.assets, route.weights)}
            for route in check.routes
        ],
        "omitted": {name: for_command(reason) for name, reason in check.omitted.items()},
        "disagreements": check.disagreements,
        "data": documents.data(job.history),
        **documents.remarks(job.notes, job.warnings),
    }
