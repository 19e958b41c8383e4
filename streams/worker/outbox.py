"""What the stored entries have caused, and Kafka has yet to confirm.

It is written in the same transaction as those entries. So a worker that cannot store them has sent nothing,
and one that stops after storing them sends the rest when it next holds their partition.
"""

import json
from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

import orjson

from ledger.audit.journal import Flipped, charge_events, every_run_event, run_events
from ledger.day.books import Books
from streams.connection import topics
from streams.connection.messages import Outgoing, Record
from streams.replica.release_1 import UntoldRuns

TABLE = "stream_outbox (partition INTEGER, offset INTEGER, topic TEXT, key BLOB, value BLOB, headers BLOB)"
# In place of a topic. A run's many messages are made from its stored row as they are sent.
RUN = "a run"
# Likewise. Carried facts go to the log ahead of the requests for runs and statements that must read them.
AHEAD = "log, ahead"


class Outbox:
    def __init__(self, books: Books, with_charges: bool) -> None:
        self._books = books
        self._query = books.store.query
        self._with_charges = with_charges
        self._sent_below: dict[int, int] = {}
        with books.transaction():
            self._query(f"CREATE TABLE IF NOT EXISTS {TABLE} STRICT")
            self.untold = UntoldRuns(books)

    def add(self, cause: Record, message: Outgoing) -> None:
        headers = orjson.dumps([(name, value.decode()) for name, value in message.headers])
        row = (cause.partition, cause.offset, *message[:3], headers)
        self._query("INSERT INTO stream_outbox VALUES (?, ?, ?, ?, ?, ?)", *row)

    def add_ahead(self, cause: Record, messages: Iterable[Outgoing]) -> None:
        for message in messages:
            self.add(cause, message._replace(topic=AHEAD))

    def add_run(self, cause: Record, day: date, position: int, flipped: Flipped) -> None:
        with_earlier = self.untold.mark_told(day)
        run = [position, with_earlier, [[key, list(flips.items())] for key, flips in flipped.items()]]
        self.add(cause, Outgoing(RUN, topics.key_of(day), json.dumps(run).encode()))

    def messages(self, partitions: Iterable[int], ahead: bool = False) -> Iterator[Outgoing]:
        chosen = "partition = ? AND offset >= ? AND (topic = ?) = ?"
        sql = f"SELECT * FROM stream_outbox WHERE {chosen} ORDER BY rowid"
        for partition in partitions:
            rows = self._query(sql, partition, self._sent_below.get(partition, 0), AHEAD, ahead)
            for _, _, topic, key, value, headers in rows:
                if topic == RUN:
                    yield from self._of_run(key, *json.loads(value))
                else:
                    named = tuple((name, text.encode()) for name, text in orjson.loads(headers))
                    yield Outgoing(topics.LOG if ahead else topic, key, value, named)

    def sent(self, partition: int, below: int) -> None:
        """Kafka has all that the entries below this offset caused, from this worker or another."""
        self._sent_below[partition] = max(below, self._sent_below.get(partition, 0))

    def holds_sent(self) -> bool:
        rows = self._query("SELECT partition, min(offset) FROM stream_outbox GROUP BY partition")
        return any(offset < self._sent_below.get(partition, 0) for partition, offset in rows)

    def forget_sent(self) -> None:
        """Call it inside a transaction."""
        for partition, below in self._sent_below.items():
            self._query("DELETE FROM stream_outbox WHERE partition = ? AND offset < ?", partition, below)

    def every_run(self, day: date, last: int = 2**62) -> Iterator[Outgoing]:
        return _on(topics.RUNS, day, every_run_event(self._books.store, day, last))

    def _of_run(self, key: bytes, position: int, with_earlier: bool, flips: list[Any]) -> Iterator[Outgoing]:
        day = date.fromisoformat(key.decode())
        run = self._books.store.get("runs", day, position)
        if with_earlier and run["number"] > 1:
            yield from self.every_run(day, position)
        else:
            flipped = {tuple(series): dict(pairs) for series, pairs in flips}
            yield from _on(topics.RUNS, day, run_events(day, position, run, flipped))
        if self._with_charges:
            yield from _on(topics.CHARGES, day, charge_events(day, position, run))


def _on(topic: str, day: date, events: Iterable[bytes]) -> Iterator[Outgoing]:
    key = topics.key_of(day)
    return (Outgoing(topic, key, event) for event in events)
