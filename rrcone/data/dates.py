"""Dates in their common spellings. A month, quarter or year stands for its last day."""

import calendar
import datetime as dt
import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import pandas as pd

from rrcone.data.wording import inferred, quote
from rrcone.errors import InputError, arg

# English, French, German, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTH_NAMES = (
    "january janvier januar janner enero gennaio janeiro januari",
    "february fevrier februar febrero febbraio fevereiro februari",
    "march mars marz mrz marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juin juni junio giugno junho",
    "july juillet juli julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october octobre oktober octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december decembre dezember diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_FILLER = re.compile(
    r"^'|^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |(?<=\d)(st|nd|rd|th|er)\b| de(?= )| of(?= )"
)
_TIME = re.compile(
    r"(?:,? +|t)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)?"
    r" ?(?:z|[a-z]{3,4})? ?(?:([-+])(\d\d):?(\d\d)?)?$"
)
_EXCEL_EPOCH = dt.datetime(1899, 12, 30)
_UNIX_EPOCH = dt.datetime(1970, 1, 1)
_ORDER = arg("day_first", python="--day-first or --month-first (day_first= in Python)")


class _Parts(NamedTuple):
    year: int
    month: int
    day: int | None  # None for a whole month
    either_order: bool = False  # month and day may be the other way round
    clock: dt.timedelta = dt.timedelta()
    offset: dt.timedelta = dt.timedelta()


def is_date(cell: str) -> bool:
    """Whether a cell is spelt like a date. A bare number may be one too: see `is_date_code`."""
    return _spelt(cell) is not None


def is_date_code(cell: str) -> bool:
    """Whether a bare number could be YYYY, YYYYMM, YYYYMMDD, an Excel serial or a Unix time."""
    return _coded(cell) is not None


def is_day(cell: str) -> bool:
    """Whether a cell in a column of dates is one, spelt or as a number."""
    return is_date(cell) or is_date_code(cell)


def _year(digits: str) -> int:
    if len(digits) == 4:
        return int(digits)
    year = 2000 + int(digits)
    return year if year <= dt.date.today().year + 10 else year - 100


