"""Delimited text as a table."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from functools import partial
from itertools import islice
from typing import IO

import numpy

from ledger.files import limits
from ledger.files.batches.batch import Batch, Row, RowBatch
from ledger.files.containers.forms import text_of
from ledger.files.containers.source import Source
from ledger.files.faults import Unreadable, fatal
from ledger.files.tables.columns import Header
from ledger.files.tables.table import Table

_DELIMITERS = ",;\t|"
# A smaller file is split sooner than Arrow is loaded.
_ARROW_BYTES = limits.MB // 2
_BATCH_CHARACTERS = 8 * limits.MB
_LINES_OF_A_CELL = 100


def text_table(source: Source, encoding: str | None) -> Table:
    with text_of(source, encoding) as text:
        top = [text.readline(8192) for _ in range(limits.ROWS_ABOVE_HEADER + 1)]

    def fit(delimiter: str) -> int:
        return max(Header(line.split(delimiter)).fit for line in top)

    seen = [each for each in _DELIMITERS if each in "".join(top)]
    delimiter = seen[0] if len(seen) == 1 else max(_DELIMITERS, key=fit)
    rows, batches = (
        partial(text_rows, source, encoding, delimiter),
        partial(_batches, source, encoding, delimiter),
    )
    return Table(source.name, rows, delimiter, source.size, batches=batches)


def text_rows(source: Source, encoding: str | None, delimiter: str) -> Iterator[Row]:
    with text_of(source, encoding) as text:
        yield from ((line, row) for line, _, row in _rows(source.name, text, delimiter, 1))


def _rows(name: str, text: IO[str], delimiter: str, first: int) -> Iterator[tuple[int, int, list[str]]]:
    """Each row that is not empty, after its line and that of the next."""
    lines = iter(partial(text.readline, limits.LINE_CHARACTERS + 2), "")
    reader = csv.reader(_bounded(name, lines, first), delimiter=delimiter, skipinitialspace=True)
    line, empty = first, 0
    try:
        for row in reader:
            joined = "".join(row)
            # A quote that is never closed swallows the rows after it.
            if "\n" in joined and any(_holds_rows(cell, delimiter) for cell in row):
                raise csv.Error
            if joined and not joined.isspace():
                yield line, first + reader.line_num, row
            else:
                _require_few_empty(name, empty := empty + 1, line)
            line = first + reader.line_num
    except csv.Error:
        raise Unreadable(name, "a quote is never closed, or a cell is over 128 KB", line) from None


def _batches(
    source: Source,
    encoding: str | None,
    delimiter: str,
    after: int,
    width: int,
    places: Collection[int] | None,
) -> Iterator[Batch]:
    name, empty = source.name, 0
    with text_of(source, encoding) as text:
        first = next((then for line, then, _ in _rows(name, text, delimiter, 1) if line >= after), 1)
        while chunk := _whole_lines(text):
            count = chunk.count("\n") + (not chunk.endswith("\n"))
            batch = (
                _by_arrow(chunk, first, count, delimiter, width, places)
                if source.size > _ARROW_BYTES
                else None
            )
            if batch is None:
                batch = RowBatch(
                    [(line, row) for line, _, row in _rows(name, io.StringIO(chunk), delimiter, first)]
                )
            _require_few_empty(name, empty := empty + count - len(batch), first)
            # A format may look ahead in the same file while it reads this batch.
            position = source.stream.tell()
            yield batch
            source.stream.seek(position)
            first += count


def _whole_lines(text: IO[str]) -> str:
    next_line = partial(text.readline, limits.LINE_CHARACTERS + 2)
    chunk = text.read(_BATCH_CHARACTERS) + next_line()
    if '"' in chunk and chunk.count('"') % 2:  # A quoted cell may run on over a few lines.
        for line in islice(iter(next_line, ""), _LINES_OF_A_CELL):
            chunk += line
            if line.count('"') % 2:
                break
    return chunk


def _by_arrow(
    chunk: str, first: int, count: int, delimiter: str, width: int, places: Collection[int] | None
) -> Batch | None:
    """None unless each line is one full row, which is when Arrow and Python split alike."""
    import pyarrow
    from pyarrow import csv as arrow_csv

    from ledger.files.containers.arrow import ArrowBatch

    quotes = '"' in chunk
    if quotes and (
        chunk.count('"') % 2 or (' "' in chunk and re.search(f'(?m)(?:^|[{delimiter}]) +"', chunk))
    ):
        return None
    names = list(map(str, range(width)))
    try:
        table = arrow_csv.read_csv(
            pyarrow.BufferReader(chunk.encode()),
            arrow_csv.ReadOptions(column_names=names),
            arrow_csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False, newlines_in_values=quotes),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(names, pyarrow.dictionary(pyarrow.int32(), pyarrow.string())),
                include_columns=None if places is None else list(map(str, places)),
                check_utf8=False,
            ),
        )
    except (pyarrow.ArrowException, UnicodeEncodeError):
        return None
    if len(table) != count:
        return None
    table = table.unify_dictionaries()
    arrays = {int(name): table[name].combine_chunks() for name in table.column_names}
    batch = ArrowBatch(arrays, numpy.arange(first, first + count))
    return batch.without_empty_rows() if places is None else batch


def _require_few_empty(name: str, count: int, line: int) -> None:
    if count > limits.EMPTY_LINES:
        raise fatal(name, f"is over the limit of {limits.EMPTY_LINES:,} empty rows", line)


def _bounded(name: str, lines: Iterator[str], first: int) -> Iterator[str]:
    for number, line in enumerate(lines, first):
        if len(line) > limits.LINE_CHARACTERS:
            raise fatal(name, f"the line is over the limit of {limits.LINE_CHARACTERS >> 20} MB", number)
        yield line


def _holds_rows(cell: str, delimiter: str) -> bool:
    return any(line.count(delimiter) >= 2 and re.search(r"\d", line) for line in cell.split("\n")[1:])
