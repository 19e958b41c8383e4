"""Turns the labels that a file gives its periods into periods counted by elapsed time.

On the short day the clock skips hour ending 3, and on the long day it repeats hour ending 2. Files flag
the repeat, leave it unflagged, or number on to 25, so such a day can be placed only when seen whole.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from datetime import date
from operator import attrgetter
from typing import Any, NamedTuple

from ledger.calendar import operating_day
from ledger.files.faults import BadCell
from ledger.files.tables.periods import HourBasis, Label


class Entry(NamedTuple):
    """One value of one series. A blank is None, and still holds its place in a repeated hour."""

    series: Hashable
    label: Label
    value: str | None
    line: int
    # The caller's own, handed back with the period.
    subject: Any = None


Placed = Iterator[tuple[Entry, int | BadCell]]


def plain_period(day: date, label: Label) -> int:
    """For a day of 24 hours."""
    if label.repeated:
        raise BadCell("", f"hour ending {label.hour} is flagged as repeated, but no hour repeats on {day}")
    return _period(day, label.hour, label.quarter)


def place(day: date, entries: list[Entry], hours: str | None) -> Placed:
    """Each entry's period on a day of 23 or 25 hours. `hours` is the option `clock` or `elapsed`."""
    groups: dict[HourBasis, list[Entry]] = defaultdict(list)
    for entry in entries:
        groups[entry.label.counting].append(entry)
    if HourBasis.ENDING in groups:
        groups[HourBasis.ENDING] = sorted(
            groups[HourBasis.ENDING] + groups.pop(HourBasis.UNKNOWN, []), key=attrgetter("line")
        )
    for counting, group in groups.items():
        long = operating_day(day).hours == 25
        if counting in (HourBasis.EXACT, HourBasis.START, HourBasis.END):
            count: str | None = "elapsed" if counting is HourBasis.EXACT else "clock"
        else:
            group = _with_hour_25_in_place(group) if long else group
            count = hours or (_long_count if long else _short_count)(group, counting)
        if count is None:
            cause = (
                f"the clocks change on {day}, and these hours may be counted either way: "
                "give --hours clock or --hours elapsed"
            )
            yield group[0], BadCell("", cause, ambiguous=True)
        elif count == "elapsed":
            yield from (
                _at(day, each, each.label.hour, may_repeat=each.label.hour == 3 and long) for each in group
            )
        else:
            by_series: dict[Hashable, list[Entry]] = defaultdict(list)
            for entry in group:
                by_series[entry.series].append(entry)
            for series in by_series.values():
                yield from (_long_day if long else _short_day)(day, series)


def _short_count(entries: list[Entry], counting: HourBasis) -> str | None:
    hours = {each.label.hour for each in entries if each.value is not None}
    skips = {2, 4} <= hours and 3 not in hours
    if counting is HourBasis.INTERVALS:
        return "clock" if skips and 24 in hours else "elapsed"
    if hours == set(range(1, 24)):
        return "elapsed"
    return "clock" if counting is HourBasis.ENDING or skips or 24 in hours or hours <= {1, 2} else None


def _long_count(entries: list[Entry], counting: HourBasis) -> str | None:
    hours = {each.label.hour for each in entries}
    if any(each.label.repeated and each.label.hour == 2 for each in entries):
        return "clock"
    if counting is HourBasis.INTERVALS or 25 in hours:
        return "elapsed"
    twos = [(each.series, each.label) for each in entries if each.label.hour == 2]
    if counting is HourBasis.ENDING or len(set(twos)) < len(twos):
        return "clock"
    return "elapsed" if hours <= {1, 2} else None


def _with_hour_25_in_place(entries: list[Entry]) -> list[Entry]:
    """Hours in the order 2, 25, 3 name the repeated one 25."""
    order = list(dict.fromkeys(each.label.hour for each in entries))
    if (2, 25, 3) not in zip(order, order[1:], order[2:], strict=False):
        return entries
    return [
        each._replace(label=each.label._replace(hour=2, repeated=each.label.hour == 25))
        if each.label.hour in (2, 25)
        else each
        for each in entries
    ]