def _coded(cell: str) -> _Parts | None:
    if not re.fullmatch(r"\d{4,13}(\.\d+)?", cell):
        return None
    number = float(cell)
    digits = str(int(number)) if number.is_integer() else ""
    if len(digits) in (4, 6, 8) and 1700 <= int(digits[:4]) < 2200:
        day = int(digits[6:]) if digits[6:] else None
        return _Parts(int(digits[:4]), int(digits[4:6] or 12), day)
    if 10_000 <= number < 80_000:
        stamp = _EXCEL_EPOCH + dt.timedelta(seconds=round(number * 86_400))
    elif 3e8 <= number < 4e9 or 3e11 <= number < 4e12:
        stamp = _UNIX_EPOCH + dt.timedelta(seconds=number // (1000 if number > 4e9 else 1))
    else:
        return None
    midnight = dt.datetime(stamp.year, stamp.month, stamp.day)
    return _Parts(stamp.year, stamp.month, stamp.day, clock=stamp - midnight)


@lru_cache(maxsize=2**14)
def _spelt(cell: str) -> _Parts | None:
    if not 5 <= len(cell) <= 48:
        return None
    if not cell.isascii():
        cell = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", cell))
        cell = re.sub("[年月–‐]", "-", cell).replace("日", "")
    text = _FILLER.sub("", cell.lower())
    time = _TIME.search(text)
    parts = _calendar_day((text[: time.start()] if time else text).strip(" .-"))
    if parts is None or time is None:
        return parts
    hour = int(time[1]) % 12 + 12 * (time[4] == "pm") if time[4] else int(time[1])
    clock = dt.timedelta(hours=hour, minutes=int(time[2]), seconds=int(time[3] or 0))
    offset = dt.timedelta(hours=int(time[6] or 0), minutes=int(time[7] or 0))
    return parts._replace(clock=clock, offset=-offset if time[5] == "-" else offset)


def _calendar_day(text: str) -> _Parts | None:
    if found := re.fullmatch(r"(\d{4})([-/. ]) ?(\d\d?)\2 ?(\d\d?)", text):
        return _Parts(int(found[1]), int(found[3]), int(found[4]))
    if found := re.fullmatch(r"(\d\d?)([-/. ]) ?(\d\d?)\2 ?(\d{4}|\d\d)", text):
        return _Parts(_year(found[4]), int(found[1]), int(found[3]), either_order=True)
    if found := re.fullmatch(r"(?P<y>\d{4})[-/m:](?P<m>\d\d?)", text) or re.fullmatch(
        r"(?P<m>\d\d?)[-/](?P<y>\d{4})", text
    ):
        return _Parts(int(found["y"]), int(found["m"]), None)
    if found := re.fullmatch(r"(?P<y>\d{4})[- ]?q(?P<q>[1-4])", text) or re.fullmatch(
        r"q(?P<q>[1-4])[-/ ]?(?P<y>\d{4})", text
    ):
        return _Parts(int(found["y"]), 3 * int(found["q"]), None)
    words, numbers = re.findall(r"[a-z]+", text), re.findall(r"[0-9]+", text)
    if len(words) != 1 or words[0] not in _MONTHS or not 1 <= len(numbers) <= 2:
        return None
    if len(numbers[0]) == 4:
        numbers.reverse()
    if len(numbers[-1]) not in (2, 4) or (len(numbers) == 2 and len(numbers[0]) > 2):
        return None
    day = int(numbers[0]) if len(numbers) == 2 else None
    return _Parts(_year(numbers[-1]), _MONTHS[words[0]], day)


def parse_dates(
    cells: Sequence[str], day_first: bool | None, place: Callable[[int], str], notes: list[str]
) -> pd.DatetimeIndex:
    """Parse a column of dates.

    Daily and slower data keep their local calendar date, so that exchanges in different time
    zones join. Faster data keep their time, in UTC where an offset is given.
    """
    parts = {cell: _spelt(cell) or _coded(cell) for cell in dict.fromkeys(cells)}
    swap = _day_comes_first(parts, day_first, notes)
    local, universal = {}, {}
    for cell, part in parts.items():
        stamp = part and _stamp(part, swap and part.either_order)
        if part is None or stamp is None:
            order = f", or check {_ORDER}" if part and part.either_order else ""
            raise InputError(
                f"{quote(cell)} ({place(cells.index(cell))}) is not a valid date. "
                f"Write it as YYYY-MM-DD{order}."
            )
        local[cell], universal[cell] = stamp, stamp - part.offset
    _refuse_year_first(local)
    stamps = set(local.values())
    if len(stamps) > 1.5 * len({stamp.date() for stamp in stamps}):
        return pd.DatetimeIndex([universal[cell] for cell in cells], name="date")
    return pd.DatetimeIndex([local[cell] for cell in cells], name="date").normalize()


def _stamp(part: _Parts, swap: bool) -> dt.datetime | None:
    month, day = (part.day or 0, part.month) if swap else (part.month, part.day)
    if not 1700 <= part.year < 2200:
        return None
    try:
        last = calendar.monthrange(part.year, month)[1]
        return dt.datetime(part.year, month, last if day is None else day) + part.clock
    except ValueError:
        return None


def _day_comes_first(parts: dict[str, _Parts | None], given: bool | None, notes: list[str]) -> bool:
    unordered = {cell: part for cell, part in parts.items() if part and part.either_order}
    if given is not None or not unordered:
        return bool(given)
    days = [cell for cell, part in unordered.items() if part.month > 12]
    months = [cell for cell, part in unordered.items() if (part.day or 0) > 12]
    if days and months:
        raise InputError(
            f"{quote(days[0])} cannot have the month first, and {quote(months[0])} cannot have "
            "the day first. Write every date as YYYY-MM-DD."
        )
    if not days and not months:
        example = next((c for c, p in unordered.items() if p.month != p.day), next(iter(unordered)))
        raise InputError(
            f"Dates such as {quote(example)} may have the day or the month first: pass {_ORDER}."
        )
    first = "day" if days else "month"
    notes.append(inferred(f"Dates have the {first} first, as {(days or months)[0]} shows", _ORDER))
    return bool(days)


def _refuse_year_first(stamps: dict[str, dt.datetime]) -> None:
    """Stop at YY-MM-DD, which read as DD-MM-YY scatters a few weeks over decades."""
    found = [re.match(r"(\d\d)\D(\d\d)\D(\d\d)(?!\d)", cell) for cell in stamps]
    other = [_stamp(_Parts(_year(f[1]), int(f[2]), int(f[3])), False) for f in found if f]
    valid = [stamp for stamp in other if stamp]
    if len(valid) == len(stamps) > 2:
        span = max(stamps.values()) - min(stamps.values())
        years = {stamp.year for stamp in stamps.values()}
        if max(valid) - min(valid) < span / 2 and len(years) < len(stamps):
            raise InputError(
                f"Dates such as {quote(next(iter(stamps)))} seem to begin with a two-digit year. "
                "Write them as YYYY-MM-DD."
            )
