"""The answer of ``solve`` and ``audit``, for a person at a terminal."""

import re
from collections import defaultdict

import numpy as np

import rrcone as rr
from rrcone.cli import terminal
from rrcone.cli.job import Job
from rrcone.report import (
    Comparison,
    account,
    goals,
    limits,
    providers,
    risk,
    scenario,
    summary,
    tables,
)
from rrcone.report.growth import Projection
from rrcone.report.wording import LEAST_WEIGHT, describe_history, describe_objective, percent

_MOST_ROWS = 10
_MOST_ZEROS = 4
_MOST_HOLDINGS, _LARGEST = 100, 25
_MOST_OPTIMA = 5
_LIKELIEST = 4
_SECOND_LINE = re.compile(r" (?=(optimum|utility|return|compound|1-in-20 year)$)")


def show(comparison: Comparison, job: Job, projection: Projection | None = None) -> None:
    """Print the weights, what is proved of them, and how they compare."""
    say, result = terminal.say, comparison.result
    growth = (projection or Projection()).table(comparison)
    grows = growth is not None
    if job.notes or job.warnings:
        terminal.console(stderr=True).print()
    say(account.title(result), "bold")
    if job.history is not None:
        say(f"Data: {describe_history(job.history)}.")
    say(f"Objective: {describe_objective(job.objective, job.annual)}.")
    say(f"Uncertainty: {job.region}.")
    say()
    _show_weights(comparison)
    say(account.headline(result, comparison.outline), "bold")
    say(account.ending(result))
    say(summary.outlook(comparison, "scenario" if job.estimated else "forecast", grows=grows))
    say()
    say(" ".join(account.meaning(comparison, job.history if job.estimated else None)))
    for sentence in goals.sentences(comparison):
        say(sentence)
    say(summary.binding(comparison))
    for _, sentence in providers.basis(comparison):
        say(sentence)
    say()
    _show_table(tables.standings(comparison, grows=grows))
    if growth is not None:
        say()
        say("What it should earn, and could lose", "bold")
        _show_growth(growth)
    if risk.is_wanted(comparison):
        say()
        say("Where the risk comes from", "bold")
        for name, text in risk.facts(comparison):
            say(f"{name}: {text}.")
        say()
        _show_table(risk.table(comparison))
    for _, heading, table in limits.sections(comparison):
        say()
        say(heading, "bold")
        _show_table(table)
    # A column takes about 9 characters, and the names of the rows as much as two.
    room = terminal.console().width // 9 - 4
    if regrets := tables.regrets(comparison, 2 * _MOST_ROWS, max(min(room, _MOST_OPTIMA), 1)):
        say()
        say("Regret table", "bold")
        _show_table(regrets._replace(notes=[*regrets.notes, "A * marks each portfolio's worst."]))
    if reliance := providers.reliance(comparison):
        say()
        say(providers.HEADING, "bold")
        _show_table(reliance)
    if (whole := providers.allocations(comparison)) and len(whole.rows) <= _LARGEST:
        say()
        _show_table(whole)
    if (worst := scenario.hurts_most(result)) is not None:
        say()
        _show_worst_case(comparison, worst)
    if signals := tables.signals(comparison):
        say()
        say("What the signals are worth", "bold")
        _show_table(signals)
        if worst is not None and (prior := result.prior) is not None:
            _show_prior(comparison, prior)


def _show_growth(growth: tables.Table) -> None:
    """The chances have a table of their own, as the whole is wider than 80 characters."""
    lines = [growth.headings, *growth.rows]
    cut = next(j for j, heading in enumerate(growth.headings) if heading.startswith("Chance"))
    for part, notes in ((slice(1, cut), ()), (slice(cut, None), growth.notes)):
        headings, *rows = ([line[0], *line[part]] for line in lines)
        _show_table(tables.Table(headings, rows, notes))


def _show_prior(comparison: Comparison, prior: rr.Prior) -> None:
    """Scenarios that read alike are one."""
    shares = defaultdict[str, float](float)
    for j, share in enumerate(prior.probabilities):
        shares[scenario.prior_signals(comparison.outline, prior, j)] += share
    terminal.say("Its likeliest scenarios:")
    for told in sorted(shares, key=lambda told: -shares[told])[:_LIKELIEST]:
        terminal.say(f"{percent(shares[told], 1)}: {told}.")


def _show_table(table: tables.Table) -> None:
    rows = [
        ["*" * ((i, j) in table.marks) + cell for j, cell in enumerate(row)]
        for i, row in enumerate(table.rows)
    ]
    terminal.table([_SECOND_LINE.sub("\n", heading) for heading in table.headings], rows)
    for note in table.notes:
        terminal.say(note, "dim")


def _show_weights(comparison: Comparison) -> None:
    """An audit shows the weights of least regret too, and a rebalancing its trades."""
    result, policy = comparison.result, comparison.outline.policy
    columns = {"Weight": result.weights}
    if result.criterion == "max_regret":
        columns = {"Held": result.weights}
        if comparison.least is not None:
            columns["Minimax regret"] = comparison.least.weights
    elif policy.previous is not None:
        columns |= {"Previous": policy.previous, "Trade": result.weights - policy.previous}
    if policy.benchmark is not None:
        columns |= {"Benchmark": policy.benchmark, "Active": result.weights - policy.benchmark}
    weights = np.column_stack([*columns.values()])
    order = sorted(range(len(weights)), key=lambda i: tuple(-weights[i].round(6)))
    held = [i for i in order if np.abs(weights[i]).max() >= LEAST_WEIGHT]
    shown = order if len(order) - len(held) <= _MOST_ZEROS else held
    if cut := len(held) > _MOST_HOLDINGS:
        shown = sorted(held, key=lambda i: -abs(weights[i, 0]))[:_LARGEST]
    rows = [[comparison.assets[i], *map(percent, weights[i])] for i in shown]
    if len(rest := np.delete(weights, shown, axis=0)):
        rows.append([f"{len(rest):,} other assets", *map(percent, rest.sum(axis=0))])
    terminal.table(["Asset", *columns], rows)
    if cut:
        terminal.say("These are the largest; --output and --json have them all.", "dim")
        terminal.say()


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
