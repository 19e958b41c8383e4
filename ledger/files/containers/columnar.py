"""Parquet files, datasets of them and data frames as tables."""

import base64
import io
import json
import os
from bisect import bisect_right
from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple

import numpy
import pyarrow
import pyarrow.parquet

from ledger.errors import Refusal, printable, quoted
from ledger.files import limits
from ledger.files.batches.batch import Batch, Row
from ledger.files.containers.arrow import ArrowBatch, cell_text, sound
from ledger.files.containers.datasets import partition
from ledger.files.containers.source import Source
from ledger.files.faults import fatal
from ledger.files.tables.cells import word
from ledger.files.tables.table import Table

_BATCH_CELLS = 1 << 22
_ROWS_AT_ONCE = 1024
# The unit of a pandas period, by its frequency, and how many of that unit it counts in.
_PERIODS = {"h": 3600, "H": 3600, "min": 60, "T": 60, "s": 1, "S": 1}
_TEXT = (pyarrow.string(), pyarrow.large_string())


class _Part(NamedTuple):
    """One file. Its table has the columns in its path, then a stored index, then its own."""

    name: str
    file: str | bytes
    rows: int
    size: int
    schema: pyarrow.Schema
    path_columns: dict[str, str]
    ranges: dict[str, range]
    instants: set[str]

    def titles(self) -> list[str]:
        # An index of times that has no name is a column all the same, as it is in a frame.
        own = (
            "time"
            if each.name == "__index_level_0__" and pyarrow.types.is_timestamp(each.type)
            else each.name
            for each in self.schema
        )
        return [*self.path_columns, *self.ranges, *own]


def parquet_tables(source: Source) -> Iterator[Table]:
    """Line 1 is the names of the columns, and each row is one line more, as in the same table's CSV.

    The parts of a dataset that have the same columns are one table, whose lines count on from part to part.
    """
    files: list[tuple[str, str | bytes]] = [(printable(path), path) for path in source.parts]
    alike: dict[tuple[str, ...], list[_Part]] = {}
    for name, file in files or [(source.name, _file_of(source))]:
        with sound(name):
            part = _part(name, file)
        if len(part.titles()) > limits.COLUMNS:
            raise fatal(name, f"is over the limit of {limits.COLUMNS:,} columns for a table: split it")
        alike.setdefault(tuple(part.titles()), []).append(part)
    for titles, parts in alike.items():
        added = len(titles) - len(parts[0].schema)
        typed = {
            added + at
            for at in range(len(parts[0].schema))
            if all(
                pyarrow.types.is_primitive(kind := each.schema.types[at]) or pyarrow.types.is_decimal(kind)
                for each in parts
            )
        }
        yield Table(
            source.name if len(alike) == 1 and len(parts) > 1 else parts[0].name,
            partial(_rows, parts),
            size=sum(max(part.size, part.rows * len(titles) * 4) for part in parts),
            batches=partial(_batches, parts),
            typed=typed,
            place=partial(_place, parts),
        )


def _file_of(source: Source) -> str | bytes:
    """Its path, or else its content, so that two readers at once share no position in it."""
    path = getattr(source.stream, "name", None)
    return path if isinstance(path, str) and os.path.isfile(path) else source.head(source.size)


def _part(name: str, file: str | bytes) -> _Part:
    with _opened(file) as opened:
        about, schema = opened.metadata, opened.schema_arrow
    said = about.metadata or {}
    indexes = json.loads(said.get(b"pandas", b"{}")).get("index_columns", [])
    ranges = {
        str(each["name"]): range(each["start"], each["stop"], each["step"])
        for each in indexes
        if isinstance(each, dict) and each["name"] is not None and each["name"] not in schema.names
    }
    # A tool that has filtered the rows may have kept the index of the whole.
    ranges = {title: numbers for title, numbers in ranges.items() if len(numbers) == about.num_rows}
    own = set(map(word, [*schema.names, *ranges]))
    path_columns = {title: cell for title, cell in partition(name).items() if word(title) not in own}
    size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    return _Part(name, file, about.num_rows, size, schema, path_columns, ranges, _instants(about, said))


