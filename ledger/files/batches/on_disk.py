"""Keeps on disk what a long file has said of each day, so that memory does not grow with the file."""

import os
import pickle
import tempfile
import weakref
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ledger.files.batches.coded import runs

Columns = list[NDArray[Any]]

_ENTRIES_HELD = 1_000_000


class TemporaryStore:
    """Objects in a temporary file that has no name, and that only this process reads."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None

    def put(self, thing: object) -> int:
        """Gives its place."""
        if self._file is None:
            self._file = tempfile.TemporaryFile()  # noqa: SIM115
            weakref.finalize(self, self._file.close)
        place = self._file.seek(0, os.SEEK_END)
        pickle.dump(thing, self._file, pickle.HIGHEST_PROTOCOL)
        return place

    def get(self, place: int) -> Any:
        assert self._file
        self._file.seek(place)
        return pickle.load(self._file)


class DaySorter:
    """Takes entries in columns, in any order, and gives them back a day at a time, in the order they came."""

    def __init__(self) -> None:
        self._disk = TemporaryStore()
        self._held: dict[int, list[Columns]] = defaultdict(list)
        self._places: dict[int, list[int]] = defaultdict(list)
        self._count = 0

    def add(self, ordinals: NDArray[np.int64], columns: Columns) -> None:
        order = np.argsort(ordinals, kind="stable")
        for rows in np.split(order, runs(ordinals[order])[1:]) if len(order) else ():
            self._held[int(ordinals[rows[0]])].append([column[rows] for column in columns])
        self._count += len(order)
        if self._count > _ENTRIES_HELD:
            for day, pieces in self._held.items():
                self._places[day].append(self._disk.put(_joined(pieces)))
            self._held, self._count = defaultdict(list), 0

    def days(self) -> Iterator[tuple[date, Columns]]:
        for day in sorted({*self._held, *self._places}):
            pieces = [*map(self._disk.get, self._places.pop(day, ())), *self._held.pop(day, ())]
            yield date.fromordinal(day), _joined(pieces)


def _joined(pieces: list[Columns]) -> Columns:
    return [np.concatenate(column) for column in zip(*pieces, strict=True)]
