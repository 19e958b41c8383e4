"""Applies the log topic to a ledger file. Workers and the follower share it, so they store the same things.

What becomes of an entry depends on the entries before it in its partition, and on nothing else.
"""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from datetime import date
from typing import Literal, NamedTuple

from ledger.calendar import STANDING
from ledger.day.books import Books
from ledger.day.summary import read_summary
from ledger.errors import HasGaps, InvalidEvent, OutOfTurn, Refusal, StoreError
from ledger.events import Event, parse_event
from ledger.events.own import RunRequested, StatementRequested
from streams.connection import topics
from streams.connection.cluster import Topic
from streams.connection.locks import lock_file
from streams.connection.messages import CHECK_BEFORE, WANTED, Ask, Record, Stamp, parse_ask
from streams.replica.checkpoint import Checkpoint


class InUse(StoreError):
    """A file that another worker or follower is writing."""


class Applied(NamedTuple):
    """An entry with neither a position nor a refusal was a repeat, or an ask."""

    stamp: Stamp | None
    entry: Event | Ask | None
    position: int | None = None
    refusal: Refusal | None = None

    @property
    def is_run(self) -> bool:
        return self.entry is not None and self.entry.type == RunRequested.TYPE


class Replica:
    def __init__(self, books: Books, checkpoint: Checkpoint) -> None:
        self.books = books
        self.checkpoint = checkpoint

    def apply(self, record: Record) -> Applied:
        """Call it inside a transaction that also advances the checkpoint."""
        stamp, entry = Stamp.of(record), None
        if stamp and (WANTED in record.headers or CHECK_BEFORE in record.headers):
            return Applied(stamp, None)
        try:
            entry = _read(record, stamp)
            return Applied(stamp, entry, None if isinstance(entry, Ask) else self._accept(entry))
        except (InvalidEvent, HasGaps, OutOfTurn) as refusal:
            return Applied(stamp, entry, refusal=refusal)

    def unsettled(self, among: Callable[[date], bool] = lambda _: True) -> list[date]:
        store = self.books.store
        with store.reading():
            return [day for day in store.days() if among(day) and read_summary(store, day).unsettled]

    def _accept(self, event: Event) -> int | None:
        if event.type == StatementRequested.TYPE:
            # A second copy must not issue a statement whose first copy was refused and reported as such.
            if self.checkpoint.is_answered(event.day, event.id):
                return None
            self.checkpoint.mark_answered(event.day, event.id)
        return self.books.accept(event)


def by_day(records: Iterable[Record]) -> Iterable[list[Record]]:
    """Each day's entries, in their order. Taking a day at a time keeps few days in memory."""
    days = defaultdict(list)
    for record in records:
        days[record.key].append(record)
    return days.values()


def _read(record: Record, stamp: Stamp | None) -> Event | Ask:
    if stamp is None:
        raise InvalidEvent("", f"only workers write to {record.topic}; send events to an input topic")
    text = record.value or b""
    entry: Event | Ask | None
    try:
        entry = parse_event(text, own=True)
    except InvalidEvent:
        if (entry := parse_ask(text)) is None:
            raise
    key = topics.key_of(entry.day)
    if entry.day is STANDING:
        key = topics.standing_keys(stamp.partitions).get(record.partition, key)
    if key != record.key or topics.partition_of(key, stamp.partitions) != record.partition:
        raise InvalidEvent("data.day", f"{entry.day} does not belong under this key, in this partition")
    return entry


@contextmanager
def open_replica(path: str, role: Literal["worker", "follower"], log: Topic) -> Iterator[Replica]:
    # A file of its own: closing any handle on the database would drop SQLite's locks.
    lock_path = f"{os.path.realpath(path)}-lock"
    with closing(Books(path, role=role, create=True)) as books, open(lock_path, "a") as lock:
        try:
            lock_file(lock, wait=False)
        except BlockingIOError:
            raise InUse(f"another {role} is using {path}; give each its own with --ledger") from None
        yield Replica(books, Checkpoint(books, path, log))
