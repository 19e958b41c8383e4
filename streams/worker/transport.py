"""Faust's consumer, changed so that it can carry money. Private APIs are used only here and in `member`.

An agent's event is one whole fetch, not one message. Nothing is fetched until the agents are done with the
last fetch. A read passes through Kafka three times (input, log entry, run), and a fetch made ahead would be
too old to hold it, each time.
"""

import asyncio
from collections.abc import AsyncIterator, Coroutine, Mapping
from typing import Any, TypeVar

import faust
import faust.tables
from aiokafka import TopicPartition
from faust.transport.drivers import aiokafka as driver
from faust.types import TP, Message

from streams.connection import topics
from streams.connection.messages import Progress
from streams.connection.settings import Settings
from streams.worker.assignor import Assignor
from streams.worker.batches import Positions
from streams.worker.member import FAUST_LOGGER, Member

# Time for Faust to pass a fetch to its agent. If that takes longer, the next fetch is only early.
HAND_OVER_SECONDS = 0.001

T = TypeVar("T")


class App(faust.App):  # type: ignore[misc]
    """A Faust application with no web server, no tables, no folders and no producer of its own."""

    logger = FAUST_LOGGER

    class BootStrategy(faust.App.BootStrategy):  # type: ignore[misc]
        enable_kafka_producer = False

    def __init__(self, settings: Settings, name: str, positions: Positions, assignor: Assignor) -> None:
        super().__init__(
            settings.group,
            broker=[f"kafka://{server}" for server in settings.servers],
            broker_client_id=name,
            broker_session_timeout=settings.session_seconds,
            web_enabled=False,
            topic_disable_leader=True,
            topic_allow_declare=False,
            key_serializer="raw",
            value_serializer="raw",
            stream_buffer_maxsize=1,
            stream_wait_empty=False,
            stream_recovery_delay=0,
            TableManager=_NoTables,
        )
        self.settings = settings
        self.positions = positions
        self.assignor_of_days = assignor  # Faust's own `assignor` is for tables.

    def fetches(self, *names: str) -> Any:
        """A channel for an agent, whose values are lists of batches."""
        return self.topic(*map(self.settings.topic, names), acks=False, schema=_Untouched())

    async def serve(self) -> None:
        """Run the agents. It ends only by raising what made Faust crash."""
        await self.start()
        await self.wait_until_stopped()
        raise self.crash_reason or RuntimeError("Faust stopped by itself")

    def _new_transport(self) -> Any:
        return _Transport(self.conf.broker_consumer, self)

    def _create_directories(self) -> None:
        pass


class _NoTables(faust.tables.TableManager):  # type: ignore[misc]
    logger = FAUST_LOGGER

    async def on_start(self) -> None:
        """As Faust's own, without the second that it waits for tables to be declared."""
        await self._update_channels()
        await self.recovery.start()


class _Untouched(faust.Schema):  # type: ignore[misc]
    def loads_value(self, app: App, message: Any, **_: Any) -> Any:
        return message.value


class _Consumer(driver.Consumer):  # type: ignore[misc]
    logger = FAUST_LOGGER
    _fetches = 0

    def _new_consumer_thread(self) -> Member:
        return Member(self, loop=self.loop, beacon=self.beacon)

    async def getmany(self, timeout: float) -> AsyncIterator[tuple[Any, Any]]:
        await asyncio.sleep(HAND_OVER_SECONDS)
        while in_hand := self.app.positions.in_hand:
            await asyncio.wait(in_hand)
        if not self.flow_active:
            await self.wait(self.can_resume_flow)
        generation = self.app.consumer_generation_id
        batches = await self._in_thread(self._thread.fetch())
        log = self.app.settings.topic(topics.LOG)
        # Inputs first: validated beside the settler's thread, they would hold it up at its every query.
        for of_log in (False, True):
            if share := [batch for batch in batches if (batch.partition.topic == log) == of_log]:
                if not self.flow_active or generation != self.app.consumer_generation_id:
                    for batch in share:
                        self.rewind(batch.partition)
                    continue
                # Faust routes by partition, and drops an event whose offset has not risen.
                self._fetches += 1
                tp = TP(*share[0].partition)
                yield (
                    tp,
                    Message(
                        *tp, self._fetches, 0, 0, None, None, share, None, 0, 0, tp, generation_id=generation
                    ),
                )

    def rewind(self, partition: TopicPartition) -> None:
        """Fetch this partition again, from what is done."""
        self._thread.rewind(partition)

    def finish(self, progress: Mapping[Any, Progress]) -> None:
        """Have this committed."""
        finished = {TopicPartition(*partition): each for partition, each in progress.items()}
        if not finished.items() <= self.app.positions.finished.items():
            self.app.positions.finished.update(finished)
            self._thread.advanced()

    async def seek_to_committed(self) -> dict[Any, int]:
        """Faust calls this as it lets events flow again; any that it held meanwhile are gone."""
        for partition in self.assignment():
            self.rewind(TopicPartition(*partition))
        return {}

    def on_buffer_full(self, tp: Any) -> None:
        """A full queue already holds up the fetching."""

    def verify_event_path(self, now: float, tp: Any) -> None:
        """Faust's own watch expects its acknowledgements."""

    async def _in_thread(self, work: Coroutine[Any, Any, T]) -> T:
        return await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(work, self._thread.thread_loop))


class _Transport(driver.Transport):  # type: ignore[misc]
    Consumer = _Consumer
