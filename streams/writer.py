"""Changes on a follower's file: tried on the file and undone, sent to Kafka, and read back from the log.

So a change is refused, and reported, by the very code that would store it in an ordinary ledger.
"""

import os
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import date
from typing import Any

from ledger.calendar import parse_log_name
from ledger.day.books import Books
from ledger.errors import StoreError
from ledger.events import Draft, Event, parse_event
from ledger.events.own import SOURCE, ImportRecorded, StatementRequested
from ledger.ingest.history import recorded_effect
from ledger.ingest.writer import Writer
from ledger.storage.store import MEMORY
from streams import control, follower
from streams.connection.cluster import Cluster
from streams.connection.locks import lock_file, require_unix
from streams.connection.settings import Settings
from streams.manifest import NO_FILE, Manifest
from streams.publisher import Checked

SENT = "The change is on the input topics, and counts when a worker reads it"


class KafkaWriter(Writer):
    def __init__(self, books: Books, settings: Settings) -> None:
        super().__init__(books)
        self.settings = settings

    def check(self) -> None:
        """`open_follower` has."""

    def refresh(self) -> None:
        with Cluster(self.settings) as cluster:
            self._refresh(cluster)

    @contextmanager
    def storing(self, dry_run: bool = False) -> Iterator[None]:
        with ExitStack() as held:
            cluster = held.enter_context(Cluster(self.settings))
            held.enter_context(self._one_at_a_time())
            self._refresh(cluster)
            with self.books.rehearsal():
                entries = _NewEntries(self.books)
                yield
                if dry_run:
                    return
                self.books.flush()
                manifest = Manifest(str, entries.files.__getitem__, self.books.user)
                stated = held.enter_context(closing(Checked(entries.drafts(), manifest=manifest)))
                manifest.effect = recorded_effect(self.books.store, entries.records)
            self.has_sent |= bool(stated or entries.requests)
            if stated:
                control.state(cluster, stated, manifest, entries.days, SENT)
            for request in entries.requests:
                asked = request.data
                control.ask(cluster, request.day, asked.kind, asked.as_of, asked.allow_missing)
            if stated or entries.requests:
                follower.bring_up_to_date(cluster, self.books.store.full_path)

    def _refresh(self, cluster: Cluster) -> None:
        if not cluster.workers():  # They may have stopped for a cause that the file will name at once.
            follower.bring_up_to_date(cluster, self.books.store.full_path)
        control.catch_up(cluster, "Nothing was changed")
        control.wait_for_runs(cluster, None, "Nothing was changed")
        follower.bring_up_to_date(cluster, self.books.store.full_path)

    @contextmanager
    def _one_at_a_time(self) -> Iterator[None]:
        """The file's own lock cannot be kept until the change is read back: the follower needs it."""
        with open(f"{os.path.realpath(self.books.store.full_path)}-change-lock", "a") as lock:
            lock_file(lock)
            yield


def open_follower(
    path: str | os.PathLike[str], settings: Settings, create: bool, memory_mb: int | None
) -> KafkaWriter:
    """Only a file that is not there yet needs the broker now."""
    require_unix("a change through Kafka")
    if os.fspath(path) == MEMORY:
        raise StoreError("a follower needs a file: it cannot be kept in memory")
    if create and not (os.path.exists(path) and os.path.getsize(path)):
        with Cluster(settings) as cluster:
            follower.bring_up_to_date(cluster, os.fspath(path))
    books = Books(path, memory_mb=memory_mb)
    if (role := books.store.role) != "follower":
        books.close()
        what = "an ordinary ledger" if role == "file" else "a worker's state"
        raise StoreError(
            f"{books.store.path} is {what}, and a broker goes with a follower's file. "
            "Name that one, or a new file to make one"
        )
    return KafkaWriter(books, settings)


class _NewEntries:
    """What is appended to the log from now on. Runs and copies are left out: the workers make those."""

    def __init__(self, books: Books) -> None:
        self._store = books.store
        self._last_row = self._store.query("SELECT coalesce(max(rowid), 0) FROM log")[0][0]
        self.days: set[date] = set()
        self.requests: list[Event] = []
        self.records: list[Event] = []
        # What the import's records say of each file, by the name that its drafts bear.
        self.files: dict[str, dict[str, Any]] = {}

    def drafts(self) -> Iterator[Draft]:
        query = self._store.query
        for day, first in query(
            "SELECT day, min(position) FROM log NOT INDEXED WHERE rowid > ? GROUP BY day", self._last_row
        ):
            self.days.add(parse_log_name(day))
            sql = "SELECT position, CAST(event AS BLOB) FROM log WHERE day = ? AND position >= ? ORDER BY 1"
            yield from self._of_day(query(sql, day, first))

    def _of_day(self, entries: list[tuple[int, bytes]]) -> Iterator[Draft]:
        stated, file_at = [], dict[int, str]()
        for position, text in entries:
            event = parse_event(text, own=True)
            if event.source != SOURCE:
                stated.append((position, text))
            elif event.type == StatementRequested.TYPE:
                self.requests.append(event)
            elif event.type == ImportRecorded.TYPE:
                record, event.position = event.data, position
                self.records.append(event)
                about = {name: getattr(record, name) for name in ("file", "sha256", "joined")}
                self.files[name := f"{record.file} {record.sha256}"] = {k: v for k, v in about.items() if v}
                file_at |= dict.fromkeys(range(record.first, record.last + 1), name)
        return (Draft(file_at.get(position, NO_FILE), position, text) for position, text in stated)
