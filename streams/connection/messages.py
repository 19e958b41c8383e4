"""What trueup itself puts on the topics: stamped log entries, rejections, and the asking for a statement."""

import re
from collections.abc import Sequence
from datetime import date
from typing import Any, Literal, NamedTuple, Protocol

import orjson
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ledger.calendar import SECOND
from ledger.errors import Conflict, HasGaps, InvalidEvent, OutOfTurn, Refusal
from ledger.events import own_fields
from ledger.events.envelope import decode
from ledger.events.fields import Day, Flag, Name, Time
from ledger.events.own import StatementKind
from streams.connection import topics

STAMP = "trueup"
# On an emitted event: the partition count that placed it.
PLACED_AMONG = "trueup-partitions"
# On an input and its log entry: someone published its file, so it is meant even if it was once withdrawn.
PUBLISHED = ("trueup-published", b"1")
# On the first entry of each partition of a restored log: the lengths that the partitions were to reach.
RESTORED = "trueup-restored"
# On a message of the log that is no entry: the next day asks for the end of this one.
WANTED = ("trueup-wanted", b"1")
# On an ask of a day that looks back. First it is no entry, under the day before, whose worker alone can tell
# whether that day has arrived whole. Then it returns to its own day.
CHECK_BEFORE = ("trueup-day-before", b"check")
WHOLE_BEFORE = ("trueup-day-before", b"whole")
# Raise it in any release that accepts an event which the one before would refuse. An older worker then
# stops at such an entry, where skipping it would give the day a second history.
LOG_FORMAT = 3
EXCERPT_BYTES = 16 * 1024
ASKED = "statement.asked"
_STAMP_SHAPES = ((int, int, str, int, int, int), (int, int))


class Expired(Refusal):
    """Messages that Kafka deleted before a worker read them."""


REJECTIONS: dict[str, type[Refusal]] = {
    "conflict": Conflict,
    "gaps": HasGaps,
    "out_of_turn": OutOfTurn,
    "expired": Expired,
    "invalid": InvalidEvent,
    "refused": Refusal,
}


class Record(Protocol):
    """A message as either Kafka client hands it over."""

    topic: str
    partition: int
    offset: int
    timestamp: int
    key: bytes | None
    value: bytes | None
    headers: Sequence[tuple[str, bytes | None]]


class Outgoing(NamedTuple):
    topic: str  # without the prefix
    key: bytes
    value: bytes
    headers: tuple[tuple[str, bytes], ...] = ()


class Progress(NamedTuple):
    """What the workers commit for a partition: how far they got, and the days whose run they put off."""

    offset: int
    put_off: tuple[date, ...] = ()
    paced: bool = False  # The worker keeps a least time between runs.
    log: str = ""  # For an input: the id of the log topic that its messages went to.

    def encode(self) -> tuple[int, str]:
        return self.offset, ",".join(map(str, self.put_off)) + " paced" * self.paced + (
            self.log and f" log={self.log}"
        )

    @classmethod
    def decode(cls, committed: Any) -> "Progress":
        text, _, log = (committed.metadata or "").partition(" log=")
        days = re.findall(r"\d{4}-\d\d-\d\d", text)
        return cls(max(0, committed.offset), tuple(map(date.fromisoformat, days)), " paced" in text, log)


class Origin(NamedTuple):
    """Where and when a message first reached Kafka."""

    topic: str
    partition: int
    offset: int
    arrived_ms: int

    @classmethod
    def of(cls, record: Record) -> "Origin":
        # A producer may stamp a message with any number at all.
        arrived_ms = record.timestamp if 0 <= record.timestamp < 2**42 else 0
        return cls(record.topic, record.partition, record.offset, arrived_ms)


class Stamp(NamedTuple):
    """The header of a log entry: the partition count that placed it, and the input message behind it."""

    partitions: int
    origin: Origin | None = None
    format: int = LOG_FORMAT

    def header(self) -> tuple[str, bytes]:
        return STAMP, orjson.dumps([self.format, self.partitions, *(self.origin or ())])

    @classmethod
    def of(cls, record: Record) -> "Stamp | None":
        """None where no worker wrote the message."""
        try:
            fields = orjson.loads(header(record, STAMP) or b"")
        except orjson.JSONDecodeError:
            return None
        shape = tuple(map(type, fields)) if type(fields) is list else ()
        if shape[:1] == (int,) and fields[0] > LOG_FORMAT:
            raise Refusal(f"{place(record)} was written by a newer release of trueup; upgrade this one")
        if shape not in _STAMP_SHAPES or fields[0] < 1 or fields[1] < 1:
            return None
        return cls(fields[1], Origin._make(fields[2:]) if len(fields) > 2 else None, fields[0])


class Wanted(BaseModel):
    model_config = ConfigDict(extra="forbid")

    day: Day
    kind: StatementKind
    as_of: Time | None = None
    allow_missing: Flag = False


class Ask(BaseModel):
    """A wish for a statement. Only the day's settler knows the rulebook, so it writes the real request."""

    specversion: Literal["1.0"]
    id: Name
    source: Name
    type: Literal["statement.asked"]
    time: Time
    wanted: Wanted = Field(alias="data")

    @property
    def day(self) -> date:
        return self.wanted.day


def parse_ask(text: bytes) -> Ask | None:
    """None for a message of any other type."""
    fields = decode(text)
    if fields.get("type") != ASKED:
        return None
    try:
        return Ask.model_validate(fields)
    except ValidationError as error:
        fault = error.errors()[0]
        field = ".".join(str(part)[:40] for part in fault["loc"])
        raise InvalidEvent(field, fault["msg"].removeprefix("Value error, ")) from None


def log_entry(day: date, text: bytes, stamp: Stamp, *headers: tuple[str, bytes]) -> Outgoing:
    return Outgoing(topics.LOG, topics.key_of(day), text, (stamp.header(), *headers))


def rejection(origin: Origin, refusal: Refusal, message: bytes) -> Outgoing:
    id = f"rejected/{origin.topic}/{origin.partition}/{origin.offset}"
    data: dict[str, Any] = {
        "code": next(code for code, kind in REJECTIONS.items() if isinstance(refusal, kind)),
        "reason": str(refusal)[:EXCERPT_BYTES].encode(errors="backslashreplace").decode(),
        "topic": origin.topic,
        "partition": origin.partition,
        "offset": origin.offset,
        "bytes": len(message),
        "message": message[:EXCERPT_BYTES].decode(errors="backslashreplace"),
    }
    fields = own_fields("event.rejected", id, origin.arrived_ms * SECOND // 1000, data)
    return Outgoing(topics.REJECTED, id.encode(), orjson.dumps(fields))


def header(record: Record, name: str) -> bytes | None:
    return dict(record.headers).get(name) if record.headers else None


def place(where: Record | Origin) -> str:
    return f"{where.topic}, partition {where.partition}, offset {where.offset}"
