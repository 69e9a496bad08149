"""What ``solve`` and ``audit`` do with a result: save it, compare it and show it."""

from pathlib import Path

import numpy as np

import rrcone as rr
from rrcone import report
from rrcone.cli import documents, options, outputs, terminal
from rrcone.cli.job import Job
from rrcone.cli.messages import for_command
from rrcone.cli.watch import Watch
from rrcone.report import account
from rrcone.report.comparison import BASELINES, Comparison
from rrcone.report.wording import describe_history, describe_objective, percent

_SHOWN = 5e-5  # the least weight that does not print as 0.00%
_MOST_ROWS = 10


def deliver(
    result: rr.Result,
    job: Job,
    watch: Watch,
    solving: options.Solving,
    search: options.Search,
    writing: options.Writing,
    as_json: bool,
) -> None:
    """Save the result first, so that nothing that follows can lose it."""
    outputs.save(result, writing.output or ())
    with watch.showing("Comparing"):
        comparison = report.compare(
            result,
            uncertainty=job.uncertainty,
            baselines=_baselines(result, writing),
            frontier=writing.report is not None,
            method="exchange" if search.method == "exchange" else "auto",
            time_limit=0.0 if watch.interrupted else watch.remaining,
            threads=solving.threads,
            seed=solving.seed or 0,
            progress=watch,
        )
    fallback = [result.stats.fallback] if result.stats.fallback else []
    notes = [*result.notes, *fallback, *comparison.notes]
    terminal.remarks(notes)
    try:
        if as_json:
            terminal.emit(documents.answer(comparison, job, notes))
        else:
            _show(comparison, job)
    finally:
        # A reader that closes the pipe early, as head does, must not cost the report.
        if writing.report is not None:
            _write_report(writing.report, comparison, job, watch)


def _write_report(path: Path, comparison: Comparison, job: Job, watch: Watch) -> None:
    with watch.showing("Report"):
        watch.tell("drawing")
        report.write(
            path,
            comparison,
            history=job.history,
            source=", ".join(file.name for file in job.inputs),
            region=job.region,
            notes=[for_command(note) for note in job.notes + job.warnings],
        )
    outputs.announce(path)


def _baselines(result: rr.Result, writing: options.Writing) -> tuple[str, ...]:
    least = ("minimax regret",) if result.criterion == "max_regret" else ()
    if writing.no_compare:
        return least
    return BASELINES if writing.report else (*least, "classical", "equal weight")


def _show(comparison: Comparison, job: Job) -> None:
    say, result = terminal.say, comparison.result
    if job.notes or job.warnings:
        terminal.console(stderr=True).print()
    say(account.title(result), "bold")
    if job.history is not None:
        say(f"Data: {describe_history(job.history)}.")
    say(f"Objective: {describe_objective(job.objective)}.")
    say(f"Uncertainty: {job.region}.")
    say()
    _show_weights(comparison)
    say(account.headline(result), "bold")
    say(account.ending(result))
    say()
    say(" ".join(account.meaning(comparison, job.history)))
    say()
    headings, rows, footnotes = account.standings(comparison)
    terminal.table(headings, rows)
    for footnote in footnotes:
        say(footnote, "dim")
    if result.worst_case is not None:
        say()
        _show_worst_case(comparison, result.worst_case)


def _show_weights(comparison: Comparison) -> None:
    """An audit shows the held weights beside those of least regret."""
    shown = [p for p in comparison.portfolios if p.name in ("held", "minimax regret")]
    shown = shown if comparison.result.criterion == "max_regret" else [comparison.portfolios[0]]
    weights = np.array([p.weights for p in shown]).T
    order = sorted(range(len(weights)), key=lambda i: tuple(-weights[i].round(6)))
    held = [i for i in order if np.abs(weights[i]).max() >= _SHOWN]
    rows = [[comparison.assets[i], *map(percent, weights[i])] for i in held]
    if rest := len(weights) - len(held):
        name = comparison.assets[next(i for i in order if i not in held)]
        rows.append([name if rest == 1 else f"{rest} other assets", *[percent(0)] * len(shown)])
    headings = ["Weight"] if len(shown) == 1 else [p.name.capitalize() for p in shown]
    terminal.table(["Asset", *headings], rows)


def _show_worst_case(comparison: Comparison, worst: rr.WorstCase) -> None:
    terminal.say("The scenario that hurts most", "bold")
    terminal.say(account.worst_scenario(comparison))
    terminal.say()
    order = account.most_at_stake(comparison)
    columns = {"Central mean": comparison.mean, "Mean there": worst.mean}
    columns["Weight"] = comparison.result.weights
    if worst.rival is not None:
        columns["Rival's weight"] = worst.rival
    rows = [
        [comparison.assets[i], *(percent(column[i], 1) for column in columns.values())]
        for i in order[:_MOST_ROWS]
    ]
    terminal.table(["Asset", *columns], rows)
    if len(order) > _MOST_ROWS:
        terminal.say(f"These {_MOST_ROWS} assets matter most; --json has all {len(order)}.", "dim")
