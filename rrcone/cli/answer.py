"""What ``solve`` and ``audit`` do with a result: save it, compare it and show it."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import rrcone as rr
from rrcone import report
from rrcone.api.baselines import BASELINES
from rrcone.cli import documents, options, outputs, terminal
from rrcone.cli.job import Job
from rrcone.cli.messages import for_page
from rrcone.cli.watch import Watch
from rrcone.report import Comparison, account, scenario
from rrcone.report.wording import LEAST_WEIGHT, describe_history, describe_objective, percent

_MOST_ROWS = 10
_MOST_ZEROS = 4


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
    files = outputs.Delivery()
    for path in writing.output or ():
        files.write(path, partial(outputs.save, result))
    compare = partial(report.compare, result, uncertainty=job.uncertainty, scenarios=job.scenarios)
    try:
        with watch.showing("Comparing"):
            comparison = compare(
                baselines=_baselines(result, writing),
                frontier=writing.report is not None,
                method="exchange" if search.method == "exchange" else "auto",
                threads=solving.threads,
                seed=solving.seed or 0,
                **watch.settings(1.0),
            )
    except (KeyboardInterrupt, MemoryError):
        comparison = compare(baselines=(), frontier=False, time_limit=0)
        comparison = replace(comparison, notes=("Stopped before the baselines were compared.",))
    notes = [*result.notes, *comparison.notes]
    terminal.remarks(notes)
    try:
        if as_json:
            terminal.emit(documents.answer(comparison, job, notes))
        else:
            _show(comparison, job)
    finally:
        # A reader that closes the pipe early, as head does, must not cost the report.
        if writing.report is not None:
            files.write(writing.report, partial(_write_report, comparison, job, watch))
    files.finish()


def _write_report(comparison: Comparison, job: Job, watch: Watch, path: Path) -> None:
    with watch.showing("Report"):
        watch.tell("drawing")
        report.write(
            path,
            comparison,
            history=job.history,
            source=", ".join(file.name for file in job.inputs),
            region=job.region,
            estimated=job.estimated,
            notes=[*map(for_page, job.notes)],
            warnings=[*map(for_page, job.warnings)],
        )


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
    _show_weights(comparison, job)
    say(account.headline(result), "bold")
    say(account.ending(result))
    say()
    say(" ".join(account.meaning(comparison, job.history if job.estimated else None)))
    say()
    headings, rows, footnotes = account.standings(comparison)
    terminal.table(headings, rows)
    for footnote in footnotes:
        say(footnote, "dim")
    if (worst := scenario.hurts_most(result)) is not None:
        say()
        _show_worst_case(comparison, worst)


def _show_weights(comparison: Comparison, job: Job) -> None:
    """An audit shows the weights of least regret too, and a rebalancing its trades."""
    result = comparison.result
    columns = {"Weight": result.weights}
    if result.criterion == "max_regret":
        columns = {"Held": result.weights}
        if comparison.least is not None:
            columns["Minimax regret"] = comparison.least.weights
    elif job.constraints.previous is not None:
        previous = job.mandate.previous
        columns |= {"Previous": previous, "Trade": result.weights - previous}
    weights = np.column_stack([*columns.values()])
    order = sorted(range(len(weights)), key=lambda i: tuple(-weights[i].round(6)))
    held = [i for i in order if np.abs(weights[i]).max() >= LEAST_WEIGHT]
    shown = order if len(order) - len(held) <= _MOST_ZEROS else held
    rows = [[comparison.assets[i], *map(percent, weights[i])] for i in shown]
    if rest := len(order) - len(shown):
        rows.append([f"{rest} other assets", *[percent(0)] * len(columns)])
    terminal.table(["Asset", *columns], rows)


def _show_worst_case(comparison: Comparison, worst: rr.WorstCase) -> None:
    terminal.say("The scenario that hurts most", "bold")
    terminal.say(scenario.worst_scenario(comparison, worst))
    terminal.say()
    order = scenario.most_at_stake(comparison, worst)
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
        terminal.say(f"These {_MOST_ROWS} assets matter most; --json has them all.", "dim")
