"""What a worker's or follower's file knows of the log topic. It is written with the events that it covers."""

from datetime import date
from hashlib import sha256
from typing import NamedTuple

from kafka import TopicPartition

from ledger.day.books import Books
from ledger.errors import StoreError
from streams.connection.cluster import RECOVERY, Topic
from streams.connection.messages import Record
from streams.connection.reader import Offsets

FORMAT = 2
TABLES = (
    "stream_log (format INTEGER, topic TEXT, topic_id TEXT, partitions INTEGER)",
    "stream_offsets (partition INTEGER PRIMARY KEY, next_offset INTEGER NOT NULL)",
    "stream_answers (day TEXT NOT NULL, request TEXT NOT NULL, PRIMARY KEY (day, request))",
    # Since format 2, which only adds tables.
    "stream_marks (partition INTEGER PRIMARY KEY, offset INTEGER, written_ms INTEGER, digest BLOB)",
)


class Mark(NamedTuple):
    """The last entry read from a partition. Its content could recur in another history; its time cannot."""

    offset: int
    written_ms: int
    digest: bytes

    @classmethod
    def of(cls, record: Record) -> "Mark":
        return cls(record.offset, record.timestamp, sha256(record.value or b"").digest())


class Checkpoint:
    """Ties a file to one log topic for good: offsets mean nothing on any other."""

    def __init__(self, books: Books, path: str, log: Topic) -> None:
        self._query = books.store.query
        self._topic = log.name
        with books.transaction():
            for table in TABLES:
                self._query(f"CREATE TABLE IF NOT EXISTS {table} STRICT")
            if not self._query("SELECT 1 FROM stream_log"):
                self._query("INSERT INTO stream_log VALUES (?, ?, ?, ?)", FORMAT, *log[:3])
            format, topic, topic_id, self.first_partitions = self._query("SELECT * FROM stream_log")[0]
            if format > FORMAT:
                raise StoreError(f"{path} was written by a newer release of trueup; upgrade this one")
            if topic != log.name:
                raise StoreError(f"{path} mirrors {topic}, not {log.name}; check --prefix and --ledger")
            if topic_id != log.id:
                raise StoreError(
                    f"{path} mirrors another {log.name}: this is another cluster, or the topic was made "
                    f"anew. Check --broker. If the log was lost, keep this file, and {RECOVERY}"
                )
            self._query("UPDATE stream_log SET format = ?1 WHERE format < ?1", FORMAT)

    def partition(self, number: int) -> TopicPartition:
        return TopicPartition(self._topic, number)

    def offsets(self) -> Offsets:
        rows = self._query("SELECT partition, next_offset FROM stream_offsets")
        return {self.partition(number): offset for number, offset in rows}

    def offset(self, number: int) -> int:
        rows = self._query("SELECT next_offset FROM stream_offsets WHERE partition = ?", number)
        return int(rows[0][0]) if rows else 0

    def marks(self) -> dict[TopicPartition, Mark]:
        rows = self._query("SELECT * FROM stream_marks")
        return {self.partition(number): Mark(*mark) for number, *mark in rows}

    def advance(self, last: Record) -> None:
        self._query("INSERT OR REPLACE INTO stream_offsets VALUES (?, ?)", last.partition, last.offset + 1)
        self._query("INSERT OR REPLACE INTO stream_marks VALUES (?, ?, ?, ?)", last.partition, *Mark.of(last))

    def is_answered(self, day: date, request: str) -> bool:
        return bool(
            self._query("SELECT 1 FROM stream_answers WHERE day = ? AND request = ?", str(day), request)
        )

    def mark_answered(self, day: date, request: str) -> None:
        self._query("INSERT INTO stream_answers VALUES (?, ?)", str(day), request)
