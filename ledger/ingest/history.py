"""The imports that a log records, what each moved, and the events that withdrawing one would take back."""

from collections.abc import Collection, Iterable
from datetime import date
from decimal import Decimal
from functools import cache, partial
from itertools import groupby
from typing import NamedTuple

from ledger import limits
from ledger.calendar import STANDING, time_text
from ledger.day.books import Books
from ledger.day.daybook import DayBook
from ledger.day.names import ROLES
from ledger.day.records import days_of_import, last_recorded_import, moved_after, read_records
from ledger.day.summary import read_summary
from ledger.errors import NotFound, Refusal, quoted
from ledger.events import Event
from ledger.events.common import EventWithdrawn
from ledger.events.imports import ImportPublished, recorded_time, recorded_user
from ledger.events.own import SOURCE, ImportRecorded
from ledger.events.standing import Span
from ledger.events.withdrawals import identity
from ledger.ingest.origins import Path, base_name, file_hash
from ledger.money import dollars
from ledger.standing.carry import days_reached
from ledger.storage.store import Store
from ledger.tuples import Widened

PREMISES_SOURCE = "trueup:premises"
INCOMPLETE = "incomplete"


class _Import(NamedTuple):
    number: int
    files: tuple[str, ...]
    first_day: date
    last_day: date
    events: int
    lines: int
    moved: Decimal
    state: str  # "in force", "withdrawn", "partly withdrawn", or "incomplete" while a part has not arrived.


class Import(Widened, _Import):
    """`moved` adds up the changes that it made to `lines`, ignoring sign."""

    # Beside the tuple, which programs unpack in eight. Blank where an earlier release did not record them.
    imported_at: str
    imported_by: str


def recorded_effect(store: Store, records: list[Event]) -> tuple[int, Decimal]:
    """The lines and dollars moved by the runs that followed an import's records."""
    runs = {(each.day, run): moved for each in records for run, moved in [moved_after(store, each)]}
    return _added_up(runs.values())


def _added_up(effects: Collection[tuple[int, int]]) -> tuple[int, Decimal]:
    return sum(lines for lines, _ in effects), dollars(sum(cents for _, cents in effects))


def _publishing_order(record: Event) -> tuple[int, str]:
    return record.time, record.data.batch


