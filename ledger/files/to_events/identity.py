"""A series as an event, under an id that comes from all of its file's values and none of its form.

So a file is a repeat however it is saved, named or timed, and a series that a different file puts back to an
earlier value is not.
"""

import re
from collections.abc import Iterable
from datetime import date
from hashlib import sha256
from typing import Any, NamedTuple

from ledger.calendar import Instant, time_text
from ledger.events import Draft
from ledger.files.to_events.subjects import Subject

SOURCE = "file"
# The attribute that lists the ids which an event's parts would have had alone.
PARTS = "joinedfrom"
# `z000002-` outranks every plain id, and `~2` marks one that is stated again after a withdrawal.
_ID = re.compile(r"(?:z(\d{6})-)?([0-9a-f]{24})(?:~\d+)?")


class Stated(NamedTuple):
    """One series of one day, and where its file first states it."""

    subject: Subject
    day: date
    values: list[str | None]
    file: str
    line: int
    # Which of the files, folders and archives given together holds it.
    path: int = 0
    id: str = ""

    def draft(self, time: Instant, assumed: bool, **attributes: str) -> Draft:
        """`time` is for a series whose rows state none."""
        subject, own = self.subject, self.subject.time
        filled = [index for index, value in enumerate(self.values) if value is not None]
        listed = {"first": filled[0] + 1, subject.field: self.values[filled[0] : filled[-1] + 1]}
        event: dict[str, Any] = {
            "specversion": "1.0",
            "id": self.id,
            "source": SOURCE,
            "type": subject.type,
            "time": time_text(time if own is None else own),
            **({"timeassumed": True} if assumed and own is None else {}),
            **attributes,
            "data": {"day": self.day.isoformat(), **dict(subject.data), **(listed if subject.field else {})},
        }
        return Draft(self.file, self.line, event)

    # Stored ids rest on these two texts: a change to either would make old files new again.
    def key(self) -> str:
        subject = self.subject
        fields = (f"{name}={value}" for name, value in subject.data)
        return "\t".join(
            (self.day.isoformat(), subject.type, *fields, subject.field, str(subject.time or ""))
        )

    def content(self) -> str:
        return f"{self.key()}\t{','.join(value or '' for value in self.values)}\n"


def identified(file: Iterable[Stated]) -> list[Stated]:
    """All the series of one file, in order, each with its id."""
    ordered, whole = sorted(file, key=Stated.key), sha256()
    for each in ordered:
        whole.update(each.content().encode())
    return [each._replace(id=short_hash(whole.digest() + each.key().encode())) for each in ordered]


def short_hash(content: bytes) -> str:
    return sha256(content).hexdigest()[:24]


def plain_id(id: str) -> str | None:
    """What a table's event has in every import. None for an id that no table gave."""
    found = _ID.fullmatch(id)
    return found[2] if found else None


def rank_of(id: str) -> int:
    found = _ID.fullmatch(id)
    return int(found[1] or 0) if found else 0


def ranked_id(id: str, rank: int) -> str:
    """Of two events of one time the greater id wins, so a later file's event is given a greater one."""
    return f"z{rank:06}-{plain_id(id)}"
