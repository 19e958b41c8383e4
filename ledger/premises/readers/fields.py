"""Reads whole columns of a table of premises, as Arrow's."""

import re
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ledger.errors import quoted
from ledger.events.fields import parse_name
from ledger.files.batches.batch import Batch
from ledger.files.batches.coded import Coded
from ledger.files.batches.scan import Scan
from ledger.files.containers.arrow import ArrowBatch
from ledger.files.faults import BadCell, Unreadable
from ledger.files.tables import cells
from ledger.files.tables.columns import Column
from ledger.files.tables.grid import Grid
from ledger.names import folded
from ledger.premises.readers import values
from ledger.premises.readers.layouts import arrange
from ledger.premises.readers.shapes import Job

BLANK = -1
_wh = lru_cache(1 << 17, typed=True)(values.wh)


class Fields:
    """One table. A cell that cannot be read becomes a fault of the job, and a null."""

    def __init__(self, grid: Grid, job: Job) -> None:
        self.grid, self.header, self.job = grid, grid.header, job
        self.layout = arrange(grid)
        self.source = job.source(grid.name, grid.place)

    def batches(self) -> Iterator[Batch]:
        """Less the rows that have slipped, and those that are no data: a header, a total or a remark."""
        grid = self.grid
        for batch in grid.batches():
            left_out = grid.slipped(batch)
            for fault in left_out.values():
                self.job.fault(self.source, fault.line, fault.field, fault.cause)
            kept = np.ones(len(batch), bool)
            kept[list(left_out)] = False
            for place, _ in grid.of_text(grid.columns("day", "start", "end")[:1]):
                undated = np.flatnonzero(
                    kept & batch.column(place).array(lambda cell: not re.search(r"\d", cell), bool)
                )
                kept[undated] = [not grid.is_furniture(*row) for row in grid.rows_of(batch.take(undated))]
            if kept.any():
                yield batch if kept.all() else batch.take(np.flatnonzero(kept))

    def fault(self, batch: Batch, rows: Any, field: str, cause: str) -> None:
        for line in batch.lines[rows]:
            self.job.fault(self.source, int(line), field, cause)

    def read(self, batch: Batch, step: Callable[[Scan], Coded]) -> Coded:
        found = step(scan := Scan(batch))
        for at, bad in scan.bad.items():
            line = int(batch.lines[at])
            self.grid.fault(line, bad)  # Raises for what is ambiguous.
            self.job.fault(self.source, line, bad.field, bad.cause)
        return found

    def column(self, batch: Batch, role: str, read: Callable[[str], Any], type: pa.DataType) -> pa.Array:
        """Where the table lacks the column, every cell of it is blank, or what a title row gives."""
        if role not in self.header and role not in self.grid.given:
            return pa.repeat(pa.scalar(read(""), type), len(batch))
        found = self.read(batch, self.grid.column_reader((role,), lambda row: row.read(role, read)))
        return pa.array(found.values, type).take(found.codes)

    def days(self, batch: Batch, role: str, read: Callable[..., Any] = values.day) -> pa.Array:
        return self.column(batch, role, partial(read, order=self.grid.order), pa.date32())

    def names(self, batch: Batch, role: str, optional: bool = False) -> pa.Array:
        return self.column(batch, role, partial(self._name, role, optional), pa.string())

    def esiids(self, batch: Batch) -> pa.Array:
        """Each is met once or so, and ESI IDs of digits alone need no reading."""
        if (column := arrow_column(batch, self.header["meter"])) is not None:
            kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
            if pa.types.is_floating(kind):
                cause = (
                    "is a column of floating-point numbers, which lose an ESI ID's digits: write it as text"
                )
                raise Unreadable(self.grid.name, cause, 0, self.header["meter"].title)
            if kind in (pa.string(), pa.large_string()) or pa.types.is_integer(kind):
                column = column.cast(pa.string())
                plain = not column.null_count and pc.all(pc.ascii_is_decimal(column)).as_py()
                if plain and pc.max(pc.binary_length(column)).as_py() <= values.LONGEST_ESIID:
                    return column
        return self.column(batch, "meter", values.esiid, pa.string())

    def origin(self, batch: Batch) -> list[pa.Array]:
        """The last three columns of every table: when a row was stated, and its file and line."""
        stated = self.column(batch, "stated", partial(values.moment, order=self.grid.order), pa.int64())
        return [stated, pa.array(np.full(len(batch), self.source, np.int32)), pa.array(batch.lines)]

    def wh(self, batch: Batch, column: Column) -> NDArray[np.int32]:
        """BLANK for an empty cell."""
        decimal, delimiter = self.grid.decimal, self.grid.delimiter
        has_points = decimal == "point" or (decimal is None and delimiter != ";")
        array = arrow_column(batch, column)
        if array is not None and (quick := _quick_wh(array, has_points)) is not None:
            return quick

        def read(cell: str) -> int:
            try:
                found = _wh(cell, decimal, delimiter)
            except ValueError as error:
                raise BadCell(column.title, str(error), isinstance(error, cells.Ambiguous)) from None
            return BLANK if found is None else found

        return self.read(batch, lambda scan: scan.apply(read, scan.column(column.place))).array(int, np.int32)

    def _name(self, role: str, optional: bool, cell: str) -> str | None:
        """One name typed in two ways would be billed as two."""
        if not (name := cells.name(cell)):
            if optional:
                return None
            raise ValueError("is empty")
        kind = {"qse": "party", "weather": "weather_zone"}.get(role, role)
        known = self.job.spelling.of(kind, parse_name(name))
        if (
            first := self.job.spelt.setdefault((role, folded(cells.plain(name).rstrip("."))), known)
        ) != known:
            raise ValueError(f"{quoted(name)} is also spelt {quoted(first)}: spell it one way")
        return known


