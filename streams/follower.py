"""The follower: one read-only ledger of all days, mirrored from the log topic."""

import logging
import time
from collections.abc import Callable
from contextlib import closing, suppress
from datetime import date
from itertools import chain
from typing import NamedTuple

from kafka import TopicPartition

from ledger.day.books import Books
from ledger.errors import Refusal
from streams.connection import topics
from streams.connection.clients import BrokerError, Forbidden
from streams.connection.cluster import Cluster
from streams.connection.messages import Record
from streams.connection.reader import Offsets
from streams.connection.safety import check_log_is_still_there
from streams.connection.settings import Settings
from streams.monitor import Listen, Metrics, Pulse, serving
from streams.replica.checkpoint import Checkpoint
from streams.replica.continuity import check_file, check_follows_on
from streams.replica.replica import InUse, Replica, by_day, open_replica

WATCH_SECONDS = 2

logger = logging.getLogger(__name__)


class Followed(NamedTuple):
    entries: int
    # Days whose charges do not cover all their events, because no run follows those in the log yet.
    unsettled: list[date]
    # Messages on the input topics, or in the log, that no worker has dealt with.
    backlog: int


def follow_once(settings: Settings, path: str) -> Followed:
    """Read up to where the log ends now."""
    with Cluster(settings) as cluster, open_replica(path, "follower", cluster.log) as replica:
        # The inputs first: what has left them by now is in the log before its end is taken.
        backlog = _backlog(cluster, lambda: cluster.ends(cluster.partitions(*topics.INPUTS)))
        entries, ends = _read_to_end(cluster, replica)
        return Followed(entries, replica.unsettled(), backlog + _backlog(cluster, lambda: ends))


def _read_to_end(cluster: Cluster, replica: Replica) -> tuple[int, Offsets]:
    starts = _starts(cluster, replica)
    entries, ends = 0, cluster.ends(starts)
    for records in cluster.read(starts, ends):
        _store(cluster, replica, records)
        entries += len(records)
    return entries, ends


def _backlog(cluster: Cluster, ends: Callable[[], Offsets]) -> int:
    try:
        return cluster.backlog(ends())
    except Forbidden:  # A follower need be allowed only to read the log.
        return 0


def bring_up_to_date(cluster: Cluster, path: str) -> None:
    """Read to where the log ends now, or wait for the follower that is running on this file to do so."""
    ends = cluster.ends(cluster.partitions(topics.LOG))
    least, deadline = None, 0.0
    while True:
        with suppress(InUse), open_replica(path, "follower", cluster.log) as replica:
            _read_to_end(cluster, replica)
            return
        with closing(Books(path, role="follower")) as books:
            checkpoint = Checkpoint(books, path, cluster.log)
            reached = checkpoint.offsets()
            if not (behind := sum(max(0, end - reached.get(each, 0)) for each, end in ends.items())):
                check_file(cluster, Replica(books, checkpoint))
                return
        if least is None or behind < least:
            least, deadline = behind, time.monotonic() + cluster.settings.wait_seconds
        elif time.monotonic() > deadline:
            raise Refusal(f"the follower of {path} is behind the log, and has stopped reading; see its log")
        time.sleep(0.05)


def follow(settings: Settings, path: str, listen: Listen) -> None:
    """Follow until interrupted, through any outage."""
    with Cluster(settings, create=True) as cluster, open_replica(path, "follower", cluster.log) as replica:
        follower = _Follower(cluster, replica)
        with serving(follower.metrics, listen):
            while True:
                try:
                    follower.read()
                except Forbidden:
                    raise
                except BrokerError as error:
                    logger.warning("reading failed; trying again", extra={"error": str(error)})
                    time.sleep(1)


class _Follower:
    def __init__(self, cluster: Cluster, replica: Replica) -> None:
        self._cluster = cluster
        self._replica = replica
        self._pulse = Pulse(False, 0.0, {})
        self.metrics = Metrics(lambda: self._pulse)

    def read(self) -> None:
        done = _starts(self._cluster, self._replica)
        for records in self._cluster.read(done):
            done |= _store(self._cluster, self._replica, records)
            if records:
                self.metrics.count_read(topics.LOG, len(records))
            if time.monotonic() - self._pulse.heard_from_broker > WATCH_SECONDS:
                check_log_is_still_there(self._cluster)
                lag = {each: max(0, end - done[each]) for each, end in self._cluster.ends(done).items()}
                self._pulse = Pulse(True, time.monotonic(), lag)


def _starts(cluster: Cluster, replica: Replica) -> Offsets:
    check_file(cluster, replica)
    stored = replica.checkpoint.offsets()
    return {partition: stored.get(partition, 0) for partition in cluster.partitions(topics.LOG)}


def _store(cluster: Cluster, replica: Replica, records: list[Record]) -> Offsets:
    lasts = {record.partition: record for record in records}.values()
    if records:
        check_follows_on(cluster, replica, records)
        with replica.books.transaction():
            for record in chain.from_iterable(by_day(records)):
                replica.apply(record)
            for last in lasts:
                replica.checkpoint.advance(last)
    return {TopicPartition(last.topic, last.partition): last.offset + 1 for last in lasts}
