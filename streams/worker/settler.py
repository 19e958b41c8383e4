"""The settler: applies the log to its file, sends what comes of it, and asks for runs.

Entries are stored with what they cause; then that is sent; and only then is their offset committed. A crash
in between only repeats messages, and they are the same messages, because they follow from the log alone.
"""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from itertools import chain, islice
from typing import Any, NamedTuple, TypeVar

from kafka import TopicPartition

from ledger.calendar import STANDING
from ledger.events import Event
from ledger.events.own import SOURCE
from streams.connection import topics
from streams.connection.clients import BrokerError, Forbidden
from streams.connection.cluster import RECOVERY, Cluster, UnsafeTopic
from streams.connection.messages import Outgoing, Progress, Record, Stamp, log_entry, place
from streams.connection.safety import restored_ms
from streams.monitor import Metrics
from streams.replica.continuity import check_follows_on, check_marks
from streams.replica.replica import Applied, Replica, by_day
from streams.worker.batches import Batch
from streams.worker.carry import Carry
from streams.worker.consequences import Consequences
from streams.worker.history import History
from streams.worker.outbox import Outbox
from streams.worker.pacer import Pacer
from streams.worker.republished import Republisher
from streams.worker.sender import Sender

MOST_UNSENT = 10_000
# Inputs pile up while heavy runs are made. A breath lets them reach the log ahead of the next requests.
HEAVY_LINES_AN_ENTRY = 10
BREATH_SECONDS = 0.1

T = TypeVar("T")
logger = logging.getLogger(__name__)


class OutputOptions(NamedTuple):
    """How much a worker emits."""

    least_run_seconds: float = 0
    charges_topic: bool = True


class _Lane:
    """The settler's place in one partition."""

    def __init__(self, least_run_seconds: float) -> None:
        self.pacer = Pacer(least_run_seconds)
        self.offset = 0
        self.backlog_end: int | None = None  # Where the partition ended when it was first read.

    def due(self, may_ask: bool) -> list[date]:
        # The run that a day needs may lie further on in the backlog.
        return self.pacer.due(hold=not may_ask or self.offset < (self.backlog_end or 0))


