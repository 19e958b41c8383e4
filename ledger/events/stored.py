"""Reading an entry of a checked chain without validating it again, which is a third of reopening a day."""

from typing import Any

import orjson

from ledger.calendar import STANDING, parse_time
from ledger.decimals import StoredNumbers
from ledger.errors import Damaged
from ledger.events.envelope import SETTLED_TYPES, Event
from ledger.events.fields import Standing
from ledger.events.validation import validator

# How the canonical text of each record of the standing log ends.
_RECORD_ENDS = tuple(
    f'"type":"{name}"}}'.encode()
    for name, model in SETTLED_TYPES.items()
    if issubclass(model, Standing) and not model.SETTLES
)


class StoredRecord(Event):
    """Such as a month's close. Years of them load with every change, so the data wait until asked for."""

    __slots__ = ()

    def __init__(self, text: bytes) -> None:
        # The keys are sorted, and no attribute after `data` holds an object.
        fields = orjson.loads(b"{" + text[text.rindex(b',"id":"') + 1 :])
        self.source, self.id, self.type = fields["source"], fields["id"], fields["type"]
        self.time, self.time_assumed = parse_time(fields["time"]), "timeassumed" in fields
        self.day, self.text, self.position = STANDING, text, 0

    def __getattr__(self, name: str) -> Any:
        if name != "data":
            raise AttributeError(name)
        try:
            self.data = validator(SETTLED_TYPES[self.type])(orjson.loads(self.text)["data"])
        except (ValueError, LookupError, TypeError):
            raise Damaged(f"{self.day}, log entry {self.position}: altered, or from a newer trueup") from None
        return self.data


def read_stored(text: bytes) -> Event | None:
    """The event that `parse_event` gives, if it is a standing one or has one list of numbers. Else None."""
    try:
        if text.endswith(_RECORD_ENDS):
            return StoredRecord(text)
        before, _, rest = text.partition(b"[")
        listed, _, after = rest.partition(b"]")
        if rest.find(b"[") >= 0 if rest else b'"first_day":' not in text:
            return None
        fields = orjson.loads(before + b"[]" + after if rest else text)
        model, stated = SETTLED_TYPES[fields["type"]], fields["data"]
        if rest:
            [name] = [name for name in getattr(model, "LISTS", ()) if stated.get(name) == []]
            stated[name] = StoredNumbers(listed)
        else:
            model = Standing.SECOND_FORMS.get(model.TYPE, model)
        data, time = validator(model)(stated), parse_time(fields["time"])
        return Event(fields["source"], fields["id"], time, data, text, "timeassumed" in fields)
    except (ValueError, LookupError, TypeError):
        return None
