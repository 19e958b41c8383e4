"""A day's totals by party and charge, stored so that a month can be shown without reading its lines.

The market's row is at position 0. The parties are spread over a few rows below it, so that neither a run that
moves them all nor a page about one has much to do.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from functools import lru_cache
from typing import NamedTuple
from zlib import crc32

from ledger.day.lines import Amounts, Lines
from ledger.storage.store import Store, encode

_PARTY_ROWS = 16

Moved = dict[tuple[str, str], int]  # Cents by party and charge.


class Total(NamedTuple):
    """A charge's cents in force and as last billed. The last two add up parties, since a market nets to 0."""

    now: int
    billed: int
    pending: int  # Lines.
    owed: int  # By the parties that owe it on balance.
    moved: int  # Since it was billed, ignoring sign.


@lru_cache(maxsize=16384)
def _position(party: str) -> int:
    return -1 - crc32(party.encode()) % _PARTY_ROWS


def _total(cells: Iterable[list[int]]) -> Total:
    now = billed = pending = owed = moved = 0
    for cents, then, waiting in cells:
        now, billed, pending, moved = now + cents, billed + then, pending + waiting, moved + abs(cents - then)
        owed += cents if cents > 0 else 0
    return Total(now, billed, pending, owed, moved)


def read_totals(store: Store, day: date, party: str | None = None) -> dict[str, Total]:
    """By charge, for one party or for the whole market."""
    if party is None:
        return {charge: Total(*total) for charge, total in (store.get("totals", day) or {}).items()}
    cells = (store.get("totals", day, _position(party)) or {}).get(party, {})
    return {charge: _total([cell]) for charge, cell in cells.items()}


class Totals:
    """Each cell is a party's `[now, billed, pending]` of one charge."""

    def __init__(self) -> None:
        self._rows: defaultdict[int, dict[str, dict[str, list[int]]]] = defaultdict(dict)
        self._by_charge: defaultdict[str, dict[str, list[int]]] = defaultdict(dict)
        self._market: dict[str, tuple[int, ...]] = {}
        self._changed: set[tuple[str, str]] = set()

    @classmethod
    def load(cls, store: Store, day: date) -> "Totals":
        totals = cls()
        totals._market = store.get("totals", day) or {}
        for position in range(-_PARTY_ROWS, 0) if totals._market else ():
            for party, cells in (store.get("totals", day, position) or {}).items():
                for charge, cell in cells.items():
                    totals._cell(party, charge)[:] = cell
        return totals

    def settle(self, lines: Lines) -> Moved:
        """Take what the last run changed."""
        for group, (cents, pending) in lines.shifts.items():
            cell = self._cell(*group)
            cell[0] += cents
            cell[2] += pending
        self._changed.update(lines.shifts)
        return {group: cents for group, (cents, _) in lines.shifts.items() if cents}

    def bill(self, amounts: Amounts) -> None:
        for charge, cells in self._by_charge.items():
            for party, cell in cells.items():
                cell[1] = 0
                self._changed.add((party, charge))
        for key, cents in amounts.items():
            self._cell(*key[:2])[1] += sum(cents)
            self._changed.add(key[:2])

    def take_rows(self) -> Iterator[tuple[tuple[str, int], bytes]]:
        changed, self._changed = self._changed, set()
        for charge in {charge for _, charge in changed}:
            self._market[charge] = tuple(_total(self._by_charge[charge].values()))
        for position in {_position(party) for party, _ in changed}:
            yield ("totals", position), encode(self._rows[position])
        if changed:
            yield ("totals", 0), encode(self._market)

    def _cell(self, party: str, charge: str) -> list[int]:
        if party not in self._by_charge[charge]:
            cells = self._rows[_position(party)].setdefault(party, {})
            cells[charge] = self._by_charge[charge][party] = [0, 0, 0]
        return self._by_charge[charge][party]
