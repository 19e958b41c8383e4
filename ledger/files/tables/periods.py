"""Reads which hour or quarter hour a row or a column is about, from any of the ways to say so."""

import re
from collections.abc import Callable, Collection
from datetime import date, datetime, time

from ledger.calendar import MARKET_ZONE, ONE_DAY, market_time, operating_day
from ledger.errors import quoted
from ledger.files.faults import BadCell
from ledger.files.tables.cells import keyword, plain, word
from ledger.files.tables.clock_times import moment_in, timed, zoned
from ledger.files.tables.columns import PeriodColumn
from ledger.files.tables.dates import DateOrder, Stamp, stamp
from ledger.files.tables.labels import (
    DAY_MINUTES,
    MARKED,
    Cells,
    HalfHour,
    HourBasis,
    Label,
    Midnight,
    clock_label,
    hour_ending,
    interval_label,
    numbered,
    row_day,
    whole,
)
from ledger.files.tables.zones import zone_offset

__all__ = ["PERIOD_ROLES", "Cells", "HourBasis", "Label", "Midnight", "row_day", "whole"]

Spacing = Callable[[Collection[int]], int | None]

PERIOD_ROLES = (
    *("day", "hour", "quarter", "interval", "flag", "start", "end", "time"),
    *("time_zone", "length", "last_day"),
)
# As `cells.word` gives them, so 1.0 is "10".
_FLAGS = {
    "": None,
    **dict.fromkeys(("y", "yes", "true", "t", "1", "10"), True),
    **dict.fromkeys(("n", "no", "false", "f", "0", "00"), False),
}
_LENGTHS = {
    15: re.compile(r"(?:pt)?15(?:m|min|mins|minutes?)?|900(?:s|sec)?|0?015(?:00)?|quarterhour(?:ly)?"),
    30: re.compile(r"(?:pt)?30(?:m|min|mins|minutes?)?|1800(?:s|sec)?|0?030(?:00)?|halfhour(?:ly)?"),
    60: re.compile(r"(?:pt)?(?:60(?:m|min|mins|minutes?)?|1(?:h|hr|hour))|3600(?:s|sec)?|hour(?:ly)?"),
}


def row_period(
    cells: Cells, order: DateOrder, minutes: int | None, halves: bool = False
) -> tuple[date, Label | Midnight]:
    """`minutes` is the length of the table's periods, for rows that give only one end of theirs.

    With `halves`, a period may be a `HalfHour`.
    """
    flag = cells.read("flag", lambda cell: keyword(cell, _FLAGS, "Y or N"))
    if not _is_numbered(cells):
        return timed(cells, order, _length(cells) or minutes, flag, halves)
    day, found = row_day(cells, order), numbered(cells, flag)
    return day, found if isinstance(found, Midnight) else _in_market_time(cells, day, found)


def check_period(cells: Cells, order: DateOrder, day: date, found: Label | Midnight) -> None:
    """Every other column that speaks of a row's period must agree on it."""
    label = found.label if isinstance(found, Midnight) else found
    if _length(cells) not in (None, minutes_of(label)):
        raise _differs(cells, "length", f"a period of {minutes_of(label)} minutes")
    if not _is_numbered(cells):
        _check_numbers(cells, order, day, label)
    for role in filter(cells.filled, ("start", "end", "time") if _is_numbered(cells) else ("time",)):
        _check_time(cells, role, order, day, label)
    _require_one_day(cells, order, ends_at_midnight="end" in cells.header and label.hour >= 23)


def wide_day(cells: Cells, order: DateOrder, labels: list[Label]) -> date:
    """The day of a row that has a column for each period."""
    day = row_day(cells, order)
    _require_one_day(cells, order)
    if _length(cells) not in (None, *map(minutes_of, labels)):
        raise _differs(cells, "length", f"columns of {minutes_of(labels[0])} minutes")
    for label in labels if cells.filled("time_zone") else ():
        _in_market_time(cells, day, label)
    return day


def _is_numbered(cells: Cells) -> bool:
    header = cells.header
    # Clock times say more than an hour alone does, and no more than an interval.
    by_clock = header.has_any("start", "end") and not header.has_any("interval", "quarter")
    return "day" in header and header.has_any("hour", "interval") and not by_clock


def minutes_of(label: Label) -> int:
    return 30 if isinstance(label, HalfHour) else 15 if label.quarter else 60


