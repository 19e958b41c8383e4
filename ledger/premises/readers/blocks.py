"""A table of any form as blocks of Arrow columns, each row with its line. No type is guessed."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import dropwhile, islice
from typing import IO, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv
import pyarrow.parquet as pq
from numpy.typing import NDArray

from ledger.files import limits
from ledger.files.containers.columnar import cell_texts
from ledger.files.containers.forms import text_of
from ledger.files.containers.source import Source
from ledger.files.faults import Unreadable
from ledger.files.tables.cells import Typed
from ledger.files.tables.table import Row, Table

_TEXT_BLOCK_CHARACTERS = 8 * limits.MB
_BLOCK_CELLS = 1 << 20
# Arrow has only plain text, so a cell that a workbook stored as a number or a date starts with this.
_TYPED = "\x01"
_UNCLOSED = "a quote is never closed, or a cell is over 128 KB"


class Block(NamedTuple):
    columns: list[pa.Array]
    lines: NDArray[np.int64]

    def take(self, rows: NDArray[np.intp]) -> "Block":
        chosen = pa.array(rows)
        return Block([column.take(chosen) for column in self.columns], self.lines[rows])


class Columns(NamedTuple):
    """A table whose header has been found."""

    name: str
    titles: list[str]
    line: int  # Of the header; 0 where there are no lines, only rows.
    delimiter: str
    above: list[Row]
    blocks: Callable[[], Iterator[Block]]


def cells_of(values: pa.Array) -> list[str]:
    """As the readers of single cells take them."""
    if pa.types.is_string(values.type) or pa.types.is_large_string(values.type):
        return [_cell(text or "") for text in values.to_pylist()]
    if pa.types.is_binary(values.type):
        return [_cell((raw or b"").decode("utf-8", "surrogateescape")) for raw in values.to_pylist()]
    return cell_texts(values)


def _cell(text: str) -> str:
    return Typed(text[1:]) if text.startswith(_TYPED) else text


def parquet_columns(source: Source) -> Columns:
    def opened(**options: object) -> pq.ParquetFile:
        return pq.ParquetFile(source.stream, pre_buffer=False, buffer_size=limits.MB, **options)

    def unreadable(error: Exception) -> Unreadable:
        return Unreadable(
            source.name, f"is a damaged or unfinished Parquet file ({str(error)[:100].strip()})"
        )

    try:
        schema = opened().schema_arrow
    except (pa.ArrowException, OSError, ValueError) as error:
        raise unreadable(error) from None

    def blocks() -> Iterator[Block]:
        texts = [each.name for each in schema if each.type in (pa.string(), pa.large_string())]
        # A long table repeats each ESI ID all day, and a dictionary spares the copies.
        file = opened(read_dictionary=texts, page_checksum_verification=True)
        batches, done = file.iter_batches(4 * _BLOCK_CELLS // len(schema) + 1, use_threads=False), 0
        try:
            with ThreadPoolExecutor(1) as ahead:
                coming = ahead.submit(next, batches, None)
                while (batch := coming.result()) is not None:
                    coming = ahead.submit(next, batches, None)
                    for column in batch.columns:
                        if pa.types.is_dictionary(column.type):
                            column.dictionary.validate(full=True)  # That it is UTF-8.
                    yield Block(batch.columns, np.arange(done + 1, (done := done + len(batch)) + 1))
        except (pa.ArrowException, OSError, ValueError) as error:
            raise unreadable(error) from None

    return Columns(source.name, schema.names, 0, "", [], blocks)


def sheet_columns(table: Table, fit: Callable[[list[str]], int]) -> Columns:
    """A sheet or a document. Its header is the row with the best `fit`."""
    top = list(islice(table.rows(), limits.ROWS_ABOVE_HEADER + 1))
    line, titles = max(top, key=lambda row: fit(row[1]), default=(1, []))

    def blocks() -> Iterator[Block]:
        rows = dropwhile(lambda row: row[0] <= line, table.rows())
        while some := list(islice(rows, _BLOCK_CELLS // len(titles))):
            yield _block(table.name, some, len(titles))

    return Columns(table.name, titles, line, "", [row for row in top if row[0] < line], blocks)


def text_columns(source: Source, encoding: str | None, fit: Callable[[list[str]], int]) -> Columns:
    with text_of(source, encoding) as text:
        top = [text.readline(65536) for _ in range(limits.ROWS_ABOVE_HEADER + 1)]

    def split(delimiter: str) -> list[Row]:
        rows = (next(csv.reader([each], delimiter=delimiter, skipinitialspace=True), []) for each in top)
        return list(enumerate(rows, 1))

    delimiter = max(",;\t|", key=lambda each: max(fit(row) for _, row in split(each)))
    line, titles = max(split(delimiter), key=lambda row: fit(row[1]))
    above = [row for row in split(delimiter)[: line - 1] if "".join(row[1]).strip()]

    def blocks() -> Iterator[Block]:
        with text_of(source, encoding) as text:
            for _ in range(line):
                text.readline(65536)
            first = line + 1
            while chunk := _whole_lines(source.name, text, first):
                yield _text_block(source.name, chunk, first, delimiter, len(titles))
                first += chunk.count("\n")

    return Columns(source.name, titles, line, delimiter, above, blocks)


def _whole_lines(name: str, text: IO[str], first: int) -> str:
    chunk = text.read(_TEXT_BLOCK_CHARACTERS)
    rest = text.readline(limits.LINE_CHARACTERS)
    if len(rest) == limits.LINE_CHARACTERS:
        raise Unreadable(name, "the line is over the limit of 1 MB", first + chunk.count("\n"))
    chunk += rest
    # A quoted cell may run on over a few lines.
    if chunk.count('"') % 2:
        for line in islice(iter(lambda: text.readline(65536), ""), 100):
            chunk += line
            if line.count('"') % 2:
                break
    return chunk


def _text_block(name: str, chunk: str, first: int, delimiter: str, width: int) -> Block:
    """By Arrow where each line is one full row; by Python's slower reader where any is not."""
    names = list(map(str, range(width)))
    lines = chunk.count("\n") + (not chunk.endswith("\n"))
    try:
        if chunk.count('"') % 2 == 0 and f'{delimiter} "' not in chunk:
            table = arrow_csv.read_csv(
                pa.BufferReader(chunk.encode()),
                arrow_csv.ReadOptions(column_names=names),
                arrow_csv.ParseOptions(
                    delimiter=delimiter, ignore_empty_lines=False, newlines_in_values='"' in chunk
                ),
                arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
            )
            if len(table) == lines:
                return Block(
                    [each.combine_chunks() for each in table.columns], np.arange(first, first + lines)
                )
    except (pa.ArrowInvalid, UnicodeEncodeError):
        pass
    return _block(name, _text_rows(name, chunk, first, delimiter), width)


