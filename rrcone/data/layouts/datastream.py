"""Datastream's time series, under rows labelled Name, Code and CURRENCY."""

import re
from collections import Counter

from rrcone.data import headings
from rrcone.data.layouts.base import Block, Column, Layout, Reading, best_fields, is_text
from rrcone.data.wording import count, listing

_FIELD = re.compile(
    r" - (TOT RETURN IND|PRICE INDEX|UNADJUSTED PRICE|MARKET VALUE|TURNOVER BY \w+|PER|"
    r"DIVIDEND YIELD|NUMBER OF SHARES|PRICE (?:HIGH|LOW)|OPENING PRICE|NET RETURN)(?: \(~.*\))?$"
)
_DATATYPE = re.compile(r"\(([A-Z]+)(?:#[A-Z])?\)(?:~\S+)?$")
_DATATYPES = {"RI": "TOT RETURN IND", "NR": "NET RETURN IND", "P": "PRICE", "PI": "PRICE INDEX"}
_DEAD = re.compile(r"[ .]+(?:DEAD|SUSP)(?: ?- ?.*| ?\d\d/\d\d/\d\d.*)?$")


def recognise(block: Block, reading: Reading) -> Layout | None:
    if (date := block.table.date_column) is None:
        return None
    rows = {headings.fold(row.cell(date)): row for row in block.table.above}
    if (names := rows.get("name")) is None:
        return None
    typed = any(map(_FIELD.search, names.cells))
    if (
        not typed
        and not any(map(_DEAD.search, names.cells))
        and not rows.keys() & {"code", "currency"}
    ):
        return None
    codes, tickers = rows.get("code"), rows.get("ticker") or rows.get("symbol")
    filled = [j for j, cells in block.cells.items() if names.cell(j) or any(cells)]
    failed = {j for j in filled if names.cell(j) == "#ERROR" or is_text(block.cells[j])}
    if failed:
        reading.notes.append(f"Ignored {count(len(failed), 'column')} of errors or text.")
    series, dead = {}, set()
    for j in (j for j in filled if j not in failed):
        code = codes.cell(j) if codes else ""
        name, field = _FIELD.sub("", names.cell(j)), ""
        if found := _FIELD.search(names.cell(j)):
            field = found[1].replace("NET RETURN", _DATATYPES["NR"])
        elif found := _DATATYPE.search(code):
            field = _DATATYPES.get(found[1], found[1])
            name = name if found[1] == "P" else name.rpartition(" - ")[0] or name
        if _DEAD.search(name):
            dead.add(j)
        name = (tickers and tickers.cell(j)) or _DEAD.sub("", name) or code
        # A request for no datatype gives the adjusted price.
        series[j] = str(name), _DATATYPE.sub("", code), field or "PRICE" * typed
    if not all(name for name, _, _ in series.values()):
        return None
    shared = Counter(name for name, _ in {(name, code) for name, code, _ in series.values()})
    fields = {
        j: (f"{name} ({code})" if shared[name] > 1 else name, field)
        for j, (name, code, field) in series.items()
    }
    chosen = best_fields(fields, block.cells, reading)
    if (row := rows.get("currency")) and len(used := {row.cell(j) for j in chosen} - {""}) > 1:
        reading.notes.append(
            f"The series are in different currencies, unconverted: {listing(sorted(used))}."
        )
    # The datatypes are not passed on: returns that a user worked out may keep the same headings.
    told = {j: fields[j][1] * reading.form.traded for j in chosen}
    return block.layout(
        [Column(fields[j][0], block.cells[j], field=told[j], dead=j in dead) for j in chosen]
    )
