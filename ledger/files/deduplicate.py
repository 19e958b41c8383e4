"""Sets each event of a table beside what its day holds, so that none counts twice or loses by its hash."""

from collections.abc import Collection, Sequence
from datetime import date
from typing import Any

import orjson

from ledger.calendar import time_text
from ledger.day.books import Books
from ledger.day.daybook import DayBook
from ledger.engine.facts import key_reader, precedence
from ledger.engine.meters import read_rank
from ledger.engine.prices import price_rank
from ledger.errors import InvalidEvent, quoted
from ledger.events import Event, parse_event
from ledger.events.withdrawals import withdrawal
from ledger.files.findings import Findings
from ledger.files.options import ReadOptions
from ledger.files.release_1 import unrecorded
from ledger.files.to_events.deals import NAMED_BY, made_up_name, own_name, parties
from ledger.files.to_events.identity import PARTS, SOURCE, plain_id, rank_of, ranked_id
from ledger.ingest.withdrawals import taken_back
from ledger.names import folded

_NOTED = 10
# Every source and id that has not been given a rank sorts before these.
_PLAIN = (SOURCE, "z")
_OUTRANKING = f"+{SOURCE}"


class Deduplicator:
    """A `Fit`. `earlier` has the day and id of the events that release 1 stored for the same files."""

    def __init__(
        self, books: Books, found: Findings, options: ReadOptions, earlier: Collection[tuple[date, str]]
    ) -> None:
        self._books, self._found, self._options, self._earlier = books, found, options, earlier
        self._day: date | None = None
        self._facts: dict[tuple[Any, ...], list[Event]] = {}
        self._stored: dict[str | None, Event] = {}
        self._start = 0
        self._noted = 0

    def __call__(self, book: DayBook, event: Event) -> Sequence[Event]:
        if event.source != SOURCE or not plain_id(event.id):
            return [event]
        if book.day != self._day:
            self._open(book)
        is_deal = event.id in self._found.deals
        event = self._named(event) if is_deal else event
        event = self._as_of_its_file(event) if event.id in self._found.zeros else event
        rivals = self._facts.setdefault(_fact(event), [])
        same = [each for each in rivals if self._is_same(each, event)]
        if same and not self._is_stated_anew(event, same, rivals):
            self._note_repeat(book, event, max(same, key=precedence), rivals)
            return []
        replaced = self._unnamed_before(event) if is_deal else []
        event = self._winning(book, event, rivals)
        rivals.append(event)
        return [*replaced, event]

    def _open(self, book: DayBook) -> None:
        self._day, self._facts, self._start = book.day, {}, book.summary.length
        self._stored = {}
        for event in book.counting():
            if self._found.zeros:
                self._stored[plain_id(event.id)] = event
            if hasattr(event.data, "FACT"):
                self._facts.setdefault(_fact(event), []).append(event)

    def _as_of_its_file(self, zero: Event) -> Event:
        """Release 2 left a file's zeros out. If that file comes again, they must not undo a correction."""
        ids = self._found.zeros[zero.id]
        if self._options.time is not None or not ids or not all(id in self._stored for id in ids):
            return zero
        return _changed(zero, time=time_text(self._stored[ids[0]].time))

    def _is_same(self, stored: Event, event: Event) -> bool:
        """Whether it came from the same file, with whatever `--time`."""
        if not _is_from_a_table(stored):
            return False
        if plain_id(stored.id) == plain_id(event.id) or (stored.day, stored.id) in self._earlier:
            return bool(vars(stored.data) == vars(event.data))
        return event.type in NAMED_BY and event.id in str(orjson.loads(stored.text).get(PARTS))

    def _is_stated_anew(self, event: Event, same: list[Event], rivals: list[Event]) -> bool:
        """With a `--time` that puts it back over what replaced it, or ahead of a price that held it back."""
        stored = max(same, key=precedence)
        if self._options.time is None or any(each.time == event.time for each in same):
            return False
        others = [each for each in rivals if each not in same and vars(each.data) != vars(event.data)]
        if event.time < stored.time:
            return event.type == "price.posted" and any(each.time < stored.time for each in others)
        return any(precedence(each) > precedence(stored) and each.time <= event.time for each in others)

    def _note_repeat(self, book: DayBook, event: Event, stored: Event, rivals: list[Event]) -> None:
        others = [each for each in rivals if vars(each.data) != vars(stored.data)]
        if winners := [each for each in others if _rank(book, each) > _rank(book, stored)]:
            self._found.winners.update((each.day, each.source, each.id) for each in winners)
            self._note(
                "These values were imported before, and later ones have come since. To go back to these, "
                "withdraw the later import, or give a later --time."
                if all(precedence(each) > precedence(stored) for each in winners)
                else "These values were imported before, but earlier ones stay in force against them. "
                "To make these count, withdraw the earlier import."
            )
        elif self._options.states_time and event.time != stored.time:
            self._note(
                f"These values are stored already, as stated at {time_text(stored.time)}. "
                "To give them another time, withdraw their import first."
            )

    def _winning(self, book: DayBook, event: Event, rivals: list[Event]) -> Event:
        """Under a source and an id that outrank those of earlier imports of the same time."""
        if not rivals and not book.known(event.source, event.id):
            return event
        tied = [
            each
            for each in rivals
            if each.time == event.time and (0 < each.position <= self._start or precedence(each)[1:] > _PLAIN)
        ]
        source = max((each.source for each in tied), default=SOURCE)
        source = SOURCE if source < SOURCE else source if _is_ours(source) else source + _OUTRANKING
        rank = max((rank_of(each.id) + 1 for each in tied if each.source == source), default=0)
        id = ranked_id(event.id, rank) if rank else event.id
        while book.known(source, id) and not taken_back(book, source, id, self._start + 1):
            id = ranked_id(id, rank := rank + 1)
        return event if (source, id) == (event.source, event.id) else _changed(event, source=source, id=id)

    def _named(self, event: Event) -> Event:
        """A deal under the name that its day has for it, and never under that of another party's."""
        field = NAMED_BY[event.type]
        stated, ours = getattr(event.data, field), parties(vars(event.data))
        plain = stated.removesuffix(own_name("", ours))
        scoped = self._deal(event.type, own_name(plain, ours))
        other = scoped or self._deal(event.type, plain, stated if plain == stated else None)
        name = getattr(other.data, field) if other else stated
        theirs = parties(vars(other.data)) if other else ours
        if not theirs & ours:
            name = own_name(plain, ours)
            self._note(f"{_text(theirs)} has the {field} {quoted(plain)} too, so this one is {quoted(name)}.")
        elif theirs - ours and folded(self._options.qse or "") not in map(folded, theirs & ours):
            raise InvalidEvent(
                field,
                f"{quoted(plain)} is a deal of {_text(theirs)} already. If this is another, give it another "
                f"id. If this corrects it, say whose book it is: --qse {min(theirs & ours)}",
            )
        elif name != stated and folded(name) == folded(stated):
            self._note(f"Taken as the {field} {quoted(name)}, which is known already: {quoted(stated)}.")
        if name == stated:
            return event
        return _changed(event, data=orjson.loads(event.text)["data"] | {field: name})

    def _deal(self, type: str, name: str, exactly: str | None = None) -> Event | None:
        """The one in force under this name or a twin of it."""
        events = self._facts.get((type, folded(name)), [])
        exact = [each for each in events if getattr(each.data, NAMED_BY[type]) == exactly]
        return max(exact or events, key=precedence, default=None)

    def _unnamed_before(self, event: Event) -> list[Event]:
        """Release 1 read no `Deal ID`: what it stored under a made-up name is replaced by this deal."""
        naming = self._found.deals[plain_id(event.id) or ""]
        name = made_up_name(vars(event.data) | {"client": None})
        if naming == "no id" and event.data.client and not self._facts[_fact(event)]:
            self._check_without_client(event, name)
        unnamed = [] if naming == "no id" else self._facts.get((event.type, folded(name)), [])
        # Those of the very same file are withdrawn with its other events.
        unnamed = [each for each in unnamed if (each.day, each.id) not in self._earlier]
        unnamed = [each for each in unnamed if 0 < each.position <= self._start]
        if unnamed and naming == "new id" and unrecorded(self._books, unnamed) == unnamed:
            del self._facts[event.type, folded(name)]
            self._note(f"Withdrew {quoted(name)}, which release 1 stored with no id: these deals replace it.")
            reason = "imported again with its deals' ids"
            return [withdrawal(each.day, each.source, each.id, event.time, reason) for each in unnamed]
        if unnamed:
            self._note(
                f"{quoted(name)} was imported with no id, and counts beside the deals that have one. "
                "If it is one of them, withdraw its import."
            )
        return []

    def _check_without_client(self, event: Event, name: str) -> None:
        """A deal with no id is named for its client too: a sheet that gains the column would count twice."""
        stored = self._deal(event.type, name)
        if stored and 0 < stored.position <= self._start and (stored.day, stored.id) not in self._earlier:
            if (stored.data.first, stored.data.mw) == (event.data.first, event.data.mw):
                raise InvalidEvent(
                    "client",
                    f"{quoted(name)} has these very MW on {event.day}, with no client. If this is that deal, "
                    "withdraw its import first. If it is another, give it an id",
                )
            self._note(
                f"{quoted(name)} was imported with no client, and counts beside the clients' deals there. "
                "If it is one of them, withdraw its import."
            )

    def _note(self, text: str) -> None:
        if text not in self._found.notes and self._noted < _NOTED:
            self._noted += 1
            self._found.notes.append(text)


def _rank(book: DayBook, event: Event) -> Any:
    """Of the events of one fact, the greatest is in force."""
    if event.type in ("price.posted", "lmp.posted"):
        return price_rank(book.terms().prices_final(book.day), event)
    return read_rank(event) if event.type == "meter.read" else precedence(event)


def _fact(event: Event) -> tuple[Any, ...]:
    key = key_reader(event.data.FACT)(event.data)
    return (event.type, folded(key[0])) if event.type in NAMED_BY else (event.type, *key)


def _is_ours(source: str) -> bool:
    return source == SOURCE or source.endswith(_OUTRANKING)


def _is_from_a_table(event: Event) -> bool:
    return _is_ours(event.source) and plain_id(event.id) is not None


def _changed(event: Event, **fields: Any) -> Event:
    # Canonical text holds no float, so orjson reads it exactly.
    return parse_event(orjson.loads(event.text) | fields)


def _text(names: frozenset[str]) -> str:
    return " and ".join(sorted(names))
