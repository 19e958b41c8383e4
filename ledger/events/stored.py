"""Reading an entry of a checked chain without validating it again, which is a third of reopening a day."""

import orjson

from ledger.calendar import parse_time
from ledger.decimals import StoredNumbers
from ledger.events.envelope import SETTLED_TYPES, Event
from ledger.events.validation import validator


def read_stored(text: bytes) -> Event | None:
    """The event that `parse_event` gives, if it is an input with one list of numbers. Otherwise None."""
    before, _, rest = text.partition(b"[")
    listed, _, after = rest.partition(b"]")
    if text.count(b"[") != 1:
        return None
    try:
        fields = orjson.loads(before + b"[]" + after)
        model, stated = SETTLED_TYPES[fields["type"]], fields["data"]
        [name] = [name for name in getattr(model, "LISTS", ()) if stated.get(name) == []]
        stated[name] = StoredNumbers(listed)
        data, time = validator(model)(stated), parse_time(fields["time"])
        return Event(fields["source"], fields["id"], time, data, text, "timeassumed" in fields)
    except (ValueError, LookupError, TypeError):
        return None
