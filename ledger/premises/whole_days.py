"""Puts reads that came a row an interval together into whole days, in any order and in bounded memory.

A day whose rows stand together and in order passes straight through. The other rows are set aside on disk,
and sorted at the end.
"""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from ledger.calendar import operating_day
from ledger.premises.readers.fields import changes
from ledger.premises.readers.reads import part_of_a_day
from ledger.premises.readers.shapes import SCHEMAS, Intervals, Job, WholeDays, place
from ledger.premises.storage.database import Database, parquet
from ledger.premises.storage.part import owner_only

_READ = ["esiid", "day", "channel", "stated_at"]
_ROWS_AT_ONCE = 1 << 18


class DayCollector:
    def __init__(self, job: Job, scratch: Path) -> None:
        self._job, self._scratch = job, scratch
        self._held: list[pa.Table] = []
        self._held_rows = 0
        self._files: list[Path] = []

    def add(self, rows: Intervals) -> Iterator[WholeDays]:
        lengths = np.diff(rows.starts, append=len(rows.wh))
        whole = _is_whole(rows)
        yield from _whole_days(rows, whole)
        if whole.all():
            return
        runs, aside = np.flatnonzero(~whole), np.repeat(~whole, lengths)
        keys = rows.keys.drop_columns("line").take(pa.array(np.repeat(runs, lengths[runs])))
        for name, column in (("line", rows.lines), ("interval", rows.interval), ("wh", rows.wh)):
            keys = keys.append_column(name, pa.array(column[aside]))
        self._held.append(keys)
        self._held_rows += len(keys)
        if self._held_rows >= 4 * _ROWS_AT_ONCE:
            self._spill()

    def finish(self, db: Database) -> Iterator[WholeDays]:
        self._spill()
        if not self._files:
            return
        sql = f"FROM {parquet(self._files)} ORDER BY {', '.join(_READ)}, interval, source, line"
        unfinished: list[pa.Table] = []
        for batch in db.sql(sql).to_arrow_reader(_ROWS_AT_ONCE):
            rows = pa.concat_tables([*unfinished, pa.table(batch)]).combine_chunks()
            last = int(_starts(rows)[-1])
            unfinished = [rows.slice(last)]
            if last:
                yield from self._sorted(rows.slice(0, last))
        yield from self._sorted(unfinished[0])
        self._job.refuse_faults()

    def _spill(self) -> None:
        if self._held:
            self._files.append(self._scratch / f"aside-{len(self._files)}.parquet")
            with open(self._files[-1], "wb", opener=owner_only) as file:
                pq.write_table(pa.concat_tables(self._held), file)
            self._held, self._held_rows = [], 0

    def _sorted(self, table: pa.Table) -> Iterator[WholeDays]:
        """Here all the rows of a read stand together, so one that is not whole is a fault."""
        rows = _intervals(table)
        again = np.concatenate([[False], np.diff(rows.interval) == 0])
        again[rows.starts] = False
        if again.any():
            sources = table["source"].to_numpy()
            for at in np.flatnonzero(again & (rows.wh != np.roll(rows.wh, 1))):
                other = place(self._job.sources[sources[at - 1]], rows.lines[at - 1])
                cause = f"conflict: interval {rows.interval[at]} of this read has another value on {other}"
                self._job.fault(sources[at], int(rows.lines[at]), "", cause)
            self._job.note("Some rows were given twice, and count once.")
            table = table.filter(pa.array(~again))
            rows = _intervals(table)
        whole, ends = _is_whole(rows), np.append(rows.starts[1:], len(rows.wh))
        for run in np.flatnonzero(~whole):
            self._refuse(table.slice(rows.starts[run], ends[run] - rows.starts[run]))
        yield from _whole_days(rows, whole)

    def _refuse(self, read: pa.Table) -> None:
        rows = read.to_pylist()
        day = rows[0]["day"]
        intervals = operating_day(day).intervals
        if beyond := [row for row in rows if row["interval"] > intervals]:
            cause = f"{day} has {intervals} intervals, not {beyond[0]['interval']}"
            self._job.fault(beyond[0]["source"], beyond[0]["line"], "interval", cause)
            return
        cause = part_of_a_day(day, sorted(set(range(1, intervals + 1)) - {row["interval"] for row in rows}))
        if rows[0]["stated_at"] is not None:
            cause += " (all the rows of a read have one stated_at)"
        self._job.fault(rows[0]["source"], rows[0]["line"], "", cause)


def _starts(rows: pa.Table) -> NDArray[np.intp]:
    differs = np.logical_or.reduce([changes(rows[name].chunk(0)) for name in _READ])
    return np.concatenate([[0], np.flatnonzero(differs) + 1])


def _intervals(rows: pa.Table) -> Intervals:
    starts, schema = _starts(rows), SCHEMAS["reads"]
    keys = rows.select(schema.names).take(pa.array(starts)).cast(schema)
    return Intervals(keys, starts, *(rows[name].to_numpy() for name in ("interval", "wh", "line")))


def _days(rows: Intervals) -> tuple[list[date], NDArray[np.intp]]:
    days, codes = np.unique(rows.keys["day"].to_numpy(), return_inverse=True)
    return days.tolist(), codes


def _is_whole(rows: Intervals) -> NDArray[np.bool_]:
    """For each run of rows, whether it is the day's intervals from the first to the last."""
    days, codes = _days(rows)
    expected = np.array([operating_day(day).intervals for day in days])[codes]
    in_step = np.concatenate([[False], np.diff(rows.interval) == 1])
    in_step[rows.starts] = rows.interval[rows.starts] == 1
    counted = np.diff(rows.starts, append=len(rows.wh)) == expected
    return np.asarray(counted & np.logical_and.reduceat(in_step, rows.starts))


def _whole_days(rows: Intervals, whole: NDArray[np.bool_]) -> Iterator[WholeDays]:
    days, codes = _days(rows)
    for code, day in enumerate(days):
        if len(runs := np.flatnonzero(whole & (codes == code))):
            windows = np.lib.stride_tricks.sliding_window_view(rows.wh, operating_day(day).intervals)
            yield WholeDays(day, rows.keys.take(pa.array(runs)), windows[rows.starts[runs]])
