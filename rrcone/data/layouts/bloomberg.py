"""Bloomberg's headings: a row of securities, perhaps one of descriptions, and one of fields."""

import re
from collections.abc import Sequence

from rrcone.data import headings
from rrcone.data.dates import is_date
from rrcone.data.grid import Row
from rrcone.data.layouts.base import Block, Column, Layout, Reading, best_fields, is_text
from rrcone.data.numbers import is_missing

_SECURITY = re.compile(r".+ (Equity|Index|Curncy|Comdty|Corp|Govt|Mtge|Muni|Pfd)", re.I)
_MNEMONIC = re.compile(r"(PX|TOT_RETURN|DAY_TO_DAY|FUND|CUR|CHG|EQY|YLD)(_[A-Z0-9]+)+", re.I)


def recognise(block: Block, reading: Reading) -> Layout | None:
    above = block.table.above
    if block.dates is None or not any(_MNEMONIC.fullmatch(c) for r in above for c in r.cells):
        return None
    columns = [j for j, cells in block.cells.items() if any(cells)]
    text = [j for j in columns if is_text(block.cells[j])]
    repeated = len(block.dates.texts) < 0.75 * len(block.table.body)
    if repeated or any(is_date(cell) for j in text for cell in block.cells[j][:3]):
        return None  # a long table, or one with a second set of dates
    fields = named_fields(above, {j: 0 for j in columns if j not in text})
    fields = {j: (a, f) for j, (a, f) in fields.items() if a or headings.value_rank(f) is not None}
    assets = {asset for asset, _ in fields.values()}
    if "" in assets or not all(field for _, field in fields.values()):
        return None
    if len(assets) < 2 and not any(map(_SECURITY.fullmatch, assets)):
        return None  # a title, and not a security
    chosen = best_fields(fields, block.cells, reading)
    return block.layout([Column(fields[j][0], block.cells[j], field=fields[j][1]) for j in chosen])


def named_fields(above: Sequence[Row], starts: dict[int, int]) -> dict[int, tuple[str, str]]:
    """The asset and field of each column; either is blank if no heading gives it.

    A name may stand to the left of its column, as far back as the column's entry in ``starts``.
    """
    fields = dict.fromkeys(starts, "")
    best, merit = dict(fields), (False, False, 0, False)
    for row in above:
        own = [row.cell(j) for j in starts]
        if headings.are_fields(own) or any(map(_MNEMONIC.fullmatch, own)):
            fields = dict(zip(starts, own, strict=True))
            continue
        names, nearest = {}, -1
        for j in range(max(starts, default=0) + 1):
            nearest = j if _is_name(row.cell(j), j in starts) else nearest
            if j in starts:
                names[j] = row.cell(nearest) if nearest >= starts[j] else ""
        found = set(names.values())
        coded = any(headings.fold(cell) == "code" for cell in row.cells[:1])
        score = any(map(_SECURITY.fullmatch, found)), "" not in found, len(found), not coded
        if score >= merit:
            best, merit = names, score
    return {j: (" ".join(best[j].split()), fields[j]) for j in starts}


def _is_name(cell: str, over_numbers: bool) -> bool:
    if over_numbers:
        return bool(cell) and not is_date(cell)
    return not (is_missing(cell) or is_date(cell) or headings.names_dates(cell))
