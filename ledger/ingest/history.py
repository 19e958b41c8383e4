"""The imports that a log records, what each moved, and the events that withdrawing one would take back."""

from collections.abc import Collection, Iterator, Mapping
from datetime import date
from decimal import Decimal
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple

from ledger import limits
from ledger.calendar import STANDING
from ledger.day.books import Books
from ledger.day.daybook import DayBook
from ledger.day.event_index import EventIndex
from ledger.day.records import moved_after, read_records
from ledger.day.summary import read_summary
from ledger.engine.settlement import settled
from ledger.errors import NotFound, Refusal, quoted
from ledger.events import Event
from ledger.events.common import EventWithdrawn
from ledger.events.imports import ImportPublished
from ledger.events.own import SOURCE, ImportRecorded
from ledger.events.standing import Span
from ledger.events.withdrawals import identity
from ledger.ingest.origins import Path, base_name, file_hash
from ledger.money import dollars
from ledger.standing.carry import days_reached
from ledger.storage.store import Store

PREMISES_SOURCE = "trueup:premises"
INCOMPLETE = "incomplete"
_day = attrgetter("day")


class Import(NamedTuple):
    """`moved` adds up the changes that it made to `lines`, ignoring sign."""

    number: int
    files: tuple[str, ...]
    first_day: date
    last_day: date
    events: int
    lines: int
    moved: Decimal
    state: str  # "in force", "withdrawn", "partly withdrawn", or "incomplete" while a part has not arrived.


def _numbered(books: Books) -> dict[int, list[Event]]:
    """Each import's records. Kafka has no counter, so what was published is numbered by its time."""
    records = read_records(books.store, (ImportRecorded.TYPE, ImportPublished.TYPE))
    imports: dict[int, list[Event]] = {}
    batches: dict[str, list[Event]] = {}
    for record in records:
        if record.type == ImportRecorded.TYPE:
            imports.setdefault(record.data.number, []).append(record)
        else:
            batches.setdefault(record.data.batch, []).append(record)
    published = sorted(batches.values(), key=lambda batch: (batch[0].time, batch[0].data.batch))
    return dict(sorted(imports.items())) | dict(enumerate(published, max(imports, default=0) + 1))


def _inputs(books: Books, records: list[Event]) -> Iterator[tuple[DayBook, list[Event]]]:
    """The events that these records cover, a day at a time."""
    for day, of_day in groupby(records, _day):
        book, positions, ids = books.day(day), set[int](), set[tuple[str, str]]()
        for record in of_day:
            if record.type == ImportRecorded.TYPE:
                positions.update(range(record.data.first, record.data.last + 1))
            else:
                ids |= _first_published(books, record)
        yield (
            book,
            [
                e
                for e in book.events
                if e.source != SOURCE and (e.position in positions or (e.source, e.id) in ids)
            ],
        )


def _first_published(books: Books, record: Event) -> set[tuple[str, str]]:
    """An event that was published twice belongs to the first import."""
    others = read_records(books.store, [ImportPublished.TYPE], record.day, record.day)
    order = (record.time, record.data.batch)
    return set(record.data.named()).difference(
        *(each.data.named() for each in others if (each.time, each.data.batch) < order)
    )


def _awaited(books: Books, records: list[Event]) -> list[tuple[date, str, str]]:
    """What these records name that has not come, and has not been withdrawn."""
    return [
        (record.day, source, id)
        for record in records
        if record.type == ImportPublished.TYPE and read_summary(books.store, record.day).awaited
        for awaited in [books.day(record.day).awaited()]
        for source, id in record.data.named()
        if (source, id) in awaited
    ]


def _lines(day: date, events: list[Event]) -> Mapping[Any, Any]:
    """Under the rulebook that these events adopt, which need not be the day's today."""
    past = EventIndex(day)
    for event in events:
        past.take(event)
    return settled(day, past.terms(), past.counting()).lines


def _effect(book: DayBook, events: list[Event]) -> tuple[int, int]:
    """The lines and cents that these events move, among the entries up to the last of them."""
    if book.day is STANDING:
        return 0, 0
    own, last = set(events), max((event.position for event in events), default=0)
    past = [event for event in book.events if event.position <= last]
    before, after = _lines(book.day, [e for e in past if e not in own]), _lines(book.day, past)
    changes = []
    for key in before.keys() | after.keys():
        nothing = [0] * len((before[key] if key in before else after[key]).values)
        old, new = (lines[key].values if key in lines else nothing for lines in (before, after))
        changes += [abs(now - then) for now, then in zip(new, old, strict=True) if now != then]
    return len(changes), sum(changes)


def _standing_inputs(books: Books, records: list[Event]) -> list[Event]:
    standing = [record for record in records if record.day is STANDING]
    return [event for _, inputs in _inputs(books, standing) for event in inputs]


