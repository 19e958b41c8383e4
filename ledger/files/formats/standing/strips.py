"""Reads a stretch of days as traders write it: `Jul-26`, `Q3 2026`, `Cal 27`, `N26`, `Jul-Sep 26`."""

import re
from contextlib import suppress
from datetime import date

from ledger.calendar import month_end, parse_day
from ledger.errors import quoted
from ledger.files.tables.cells import Ambiguous, plain
from ledger.files.tables.dates import DAY_SECONDS, MONTHS, DateOrder, full_year, stamp

Strip = tuple[date, date]

_LONGEST = 80
_FUTURES_MONTHS = "fghjkmnquvxz"
_YEAR = r"[-/.' ]*(?P<year>\d{4}|\d\d)"
_SPELLINGS = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        r"(?P<year>\d{4})[-/.m]?(?P<month>0[1-9]|1[0-2])",
        r"(?P<month>0?[1-9]|1[0-2])[-/.](?P<year>\d{4})",
        rf"(?:cal|cy|calendar){_YEAR}",
        r"(?P<year>\d{4})",
        rf"(?P<name>[a-z]{{3,9}}){_YEAR}",
        r"(?P<year>\d{4})[-/ ]?(?P<name>[a-z]{3,9})",
        rf"q(?P<quarter>[1-4]){_YEAR}",
        rf"(?P<quarter>[1-4])q{_YEAR}",
        r"(?P<year>\d{4})[-/ ]?q(?P<quarter>[1-4])",
        rf"(?P<code>[{_FUTURES_MONTHS}]) ?(?P<year>\d\d)",
    )
]
_BETWEEN = re.compile(r" ?(?:\.\.|[-/]|\b(?:to|thru|through)\b) ?")


def parse_strip(cell: str, order: DateOrder) -> Strip:
    """The first and last day of a day, a month, a quarter, a year, or a range of any of these."""
    text = plain(cell).lower()
    try:
        return _one(text, order)
    except Ambiguous:
        raise
    except ValueError:
        for between in _BETWEEN.finditer(text) if len(text) <= _LONGEST else ():
            if strip := _range(text[: between.start()], text[between.end() :], order):
                return strip
    examples = "2026-07-15, Jul-26, Q3 2026, Cal 27 or Jul 26 - Mar 27"
    raise ValueError(f"{quoted(plain(cell))} is not a day or a strip that exists, such as {examples}")


def _range(start: str, end: str, order: DateOrder) -> Strip | None:
    try:
        last = _one(end, order)[1]
        # In `Jul-Sep 26` the year is that of both.
        first = _one(f"{start} {last.year}" if start.isalpha() else start, order)[0]
    except Ambiguous:
        raise
    except ValueError:
        return None
    return (first, last) if first <= last else None


def _one(text: str, order: DateOrder) -> Strip:
    for spelling in _SPELLINGS:
        if found := spelling.fullmatch(text):
            with suppress(ValueError):
                return _months(found.groupdict())
    moment = stamp(text, order)
    # A time of day that leaves the day whole, as spreadsheets add, is no harm.
    if moment.day is None or 0 < (moment.seconds or 0) < DAY_SECONDS - 60:
        raise ValueError
    return moment.day, moment.day


def _months(parts: dict[str, str]) -> Strip:
    year, first, last = full_year(parts["year"]), 1, 12
    if "quarter" in parts:
        first, last = 3 * int(parts["quarter"]) - 2, 3 * int(parts["quarter"])
    elif "month" in parts:
        first = last = int(parts["month"])
    elif "name" in parts:
        first = last = [month.startswith(parts["name"]) for month in MONTHS].index(True) + 1
    elif "code" in parts:
        first = last = _FUTURES_MONTHS.index(parts["code"]) + 1
    return parse_day(f"{year}-{first:02}-01"), month_end(date(year, last, 1))
