"""Tables of reads: a row an interval, by its number or its time, or a row a day."""

from array import array
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ledger.calendar import operating_day, periods_text
from ledger.files.faults import BadCell, Unreadable
from ledger.files.tables import cells, clock_change
from ledger.files.tables.clock_change import Entry
from ledger.files.tables.columns import Column, Header
from ledger.files.tables.periods import Cells, Label, Midnight, column_labels, row_period, whole
from ledger.premises.readers import values
from ledger.premises.readers.blocks import Block
from ledger.premises.readers.fields import BLANK, Fields, changes
from ledger.premises.readers.shapes import SCHEMAS, Intervals, Piece, WholeDays

FLAGGED = (
    "Some values are flagged as estimated by the wires company. They count as reads, as they do at ERCOT."
)
_EMPTY = "is empty, and a part of a day is not taken"
_HOURLY = "a premise is read by the quarter hour, not by the hour"
_QUALITIES = {"": False, "a": False, "actual": False, "e": True, "estimated": True}
# Our roles, under their names in the readers of periods.
_PERIOD_ROLES = {name: name for name in ("day", "hour", "quarter", "interval", "flag", "start")} | {
    "stop": "end"
}


def numbered_reads(fields: Fields) -> Iterator[Piece]:
    for block in fields.blocks():
        starts = _run_starts(fields, block)
        heads = block.take(starts)
        keys = _keys(fields, heads, fields.days(heads, "day"))
        wh = fields.wh(block, fields.places["kwh"])
        if wh.min() == BLANK:
            fields.fault(block, wh == BLANK, fields.title("kwh"), _EMPTY)
        yield Intervals(keys, starts, _interval_numbers(fields, block), wh, block.lines)


def _interval_numbers(fields: Fields, block: Block) -> NDArray[np.int32]:
    column = block.columns[fields.places["interval"]]
    if pa.types.is_integer(column.type) and not column.null_count:
        numbers = column.to_numpy()
        if numbers.min() >= 1 and numbers.max() <= 100:
            return np.asarray(numbers, np.int32)
    found = fields.column(block, "interval", partial(whole, most=100), pa.int32())
    return np.asarray(found.fill_null(0))


def timed_reads(fields: Fields) -> Iterator[Piece]:
    """By the clock, as Smart Meter Texas has them. A day when it changes is placed once it is seen whole."""
    roles = {theirs: fields.places[ours] for ours, theirs in _PERIOD_ROLES.items() if ours in fields.places}
    header = Header([])
    header.roles = {role: Column(place, fields.table.titles[place]) for role, place in roles.items()}
    changing = _ChangingDays(fields)

    def period(*row: str) -> tuple[date, Label, int]:
        day, label = row_period(Cells(header, dict(zip(roles, row, strict=True))), fields.order, 15)
        if isinstance(label, Midnight):
            raise BadCell("", "a period that ends at 00:00 may belong to either of two days: write 24:00")
        if not label.quarter:
            raise BadCell("", _HOURLY)
        return day, label, clock_change.plain_period(day, label) if operating_day(day).hours == 24 else 0

    for block in fields.blocks():
        periods, codes = fields.distinct(block, list(roles.values()), period)
        wh = fields.wh(block, fields.places["kwh"])
        days = pa.array([each and each[0] for each in periods], pa.date32()).take(pa.array(codes))
        starts = _run_starts(fields, block, days)
        keys = _keys(fields, block.take(starts), days.take(pa.array(starts)))
        if fields.job.faults:
            continue
        interval = np.array([each[2] for each in periods], np.int32)[codes]
        fields.fault(block, (wh == BLANK) & (interval > 0), fields.title("kwh"), _EMPTY)
        lengths, plain = np.diff(starts, append=len(wh)), interval[starts] > 0
        for run in np.flatnonzero(~plain):
            rows = slice(starts[run], starts[run] + lengths[run])
            changing.hold(
                keys.slice(run, 1), [periods[code][1] for code in codes[rows]], wh[rows], block.lines[rows]
            )
        if (kept := interval > 0).any():
            starts = np.cumsum(lengths[plain]) - lengths[plain]
            yield Intervals(keys.filter(pa.array(plain)), starts, interval[kept], wh[kept], block.lines[kept])
    yield from changing.placed()


class _ChangingDays:
    """Rows of days with 23 or 25 hours, by premise and channel."""

    def __init__(self, fields: Fields) -> None:
        self._fields = fields
        self._labels: dict[Label, int] = {}
        self._rows: dict[tuple[Any, ...], array[int]] = defaultdict(partial(array, "q"))

    def hold(self, key: pa.Table, labels: list[Label], wh: Any, lines: Any) -> None:
        codes = [self._labels.setdefault(label, len(self._labels)) for label in labels]
        *fact, _ = key.to_pylist()[0].values()
        self._rows[tuple(fact)].extend(np.column_stack([codes, wh, lines]).ravel().tolist())

    def placed(self) -> Iterator[Intervals]:
        labels, fields = list(self._labels), self._fields
        keys: list[tuple[Any, ...]] = []
        starts: list[int] = []
        rows: list[tuple[int, int, int]] = []
        for done, (fact, held) in enumerate(self._rows.items(), 1):
            entries = [
                Entry(0, labels[code], None if wh == BLANK else str(wh), line)
                for code, wh, line in zip(held[::3], held[1::3], held[2::3], strict=True)
            ]
            start = len(rows)
            for entry, period in _placed(fields, fact[1], entries):
                if entry.value is None:
                    fields.job.fault(fields.source, entry.line, fields.title("kwh"), _EMPTY)
                else:
                    rows.append((period, int(entry.value), entry.line))
            if len(rows) > start:
                keys.append((*fact, rows[start][2]))
                starts.append(start)
            if rows and (len(keys) == 1000 or done == len(self._rows)):
                table = pa.table(list(map(list, zip(*keys, strict=True))), schema=SCHEMAS["reads"])
                interval, wh, lines = np.array(rows).T
                yield Intervals(
                    table, np.array(starts), interval.astype(np.int32), wh.astype(np.int32), lines
                )
                keys, starts, rows = [], [], []


