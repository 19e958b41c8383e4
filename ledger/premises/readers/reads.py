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
from ledger.files.batches.batch import Batch
from ledger.files.faults import BadCell, Unreadable
from ledger.files.tables import cells, clock_change
from ledger.files.tables.clock_change import Entry
from ledger.files.tables.periods import Label, column_labels, whole
from ledger.premises.readers import values
from ledger.premises.readers.fields import BLANK, Fields, arrow_column, changes
from ledger.premises.readers.shapes import SCHEMAS, Intervals, Piece, WholeDays

FLAGGED = (
    "Some values are flagged as estimated by the wires company. They count as reads, as they do at ERCOT."
)
_EMPTY = "is empty, and a part of a day is not taken"
_HOURLY = "a premise is read by the quarter hour, not by the hour"
_QUALITIES = {"": False, "a": False, "actual": False, "e": True, "estimated": True}


def numbered_reads(fields: Fields) -> Iterator[Piece]:
    for batch in fields.batches():
        starts = _run_starts(fields, batch)
        heads = batch.take(starts)
        keys = _keys(fields, heads, fields.days(heads, "day"))
        wh = fields.wh(batch, fields.header["quantity"])
        if wh.min() == BLANK:
            fields.fault(batch, wh == BLANK, fields.header["quantity"].title, _EMPTY)
        yield Intervals(keys, starts, _interval_numbers(fields, batch), wh, batch.lines)


def _interval_numbers(fields: Fields, batch: Batch) -> NDArray[np.int32]:
    column = arrow_column(batch, fields.header["interval"])
    if column is not None and pa.types.is_integer(column.type) and not column.null_count:
        numbers = column.to_numpy()
        if numbers.min() >= 1 and numbers.max() <= 100:
            return np.asarray(numbers, np.int32)
    found = fields.column(batch, "interval", partial(whole, most=100), pa.int32())
    return np.asarray(found.fill_null(0))


def _quarter_hour(period: tuple[date, Label]) -> tuple[date, Label, int]:
    """With its interval, or 0 on a day when the clocks change."""
    day, label = period
    if not label.quarter:
        raise BadCell("", _HOURLY)
    return day, label, clock_change.plain_period(day, label) if operating_day(day).hours == 24 else 0


def timed_reads(fields: Fields) -> Iterator[Piece]:
    """By the clock, as Smart Meter Texas has them. A day when it changes is placed once it is seen whole."""
    changing = _ChangingDays(fields)
    for batch in fields.batches():
        periods, codes = fields.read(batch, lambda scan: scan.apply(_quarter_hour, fields.grid.periods(scan)))
        wh = fields.wh(batch, fields.header["quantity"])
        days = pa.array([each and each[0] for each in periods], pa.date32()).take(pa.array(codes))
        starts = _run_starts(fields, batch, days)
        keys = _keys(fields, batch.take(starts), days.take(pa.array(starts)))
        if fields.job.faults:
            continue
        interval = np.array([each[2] for each in periods], np.int32)[codes]
        fields.fault(batch, (wh == BLANK) & (interval > 0), fields.header["quantity"].title, _EMPTY)
        lengths, plain = np.diff(starts, append=len(wh)), interval[starts] > 0
        for run in np.flatnonzero(~plain):
            rows = slice(starts[run], starts[run] + lengths[run])
            changing.hold(
                keys.slice(run, 1), [periods[code][1] for code in codes[rows]], wh[rows], batch.lines[rows]
            )
        if (kept := interval > 0).any():
            starts = np.cumsum(lengths[plain]) - lengths[plain]
            yield Intervals(keys.filter(pa.array(plain)), starts, interval[kept], wh[kept], batch.lines[kept])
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
                    fields.job.fault(fields.source, entry.line, fields.header["quantity"].title, _EMPTY)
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
            raise Unreadable(fields.grid.name, period.cause, entry.line)
        elif entry.value is not None:
            fields.job.fault(fields.source, entry.line, period.field, period.cause)


def wide_reads(fields: Fields) -> Iterator[Piece]:
    try:
        labels = column_labels(fields.header.periods, hourly=False)
        if not all(label.quarter for label in labels):
            raise ValueError(_HOURLY)
    except ValueError as error:
        raise Unreadable(fields.grid.name, str(error), fields.grid.line) from None
    for batch in fields.batches():
        keys = _keys(fields, batch, fields.days(batch, "day"))
        wh = np.stack([fields.wh(batch, each.column) for each in fields.header.periods]).T.copy()
        if fields.job.faults:
            continue
        # Rows of one day that fill the same columns are placed together.
        days = keys["day"].to_numpy().astype(np.int64)
        shapes = np.column_stack([days[:, None].view(np.uint8), np.packbits(wh != BLANK, axis=1)])
        _, shape_of = np.unique(np.ascontiguousarray(shapes).view(f"V{shapes.shape[1]}"), return_inverse=True)
        for shape in range(shape_of.max() + 1):
            rows = np.flatnonzero(shape_of == shape)
            day, line = keys["day"][rows[0]].as_py(), int(batch.lines[rows[0]])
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
        title = fields.header.periods[int(entry.value)].column.title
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


def _run_starts(fields: Fields, batch: Batch, days: pa.Array | None = None) -> NDArray[np.intp]:
    """The rows at which another read may begin. Only their cells need be read, but for the values."""
    columns = fields.grid.columns("meter", "channel", "stated", "unit", *["day"] * (days is None))
    arrays = [
        pa.array(batch.column(column.place).codes)
        if (array := arrow_column(batch, column)) is None
        else array
        for column in columns
    ]
    differs = np.logical_or.reduce([changes(array) for array in arrays + [days] * (days is not None)])
    _check_quality(fields, batch)
    return np.concatenate([[0], np.flatnonzero(differs) + 1])


def _keys(fields: Fields, batch: Batch, days: pa.Array) -> pa.Table:
    fields.column(batch, "unit", partial(cells.keyword, meanings={"": 0, "kwh": 0}, choices="kWh"), pa.int8())
    if fields.header.periods:
        _check_quality(fields, batch)
    channels = fields.column(batch, "channel", values.channel, pa.string())
    return pa.table([fields.esiids(batch), days, channels, *fields.origin(batch)], schema=SCHEMAS["reads"])


def _check_quality(fields: Fields, batch: Batch) -> None:
    if "quality" in fields.header:
        read = partial(cells.keyword, meanings=_QUALITIES, choices="A or E")
        if fields.column(batch, "quality", read, pa.bool_()).true_count:
            fields.job.note(FLAGGED)
