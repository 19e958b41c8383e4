"""Issuing, adopting and withdrawing through the control topic, and waiting for the answer."""

import time
import uuid
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from datetime import date, datetime
from functools import partial
from typing import Any

import orjson

from ledger.calendar import time_text
from ledger.day.books import adoption, now
from ledger.errors import InvalidEvent, Refusal
from ledger.events import Event, own_fields
from streams.connection import topics
from streams.connection.cluster import Cluster
from streams.connection.messages import ASKED, REJECTIONS, Outgoing, Record, Stamp, parse_ask
from streams.connection.reader import Offsets
from streams.connection.settings import Settings
from streams.publisher import Publisher

SOURCE = "trueup:issue"
RUN_SECONDS = 2

Place = tuple[str, int, int]  # topic, partition, offset


class NoAnswer(Refusal):
    """The workers did not get to a request in time."""


def issue(
    settings: Settings,
    day: date | str,
    kind: str,
    as_of: int | str | datetime | None = None,
    allow_missing: bool = False,
) -> dict[str, Any]:
    """Issue a statement on all that is on the input topics now. Returns the `statement.issued` event."""
    moment = time_text(as_of) if isinstance(as_of, int) else as_of
    wanted = {"day": str(day), "kind": kind, "as_of": moment, "allow_missing": allow_missing}
    ask = orjson.dumps(own_fields(ASKED, str(uuid.uuid4()), now(), wanted) | {"source": SOURCE})
    parse_ask(ask)
    with Cluster(settings) as cluster:
        _catch_up(cluster, "No statement was asked for", 2)
        watched = cluster.ends(cluster.partitions(topics.STATEMENTS, topics.REJECTED))
        asked = _send(settings, [Outgoing(topics.CONTROL, str(day).encode(), ask)])
        with suppress(KeyboardInterrupt):
            if answer := _answer(cluster, watched, asked):
                return answer
    raise NoAnswer(
        "no answer yet. The request stands, and a worker may still issue the statement: "
        "look with `trueup follow --once` and `trueup status` before you ask again"
    )


def adopt(
    settings: Settings,
    days: Iterable[date],
    rulebook: str,
    parameters: Mapping[str, Any] | None = None,
    version: int | None = None,
) -> list[date]:
    """Record a rulebook for these days, and return them once they are in the log."""
    events = [adoption(day, rulebook, parameters, version=version) for day in days]
    _state(settings, events, "The adoption is on the control topic, and takes effect when a worker reads it")
    return [event.day for event in events]


def withdraw(settings: Settings, withdrawals: list[Event]) -> None:
    """Return once these are in the log."""
    _state(settings, withdrawals, "The withdrawal is on the control topic, and counts when a worker reads it")


def wait_until_stored(settings: Settings, otherwise: str) -> None:
    """Return once all that is on the input topics now is in the log, with what it puts there in turn."""
    with Cluster(settings) as cluster:
        _catch_up(cluster, otherwise, 2)


def wait_until_settled(settings: Settings) -> None:
    """Return once all that is on the input topics now has been settled, and its charges emitted."""
    otherwise = "Some events are not settled yet"
    with Cluster(settings) as cluster:
        # An event, the same under a new id if it was withdrawn, then its copy for the next day.
        _catch_up(cluster, otherwise, 3)
        _wait(cluster, lambda: len(_put_off(cluster)), otherwise)
        _wait_for_ends(cluster, otherwise, topics.LOG)


def _state(settings: Settings, events: list[Event], otherwise: str) -> None:
    """Send events to the control topic, and raise the first rejection of one."""
    with Cluster(settings, create=True) as cluster:
        rejected = cluster.ends(cluster.partitions(topics.REJECTED))
        sent = _send(
            settings, [Outgoing(topics.CONTROL, topics.key_of(each.day), each.text) for each in events]
        )
        _catch_up(cluster, otherwise, 3)
        # Their runs too, unless the workers keep a least time between runs.
        days, deadline = {each.day for each in events}, time.monotonic() + RUN_SECONDS
        while days & _put_off(cluster) and time.monotonic() < deadline:
            time.sleep(0.05)
        _wait_for_ends(cluster, otherwise, topics.LOG)
        for record in cluster.records(rejected, cluster.ends(rejected)):
            if refusal := _refusal_of(record, sent):
                raise refusal


def _catch_up(cluster: Cluster, otherwise: str, log_rounds: int) -> None:
    """Wait until the inputs are in the log, then until the settlers have answered what is in the log.

    Two rounds of the log put restated events, and the copies that cross midnight, ahead of what is sent next.
    """
    for names in [topics.INPUTS, *[(topics.LOG,)] * log_rounds]:
        _wait_for_ends(cluster, otherwise, *names)


def _wait_for_ends(cluster: Cluster, otherwise: str, *names: str) -> None:
    _wait(cluster, partial(cluster.backlog, cluster.ends(cluster.partitions(*names))), otherwise)


def _put_off(cluster: Cluster) -> set[date]:
    return {day for each in cluster.progress().values() for day in each.put_off}


def _wait(cluster: Cluster, waiting: Callable[[], int], otherwise: str) -> None:
    least, deadline = None, 0.0
    while backlog := waiting():
        if least is None or backlog < least:
            least, deadline = backlog, time.monotonic() + cluster.settings.wait_seconds
        elif time.monotonic() > deadline:
            raise NoAnswer(
                f"{backlog:,} messages wait, and no worker has taken one in "
                f"{cluster.settings.wait_seconds} s. Is `trueup worker` running? {otherwise}"
            )
        time.sleep(0.05)


def _answer(cluster: Cluster, watched: Offsets, asked: set[Place]) -> dict[str, Any] | None:
    deadline = time.monotonic() + cluster.settings.wait_seconds
    for records in cluster.read(watched):
        for record in records:
            if refusal := _refusal_of(record, asked):
                raise refusal
            if (stamp := Stamp.of(record)) and stamp.origin and stamp.origin[:3] in asked:
                return dict(orjson.loads(record.value or b""))
        if time.monotonic() > deadline:
            break
    return None


def _send(settings: Settings, messages: list[Outgoing]) -> set[Place]:
    with Publisher(settings) as publisher:
        return {origin[:3] for origin in publisher.send(messages)}


def _refusal_of(record: Record, sent: set[Place]) -> Refusal | None:
    try:
        data = orjson.loads(record.value or b"")["data"]
        if (data["topic"], data["partition"], data["offset"]) not in sent:
            return None
    except (ValueError, LookupError, TypeError):
        return None  # not a rejection
    kind = REJECTIONS.get(data["code"], Refusal)
    return kind("", data["reason"]) if issubclass(kind, InvalidEvent) else kind(data["reason"])
