"""Records of figures worked out from other logs. Each names the heads that it read, so it can be proved."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date

from ledger.calendar import STANDING
from ledger.day.books import Books
from ledger.day.daybook import DayBook, stored_event
from ledger.day.records import read_records
from ledger.events import Event
from ledger.storage.store import Store

# Given a snapshot whose heads are in the log, it says what is wrong with its figures.
SnapshotCheck = Callable[[Books, Event], Iterable[str]]


def take_heads(store: Store, days: Iterable[date]) -> dict[str, str]:
    """A snapshot's `heads`: where these days and the standing log end now. Empty ones are left out."""
    ends = {day: store.last_entry(day) for day in (*days, STANDING)}
    return {str(day): f"{length} {head.hex()}" for day, (length, head) in ends.items() if length}


def book_up_to(store: Store, day: date, length: int) -> DayBook:
    """A day, or the standing log, replayed to where it stood when a snapshot was taken."""
    book = DayBook(day)
    for entry in store.entries(day)[:length]:
        book.append(stored_event(day, entry))
    return book


def check_snapshots(books: Books, checks: Mapping[str, SnapshotCheck]) -> Iterator[str]:
    for snapshot in read_records(books.store, [*checks], STANDING, STANDING):
        faults = list(lost_heads(books.store, snapshot.data.heads)) or checks[snapshot.type](books, snapshot)
        yield from (f"{STANDING}, log entry {snapshot.position}: {fault}" for fault in faults)


def lost_heads(store: Store, heads: Mapping[str, str]) -> Iterator[str]:
    sql = "SELECT position || ' ' || lower(hex(hash)) FROM log WHERE day = ? AND position = ?"
    for name, end in heads.items():
        length = end.partition(" ")[0]
        if store.query(sql, name, length) != [(end,)]:
            yield f"it was taken at entry {length} of {name}, which the log no longer holds"