class _History:
    """What is worked out for a day is kept, so that each of its imports costs only its own events."""

    def __init__(self, books: Books) -> None:
        self._books = books
        self._summary = cache(partial(read_summary, books.store))
        self._published = read_records(books.store, [ImportPublished.TYPE])
        # An event that was published twice belongs to the first import.
        self._batch_of: dict[tuple[date, str, str], str] = {}
        for record in sorted(self._published, key=_publishing_order):
            for source, id in record.data.named():
                self._batch_of.setdefault((record.day, source, id), record.data.batch)
        self._effects: dict[date, dict[str, tuple[int, int]]] = {}

    def numbered(self, first: date = date.min, last: date = date.max) -> dict[int, list[Event]]:
        """The records of each import that may speak of these days.

        Kafka has no counter, so what was published is numbered by its time.
        """
        store, imports, batches = self._books.store, dict[int, list[Event]](), dict[str, list[Event]]()
        recorded = partial(read_records, store, [ImportRecorded.TYPE])
        if (first, last) == (date.min, date.max):
            records = recorded()
        else:
            numbers = {each.data.number for each in recorded(first, last) + recorded(STANDING, STANDING)}
            days = sorted({day for number in numbers for day in days_of_import(store, number)})
            records = [each for day in days for each in recorded(day, day) if each.data.number in numbers]
        for record in records:
            imports.setdefault(record.data.number, []).append(record)
        for record in self._published:
            batches.setdefault(record.data.batch, []).append(record)
        published = sorted(batches.values(), key=lambda batch: _publishing_order(batch[0]))
        return dict(sorted(imports.items())) | dict(enumerate(published, last_recorded_import(store) + 1))

    def _inputs(self, record: Event) -> list[Event]:
        book, data = self._books.day(record.day), record.data
        if record.type == ImportRecorded.TYPE:
            return [event for event in book.events_from(data.first, data.last) if event.source != SOURCE]
        own = (book.known(s, id) for s, id in data.named() if self._batch_of[record.day, s, id] == data.batch)
        return [event for event in own if event and event.data.SETTLES]

    def awaited(self, records: list[Event]) -> list[tuple[date, str, str]]:
        """What these records name that has not come, and has not been withdrawn."""
        return [
            (record.day, source, id)
            for record in records
            if record.type == ImportPublished.TYPE and self._summary(record.day).awaited
            for awaited in [self._books.day(record.day).awaited()]
            for source, id in record.data.named()
            if (source, id) in awaited
        ]

    def parties(self, records: list[Event]) -> list[str]:
        fields = [field for field, role in ROLES.items() if role == "party"]
        inputs = (event.data for record in records for event in self._inputs(record))
        return sorted({name for data in inputs for field in fields if (name := getattr(data, field, None))})

    def _counting(self, record: Event) -> list[Event]:
        withdrawn = self._books.day(record.day).withdrawn
        return [event for event in self._inputs(record) if identity(event) not in withdrawn]

    def left_to_withdraw(self, records: list[Event]) -> list[tuple[date, str, str]]:
        return self.awaited(records) + [
            (event.day, event.source, event.id)
            for record in records
            for event in self._counting(record)
            if event.type != EventWithdrawn.TYPE
        ]

    def _effects_on(self, day: date) -> dict[str, tuple[int, int]]:
        """The lines and cents that each published import moved, had it come at once, with its last event."""
        if day not in self._effects:
            book, past, effects = self._books.day(day), DayBook(day), dict[str, tuple[int, int]]()
            batches = {
                event: self._batch_of.get((carried_from or day, source, id), "")
                for event in book.events
                for carried_from, source, id in [identity(event)]
            }
            ends = {batch: place for place, batch in enumerate(batches.values()) if batch}
            places = {event: ends.get(batch, place) for place, (event, batch) in enumerate(batches.items())}
            for batch, events in groupby(sorted(book.events, key=places.__getitem__), batches.__getitem__):
                for event in events:
                    past.take(event)
                past.resettle(past.terms())
                effects[batch] = past.lines.moved
            self._effects[day] = effects
        return self._effects[day]

    def _standing_inputs(self, records: list[Event]) -> list[Event]:
        return [event for record in records if record.day is STANDING for event in self._inputs(record)]

    def spans(self, records: list[Event]) -> list[tuple[date, date]]:
        """The days that an import speaks of. A span that runs on ends on the last day that a ledger holds."""
        standing = [event.data for event in self._standing_inputs(records)]
        spans = [(data.first_day, data.end) for data in standing if isinstance(data, Span)]
        days = [(record.day, record.day) for record in records if record.day is not STANDING]
        return [*days, *spans] or [(limits.FIRST_DAY, limits.LAST_DAY)]

    def _published_effect(self, records: list[Event]) -> tuple[int, Decimal]:
        books = self._books
        for record in records:
            if record.data.moved is not None:
                return record.data.lines or 0, record.data.moved
        days = {record.day for record in records if record.day is not STANDING}
        if standing := self._standing_inputs(records):
            days.update(days_reached(books, standing, books.store.days()))
        return _added_up([self._effects_on(day).get(records[0].data.batch, (0, 0)) for day in days])

    def described(self, number: int, records: list[Event]) -> Import:
        first, spans = records[0], self.spans(records)
        if first.type == ImportRecorded.TYPE:
            events, made = sum(each.data.last - each.data.first + 1 for each in records), recorded_time(first)
            effect = recorded_effect(self._books.store, records)
        else:
            events, made = sum(len(self._inputs(each)) for each in records), first.time
            effect = self._published_effect(records)
        touched = [each for each in records if self._summary(each.day).withdrawn]
        gone = sum(len(self._inputs(each)) - len(self._counting(each)) for each in touched)
        state = "in force" if not gone else "withdrawn" if gone == events else "partly withdrawn"
        row = Import(
            number,
            tuple(dict.fromkeys(record.data.file for record in records)),
            min(start for start, _ in spans),
            max(end for _, end in spans),
            events,
            *effect,
            INCOMPLETE if self.awaited(records) else state,
        )
        row.imported_at, row.imported_by = "" if made is None else time_text(made), recorded_user(first)
        return row


