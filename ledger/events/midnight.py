"""Copies of the facts that a start-up after midnight looks back on."""

import re
from datetime import date
from functools import lru_cache
from typing import Any

import orjson

from ledger import limits
from ledger.calendar import ONE_DAY, Instant, operating_day, parse_time
from ledger.events.envelope import Event, canonical, parse_event
from ledger.events.own import SOURCE, FactsCarried
from ledger.events.validation import validator

START_UP_INTERVALS = 12

# An event's day, position, time and text; then what opens its list, and the first and count of those to keep.
ToCopy = tuple[date, int, Instant, bytes, bytes, int, int]

_COPY_ENDS = b'","type":"facts.carried"}'
_COPY_ENVELOPE = re.compile(
    rb',"id":"(carried/\d+)","source":"trueup:ledger","specversion":"1\.0","time":"([ -~]+)' + _COPY_ENDS
).fullmatch

# Canonical text has one order, so the copy of an event with no cut or extension is spliced from its pieces.
_USUAL_START = re.compile(
    rb'(\{"data":\{(?:"board_approved":\w+,)?"day":"[-\d]+",)(?:"first":[^,]+,)?("kind":.+)'
).fullmatch
_USUAL_END = re.compile(
    rb'([^}]*\},"id":"[^"]+","source":"[^"]+","specversion":"1\.0","time":"([^"]+)",)'
    rb'(?:"timeassumed":true,)?("type":"[a-z.]+"\})'
).fullmatch
_USUAL_COPY = (
    b'{"data":{"day":"%b","event":%b},'
    b'"id":"carried/%d","source":"trueup:ledger","specversion":"1.0","time":"%b' + _COPY_ENDS
)


class Copy(Event):
    """A `facts.carried` kept as its text alone: a day has thousands, and only a zonal rulebook reads them."""

    __slots__ = ()

    def __init__(self, day: date, id: str, time: Instant, text: bytes) -> None:
        self.day, self.id, self.time, self.text = day, id, time, text
        self.source, self.type, self.time_assumed, self.position = SOURCE, FactsCarried.TYPE, False, 0

    @property
    def data(self) -> Any:
        # Canonical text holds no float, so orjson reads it exactly.
        return validator(FactsCarried)(orjson.loads(self.text)["data"])


def stored_copy(day: date, text: bytes) -> Copy | None:
    """The entry of a checked chain as a copy, if it is one."""
    envelope = text.endswith(_COPY_ENDS) and _COPY_ENVELOPE(text, text.rfind(b',"id":"'))
    return Copy(day, envelope[1].decode(), parse_time(envelope[2].decode()), text) if envelope else None


def carry(event: Event, position: int) -> Event | None:
    """The next day's copy of an accepted read or energy price, if it reaches the last twelve intervals.

    Every rulebook gets the copies, because the next day may adopt a zonal one later. Every withdrawal is
    copied too, because what it names may not have come yet.
    """
    return (order := to_copy(event, position)) and copy_of(order)


def to_copy(event: Event, position: int) -> ToCopy | None:
    """The cheap half of `carry`. `copy_of` is the other, which another process may do."""
    data, day = event.data, event.day
    if day == limits.LAST_DAY:
        return None
    if event.type == "meter.read":
        length, opening = data.mwh.length, b'"mwh":['
    elif event.type == "price.posted" and data.kind == "energy":
        length, opening = data.prices.length, b'"prices":['
    else:
        return (day, position, event.time, event.text, b"", 0, 0) if event.type == "event.withdrawn" else None
    end, first = data.first + length, operating_day(day).intervals - START_UP_INTERVALS + 1
    if end <= first or not length:
        return None
    first = max(first, data.first)
    return day, position, event.time, event.text, opening, first, end - first


def copy_of(order: ToCopy) -> Event:
    day, position, time, text, opening, first, count = order
    day, id = day + ONE_DAY, f"carried/{position}"
    if not opening:
        return Copy(day, id, time, _copy_text(day, id, orjson.loads(text)))
    # Cut as text, which spares reading the numbers that go. No number has a comma or a bracket.
    before, _, rest = text.partition(opening)
    numbers, _, after = rest.partition(b"]")
    listed = opening + b",".join(numbers.rsplit(b",", count)[-count:]) + b"]"
    if (start := _USUAL_START(before)) and (end := _USUAL_END(after)):
        event = b'%b"first":%d,%b%b%b%b' % (start[1], first, start[2], listed, end[1], end[3])
        return Copy(day, id, time, _USUAL_COPY % (_spelt(day), event, position, end[2]))
    whole = orjson.loads(before + listed + after)
    whole["data"]["first"] = first
    return Copy(day, id, time, _copy_text(day, id, whole))


def _copy_text(day: date, id: str, whole: dict[str, Any]) -> bytes:
    event = {name: whole[name] for name in ("specversion", "id", "source", "type", "time", "data")}
    data = {"day": day, "event": event}
    return canonical({**event, "id": id, "source": SOURCE, "type": FactsCarried.TYPE, "data": data})


@lru_cache(maxsize=64)
def _spelt(day: date) -> bytes:
    return str(day).encode()


def carried_event(copy: Event) -> Event:
    """The day before's event inside a copy. Its position is the copy's."""
    event = parse_event(copy.data.event)
    event.position = copy.position
    return event


def original(event: Event) -> Event:
    """The event itself, or the one inside it if it is a copy."""
    return carried_event(event) if event.type == FactsCarried.TYPE else event
