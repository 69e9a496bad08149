"""What ``solve`` and ``audit`` do with a result: save it, compare it and show it."""

from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

import rrcone as rr
from rrcone import report
from rrcone.api.baselines import BASELINES, GIVEN
from rrcone.api.reliance import Solve
from rrcone.cli import display, documents, options, outputs, terminal, trades
from rrcone.cli.job import Job
from rrcone.cli.watch import Watch
from rrcone.report import Comparison, account
from rrcone.report.growth import HORIZON, Projection
from rrcone.report.wording import describe_history, for_reader
from rrcone.report.workbook import write_workbook

_MOST_PROVIDERS = 20  # among more, no one matters enough for a solve of its own


def deliver(
    result: rr.Result,
    job: Job,
    watch: Watch,
    solving: options.Solving,
    search: options.Search,
    writing: options.Writing,
    as_json: bool,
    plan: trades.Plan | None = None,
    again: Solve | None = None,
) -> None:
    """Save the result first, so that nothing that follows can lose it."""
    files = outputs.Delivery()
    for path in writing.output or ():
        if path not in writing.books:
            files.write(path, partial(outputs.save, result, annual=job.annual, fees=job.fees))
    orders, remarks = None, list[str]()
    if plan is not None:
        with watch.showing("Rounding", job.scale):
            settings = solving.given() | search.given() | watch.settings(0.75)
            orders, remarks = plan.carry_out(result, job, settings, files)
    compare = partial(
        report.compare,
        result,
        uncertainty=job.uncertainty,
        scenarios=job.scenarios,
        annual=job.annual,
        fees=job.fees,
    )
    few = job.history is None and 1 < len(job.scenarios) <= _MOST_PROVIDERS
    try:
        with watch.showing("Comparing"):
            comparison = compare(
                baselines=_baselines(result, writing),
                mixes=None if writing.no_compare else job.mixes,
                without_each=again if again and few and not writing.no_compare else False,
                frontier=writing.report is not None,
                method="exchange" if search.method == "exchange" else "auto",
                threads=solving.threads,
                seed=solving.seed or 0,
                **watch.settings(1.0),
            )
    except (KeyboardInterrupt, MemoryError):
        comparison = compare(baselines=(), frontier=False, time_limit=0)
        comparison = replace(comparison, notes=("Stopped before the baselines were compared.",))
    projection = _projection(job, writing)
    if writing.horizon is not None and projection.obstacle(comparison):
        remarks.append("Did not use --horizon: growth needs annual total returns, fully invested.")
    notes = [*result.notes, *comparison.notes, *remarks]
    terminal.remarks(notes)
    try:
        if as_json:
            terminal.emit(
                documents.answer(comparison, job, notes, projection) | trades.document(orders)
            )
        else:
            display.show(comparison, job, projection)
            trades.show(orders, job)
    finally:
        # A reader that closes the pipe early, as head does, must not cost the report.
        for path in writing.books:
            files.write(path, partial(_write_workbook, comparison, job, projection))
        if writing.report is not None:
            files.write(
                writing.report,
                partial(_write_report, comparison, job, projection, writing.title, watch),
            )
    files.finish()


def _projection(job: Job, writing: options.Writing) -> Projection:
    given = job.assumptions
    horizon = writing.horizon or (given.horizon if given else None) or HORIZON
    return Projection(horizon, total=given is None or given.total)


def _write_report(
    comparison: Comparison,
    job: Job,
    projection: Projection,
    title: str | None,
    watch: Watch,
    path: Path,
) -> None:
    with watch.showing("Report"):
        watch.tell("drawing")
        report.write(
            path,
            comparison,
            title=title,
            annual=job.annual,
            history=job.history,
            source=job.source,
            region=job.region,
            estimated=job.estimated,
            notes=job.notes,
            warnings=job.warnings,
            **asdict(projection),
        )


def _write_workbook(comparison: Comparison, job: Job, projection: Projection, path: Path) -> None:
    data = describe_history(job.history) if job.history else None
    facts = [*account.facts(comparison, data, job.source, job.region)]
    notes = for_reader(*job.notes, *comparison.result.notes, *comparison.notes)
    facts += [("Note", note) for note in notes]
    facts += [("Warning", warning) for warning in for_reader(*job.warnings)]
    write_workbook(path, comparison, facts, projection)


def _baselines(result: rr.Result, writing: options.Writing) -> tuple[str, ...]:
    least = ("minimax regret",) if result.criterion == "max_regret" else ()
    if writing.no_compare:
        return least
    return (*least, *GIVEN, *(BASELINES if writing.report else ("classical", "equal weight")))
