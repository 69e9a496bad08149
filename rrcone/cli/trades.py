"""``rrcone solve --trades``."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import rrcone as rr
from rrcone.base.files import write_text
from rrcone.cli import outputs, terminal
from rrcone.cli.job import Job
from rrcone.cli.options import Limits
from rrcone.cli.options.base import Options, panel, refuse
from rrcone.errors import Message, marked
from rrcone.report.wording import counted

option = panel("Trades")


@dataclass(frozen=True)
class Trading(Options):
    trades: Annotated[
        Path | None, option("Write orders in whole shares or lots (.csv).", metavar="FILE")
    ] = None
    value: Annotated[
        float | None, option("What the holdings and the cash are worth.", metavar="MONEY")
    ] = None
    prices: Annotated[
        Path | None, option("Prices by name, or a history to take the last from.", metavar="FILE")
    ] = None
    price_column: Annotated[
        str | None, option("The column of --prices: a heading or a letter.", metavar="COLUMN")
    ] = None
    lots: Annotated[
        int | None, option("The shares in a lot. Default 1, or as --prices says.", metavar="N")
    ] = None

    def check(self, inputs: Iterable[Path], saved: Iterable[Path]) -> None:
        """Fail now, rather than after the solve, if the list could not be written."""
        if self.trades is None:
            return refuse(self.given(), "it belongs to --trades")
        if any(path.resolve() == self.trades.resolve() for path in saved):
            raise rr.InputError("--trades and --output name the same file. Choose another name.")
        sources = [*inputs, *filter(None, [self.prices])]
        return outputs.require_writable([("--trades", self.trades, (".csv",))], sources)

    def plan(self, job: Job, limits: Limits) -> "Plan | None":
        """Gather and check the arguments of `trade_list`, before any time is spent on a solve."""
        if self.trades is None:
            return None
        from rrcone.data.quotes import read_quotes
        from rrcone.trading.account import open_account
        from rrcone.trading.disposal import priced

        given, notes = dict(job.trades), list[str]()
        outside = given.get("outside")
        others = outside.weights if outside and outside.action != "drop" else {}
        if self.prices:
            given["prices"], lots = read_quotes(
                self.prices,
                [*job.assets, *others],
                notes,
                self.price_column,
                given.get("reference_prices"),
            )
            given |= {"lots": lots} if lots else {}
        elif self.price_column:
            refuse(["price_column"], "it belongs to --prices")
        given |= {name: value for name, value in self.given().items() if name in ("value", "lots")}
        if "prices" not in given:
            raise rr.InputError("--trades needs the prices to trade at. Add --prices FILE.")
        if "value" not in given and given.get("shares"):
            worth = (n * given["prices"].get(name, 0.0) for name, n in given["shares"].items() if n)
            given["value"] = math.fsum(worth)
            if outside and others:
                prices = priced(outside, given["prices"])
                if all(name in prices and name in outside.shares for name in others):
                    given["value"] += math.fsum(outside.shares[n] * prices[n] for n in others)
                else:
                    given["value"] /= 1 - sum(others.values())
            notes.append("The trades use no cash but what the sales raise; --value can add some.")
        if "value" not in given:
            raise rr.InputError("--trades needs what the portfolio is worth. Add --value.")
        if (job.constraints.budget or 0) > 1:
            raise rr.InputError("--trades never borrows, so --budget must be at most 1.")
        account = open_account(job.uncertainty, job.constraints, **given)
        sales = sum(row["amount"] + row["cost"] for row in account.outside.orders.values())
        if (cash := round(account.cash(account.held) + sales, 2)) and account.held.any():
            notes.append(
                f"The trades start from {cash:,.2f} of cash: --value less the assets held."
            )
        if (
            limits.unmatched in ("drop", "rescale")
            and limits.previous
            and self.value
            and (given["shares"] or limits.unmatched == "rescale")
        ):
            notes.append(
                "The trades sell nothing that the data lacks, so --value must not count it."
            )
        return Plan(self.trades, given, tuple(notes))


@dataclass(frozen=True)
class Plan:
    """Where the list goes, and the arguments of `trade_list`."""

    path: Path
    arguments: dict[str, Any]
    notes: tuple[str, ...]

    def carry_out(
        self, result: rr.Result, job: Job, settings: dict[str, Any], files: outputs.Delivery
    ) -> "tuple[rr.TradeList | None, list[str]]":
        """Write the list and then prove its regret, so that a failed proof does not cost it."""
        made, notes = list[rr.TradeList](), list(self.notes)

        def write(path: Path) -> None:
            made.append(rr.trade_list(result.weights, *job.problem, **self.arguments, prove=False))
            write_text(path, made[0].to_csv())

        files.write(self.path, write)
        if not made:
            return None, notes
        trades, weights = made[0], made[0].table["weight"].to_numpy()[: len(job.assets)]
        try:
            proof = rr.max_regret(weights, *job.problem, **job.standard | settings)
        except (rr.RRConeError, KeyboardInterrupt) as error:
            cause = marked(error) or "Interrupted."
            return trades, [
                *notes,
                *trades.notes,
                Message(f"The regret after the trades is not proved. {cause}"),
            ]
        trades = replace(trades, result=proof)
        return trades, [*notes, *trades.notes]


def document(trades: "rr.TradeList | None") -> dict[str, Any]:
    """Describe the list, if there is one, for ``--json``."""
    if trades is None:
        return {}
    result, bounds = trades.result, ("lower", "upper", "gap", "status")
    described = {
        "orders": trades.orders.to_dict("index"),
        "weights": trades.table["weight"].to_dict(),
        "cash": trades.cash,
        "costs": trades.table["cost"].sum(),
        "regret": result and {name: getattr(result, name) for name in bounds},
    }
    return {"trades": described}


def show(trades: "rr.TradeList | None", job: Job) -> None:
    """Sum the list up at the terminal, if there is one."""
    if trades is None:
        return
    amounts, costs = trades.orders["amount"], trades.table["cost"].sum()
    sold, bought = abs(amounts[amounts < 0].sum()), amounts[amounts > 0].sum()
    terminal.say()
    terminal.say("Trades", "bold")
    terminal.say(
        f"{counted(len(amounts), 'order')}: sell {sold:,.2f} and buy {bought:,.2f}, with costs of "
        f"{costs:,.2f}. The cash left is {trades.cash:,.2f}."
    )
    if (result := trades.result) is not None:
        bracket = job.scale.bracket(result.lower, result.upper)
        terminal.say(f"Maximum regret after the trades: {bracket} {job.scale.phrase}".strip() + ".")
