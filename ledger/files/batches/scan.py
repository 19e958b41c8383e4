"""Reads a batch step by step. Each step is worked out once for each distinct set of cells that it needs."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ledger.files.batches.batch import Batch
from ledger.files.batches.coded import Coded, Indexes, distinct_rows
from ledger.files.faults import BadCell


class Scan:
    """A row that fails a step is left out of the later ones, and `bad` says why.

    With a `width`, each row stands for so many entries, one for each of its values, which fail together.
    """

    def __init__(self, batch: Batch, width: int = 1) -> None:
        self.batch, self.width = batch, width
        self.lines = np.repeat(batch.lines, width)
        self.live: Indexes = np.arange(len(self.lines))
        self.bad: dict[int, BadCell] = {}

    def column(self, place: int) -> Coded:
        values, codes = self.batch.column(place)
        return Coded(values, codes if self.width == 1 else np.repeat(codes, self.width))

    def across(self, values: Sequence[Any]) -> Coded:
        """These, one for each entry of a row."""
        return Coded(list(values), np.tile(np.arange(self.width), len(self.batch)))

    def cells(self, places: Sequence[int]) -> Coded:
        """Each entry's own cell."""
        values: list[str] = []
        codes = []
        for place in places:
            column = self.batch.column(place)
            codes.append(column.codes + len(values))
            values += column.values
        return Coded(values, np.stack(codes, axis=1).ravel())

    def apply(self, step: Callable[..., Any], *columns: Coded, with_line: bool = False) -> Coded:
        """What `step` makes of each entry's values in these columns, and last of the first line with them."""
        firsts, sets = distinct_rows(columns, self.live)
        arguments = [column.at(firsts) for column in columns] + [self.lines[firsts].tolist()] * with_line
        results: list[Any] = []
        failed: dict[int, BadCell] = {}
        for each in zip(*arguments, strict=True) if arguments else [()] * len(firsts):
            try:
                results.append(step(*each))
            except BadCell as bad:
                failed[len(results)] = bad
                results.append(None)
        codes = sets
        if len(self.live) < len(self.lines):
            codes = np.full(len(self.lines), len(results))
            codes[self.live] = sets
            results.append(None)
        if failed:
            for at in np.flatnonzero(np.isin(codes, list(failed))).tolist():
                self.bad.setdefault(at // self.width, failed[codes[at]])
            self.leave_out(list(self.bad))
        return Coded(results, codes)

    def keep(self, wanted: NDArray[np.bool_]) -> None:
        """Go on with only these entries."""
        self.live = self.live[wanted[self.live]]

    def leave_out(self, rows: list[int]) -> None:
        self.live = self.live[~np.isin(self.live // self.width, rows)]
