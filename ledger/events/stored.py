"""Reading an entry of a checked chain without validating it again, which is a third of reopening a day."""

import orjson

from ledger.calendar import parse_time
from ledger.decimals import StoredNumbers
from ledger.events.envelope import SETTLED_TYPES, Event
from ledger.events.fields import Standing
from ledger.events.validation import validator

_RECORDS_OF_A_CLOSE = b'"type":"month.closed"}', b'"type":"close.itemized"}'


def read_stored(text: bytes) -> Event | None:
    """The event that `parse_event` gives, for a standing input, a close or one list of numbers. Else None."""
    before, _, rest = text.partition(b"[")
    listed, _, after = rest.partition(b"]")
    if text.endswith(_RECORDS_OF_A_CLOSE):  # Years of them are read with every change.
        rest = b""
    elif text.count(b"[") != 1 and (rest or b'"first_day":' not in text):
        return None
    try:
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
