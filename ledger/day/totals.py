"""Where a party stands on a day, from totals by party and charge. They are stored, so a month reads no line.

The market's row is at position 0. The parties are spread over a few rows below it, so that neither a run that
moves them all nor a page about one has much to do. Below those is the list of the day's parties.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple
from zlib import crc32

from ledger.day.lines import Amounts, Changes, Lines
from ledger.day.statements import DAY_AHEAD
from ledger.day.summary import Summary, terms_of
from ledger.money import dollars
from ledger.storage.store import Store, encode

_PARTY_ROWS = 16
_NAMES = -1 - _PARTY_ROWS
_KNOWN, _BILLED, _PENDING, _WAITING = range(4)

Moved = dict[tuple[str, str], int]  # Cents by party and charge.


class Figures(NamedTuple):
    """Cents of one charge on one day, or any sum of those: known = billed − waiting + changed + unbilled."""

    known: int = 0  # The lines in force that are not pending.
    billed: int = 0  # On the latest statement.
    changed: int = 0  # Since then, on the lines that are not pending and whose market has been billed.
    unbilled: int = 0  # Known, in the markets that have not been billed.
    waiting: int = 0  # Billed on lines that are now pending.
    pending: int = 0  # Lines.
    # A whole market nets to about 0, so these two tell its size.
    owed: int = 0  # Of what is known, the charges that a party owes on the day's balance.
    moved: int = 0  # What changed, with the sign of each party's charge ignored.

    @property
    def paid(self) -> int:
        return self.known - self.owed


def added(parts: Iterable[Figures]) -> Figures:
    return Figures(*map(sum, zip(*parts, strict=True)))


class Balance(NamedTuple):
    """`Figures` in dollars, as people and programs are given them."""

    known: Decimal
    billed: Decimal
    changed: Decimal
    unbilled: Decimal
    waiting: Decimal
    pending: int

    @classmethod
    def of(cls, *parts: Figures) -> "Balance":
        known, billed, changed, unbilled, waiting, pending, *_ = added(parts)
        return cls(
            dollars(known), dollars(billed), dollars(changed), dollars(unbilled), dollars(waiting), pending
        )


def _total(cells: Iterable[list[int]]) -> tuple[int, ...]:
    known = billed = pending = waiting = owed = moved = 0
    for cents, then, lines, held in cells:
        known, billed, pending, waiting = known + cents, billed + then, pending + lines, waiting + held
        owed, moved = owed + (cents if cents > 0 else 0), moved + abs(cents - then + held)
    return known, billed, pending, waiting, owed, moved


def day_ahead_charges(day: date, summary: Summary) -> set[str]:
    return {rule.charge for rule in terms_of(day, summary).rulebook.rules if rule.statement == DAY_AHEAD}


def _figures(day: date, summary: Summary, totals: Mapping[str, Collection[int]]) -> dict[str, Figures]:
    """The one place where a charge is split into what has changed and what is not billed yet."""
    kinds = {kind for kind, *_ in summary.statements}
    early = day_ahead_charges(day, summary) if kinds == {DAY_AHEAD} else ()
    figures = {}
    for charge, total in totals.items():
        known, billed, pending, waiting, owed, moved = total
        if kinds - {DAY_AHEAD} or charge in early or billed or waiting:
            figures[charge] = Figures(
                known, billed, known - billed + waiting, 0, waiting, pending, owed, moved
            )
        else:
            figures[charge] = Figures(known, 0, 0, known, 0, pending, owed, 0)
    return {charge: each for charge, each in figures.items() if any(each)}


def read_figures(store: Store, day: date, summary: Summary, party: str | None = None) -> dict[str, Figures]:
    """By charge, for one party or for all together."""
    if party is None:
        return _figures(day, summary, store.get("totals", day) or {})
    return _of_party(day, summary, (store.get("totals", day, _position(party)) or {}).get(party, {}))


def read_parties(store: Store, day: date, summary: Summary) -> dict[str, dict[str, Figures]]:
    """By party, then by charge."""
    rows = (store.get("totals", day, position) or {} for position in range(-_PARTY_ROWS, 0))
    found = {party: _of_party(day, summary, cells) for row in rows for party, cells in row.items()}
    return {party: found[party] for party in sorted(found) if found[party]}


def party_names(store: Store, day: date) -> list[str]:
    """Those that have lines, pending or not, or that a statement of the day has billed."""
    return list(store.get("totals", day, _NAMES) or ())


def every_party(store: Store) -> set[str]:
    rows = store.query("SELECT DISTINCT body FROM totals WHERE position = ? AND json_valid(body)", _NAMES)
    return {name for (body,) in rows for name in json.loads(body)}


def parties_by_month(store: Store) -> dict[str, set[str]]:
    sql = "SELECT DISTINCT substr(day, 1, 7), body FROM totals WHERE position = ? AND json_valid(body)"
    found = defaultdict[str, set[str]](set)
    for month, body in store.query(sql, _NAMES):
        found[month].update(json.loads(body))
    return found


def _of_party(day: date, summary: Summary, cells: Mapping[str, list[int]]) -> dict[str, Figures]:
    return _figures(day, summary, {charge: _total([cell]) for charge, cell in cells.items()})


@lru_cache(maxsize=16384)
def _position(party: str) -> int:
    return -1 - crc32(party.encode()) % _PARTY_ROWS


class Movement(NamedTuple):
    """What a run did to the known cents. A line that becomes pending has not fallen to 0.00."""

    moved: Moved
    held: Moved  # What was known of the lines that became pending.
    released: Moved  # The last amounts of the lines that are no longer pending.
    lines_held: int = 0


def _movement(lines: Lines, changes: Changes) -> Movement:
    moved = {group: cents for group, (cents, _) in lines.shifts.items()}
    held, released, lines_held = Counter[tuple[str, str]](), Counter[tuple[str, str]](), 0
    if lines.flipped:
        changed = (row for row in changes["changed"] if tuple(row[:4]) in lines.flipped)
        deltas = {(tuple(row[:4]), move[0]): move[2] for row in changed for move in row[4]}
        opened = {tuple(row[:4]) for row in changes["opened"]}
        for key, flips in lines.flipped.items():
            if key in opened:  # Nothing was known of it.
                lines_held += len(flips)
                continue
            last = list(lines.rows[key].cents)
            for index, cents in flips.items():
                if cents is None:
                    held[key[:2]] += last[index]
                    lines_held += 1
                else:
                    released[key[:2]] += cents - deltas.get((key, index), 0)
        moved = {group: cents + held[group] - released[group] for group, cents in moved.items()}
    moved, *others = ({group: n for group, n in each.items() if n} for each in (moved, held, released))
    return Movement(moved, others[0], others[1], lines_held)


class Totals:
    """Each cell is a party's `[known, billed, pending, waiting]` of one charge."""

    def __init__(self) -> None:
        self._rows: defaultdict[int, dict[str, dict[str, list[int]]]] = defaultdict(dict)
        self._by_charge: defaultdict[str, dict[str, list[int]]] = defaultdict(dict)
        self._market: dict[str, tuple[int, ...]] = {}
        self._changed: set[tuple[str, str]] = set()
        self._names: dict[str, bool] = {}  # Whether each was ever billed.

    @classmethod
    def load(cls, store: Store, day: date) -> "Totals":
        totals = cls()
        totals._market, totals._names = store.get("totals", day) or {}, store.get("totals", day, _NAMES) or {}
        for position in range(-_PARTY_ROWS, 0) if totals._market else ():
            for party, cells in (store.get("totals", day, position) or {}).items():
                for charge, cell in cells.items():
                    totals._cell(party, charge)[:] = cell
        return totals

    def market(self, day: date, summary: Summary) -> Figures:
        """All parties together, as of the rows last taken."""
        return added(_figures(day, summary, self._market).values())

    def known_cents(self, charge: str) -> dict[str, int | None]:
        """Of each party that has any; None while one of its lines is pending."""
        cells = self._by_charge.get(charge, {}).items()
        return {
            q: None if cell[_PENDING] else cell[_KNOWN] for q, cell in cells if cell[_KNOWN] or cell[_PENDING]
        }

    def settle(self, lines: Lines, changes: Changes, last_billed: Callable[[], Amounts]) -> Movement:
        """Take what the last run changed."""
        for group, (cents, pending) in lines.shifts.items():
            cell = self._cell(*group)
            cell[_KNOWN] += cents
            cell[_PENDING] += pending
        self._changed.update(lines.shifts)
        billed = last_billed() if lines.flipped else {}
        for key in lines.flipped.keys() & billed.keys():
            flips, then = lines.flipped[key].items(), billed[key]
            self._cell(*key[:2])[_WAITING] += sum(then[at] if now is None else -then[at] for at, now in flips)
        return _movement(lines, changes)

    def bill(self, amounts: Amounts, lines: Lines) -> None:
        for charge, cells in self._by_charge.items():
            for party, cell in cells.items():
                cell[_BILLED] = cell[_WAITING] = 0
                self._changed.add((party, charge))
        for key, cents in amounts.items():
            cell, row = self._cell(*key[:2]), lines.rows.get(key)
            cell[_BILLED] += sum(cents)
            cell[_WAITING] += sum(cents[index] for index in row.pending) if row else 0
            self._changed.add(key[:2])

    def take_rows(self) -> Iterator[tuple[tuple[str, int], bytes]]:
        changed, self._changed = self._changed, set()
        for charge in {charge for _, charge in changed}:
            self._market[charge] = _total(self._by_charge[charge].values())
        for position in {_position(party) for party, _ in changed}:
            yield ("totals", position), encode(self._rows[position])
        if changed:
            yield ("totals", 0), encode(self._market)
        before = dict(self._names)
        for party in {party for party, _ in changed}:
            cells = self._rows[_position(party)][party].values()
            billed = self._names.pop(party, False) or any(cell[_BILLED] for cell in cells)
            if billed or any(map(any, cells)):
                self._names[party] = billed
        if self._names != before:
            yield ("totals", _NAMES), encode(dict(sorted(self._names.items())))

    def _cell(self, party: str, charge: str) -> list[int]:
        if party not in self._by_charge[charge]:
            cells = self._rows[_position(party)].setdefault(party, {})
            cells[charge] = self._by_charge[charge][party] = [0, 0, 0, 0]
        return self._by_charge[charge][party]