def _short_day(day: date, entries: list[Entry]) -> Placed:
    filled = {each.label[:2] for each in entries if each.value is not None}
    # The period before the change ends at 02:00 on the old clock, and some files give the new clock's 03:00.
    last = 4 if entries[0].label.quarter else 0
    before, after = ((2, 3), (4, 1)) if last else ((1, 0), (4, 0))
    renamed = (
        entries[0].label.counting is not HourBasis.START
        and {before, after} <= filled
        and (2, last) not in filled
    )
    for entry in entries:
        hour = entry.label.hour
        if hour != 3:
            yield _at(day, entry, hour - (hour > 3))
        elif renamed and entry.label.quarter == last:
            yield _at(day, entry, 2)
        else:
            cause = f"hour ending 3 (02:00 to 03:00) does not exist on {day}, when the clocks go forward"
            numbered = entry.label.counting not in (HourBasis.START, HourBasis.END)
            yield entry, BadCell("", cause + "; if the file numbers on, give --hours elapsed" * numbered)


def _long_day(day: date, entries: list[Entry]) -> Placed:
    entries = _with_the_change_in_hour_2(entries)
    # A file that marks the repeated hour leaves the first one unmarked.
    marked = any(each.label.repeated for each in entries)
    others = [each.label.hour for each in entries if each.label.hour != 2]
    unflagged: dict[int, list[Entry]] = defaultdict(list)
    for entry in entries:
        hour, quarter, _, repeated = entry.label
        if hour == 2 and repeated is None and not marked:
            unflagged[quarter].append(entry)
        else:
            yield _at(day, entry, hour + (hour > 2 or bool(repeated)), may_repeat=hour == 2)
    for same in unflagged.values():
        values = list(dict.fromkeys(each.value for each in same))
        backwards = len(values) > 1 and bool(others) and others[0] > others[-1]
        if backwards or (len(same) == 1 and not others):
            cause = (
                f"hour ending 2 comes twice on {day}, and nothing shows which this is: add a DSTFlag column"
            )
            yield from ((each, BadCell("", cause)) for each in same)
        elif len(values) == 1 and len(same) > 1:
            yield from (_at(day, same[0], 2), _at(day, same[1], 3))
        else:
            # A third value falls on the second, and is reported as a conflict.
            yield from (_at(day, each, 2 if each.value == values[0] else 3) for each in same)


def _with_the_change_in_hour_2(entries: list[Entry]) -> list[Entry]:
    """The change is at 02:00 on the old clock and 01:00 on the new, and a file may give either.

    So the period that ends then may seem to end hour 1, and the one that starts then to start hour 3.
    """
    counting, quarters = entries[0].label.counting, bool(entries[0].label.quarter)
    if counting not in (HourBasis.START, HourBasis.END):
        return entries
    hour, quarter, which = (3, 1, 0) if counting is HourBasis.START else (1, 4, 1)
    doubled, lone = (
        [n for n, each in enumerate(entries) if each.label[:2] == (h, quarter * quarters)] for h in (hour, 2)
    )
    if len(doubled) != 2 or len(lone) != 1:
        return entries
    return [
        each._replace(label=each.label._replace(hour=2)) if n == doubled[which] else each
        for n, each in enumerate(entries)
    ]


def _at(day: date, entry: Entry, hour: int, may_repeat: bool = False) -> tuple[Entry, int | BadCell]:
    if entry.label.repeated and not may_repeat:
        return entry, BadCell(
            "", f"hour ending {entry.label.hour} is flagged as repeated, but is not on {day}"
        )
    try:
        return entry, _period(day, hour, entry.label.quarter)
    except BadCell as fault:
        return entry, fault


def _period(day: date, hour: int, quarter: int) -> int:
    period = (hour - 1) * 4 + quarter if quarter else hour
    if hour > (hours := operating_day(day).hours):
        what = f"interval {period}" if quarter else f"hour {hour}"
        raise BadCell(
            "", f"{what} does not exist on {day}, which has {hours} hours and {hours * 4} intervals"
        )
    return period
