"""``rrcone backtest``."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer
from rich import progress as bars

import rrcone as rr
from rrcone.base.files import replacing, write_text
from rrcone.cli import documents, options, outputs, terminal
from rrcone.cli.columns import shared_out
from rrcone.cli.job import is_problem_file, likely_slips
from rrcone.cli.messages import for_command
from rrcone.cli.options.base import Options, panel, refuse
from rrcone.cli.options.goal import RiskAversion
from rrcone.cli.options.solving import Seed, Solver, Tolerance
from rrcone.cli.options.writing import option as output_option
from rrcone.cli.watch import progress_display, watching
from rrcone.report.extra import require_extra
from rrcone.report.wording import counted, describe_history, describe_objective, percent

option = panel("Walking forward")

_CONNECT_SECONDS = 10
_TRADE_LIMITS = {"max_turnover", "turnover_penalty", "max_trade"}
_TRADE_COSTS = {"costs", "buy_costs", "sell_costs", "impact", "impact_power"}
_REGRETS = {"regret": "Mean regret", "regret_90": "90th percentile", "worst_regret": "Worst"}


@dataclass(frozen=True)
class Walk(Options):
    window: Annotated[
        int | None, option("Returns behind each estimate. Default: up to 10 years.", metavar="ROWS")
    ] = None
    hold: Annotated[
        int | None, option("Returns between rebalancings. Default: up to a year.", metavar="ROWS")
    ] = None
    risk_aversion: RiskAversion = None
    sequential: Annotated[
        bool | None,
        option("Let each solve see the holdings, the costs and limits on trades.", "--sequential"),
    ] = None
    workers: Annotated[
        int | None, option("Local processes. Default: one for each core.", metavar="N")
    ] = None
    scheduler: Annotated[
        str | None, option("Or a Dask scheduler: tcp://host:8786.", metavar="ADDRESS")
    ] = None
    solver: Solver = None
    tolerance: Tolerance = None
    time_limit: Annotated[float | None, option("For each solve.", metavar="SECONDS")] = None
    seed: Seed = None


def backtest(
    *,
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE", help="Prices or returns (CSV, TSV, xlsx, gzip)."),
    ],
    walk: Walk,
    estimation: options.Estimation,
    limits: options.Limits,
    output: Annotated[
        Path | None, output_option("Save the table (.csv).", "--output", "-o", metavar="FILE")
    ] = None,
    regrets: Annotated[
        Path | None, output_option("Save each period's regrets (.csv).", metavar="FILE")
    ] = None,
    plot: Annotated[
        Path | None, output_option("Draw the result (.png, .svg or .pdf).", metavar="FILE")
    ] = None,
    as_json: options.Json = False,
    reading: options.Reading,
) -> None:
    """Walk forward through a history, beside four baselines.

    Ctrl-C keeps the windows that have finished.
    """
    if is_problem_file(files):
        raise rr.InputError(
            "A backtest estimates a new set in each window, so it takes the history files and "
            "flags, not a problem file."
        )
    if walk.sequential:
        refuse(walk.given().keys() & {"scheduler"}, "with --sequential, windows run in turn")
    else:
        traded = sorted(limits.given().keys() & {"previous", *_TRADE_LIMITS})
        refuse(traded, "windows are solved apart, unless you add --sequential")
    if limits.unmatched == "sell":
        refuse(["unmatched"], "a backtest cannot sell what has no history, so pass 'keep'")
    limits.check_impact()
    if walk.scheduler:
        refuse(walk.given().keys() & {"workers"}, "the cluster of --scheduler has its own")
    wanted = [
        ("--output", output, (".csv",)),
        ("--regrets", regrets, (".csv",)),
        ("--plot", plot, (".png", ".svg", ".pdf")),
    ]
    inputs = [
        *files,
        *(estimation.factors or ()),
        *filter(None, [limits.benchmark, limits.previous]),
    ]
    outputs.require_writable(wanted, inputs)
    if plot is not None:
        require_extra()
    holdings = {"previous": [limits.previous], "benchmark": [limits.benchmark]}
    reading, columns = shared_out(reading, files, holdings)
    history = reading.read(files)
    notes, warnings = list(history.notes), history.warnings + likely_slips(options.Goal(), limits)
    estimator = estimation.estimator(history, walk.seed or 0, notes)
    changes = limits.changes(history.assets, (), notes, columns)
    outside = limits.account(history.assets, columns).get("outside")
    warnings += limits.odd_sums(changes, changes.get("budget", 1.0), outside)
    terminal.remarks(notes, warnings)
    record = _run(history, walk, changes, estimator)
    failures = [str(failure) for failure in record.failures]
    terminal.remarks(record.notes, failures)
    delivery = outputs.Delivery()
    try:
        if as_json:
            remarks = documents.remarks([*notes, *record.notes], warnings)
            terminal.emit(_document(record, history) | remarks)
        else:
            _show(record, history, walk, estimation)
    finally:
        for path, writer in ((output, _save_table), (regrets, _save_regrets), (plot, _save_plot)):
            if path is not None:
                delivery.write(path, partial(writer, record))
    delivery.finish()


def _run(
    history: "rr.History", walk: Walk, changes: dict[str, Any], estimator: Any
) -> "rr.Backtest":
    settings = walk.given()
    settings |= {
        name: changes.pop(name) for name in changes.keys() & (_TRADE_COSTS | _TRADE_LIMITS)
    }
    constraints = rr.Constraints(**changes)
    display = progress_display(
        bars.TextColumn("Windows"),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeRemainingColumn(),
    )
    task = display.add_task("", total=None)
    with _cluster(settings.pop("scheduler", None)) as client, watching(None) as watch, display:

        def advance(done: int, total: int) -> bool:
            display.update(task, completed=done, total=total)
            return watch.interrupted

        return rr.backtest(
            history.returns,
            periods_per_year=history.periods_per_year,
            constraints=constraints,
            uncertainty=estimator,
            executor=client,
            progress=advance,
            **settings,
        )


@contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise rr.RRConeError(
            "--scheduler needs Dask. Install it with: pip install 'rrcone[dask]'"
        ) from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise rr.InputError(
            f"No Dask scheduler answers at {address}: {error}. Check the address, or use --workers."
        ) from error
    with client:
        yield client


def _show(
    record: "rr.Backtest", history: "rr.History", walk: Walk, estimation: options.Estimation
) -> None:
    objective = options.Goal(risk_aversion=walk.risk_aversion).build()
    terminal.say("Backtest", "bold")
    terminal.say(f"Data: {describe_history(history)}.")
    terminal.say(f"Objective: {describe_objective(objective)}.")
    terminal.say(f"Uncertainty: {estimation.describe()}.")
    first, last = map(documents.date, record.returns.index[[0, -1]])
    dates = "" if history.start is None else f", from {first} to {last}"
    terminal.say(
        f"{counted(record.windows, 'window')}, each estimated from {record.window:,} returns and "
        f"held for {record.hold:,}{dates}."
    )
    if walk.sequential:
        terminal.say("Each solve saw its strategy's holdings and the terms of trade.")
    regrets = record.summary[list(_REGRETS)].rename(columns=_REGRETS)
    for table in (record.table.drop(columns="regret").rename(columns=str.capitalize), regrets):
        terminal.say()
        rows = [[name.capitalize(), *map(percent, row)] for name, row in table.iterrows()]
        terminal.table(["Strategy", *table.columns], rows)
    terminal.say(
        "All figures are annual and out of sample. Regret is the shortfall in utility from the "
        "best portfolio in hindsight for a holding period. The percentile and the worst are of "
        f"{counted(len(record.regrets), 'period')}. One history is one draw: small differences "
        "are noise.",
        "dim",
    )


def _document(record: "rr.Backtest", history: "rr.History") -> dict[str, Any]:
    return {
        "table": {documents.key(name): row.to_dict() for name, row in record.table.iterrows()},
        "regrets": {
            documents.key(name): row.to_dict() | {"periods": record.regrets[name].tolist()}
            for name, row in record.summary[list(_REGRETS)].iterrows()
        },
        "windows": record.windows,
        "window": record.window,
        "hold": record.hold,
        "failures": [
            {
                "start": documents.date(f.start),
                "strategy": f.strategy,
                "message": for_command(f.message),
            }
            for f in record.failures
        ],
        "data": documents.data(history),
    }


def _save_table(record: "rr.Backtest", path: Path) -> None:
    write_text(path, record.table.to_csv(index_label="strategy", lineterminator="\n"))


def _save_regrets(record: "rr.Backtest", path: Path) -> None:
    write_text(path, record.regrets.to_csv(index_label="start", lineterminator="\n"))


def _save_plot(record: "rr.Backtest", path: Path) -> None:
    with replacing(path) as scratch:
        record.plot().savefig(scratch, format=path.suffix[1:].lower(), dpi=150)
