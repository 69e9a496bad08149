"""The expected returns: which series are forecasts, whose they are, and of which assets."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from rrcone.data.assumptions import words
from rrcone.data.assumptions.cells import Cell, extents
from rrcone.data.assumptions.series import Contents, Series
from rrcone.data.assumptions.values import Remarks
from rrcone.data.numbers import CODES
from rrcone.data.wording import listing, quote
from rrcone.errors import InputError

# Where a provider gives both of a pair, the first is used.
_PAIRS = (("arithmetic", "compound"), ("nominal", "real"), ("net", "gross"), ("total", "excess"))
_HORIZON = re.compile(r"\b(\d{1,2}|five|ten|twenty)[ -]?(y|yrs?|years?|jahren?|ans)\b", re.I)
_ANNUALISED = re.compile(r"annuali[sz][eé]", re.I)
_YEAR = re.compile(r"\b20\d\d\b")
_SIGNS = {
    "USD": r"(us)?\$|(?<!ian )dollars?",
    "EUR": "€|euros?",
    "GBP": "£|sterling|pounds?",
    "JPY": "¥|yen",
}
_CURRENCIES = {
    code: re.compile(rf"(?<![a-z])({code}|{_SIGNS.get(code, code)})(?![a-z])", re.I)
    for code in CODES.split()
}
_ORIGINS: tuple[Callable[[Series], str], ...] = (
    lambda series: series.table.page.name,
    lambda series: Path(series.table.page.file).stem,
    lambda series: words.plain("".join(series.table.titles[-1:])),
    lambda series: series.title,
)


def choose(contents: Contents, remarks: Remarks) -> list[Series]:
    """The forecasts, each under its own name; or else the low and high ends of ranges."""
    points = _preferred(contents.of("return"), remarks)
    lows, highs = (_preferred(contents.of(end), remarks) for end in ("low", "high"))
    if stale := _stale(points):
        remarks.warn(f"Left out {_titles(stale)}, as an earlier edition of the forecast.")
        points = [series for series in points if series not in stale]
        years = {series.who for series in stale} - {series.who for series in points} - {""}
        contents.series = [series for series in contents.series if series.who not in years]
    horizons = {found[1] for s in points if (found := _HORIZON.search(s.heading))}
    if len(horizons) > 1:
        remarks.warn(
            f"The forecasts are for different horizons ({listing(sorted(horizons))} "
            "years), and are read as rivals. Remove those that you do not want."
        )
    if lows or highs:
        if len(lows) != len(highs) or len(points) > len(lows):
            raise (lows + highs)[0].error(
                f"Found {_titles(lows + highs + points)}. Give a low and a high return for each "
                "asset, or else a return for each provider."
            )
        if points:
            remarks.note(f"Did not use {_titles(points)}: the ranges hold every forecast in them.")
    elif not points:
        raise InputError(
            "Found no expected returns. Head a column 'Expected return', or give each provider a "
            "column on a sheet named Returns; if they are in another file, pass that too."
        )
    _require_one_currency(lows + highs or points)
    chosen = lows + highs or _named(points, remarks)
    for tag in ("real", "excess"):
        marked = [series for series in chosen if tag in series.tags]
        if 0 < len(marked) < len(chosen):
            raise marked[0].error(
                f"{_titles(marked)} gives {tag} returns, and the other forecasts do not say so. "
                "Put them all on one basis."
            )
    return chosen


def _stale(series: list[Series]) -> list[Series]:
    """Returns that a heading dates to an earlier year than others, or calls previous."""
    dated = {
        s: (int(found[0]), name)
        for s in series
        if (found := _YEAR.search(s.who)) and ((name := words.key(_YEAR.sub("", s.who))) or s.tags)
    }
    # A later edition with no provider's name supersedes any, however its heading is spelt.
    stale = {
        s
        for s, (year, name) in dated.items()
        for later, whose in dated.values()
        if later > year and (whose == name or (s.tags and not whose))
    }
    found_stale = [s for s in series if s in stale or words.EARLIER.fullmatch(s.who)]
    return found_stale if len(found_stale) < len(series) else []


def _require_one_currency(forecasts: list[Series]) -> None:
    """A return in one currency is no rival to a return in another."""
    found: dict[str, list[Series]] = defaultdict(list)
    for series in forecasts:
        table, lines = series.table, {cell.line for cell in series.cells}
        at = [j for j in range(len(table.body[0])) if words.key(table.top(j).text) == "currency"]
        listed = " ".join(x[j].text for x in table.body for j in at if x[j].line in lines)
        for text in (series.heading, listed, *table.context()):
            codes = [code for code, spelt in _CURRENCIES.items() if spelt.search(text)]
            if len(codes) == 1:
                found[codes.pop()].append(series)
                break
    if len(found) > 1:
        each = "; ".join(
            f"{code} in {extents(s.cells for s in own)}" for code, own in found.items()
        )
        raise forecasts[0].error(
            f"The forecasts are in different currencies: {each}. Keep those in one currency."
        )


def _titles(series: list[Series]) -> str:
    return listing(quote(one.who or one.title) for one in series)


def joined(series: list[Series]) -> list[Series]:
    """Join the pieces of a series that is spread over tables, as for equities and for bonds."""
    whole: list[Series] = []
    for piece in series:
        names = {entry.key for entry in piece.entries if not words.TOTAL.fullmatch(entry.name)}
        for i, old in enumerate(whole):
            alike = (words.key(old.who), old.tags) == (words.key(piece.who), piece.tags)
            if alike and names.isdisjoint(entry.key for entry in old.entries):
                whole[i] = replace(old, entries=old.entries + piece.entries)
                break
        else:
            whole.append(piece)
    return [
        replace(s, entries=[e for e in s.entries if not _is_total(e.name, e.cell)]) for s in whole
    ]


def _is_total(name: str, cell: Cell) -> bool:
    return bool(words.TOTAL.fullmatch(name)) or (not name and cell.is_blank)


def _preferred(series: list[Series], remarks: Remarks) -> list[Series]:
    """Of each provider's returns, keep the arithmetic ones rather than the compound, and so on."""
    series = joined([replace(one, tags=one.tags | _basis(one)) for one in series])
    for better, worse in _PAIRS:
        rivals = defaultdict(list)
        for one in series:
            rivals[words.key(one.who) or one.table.page].append(one)
        mixed = [own for own in rivals.values() if any(worse not in one.tags for one in own)]
        if spare := [one for own in mixed for one in own if worse in one.tags]:
            remarks.note(
                f"Used the {better} returns, not the {worse} ones"
                + ", as a portfolio's mean is the mean of arithmetic returns"
                * (worse == "compound")
                + "."
            )
            series = [one for one in series if one not in spare]
    return series


