"""Taking inputs back, and stating again what was taken back. Nothing is ever deleted."""

import re
from collections.abc import Callable, Collection
from itertools import chain, count

import orjson

from ledger.day.books import Books, now
from ledger.day.daybook import DayBook
from ledger.day.summary import read_summary
from ledger.errors import NotFound
from ledger.events import Event, own_fields, parse_event
from ledger.events.imports import ChangePublished, recorded
from ledger.events.standing import RowsRepeated
from ledger.events.withdrawals import WITHDRAW_SOURCE

# The attribute of a standing event that was stated anew, when its import was withdrawn, for a later sheet.
_KEPT = "keptforsheet"

Named = tuple[str, str]  # A source and an id.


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


def first_name(event: Event) -> Named:
    """The same however often it has been stated again."""
    return event.source, re.sub(r"(?:~\d+)+$", "", event.id)


def is_kept(event: Event) -> bool:
    return _KEPT in orjson.loads(event.text)


def repeated_rows(standing: DayBook, gone: Collection[Named]) -> tuple[list[Event], list[Named]]:
    """What a withdrawal of these standing events does to the rows that sheets repeat.

    Gives those that a remaining sheet repeats, stated anew; and those that only these sheets had kept.
    """
    events = standing.counting()
    held: set[Named] = set()
    freed: set[Named] = set()
    for each in events:
        if isinstance(each.data, RowsRepeated):
            (freed if (each.source, each.id) in gone else held).update(each.data.named())
    anew, orphans = [], []
    for each in events if held or freed else ():
        name = first_name(each)
        if name in held and (each.source, each.id) in gone:
            id = standing_id(*name, lambda source, id: standing.known(source, id) is not None)
            anew.append(parse_event(orjson.loads(each.text) | {"id": id, _KEPT: True}))
        elif name in freed and name not in held and is_kept(each):
            orphans.append((each.source, each.id))
    return anew, orphans


def abandonment(books: Books, change: str) -> list[Event]:
    """What gives up the rest of a change that has arrived in part."""
    store, moment = books.store, now()
    events = [
        parse_event(
            own_fields(ChangePublished.TYPE, f"{change}/abandoned", moment, data)
            | {"source": WITHDRAW_SOURCE}
            | recorded(moment, books.user)
        )
        for day in store.logs()
        if change in (id for id, _ in read_summary(store, day).unfinished)
        for title in [books.day(day).unfinished.changes[change].record.data.title]
        for data in [{"day": day, "change": change, "title": title, "events": [], "abandoned": True}]
    ]
    if not events:
        raise NotFound(f"nothing of {change} is awaited")
    return events
