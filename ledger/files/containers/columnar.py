"""Parquet files and data frames as tables, with each binary float as the decimal that was meant."""

import io
import math
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

import numpy
import pyarrow
import pyarrow.parquet

from ledger.errors import Refusal, quoted
from ledger.files import limits
from ledger.files.containers.source import Source
from ledger.files.faults import Unreadable, fatal, too_large
from ledger.files.tables.cells import Typed
from ledger.files.tables.table import Row, Table

_BATCH_ROWS = 16_384
# A float of 64 bits holds 15 digits. Arithmetic spoils the last few, and leaves a run of 0s or 9s.
_HELD, _SOUND, _ROUND = 15, 12, 9
_NARROW_HELD = 7
_DAMAGE = (pyarrow.ArrowException, OSError, ValueError, OverflowError, LookupError)


def parquet_table(source: Source) -> Table:
    """Line 1 is the names of the columns, and each row is one line more, as in the same table's CSV."""
    damaged = Unreadable(source.name, "is a damaged or unfinished Parquet file: write it again")
    try:
        about = pyarrow.parquet.ParquetFile(source.stream).metadata
        titles = about.schema.to_arrow_schema().names
        size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    except _DAMAGE:
        raise damaged from None
    if len(titles) > limits.COLUMNS or len(titles) * about.num_rows > limits.SHEET_CELLS:
        most = f"{limits.COLUMNS:,} columns or {limits.SHEET_CELLS:,} cells"
        raise fatal(source.name, f"is over the limit of {most} for a table: split it")
    if size > limits.TABLE_BYTES:
        raise too_large(source.name, "a table", limits.TABLE_BYTES)

    def rows() -> Iterator[Row]:
        yield 1, list(titles)
        line = 1
        try:
            # As a dictionary, a long text that every row repeats is held once.
            file = pyarrow.parquet.ParquetFile(source.stream, read_dictionary=list(range(about.num_columns)))
            for batch in file.iter_batches(_BATCH_ROWS, use_threads=False):
                for row in zip(*map(cell_texts, batch.columns), strict=True):
                    line += 1
                    if any(row):
                        yield line, list(row)
        except _DAMAGE:
            raise damaged from None

    return Table(source.name, rows)


def frame_source(frame: Any, name: str) -> Source:
    """A pandas, polars or Arrow table as a Parquet file in memory."""
    file = io.BytesIO()
    try:
        if hasattr(frame, "iloc") and hasattr(frame, "columns"):
            table = _from_pandas(frame)
        elif hasattr(frame, "to_arrow"):
            table = frame.to_arrow()
        elif hasattr(frame, "__arrow_c_stream__"):
            table = pyarrow.table(frame)
        else:
            hint = ": collect it first" * hasattr(frame, "collect")
            raise Refusal(f"a frame is a pandas, polars or Arrow table, not a {type(frame).__name__}{hint}")
        pyarrow.parquet.write_table(table, file)
    except (pyarrow.ArrowException, TypeError, ValueError) as error:
        raise Refusal(f"{name} cannot be read as a table: {quoted(str(error), 200)}") from None
    return Source(name, file, file.tell())


def _from_pandas(frame: Any) -> pyarrow.Table:
    """An index is a column if it has a name or holds times. Arrow itself refuses a column of mixed types."""
    levels = (frame.index.get_level_values(level) for level in range(frame.index.nlevels))
    columns = [
        (level.name or "time", level) for level in levels if level.name is not None or level.dtype.kind == "M"
    ]
    columns = [each for each in columns if each[0] not in list(frame.columns)]
    columns += [(title, frame.iloc[:, place]) for place, title in enumerate(frame.columns)]
    arrays = []
    for _, values in columns:
        try:
            arrays.append(pyarrow.array(values, from_pandas=True))
        except (pyarrow.ArrowException, OverflowError):
            cells = zip(values, values.isna(), strict=True)
            arrays.append(pyarrow.array([None if absent else str(_text(cell)) for cell, absent in cells]))
    return pyarrow.table(arrays, names=[str(_text(title)) for title, _ in columns])


def cell_texts(column: pyarrow.Array) -> list[str]:
    kind = column.type
    if pyarrow.types.is_nested(kind):
        return ["" if absent else "[…]" for absent in column.is_null().to_pylist()]
    if pyarrow.types.is_null(kind):
        return [""] * len(column)
    if pyarrow.types.is_timestamp(kind):
        column = column.cast(pyarrow.timestamp("us", kind.tz), safe=False)
    coded = column if pyarrow.types.is_dictionary(kind) else column.dictionary_encode()
    values = coded.dictionary
    # NumPy writes a narrow float with only the digits that it holds.
    narrow = pyarrow.types.is_floating(values.type) and values.type.bit_width < 64
    cells = (float(str(each)) for each in values.to_numpy(False)) if narrow else values.to_pylist()
    texts = list(map(_text, cells))
    return ["" if code is None else texts[code] for code in coded.indices.to_pylist()]


def _text(value: Any) -> str:
    match value:
        case None:
            return ""
        case float():
            return "" if math.isnan(value) else Typed(meant(float(value)))
        case Decimal():
            return Typed(f"{value:f}") if value.as_tuple().exponent else str(value)
        case datetime():
            return Typed(value.isoformat(" "))
        case date() | time():
            return Typed(value.isoformat())
        case timedelta():
            minutes, seconds = divmod(int(value.total_seconds()), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
        case bytes():
            return value.decode("utf-8", "surrogateescape")
    return str(value)


def meant(value: float) -> str:
    """0.1 + 0.2 is 0.3, and so is a 0.3 that was once held in 32 bits."""
    if math.isinf(value) or value.is_integer():
        return str(value).removesuffix(".0")
    text = repr(value)
    if _digits(text) >= _HELD:
        narrow = numpy.float32(value) if abs(value) < 1e38 else numpy.float32()
        text = f"{value:.{_SOUND}g}"
        if float(narrow) == value and _digits(str(narrow)) <= _NARROW_HELD:
            text = str(narrow)
        elif _digits(text) > _ROUND:
            text = f"{value:.{_HELD}g}"
    number = Decimal(text)
    # What is left of a difference that should be 0.
    number = round(number, _HELD) if abs(number) < 1 else number
    return f"{number.normalize():f}"


def _digits(text: str) -> int:
    return len(text.partition("e")[0].replace(".", "").strip("-0"))
