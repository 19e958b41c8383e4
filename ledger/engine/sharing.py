"""`allocate` over series. It remembers its last answer, so a late read shares out one period again."""

from collections.abc import Iterator, Mapping
from itertools import compress, count
from math import lcm
from operator import ne

from ledger.engine.formulas import in_cents, total
from ledger.engine.series import Label, Lack, Missing, Series, any_missing, fitted
from ledger.money import allocate_cents

# Holds a pool that no party can carry, so that it shows as pending.
NOBODY = ""

_ALL_WEIGHTS = Label("Σ weights", "the weights of all parties", "", market_wide=True, summary=True)


def differing(old: list[int], new: list[int]) -> Iterator[int]:
    return compress(count(), map(ne, old, new))


class Sharing:
    """One pool's allocation, kept from run to run."""

    def __init__(self) -> None:
        self._shape: object = None
        self._pool: list[int] = []
        self._weights: list[list[int]] = []
        self._shares: list[list[int]] = []

    def allocate(self, pool: Series, weights: Mapping[str, Series], length: int) -> dict[str, Series]:
        parties = sorted(weights) or [NOBODY]
        given = [weights[party] for party in parties] if weights else [Series([0])]
        denominator = lcm(*{weight.denominator for weight in given})
        rows = [fitted(weight, length, denominator) for weight in given]
        full = fitted(pool, length)
        values = [row.values for row in rows]

        # A period that waits for an input shares out nothing.
        unknown = any_missing([full, *rows]) or {}
        cents = list(in_cents(full))
        waiting: Missing = {i: lack for i, lack in unknown.items() if cents[i] or i in (full.missing or ())}
        for index in waiting:
            cents[index] = 0
        unborne = {
            index: Lack("meter.read", "", "", "no load to carry a pool", index + 1)
            for index, amount in enumerate(cents)
            if amount and not any(row[index] for row in values)
        }
        for index in unborne:
            cents[index] = 0
        self._share_out((parties, length, denominator), cents, values)

        shares = {party: Series(row, 100) for party, row in zip(parties, self._shares, strict=True)}
        if waiting or unborne:
            for share, row in zip(shares.values(), rows, strict=True):
                own = row.missing or ()
                share.missing = unborne | {
                    i: lack for i, lack in waiting.items() if row.values[i] or i in own
                }
        if pool.origin or given[0].origin:
            summed = total(given)
            whole = summed.with_origin("step", _ALL_WEIGHTS, summed)
            for share, weight in zip(shares.values(), given, strict=True):
                share.origin = ("allocate", pool, weight, whole)
        return shares

    def _share_out(self, shape: object, pool: list[int], weights: list[list[int]]) -> None:
        changed = set(range(len(pool)))
        if shape == self._shape:
            changed = set(differing(self._pool, pool))
            for old, new in zip(self._weights, weights, strict=True):
                if old is not new and old != new:
                    changed.update(differing(old, new))
        if len(changed) * 2 > len(pool):
            columns = map(_shared, pool, zip(*weights, strict=True))
            self._shares = list(map(list, zip(*columns, strict=True)))
        elif changed:
            # Copied, because the old lists are the amounts that the new ones will be compared with.
            self._shares = [row.copy() for row in self._shares]
            for index in changed:
                column = _shared(pool[index], tuple([row[index] for row in weights]))
                for row, share in zip(self._shares, column, strict=True):
                    row[index] = share
        self._shape, self._pool, self._weights = shape, pool, weights


def _shared(cents: int, weights: tuple[int, ...]) -> list[int]:
    return allocate_cents(cents, weights) if cents else [0] * len(weights)