def _text_rows(name: str, chunk: str, first: int, delimiter: str) -> Iterator[Row]:
    reader, line = csv.reader(io.StringIO(chunk), delimiter=delimiter, skipinitialspace=True), first
    try:
        for row in reader:
            # A quote that is never closed swallows the rows after it.
            if first + reader.line_num > line + 1 and any(
                later.count(delimiter) >= 2 for cell in row for later in cell.split("\n")[1:]
            ):
                raise csv.Error
            yield line, row
            line = first + reader.line_num
    except csv.Error:
        raise Unreadable(name, _UNCLOSED, line) from None


def _block(name: str, rows: Iterable[Row], width: int) -> Block:
    lines, cells = [], []
    for line, row in rows:
        if "".join(row[width:]).strip():
            cause = f"has {len(row)} cells, but the header has {width}; a number with a comma needs quotes"
            raise Unreadable(name, cause, line)
        if "".join(row).strip():
            lines.append(line)
            cells.append(row[:width] + [""] * (width - len(row)))
    return Block([_column([row[at] for row in cells]) for at in range(width)], np.array(lines, np.int64))


def _column(cells: list[str]) -> pa.Array:
    marked = [_TYPED + cell if isinstance(cell, Typed) else cell for cell in cells]
    try:
        return pa.array(marked, pa.string())
    except UnicodeEncodeError:  # Bytes that are not UTF-8 matter only in a cell that is used.
        return pa.array([cell.encode("utf-8", "surrogateescape") for cell in marked], pa.binary())
