"""Settling what a series is where its heading alone does not say."""

from dataclasses import replace

import numpy as np

from rrcone.data.assumptions import words
from rrcone.data.assumptions.cells import extent
from rrcone.data.assumptions.series import Contents, Series
from rrcone.data.assumptions.values import Remarks
from rrcone.data.wording import listing, quote

_SIDES = {"low": 0, "min": 0, "high": 1, "max": 1}
_WEIGHTS = {"weight", "policy"}


def settle(contents: Contents, remarks: Remarks) -> None:
    """Leave each series with a role that the later steps read, and say which are left unread."""
    settled = []
    for table in dict.fromkeys(series.table for series in contents.series):
        own = [part for s in contents.series if s.table is table for part in _split(s)]
        own = [replace(s, role=s.role or _unnamed(s, own)) for s in own]
        settled += [replace(s, role=_side(s, own)) if s.role in _SIDES else s for s in own]
    contents.series = settled
    if other := contents.of("other", "empty", "correlation", "covariance"):
        remarks.note(f"Did not use {_named(other)}.")
    if unknown := contents.of(None):
        remarks.warn(
            f"Did not use {_named(unknown)}: the heading does not say what it is. For a forecast, "
            "add 'return' to it; for weights, head it Min, Max, Current or Target."
        )
    if contents.unread:
        remarks.note(f"Did not use {'; '.join(contents.unread)}, which names no asset.")


def _named(series: list[Series]) -> str:
    return listing(f"{quote(s.title)} ({extent(s.cells)})" for s in series)


def _split(series: Series) -> list[Series]:
    """A column of ranges is two columns."""
    if any(cell.is_band for cell in series.cells) and series.role in (None, "range", "max"):
        return [replace(series, role="band")]
    ranged = any(cell.ends for cell in series.cells)
    if series.role == "text" or not ranged:
        return [replace(series, role="other") if series.role == "range" else series]
    if series.role not in (None, "range", "return", "max", "current", "target"):
        return [series]
    tags = series.tags | ({"weight"} if series.role in ("current", "target") else set())
    return [
        replace(
            series,
            role=role,
            tags=tags,
            entries=[e._replace(cell=(e.cell.ends or [e.cell] * 2)[end]) for e in series.entries],
        )
        for end, role in enumerate(("min", "max"))
    ]


def _numbers(series: Series) -> dict[str, float]:
    entries = (e for e in series.entries if not words.TOTAL.fullmatch(e.name))
    return {e.key: e.cell.number(e.name) for e in entries if e.cell.is_value and not e.cell.ends}


def _unnamed(series: Series, beside: list[Series]) -> str | None:
    """A heading with no known word is a provider's name, unless the table speaks against it."""
    about = series.table.subject()
    values = np.array([*_numbers(series).values(), 0.0])
    if any(abs(values.sum() / whole - 1) < 2e-3 and values.max() > whole / 5 for whole in (1, 100)):
        return "current" if about == "current" else None
    roles = {s.role for s in beside if not s.who and "summary" not in s.tags}
    if about in ("volatility", "error") and about not in roles:
        return about
    return None if about in ("policy", "current") or "return" in roles else "return"


def _side(series: Series, beside: list[Series]) -> str:
    """Tell the ends of a range of returns from limits on weights, and from a survey's extremes."""
    end, about = _SIDES[series.role or ""], series.table.subject()
    of_returns, of_weights = ("low", "high")[end], ("min", "max")[end]
    if series.tags & _WEIGHTS:
        return of_weights
    forecasts = [_numbers(s) for s in beside if s.role == "return" and "summary" not in s.tags]
    if len(forecasts) > 1 and all(
        np.isclose(value, (min, max)[end](forecast.get(name, np.nan) for forecast in forecasts))
        for name, value in _numbers(series).items()
    ):
        return "other"
    weighted = about == "policy" or any(s.role in ("current", "target", "money") for s in beside)
    if series.role in ("min", "max"):
        said = "return" in series.tags or (about == "return" and not forecasts and not weighted)
        return of_returns if said and len(forecasts) < 2 else of_weights
    if "return" in series.tags or not weighted:
        return of_returns
    if forecasts or any(s.role == "volatility" for s in beside):
        raise series.error(
            f"{quote(series.title)} may be a return or a limit on the weight. "
            f"Head it 'Return {of_returns}' or '{of_weights.capitalize()} weight'."
        )
    return of_weights
