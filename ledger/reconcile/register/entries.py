"""Writing a record into a day's log, and the short ids by which bills and disputes are known."""

from datetime import date
from hashlib import sha256
from typing import Any

from ledger.day.books import Books, now
from ledger.errors import InvalidEvent, Refusal
from ledger.events import Event, own_fields, parse_event
from ledger.events.disputes import SOURCE
from ledger.events.fields import Data


def short_id(*parts: object) -> str:
    """Not a serial number, which would tell one party how many the others have."""
    return sha256("\n".join(map(str, parts)).encode(errors="replace")).hexdigest()[:8]


def record(books: Books, model: type[Data], day: date, data: dict[str, Any], ahead: int = 0) -> Event:
    """The day's next entry, after `ahead` others of the same change. Fields that are None are left out."""
    stated = {"day": day} | {name: value for name, value in data.items() if value is not None}
    fields = own_fields(model.TYPE, f"{model.TYPE}/{books.day(day).summary.length + ahead}", now(), stated)
    try:
        return parse_event(fields | {"source": SOURCE})
    except InvalidEvent as error:
        raise Refusal(str(error).removeprefix("data.")) from None
