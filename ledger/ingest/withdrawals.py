"""Taking inputs back, and stating again what was taken back. Nothing is ever deleted."""

from collections.abc import Callable
from datetime import date
from hashlib import sha256
from itertools import chain, count

import orjson

from ledger.calendar import Instant
from ledger.day.daybook import DayBook
from ledger.events import Event, own_fields, parse_event
from ledger.events.common import EventWithdrawn
from ledger.events.withdrawals import WITHDRAW_SOURCE


def withdrawal(day: date, source: str, id: str, moment: Instant, reason: str | None) -> Event:
    """An `event.withdrawn`. Its id comes from what it names, so that no event is withdrawn twice."""
    data = {"day": day, "source": source, "id": id} | ({"reason": reason} if reason else {})
    own_id = sha256(orjson.dumps([source, id])).hexdigest()[:24]
    return parse_event({**own_fields(EventWithdrawn.TYPE, own_id, moment, data), "source": WITHDRAW_SOURCE})


def taken_back(book: DayBook, source: str, id: str, before: int) -> bool:
    """Whether `trueup withdraw` had withdrawn this event before that position."""
    by = book.withdrawn.get((False, source, id))
    return bool(by and by.source == WITHDRAW_SOURCE and by.position < before and book.known(source, id))


def standing_id(source: str, id: str, is_taken_back: Callable[[str, str], bool]) -> str:
    """The first of `ID`, `ID~2`, `ID~3`… that has not been taken back."""
    ids = chain([id], (f"{id}~{number}" for number in count(2)))
    return next(each for each in ids if not is_taken_back(source, each))


def restated(event: Event, is_taken_back: Callable[[str, str], bool]) -> Event:
    """The event under its `standing_id`."""
    id = standing_id(event.source, event.id, is_taken_back)
    # Canonical text holds no float, so orjson reads it exactly.
    return event if id == event.id else parse_event(orjson.loads(event.text) | {"id": id})
