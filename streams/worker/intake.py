"""The intake: each input message becomes an entry of the log or a rejection."""

from collections.abc import Iterator
from contextlib import suppress

import orjson
from kafka import TopicPartition

from ledger.errors import InvalidEvent
from ledger.events import parse_event
from ledger.rules.event_checks import vetted
from streams.connection import topics
from streams.connection.binding import event_text
from streams.connection.cluster import Cluster
from streams.connection.messages import (
    PUBLISHED,
    Expired,
    Origin,
    Outgoing,
    Record,
    Stamp,
    log_entry,
    parse_ask,
    rejection,
)
from streams.connection.reader import Offsets
from streams.worker.batches import Batch


class Intake:
    def __init__(self, cluster: Cluster, log_partitions: int) -> None:
        self._log_partitions = log_partitions
        self._once_read = _once_read(cluster)

    def admit(self, batch: Batch) -> Iterator[Outgoing]:
        if unread := batch.deleted[max(0, self._once_read.get(batch.partition, 0) - batch.deleted.start) :]:
            first, last = unread[0], unread[-1]
            reason = f"Kafka deleted offsets {first} to {last}, and has no record that a worker read them"
            arrived_ms = Origin.of(batch.records[0]).arrived_ms if batch.records else 0
            origin = Origin(batch.partition.topic, batch.partition.partition, first, arrived_ms)
            yield rejection(origin, Expired(reason), b"")
        yield from map(self._entry, batch.records)

    def _entry(self, record: Record) -> Outgoing:
        origin, text = Origin.of(record), record.value or b""
        stamp = Stamp(self._log_partitions, origin)
        try:
            text = event_text(record)
            if record.topic.endswith(f".{topics.CONTROL}") and (ask := parse_ask(text)):
                return log_entry(ask.day, text, stamp)
            event = vetted(parse_event(text))
        except InvalidEvent as refusal:
            return rejection(origin, refusal, text)
        passed_on = [PUBLISHED] if PUBLISHED in record.headers else []
        return log_entry(event.day, event.text, stamp, *passed_on)


def _once_read(cluster: Cluster) -> Offsets:
    """How far the inputs were read, where their starts have aged out and the group's offsets are gone.

    Kafka forgets a group that is idle for a week. But each log entry and rejection says where it came from.
    """
    committed = cluster.committed()
    starts = cluster.starts(cluster.partitions(*topics.INPUTS))
    reached = {partition: 0 for partition, start in starts.items() if start and partition not in committed}
    if reached:
        ends = cluster.ends(reached)
        for topic, number, offset in _origins(cluster):
            # An offset beyond the end was on an earlier topic of that name.
            if offset < ends.get(partition := TopicPartition(topic, number), 0):
                reached[partition] = max(reached[partition], offset + 1)
    return reached


def _origins(cluster: Cluster) -> Iterator[tuple[str, int, int]]:
    partitions = cluster.partitions(topics.LOG, topics.REJECTED)
    for record in cluster.records(cluster.starts(partitions), cluster.ends(partitions)):
        if record.topic != cluster.log.name:
            with suppress(ValueError, LookupError, TypeError):
                data = orjson.loads(record.value or b"")["data"]
                if data["code"] != "expired":
                    yield data["topic"], data["partition"], data["offset"]
        elif (stamp := Stamp.of(record)) and stamp.origin:
            yield stamp.origin[:3]
