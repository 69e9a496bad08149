"""Cutting a history into windows, running them and collecting the record."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rrcone.api import dispatch
from rrcone.backtesting import ledger
from rrcone.backtesting.execution import Outcome, Outcomes, in_sequence, outcomes
from rrcone.backtesting.record import Backtest
from rrcone.backtesting.trading import separated
from rrcone.backtesting.window import STRATEGIES, Decision, Failure, Plan, Window, equal_weights
from rrcone.base import inputs
from rrcone.base.inputs import Assets, Values
from rrcone.base.tolerances import EXACT, GAP
from rrcone.errors import InputError, Message, arg, marked
from rrcone.estimation.sample import Sample, read_sample, yearly
from rrcone.estimation.screening import Screen
from rrcone.problem.constraints import Constraints
from rrcone.problem.mandate import resolve
from rrcone.problem.objectives import Utility
from rrcone.problem.sets import Ellipsoid, UncertaintySet

logger = logging.getLogger(__name__)


def backtest(
    returns: Values,
    *,
    periods_per_year: float = 1,
    window: int | None = None,
    hold: int | None = None,
    risk_aversion: float = 2.0,
    constraints: Constraints | None = None,
    costs: Values = 0.0,
    buy_costs: Values = None,
    sell_costs: Values = None,
    impact: Values = None,
    impact_power: float = 1.5,
    uncertainty: Callable[..., UncertaintySet] = Ellipsoid.from_returns,
    mean: Values = None,
    sequential: bool = False,
    max_turnover: float | None = None,
    turnover_penalty: float | None = None,
    max_trade: Values = None,
    solver: str = "auto",
    tolerance: float = GAP,
    time_limit: float | None = None,
    seed: int = 0,
    executor: Any = None,
    workers: int | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Backtest:
    """Walk forward with minimax regret, classical, absolute robust, least variance and ``1/n``.

    Each window estimates a set from ``window`` returns, chooses weights, and holds them without
    trading over the next ``hold``. A window that fails is reported in the result and left out.

    Parameters
    ----------
    returns
        Simple returns as fractions: a row for each date, oldest first, and a column for each asset.
        An asset that is padded with zeros, as after a bankruptcy, is held only while it is listed.
    periods_per_year
        The number of rows in a year.
    window, hold
        Numbers of rows. The defaults are ten years and one year, or less for a short history.
    risk_aversion, constraints
        The `Utility` and the limits of every solve. Equal weight obeys only the budget.
    costs, buy_costs, sell_costs, impact, impact_power
        The costs of each trade, as in `Constraints`. The constraints' ``borrow_costs`` are by the
        year, and are paid for the time that a position is held.
    uncertainty
        Called as ``uncertainty(past_returns, periods_per_year=...)`` to make each window's set.
    mean
        The centre of each set, such as ``"grand"``. It is passed on to ``uncertainty``.
    sequential
        Solve the windows in turn, in this process, so that each solve sees its strategy's drifted
        holdings and the costs. ``constraints.previous`` is then the first holdings.
    max_turnover, turnover_penalty, max_trade
        With ``sequential``, the limits on each rebalancing, from the drifted weights.
    solver, tolerance, time_limit, seed
        As in `minimax_regret`, for each solve.
    executor
        Any ``concurrent.futures.Executor`` or Dask ``Client``. It is left open.
    workers
        Otherwise, the number of local processes: one for each core by default. 1 uses this process.
    progress
        Called as ``progress(done, total)``. If it returns ``True``, the finished windows are kept
        and the rest abandoned.

    Examples
    --------
    >>> import numpy as np, rrcone as rr
    >>> returns = np.random.default_rng(0).normal(0.01, 0.05, size=(60, 3))
    >>> record = rr.backtest(returns, periods_per_year=12, window=36, hold=12, workers=1)
    >>> record.windows, list(record.table.columns)
    (2, ['return', 'volatility', 'utility', 'regret', 'turnover', 'costs'])
    """
    history, assets = _history(returns)
    year = yearly(periods_per_year)
    window, hold = _lengths(len(history), year, window, hold)
    terms = {"costs": costs, "buy_costs": buy_costs, "sell_costs": sell_costs, "impact": impact}
    terms |= {"impact_power": impact_power, "max_trade": max_trade}
    terms |= {"max_turnover": max_turnover, "turnover_penalty": turnover_penalty}
    limits, trading = separated(constraints, terms, sequential, assets, history.shape[1])
    if not callable(uncertainty):
        raise InputError(
            f"{arg('uncertainty')} must be a function, such as rrcone.Box.from_returns."
        )
    screen = Screen.of(returns, Sample(history.to_numpy(), assets), year)
    lives = screen.lives()
    if lives and (np.ndim(mean) or isinstance(mean, Mapping)):
        given = inputs.vector(mean, "mean", assets, history.shape[1])
        uncertainty = partial(_centred, uncertainty, pd.Series(given, history.columns))
    elif mean is not None:
        uncertainty = partial(uncertainty, mean=mean)
    if sequential and (executor is not None or workers not in (None, 1)):
        raise InputError(
            f"With {arg('sequential')}, each window waits for the last. Leave out "
            f"{arg('workers') if executor is None else arg('scheduler', python='executor')}."
        )
    dispatch.start(solver, tolerance, time_limit, None, seed, progress)  # type: ignore[arg-type]
    settings = {"solver": solver, "tolerance": tolerance, "time_limit": time_limit, "seed": seed}
    seen = trading.over(hold / year) if sequential else None
    plan = Plan(Utility(risk_aversion), limits, uncertainty, year, settings, seen)
    windows = {
        row: Window(
            plan,
            history.iloc[row - window : row],
            history.iloc[row : row + hold],
            unlisted=tuple(j for j, (a, b) in lives.items() if not a + window <= row < b),
        )
        for row in range(window, len(history), hold)
    }
    running = (
        in_sequence(windows, trading.start) if sequential else outcomes(windows, executor, workers)
    )
    found = _collect(running, len(windows), progress)
    failures = tuple(item for item in found.values() if isinstance(item, Failure))
    decided = [(windows[row], item) for row, item in found.items() if isinstance(item, Decision)]
    if not decided:
        raise failures[0]._kind(
            f"No window has a result. The first says: {marked(failures[0].message)}"
        )
    book = ledger.keep(decided, trading)
    padded = (
        f"Took as no value the zeros of {screen.padded()}, as when a vendor pads a stock that is "
        "not listed. It is bought only while listed, and once it has a full window of returns."
    )
    notes = (
        *[padded] * bool(lives),
        *screen.cautions(returns),
        *_omissions(len(windows), len(found), len(failures)),
        *_cautions(decided, book.returns),
    )
    table, weights = ledger.summarise(book, decided), _weights(decided)
    regrets = _regrets(decided, hold)
    return Backtest(
        table, book.returns, weights, window, hold, len(decided), failures, notes, regrets
    )


def _history(returns: Values) -> tuple[Any, Assets]:
    sample = read_sample(returns)
    dates = returns.index if hasattr(returns, "iloc") else pd.RangeIndex(len(sample))
    if not (dates.is_monotonic_increasing and dates.is_unique):
        raise InputError(
            "The rows of returns must run from oldest to newest, each date once, or the estimates "
            "would see the future. Make the index dates, and use .sort_index()."
        )
    columns = sample.assets and list(sample.assets)
    return pd.DataFrame(sample.returns, index=dates, columns=columns), sample.assets


def _centred(
    uncertainty: Callable[..., UncertaintySet], mean: Any, past: Any, **options: Any
) -> UncertaintySet:
    """Pass on the means of the assets that are listed in a window."""
    return uncertainty(past, mean=mean[past.columns], **options)


def _lengths(rows: int, year: float, window: int | None, hold: int | None) -> tuple[int, int]:
    window = max(2, min(round(10 * year), rows // 2)) if window is None else window
    window = inputs.whole_number(window, "window", least=2)
    if window >= rows:
        raise InputError(
            f"A window of {window} returns leaves none of the {rows} to hold. "
            "Shorten the window, or give a longer history."
        )
    hold = max(1, min(round(year), (rows - window) // 4)) if hold is None else hold
    return window, inputs.whole_number(hold, "hold", least=1)


def _collect(
    running: Outcomes, total: int, progress: Callable[[int, int], object] | None
) -> dict[int, Outcome]:
    """Return the outcomes in date order. A request to stop waits for the first result."""
    found: dict[int, Outcome] = {}
    stop = progress is not None and bool(progress(0, total))
    with closing(running):
        for row, outcome in running:
            found[row] = outcome
            if isinstance(outcome, Failure):
                logger.info("%s", outcome)
            stop = (progress is not None and bool(progress(len(found), total))) or stop
            if stop and any(isinstance(item, Decision) for item in found.values()):
                break
    return dict(sorted(found.items()))


def _weights(decided: Sequence[tuple[Window, Decision]]) -> dict[str, Any]:
    starts = pd.concat([window.future.iloc[:1] for window, _ in decided])
    stack = np.array([decision.weights for _, decision in decided])
    return {
        name: pd.DataFrame(stack[:, i], index=starts.index, columns=starts.columns)
        for i, name in enumerate(STRATEGIES)
    }


def _regrets(decided: Sequence[tuple[Window, Decision]], hold: int) -> Any:
    whole = [pair for pair in decided if len(pair[0].future) == hold] or decided
    starts = pd.concat([window.future.iloc[:1] for window, _ in whole]).index
    return pd.DataFrame([item.regrets for _, item in whole], starts, list(STRATEGIES))


def _omissions(total: int, finished: int, failed: int) -> Iterator[str]:
    if failed:
        yield f"{failed} of {total} windows failed. Their dates are left out for every strategy."
    if finished < total:
        yield f"Stopped after {finished} of {total} windows. The others' dates are left out."


def _cautions(decided: Sequence[tuple[Window, Decision]], returns: Any) -> Iterator[str]:
    plan, columns = decided[0][0].plan, decided[0][0].past.columns
    if wide := [item.gap for _, item in decided if item.gap > plan.settings["tolerance"]]:
        yield (
            f"In {len(wide)} of {len(decided)} windows a solve ended with a gap above the "
            f"tolerance; the widest was {max(wide):.2%}."
        )
    if noted := [(window, item) for window, item in decided if item.notes]:
        yield Message(
            f"In {len(noted)} of {len(decided)} windows the estimate has a note. The first: "
            + " ".join(map(marked, noted[0][1].notes))
        )
    if widened := [item.widened for _, item in decided if item.widened]:
        names = [name for name in STRATEGIES if any(name in found for found in widened)]
        yield Message(
            f"In {len(widened)} of {len(decided)} windows, {arg('max_turnover')} was too little to "
            f"bring the holdings of {inputs.listing(names)} within the other limits. It was "
            "widened to the least that could."
        )
    if stuck := sum(item.stuck for _, item in decided):
        yield Message(
            f"In {stuck} of {len(decided)} windows, {arg('max_trade')} was too little to bring a "
            "holding within its bounds. It was traded as far towards them as that allows."
        )
    if any(np.isinf(item.regrets).any() for _, item in decided):
        yield "Realised regret is infinite: in hindsight, unlimited positions gain without risk."
    if ruined := list(returns.columns[(returns <= -1).any()]):
        yield f"Everything was lost by {inputs.listing(ruined)}. The next window began afresh."
    mandate = resolve(plan.constraints, tuple(columns), len(columns))
    equal = equal_weights(plan.constraints, len(columns))
    if broken := list(mandate.breaches(equal, tuple(columns), EXACT)):
        yield f"Equal weight breaks {inputs.listing(broken)}, so its regret can be negative."