class Settler:
    def __init__(
        self, cluster: Cluster, replica: Replica, sender: Sender, metrics: Metrics, emitting: OutputOptions
    ) -> None:
        self._cluster = cluster
        self._replica = replica
        self._books = replica.books
        self._sender = sender
        self._metrics = metrics
        self._partitions = sender.partitions[topics.LOG]
        self._outbox = Outbox(self._books, emitting.charges_topic)
        self._restating = Republisher(self._books)
        self._consequences = Consequences(replica, self._restating, self._partitions, restored_ms(cluster))
        self._carry = Carry(cluster, self._books, self._partitions)
        self._history = History(cluster, replica, self._apply)
        self._lanes = defaultdict[int, _Lane](lambda: _Lane(emitting.least_run_seconds))
        self._waiting_since_ms: dict[date, int] = {}
        self._served_ms: list[int] = []
        self._lines_moved, self._breath_ends = 0, 0.0

    async def settle(self, batches: list[Batch]) -> dict[TopicPartition, Progress]:
        """Deal with these batches, if any, and ask for the runs that are due. Gives what may be committed."""
        self._lines_moved = 0
        if batches:
            await self._aside(self._store, batches)
        heavy = self._lines_moved > HEAVY_LINES_AN_ENTRY * sum(len(batch.records) for batch in batches)
        may_ask = not heavy and (bool(batches) or time.monotonic() > self._breath_ends)
        requests = await self._aside(self._run_requests) if self._due(may_ask) else []
        numbers = {batch.partition.partition for batch in batches}
        carried = self._outbox.messages(numbers, ahead=True)
        await self._send(chain(carried, requests, self._outbox.messages(numbers)))
        for number in numbers:
            self._outbox.sent(number, self._lanes[number].offset)
        if heavy:
            self._breath_ends = time.monotonic() + BREATH_SECONDS
        while self._served_ms:
            self._metrics.latency.observe(max(0, time.time() - self._served_ms.pop() / 1000))
        return {
            self._replica.checkpoint.partition(number): Progress(
                lane.offset, lane.pacer.put_off(), lane.pacer.least_seconds > 0
            )
            for number, lane in self._lanes.items()
        }

    async def tidy(self) -> None:
        """A step of the work that can wait for a lull."""
        if day := self._outbox.untold.next_day():
            await self._send(self._outbox.every_run(day))
            with self._books.transaction():
                self._outbox.untold.mark_told(day)
        self.forget_sent()

    def forget_sent(self) -> None:
        """Or it would be sent again, should Kafka lose the group's offsets."""
        if self._outbox.holds_sent():
            with self._books.transaction():
                self._outbox.forget_sent()

    async def _aside(self, work: Callable[..., T], *arguments: Any) -> T:
        """In a thread, so that a long run does not make the worker deaf to Kafka; and through any outage."""
        while True:
            try:
                return await asyncio.to_thread(work, *arguments)
            except Forbidden:
                raise
            except BrokerError as error:
                logger.warning("reading the log failed; trying again", extra={"error": str(error)})
                await asyncio.sleep(1)

    async def _send(self, messages: Iterator[Outgoing]) -> None:
        while some := list(islice(messages, MOST_UNSENT)):
            await self._sender.send(some)

    def _store(self, batches: list[Batch]) -> None:
        if any(batch.handover for batch in batches):
            check_marks(self._cluster, self._replica)
        for batch in batches:
            if batch.handover:
                self._take_over(batch, batch.handover)
            if batch.records:
                self._catch_up(batch.partition, batch.start, {record.key for record in batch.records})
        if fresh := [batch for batch in batches if batch.records]:
            check_follows_on(self._cluster, self._replica, (batch.records[0] for batch in fresh))
            with self._books.transaction():
                self._outbox.forget_sent()
                self._carry.forget()
                for batch in fresh:
                    for records in by_day(batch.records):
                        self._store_day(records)
                    # Under the last entry, since another worker may have dealt with the batch's first part.
                    self._outbox.add_ahead(batch.records[-1], self._carry.messages(batch.partition.partition))
                    self._replica.checkpoint.advance(batch.records[-1])
        for batch in batches:
            lane = self._lanes[batch.partition.partition]
            lane.offset, lane.backlog_end = batch.end, lane.backlog_end or batch.log_end

    def _take_over(self, batch: Batch, committed: Progress) -> None:
        number = batch.partition.partition
        lane = self._lanes[number]
        lane.backlog_end = None
        lane.pacer.forget_asked()
        lane.pacer.changed(committed.put_off)
        self._outbox.sent(number, committed.offset)
        if batch.start > committed.offset:
            # The file is ahead of the last commit, which therefore cannot say what runs it still needs.
            lane.pacer.changed(self._replica.unsettled(lambda day: self._partition_of(day) == number))

    def _catch_up(self, partition: TopicPartition, offset: int, keys: Iterable[bytes | None]) -> None:
        self._history.skip_to(partition, offset)
        self._history.replay(partition, [topics.standing_keys(self._partitions)[partition.partition], *keys])

    def _store_day(self, records: list[Record]) -> None:
        day = None
        for record in records:
            stamp, entry, position, _ = outcome = self._apply(record, emitting=True)
            day = entry.day if entry and entry.day is not STANDING else day
            if entry and outcome.is_run:
                if since_ms := self._waiting_since_ms.pop(entry.day, 0):
                    self._served_ms.append(since_ms)
                if position:
                    book = self._books.day(entry.day)
                    self._lines_moved += book.moved[0]
                    self._outbox.add_run(record, entry.day, position, book.lines.flipped)
            elif (
                day
                and position
                and isinstance(entry, Event)
                and entry.source != SOURCE
                and entry.data.SETTLES
            ):
                self._waiting_since_ms.setdefault(
                    entry.day, stamp.origin.arrived_ms if stamp and stamp.origin else 0
                )
            for message in self._consequences.of(record, outcome):
                self._outbox.add(record, message)
        if day:
            self._note(day)

    def _apply(self, record: Record, emitting: bool = False) -> Applied:
        stamp, entry, position, _ = outcome = self._replica.apply(record)
        if stamp and stamp.partitions != self._partitions:
            raise UnsafeTopic(
                f"{place(record)} was placed among {stamp.partitions} partitions, not "
                f"{self._partitions}: the partition count has changed; {RECOVERY}"
            )
        if stamp and isinstance(entry, Event):
            if outcome.is_run:
                self._lanes[record.partition].pacer.arrived(entry.day)
                if position and not emitting:
                    self._outbox.untold.replayed(entry.day, stamp)
            # A standing entry may seem a repeat, where its copy in another partition was read first.
            elif position or (entry.day is STANDING and not outcome.refusal):
                self._restating.note(record, entry)
        self._carry.note(record, outcome, emitting)
        return outcome

    def _note(self, day: date) -> bool:
        """Tell the pacer whether the day needs a run."""
        pacer = self._lanes[self._partition_of(day)].pacer
        if unsettled := self._books.day(day).summary.unsettled:
            pacer.changed([day])
        else:
            pacer.settled(day)
            self._waiting_since_ms.pop(day, None)
        return unsettled

    def _due(self, may_ask: bool = True) -> list[date]:
        return [day for lane in self._lanes.values() for day in lane.due(may_ask)]

    def _run_requests(self) -> list[Outgoing]:
        requests = {}
        for day in self._due():
            number = self._partition_of(day)
            partition = self._replica.checkpoint.partition(number)
            self._catch_up(partition, self._lanes[number].offset, [topics.key_of(day)])
            if self._note(day) and (request := self._books.run_request(day)):
                requests[day] = log_entry(day, request.text, Stamp(self._partitions))
            else:
                self._lanes[number].pacer.settled(day)
        for day in requests:
            self._lanes[self._partition_of(day)].pacer.asked(day)
        return list(requests.values())

    def _partition_of(self, day: date) -> int:
        return topics.partition_of(topics.key_of(day), self._partitions)
