"""``rrcone frontier``."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import rrcone as rr
from rrcone import report
from rrcone.api.outline import Outline
from rrcone.base.files import replacing, write_text
from rrcone.cli import documents, options, outputs, terminal
from rrcone.cli.job import Job, load
from rrcone.cli.options.base import panel
from rrcone.cli.options.writing import option as output_option
from rrcone.cli.watch import watching
from rrcone.report import tradeoff
from rrcone.report.extra import require_extra
from rrcone.report.wording import describe_history, describe_objective

option = panel("Objective and criterion")

_Records: TypeAlias = Sequence[dict[str, Any]]


def frontier(
    *,
    files: options.Files,
    points: Annotated[int, option("Portfolios, with both ends. Default 11.", metavar="N")] = 11,
    goal: options.Goal,
    standard: options.Standard,
    estimation: options.Estimation,
    limits: options.Limits,
    output: Annotated[
        Path | None,
        output_option("Save the table (.csv).", "--output", "-o", metavar="FILE"),
    ] = None,
    save: Annotated[
        Path | None, output_option("Save each point's result and weights here.", metavar="FOLDER")
    ] = None,
    plot: Annotated[
        Path | None, output_option("Draw the frontier (.png, .svg or .pdf).", metavar="FILE")
    ] = None,
    as_json: options.Json = False,
    solving: options.Solving,
    reading: options.Reading,
) -> None:
    """Show what less regret costs, from the minimax-regret portfolio to the classical one."""
    wanted = [("--output", output, (".csv",)), ("--plot", plot, (".png", ".svg", ".pdf"))]
    outputs.require_writable(wanted, files)
    if plot is not None:
        require_extra()
    job = load(files, goal, standard, estimation, limits, reading, audited=True, seed=solving.seed)
    if "round_to" in job.goals:
        job = replace(job, notes=(*job.notes, "The frontier's weights are not rounded."))
        terminal.remarks(job.notes[-1:])
    saved = [] if save is None else _files_in(save, points)
    wanted += [("--save", path, (".json", ".csv")) for _, path in saved]
    outputs.require_writable(wanted, job.inputs)
    with watching(solving.time_limit) as watch, watch.showing("Solving", job.scale):
        settings = job.standard | solving.given() | watch.settings(1.0)
        found = rr.regret_frontier(*job.problem, points=points, **settings)
    outline = replace(Outline.of(found[0]), annual=job.annual)
    notes = list(dict.fromkeys(note for point in found for note in point.notes))
    terminal.remarks(notes)
    records, delivery = tradeoff.records(found, outline), outputs.Delivery()
    try:
        if as_json:
            remarks = documents.remarks([*job.notes, *notes], job.warnings)
            terminal.emit(_document(found, records, job) | remarks)
        else:
            _show(found, outline, job)
    finally:
        if output is not None:
            delivery.write(output, partial(_save_table, records))
        if plot is not None:
            delivery.write(plot, partial(_save_plot, found, outline))
        for index, path in saved:
            if index < len(found):
                writer = partial(outputs.save, found[index], annual=job.annual, fees=job.fees)
                delivery.write(path, writer)
    delivery.finish()


def _files_in(folder: Path, points: int) -> list[tuple[int, Path]]:
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise rr.InputError(
            f"Cannot make the folder of --save {folder}: {error.strerror}. Choose another place."
        ) from error
    names = [f"point-{i + 1:0{len(str(points))}}" for i in range(points)]
    return [(i, folder / (name + end)) for i, name in enumerate(names) for end in (".json", ".csv")]


def _show(found: Sequence[rr.Result], outline: Outline, job: Job) -> None:
    terminal.say("Regret frontier", "bold")
    if job.history is not None:
        terminal.say(f"Data: {describe_history(job.history)}.")
    terminal.say(f"Objective: {describe_objective(job.objective, job.annual)}.")
    terminal.say(f"Uncertainty: {job.region}.")
    terminal.say()
    table = tradeoff.table(found, outline)
    terminal.table([heading.replace(" ", "\n", 1) for heading in table.headings], table.rows)
    terminal.say(" ".join([*table.notes, "--save FOLDER writes each point's weights."]), "dim")


def _document(found: Sequence[rr.Result], records: _Records, job: Job) -> dict[str, Any]:
    weights = [{"weights": documents.by_name(job.assets, point.weights)} for point in found]
    return {
        "points": [record | held for record, held in zip(records, weights, strict=True)],
        "annual": job.annual,
        "unit": job.scale.unit,
        "uncertainty": job.region,
        "data": documents.data(job.history),
    }


def _save_table(records: _Records, path: Path) -> None:
    import pandas as pd

    write_text(path, pd.DataFrame(records).to_csv(index=False, lineterminator="\n"))


def _save_plot(found: Sequence[rr.Result], outline: Outline, path: Path) -> None:
    with replacing(path) as scratch:
        figure = report.plot_regret_frontier(found, outline)
        figure.savefig(scratch, format=path.suffix[1:].lower(), dpi=150)
