"""Which cells of a file hold which assets. Each module recognises one layout, or returns None.

They are asked in the order of the tables below, the most particular first.
"""

from dataclasses import replace

from rrcone.data.grid import Row
from rrcone.data.headings import CURRENCIES
from rrcone.data.layouts import across, bloomberg, compustat, crsp, datastream, long, pairs, wide
from rrcone.data.layouts.base import Block, Column, Format, Layout, Reading
from rrcone.data.layouts.records import Records
from rrcone.data.tables import Table
from rrcone.data.wording import option
from rrcone.errors import InputError

__all__ = ["Column", "Format", "Layout", "Reading", "Records", "of_records", "of_rows", "of_table"]

_WITHOUT_ONE_DATE_COLUMN = (across.recognise, pairs.recognise)
_WITH_VENDORS_HEADINGS = (datastream.recognise, bloomberg.recognise)
_LONG = (crsp.recognise, compustat.recognise, long.recognise)


def of_rows(rows: list[Row], reading: Reading) -> Layout | None:
    """The layout of a sheet whose dates do not run down one column."""
    return next(filter(None, (known(rows, reading) for known in _WITHOUT_ONE_DATE_COLUMN)), None)


def of_records(records: Records, reading: Reading) -> Layout | None:
    """The layout of a table with a row for each date and asset."""
    layout = next(filter(None, (known(records, reading) for known in _LONG)), None)
    if layout and reading.form.traded and (column := records.find(CURRENCIES)) is not None:
        codes, texts = records.labels(column)
        columns = [replace(c, currency=texts[codes[c.rows][-1]]) for c in layout.columns]
        return replace(layout, columns=columns)
    return layout


def of_table(table: Table, reading: Reading) -> Layout:
    """The layout of any table."""
    block = Block.of(table)
    vendors = _WITH_VENDORS_HEADINGS if reading.form.name_column is None else ()
    if layout := next(filter(None, (known(block, reading) for known in vendors)), None):
        return layout
    upper, names = block.headings(reading.notes)
    block = wide.without_padding(block, upper, names)
    if block.dates is not None and (layout := of_records(Records.of(block, names), reading)):
        return layout
    if reading.form.name_column is not None:
        raise InputError(
            f"Found no column of dates beside {option('name_column')}. Write them as YYYY-MM-DD."
        )
    return wide.recognise(block, upper, names, reading)