def spacing(seconds: Collection[int]) -> int | None:
    """The minutes in a period, as far as one end of each shows it."""
    quarters = {(each + 60) // 900 for each in seconds}
    if any(each % 2 for each in quarters):
        return 15
    step = 2 if any(each % 4 for each in quarters) else 4
    return step * 15 if any(each + step in quarters for each in quarters) else None


def _require_one_day(cells: Cells, order: DateOrder, ends_at_midnight: bool = False) -> None:
    if not cells.filled("last_day"):
        return
    last = cells.read("last_day", lambda cell: stamp(cell, order)).day
    day = row_day(cells, order) if "day" in cells.header else None
    if not day or last not in (day, day + ONE_DAY * ends_at_midnight):
        remedy = f'give a row for each day, or --column "{cells.header["last_day"].title}=ignore"'
        raise cells.fault("last_day", f"the row may run on to {last}: {remedy}", True)


def _in_market_time(cells: Cells, day: date, label: Label) -> Label:
    """Hours and intervals are numbered from the market's midnight, so their zone must be the market's."""
    if "time_zone" not in cells.cells:
        return label
    offset = cells.read("time_zone", lambda cell: zone_offset(cell, day, 43_200))
    ends = [market_time(operating_day(day).start), datetime.combine(day, time(23), MARKET_ZONE)]
    before, after = (each.utcoffset() for each in ends)
    if offset is None or before == offset == after:
        return label
    if offset == (before if label.hour <= 2 else after):
        return label
    if offset == after and label.hour == 2 and operating_day(day).hours == 25:
        return label._replace(repeated=True)
    cause = "hours and intervals are numbered in Texas time: for another zone, give interval_start"
    raise cells.fault("time_zone", cause, True)


def _length(cells: Cells) -> int | None:
    if not cells.filled("length"):
        return None
    text = plain(cells.cells["length"]).removesuffix(".0")
    for minutes, pattern in _LENGTHS.items():
        if pattern.fullmatch(word(text)) and "." not in text:
            return minutes
    raise _differs(cells, "length", "a period of 15, 30 or 60 minutes")


def _check_numbers(cells: Cells, order: DateOrder, day: date, label: Label) -> None:
    """The day and the hour beside a row's clock times. The day may be written in the zone of those times."""
    role = "start" if "start" in cells.header else "end"
    written = cells.filled("day") and moment_in(cells, role, order)[0].day
    if written and row_day(cells, order) not in (day, written):
        raise _differs(cells, "day", f"{day}, as {quoted(cells.header[role].title)} has it")
    if cells.filled("hour"):
        hour = 0 if plain(cells.cells["hour"]) == "0" else cells.read("hour", hour_ending)[0]
        # Beside a time, a plain `hour` may be the one that has begun.
        slack = operating_day(day).hours != 24 or cells.header["hour"].word == "hour"
        if min((hour - label.hour) % 24, (label.hour - hour) % 24) > slack:
            raise _differs(cells, "hour", f"hour ending {label.hour}, as the row's times have it")


def _check_time(cells: Cells, role: str, order: DateOrder, day: date, label: Label) -> None:
    try:
        found = moment_in(cells, role, order._replace(month_first_slashes=True))[0]
        found = zoned(cells, found._replace(day=found.day or day))
        if found.offset is not None:
            local = market_time(found.instant())
            found = Stamp(local.date(), local.hour * 3600 + local.minute * 60)
    except (ValueError, BadCell):
        raise _differs(cells, role, "a time of day") from None
    assert found.day
    at = (found.day - day).days * DAY_MINUTES + (found.seconds or 0) // 60
    first = (label.hour - 1) * 60 + max(label.quarter - 1, 0) * 15
    last, slack = first + minutes_of(label), 60 * (operating_day(day).hours != 24)
    low, high = {"start": (first, first), "end": (last - 1, last)}.get(role, (first, last))
    at_midnight = at == 0 and (found.seconds is None or last == DAY_MINUTES)
    if not (low - slack <= at <= high + slack or at_midnight):
        raise _differs(cells, role, f"the row's period, from {first // 60:02}:{first % 60:02} on {day}")


def _differs(cells: Cells, role: str, other: str) -> BadCell:
    remedy = f'give --column "{cells.header[role].title}=ignore" if it changes nothing'
    return cells.fault(role, f"{quoted(plain(cells.cells[role]))} does not fit {other}: {remedy}", True)


def column_labels(
    columns: list[PeriodColumn], hourly: bool, halves: bool = False, spacing_of: Spacing = spacing
) -> list[Label]:
    """The period of each column of a wide table. `hourly` is for a layout that has only hours."""
    if any(":" in each.text for each in columns) and not any(each.prefix for each in columns):
        return _clock_columns(columns, halves, spacing_of)
    prefixes = {each.prefix[:1] for each in columns}
    if {"h", "i"} <= prefixes:
        return [column_labels([each], each.prefix[:1] == "h")[0] for each in columns]
    if prefixes == {""} and not hourly:
        if len(columns) not in (23, 24, 25, 92, 96, 100):
            raise ValueError("numbers alone may be hours or intervals: name the columns hour_1 or interval_1")
        hourly = len(columns) <= 25
    if "i" in prefixes or (prefixes == {""} and not hourly):
        return [interval_label(whole(each.text, 100)) for each in columns]
    hours = [hour_ending(each.text) for each in columns]
    counting = HourBasis.ENDING if columns[0].prefix in ("he", "hourending") else HourBasis.UNKNOWN
    return [Label(hour or 24, 0, counting, marked) for hour, marked in hours]


def _clock_columns(columns: list[PeriodColumn], halves: bool, spacing_of: Spacing) -> list[Label]:
    marks = [MARKED.fullmatch(each.text) for each in columns]
    texts = [mark[1] if mark else each.text for mark, each in zip(marks, columns, strict=True)]
    seconds = [stamp(text, DateOrder()).seconds or 0 for text in texts]
    if any(each % 900 for each in seconds):
        raise ValueError("a column's time is not on a quarter hour")
    minutes = spacing_of(seconds) or 60
    if minutes == 30 and not halves:
        raise ValueError("the columns are half hours, which this layout cannot have")
    if len(columns) > 1 and not spacing_of(seconds):
        raise ValueError("the columns' times do not show how long a period is")
    starts = seconds[0] == 0
    if not starts and not {0, DAY_MINUTES * 60} & set(seconds):
        raise ValueError("times may be starts or ends: begin the columns at 00:00, or end them at 24:00")
    counting = HourBasis.START if starts else HourBasis.END
    firsts = [each // 60 if starts else (each // 60 or DAY_MINUTES) - minutes for each in seconds]
    return [
        clock_label(at, minutes, counting, True if mark else None)
        for at, mark in zip(firsts, marks, strict=True)
    ]
