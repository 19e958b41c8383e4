"""A file of any form as tables: rows of text, each with its line."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

from ledger.files import limits
from ledger.files.columns import Header
from ledger.files.faults import Unreadable, fatal
from ledger.files.forms import text_of
from ledger.files.sources import Source

Row = tuple[int, list[str]]

_DELIMITERS = ",;\t|"


class Table(NamedTuple):
    name: str
    # Gives the rows that are not empty, from the top, each time that it is called.
    rows: Callable[[], Iterable[Row]]
    # Empty for a sheet or a document, whose cells cannot slip into the next column.
    delimiter: str = ""
    size: int = 0
    # A page of ERCOT's API.
    page: bool = False

    def header(self) -> tuple[int, Header]:
        """The row most like a header, and its line; titles may stand above it."""
        best = 0, Header([])
        for line, row in islice(self.rows(), limits.ROWS_ABOVE_HEADER + 1):
            header = Header(row)
            # A later header may fit better, but the rows before it would be lost.
            if header.certain:
                return line, header
            if not best[0] or header.fit > best[1].fit:
                best = line, header
        return best


def text_table(source: Source, encoding: str | None) -> Table:
    with text_of(source, encoding) as text:
        top = [text.readline(8192) for _ in range(limits.ROWS_ABOVE_HEADER + 1)]

    def fit(delimiter: str) -> int:
        return max(Header(line.split(delimiter)).fit for line in top)

    delimiter = max(_DELIMITERS, key=fit)
    return Table(source.name, partial(_text_rows, source, encoding, delimiter), delimiter, source.size)


def _text_rows(source: Source, encoding: str | None, delimiter: str) -> Iterator[Row]:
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
