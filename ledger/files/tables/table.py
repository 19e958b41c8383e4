"""A file of any form as tables: rows of text, each with its line."""

from bisect import bisect_left
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date
from itertools import dropwhile, islice
from typing import NamedTuple

from ledger.files import limits
from ledger.files.batches.batch import Batch, Row, row_batches
from ledger.files.faults import fatal
from ledger.files.tables.cells import Merged, MergedTyped, Typed, word
from ledger.files.tables.columns import Header
from ledger.files.tables.dates import SERIAL_ZERO
from ledger.files.tables.vocabulary import role_of

# Gives the rows after a line, under a header of some width. It need fill only the places that are named.
Batches = Callable[[int, int, Collection[int] | None], Iterator[Batch]]

__all__ = ["Row", "Table"]


class Table(NamedTuple):
    name: str
    # Gives the rows that are not empty, from the top, each time that it is called.
    rows: Callable[[], Iterable[Row]]
    # Empty for a sheet or a document, whose cells cannot slip into the next column.
    delimiter: str = ""
    size: int = 0
    # A page of ERCOT's API.
    page: bool = False
    sheet: str = ""
    serial_zero: date = SERIAL_ZERO
    # Each block of merged cells: the place of its first column, and its first and last line.
    merged: Sequence[tuple[int, int, int]] = ()

    # For a form that has a quicker way than row by row.
    batches: Batches | None = None
    # The places of the columns that hold numbers or dates, and no text.
    typed: Collection[int] = ()
    # For a table of several files: the file and the line that one of its lines is.
    place: Callable[[int], tuple[str, int]] | None = None
    # What the folders above the file say of all its rows, as in `kind=load/`.
    path_columns: Mapping[str, str] = {}

    def below(self, after: int, width: int, places: Collection[int] | None = None) -> Iterator[Batch]:
        if self.batches:
            return filter(len, self.batches(after, width, places))
        return row_batches(dropwhile(lambda row: row[0] <= after, self.rows()), width)

    def with_path_columns(self, line: int, titles: list[str]) -> "Table":
        """Those that the header on this line lacks, and that have a meaning, go before its own."""
        own = set(map(word, titles))
        added = {
            title: cell
            for title, cell in self.path_columns.items()
            if role_of(word(title)) and word(title) not in own
        }

        def rows() -> Iterator[Row]:
            for at, row in self.rows():
                yield at, row if at < line else [*(added if at == line else added.values()), *row]

        return self._replace(rows=lambda: iter(list(rows())), batches=None) if added else self

    def unmerged(self) -> "Table":
        """With the text of each block of merged cells marked, and repeated in the rows that it spans."""
        if not self.merged:
            return self
        rows = [(line, list(row)) for line, row in self.rows()]
        lines, filled = [line for line, _ in rows], 0
        for place, first, last in self.merged:
            top, end = bisect_left(lines, first), bisect_left(lines, last + 1)
            if top == end or lines[top] != first or place >= len(rows[top][1]):
                continue
            if (filled := filled + (end - top) * (place + 1)) > limits.SHEET_CELLS:
                raise fatal(self.name, f"is over the limit of {limits.SHEET_CELLS:,} cells for a sheet")
            text = rows[top][1][place]
            for _, row in rows[top:end] if text.strip() else ():
                row += [""] * (place + 1 - len(row))
                row[place] = MergedTyped(text) if isinstance(text, Typed) else Merged(text)
        return self._replace(rows=rows.__iter__, merged=())

    def header(self, of: Callable[[list[str]], Header] = Header) -> tuple[int, Header]:
        """The row most like a header, and its line; titles may stand above it."""
        best = 0, Header([])
        for line, row in islice(self.rows(), limits.ROWS_ABOVE_HEADER + 1):
            header = of(row)
            # A later header may fit better, but the rows before it would be lost.
            if header.certain:
                return line, header
            if not best[0] or header.fit > best[1].fit:
                best = line, header
        return best
