"""The facts that a start-up after midnight looks back on."""

import orjson

from ledger.calendar import operating_day
from ledger.events.common import EventWithdrawn, MeterRead, PricePosted
from ledger.events.envelope import Event, parse_event
from ledger.events.zonal import RprsAwarded

START_UP_INTERVALS = 12
# Only a day with such an event can look back, under whichever rulebook it is settled now or later.
LOOKS_BACK = RprsAwarded.TYPE

_ATTRIBUTES = ("specversion", "id", "source", "type", "time", "data")


def for_next_day(event: Event) -> Event | None:
    """A read or an energy price cut to its day's last twelve intervals, if it reaches them.

    Every withdrawal goes too, because what it names may not have come yet.
    """
    data, cut = event.data, {}
    if event.type == MeterRead.TYPE or (event.type == PricePosted.TYPE and data.kind == "energy"):
        [name] = data.LISTS
        first = max(data.first, operating_day(event.day).intervals - START_UP_INTERVALS + 1)
        if first >= data.first + len(getattr(data, name)):
            return None
        # Canonical text holds no float, so orjson reads it exactly.
        cut = {"first": first, name: orjson.loads(event.text)["data"][name][first - data.first :]}
    elif event.type != EventWithdrawn.TYPE:
        return None
    fields = orjson.loads(event.text)
    return parse_event({name: fields[name] for name in _ATTRIBUTES} | {"data": fields["data"] | cut})