def _carried_effects(books: Books, standing: list[Event]) -> Iterator[tuple[int, int]]:
    named = {(STANDING, event.source, event.id) for event in standing}
    for day in days_reached(books, standing, books.store.days()) if standing else ():
        book = books.day(day)
        if copies := [event for event in book.events if identity(event) in named]:
            yield _effect(book, copies)


def _spans(books: Books, records: list[Event]) -> list[tuple[date, date]]:
    """The days that an import speaks of. A span that runs on ends on the last day that a ledger can hold."""
    standing = [event.data for event in _standing_inputs(books, records)]
    spans = [(data.first_day, data.end) for data in standing if isinstance(data, Span)]
    days = [(record.day, record.day) for record in records if record.day is not STANDING]
    return [*days, *spans] or [(limits.FIRST_DAY, limits.LAST_DAY)]


def recorded_effect(store: Store, records: list[Event]) -> tuple[int, Decimal]:
    """The lines and dollars moved by the runs that followed an import's records."""
    runs = {(each.day, run): moved for each in records for run, moved in [moved_after(store, each)]}
    return _added_up(runs.values())


def _published_effect(books: Books, records: list[Event]) -> tuple[int, Decimal]:
    for record in records:
        if record.data.moved is not None:
            return record.data.lines or 0, record.data.moved
    own = [_effect(book, inputs) for book, inputs in _inputs(books, records)]
    return _added_up([*own, *_carried_effects(books, _standing_inputs(books, records))])


def _added_up(effects: Collection[tuple[int, int]]) -> tuple[int, Decimal]:
    return sum(lines for lines, _ in effects), dollars(sum(cents for _, cents in effects))


def _described(books: Books, number: int, records: list[Event]) -> Import:
    store = books.store
    if records[0].type == ImportRecorded.TYPE:
        events = sum(record.data.last - record.data.first + 1 for record in records)
        effect = recorded_effect(store, records)
    else:
        events = sum(len(inputs) for _, inputs in _inputs(books, records))
        effect = _published_effect(books, records)
    touched = [record for record in records if read_summary(store, record.day).withdrawn]
    gone = sum(
        identity(event) in book.withdrawn for book, inputs in _inputs(books, touched) for event in inputs
    )
    spans = _spans(books, records)
    state = "in force" if not gone else "withdrawn" if gone == events else "partly withdrawn"
    return Import(
        number,
        tuple(dict.fromkeys(record.data.file for record in records)),
        min(first for first, _ in spans),
        max(last for _, last in spans),
        events,
        *effect,
        INCOMPLETE if _awaited(books, records) else state,
    )


def list_imports(books: Books, first: date = date.min, last: date = date.max) -> list[Import]:
    """The imports that stored something new on any of these days."""
    with books.store.reading():
        found = [
            _described(books, number, records)
            for number, records in _numbered(books).items()
            if any(first <= end and start <= last for start, end in _spans(books, records))
        ]
    return [each for each in found if each.events or each.state == INCOMPLETE]


def events_to_withdraw(books: Books, which: int | Path) -> list[tuple[date, str, str]]:
    """The day, source and id of what an import, or one file of it, stated and still counts."""
    with books.store.reading():
        imports = _numbered(books)
        if isinstance(which, int):
            if which not in imports:
                raise NotFound(f"there is no import {which}; `trueup imports` lists them")
            found = {which: imports[which]}
        else:
            found = _of_file(imports, which)
        standing = {
            number: named for number, records in found.items() if (named := _standing(books, records))
        }
    if not standing:
        raise Refusal(f"nothing of import {max(found)} is left to withdraw")
    if len(standing) > 1:
        numbers = ", ".join(map(str, standing))
        raise Refusal(f"imports {numbers} each had {quoted(str(which), 200)}: withdraw one by its number")
    [(number, named)] = standing.items()
    if any(source == PREMISES_SOURCE for _, source, _ in named):
        if awaited := _awaited(books, found[number]):  # Should its folder be lost, nothing could send these.
            return awaited
        raise Refusal(f"import {number} is of premises: correct it with `trueup premises import`")
    if len(found[number]) < len(imports[number]) and any(record.data.joined for record in found[number]):
        raise Refusal(
            f"{quoted(str(which), 200)} was added up with another file of import {number}: withdraw "
            "the whole import by its number, and import the others again"
        )
    return named


def _standing(books: Books, records: list[Event]) -> list[tuple[date, str, str]]:
    return _awaited(books, records) + [
        (event.day, event.source, event.id)
        for book, inputs in _inputs(books, records)
        for event in inputs
        if event.type != EventWithdrawn.TYPE and identity(event) not in book.withdrawn
    ]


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
