"""Which assets are used, and what is done where a provider does not cover one."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rrcone.base.arrays import Array
from rrcone.data.assumptions import words
from rrcone.data.assumptions.cells import Cell, extents
from rrcone.data.assumptions.forecasts import joined
from rrcone.data.assumptions.matrices import Matrix
from rrcone.data.assumptions.risk import Risk, own, risks
from rrcone.data.assumptions.series import Contents, Series
from rrcone.data.assumptions.values import Remarks, rates
from rrcone.data.correlation import Fault, checked_correlations
from rrcone.data.wording import listing, quote, suggestion
from rrcone.errors import InputError, arg, marked

GAPS = ("drop", "fill")
Assets = dict[str, Cell]


class Source(NamedTuple):
    """Where one provider's figures are."""

    returns: Series
    volatilities: Series | None
    matrix: Matrix | None

    def lacks_risk(self, assets: Assets) -> set[str]:
        """The assets that its own risk figures leave out. Cash needs no correlations."""
        lacking = _lacking(self.volatilities, assets) if self.volatilities else set()
        entries = self.volatilities.entries if self.volatilities else []
        cash = {e.key for e in entries if e.cell.is_zero}
        return lacking | (
            assets.keys() - self.matrix.labels.keys() - cash if self.matrix else set()
        )

    def lacks(self, assets: Assets) -> set[str]:
        return _lacking(self.returns, assets) | self.lacks_risk(assets)


def _lacking(series: Series, assets: Assets) -> set[str]:
    return assets.keys() - {entry.key for entry in series.entries if not entry.cell.is_blank}


def _names(keys: set[str], assets: Assets) -> str:
    return ", ".join(words.plain(cell.text) for key, cell in assets.items() if key in keys)


def require_choice(gaps: str | None) -> None:
    """Refuse an unknown way to treat gaps."""
    if gaps not in (None, *GAPS):
        raise InputError(f"{arg('gaps')} cannot be {gaps!r}. Give 'drop' or 'fill'.")


def sources(forecasts: list[Series], contents: Contents, *, stated: bool) -> list[Source]:
    """Each forecast with its risk. A stated provider has only what it states."""
    columns, matrices = contents.of("volatility"), contents.matrices
    if stated:
        by_name, squares = {s.who: s for s in columns}, {m.who: m for m in matrices}
        return [Source(s, by_name.get(s.who), squares.get(s.who)) for s in forecasts]
    columns = joined(columns)
    return [
        Source(
            series,
            own(series, columns, lambda s: {e.key: e.cell.text for e in s.entries})
            if columns
            else None,
            own(series, matrices, Matrix.texts),
        )
        for series in forecasts
    ]


def selected(assets: Assets, wanted: Sequence[str] | str, remarks: Remarks) -> Assets:
    """The assets that the user lists, in that order."""
    names = [wanted] if isinstance(wanted, str) else [str(name) for name in wanted]
    for name in (name for name in names if words.key(name) not in assets):
        hint = suggestion(name, (words.plain(cell.text) for cell in assets.values()))
        raise InputError(f"{arg('assets')} names {quote(name)}, which has no forecast. {hint}")
    if not names:
        raise InputError(f"{arg('assets')} is empty. List some assets, or leave it out.")
    kept = {key: assets[key] for key in map(words.key, names)}
    if spare := [words.plain(cell.text) for key, cell in assets.items() if key not in kept]:
        remarks.note(f"Left out {listing(spare)}, as asked.")
    return kept


def require_whole(forecasts: list[Series], assets: Assets, *, mapped: bool) -> None:
    """Refuse a gap, with the ways to settle it."""
    lacking = [_lacking(series, assets) for series in forecasts]
    for series in (s for s, keys in zip(forecasts, lacking, strict=True) if keys):
        if not series.entries:
            raise InputError(f"The mapping gives {series.who} no asset. Add its names.")
        try:
            rates(_within(series, assets, spare=True), "return", assets, Remarks())
        except InputError as error:
            unnamed = [assets.keys() - {entry.key for entry in s.entries} for s in forecasts]
            # Filling would count an asset twice if it only has two names.
            if not mapped and any(a - b and b - a for a in unnamed for b in unnamed):
                way = (
                    "The providers name their assets differently. Say which are the same under "
                    "[mapping] in a problem file, or on a sheet named Mapping, with the assets "
                    "down its first column and a column for each provider."
                )
            else:
                way = f"To leave out each asset that a provider lacks, use {arg('gaps', 'drop')}"
                if len(forecasts) > 1 and forecasts[0].role == "return":
                    way += f"; to take the others' average for it, {arg('gaps', 'fill')}"
                way += "."
            raise InputError(f"{marked(error)} {way}") from None


def _within(series: Series, assets: Assets, *, spare: bool = False) -> Series:
    """A name may repeat among the lines that are not used. ``spare`` keeps one of each."""
    others = {e.key: e for e in series.entries if e.key not in assets and spare}
    return replace(
        series, entries=[*(e for e in series.entries if e.key in assets), *others.values()]
    )


