"""Settling what a series is where its heading alone does not say."""

from dataclasses import replace
from statistics import median

import numpy as np

from rrcone.data.assumptions import words
from rrcone.data.assumptions.cells import extent
from rrcone.data.assumptions.mixes import is_mix
from rrcone.data.assumptions.series import Contents, Series
from rrcone.data.assumptions.values import Remarks, is_bare
from rrcone.data.wording import listing, quote

_SIDES = {"low": 0, "min": 0, "high": 1, "max": 1}
_WEIGHTS = {"weight", "policy"}


def settle(contents: Contents, remarks: Remarks) -> None:
    """Leave each series with a role that the later steps read, and say which are left unread."""
    settled, known = [], {name for matrix in contents.matrices for name in matrix.labels}
    for table in dict.fromkeys(series.table for series in contents.series):
        own = [part for s in contents.series if s.table is table for part in _split(s)]
        own = [_of_group(s, own) if _is_group_limit(s) else s for s in own]
        own = [replace(s, role="mix", who=s.title) if is_mix(s, own, known) else s for s in own]
        own = [_as_name(s) if _is_name(s, own) else s for s in own]
        own = [replace(s, role=s.role or _unnamed(s, own)) for s in own]
        own = [_summary(s, own) if s.role == "return" and "summary" in s.tags else s for s in own]
        settled += [replace(s, role=_side(s, own)) if s.role in _SIDES else s for s in own]
    contents.series = settled
    returns = contents.of("return")
    beside = [
        s
        for s in returns
        if any(map(words.NO_FORECAST.search, (s.heading, s.table.page.sheet or "")))
    ]
    if 0 < len(beside) < len(returns):
        contents.series = [s for s in settled if s not in beside]
        remarks.warn(
            f"Left out {_named(beside)}, as the past or a part of a return. To use one as a "
            "forecast, give it another name."
        )
    _require_alike(contents.of("return"))
    for doubt in contents.doubts:
        remarks.warn(doubt)
    if other := contents.of("other", "empty", "correlation", "covariance"):
        remarks.note(f"Did not use {_named(other)}.")
    if summaries := contents.of("summary"):
        remarks.note(f"Left out {_named(summaries)}, as a summary of the forecasts beside it.")
    if unknown := contents.of(None):
        remarks.warn(
            f"Did not use {_named(unknown)}: the heading does not say what it is. For a forecast, "
            "add 'return' to it; for weights, head it Min, Max, Current, Target or Mix A."
        )
    if contents.unread:
        remarks.note(f"Did not use {'; '.join(contents.unread)}, which names no asset.")


def _named(series: list[Series]) -> str:
    return listing(f"{quote(s.title)} ({extent(s.cells)})" for s in series)


def _require_alike(returns: list[Series]) -> None:
    """A column that only its place makes a forecast must have the size of the others."""
    figures = {series: _numbers(series) for series in returns}
    # A scenario of losses may have any size.
    returns = [series for series in returns if min(figures[series].values(), default=0) >= 0]

    def size(series: Series, names: set[str]) -> float:
        unit = words.scale_of(series.heading) if all(map(is_bare, series.cells)) else None
        return (unit or 1) * median(abs(figures[series][name]) for name in names) + 1e-12

    def alike(one: Series, other: Series, names: set[str]) -> bool:
        ratio = abs(np.log(size(one, names) / size(other, names)))
        # One may be in percent, and the other in fractions.
        bare = any(map(is_bare, one.cells + other.cells))
        return bool(ratio < np.log(4) or (bare and abs(ratio - np.log(100)) < np.log(2.5)))

    for one in (series for series in returns if not series.tags - {"summary"}):
        shared = {s: figures[s].keys() & figures[one].keys() for s in returns if s is not one}
        votes = [alike(one, other, names) for other, names in shared.items() if len(names) > 1]
        if 2 * sum(votes) < len(votes):
            raise one.error(
                f"Cannot tell whether {quote(one.title)} is a forecast: its size is unlike that of "
                f"{_named([*shared])}. If it is, add 'return' to its heading; if not, remove it."
            )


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


def _is_group_limit(series: Series) -> bool:
    return series.role in _SIDES and bool(words.GROUP.fullmatch(series.who))


