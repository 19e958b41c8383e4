"""Days and times as callers of the API spell them."""

from collections.abc import Iterable
from datetime import date, datetime

from ledger.calendar import Instant, instant, parse_day, parse_days, parse_moment
from ledger.errors import Refusal, quoted

DayLike = str | date
Days = str | date | tuple[date, date] | None
OpenDays = str | date | tuple[date, date | None]
TimeLike = str | datetime | None


def to_day(day: DayLike) -> date:
    try:
        return parse_day(str(day))
    except ValueError as error:
        raise Refusal(str(error)) from None


def to_span(days: str | date | tuple[date, date]) -> tuple[date, date]:
    try:
        return parse_days("..".join(map(str, days)) if isinstance(days, tuple) else str(days))
    except ValueError as error:
        raise Refusal(str(error)) from None


def is_range(days: str | date | tuple[date, date]) -> bool:
    """Whether it is written as a month or a range, and not as one day."""
    return len(str(days)) != len("YYYY-MM-DD")


def to_month(month: str) -> tuple[date, date]:
    """The first and last day of a month such as 2021-02."""
    if len(month) != len("YYYY-MM"):
        raise Refusal(f"{quoted(month)} is not a month, such as 2021-02")
    return to_span(month)


def to_open_span(days: OpenDays) -> tuple[date, date | None]:
    """As `to_span`, but "2026-01-01.." has no last day."""
    text = "..".join(str(each or "") for each in days) if isinstance(days, tuple) else str(days)
    if text.endswith("..") and text.count("..") == 1:
        return to_span(text.removesuffix(".."))[0], None
    return to_span(text)


def to_instant(time: TimeLike) -> Instant | None:
    """A time with an offset. A bare date means the end of that day in market time."""
    try:
        if time is None or isinstance(time, datetime):
            return None if time is None else instant(time)
        return parse_moment(str(time))
    except ValueError as error:
        raise Refusal(str(error)) from None


def to_settings(pairs: Iterable[str] | None) -> dict[str, str]:
    settings = {}
    for pair in pairs or ():
        name, equals, value = pair.partition("=")
        if not equals or name in settings:
            raise Refusal(f"{quoted(pair)}: give each parameter once, as KEY=VALUE")
        settings[name] = value
    return settings
