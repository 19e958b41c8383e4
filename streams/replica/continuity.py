"""Proves that the log on the broker is still the one that a file was built from.

A broker put back to a snapshot keeps its topic ids, and new entries soon fill the lost offsets again.
"""

from collections.abc import Iterable

from kafka import TopicPartition

from streams.connection.cluster import Cluster, UnsafeTopic
from streams.connection.messages import Record
from streams.connection.safety import check_log_is_whole, check_log_reaches, log_cut
from streams.replica.checkpoint import Mark
from streams.replica.release_1 import compare_whole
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
        if end and partition not in marks and (how := compare_whole(cluster, replica, partition, end)):
            raise _diverged(replica, partition, how)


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


def _diverged(replica: Replica, partition: TopicPartition, how: str) -> UnsafeTopic:
    return log_cut(partition, f"it is not the log that {replica.books.store.path} was built from ({how})")
