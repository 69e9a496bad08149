"""A portfolio or a benchmark from a file, for the assets of a problem."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from rrcone.data.grid import naming
from rrcone.data.holdings import Holdings
from rrcone.data.matching import match_names
from rrcone.data.outside import Outside
from rrcone.data.source import FilePath
from rrcone.data.weights import read_file
from rrcone.data.wording import listing, no_options, option, suggestion, without_options
from rrcone.errors import InputError, Message, arg, marked

UNMATCHED = ("sell", "keep", "drop", "rescale")
# Weights that are rounded to 0.1% may miss their sum by this much.
_ROUNDED_SUM = 0.005
# A program builds its own constraints. The command and problem files count the sale themselves.
_TO_COUNT = "To count that towards max_turnover, use attrs['outside'].counted_in(constraints)."
# What a file of holdings gives of the arguments of `trade_list`.
ACCOUNT = ("shares", "outside", "reference_prices")
_COUNTED = "That is taken off any limit on turnover."


def read_weights(
    path: FilePath,
    *,
    assets: Sequence[str] | None = None,
    unmatched: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    name_column: str | None = None,
    value_column: str | None = None,
) -> pd.Series:
    """Read a table of weights, a fund's holdings or a broker's positions.

    A plain table (CSV, Excel, Parquet or JSON) is taken as written. Holdings and positions lose
    their cash, derivatives and totals, are added up by ticker, and are rescaled to sum to 1.

    Parameters
    ----------
    path : path
    assets : sequence of str, optional
        The assets to give weights for, in this order; one that the file lacks gets 0. A name that
        is spelt differently, such as ``BRK/B US Equity`` for ``BRK-B``, is matched if it can
        only be one asset.
    unmatched : {"sell", "keep", "drop", "rescale"}, optional
        What to do with weight outside ``assets``; by default it is an error. `trade_list` closes
        holdings to ``"sell"``, and sets aside those to ``"keep"``: the weights are then shares of
        the remainder. ``"rescale"`` scales the rest up to the same sum, as suits a benchmark.
        ``"drop"`` leaves the weight out, so that it passes for cash.
    sheet, encoding, decimal : optional
        As in `read_history`.
    name_column, value_column : str, optional
        The heading or letter of the column of names, and of market values or weights.

    Returns
    -------
    pandas.Series
        Weights by name, as fractions. Its ``attrs`` hold ``"notes"`` and ``"warnings"`` and, where
        the file gives them, the ``"shares"`` held of each asset and their ``"value"`` in all,
        with what is sold or kept, and the ``"reference_prices"`` that those imply.
        ``"outside"`` describes what is sold or kept; its
        ``counted_in(constraints)`` takes their sale out of ``max_turnover``.

    Raises
    ------
    InputError
        If the file is unreadable or ambiguous, or holds names that are no assets.
    """
    if unmatched is not None and unmatched not in UNMATCHED:
        raise InputError(
            f"{option('unmatched')} is one of {listing(map(repr, UNMATCHED))}, not {unmatched!r}."
        )
    if decimal not in (None, ".", ","):
        raise InputError(f"{option('decimal')} is '.' or ',', not {decimal!r}.")
    names = None if assets is None else [str(asset) for asset in assets]
    notes: list[str] = []
    columns = {"name_column": name_column, "value_column": value_column}
    for argument in (name for name, text in columns.items() if not isinstance(text, str | None)):
        raise InputError(f"{arg(argument)} is a heading or a letter, such as 'B'.")
    with naming(path):
        held = read_file(path, notes, set(names or ()), sheet, encoding, decimal, columns)
    warnings = odd_sum("The weights", sum(held.weights.values()))
    outside = None
    if names is not None:
        held, outside = _for_assets(held, names, unmatched, str(path), notes)
        warnings += outside.warnings if outside else ()
    weights = pd.Series(held.weights, dtype=float, name="weight").rename_axis("asset")
    weights.attrs = {"notes": tuple(map(Message, notes)), "warnings": warnings}
    extras = {"shares": held.shares, "value": held.value, "outside": outside}
    extras["reference_prices"] = held.prices or None
    weights.attrs |= {key: extra for key, extra in extras.items() if extra is not None}
    return weights


def weights_for(
    path: FilePath,
    assets: Sequence[str],
    unmatched: str | None,
    notes: list[str],
    *,
    held: bool = False,
    columns: Mapping[str, str] | None = None,
) -> dict[str, float]:
    """The weights of a problem's assets, with notes that name the file.

    Only what is ``held`` can be sold or kept. A benchmark or a rival is rescaled instead.
    """
    if not held and unmatched in ("sell", "keep"):
        unmatched = "rescale"
    with no_options():
        weights = read_weights(path, assets=assets, unmatched=unmatched, **(columns or {}))
    told = (marked(note).replace(_TO_COUNT, _COUNTED) for note in weights.attrs["notes"])
    notes += [without_options(f"{Path(path).name}: {note}") for note in told]
    return dict(zip(assets, weights.tolist(), strict=True))


def odd_sum(subject: str, total: float, budget: float | None = 1.0) -> tuple[str, ...]:
    """A warning if weights sum neither to 1 nor to the budget."""
    if any(usual is not None and abs(total - usual) <= _ROUNDED_SUM for usual in (1.0, budget)):
        return ()
    return (
        Message(
            f"{subject} sum to {total:.1%}, not {1.0 if budget is None else budget:.1%}. They are "
            "taken as written: check their unit, and that none is missing."
        ),
    )


def _for_assets(
    held: Holdings, assets: list[str], unmatched: str | None, path: str, notes: list[str]
) -> tuple[Holdings, Outside | None]:
    weights = held.weights
    matches = match_names(list(weights), assets, held.aliases)
    if respelt := [f"{name} as {asset}" for name, asset in matches.items() if name != asset]:
        notes.append(f"Matched {listing(respelt)}.")
    outside = [name for name, weight in weights.items() if weight and name not in matches]
    outside.sort(key=lambda name: -abs(weights[name]))
    total, kept, scale = sum(weights.values()), sum(weights[name] for name in matches), 1.0
    if outside:
        share = sum(abs(weights[name]) for name in outside) / sum(map(abs, weights.values()))
        names, part = listing(map(repr, outside), 5), f"{100 * share:.3g}% of its weight"
        lacking = f"{path} holds {names}, which the data does not: {part}."
        free = sorted(set(assets).difference(matches.values())) or assets
        if share == 1 or unmatched is None:
            remedy = (
                ""
                if share == 1
                else (
                    f" To go on without, pass {option('unmatched')}: for holdings, 'sell' adds "
                    "orders to sell them and 'keep' sets them aside; for a benchmark, 'rescale' "
                    "scales the rest up."
                )
            )
            raise InputError(f"{lacking} {suggestion(outside[0], free)}{remedy}")
        if unmatched == "rescale":
            if not kept * total > 0:
                raise InputError(
                    f"{lacking} The rest sums to {kept:.1%}, and cannot be scaled to {total:.1%}. "
                    f"Pass 'sell' or 'keep' to {option('unmatched')} for holdings, or else 'drop'."
                )
            scale = total / kept
        rest = f"was scaled to {total:.1%}" if unmatched == "rescale" else f"sums to {kept:.1%}"
        note = f"Left out {part}, which the data lacks: {names}. The rest {rest}."
        if unmatched == "keep":
            if total - kept >= 1:
                raise InputError(f"{lacking} To keep that leaves nothing to invest. Pass 'sell'.")
            scale = 1 / (1 - (total - kept))
            note = (
                f"Kept {part} aside, which the data lacks: {names}. Weights, limits, risk and "
                "regret are those of the remainder."
            )
        elif unmatched == "sell":
            note = f"Will sell {part}, which the data lacks: {names}. {_TO_COUNT}"
        notes.append(note)

    def aligned(numbers: dict[str, float], factor: float) -> dict[str, float]:
        return dict.fromkeys(assets, 0.0) | {a: numbers[n] * factor for n, a in matches.items()}

    inside = replace(
        held,
        weights=aligned(weights, scale),
        shares=held.shares and aligned(held.shares, 1.0),
        prices={a: held.prices[n] for n, a in matches.items() if n in held.prices},
        value=held.value and held.value / (scale if unmatched == "rescale" else 1.0),
    )
    if not outside or unmatched in (None, "rescale"):
        return inside, None
    shares = {name: held.shares[name] for name in outside} if held.shares else {}
    prices = {name: held.prices[name] for name in outside if name in held.prices}
    return inside, Outside(str(unmatched), {n: weights[n] for n in outside}, shares, prices)
