"""Sending a change or asking for a statement, and waiting for the workers to answer."""

import time
import uuid
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from datetime import date, datetime
from functools import partial
from typing import Any

import orjson

from ledger.calendar import time_text
from ledger.day.books import now
from ledger.errors import InvalidEvent, Refusal
from ledger.events import Draft, Event, own_fields
from streams.connection import topics
from streams.connection.cluster import Cluster
from streams.connection.messages import ASKED, REJECTIONS, Origin, Outgoing, Record, Stamp, parse_ask
from streams.connection.reader import Offsets
from streams.connection.safety import check_log_is_whole
from streams.connection.settings import Settings
from streams.manifest import NO_FILE, Manifest
from streams.publisher import Checked, Publisher

SOURCE = "trueup:issue"
# An event; the same under a new id, if it was withdrawn; and two more before it is carried into a day.
LOG_ROUNDS = 4

Place = tuple[str, int, int]  # topic, partition, offset
Send = Callable[[Publisher], Iterable[Origin]]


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
    _ask_text(day, kind, as_of, allow_missing)  # Refused before any waiting.
    with Cluster(settings) as cluster:
        check_log_is_whole(cluster, {})
        catch_up(cluster, "No statement was asked for")
        return ask(cluster, day, kind, as_of, allow_missing)


def ask(
    cluster: Cluster, day: date | str, kind: str, as_of: int | str | datetime | None, allow_missing: bool
) -> dict[str, Any]:
    """As `issue`, on what the log holds when the request reaches it."""
    watched = cluster.ends(cluster.partitions(topics.STATEMENTS, topics.REJECTED))
    message = Outgoing(topics.CONTROL, str(day).encode(), _ask_text(day, kind, as_of, allow_missing))
    asked = _send(cluster, lambda to: to.send([message]))
    with suppress(KeyboardInterrupt):
        if answer := _answer(cluster, watched, asked):
            return answer
    raise NoAnswer(
        "no answer yet. The request stands, and a worker may still issue the statement: "
        "look with `trueup follow --once` and `trueup status` before you ask again"
    )


def _ask_text(day: date | str, kind: str, as_of: int | str | datetime | None, allow_missing: bool) -> bytes:
    moment = time_text(as_of) if isinstance(as_of, int) else as_of
    wanted = {"day": str(day), "kind": kind, "as_of": moment, "allow_missing": allow_missing}
    text = orjson.dumps(own_fields(ASKED, str(uuid.uuid4()), now(), wanted, SOURCE))
    parse_ask(text)
    return text


def adopt(settings: Settings, adoptions: list[Event]) -> None:
    """For one who has no follower's file. Returns once they are in the log."""
    manifest = Manifest.of_change()
    drafts = (Draft(NO_FILE, line, each.text) for line, each in enumerate(adoptions, 1))
    otherwise = "The adoption is on the control topic, and takes effect when a worker reads it"
    with Cluster(settings, create=True) as cluster, closing(Checked(drafts, manifest=manifest)) as checked:
        state(cluster, checked, manifest, {each.day for each in adoptions}, otherwise)


def state(cluster: Cluster, checked: Checked, manifest: Manifest, days: set[date], otherwise: str) -> None:
    """Send events, and return once they are in the log and these days are settled. Raises a rejection."""
    rejected = cluster.ends(cluster.partitions(topics.REJECTED))
    sent = _send(cluster, lambda to: to.send_import(checked, manifest))
    catch_up(cluster, otherwise)
    wait_for_runs(cluster, days, otherwise)
    found = (_refusal_of(record, sent) for record in cluster.records(rejected, cluster.ends(rejected)))
    if refusals := list(filter(None, found)):
        if len(refusals) >= manifest.counts.total():
            raise refusals[0]
        raise Refusal(f"{refusals[0]}\nThe workers refused a part of this change, and stored the rest.")


def wait_until_settled(settings: Settings) -> None:
    """Return once all that is on the input topics now has been settled, and its charges emitted."""
    otherwise = "Some events are not settled yet"
    with Cluster(settings) as cluster:
        catch_up(cluster, otherwise)
        _wait(cluster, lambda: sum(len(each.put_off) for each in cluster.progress().values()), otherwise)
        _wait_for_ends(cluster, otherwise, topics.LOG)


def catch_up(cluster: Cluster, otherwise: str) -> None:
    """Return once all that is on the input topics now is in the log, with what it puts there in turn."""
    _wait_for_ends(cluster, otherwise, *topics.INPUTS)
    reached = None
    for _ in range(LOG_ROUNDS):
        if (ends := cluster.ends(cluster.partitions(topics.LOG))) == reached:
            break
        _wait(cluster, partial(cluster.backlog, ends), otherwise)
        reached = ends


def wait_for_runs(cluster: Cluster, days: set[date] | None, otherwise: str) -> None:
    """Until these days, or all, have had the run that they need now, unless their worker paces it."""

    def waiting() -> int:
        nonlocal days
        put_off = {day for each in cluster.progress().values() if not each.paced for day in each.put_off}
        days = put_off if days is None else days & put_off
        return len(days)

    _wait(cluster, waiting, otherwise)
    _wait_for_ends(cluster, otherwise, topics.LOG)


def _wait_for_ends(cluster: Cluster, otherwise: str, *names: str) -> None:
    _wait(cluster, partial(cluster.backlog, cluster.ends(cluster.partitions(*names))), otherwise)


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


def _send(cluster: Cluster, send: Send) -> set[Place]:
    with Publisher(cluster.settings) as publisher:
        return {origin[:3] for origin in send(publisher)}


def _refusal_of(record: Record, sent: set[Place]) -> Refusal | None:
    try:
        data = orjson.loads(record.value or b"")["data"]
        if (data["topic"], data["partition"], data["offset"]) not in sent:
            return None
    except (ValueError, LookupError, TypeError):
        return None  # not a rejection
    kind = REJECTIONS.get(data["code"], Refusal)
    return kind("", data["reason"]) if issubclass(kind, InvalidEvent) else kind(data["reason"])
