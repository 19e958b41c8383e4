"""Looking through the log: a window of days, a search, a line's versions, and what each entry moved."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

import orjson

from ledger.audit.journal import run_moves
from ledger.calendar import STANDING, Instant, parse_day, parse_log_name
from ledger.day.books import Books
from ledger.day.daybook import DayBook, stored_event
from ledger.day.lines import Changes
from ledger.day.summary import read_runs
from ledger.engine.settlement import LineKey
from ledger.events import Event
from ledger.events.copies import only
from ledger.events.own import FactsCarried
from ledger.storage.store import Entry, Store


def stamp(store: Store) -> str:
    """Differs after every append to any day. The log only grows, so its newest row stands for all of it."""
    rows = store.query("SELECT rowid, hex(hash) FROM log ORDER BY rowid DESC LIMIT 1")
    return "{} {}".format(*rows[0]) if rows else ""


def days_from(store: Store, start: date, backwards: bool) -> Iterator[date]:
    """The logged days from `start` on, at a cost that does not depend on how many there are."""
    pick, beyond = ("max", "<") if backwards else ("min", ">")
    (day,) = store.query(f"SELECT {pick}(day) FROM log WHERE day {beyond}= ?", str(start))[0]
    while day and day != str(STANDING):
        yield parse_day(day)
        (day,) = store.query(f"SELECT {pick}(day) FROM log WHERE day {beyond} ?", day)[0]


def positions_with(store: Store, day: date, words: Sequence[str]) -> list[int]:
    """The entries whose JSON holds every word, whatever the case of its ASCII letters."""
    spelt = (orjson.dumps(word).decode()[1:-1] for word in words)
    patterns = ["%" + word.replace("!", "!!").replace("%", "!%").replace("_", "!_") + "%" for word in spelt]
    tests = " AND event LIKE ? ESCAPE '!'" * len(patterns)
    sql = f"SELECT position FROM log WHERE day = ?{tests} ORDER BY position"
    return [position for (position,) in store.query(sql, str(day), *patterns)]


def with_fingerprint(store: Store, start: str) -> list[Event]:
    """The entries, of any log, whose hashes start with these hexadecimal digits."""
    sql = "SELECT day, position FROM log WHERE hex(hash) LIKE ?"
    found = (entry_at(store, parse_log_name(day), at) for day, at in store.query(sql, f"{start}%"))
    return list(filter(None, found))


def entries(
    books: Books, day: date, words: Sequence[str], type: str | None, party: str | None, viewer: str | None
) -> list[Event]:
    """The entries of a day's log that fit a search and that the viewer may see, in order."""
    from ledger.audit.privacy import Viewer

    positions = positions_with(books.store, day, [*words, *filter(None, [type])])
    if not positions:
        return []
    book = books.day(day)  # Loading it checks the chain.
    inputs = {each.position: each for each in book.events if each.type != FactsCarried.TYPE}
    found: list[Event | None] = [inputs.get(at) or entry_at(books.store, day, at) for at in positions]
    if party:
        is_own = Viewer(books, day, party).is_own
        found = [
            only(each, is_own) if each.type == FactsCarried.TYPE else each
            for each in filter(None, found)
            if each.type == FactsCarried.TYPE or (each.position in inputs and is_own(each))
        ]
    if viewer is not None:
        found = list(map(Viewer(books, day, viewer).entry, filter(None, found)))
    # A word may have been found in a carried fact that is not shown.
    spelt = [orjson.dumps(word)[1:-1].lower() for word in words]
    return [
        each
        for each in filter(None, found)
        if type in (None, each.type) and all(word in each.text.lower() for word in spelt)
    ]


def entry_at(store: Store, day: date, position: int) -> Event | None:
    sql = "SELECT position, CAST(event AS BLOB), hash FROM log WHERE day = ? AND position = ?"
    for row in store.query(sql, str(day), position):
        return stored_event(day, Entry(*row))
    return None


class Version(NamedTuple):
    """`position` is that of the run; the entries since `after` were its cause."""

    version: int
    cents: int
    delta_cents: int
    time: Instant
    after: int
    position: int


def line_versions(store: Store, day: date, key: LineKey, index: int) -> list[Version]:
    versions, after = [], 0
    for position, run in read_runs(store, day):
        own = {part: [row for row in run[part] if tuple(row[:4]) == key] for part in ("opened", "changed")}
        versions += [
            Version(version, cents, delta, run["time"], after, position)
            for _, _, moves in run_moves(own)
            for at, cents, delta, version in moves
            if at == index
        ]
        after = position
    return versions


class Move(NamedTuple):
    """What happened to one party's lines of one charge. `gross_cents` ignores sign."""

    lines: int
    net_cents: int
    gross_cents: int


Effect = dict[tuple[str, str], Move]


def _effect(changes: Changes) -> Effect:
    deltas: dict[tuple[str, str], list[int]] = {}
    for party, charge, _, _, cents, _ in changes["opened"]:
        deltas.setdefault((party, charge), []).extend(filter(None, cents))
    for party, charge, _, _, moves, *_ in changes["changed"]:
        deltas.setdefault((party, charge), []).extend(move[2] for move in moves)
    return {key: Move(len(each), sum(each), sum(map(abs, each))) for key, each in deltas.items() if each}


def run_effect(store: Store, day: date, position: int) -> Effect:
    """What a run emitted, for all the entries that it settled."""
    return next((_effect(run) for _, run in read_runs(store, day, position - 1, position)), {})


def event_effects(book: DayBook, positions: set[int]) -> Iterator[tuple[int, Effect]]:
    """What each of these events would have emitted, had it been settled alone after the entries before it."""
    past, last = DayBook(book.day), max(positions, default=0)
    for position, events in groupby(book.events, attrgetter("position")):  # One entry may carry many.
        if position > last or book.day is STANDING:
            return
        if position in positions:
            past.resettle(past.terms())
        for event in events:
            past.take(event)
        if position in positions:
            yield position, _effect(past.resettle(past.terms()))
