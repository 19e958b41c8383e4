"""`allocate` over series. It remembers its last answer, so a late read shares out one period again."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import compress, count
from operator import ne

import numpy as np

from ledger.engine.formulas import blanked, in_cents, total
from ledger.engine.missing import Missing, bits_of, bits_where, united, within
from ledger.engine.series import Label, Lack, Series, aligned, any_missing, fitted
from ledger.vectors import Vector, allocated, stacked, zeros

# Holds a pool that no party can carry, so that it shows as pending.
NOBODY = ""
NO_LOAD = Lack("meter.read", "", "", "no load to carry a pool")

_ALL_WEIGHTS = Label("Σ weights", "the weights of all parties", "", market_wide=True, summary=True)


def differing(old: Iterable[int], new: Iterable[int]) -> Iterator[int]:
    return compress(count(), map(ne, old, new))


class Weights:
    """The parties' weights as a table: a row for each party in order, and a column for each period."""

    def __init__(self, weights: Mapping[str, Series], length: int) -> None:
        self._made_from = dict(weights), length
        self.length = length
        self.parties = sorted(weights) or [NOBODY]
        self.given = [weights[party] for party in self.parties] if weights else [Series([0])]
        self.rows, numerators, _ = aligned([fitted(weight, length) for weight in self.given])
        self.table = stacked(numerators)
        self.missing = any_missing(self.rows)

    def are(self, weights: Mapping[str, Series], length: int) -> bool:
        return self._made_from == (weights, length)


class Allocation:
    """One pool's allocation, kept from run to run. A share that did not move stays the same object."""

    def __init__(self) -> None:
        self.weights: Weights | None = None
        self._pool = zeros(0)
        self._cents = zeros(0)
        self._shares: list[Series] = []

    def allocate(self, pool: Series, weights: Weights, unborne: Lack, per: str = "") -> dict[str, Series]:
        full = fitted(pool, weights.length)
        cents = in_cents(full)
        # A period that waits for an input shares out nothing.
        has_pool = bits_where(cents.array != 0) | bits_of(full.missing)
        waiting = united((full.missing, within(weights.missing, has_pool)))
        cents = blanked(cents, waiting)
        weightless = np.flatnonzero((cents.array != 0) & ~(weights.table.array != 0).any(0)).tolist()
        uncarried: Missing = {index: unborne._replace(period=index + 1) for index in weightless}
        self._share_out(blanked(cents, uncarried), weights)

        shares = self._shares
        if waiting or uncarried:
            shares = [
                Series(share.numerators, 100, united((uncarried, _waited_for(waiting, weight))))
                for share, weight in zip(shares, weights.rows, strict=True)
            ]
        if pool.origin or weights.given[0].origin:
            summed = total(weights.given)
            whole = summed.with_origin("step", _ALL_WEIGHTS._replace(per=per), summed)
            shares = [
                share.with_origin("allocate", pool, weight, whole)
                for share, weight in zip(shares, weights.given, strict=True)
            ]
        return dict(zip(weights.parties, shares, strict=True))

    def _share_out(self, pool: Vector, weights: Weights) -> None:
        before, table = self.weights, weights.table
        if before is None or (before.parties, before.length) != (weights.parties, weights.length):
            self._cents = allocated(pool, table)
            self._shares = [Series(Vector(row, self._cents.bound), 100) for row in self._cents.array]
        else:
            changed = (pool.array != self._pool.array) | (table.array != before.table.array).any(0)
            if changed.any():
                columns = Vector(table.array[:, changed], table.bound)
                self._replace(changed, allocated(Vector(pool.array[changed], pool.bound), columns))
        self._pool, self.weights = pool, weights

    def _replace(self, periods: np.ndarray, columns: Vector) -> None:
        old = self._cents.array
        cents, bound = old.astype(np.result_type(old, columns.array)), max(self._cents.bound, columns.bound)
        cents[:, periods] = columns.array
        self._cents = Vector(cents, bound)
        for row in np.flatnonzero((old[:, periods] != columns.array).any(1)).tolist():
            # A copy, so that a share which outlives this table does not keep all of it in memory.
            self._shares[row] = Series(Vector(cents[row].copy(), bound), 100)


def _waited_for(waiting: Missing | None, weight: Series) -> Missing | None:
    """A party whose weight is known to be 0 has no share, whatever the pool turns out to be."""
    return within(waiting, bits_where(weight.numerators.array != 0) | bits_of(weight.missing))