def parties_named(books: Books, numbers: Iterable[int]) -> dict[int, list[str]]:
    with books.store.reading():
        history = _History(books)
        records = history.numbered()
        return {number: history.parties(records.get(number, [])) for number in numbers}


def list_imports(books: Books, first: date = date.min, last: date = date.max) -> list[Import]:
    """The imports that stored something new on any of these days."""
    with books.store.reading():
        history = _History(books)
        found = [
            history.described(number, records)
            for number, records in history.numbered(first, last).items()
            if any(first <= end and start <= last for start, end in history.spans(records))
        ]
    return [each for each in found if each.events or each.state == INCOMPLETE]


def imports_holding(books: Books, named: set[tuple[date, str, str]]) -> list[Import]:
    """Those that stated any of these events, each given by its day, source and id."""
    if not (days := {day for day, _, _ in named}):
        return []
    with books.store.reading():
        history = _History(books)
        span = (date.min, date.max) if STANDING in days else (min(days), max(days))
        return [
            history.described(number, records)
            for number, records in history.numbered(*span).items()
            if not named.isdisjoint(history.left_to_withdraw([each for each in records if each.day in days]))
        ]


def events_to_withdraw(books: Books, which: int | Path) -> list[tuple[date, str, str]]:
    """The day, source and id of what an import, or one file of it, stated and still counts."""
    with books.store.reading():
        history = _History(books)
        imports = history.numbered()
        if isinstance(which, int):
            if which not in imports:
                raise NotFound(f"there is no import {which}; `trueup imports` lists them")
            found = {which: imports[which]}
        else:
            found = _of_file(imports, which)
        standing = {
            number: named for number, records in found.items() if (named := history.left_to_withdraw(records))
        }
    if not standing:
        raise Refusal(f"nothing of import {max(found)} is left to withdraw")
    if len(standing) > 1:
        numbers = ", ".join(map(str, standing))
        raise Refusal(f"imports {numbers} each had {quoted(str(which), 200)}: withdraw one by its number")
    [(number, named)] = standing.items()
    if any(source == PREMISES_SOURCE for _, source, _ in named):
        if awaited := history.awaited(found[number]):  # Should its folder be lost, nothing could send these.
            return awaited
        raise Refusal(f"import {number} is of premises: correct it with `trueup premises import`")
    if len(found[number]) < len(imports[number]) and any(record.data.joined for record in found[number]):
        raise Refusal(
            f"{quoted(str(which), 200)} was added up with another file of import {number}: withdraw "
            "the whole import by its number, and import the others again"
        )
    return named


class NeverRecorded(NotFound):
    """A file that no import's record names."""


def _of_file(imports: dict[int, list[Event]], path: Path) -> dict[int, list[Event]]:
    """By its content where the file is still there, and else by its name."""

    def having(field: str, value: str | None) -> dict[int, list[Event]]:
        return {
            number: own
            for number, records in imports.items()
            if value and (own := [record for record in records if getattr(record.data, field) == value])
        }

    digest, named = file_hash(path), having("file", base_name(path))
    if found := having("sha256", digest) if digest else named:
        return found
    other = f"; a file of that name in import {max(named)} had other content" if named else ""
    raise NeverRecorded(
        f"no import had {quoted(str(path), 200)}{other}. `trueup imports` gives their numbers"
    )