def without_gaps(found: list[Source], assets: Assets, remarks: Remarks) -> Assets:
    """The assets that every provider covers."""
    lacking = {source.returns.who: source.lacks(assets) for source in found}
    gaps = {key for source in found for key in source.lacks(assets)}
    kept = {key: cell for key, cell in assets.items() if key not in gaps}
    if not kept:
        raise InputError("No asset is covered by every provider. Join their names in a mapping.")
    for who, keys in lacking.items():
        if keys:
            remarks.warn(f"Left out {_names(keys, assets)}, which {who} does not cover.")
    return kept


def completed_risks(
    found: list[Source], assets: Assets, remarks: Remarks, *, fill: bool
) -> list[Risk]:
    """Each provider's risk, with the others' average for what it does not give."""
    size, names = len(assets), [words.plain(cell.text) for cell in assets.values()]
    deviations = np.full((len(found), size), np.nan)
    correlations = np.full((len(found), size, size), np.nan)
    for k, source in enumerate(found):
        lacking = source.lacks_risk(assets) if fill else set()
        covered = {key: cell for key, cell in assets.items() if key not in lacking}
        at = np.flatnonzero([key in covered for key in assets])
        columns = [_within(source.volatilities, covered, spare=True)] if source.volatilities else []
        if source.matrix and covered:
            (risk,) = risks([source.returns], Contents(columns, [source.matrix]), covered, remarks)
            deviations[k, at], correlations[k][np.ix_(at, at)] = risk
        elif columns and covered:
            deviations[k, at] = rates(columns[0], "volatility", covered, remarks)
            remarks.note(f"Read volatilities from {extents([columns[0].cells])}.")
        if lacking:
            remarks.warn(
                f"{source.returns.who} gives no risk for {_names(lacking, assets)}, so the "
                "others' average volatilities and correlations are used."
            )
        if not source.matrix:
            donors = [other.returns.who for other in found if other.matrix]
            remarks.note(
                f"{source.returns.who} gives no {'correlations' if columns else 'risk figures'}, "
                f"so has {'the average' if len(donors) > 1 else 'those'} of {listing(donors)}."
            )
    borrowed = np.isnan(correlations).any(axis=(1, 2))
    deviations, correlations = filled(deviations), filled(correlations)
    for i, j in np.argwhere(np.isnan(correlations[0])):
        raise InputError(
            f"No provider has a correlation of {names[i]} with {names[j]}. If they are one asset, "
            f"say so in a mapping; else leave one out, or use {arg('gaps', 'drop')}."
        )
    for k in np.flatnonzero(borrowed).tolist():
        try:
            correlations[k] = checked_correlations(
                correlations[k], names, remarks.note, remarks.warn
            )
        except Fault as fault:
            raise InputError(
                f"The others' correlations do not fit those of {found[k].returns.who}. {fault} "
                f"Or use {arg('gaps', 'drop')}."
            ) from None
    return [Risk(*pair) for pair in zip(deviations, correlations, strict=True)]


def covered(series: Series, assets: Assets, remarks: Remarks) -> tuple[Series, Assets]:
    """A forecast's part of the assets, with a warning of the rest."""
    if lacking := _lacking(series, assets):
        remarks.warn(
            f"{series.who} has no forecast for {_names(lacking, assets)}, so the others' average "
            "is used. That understates how far the providers may disagree."
        )
    kept = {key: cell for key, cell in assets.items() if key not in lacking}
    if not kept:
        raise InputError(f"{series.who} covers none of the assets. Give its names in a mapping.")
    return _within(series, kept), kept


def filled(figures: Array) -> Array:
    """Put the mean over the first axis in place of each NaN. It stays where all are NaN."""
    known = ~np.isnan(figures)
    counts = known.sum(axis=0)
    mean = np.nansum(figures, axis=0) / np.where(counts, counts, np.nan)
    return np.where(known, figures, mean)


def policy_within(policy: dict[str, Any], names: list[str], remarks: Remarks) -> dict[str, Any]:
    """The policy without the assets that are left out."""
    kept = dict(policy)
    for term, figures in policy.items():
        if not isinstance(figures, dict):
            continue
        kept[term] = {name: value for name, value in figures.items() if name in names}
        lost = listing(name for name, value in figures.items() if name not in names and value > 0)
        if lost and term in ("previous", "benchmark"):
            held = "current allocation" if term == "previous" else "target"
            raise InputError(
                f"{lost} cannot be left out, as the {held} holds it. Keep it, or move its weight."
            )
        if lost and term == "lower":
            remarks.warn(f"The policy's minimum for {lost} is not met, as it is left out.")
    groups = []
    for group in policy.get("groups", ()):
        if members := [name for name in group.assets if name in names]:
            groups.append(replace(group, assets=members))
        elif (group.lower or 0) > 0:
            remarks.warn(f"The policy's minimum for {group.name} is not met, as it is left out.")
    return kept | ({"groups": groups} if "groups" in policy else {})
