"""A column as its distinct values, and for each row which of them it has."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

Indexes = NDArray[np.intp]


class Coded(NamedTuple):
    """None is the value of a row that has dropped out. `map` and `array` do not ask about it."""

    values: list[Any]
    codes: Indexes

    @classmethod
    def of(cls, cells: Iterable[Hashable]) -> "Coded":
        seen: dict[Hashable, int] = {}
        codes = np.array([seen.setdefault(cell, len(seen)) for cell in cells], np.intp)
        return cls(list(seen), codes)

    def map(self, change: Callable[[Any], Hashable]) -> "Coded":
        """Values that become equal become one."""
        changed = Coded.of(None if each is None else change(each) for each in self.values)
        return Coded(changed.values, changed.codes[self.codes])

    def array(self, number: Callable[[Any], Any], dtype: DTypeLike = np.int64) -> NDArray[Any]:
        """A number for each row, and 0 for None."""
        return np.array([0 if each is None else number(each) for each in self.values], dtype)[self.codes]

    def at(self, rows: Indexes) -> list[Any]:
        return list(map(self.values.__getitem__, self.codes[rows].tolist()))


def distinct_rows(columns: Sequence[Coded], rows: Indexes) -> tuple[Indexes, Indexes]:
    """Of these rows: the first with each set of values, in order, and for every row which set it has."""
    keys, size = np.zeros(len(rows), np.intp), 1
    for values, codes in columns:
        if len(values) > 1:
            keys = keys * len(values) + (codes if len(rows) == len(codes) else codes[rows])
            size *= len(values)
        if size > 8 * len(rows) + 4096:  # Too sparse for a table with a place for each key.
            found, keys = np.unique(keys, return_inverse=True)
            size = len(found)
    first_of = np.full(size, len(rows))
    np.minimum.at(first_of, keys, np.arange(len(rows)))
    firsts = np.sort(first_of[first_of < len(rows)])
    first_of[keys[firsts]] = np.arange(len(firsts))
    return rows[firsts], first_of[keys]


def runs(keys: NDArray[Any]) -> Indexes:
    """Where each run of equal keys starts."""
    return np.flatnonzero(np.concatenate([[len(keys) > 0], keys[1:] != keys[:-1]]))
