"""Reads dates and clock times from cells, in their many spellings."""

import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal
from typing import NamedTuple

from ledger import limits
from ledger.calendar import MARKET_ZONE, Instant, instant, market_time
from ledger.errors import quoted
from ledger.files.tables.cells import Ambiguous, plain

DAY_SECONDS = 86_400
_LONGEST = 60
SERIAL_ZERO = date(1899, 12, 30)
MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "cst": -6, "cdt": -5}

_CLOCK = re.compile(
    r"(?:^|[t ]+)(\d\d?):([0-5]\d)(?::([0-5]\d)(?:[.,]\d+)?)? ?(?:([ap])\.?m\.?)?"
    r" ?(?:(z|utc|gmt|cst|cdt)|([+-])([01]\d)(?::?([0-5]\d))?|ct|cpt)?$",
    re.ASCII,
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d{4})(\d\d)(\d\d)", re.ASCII)
# 21-02-15 could start with its year, so a short year needs slashes or dots.
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|(?<!-)\d\d)", re.ASCII)
_DAY_THEN_MONTH = re.compile(
    r"(?P<day>\d\d?)\.?[-/ ]?(?P<month>[a-z]{3,9})[-/., ]*(?P<year>\d{4}|\d\d)", re.ASCII
)
_MONTH_THEN_DAY = re.compile(
    r"(?P<month>[a-z]{3,9})[-/. ]+(?P<day>\d\d?)(?:st|nd|rd|th)?[-/, ]+(?P<year>\d{4}|\d\d)", re.ASCII
)
_SERIAL = re.compile(r"\d{5}(?:\.\d+)?", re.ASCII)


class Stamp(NamedTuple):
    """What a cell says of a date, the seconds since midnight on the clock, and the offset from UTC."""

    day: date | None
    seconds: int | None
    offset: timedelta | None = None

    def instant(self) -> Instant:
        """In market time where there is no offset; of a repeated hour, the first."""
        if self.day is None:
            raise ValueError("the time has no date")
        zone = MARKET_ZONE if self.offset is None else timezone(self.offset)
        wall = datetime.combine(self.day, time(), zone) + timedelta(seconds=self.seconds or 0)
        if self.offset is None and market_time(instant(wall)).hour != wall.hour:
            raise ValueError(f"{wall:%H:%M} does not exist on {self.day}, when the clocks go forward")
        return instant(wall)


class DateOrder(NamedTuple):
    """`mdy` or `dmy` where it is known. ERCOT's own reports put the month first, with slashes."""

    known: str | None = None
    month_first_slashes: bool = False
    # The day that a spreadsheet counts its serial numbers from.
    serial_zero: date = SERIAL_ZERO


def stamp(cell: str, order: DateOrder) -> Stamp:
    text = plain(cell)
    if not text:
        raise ValueError("is empty")
    day_text, clock = _split(text)
    if _SERIAL.fullmatch(day_text) and not clock:
        days, rest = divmod(round(Decimal(day_text) * DAY_SECONDS), DAY_SECONDS)
        return Stamp(_in_range(order.serial_zero + timedelta(days)), rest)
    try:
        day = _day(day_text, order) if day_text or not clock else None
        seconds, offset = _clock(clock) if clock else (None, None)
    except Ambiguous:
        raise
    except ValueError:
        written = f", read as {order.known}" if order.known and _YEAR_LAST.fullmatch(day_text) else ""
        raise ValueError(f"{quoted(text)} is not a date or time that exists{written}") from None
    return Stamp(day and _in_range(day), seconds, offset)


def date_order(cell: str) -> str | None:
    """The order that this cell proves its file to use; `either` if it could be read as two days."""
    match = _YEAR_LAST.fullmatch(_split(plain(cell))[0])
    if match is None or int(match[1]) == int(match[3]) or min(int(match[1]), int(match[3])) > 12:
        return None
    return "dmy" if int(match[1]) > 12 else "mdy" if int(match[3]) > 12 else "either"


def future_warning(days: Iterable[date]) -> str | None:
    """For the days of reads or of real-time prices, which cannot be known ahead."""
    tomorrow = datetime.now(MARKET_ZONE).date() + timedelta(1)
    if not (ahead := sorted({day for day in days if day > tomorrow})):
        return None
    more = f" and {len(ahead) - 1:,} later" * (len(ahead) > 1)
    return (
        f"Warning: reads or real-time prices are dated after tomorrow, on {ahead[0]}{more}. "
        "Check the year, and the order of day and month."
    )


def _split(text: str) -> tuple[str, re.Match[str] | None]:
    text = text[:_LONGEST].lower()
    clock = _CLOCK.search(text)
    return _WEEKDAY.sub("", text[: clock.start()] if clock else text).rstrip(","), clock


def _day(text: str, order: DateOrder) -> date:
    if match := _YEAR_FIRST.fullmatch(text):
        return date(*(int(part) for part in match.groups() if part))
    if match := _YEAR_LAST.fullmatch(text):
        first, second, year = int(match[1]), int(match[3]), full_year(match[4])
        known = order.known or date_order(text)
        if known == "either" and not (order.month_first_slashes and match[2] == "/"):
            raise Ambiguous(
                f"{quoted(text)} is {date(year, first, second)} or {date(year, second, first)}: "
                "give --dates mdy or --dates dmy"
            )
        return date(year, second, first) if known == "dmy" else date(year, first, second)
    if match := _DAY_THEN_MONTH.fullmatch(text) or _MONTH_THEN_DAY.fullmatch(text):
        month = [each.startswith(match["month"]) for each in MONTHS].index(True) + 1
        return date(full_year(match["year"]), month, int(match["day"]))
    raise ValueError


def full_year(text: str) -> int:
    return int(text) if len(text) == 4 else int(text) + (1900 if int(text) >= 90 else 2000)


def _in_range(day: date) -> date:
    if not limits.FIRST_DAY <= day <= limits.LAST_DAY:
        raise ValueError(f"{day} is outside {limits.FIRST_DAY} to {limits.LAST_DAY}")
    return day


def _clock(match: re.Match[str]) -> tuple[int, timedelta | None]:
    hour, minute, second, half, zone, sign, offset_hours, offset_minutes = match.groups()
    hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    seconds = hours * 3600 + int(minute) * 60 + int(second or 0)
    if seconds > DAY_SECONDS or (half and int(hour) > 12):
        raise ValueError
    if sign:
        return seconds, timedelta(hours=int(offset_hours), minutes=int(offset_minutes or 0)) * int(sign + "1")
    return seconds, timedelta(hours=_ZONE_HOURS[zone]) if zone else None
