"""Facts of another log, carried into a day's: standing facts, and the end of the day before."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date
from functools import lru_cache
from hashlib import sha256

import orjson

from ledger import limits
from ledger.calendar import STANDING
from ledger.events.envelope import Event, canonical, own_fields, parse_event
from ledger.events.own import SOURCE, FactsCarried

# An entry is an event too, so it leaves room for its envelope.
_ENTRY_BYTES = limits.EVENT_BYTES - 1024


class Copy(Event):
    """One fact of a `facts.carried` entry. `original` is its event, with the position of the entry."""

    __slots__ = ("original",)

    def __init__(self, entry: Event, of: Event) -> None:
        self.source, self.id, self.type, self.time = SOURCE, entry.id, entry.type, of.time
        self.day, self.position, self.data, self.text = entry.day, entry.position, entry.data, of.text
        self.time_assumed = False
        self.original = Event(of.source, of.id, of.time, of.data, of.text, of.time_assumed)
        self.original.position = entry.position


class Carrier(Event):
    """A `facts.carried` entry that has just been made, whose facts need not be read back from its text."""

    __slots__ = ("facts",)

    facts: list[Event]


def carried_facts(entry: Event) -> list[Event]:
    """The events inside a `facts.carried` entry."""
    if isinstance(entry, Carrier):
        return entry.facts
    if entry.data.event is not None:
        return [parse_event(entry.data.event)]
    return [_parsed(canonical(each)) for each in entry.data.events]


# Every day in a span carries the same event.
_parsed = lru_cache(maxsize=16384)(parse_event)


def original(event: Event) -> Event:
    """The event itself; or if it is a copy, or an entry that carries just one fact, that fact."""
    if isinstance(event, Copy):
        return event.original
    if event.type == FactsCarried.TYPE and len(facts := carried_facts(event)) == 1:
        return Copy(event, facts[0]).original
    return event


def as_stated(event: Event) -> Event:
    """A standing fact is read as the day's own. One of the day before stays a copy, apart from the day's."""
    return event.original if type(event) is Copy and event.original.day is STANDING else event


def only(entry: Event, keeps: Callable[[Event], bool]) -> Event | None:
    """A `facts.carried` entry as if it held only some of its facts. None if it holds none of them."""
    facts = carried_facts(entry)
    kept = [fact for fact in facts if keeps(Copy(entry, fact))]
    if len(kept) in (0, len(facts)):
        return entry if kept else None
    part = _carrier(entry.day, kept, None)
    part.position = entry.position
    return part


def carriers(day: date, facts: Iterable[Event], through: int | None = None) -> Iterator[Event]:
    """The entries that carry these facts into a day. `through` is the length of the standing log."""
    part: list[Event] = []
    size = 0
    for fact in facts:
        if part and size + len(fact.text) > _ENTRY_BYTES:
            yield _carrier(day, part, through)
            part, size = [], 0
        part.append(fact)
        size += len(fact.text) + 1
    if part:
        yield _carrier(day, part, through)


def _carrier(day: date, facts: list[Event], through: int | None) -> Event:
    listed = b"[%b]" % b",".join([each.text for each in facts])
    # Named and timed by its facts, so that the same import, or a second worker, writes the same entry.
    id, time = f"carried/{sha256(listed).hexdigest()[:24]}", max([each.time for each in facts])
    fields = {"day": day, "events": orjson.Fragment(listed)} | ({"through": through} if through else {})
    data = FactsCarried()
    data.day, data.through = day, through
    entry = Carrier(SOURCE, id, time, data, canonical(own_fields(FactsCarried.TYPE, id, time, fields)), False)
    entry.facts = facts
    return entry
