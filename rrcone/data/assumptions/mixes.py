"""Candidate mixes: allocations that are compared with the answer, and limit nothing."""

import re

from rrcone.data.assumptions import words
from rrcone.data.assumptions.cells import Cell, extents
from rrcone.data.assumptions.forecasts import joined
from rrcone.data.assumptions.series import Contents, Series
from rrcone.data.assumptions.values import Remarks, is_bare
from rrcone.data.wording import listing, quote

_NAMED = re.compile(
    r"\b(mix|candidate|propos(ed|al))\b|^(portfolio|(asset )?allocation) \w{1,2}$", re.I
)
_HINTED = re.compile(r"\b(option|alternative|portfolio|allocation|strategy)\b", re.I)
_ROUNDING, _EXACT = 0.02, 2e-3  # how far from 100% a named mix may sum, and any other


def is_mix(series: Series, beside: list[Series], known: set[str]) -> bool:
    """Whether a column is named as a mix, or is an allocation that no forecast could be."""
    named = bool(_NAMED.search(series.title))
    if series.role == "current":  # as "Mix 2" is, by its known words alone
        numbered = re.fullmatch(r"\d{1,2}", series.who)
        return named and bool(numbered) and "current" not in series.tags
    if series.role is None and named:
        return True
    if series.role is not None and not (series.role == "other" and named):
        return False
    about, held = series.table.subject(), any(s.role in ("current", "money") for s in beside)
    for keys in ({entry.key for entry in series.entries}, known):  # the second skips subtotals
        values = [*_weights(series, keys).values()]
        if abs(sum(values) - 1) > (_ROUNDING if named else _EXACT) or min(values) < 0:
            continue
        if named or about == "policy" or (held and about != "return"):
            return named or about in ("policy", "current") or max(values) > 0.2
        # Fifteen returns may sum to 100%, and so may five in a boom.
        hinted = _HINTED.search(series.title)
        return max(values) > 0.2 and (bool(hinted) or about not in ("return", "current"))
    return False


def _weights(series: Series, keys: set[str]) -> dict[str, float]:
    cells = {
        e.key: e.cell
        for e in series.entries
        if e.key in keys and e.cell.is_value and not (e.cell.ends or words.TOTAL.fullmatch(e.name))
    }
    values = {key: cell.number("a weight") for key, cell in cells.items()}
    whole = 100 if any(is_bare(cells[key]) and v > 1.5 for key, v in values.items()) else 1
    return {key: v / whole if is_bare(cells[key]) else v for key, v in values.items()}


def mixes_of(
    contents: Contents, assets: dict[str, Cell], remarks: Remarks
) -> dict[str, dict[str, float]]:
    """Each mix's weights. An asset that it leaves blank has none."""
    found: dict[str, dict[str, float]] = {}
    cells = []
    for series in joined(contents.of("mix")):
        name, weights = series.title, _weights(series, {*assets})
        total, where = sum(weights.values()), f"{quote(name)} ({extents([series.cells])})"
        keys = [entry.key for entry in series.entries if entry.key in weights]
        others = _weights(series, {e.key for e in series.entries} - {*assets})
        if name in found or len(keys) > len(weights):
            remarks.warn(f"Left out the mix {where}, which repeats a name. Give each once.")
        elif abs(total - 1) > (1e-4 if any(others.values()) else _ROUNDING):
            remarks.warn(
                f"Left out the mix {where}, whose weights in these assets sum to {total:.1%}. "
                "Make them sum to 100%; if it is a forecast, add 'return' to its heading."
            )
        else:
            if abs(total - 1) > 1e-4:
                remarks.warn(f"The mix {where} sums to {total:.2%}. It is judged as it is.")
            found[name] = {words.plain(c.text): weights.get(k, 0.0) for k, c in assets.items()}
            cells.append(series.cells)
    if found:
        remarks.note(f"Read {listing(found)} from {extents(cells)}, as mixes to compare.")
    return found