def arrow_column(batch: Batch, column: Column) -> pa.Array | None:
    """For the columns of a hundred million rows, which are worth reading without making text of them."""
    array = batch.arrays[column.place] if isinstance(batch, ArrowBatch) else None
    return None if array is None or pa.types.is_nested(array.type) else array


def _quick_wh(column: pa.Array, has_points: bool) -> NDArray[np.int32] | None:
    """A whole column at once, if all of it is sound and plain. Otherwise its cells are read one by one."""
    if column.null_count:
        return None
    if pa.types.is_dictionary(column.type):
        distinct = _quick_wh(column.dictionary, has_points)
        return None if distinct is None else distinct[column.indices.to_numpy()]
    if pa.types.is_integer(column.type):
        kwh = column.to_numpy()
        return kwh.astype(np.int32) * 1000 if kwh.min() >= 0 and kwh.max() < values.WH_LIMIT // 1000 else None
    if pa.types.is_float64(column.type):
        kwh = column.to_numpy()
        wh = np.rint(np.clip(kwh, 0, (values.WH_LIMIT - 1) / 1000) * 1000)
        # Only the floats that a whole number of Wh becomes, when it is divided or scaled to kWh.
        return wh.astype(np.int32) if ((wh / 1000 == kwh) | (wh * 0.001 == kwh)).all() else None
    if pa.types.is_string(column.type) and has_points:
        if not pc.all(pc.match_substring_regex(column, r"^(\d{1,6}(\.\d{0,3})?|\.\d{1,3})$")).as_py():
            return None
        column = column.cast(pa.decimal128(9, 3))
    if not pa.types.is_decimal128(column.type) or not 0 <= column.type.scale <= 3:
        return None
    # An exact decimal holds its digits as an integer.
    words = np.frombuffer(column.buffers()[1], np.uint64, 2 * len(column), 16 * column.offset)
    digits, factor = words[::2], 10 ** (3 - column.type.scale)
    # A negative number fills the upper word, and so does a huge one.
    if words[1::2].any() or digits.max() >= values.WH_LIMIT // factor:
        return None
    return digits.astype(np.int32) * np.int32(factor)


def changes(column: pa.Array) -> NDArray[np.bool_]:
    """For each row after the first, whether its cell differs from the one above."""
    if pa.types.is_dictionary(column.type):
        column = column.indices
    elif pa.types.is_null(column.type) or pa.types.is_string_view(column.type):
        column = column.cast(pa.string())
    if column.null_count:
        column = pc.dictionary_encode(column, null_encoding="encode").indices
    return np.asarray(pc.not_equal(column[1:], column[:-1]).to_numpy(zero_copy_only=False))
