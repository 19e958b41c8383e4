"""What a day's log must carry from other logs, so that the day is a function of its own.

What is due only ever grows as events come, and so it is the same whatever their order. A replaced or
withdrawn event is still due, because an earlier as-of time sees it.
"""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any
from weakref import WeakKeyDictionary

from ledger import limits
from ledger.calendar import ONE_DAY, STANDING
from ledger.day.books import Books
from ledger.day.daybook import DayBook
from ledger.engine.facts import key_reader
from ledger.events import Event
from ledger.events.common import EventWithdrawn
from ledger.events.copies import carriers
from ledger.events.midnight import for_next_day
from ledger.events.own import SOURCE


class Subject:
    """All the events about one thing, such as a deal or an expected meter."""

    __slots__ = ("events", "first", "last")

    def __init__(self) -> None:
        self.events: list[Event] = []
        self.first, self.last = date.max, date.min  # No day outside these reads any of them.

    def add(self, event: Event) -> None:
        self.events.append(event)
        if event.data.is_carried():
            self.first, self.last = min(self.first, event.data.first_day), max(self.last, event.data.end)

    def due(self, day: date) -> list[Event]:
        """Those that may hold on the day, and those that may beat or end one of them."""
        if not self.first <= day <= self.last:
            return []
        if len(self.events) == 1:
            return self.events
        starts = [e.data.first_day for e in self.events if e.data.is_carried() and e.data.covers(day)]
        if not starts:
            return []
        return [e for e in self.events if e.data.WHOLE or min(starts) <= e.data.first_day <= day]


class StandingIndex:
    """The standing log by subject."""

    def __init__(self) -> None:
        self.length = 0
        self._read = 0
        self._subjects: dict[Any, Subject] = {}
        self._subject_of: dict[tuple[str, str], Subject] = {}
        self._withdrawals: dict[tuple[str, str], list[Event]] = {}

    def read(self, book: DayBook) -> "StandingIndex":
        for event in book.events[self._read :]:
            data = event.data
            if event.type == EventWithdrawn.TYPE:
                self._withdrawals.setdefault((data.source, data.id), []).append(event)
            else:
                subject = self._subjects.setdefault((event.type, key_reader(data.FACT)(data)), Subject())
                subject.add(event)
                self._subject_of[event.source, event.id] = subject
        self._read, self.length = len(book.events), book.summary.length
        return self

    def subjects(self, events: Iterable[Event]) -> list[Subject]:
        """Those that these standing events are about, or withdraw an event of."""
        named = (each.data if each.type == EventWithdrawn.TYPE else each for each in events)
        found = (self._subject_of.get((each.source, each.id)) for each in named)
        return list(dict.fromkeys(filter(None, found)))

    def due(self, day: date, subjects: Iterable[Subject] | None = None) -> list[Event]:
        """The standing events that the day must carry: all of them, or those of some subjects."""
        chosen = self._subjects.values() if subjects is None else subjects
        events = [event for subject in chosen for event in subject.due(day)]
        if self._withdrawals:
            events += [by for each in events for by in self._withdrawals.get((each.source, each.id), ())]
        return events


_INDEXES: WeakKeyDictionary[DayBook, StandingIndex] = WeakKeyDictionary()


def standing_index(books: Books) -> StandingIndex:
    book = books.day(STANDING)
    return _INDEXES.setdefault(book, StandingIndex()).read(book)


def days_reached(books: Books, events: Iterable[Event], days: Iterable[date]) -> list[date]:
    """Those of the days for which these standing events, which are in the log, may be news."""
    subjects = standing_index(books).subjects(events)
    return [day for day in days if any(subject.due(day) for subject in subjects)]


def end_of_day(events: Iterable[Event]) -> list[Event]:
    """What a day's events give the next day, if that looks back."""
    return list(filter(None, (for_next_day(event) for event in events if event.source != SOURCE)))


def lacking_entries(books: Books, day: date) -> Iterator[Event]:
    """The entries that would carry all that the day lacks. A day with no events of its own lacks nothing."""
    book = books.day(day)
    if day is STANDING or not book.summary.events:
        return
    index = standing_index(books)
    yield from carriers(day, book.not_carried(index.due(day)), index.length)
    if book.summary.looks_back and day > limits.FIRST_DAY:
        yield from carriers(day, book.not_carried(end_of_day(books.day(day - ONE_DAY).events)))


def carry(books: Books, day: date) -> bool:
    """Append them, as only a ledger without Kafka may. False if there were none."""
    entries = list(lacking_entries(books, day))
    for entry in entries:
        books.accept(entry)
    return bool(entries)
