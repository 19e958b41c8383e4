"""Arrow's columns as a batch of cells, with each binary float as the decimal that was meant."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

import numpy
import pyarrow
from numpy.typing import NDArray

from ledger.files.batches.batch import Batch
from ledger.files.batches.coded import Coded, Indexes
from ledger.files.faults import Unreadable
from ledger.files.tables.cells import Typed

# A float of 64 bits holds 15 digits. Arithmetic spoils the last few, and leaves a run of 0s or 9s.
_HELD, _SOUND, _ROUND = 15, 12, 9
_NARROW_HELD = 7
_DAMAGE = (pyarrow.ArrowException, OSError, ValueError, OverflowError, LookupError, TypeError)


@contextmanager
def sound(name: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE:
        raise Unreadable(name, "is a damaged or unfinished Parquet file: write it again") from None


class ArrowBatch(Batch):
    """`arrays` has the columns that were read, by place. `parquet` names their file, unless it is text."""

    def __init__(
        self, arrays: dict[int, pyarrow.Array], lines: NDArray[numpy.int64], parquet: str = ""
    ) -> None:
        super().__init__(lines)
        self.arrays, self._parquet = arrays, parquet

    def _coded(self, place: int) -> Coded:
        if self._parquet:
            with sound(self._parquet):
                return coded(self.arrays[place])
        array = self.arrays[place]
        if len(array.dictionary) <= len(array):  # Arrow has coded the text as it split it.
            cells, codes = array.dictionary.to_pylist(), _numbers(array.indices)
        else:
            cells, codes = coded(array)
        return Coded([cell.lstrip(" ") for cell in cells], codes)  # As Python's reader of CSV does.

    def rows(self) -> list[list[str]]:
        cells = numpy.empty((len(self), len(self.arrays)), object)
        for place in self.arrays:
            texts, codes = self._coded(place)
            cells[:, place] = numpy.array(texts, object)[codes]
        rows: list[list[str]] = cells.tolist()
        return rows

    def take(self, rows: Indexes) -> "ArrowBatch":
        chosen = _arrow(rows)
        arrays = {place: array.take(chosen) for place, array in self.arrays.items()}
        return ArrowBatch(arrays, self.lines[rows], self._parquet)

    def uneven(self, width: int) -> list[int]:
        beyond = [self._filled(place) for place in self.arrays if place >= width]
        return numpy.flatnonzero(numpy.logical_or.reduce(beyond)).tolist() if beyond else []

    def without_empty_rows(self) -> "ArrowBatch":
        kinds = pyarrow.types
        if any(
            (kinds.is_integer(each.type) or kinds.is_temporal(each.type)) and not each.null_count
            for each in self.arrays.values()
        ):
            return self
        filled = numpy.zeros(len(self), bool)
        for place in reversed(self.arrays):  # The first column is often an id, and slow to encode.
            filled |= self._filled(place)
            if filled.all():
                return self
        return self.take(numpy.flatnonzero(filled))

    def _filled(self, place: int) -> NDArray[numpy.bool_]:
        return self.column(place).array(lambda cell: bool(cell.strip()), bool)


# Arrow's own conversions to and from NumPy import pandas, which takes longer than most files do.
def _arrow(numbers: Indexes) -> pyarrow.Array:
    data = pyarrow.py_buffer(numpy.ascontiguousarray(numbers, numpy.int64))
    return pyarrow.Array.from_buffers(pyarrow.int64(), len(numbers), [None, data])


def _numbers(array: pyarrow.Array) -> Indexes:
    """Of a dictionary's indices, which have 32 bits."""
    found = numpy.frombuffer(array.buffers()[1] or b"", numpy.int32, len(array), 4 * array.offset)
    return found.astype(numpy.intp)


def coded(column: pyarrow.Array) -> Coded:
    kind, kinds = column.type, pyarrow.types
    if kinds.is_nested(kind) or kinds.is_null(kind):
        return Coded(["[…]", ""], _numbers(column.is_null().cast(pyarrow.int32())))
    if kinds.is_dictionary(kind):
        used = column.indices.dictionary_encode("encode")
        return Coded(cell_texts(column.dictionary.take(used.dictionary)), _numbers(used.indices))
    if kinds.is_timestamp(kind):
        column = column.cast(pyarrow.timestamp("us", kind.tz), safe=False)
    elif kinds.is_string_view(kind):
        column = column.cast(pyarrow.string())
    used = column.dictionary_encode("encode")
    values = used.dictionary
    if kinds.is_string(values.type):
        return Coded([each or "" for each in values.to_pylist()], _numbers(used.indices))
    # NumPy writes a narrow float with only the digits that it holds.
    narrow = kinds.is_floating(values.type) and values.type.bit_width < 64
    cells = (float(str(each)) for each in values.to_numpy(False)) if narrow else values.to_pylist()
    return Coded(list(map(cell_text, cells)), _numbers(used.indices))


def cell_texts(column: pyarrow.Array) -> list[str]:
    return coded(column).at(numpy.arange(len(column)))


def cell_text(value: Any) -> str:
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
