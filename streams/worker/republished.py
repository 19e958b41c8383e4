"""A withdrawn file that is published again. Its events return under new ids, as they do in an import.

Only a publishing that reached Kafka after the withdrawal counts, or a message delivered twice would undo it.
A withdrawal that came with a restored log is never undone so: after a restore, everything is sent again.
"""

from hashlib import sha256

import orjson

from ledger.day.books import Books
from ledger.errors import Refusal
from ledger.events import Event, parse_event
from ledger.events.common import EventWithdrawn
from ledger.events.imports import ImportPublished
from ledger.events.withdrawals import WITHDRAW_SOURCE
from ledger.ingest.withdrawals import restated, standing_id
from streams.connection.messages import PUBLISHED, Origin, Record, Stamp

TABLE = "stream_withdrawn (day TEXT, source TEXT, id TEXT, written_ms INTEGER, PRIMARY KEY (day, source, id))"


class Republisher:
    def __init__(self, books: Books) -> None:
        self._books = books
        self._query = books.store.query
        with books.transaction():
            self._query(f"CREATE TABLE IF NOT EXISTS {TABLE} STRICT")

    def note(self, record: Record, accepted: Event) -> None:
        is_withdrawal = accepted.source == WITHDRAW_SOURCE and accepted.type == EventWithdrawn.TYPE
        if is_withdrawal and (stamp := Stamp.of(record)) and stamp.origin:
            row = (str(accepted.day), accepted.data.source, accepted.data.id, record.timestamp)
            self._query("INSERT OR IGNORE INTO stream_withdrawn VALUES (?, ?, ?, ?)", *row)

    def again(self, record: Record, event: Event, origin: Origin) -> Event | None:
        """What to put in the log in this event's place, if it was withdrawn or names what was."""
        if PUBLISHED not in record.headers or not (book := self._books.day(event.day)).withdrawn:
            return None

        def taken_back(source: str, id: str) -> bool:
            sql = "SELECT 1 FROM stream_withdrawn WHERE day = ? AND source = ? AND id = ? AND written_ms <= ?"
            return bool(self._query(sql, str(event.day), source, id, origin.arrived_ms))

        if event.type != ImportPublished.TYPE:
            again = restated(event, taken_back)
            return None if again is event else again
        listed = event.data.events
        named = {source: [standing_id(source, id, taken_back) for id in listed[source]] for source in listed}
        id = sha256(orjson.dumps([event.id, named])).hexdigest()[:32]
        if named == listed or book.known(event.source, id):
            return None
        fields = orjson.loads(event.text)
        fields["data"] = {
            name: value for name, value in fields["data"].items() if name not in ("lines", "moved")
        }
        fields["data"] |= {"events": named, "batch": f"{event.data.batch}~{event.time}"}
        return parse_event(fields | {"id": id})

    def stays_withdrawn(self, record: Record, event: Event) -> Refusal | None:
        """Why a published file counts for nothing, where it was withdrawn before a restore."""
        if event.type != ImportPublished.TYPE or PUBLISHED not in record.headers:
            return None
        book = self._books.day(event.day)

        def is_gone(source: str, id: str) -> bool:
            by = book.withdrawn.get((False, source, id))
            return by is not None and by.source == WITHDRAW_SOURCE

        sql = "SELECT 1 FROM stream_withdrawn WHERE day = ? AND source = ? AND id = ?"
        if book.withdrawn and any(
            is_gone(source, id)
            and not self._query(sql, str(event.day), source, id)
            and not book.known(source, standing_id(source, id, is_gone))
            for source, id in event.data.named()
        ):
            return Refusal(
                f"{event.data.file} was withdrawn before the log was restored, and stays so. "
                "`trueup import --broker`, on the follower's file, brings it back"
            )
        return None