def _placed(fields: Fields, day: date, entries: list[Entry]) -> Iterator[tuple[Entry, int]]:
    """Each entry's interval. One with no value may name a period that the day lacks."""
    for entry, period in clock_change.place(day, entries, fields.job.options.hours):
        if not isinstance(period, BadCell):
            yield entry, period
        elif period.ambiguous:
            raise Unreadable(fields.table.name, period.cause, entry.line)
        elif entry.value is not None:
            fields.job.fault(fields.source, entry.line, period.field, period.cause)


def wide_reads(fields: Fields) -> Iterator[Piece]:
    try:
        labels = column_labels(fields.periods, hourly=False)
        if not all(label.quarter for label in labels):
            raise ValueError(_HOURLY)
    except ValueError as error:
        raise Unreadable(fields.table.name, str(error), fields.table.line) from None
    for block in fields.blocks():
        keys = _keys(fields, block, fields.days(block, "day"))
        wh = np.stack([fields.wh(block, each.column.place) for each in fields.periods]).T.copy()
        if fields.job.faults:
            continue
        # Rows of one day that fill the same columns are placed together.
        days = keys["day"].to_numpy().astype(np.int64)
        shapes = np.column_stack([days[:, None].view(np.uint8), np.packbits(wh != BLANK, axis=1)])
        _, shape_of = np.unique(np.ascontiguousarray(shapes).view(f"V{shapes.shape[1]}"), return_inverse=True)
        for shape in range(shape_of.max() + 1):
            rows = np.flatnonzero(shape_of == shape)
            day, line = keys["day"][rows[0]].as_py(), int(block.lines[rows[0]])
            if columns := _columns_in_order(fields, day, labels, wh[rows[0]] != BLANK, line):
                yield WholeDays(day, keys.take(pa.array(rows)), wh[rows].take(columns, axis=1))


def _columns_in_order(fields: Fields, day: date, labels: list[Label], filled: Any, line: int) -> list[int]:
    """The column of each of the day's intervals, or none after a fault."""
    entries = [Entry(0, label, str(at) if filled[at] else None, line) for at, label in enumerate(labels)]
    periods, faults = operating_day(day), len(fields.job.faults)
    if periods.hours == 24:
        placed = [(each, (each.label.hour - 1) * 4 + each.label.quarter) for each in entries]
    else:
        placed = list(_placed(fields, day, entries))
    columns: dict[int, int] = {}
    for entry, period in placed:
        if entry.value is None:
            continue
        title = fields.periods[int(entry.value)].column.title
        if period > periods.intervals or (entry.label.repeated and periods.hours != 25):
            fields.job.fault(fields.source, line, title, f"{day} has only {periods.intervals} intervals")
        elif columns.setdefault(period, int(entry.value)) != int(entry.value):
            fields.job.fault(fields.source, line, title, f"interval {period} has two columns")
    if lacking := [each for each in range(1, periods.intervals + 1) if each not in columns]:
        fields.job.fault(fields.source, line, "", part_of_a_day(day, lacking))
    return [] if len(fields.job.faults) > faults else [columns[period] for period in sorted(columns)]


def part_of_a_day(day: date, lacking: list[int]) -> str:
    intervals = operating_day(day).intervals
    return (
        f"this read has {intervals - len(lacking)} of the {intervals} intervals of {day}, "
        f"and lacks {periods_text(lacking)}; a part of a day is not taken"
    )


def _run_starts(fields: Fields, block: Block, days: pa.Array | None = None) -> NDArray[np.intp]:
    """The rows at which another read may begin. Only their cells need be read, but for the values."""
    roles = ["esiid", "channel", "stated_at", "unit", *["day"] * (days is None)]
    columns = [block.columns[fields.places[role]] for role in roles if role in fields.places]
    differs = np.logical_or.reduce([changes(column) for column in columns + [days] * (days is not None)])
    _check_quality(fields, block)
    return np.concatenate([[0], np.flatnonzero(differs) + 1])


def _keys(fields: Fields, block: Block, days: pa.Array) -> pa.Table:
    fields.column(block, "unit", partial(cells.keyword, meanings={"": 0, "kwh": 0}, choices="kWh"), pa.int8())
    if fields.periods:
        _check_quality(fields, block)
    channels = fields.column(block, "channel", values.channel, pa.string())
    return pa.table([fields.esiids(block), days, channels, *fields.origin(block)], schema=SCHEMAS["reads"])


def _check_quality(fields: Fields, block: Block) -> None:
    if "quality" in fields.places:
        read = partial(cells.keyword, meanings=_QUALITIES, choices="A or E")
        if any(fields.distinct(block, [fields.places["quality"]], read)[0]):
            fields.job.note(FLAGGED)
