"""Delimited text as a table."""

import csv
import re
from collections.abc import Iterator
from functools import partial

from ledger.files import limits
from ledger.files.containers.forms import text_of
from ledger.files.containers.source import Source
from ledger.files.faults import Unreadable, fatal
from ledger.files.tables.columns import Header
from ledger.files.tables.table import Row, Table

_DELIMITERS = ",;\t|"


def text_table(source: Source, encoding: str | None) -> Table:
    with text_of(source, encoding) as text:
        top = [text.readline(8192) for _ in range(limits.ROWS_ABOVE_HEADER + 1)]

    def fit(delimiter: str) -> int:
        return max(Header(line.split(delimiter)).fit for line in top)

    seen = [each for each in _DELIMITERS if each in "".join(top)]
    delimiter = seen[0] if len(seen) == 1 else max(_DELIMITERS, key=fit)
    return Table(source.name, partial(text_rows, source, encoding, delimiter), delimiter, source.size)


def text_rows(source: Source, encoding: str | None, delimiter: str) -> Iterator[Row]:
    with text_of(source, encoding) as text:
        lines = iter(partial(text.readline, limits.LINE_CHARACTERS + 2), "")
        reader = csv.reader(_bounded(source.name, lines), delimiter=delimiter, skipinitialspace=True)
        line, empty = 1, 0
        try:
            for row in reader:
                joined = "".join(row)
                # A quote that is never closed swallows the rows after it.
                if "\n" in joined and any(_holds_rows(cell, delimiter) for cell in row):
                    raise csv.Error
                if joined and not joined.isspace():
                    yield line, row
                elif (empty := empty + 1) > limits.EMPTY_LINES:
                    raise fatal(source.name, f"is over the limit of {limits.EMPTY_LINES:,} empty rows", line)
                line = reader.line_num + 1
        except csv.Error:
            raise Unreadable(source.name, "a quote is never closed, or a cell is over 128 KB", line) from None


def _bounded(name: str, lines: Iterator[str]) -> Iterator[str]:
    for number, line in enumerate(lines, 1):
        if len(line) > limits.LINE_CHARACTERS:
            raise fatal(name, f"the line is over the limit of {limits.LINE_CHARACTERS >> 20} MB", number)
        yield line


def _holds_rows(cell: str, delimiter: str) -> bool:
    return any(line.count(delimiter) >= 2 and re.search(r"\d", line) for line in cell.split("\n")[1:])