def may_be_compound(series: Series) -> bool:
    """Whether a return that does not state its basis is over several years, or annualised."""
    texts = [series.heading, *series.table.context()]
    return any(_HORIZON.search(text) or _ANNUALISED.search(text) for text in texts)


def _basis(series: Series) -> set[str]:
    """What the titles say of a series' basis, where its heading is silent."""
    found = set()
    said = [words.tags_of(text) for text in series.table.context()]
    for pair in map(set, _PAIRS):
        nearest = next((tags & pair for tags in said if tags & pair), set())
        found |= nearest if len(nearest) == 1 and not series.tags & pair else set()
    # A return that is annualised over several years is their geometric mean.
    texts = [series.heading, *(t for t in series.table.context() if "return" in words.tags_of(t))]
    if not (series.tags | found) & {*_PAIRS[0]} and all(
        any(map(pattern.search, texts)) for pattern in (_HORIZON, _ANNUALISED)
    ):
        found.add("compound")
    return found | {"periodic" for tags in said if {"periodic", "return"} <= tags}


def _named(series: list[Series], remarks: Remarks) -> list[Series]:
    """Where headings do not tell forecasts apart, their sheets, files or titles do."""
    if len(series) == 1:
        named = _YEAR.sub("", series[0].who)
        return [replace(series[0], who=series[0].who if named else series[0].title)]
    names = {}
    for one in series:
        alike = [other for other in series if words.key(other.who) == words.key(one.who)]
        if one.who and len(alike) == 1:
            names[one] = one.who
            continue
        origin = next((f for f in _ORIGINS if len(set(map(f, alike))) == len(alike)), None)
        if origin is None:
            raise alike[-1].error(
                f"Two forecasts are headed {quote(one.title)}. Give each its provider's name."
            )
        by_heading = origin is _ORIGINS[-1]
        names[one] = f"{one.who} ({origin(one)})" if one.who and not by_heading else origin(one)
        if one.who or by_heading:
            remarks.warn(
                f"Read {extents(s.cells for s in alike)} as rival forecasts. If they are for "
                "different horizons or currencies, keep only one."
            )
    return [replace(one, who=names[one]) for one in series]


def universe(forecasts: list[Series], contents: Contents, remarks: Remarks) -> dict[str, Cell]:
    """The cells that name the assets, by key: all that have a forecast."""
    known = {name: cell for matrix in contents.matrices for name, cell in matrix.labels.items()}
    assets: dict[str, Cell] = {}
    for entry in (entry for series in forecasts for entry in series.entries):
        if not entry.name:
            raise entry.cell.error("This return has no asset's name. Name it, or remove it.")
        subtotal = "total" in entry.name.casefold().split()
        if entry.key in known or not (entry.cell.is_blank or subtotal):
            assets.setdefault(entry.key, entry.label)
    owed = contents.liabilities
    for name, cell in list(assets.items()):
        if name in owed:
            del assets[name]
        elif words.INFLATION.fullmatch(words.plain(cell.text)):
            remarks.note(f"Left out {assets.pop(name).text}, which cannot be held.")
    spare = [words.plain(cell.text) for name, cell in known.items() if name not in assets | owed]
    if spare := [name for name in spare if not words.INFLATION.fullmatch(name)]:
        remarks.warn(f"Left out {listing(spare)}, for which there are no expected returns.")
    return assets
