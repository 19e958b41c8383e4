"""The part of the log that other workers dealt with, replayed a day at a time, when the day is needed.

A worker that takes a partition over starts where the last holder stopped. It reads only the keys of what it
skipped, to note where each day's entries lie.
"""

import asyncio
import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date

import aiokafka
from aiokafka.errors import KafkaError
from kafka import TopicPartition

from ledger.calendar import STANDING
from ledger.storage.store import Store
from streams.connection import topics
from streams.connection.clients import FETCH_BYTES, BrokerError
from streams.connection.cluster import Cluster
from streams.connection.messages import Record
from streams.connection.reader import LULL_MS, NO_WAIT_MS
from streams.replica.continuity import check_follows_on
from streams.replica.replica import Replica

TABLE = "stream_skipped (key BLOB, partition INT, start INT, end INT, PRIMARY KEY (key, partition, start))"
# Reading past this many entries of other days costs less than another fetch.
SPAN_GAP = 2000

Spans = dict[bytes, list[list[int]]]


class History:
    def __init__(self, cluster: Cluster, replica: Replica, apply: Callable[[Record], object]) -> None:
        self._cluster = cluster
        self._replica = replica
        self._apply = apply
        self._query = replica.books.store.query
        with replica.books.transaction():
            self._query(f"CREATE TABLE IF NOT EXISTS {TABLE} STRICT")

    def skip_to(self, partition: TopicPartition, offset: int) -> None:
        """Bring the file's place in this partition up to `offset`, without applying anything."""
        checkpoint = self._replica.checkpoint
        start = checkpoint.offset(partition.partition)
        if start >= offset:
            return
        spans, edges = asyncio.run(_skim(self._cluster, partition, start, offset))
        if edges:
            check_follows_on(self._cluster, self._replica, edges[:1])
            with self._replica.books.transaction():
                for key, own in spans.items():
                    for span in own:
                        row = key, partition.partition, *span
                        self._query("INSERT INTO stream_skipped VALUES (?, ?, ?, ?)", *row)
                checkpoint.advance(edges[-1])

    def replay(self, partition: TopicPartition, keys: Iterable[bytes | None]) -> None:
        """Apply what was skipped of these days. All that it caused was emitted at the time."""
        for key in keys:
            where = (key, partition.partition)
            sql = "SELECT start, end FROM stream_skipped WHERE key = ? AND partition = ? ORDER BY start"
            if spans := self._query(sql, *where):
                with self._replica.books.transaction():
                    for start, end in spans:
                        for record in self._cluster.records({partition: start}, {partition: end}):
                            if record.key == key:
                                self._apply(record)
                    self._query("DELETE FROM stream_skipped WHERE key = ? AND partition = ?", *where)


def skipped_days(store: Store, partition: int) -> set[date]:
    """The days of which the file lacks entries, until they are replayed."""
    days = set()
    for (key,) in store.query("SELECT DISTINCT key FROM stream_skipped WHERE partition = ?", partition):
        with suppress(ValueError):  # A stranger's message.
            days.add(topics.day_of(key))
    return days - {STANDING}


async def _skim(
    cluster: Cluster, partition: TopicPartition, start: int, end: int
) -> tuple[Spans, list[Record]]:
    """Where each key lies, and the first and last entries. aiokafka reads several times faster here."""
    settings, partition = cluster.settings, aiokafka.TopicPartition(*partition)
    spans: Spans = defaultdict(list)
    edges: list[Record] = []
    consumer = aiokafka.AIOKafkaConsumer(
        **settings.connection(),
        auto_offset_reset="none",
        isolation_level="read_committed",
        fetch_max_wait_ms=NO_WAIT_MS,
        max_partition_fetch_bytes=FETCH_BYTES,
        request_timeout_ms=settings.request_seconds * 1000,
    )
    try:
        await consumer.start()
        consumer.assign([partition])
        consumer.seek(partition, start)
        heard = time.monotonic()
        while await consumer.position(partition) < end:
            fetched = (await consumer.getmany(timeout_ms=LULL_MS)).get(partition, ())
            if records := [record for record in fetched if record.offset < end]:
                edges, heard = [(edges or records)[0], records[-1]], time.monotonic()
            if cluster.interrupted.is_set() or time.monotonic() - heard > settings.wait_seconds:
                raise BrokerError(f"Kafka at {settings.broker} has stopped answering")
            for record in records:
                own = spans[record.key or b""]
                if own and record.offset - own[-1][1] < SPAN_GAP:
                    own[-1][1] = record.offset + 1
                else:
                    own.append([record.offset, record.offset + 1])
    except KafkaError as error:
        raise BrokerError(f"could not read on Kafka at {settings.broker}: {error!r}") from None
    finally:
        await consumer.stop()
    return spans, edges
