"""Records of imports: when each was made and by whom, and what was sent through Kafka.

An event's `time` is when its source stated it. The clock and the user go in two CloudEvents extensions, which
are hashed with the entry but play no part in whether it is a repeat.
"""

import getpass
import re
from decimal import Decimal
from hashlib import sha256
from typing import Annotated, Any

import orjson
from pydantic_core import core_schema

from ledger import limits
from ledger.calendar import Instant, OperatingDay, parse_time, time_text
from ledger.errors import InvalidEvent, printable
from ledger.events.envelope import Event
from ledger.events.fields import Data, Flag, Identifier, Integer, Name, Standing
from ledger.events.validation import Kind

_DOLLARS = Kind(
    core_schema.decimal_schema(allow_inf_nan=False, ge=Decimal(0), max_digits=80, decimal_places=2)
)


def recorded(moment: Instant, user: str | None = None) -> dict[str, Any]:
    """The attributes to add to an entry."""
    by = {"authid": printable(user)[: limits.ID_CHARACTERS]} if user else {}
    return {"recordedtime": time_text(moment), **by}


def recorded_time(entry: Event) -> Instant | None:
    """None if it has none, as where an earlier release wrote it."""
    try:
        return parse_time(orjson.loads(entry.text)["recordedtime"])
    except (KeyError, TypeError, ValueError):  # An upstream system may put anything there.
        return None


def recorded_user(entry: Event) -> str:
    return str(orjson.loads(entry.text).get("authid") or "")


def system_user() -> str:
    """Blank where the system has no name for it, as in some containers."""
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return ""


class ImportPublished(Data):
    """These events, by source, came from this file. Those with one `batch` are one import."""

    TYPE = "import.published"
    TITLE = "Import through Kafka"
    TOPIC = "control"
    SETTLES = False

    batch: Name
    file: Identifier
    sha256: Name | None = None
    joined: Flag = False  # Some of its values were added up with another file's.
    events: dict[Identifier, list[Identifier]]
    # On the first record of an import that was tried on a follower's file: what it moved there, on all days.
    lines: Integer | None = None
    moved: Annotated[Decimal, _DOLLARS] | None = None

    def named(self) -> list[tuple[str, str]]:
        return [(source, id) for source, ids in self.events.items() for id in ids]


class StandingImportPublished(Standing, ImportPublished):
    """The same, of the standing log."""


class ChangePublished(Data):
    """A change that is no import set out to send these `events`, each a subject, a source and an id."""

    TYPE = "change.published"
    TITLE = "Change through Kafka"
    TOPIC = "control"
    SETTLES = False

    change: Name
    title: Name
    events: list[list[Identifier]]
    abandoned: Flag = False  # What has not come of it is awaited no longer.

    def check(self, day: OperatingDay) -> None:
        if any(len(each) != 3 for each in self.events):
            raise InvalidEvent("data.events", "each is a subject, a source and an id")


class StandingChangePublished(Standing, ChangePublished):
    """The same, of the standing log."""


def is_change(name: object) -> bool:
    return isinstance(name, str) and bool(re.fullmatch("change-[0-9a-f]{12}", name))


def subject(event: Event) -> str:
    """A hash of what an event speaks of: its fact, or for a record its month or bill."""
    fields = (*event.data.FACT, "first_day", "month", "bill")
    about = [event.type, *(getattr(event.data, field, None) for field in fields)]
    return sha256(orjson.dumps(about, default=str)).hexdigest()[:16]
