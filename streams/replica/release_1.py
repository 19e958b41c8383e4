"""All that is done only for the topics and files of release 1.

It kept no mark of the last entry read, had no topic of runs, and did not say how it placed what it emitted.
"""

from collections import deque
from datetime import date
from hashlib import sha256

import orjson
from kafka import TopicPartition

from ledger.day.books import Books
from ledger.events.own import SOURCE
from streams.connection import topics
from streams.connection.cluster import Cluster
from streams.connection.messages import ASKED, Record, Stamp
from streams.replica.checkpoint import Mark
from streams.replica.replica import Replica

# Kafka lets only workers whose assignors share a name into one group.
ASSIGNOR_NAME = "roundrobin"


def compare_whole(cluster: Cluster, replica: Replica, partition: TopicPartition, end: int) -> str | None:
    """Hold a file with no mark against all of a partition. Gives how they differ, or else marks the file."""
    store, last = replica.books.store, None
    stored = {topics.key_of(day): day for day in store.days()}
    awaited: dict[bytes | None, deque[bytes]] = {}
    known = set()
    for last in cluster.records({partition: 0}, {partition: end}):
        if not Stamp.of(last):
            continue
        if last.key not in awaited:
            entries = store.entries(stored[last.key]) if last.key in stored else []
            awaited[last.key] = deque(sha256(entry.event).digest() for entry in entries)
        left, fields = awaited[last.key], orjson.loads(last.value or b"")
        identity = hash((last.key, fields["source"], fields["id"]))
        if left and left[0] == Mark.of(last).digest:
            left.popleft()
            known.add(identity)
        elif identity not in known and fields["source"] != SOURCE and fields["type"] != ASKED:
            return f"offset {last.offset} holds an event that the file lacks"
    if any(awaited.values()):
        return "the file holds entries that the log lacks"
    if last:
        with replica.books.transaction():
            replica.checkpoint.advance(last)
    return None


def likeliest_partitions(lasts: list[Record], usual: int, most: int) -> int:
    """The partition count that puts the last messages of an output topic where they are."""

    def places_all(count: int) -> bool:
        return all(topics.partition_of(last.key or b"", count) == last.partition for last in lasts)

    return next(filter(places_all, [usual, *range(most, 0, -1)]), usual)


class UntoldRuns:
    """The days whose earlier runs are not on the runs topic, nor on their way. Make it in a transaction."""

    def __init__(self, books: Books) -> None:
        self._query = books.store.query
        self._query("CREATE TABLE IF NOT EXISTS stream_told (day TEXT PRIMARY KEY) STRICT")
        told = {day for (day,) in self._query("SELECT day FROM stream_told")}
        self._days = [day for day in books.store.days("runs") if str(day) not in told]

    def mark_told(self, day: date) -> bool:
        """Whether it was not marked before."""
        return bool(self._query("INSERT OR IGNORE INTO stream_told VALUES (?) RETURNING 1", str(day)))

    def replayed(self, day: date, stamp: Stamp) -> None:
        """A run that another worker dealt with. Any later release told of it, and of those before."""
        if stamp.format > 1:
            self.mark_told(day)

    def next_day(self) -> date | None:
        while self._days:
            day = self._days.pop()
            if not self._query("SELECT 1 FROM stream_told WHERE day = ?", str(day)):
                return day
        return None
