"""Sends events to the input topics: all are checked before any is sent, and every send is confirmed."""

import os
import tempfile
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import IO, Any, Self

from ledger.errors import FAULTS_SHOWN, BadFile, Fault, InvalidEvent, Refusal, quoted
from ledger.events import Draft, Event, parse_event
from ledger.events.imports import system_user
from ledger.ingest.restore import is_export
from ledger.rules.event_checks import vetted
from ledger.rules.inputs import topic_of
from streams.connection import clients, topics
from streams.connection.binding import STRUCTURED
from streams.connection.cluster import Cluster
from streams.connection.messages import PUBLISHED, Origin, Outgoing
from streams.connection.settings import Settings
from streams.manifest import NO_FILE, Manifest

# The producer's own buffer has no bound.
UNCONFIRMED = 10_000


class Checked:
    """Valid events, held in a temporary file so that a large input does not fill memory."""

    def __init__(
        self,
        drafts: Iterable[Draft | Fault],
        skip_bad: bool = False,
        manifest: Manifest | None = None,
        topic: str | None = None,
    ) -> None:
        """With a `topic`, all go there, whatever their kind."""
        self._manifest, self._topic = manifest, topic
        self.faults: list[Fault] = []
        self._spool: IO[bytes] = tempfile.TemporaryFile()  # noqa: SIM115
        self._spooled: dict[tuple[bytes, str, str], int] = {}
        try:
            for number, draft in enumerate(drafts):
                if number == 0 and is_export(draft):
                    raise Refusal(
                        f"{draft.file} is an exported ledger, which is restored alone, not as events"
                    )
                if fault := draft if isinstance(draft, Fault) else self._add(draft):
                    self.faults.append(fault)
                    if not skip_bad and len(self.faults) > FAULTS_SHOWN:
                        break
            # A fault with no line is the whole file's, and there is nothing sound to skip to.
            if self.faults and not (skip_bad and all(fault.line for fault in self.faults)):
                raise BadFile(self.faults)
        except BaseException:
            self.close()
            raise
        self._spooled.clear()

    def close(self) -> None:
        self._spool.close()

    def __bool__(self) -> bool:
        return self._spool.seek(0, os.SEEK_END) > 0

    def __iter__(self) -> Iterator[Outgoing]:
        self._spool.seek(0)
        for line in self._spool:
            topic, key, text = line[:-1].split(b" ", 2)
            yield Outgoing(topic.decode(), key, text, (PUBLISHED,) if self._manifest else ())

    def _add(self, draft: Draft) -> Fault | None:
        try:
            event = vetted(parse_event(draft.event))
        except InvalidEvent as refusal:
            return Fault(draft.file, draft.line, refusal.field, refusal.cause)
        key = topics.key_of(event.day)
        identity = (key, event.source, event.id)
        if identity not in self._spooled:
            self._spooled[identity] = self._spool.tell()
            self._spool.write(
                b"%b %b %b\n"
                % ((self._topic or topic_of(event) or event.data.TOPIC).encode(), key, event.text)
            )
            if self._manifest:
                self._manifest.add(draft.file, event)
        elif not event.repeats(parse_event(self._text_at(self._spooled[identity]))):
            cause = f"{quoted(event.id)} of {quoted(event.source)} came earlier with other content"
            return Fault(draft.file, draft.line, "id", cause)
        return None

    def _text_at(self, start: int) -> bytes:
        end = self._spool.tell()
        self._spool.seek(start)
        line = self._spool.readline()
        self._spool.seek(end)
        return line[:-1].split(b" ", 2)[2]


class Publisher:
    """Connects, and creates the topics that are not there yet."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._cluster = Cluster(settings, create=True)
        self._cluster.close()  # Only the topics that it found are needed.
        self._producer = clients.producer(settings)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._producer.close(timeout=1)

    def publish(self, events: Iterable[dict[str, Any]], name: str | None = None) -> int:
        """Send all of these events, or none if one is bad. With a `name` they are an import.

        Returns how many messages Kafka confirmed.
        """
        manifest = Manifest(str, lambda file: {"file": file}, system_user()) if name else None
        drafts = (Draft(name or "events", number, event) for number, event in enumerate(events, 1))
        with closing(Checked(drafts, manifest=manifest)) as checked:
            return sum(1 for _ in (self.send_import(checked, manifest) if manifest else self.send(checked)))

    def publish_change(self, events: Iterable[Event], topic: str) -> None:
        """Events that are no import, all to one topic."""
        manifest = Manifest.of_change()
        drafts = (Draft(NO_FILE, line, event.text) for line, event in enumerate(events, 1))
        with closing(Checked(drafts, manifest=manifest, topic=topic)) as checked:
            deque(self.send_import(checked, manifest), maxlen=0)

    def send(self, messages: Iterable[Outgoing]) -> Iterator[Origin]:
        """Yields where each message landed, as Kafka confirms it."""
        waiting: deque[Any] = deque()
        with clients.refusing(self._settings, "send every event (sending them again is safe)"):
            for name, key, value, headers in messages:
                topic = self._cluster.topic(name).name
                waiting.append(self._producer.send(topic, value, key, [*headers, STRUCTURED]))
                if len(waiting) > UNCONFIRMED:
                    yield self._confirmed(waiting.popleft())
            yield from map(self._confirmed, waiting)

    def send_import(self, checked: Checked, manifest: Manifest) -> Iterator[Origin]:
        """Its records go first, so that it is known if only a part of an import or a change was sent."""
        if first := next(iter(checked), None):
            records = manifest.records()
            try:
                yield from self._send_records(records, topics.CONTROL)
            except clients.Forbidden:  # An upstream system need not be trusted with the control topic.
                yield from self._send_records(records, first.topic)
            yield from self.send(checked)

    def _send_records(self, records: list[Event], topic: str) -> Iterator[Origin]:
        return self.send(
            Outgoing(topic, topics.key_of(each.day), each.text, (PUBLISHED,)) for each in records
        )

    def _confirmed(self, sending: Any) -> Origin:
        landed = sending.get(timeout=self._settings.wait_seconds)
        return Origin(landed.topic, landed.partition, landed.offset, landed.timestamp)
