"""Some rows of a table, none of them empty, each with its line."""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from ledger.files.batches.coded import Coded, Indexes

Row = tuple[int, list[str]]

_CELLS = 1 << 20


class Batch:
    def __init__(self, lines: NDArray[np.int64]) -> None:
        self.lines = lines
        self._columns: dict[int, Coded] = {}

    def __len__(self) -> int:
        return len(self.lines)

    def column(self, place: int) -> Coded:
        """Its cells as text. One that a row lacks is blank."""
        if place not in self._columns:
            self._columns[place] = self._coded(place)
        return self._columns[place]

    def _coded(self, place: int) -> Coded:
        raise NotImplementedError

    def rows(self) -> list[list[str]]:
        """As the file has them, whatever their width."""
        raise NotImplementedError

    def take(self, rows: Indexes) -> "Batch":
        raise NotImplementedError

    def uneven(self, width: int) -> list[int]:
        """The rows that may have more or fewer cells than this."""
        raise NotImplementedError


class RowBatch(Batch):
    """Of a sheet, a document, or text that was split row by row."""

    def __init__(self, rows: list[Row]) -> None:
        super().__init__(np.array([line for line, _ in rows], np.int64))
        self._rows = rows

    def _coded(self, place: int) -> Coded:
        cells = [row[place] if place < len(row) else "" for _, row in self._rows]
        if len(set(map(type, cells))) == 1:
            return Coded.of(cells)
        # A number that a workbook stored as one is not the text with the same digits.
        typed = Coded.of(zip(cells, map(type, cells), strict=True))
        return Coded([cell for cell, _ in typed.values], typed.codes)

    def rows(self) -> list[list[str]]:
        return [row for _, row in self._rows]

    def take(self, rows: Indexes) -> "RowBatch":
        return RowBatch([self._rows[at] for at in rows.tolist()])

    def uneven(self, width: int) -> list[int]:
        return [at for at, (_, row) in enumerate(self._rows) if len(row) != width]


def row_batches(rows: Iterable[Row], width: int) -> Iterator[Batch]:
    rest = iter(rows)
    while some := list(islice(rest, _CELLS // (width + 1) + 1)):
        yield RowBatch(some)