def _of_group(series: Series, beside: list[Series]) -> Series:
    """A column such as "Group max" limits the group that is named on the same row."""
    texts = [s for s in beside if s.role == "text"]
    texts = [s for s in texts if words.GROUP.fullmatch(s.title)] or texts
    if len(texts) != 1:
        raise series.error(f"{quote(series.title)} needs a column headed 'Group'. Add one.")
    pairs = zip(series.entries, texts[0].entries, strict=True)
    entries = [entry._replace(label=group.cell) for entry, group in pairs]
    return replace(series, tags=series.tags | {"weight", "group"}, entries=entries)


def _is_name(series: Series, beside: list[Series]) -> bool:
    """Whether a known word is a provider's or a scenario's name, as Beta and Neutral may be."""
    if series.role not in ("other", "current", "target") or all(s.role for s in beside):
        return False
    values = np.array([*_numbers(series).values(), 0.0])
    signed = not all(map(is_bare, series.cells))
    if series.role == "other":
        return series.title.casefold() == "beta" and (signed or not 0.3 < values.max() < 2.5)
    # Weights sum to about 100%, and few portfolios have none above a fifth.
    whole = 100 if values.max() > 1.5 else 1
    small = values.sum() < 0.9 * whole and values.max() < whole / 5
    return bool(small) and series.table.subject() not in ("policy", "current")


def _as_name(series: Series) -> Series:
    return replace(series, role=None, who=series.title, tags=frozenset())


def _summary(series: Series, beside: list[Series]) -> Series:
    """An average of the forecasts beside it adds nothing. Any other is a forecast of its own."""
    own, forecasts = _numbers(series), _forecasts(beside)
    values = np.array([[forecast.get(name, np.nan) for name in own] for forecast in forecasts])
    rounding = 0.06 if max(own.values(), default=0) > 1 else 0.0006
    if len(forecasts) > 1 and any(
        np.allclose(middle(values, axis=0), [*own.values()], rtol=0, atol=rounding)
        for middle in (np.mean, np.median)
    ):
        return replace(series, role="summary")
    return replace(series, who=series.who or series.title) if len(series.tags) == 1 else series


def _forecasts(series: list[Series]) -> list[dict[str, float]]:
    return [_numbers(s) for s in series if s.role == "return" and "summary" not in s.tags]


def _unnamed(series: Series, beside: list[Series]) -> str | None:
    """A heading with no known word is a provider's name, unless the table speaks against it."""
    about = series.table.subject()
    values = np.array([*_numbers(series).values(), 0.0])
    if any(abs(values.sum() / whole - 1) < 2e-3 and values.max() > whole / 5 for whole in (1, 100)):
        return "current" if about == "current" else None
    beside = [s for s in beside if not words.NO_FORECAST.search(s.heading)]
    roles = {s.role for s in beside if not s.who.strip("0123456789") and "summary" not in s.tags}
    # Where most forecasts say that they are returns, a column that does not is something else.
    if sum(s.tags == {"return"} for s in beside) > sum(s.role is None for s in beside):
        roles.add("return")
    if about in ("volatility", "error") and about not in roles:
        return about
    return None if about in ("policy", "current") or "return" in roles else "return"


def _side(series: Series, beside: list[Series]) -> str:
    """Tell the ends of a range of returns from limits on weights, and from a survey's extremes."""
    end, about = _SIDES[series.role or ""], series.table.subject()
    of_returns, of_weights = ("low", "high")[end], ("min", "max")[end]
    if series.tags & _WEIGHTS:
        return of_weights
    forecasts = _forecasts(beside)
    if len(forecasts) > 1 and all(
        np.isclose(value, (min, max)[end](forecast.get(name, np.nan) for forecast in forecasts))
        for name, value in _numbers(series).items()
    ):
        return "summary"
    weighted = about == "policy" or any(s.role in ("current", "target", "money") for s in beside)
    # A range of returns holds the forecast beside it. A range of weights seldom does.
    holds = all(
        (value - forecast.get(name, value)) * (2 * _SIDES[s.role or ""] - 1) >= 0
        for s in beside
        if s.role in _SIDES and not s.tags & _WEIGHTS and len(forecasts) == 1
        for name, value in _numbers(s).items()
        for forecast in forecasts
    )
    if series.role in ("min", "max"):
        said = "return" in series.tags or (about == "return" and not forecasts and not weighted)
        return of_returns if said and holds and len(forecasts) < 2 else of_weights
    if "return" in series.tags or (holds and not weighted):
        return of_returns
    if forecasts or any(s.role == "volatility" for s in beside):
        raise series.error(
            f"{quote(series.title)} may be a return or a limit on the weight. "
            f"Head it 'Return {of_returns}' or '{of_weights.capitalize()} weight'."
        )
    return of_weights
