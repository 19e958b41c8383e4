"""The intake and the settler as two Faust agents, from joining the group to a clean stop."""

import asyncio
import logging
import signal
import time
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import suppress
from typing import Any

from aiokafka import errors

from ledger.errors import Refusal
from streams.connection import topics
from streams.connection.clients import BrokerError, forbidden
from streams.connection.cluster import Cluster
from streams.connection.messages import Progress
from streams.connection.safety import check_log_is_still_there, log_cut, thin_copies
from streams.connection.settings import Settings
from streams.monitor import Listen, Metrics, Pulse, serving
from streams.replica.replica import Replica
from streams.worker.assignor import Assignor
from streams.worker.batches import Batch, Positions
from streams.worker.intake import Intake
from streams.worker.sender import Sender
from streams.worker.settler import OutputOptions, Settler
from streams.worker.transport import App

FINISH_SECONDS = 10
TICK_SECONDS = 0.1
LULL_SECONDS = 1
WATCH_SECONDS = 2
INSPECT_SECONDS = 60

logger = logging.getLogger(__name__)


class Agents:
    def __init__(
        self,
        cluster: Cluster,
        name: str,
        replica: Replica,
        partitions: dict[str, int],
        emitting: OutputOptions,
    ) -> None:
        settings, log_partitions = cluster.settings, partitions[topics.LOG]
        self._cluster = cluster
        self._positions = Positions(done=replica.checkpoint.offsets())
        self._metrics = Metrics(self._pulse)
        self._sender = Sender(settings, partitions, self._metrics)
        self._intake = Intake(cluster, log_partitions)
        self._settler = Settler(cluster, replica, self._sender, self._metrics, emitting)
        self._settling = asyncio.Lock()
        self._last_entry = time.monotonic()
        self._stopping = asyncio.Event()
        self._failure: BaseException | None = None
        self._in_hand = self._positions.in_hand
        assignor = Assignor(cluster.log.name, log_partitions, self._positions.done)
        self._app = App(settings, name, self._positions, assignor)
        self._add_agent("intake", topics.INPUTS, self._take_in)
        self._add_agent("settler", (topics.LOG,), self._settle)

    async def run(self, listen: Listen) -> None:
        with serving(self._metrics, listen):
            try:
                await self._run()
            except errors.KafkaError as error:
                raise _in_words(self._cluster.settings, error) from None

    async def _run(self) -> None:
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, self._stopping.set)
        tick, *others = map(self._start, (self._tick(), self._serve(), self._inspect(), self._watch_log()))
        await self._stopping.wait()
        logger.info("stopping")
        _, unfinished = await asyncio.wait([*self._in_hand, tick], timeout=FINISH_SECONDS)
        # What is cut off here was never recorded as finished, so the next worker does it again.
        self._cluster.interrupted.set()
        for task in (*self._in_hand, tick, *others):
            task.cancel()
        await self._app.stop()
        with suppress(TimeoutError, errors.KafkaError):
            await asyncio.wait_for(self._sender.stop(), 1)
        if self._failure:
            raise self._failure
        if not unfinished:
            self._settler.forget_sent()
        logger.info("stopped")

    async def _serve(self) -> None:
        await self._sender.start()
        await self._app.serve()

    async def _tick(self) -> None:
        """What no message prompts: a partition just taken, a run that was put off, and tidying."""
        while not self._stopping.is_set():
            if self._positions.barred:
                raise self._positions.barred
            if self._positions.joined:
                await self._settle([])
                if time.monotonic() - self._last_entry > LULL_SECONDS:
                    async with self._settling:
                        await self._settler.tidy()
            await asyncio.sleep(TICK_SECONDS)

    async def _watch_log(self) -> None:
        while True:
            await asyncio.sleep(WATCH_SECONDS)
            with suppress(BrokerError):
                await asyncio.to_thread(check_log_is_still_there, self._cluster)

    async def _inspect(self) -> None:
        """Again and again, because a broker that joins later makes more copies possible."""
        warned: list[str] = []
        while True:
            with suppress(Refusal):
                warnings = await asyncio.to_thread(thin_copies, self._cluster)
                self._metrics.thin_topics.set(len(warnings))
                for warning in warnings:
                    if warning not in warned:
                        logger.warning("too few copies", extra={"reason": warning})
                warned = warnings
            await asyncio.sleep(INSPECT_SECONDS)

    def _add_agent(
        self, name: str, reads: tuple[str, ...], handle: Callable[[list[Batch]], Awaitable[None]]
    ) -> None:
        async def deal_with(batches: list[Batch]) -> None:
            await handle([batch for batch in batches if self._follows_on(batch)])

        async def agent(stream: Any) -> None:
            async for batches in stream:
                if not self._stopping.is_set():
                    # A task of its own: Faust would log an error and carry on past the messages.
                    self._in_hand.add(task := self._start(deal_with(batches)))
                    await asyncio.wait([task])

        self._app.agent(self._app.fetches(*reads), name=name)(agent)

    def _start(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        task = asyncio.create_task(work)
        task.add_done_callback(self._ended)
        return task

    def _ended(self, task: asyncio.Task[None]) -> None:
        self._in_hand.discard(task)
        if not task.cancelled() and task.exception():
            self._failure = self._failure or task.exception()
            self._stopping.set()

    def _follows_on(self, batch: Batch) -> bool:
        if batch.start > self._positions.done[batch.partition]:
            self._app.consumer.rewind(batch.partition)
            return False
        return True

    async def _take_in(self, batches: list[Batch]) -> None:
        await self._sender.send([message for batch in batches for message in self._intake.admit(batch)])
        self._positions.done.update((batch.partition, batch.end) for batch in batches)
        log = self._cluster.log.id
        self._app.consumer.finish({batch.partition: Progress(batch.end, log=log) for batch in batches})
        self._count(batches)

    async def _settle(self, fetched: list[Batch]) -> None:
        done, handovers = self._positions.done, self._positions.handovers
        async with self._settling:
            if self._failure:
                return
            batches = []
            while handovers:
                partition, committed = handovers.popitem()
                start = done[partition] = max(committed.offset, done.get(partition, 0))
                batches.append(Batch(partition, start, start, [], handover=committed))
            for batch in map(_whole, fetched):
                if batch.end > (start := done[batch.partition]):
                    fresh = [record for record in batch.records if record.offset >= start]
                    batches.append(batch._replace(start=start, records=fresh))
            try:
                finished = await self._settler.settle(batches)
            except Exception as error:
                self._failure = self._failure or error  # Before the lock lets another in.
                raise
            for batch in batches:
                done[batch.partition] = max(batch.end, done[batch.partition])
                self._last_entry = time.monotonic()
            self._app.consumer.finish(finished)
            self._count(batches)

    def _count(self, batches: list[Batch]) -> None:
        for batch in batches:
            self._metrics.count_read(batch.partition.topic, len(batch.records))

    def _pulse(self) -> Pulse:
        positions = self._positions
        lag = {each: max(0, end - positions.done.get(each, end)) for each, end in positions.ends.items()}
        return Pulse(positions.joined, positions.heard_from_broker, lag)


def _whole(batch: Batch) -> Batch:
    if batch.deleted:
        raise log_cut(batch.partition, f"its messages below offset {batch.deleted.stop} were deleted")
    if batch.end < batch.start or (batch.records and batch.records[0].offset < batch.start):
        raise log_cut(batch.partition, f"it no longer reaches offset {batch.start}")
    return batch


def _in_words(settings: Settings, error: Exception) -> BrokerError:
    match error:
        case errors.InvalidSessionTimeoutError():
            return BrokerError(
                f"Kafka at {settings.broker} refuses a session of {settings.session_seconds} s. Set "
                "TRUEUP_KAFKA_SESSION_SECONDS between its group.min.session.timeout.ms and "
                "group.max.session.timeout.ms, which are usually 6 and 1800 s"
            )
        case errors.GroupAuthorizationFailedError():
            return forbidden(settings, f"join the group {settings.group}")
        case errors.TopicAuthorizationFailedError():
            return forbidden(settings, f"read {error.args[0] if error.args else 'the topics'}")
    return BrokerError(f"Kafka at {settings.broker} failed: {error!r}")
