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

    def __reduce__(self) -> tuple[Any, ...]:
        """For another process to append, so without a position."""
        return Copy, (self.day, self.id, self.time, self.text)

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
    data = event.data
    if event.type == "meter.read":
        length, opening = data.mwh.length, b'"mwh":['
    elif event.type == "price.posted" and data.kind == "energy":
        length, opening = data.prices.length, b'"prices":['
    elif event.type == "event.withdrawn" and event.day < limits.LAST_DAY:
        return _copy_of(event, position, orjson.loads(event.text))
    else:
        return None
    end, first = data.first + length, operating_day(event.day).intervals - START_UP_INTERVALS + 1
    if end <= first or not length or event.day == limits.LAST_DAY:
        return None
    first = max(first, data.first)
    return _cut_copy(event, position, opening, first, end - first)


def _cut_copy(event: Event, position: int, opening: bytes, first: int, count: int) -> Copy:
    # Cut as text, which spares reading the numbers that go. No number has a comma or a bracket.
    before, _, rest = event.text.partition(opening)
    numbers, _, after = rest.partition(b"]")
    listed = opening + b",".join(numbers.rsplit(b",", count)[-count:]) + b"]"
    if (start := _USUAL_START(before)) and (end := _USUAL_END(after)):
        cut = b'%b"first":%d,%b%b%b%b' % (start[1], first, start[2], listed, end[1], end[3])
        day, spelt = _day_after(event.day)
        return Copy(day, f"carried/{position}", event.time, _USUAL_COPY % (spelt, cut, position, end[2]))
    whole = orjson.loads(before + listed + after)
    whole["data"]["first"] = first
    return _copy_of(event, position, whole)


def _copy_of(event: Event, position: int, whole: dict[str, Any]) -> Copy:
    day, id = event.day + ONE_DAY, f"carried/{position}"
    inner = {name: whole[name] for name in ("specversion", "id", "source", "type", "time", "data")}
    fields = {"id": id, "source": SOURCE, "type": FactsCarried.TYPE, "data": {"day": day, "event": inner}}
    return Copy(day, id, event.time, canonical(inner | fields))


@lru_cache(maxsize=64)
def _day_after(day: date) -> tuple[date, bytes]:
    return day + ONE_DAY, str(day + ONE_DAY).encode()


def carried_event(copy: Event) -> Event:
    """The day before's event inside a copy. Its position is the copy's."""
    event = parse_event(copy.data.event)
    event.position = copy.position
    return event


def original(event: Event) -> Event:
    """The event itself, or the one inside it if it is a copy."""
    return carried_event(event) if event.type == FactsCarried.TYPE else event
