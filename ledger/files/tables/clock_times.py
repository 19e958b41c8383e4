"""Reads the period of a row that gives its start, its end or both."""

import re
from datetime import date, timedelta

from ledger.calendar import INTERVAL, ONE_DAY, Instant, market_time, operating_day
from ledger.errors import quoted
from ledger.files.tables.cells import plain
from ledger.files.tables.dates import DateOrder, Stamp, stamp
from ledger.files.tables.labels import (
    DAY_MINUTES,
    MARKED,
    Cells,
    HourBasis,
    Label,
    Midnight,
    clock_label,
    interval_label,
    row_day,
    whole,
)
from ledger.files.tables.zones import zone_offset

_HOUR_BEGINNING = re.compile(r"\d\d?(?:\.0)?", re.ASCII)


def timed(
    cells: Cells, order: DateOrder, minutes: int | None, flag: bool | None, halves: bool
) -> tuple[date, Label | Midnight]:
    start, end = (
        moment_in(cells, role, order) if role in cells.header else None for role in ("start", "end")
    )
    role, (given, marked) = ("start", start) if start else ("end", end or (Stamp(None, None), None))
    day = given.day or (row_day(cells, order) if "day" in cells.header else None)
    if day is None:
        raise cells.fault(role, "has no date, and no column gives one")
    given, at = zoned(cells, given._replace(day=day)), _minute(cells, role, given)
    if "interval" in cells.header and not start and given.offset is None:
        return _metered_interval(cells, day, at, given)
    if start and end:
        minutes = _length(cells, given, end[0])
    if minutes is None:
        raise cells.fault(role, "the times do not show how long a period is: give both its start and its end")
    if minutes not in ((15, 30, 60) if halves else (15, 60)):
        raise cells.fault(role, f"the period lasts {minutes} minutes, not 15{', 30' * halves} or 60")
    if given.offset is not None:
        moment = given._replace(seconds=(at - (0 if start else minutes)) * 60).instant()
        return _exact(cells, role, moment, minutes)
    if start and end and at == 120 and _minute(cells, "end", end[0]) == 75:
        at = 60  # Smart Meter Texas starts the repeated hour by the old clock
    if not start and at == 0 and end and end[0].day:
        day, at = day - ONE_DAY, DAY_MINUTES
    first = at if start else (at or DAY_MINUTES) - minutes
    if first % minutes or not 0 <= first < DAY_MINUTES:
        raise cells.fault(
            role, f"{quoted(cells.cells[role])} is not the {role} of a period of {minutes} minutes"
        )
    label = clock_label(first, minutes, HourBasis.START if start else HourBasis.END, marked or flag)
    return day, label if start or at else Midnight(label)


def moment_in(cells: Cells, role: str, order: DateOrder) -> tuple[Stamp, bool | None]:
    text = plain(cells.cells[role])[:80]
    if role == "start" and cells.header[role].is_of_hours and _HOUR_BEGINNING.fullmatch(text):
        text = f"{text.removesuffix('.0')}:00"
    marked = MARKED.fullmatch(text)
    found = cells.read(role, lambda _: stamp(marked[1] if marked else text, order))
    if found.offset is None and cells.header[role].is_utc:
        found = found._replace(offset=timedelta())
    return found, True if marked else None


def _minute(cells: Cells, role: str, found: Stamp) -> int:
    """An end may be written 00:14:59, or 00:14 once a spreadsheet has dropped the seconds."""
    minute, second = divmod(found.seconds or 0, 60)
    if role == "end" and minute % 15 == 14:
        return minute + 1
    if second or minute % 15:
        raise cells.fault(role, f"{quoted(cells.cells[role])} is not on a quarter hour")
    return minute


def _length(cells: Cells, start: Stamp, end: Stamp) -> int:
    assert start.day is not None
    minutes = _minute(cells, "end", end) - _minute(cells, "start", start)
    minutes += (end.day - start.day).days * DAY_MINUTES if end.day else DAY_MINUTES * (minutes < -60)
    if start.offset is not None and end.offset is not None:
        minutes -= (end.offset - start.offset) // timedelta(minutes=1)
    elif minutes not in (15, 30, 60) and (start.seconds or 0) <= 7200:
        minutes += (operating_day(start.day).hours - 24) * 60
    return minutes


def _exact(cells: Cells, role: str, moment: Instant, minutes: int) -> tuple[date, Label]:
    day = market_time(moment).date()
    before, rest = divmod(moment - operating_day(day).start, INTERVAL)
    if rest or before * 15 % minutes:
        raise cells.fault(
            role, f"{quoted(cells.cells[role])} is not the {role} of a period of {minutes} minutes"
        )
    return day, clock_label(before * 15, minutes, HourBasis.EXACT)


def _metered_interval(cells: Cells, day: date, end_minute: int, given: Stamp) -> tuple[date, Label]:
    """An interval's number beside the time of its end. Only the number tells the repeated hour apart."""
    interval = cells.read("interval", lambda cell: whole(cell, 100))
    if given.seconds is None:
        return day, interval_label(interval)
    if end_minute == 0 and interval > 1:
        day, end_minute = day - ONE_DAY, DAY_MINUTES
    hours = operating_day(day).hours
    if hours == 23 and end_minute > 180:
        return day, clock_label(end_minute - 15, 15, HourBasis.END)
    if interval * 15 - end_minute not in ((0,) if hours == 24 else (0, (hours - 24) * 60)):
        raise cells.fault("interval", f"interval {interval} does not end at {quoted(cells.cells['end'])}")
    return day, interval_label(interval)._replace(counting=HourBasis.EXACT)


def zoned(cells: Cells, found: Stamp) -> Stamp:
    """With the offset of the row's time zone, unless it has its own."""
    if found.offset is not None or found.day is None:
        return found
    day, seconds = found.day, found.seconds or 0
    return found._replace(offset=cells.read("time_zone", lambda cell: zone_offset(cell, day, seconds)))
