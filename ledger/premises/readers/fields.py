"""Reads whole columns of a table, by working out each distinct cell once."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ledger.errors import quoted
from ledger.events.fields import parse_name
from ledger.files.faults import BadCell, Unreadable
from ledger.files.tables import cells
from ledger.files.tables.conventions import order_shown
from ledger.files.tables.dates import DateOrder
from ledger.names import folded
from ledger.premises.readers import values
from ledger.premises.readers.blocks import Block, Columns, cells_of
from ledger.premises.readers.header import check_ignored, heading
from ledger.premises.readers.shapes import Job

BLANK = -1
_NO_DATA = re.compile(r"(?i)\W*(?:(?:grand |sub)?totals?|sum|average|mean)\W*$|#|\W*[a-z]{2,}[: ]")
_CELLS_WATCHED = 200
_wh = lru_cache(1 << 17, typed=True)(values.wh)


class Fields:
    """One table. A cell that cannot be read becomes a fault of the job, and a null."""

    def __init__(self, table: Columns, job: Job) -> None:
        self.table, self.job = table, job
        self._heading = heading(table, job)
        self.layout, self.places, self.periods, _ = self._heading
        self.source = job.source(table.name, by_row=not table.line)
        self.smart_meter = "day" in self.places and cells.word(self.title("day")) == "usagedate"
        self.order = DateOrder(job.options.dates)
        self._decimal = job.options.decimal

    def title(self, role: str) -> str:
        return cells.clean(self.table.titles[self.places[role]])

    def blocks(self) -> Iterator[Block]:
        for block in self.table.blocks():
            for place in self.places.values():
                if pa.types.is_nested(block.columns[place].type):
                    raise Unreadable(self.table.name, "holds lists, not values", 0, self.table.titles[place])
            block = self._without_furniture(block)
            if len(block.lines):
                self._watch_ignored(block)
                self._learn_date_order(block)
                yield block

    def fault(self, block: Block, rows: Any, field: str, cause: str) -> None:
        for line in block.lines[rows]:
            self.job.fault(self.source, int(line), field, cause)

    def distinct(
        self, block: Block, places: Sequence[int], read: Callable[..., Any]
    ) -> tuple[list[Any], NDArray[np.intp]]:
        """What `read` makes of each distinct set of cells, and for each row which that is."""
        texts, codes = _distinct_cells([block.columns[place] for place in places])
        results = []
        for code, row in enumerate(texts):
            try:
                results.append(read(*row))
            except (ValueError, BadCell) as error:
                field = error.field if isinstance(error, BadCell) else self.table.titles[places[0]]
                if isinstance(error, cells.Ambiguous) or getattr(error, "ambiguous", False):
                    line = int(block.lines[np.argmax(codes == code)])
                    raise Unreadable(self.table.name, str(error), line, cells.clean(field)) from None
                self.fault(block, codes == code, cells.clean(field), str(error))
                results.append(None)
        return results, codes

    def column(self, block: Block, role: str, read: Callable[[str], Any], type: pa.DataType) -> pa.Array:
        """Where the table lacks the column, every cell of it is blank."""
        if role not in self.places:
            return pa.repeat(pa.scalar(read(""), type), len(block.lines))
        results, codes = self.distinct(block, [self.places[role]], read)
        return pa.array(results, type).take(pa.array(codes))

    def days(self, block: Block, role: str, read: Callable[..., Any] = values.day) -> pa.Array:
        return self.column(block, role, partial(read, order=self.order), pa.date32())

    def names(self, block: Block, role: str, optional: bool = False) -> pa.Array:
        return self.column(block, role, partial(self._name, role, optional), pa.string())

    def esiids(self, block: Block) -> pa.Array:
        column = block.columns[self.places["esiid"]]
        kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
        if pa.types.is_floating(kind):
            cause = "is a column of floating-point numbers, which lose an ESI ID's digits: write it as text"
            raise Unreadable(self.table.name, cause, 0, self.title("esiid"))
        if not pa.types.is_binary(kind):
            column = column.cast(pa.string())
            plain = not column.null_count and pc.all(pc.ascii_is_decimal(column)).as_py()
            if plain and pc.max(pc.binary_length(column)).as_py() <= values.LONGEST_ESIID:
                return column
        return self.column(block, "esiid", values.esiid, pa.string())

    def origin(self, block: Block) -> list[pa.Array]:
        """The last three columns of every table: when a row was stated, and its file and line."""
        stated = self.column(block, "stated_at", partial(values.moment, order=self.order), pa.int64())
        return [stated, pa.array(np.full(len(block.lines), self.source, np.int32)), pa.array(block.lines)]

    def wh(self, block: Block, place: int) -> NDArray[np.int32]:
        """BLANK for an empty cell."""
        column = block.columns[place]
        plain = self._decimal == "point" or (self._decimal is None and not self.table.line)
        if (quick := _quick_wh(column, plain)) is not None:
            return quick
        if pa.types.is_nested(column.type):
            raise Unreadable(self.table.name, "holds lists, not values", 0, self.table.titles[place])
        if self._decimal is None and self.table.line:
            self._decimal = next(filter(None, map(cells.decimal_mark, cells_of(pc.unique(column)))), None)
        decimal, delimiter = self._decimal, self.table.delimiter

        def read(cell: str) -> int:
            found = _wh(cell, decimal, delimiter)
            return BLANK if found is None else found

        results, codes = self.distinct(block, [place], read)
        return np.array([each or 0 for each in results], np.int32)[codes]

    def _name(self, role: str, optional: bool, cell: str) -> str | None:
        """One name typed in two ways would be billed as two."""
        if not (name := cells.name(cell)):
            if optional:
                return None
            raise ValueError("is empty")
        known = self.job.spelling.of("party" if role == "qse" else role, parse_name(name))
        if (first := self.job.spelt.setdefault((role, folded(name)), known)) != known:
            raise ValueError(f"{quoted(name)} is also spelt {quoted(first)}: spell it one way")
        return known

    def _without_furniture(self, block: Block) -> Block:
        """Less the rows that are no data: an empty one, the header again, a total or a remark."""
        dated = next(role for role in ("day", "start", "stop") if role in self.places)
        if not self.table.line:
            return block
        undated, codes = self.distinct(block, [self.places[dated]], lambda cell: not re.search(r"\d", cell))
        kept = np.ones(len(codes), bool)
        rows = np.flatnonzero(np.array(undated, bool)[codes])
        titles = list(map(cells.clean, self.table.titles))
        for at, *row in zip(rows, *map(cells_of, block.take(rows).columns), strict=True):
            texts = list(map(cells.clean, row))
            first = next(filter(None, texts), "")
            remark = _NO_DATA.match(first) and (
                sum(map(bool, texts)) == 1 or cells.word(first).endswith(("total", "totals", "sum"))
            )
            if remark:
                self.job.note(f"{self.table.name}: left out line {block.lines[at]}, which is not data.")
            kept[at] = bool(first) and texts != titles and not remark
        return block if kept.all() else block.take(np.flatnonzero(kept))

    def _watch_ignored(self, block: Block) -> None:
        for place in self._heading.ignored:
            column = block.columns[place]
            cells_seen = [] if pa.types.is_nested(column.type) else _some_cells(column, _CELLS_WATCHED)
            check_ignored(self.table, self._heading, place, cells_seen)
            if any(map(cells.clean, cells_seen)) and not cells.clean(self.table.titles[place]):
                self.job.note(f"{self.table.name}: ignored column {place + 1}, which has no title.")

    def _learn_date_order(self, block: Block) -> None:
        if self.order.known:
            return
        dates = (self.places.get(role) for role in ("day", "start", "stop", "proxy_day", "stated_at"))
        columns = (block.columns[place] for place in dates if place is not None)
        try:
            shown = order_shown(
                _some_cells(each, 2000) for each in columns if not pa.types.is_temporal(each.type)
            )
        except ValueError as error:
            raise Unreadable(self.table.name, str(error)) from None
        if shown == "either" and self.smart_meter:
            self.job.note(
                "Dates were read month first, as Smart Meter Texas writes them; else give --dates dmy."
            )
            shown = "mdy"
        if shown not in (None, "either"):
            self.order = DateOrder(shown)


def _some_cells(column: pa.Array, most: int) -> list[str]:
    """The first that are distinct."""
    return [cell for (cell,) in _distinct_cells([column], most)[0]]


def _distinct_cells(
    columns: list[pa.Array], most: int | None = None
) -> tuple[list[tuple[str, ...]], NDArray[np.intp]]:
    """Each distinct row of these columns, in order of first use, and for every row which that is."""
    encoded = [pc.dictionary_encode(_comparable(column), null_encoding="encode") for column in columns]
    combined = encoded[0]
    for other in encoded[1:]:
        pairs = (
            combined.indices.to_numpy().astype(np.int64) * len(other.dictionary) + other.indices.to_numpy()
        )
        combined = pc.dictionary_encode(pa.array(pairs))
    codes = combined.indices.to_numpy()
    examples = np.empty(len(combined.dictionary), np.int64)
    examples[codes] = np.arange(len(codes))
    chosen = (_decoded(column.take(pa.array(examples[:most]))) for column in columns)
    return list(zip(*map(cells_of, chosen), strict=True)), codes


def _comparable(column: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(column.type):
        return column.indices
    plain = pa.types.is_null(column.type) or pa.types.is_string_view(column.type)
    return column.cast(pa.string()) if plain else column


def _decoded(column: pa.Array) -> pa.Array:
    return column.dictionary_decode() if pa.types.is_dictionary(column.type) else column


def _quick_wh(column: pa.Array, has_points: bool) -> NDArray[np.int32] | None:
    """A whole column at once, if all of it is sound and plain. Otherwise its cells are read one by one."""
    if column.null_count:
        return None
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
    column = _comparable(column)
    if column.null_count:
        column = pc.dictionary_encode(column, null_encoding="encode").indices
    return np.asarray(pc.not_equal(column[1:], column[:-1]).to_numpy(zero_copy_only=False))