def _instants(about: Any, said: dict[bytes, bytes]) -> set[str]:
    """An INT96 is an instant in UTC, as Spark and Hive write it, unless Arrow wrote it from a clock time."""
    names = {each.path for each in about.schema if each.physical_type == "INT96"}
    if names and b"ARROW:schema" in said and not any(key.startswith(b"org.apache.spark") for key in said):
        written = pyarrow.ipc.read_schema(pyarrow.py_buffer(base64.b64decode(said[b"ARROW:schema"])))
        names -= {each.name for each in written if not getattr(each.type, "tz", None)}
    return names


def _opened(file: str | bytes, **options: object) -> pyarrow.parquet.ParquetFile:
    return pyarrow.parquet.ParquetFile(
        pyarrow.OSFile(os.fsencode(file)) if isinstance(file, str) else pyarrow.BufferReader(file),
        pre_buffer=False,
        buffer_size=limits.MB,
        coerce_int96_timestamp_unit="us",
        **options,
    )


def _place(parts: list[_Part], line: int) -> tuple[str, int]:
    befores = [0, *accumulate(part.rows for part in parts[:-1])]
    at = max(bisect_right(befores, line - 2) - 1, 0)
    return parts[at].name, line - befores[at]


def _rows(parts: list[_Part]) -> Iterator[Row]:
    yield 1, parts[0].titles()
    for batch in _batches(parts, 1, 0, None, _ROWS_AT_ONCE):
        yield from zip(batch.lines.tolist(), batch.rows(), strict=True)


def _batches(
    parts: list[_Part], _after: int, _width: int, places: Collection[int] | None, most_rows: int = 0
) -> Iterator[Batch]:
    line = 2
    for part in parts:
        with sound(part.name):
            for arrays, count in _arrays(part, places, most_rows):
                batch = ArrowBatch(arrays, numpy.arange(line, line := line + count), part.name)
                yield batch.without_empty_rows() if places is None else batch


def _arrays(
    part: _Part, places: Collection[int] | None, most_rows: int
) -> Iterator[tuple[dict[int, pyarrow.Array], int]]:
    fields = list(enumerate(part.schema, len(part.path_columns) + len(part.ranges)))
    if places is not None and len(set(part.schema.names)) == len(fields):
        fields = [each for each in fields if each[0] in places] or fields[:1]
    names = [field.name for _, field in fields]
    # As a dictionary, a text that many rows repeat is held once.
    texts = [field.name for _, field in fields if field.type in _TEXT]
    file = _opened(part.file, read_dictionary=texts, page_checksum_verification=True)
    rows, done = most_rows or _BATCH_CELLS // (len(part.schema) + 1) + 1, 0
    batches = file.iter_batches(
        rows, columns=names if len(names) < len(part.schema) else None, use_threads=False
    )
    # The next batch is unpacked while this one is read.
    with ThreadPoolExecutor(1) as ahead:
        coming = ahead.submit(next, batches, None)
        while (batch := coming.result()) is not None:
            coming = ahead.submit(next, batches, None)
            added = [pyarrow.repeat(cell, len(batch)) for cell in part.path_columns.values()]
            added += (pyarrow.array(each[done : done + len(batch)]) for each in part.ranges.values())
            own = {
                place: _as_meant(column, field, field.name in part.instants)
                for (place, field), column in zip(fields, batch.columns, strict=True)
            }
            yield dict(enumerate(added)) | own, len(batch)
            done += len(batch)


def _as_meant(column: pyarrow.Array, field: pyarrow.Field, is_instant: bool) -> pyarrow.Array:
    if is_instant:
        return column.cast(pyarrow.timestamp("us", "UTC"))
    # Arrow knows the type of a period only once pandas has taught it.
    frequency = getattr(column.type, "freq", None)
    if (said := field.metadata or {}).get(b"ARROW:extension:name") == b"pandas.period":
        frequency = json.loads(said[b"ARROW:extension:metadata"])["freq"]
    column = getattr(column, "storage", column)
    if frequency is None:
        return column
    if frequency == "D":
        return column.cast(pyarrow.int32()).cast(pyarrow.date32())
    if seconds := _PERIODS.get(frequency.lstrip("0123456789")):
        from pyarrow.compute import multiply_checked

        return multiply_checked(column, seconds).cast(pyarrow.timestamp("s"))
    return pyarrow.array(
        [None if each is None else f"a period of {frequency}" for each in column.to_pylist()]
    )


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
            arrays.append(pyarrow.array([None if absent else str(cell_text(cell)) for cell, absent in cells]))
    return pyarrow.table(arrays, names=[str(cell_text(title)) for title, _ in columns])
