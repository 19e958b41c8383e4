"""Proves that the log on the broker is still the one that a file was built from.

A broker put back to a snapshot keeps its topic ids, and new entries soon fill the lost offsets again.
"""

from collections import deque
from collections.abc import Iterable
from hashlib import sha256

import orjson
from kafka import TopicPartition

from ledger.events.own import SOURCE
from streams.connection import topics
from streams.connection.cluster import Cluster, UnsafeTopic
from streams.connection.messages import ASKED, Record, Stamp
from streams.connection.safety import check_log_is_whole, check_log_reaches, log_cut
from streams.replica.checkpoint import Mark
from streams.replica.replica import Replica

# No broker is stopped, put back and written to again as quickly as this.
UNBROKEN_MS = 1000


def check_file(cluster: Cluster, replica: Replica) -> None:
    """At the start, and after an outage."""
    with replica.books.store.reading():  # A running follower may be writing it.
        offsets, marks = replica.checkpoint.offsets(), replica.checkpoint.marks()
    check_log_is_whole(cluster, offsets)
    _check_marks(cluster, replica, marks)
    for partition, end in offsets.items():
        if end and partition not in marks:
            _compare_whole(cluster, replica, partition, end)


def check_marks(cluster: Cluster, replica: Replica) -> None:
    """When a worker is given partitions. Its commits may hide that it slept through a change of broker."""
    check_log_reaches(cluster, replica.checkpoint.offsets())
    _check_marks(cluster, replica, replica.checkpoint.marks())


def check_follows_on(cluster: Cluster, replica: Replica, records: Iterable[Record]) -> None:
    """Before new entries are stored. A client reconnects by itself, so a pause may hide a changed broker."""
    marks, firsts = replica.checkpoint.marks(), dict[TopicPartition, Record]()
    for record in records:
        firsts.setdefault(replica.checkpoint.partition(record.partition), record)
    doubted = {
        partition: marks[partition]
        for partition, first in firsts.items()
        if partition in marks and abs(first.timestamp - marks[partition].written_ms) > UNBROKEN_MS
    }
    _check_marks(cluster, replica, doubted)


def _check_marks(cluster: Cluster, replica: Replica, marks: dict[TopicPartition, Mark]) -> None:
    records = cluster.records_at({partition: mark.offset for partition, mark in marks.items()})
    found = {record.partition: Mark.of(record) for record in records}
    for partition, mark in marks.items():
        if found.get(partition.partition) != mark:
            raise _diverged(replica, partition, f"offset {mark.offset} no longer holds the same entry")


def _compare_whole(cluster: Cluster, replica: Replica, partition: TopicPartition, end: int) -> None:
    """A file of format 1 has no marks, so it is held against all of the log, once."""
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
            raise _diverged(replica, partition, f"offset {last.offset} holds an event that the file lacks")
    if any(awaited.values()):
        raise _diverged(replica, partition, "the file holds entries that the log lacks")
    if last:
        with replica.books.transaction():
            replica.checkpoint.advance(last)


def _diverged(replica: Replica, partition: TopicPartition, how: str) -> UnsafeTopic:
    return log_cut(partition, f"it is not the log that {replica.books.store.path} was built from ({how})")
