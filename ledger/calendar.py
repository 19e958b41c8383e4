"""Market time: instants, and operating days of 23, 24 or 25 hours."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from ledger import limits
from ledger.errors import quoted

MARKET_ZONE = ZoneInfo("America/Chicago")
ONE_DAY = timedelta(days=1)

# Nanoseconds since 1970. Datetimes in one zone compare by the wall clock, which repeats an hour.
Instant = int
SECOND = 10**9
MINUTE = 60 * SECOND
INTERVAL = 15 * MINUTE
HOUR = 60 * MINUTE

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_DAY = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_MONTH = re.compile(r"\d{4}-(0[1-9]|1[0-2])", re.ASCII)
_MINUTE = re.compile(r"[12]\d{3}-\d\d-\d\d[Tt ]\d\d:\d\d", re.ASCII)
_AFTER_MINUTE = re.compile(r"(?::\d\d(?:\.(\d{1,9}))?)?(?:[Zz]|[+-]\d\d(?::?[0-5]\d)?)", re.ASCII)


class _Standing(date):
    def isoformat(self) -> str:
        return "standing"

    __str__ = __repr__ = isoformat

    def __reduce__(self) -> str:
        return "STANDING"


# Stands for the standing log wherever a day names a log. It sorts after every day, as a date and as text.
STANDING: date = _Standing(9999, 1, 1)


@dataclass(frozen=True, slots=True)
class OperatingDay:
    """Midnight to midnight in market time. Hours and intervals count from 1 by elapsed time."""

    date: date
    start: Instant
    end: Instant
    hours: int
    intervals: int

    def interval_start(self, interval: int) -> Instant:
        return self.start + (interval - 1) * INTERVAL

    def hour_start(self, hour: int) -> Instant:
        return self.start + (hour - 1) * HOUR

    def clock(self, hour: int, interval: int | None = None) -> str:
        """A period on the wall clock, such as 16:00–16:15; with CDT or CST on a clock-change day."""
        start = self.interval_start(interval) if interval else self.hour_start(hour)
        local = market_time(start)
        end_minute = local.hour * 60 + local.minute + (15 if interval else 60)
        text = f"{local:%H:%M}–{end_minute // 60:02}:{end_minute % 60:02}"
        return text if self.hours == 24 else f"{text} {local.tzname()}"


@lru_cache(maxsize=4096)
def operating_day(day: date) -> OperatingDay:
    start, end = at_clock(day, 0), at_clock(day + ONE_DAY, 0)
    return OperatingDay(day, start, end, (end - start) // HOUR, (end - start) // INTERVAL)


def hour_of(interval: int) -> int:
    return (interval + 3) // 4


def at_clock(day: date, hour: int) -> Instant:
    return instant(datetime.combine(day, time(hour), MARKET_ZONE))


def instant(moment: datetime) -> Instant:
    if moment.utcoffset() is None:
        raise ValueError(f"the time {moment} has no UTC offset")
    return (moment - _EPOCH) // timedelta(microseconds=1) * 1000


def market_time(moment: Instant) -> datetime:
    return (_EPOCH + timedelta(microseconds=moment // 1000)).astimezone(MARKET_ZONE)


def time_text(moment: Instant) -> str:
    """RFC 3339 in market time, with a fraction of a second only where there is one."""
    text = market_time(moment).isoformat(timespec="seconds")
    fraction = f".{moment % SECOND:09}".rstrip("0").rstrip(".")
    return text[:19] + fraction + text[19:]


_FIRST_MOMENT = at_clock(date(limits.FIRST_YEAR, 1, 1), 0)
_END_MOMENT = at_clock(date(limits.LAST_YEAR + 1, 1, 1), 0)


def parse_time(text: str) -> Instant:
    """In two halves, because events that come in their thousands repeat each."""
    try:
        moment = _minute(text[:16]) + _after_minute(text[16:])
    except ValueError:
        raise ValueError(
            f"{quoted(text)} is not a time with an offset, such as 2021-02-15T16:00:00-06:00"
        ) from None
    if not _FIRST_MOMENT <= moment < _END_MOMENT:
        raise ValueError(f"{quoted(text)} is outside the years {limits.FIRST_YEAR} to {limits.LAST_YEAR}")
    return moment


@lru_cache(maxsize=4096)
def _minute(text: str) -> Instant:
    if not _MINUTE.fullmatch(text):
        raise ValueError
    return _whole_seconds(f"{text}Z")


@lru_cache(maxsize=4096)
def _after_minute(text: str) -> int:
    """The seconds and their fraction, less the offset."""
    if not (match := _AFTER_MINUTE.fullmatch(text)):
        raise ValueError
    return _whole_seconds(f"1970-01-01T00:00{text}") + int((match[1] or "").ljust(9, "0"))


def _whole_seconds(text: str) -> Instant:
    return instant(datetime.fromisoformat(text.upper()).replace(microsecond=0))


@lru_cache(maxsize=4096)
def parse_day(text: str) -> date:
    try:
        if not _DAY.fullmatch(text):
            raise ValueError
        day = date.fromisoformat(text)
    except ValueError:
        raise ValueError(f"{quoted(text)} is not a day, such as 2021-02-15") from None
    if not limits.FIRST_DAY <= day <= limits.LAST_DAY:
        raise ValueError(f"{day} is outside {limits.FIRST_DAY} to {limits.LAST_DAY}")
    return day


def parse_month(text: str) -> date:
    """The first day of `2021-02`."""
    return parse_day(f"{text}-01")


def each_day(first: date, last: date) -> list[date]:
    return [first + timedelta(offset) for offset in range((last - first).days + 1)]


def month_end(day: date) -> date:
    """The last day of its month."""
    return (day.replace(day=1) + timedelta(31)).replace(day=1) - ONE_DAY


def parse_log_name(text: str) -> date:
    """A day, or STANDING."""
    return STANDING if text == str(STANDING) else parse_day(text)


def parse_days(text: str) -> tuple[date, date]:
    """The first and last day of `2021-02-15`, `2021-02`, or a range of either: `2021-02-01..2021-02-28`."""
    start, dots, end = text.partition("..")
    first, last = _span(start)[0], _span(end if dots else start)[1]
    if last < first:
        raise ValueError(f"{text} ends before it starts")
    return first, last


def _span(text: str) -> tuple[date, date]:
    if not _MONTH.fullmatch(text):
        return parse_day(text), parse_day(text)
    first = parse_month(text)
    return first, month_end(first)


def periods_text(periods: list[int]) -> str:
    """Sorted periods as runs: `1-4 9`."""
    runs: list[list[int]] = []
    for period in periods:
        if runs and runs[-1][1] == period - 1:
            runs[-1][1] = period
        else:
            runs.append([period, period])
    return " ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)


def parse_moment(text: str) -> Instant:
    """A time as a user gives one: with an offset, or a bare date for the end of that day in market time."""
    return at_clock(parse_day(text) + ONE_DAY, 0) - 1 if len(text) == len("YYYY-MM-DD") else parse_time(text)
