"""Taking inputs back, and stating again what was taken back. Nothing is ever deleted."""

from collections.abc import Callable
from itertools import chain, count

import orjson

from ledger.day.daybook import DayBook
from ledger.events import Event, parse_event
from ledger.events.withdrawals import WITHDRAW_SOURCE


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
