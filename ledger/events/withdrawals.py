"""Which events count: those stated in time, less those that have been withdrawn."""

from collections.abc import Iterable
from datetime import date
from hashlib import sha256
from typing import Literal

import orjson

from ledger.calendar import Instant
from ledger.events.common import EventWithdrawn, RulebookAdopted
from ledger.events.copies import Copy, original
from ledger.events.envelope import Event, own_fields, parse_event

WITHDRAW_SOURCE = "trueup:withdraw"

# The log that it was carried from, or False; then the source and id.
Identity = tuple[date | Literal[False], str, str]

_WITHDRAWN = EventWithdrawn.TYPE


def withdrawal(day: date, source: str, id: str, moment: Instant, reason: str | None) -> Event:
    """An `event.withdrawn`. Its id comes from what it names, so that no event is withdrawn twice."""
    data = {"day": day, "source": source, "id": id} | ({"reason": reason} if reason else {})
    own_id = sha256(orjson.dumps([source, id])).hexdigest()[:24]
    return parse_event(own_fields(EventWithdrawn.TYPE, own_id, moment, data, WITHDRAW_SOURCE))


def identity(event: Event) -> Identity:
    if type(event) is Copy:
        return event.original.day, event.original.source, event.original.id
    return False, event.source, event.id


def target(event: Event) -> Identity | None:
    """What the event withdraws, if it is a withdrawal or a copy of one."""
    if event.type == _WITHDRAWN:
        return False, event.data.source, event.data.id
    if type(event) is Copy and event.original.type == _WITHDRAWN:
        return event.original.day, event.original.data.source, event.original.data.id
    return None


def withdrawals(events: Iterable[Event]) -> dict[Identity, Event]:
    """The withdrawals among these events, by what they name."""
    return {named: event for event in events if (named := target(event))}


def counting(events: list[Event]) -> list[Event]:
    """The events without the withdrawals and what those name."""
    gone = withdrawals(events)
    return [each for each in events if identity(each) not in gone and not target(each)] if gone else events


def in_time(events: Iterable[Event], as_of: Instant | None) -> list[Event]:
    """The events stated by a time. An adoption always is, and so is its withdrawal."""
    events = list(events)
    if as_of is None:
        return events
    adoptions = {identity(event) for event in events if original(event).type == RulebookAdopted.TYPE}
    return [
        event
        for event in events
        if event.time <= as_of or identity(event) in adoptions or target(event) in adoptions
    ]


def visible(events: Iterable[Event], as_of: Instant | None) -> list[Event]:
    """The events that count as of a time."""
    return counting(in_time(events, as_of))
