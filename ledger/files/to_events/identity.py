"""A series as an event, under an id that comes from all of its file's values and none of its form.

So a file is a repeat however it is saved, named or timed, and a series that a different file puts back to an
earlier value is not.
"""

import re
from collections.abc import Iterable
from datetime import date
from functools import lru_cache
from hashlib import sha256
from typing import Any, NamedTuple

from ledger.calendar import Instant, time_text
from ledger.events import Draft
from ledger.events.own import TABLE_SOURCE
from ledger.files.to_events.subjects import Subject

SOURCE = TABLE_SOURCE
# The attribute that lists the ids which an event's parts would have had alone.
PARTS = "joinedfrom"
# `z000002-` outranks every plain id, and `~2` marks one that is stated again after a withdrawal.
_ID = re.compile(r"(?:z(\d{6})-)?([0-9a-f]{24})(?:~\d+)?")
_time_text = lru_cache(256)(time_text)


class Stated(NamedTuple):
    """One series of one day, and where its file first states it."""

    subject: Subject
    day: date
    values: list[str | None]
    file: str
    line: int
    # Which of the files, folders and archives given together holds it.
    path: int = 0
    # Whether a file that was given earlier has other values.
    overrules: bool = False
    key: str = ""
    id: str = ""

    def draft(self, time: Instant, assumed: bool, **attributes: str) -> Draft:
        """`time` is for a series whose rows state none."""
        subject, own = self.subject, self.subject.time
        first, end = 0, len(self.values)
        while self.values[first] is None:
            first += 1
        while self.values[end - 1] is None:
            end -= 1
        listed = {"first": first + 1, subject.field: self.values[first:end]}
        event: dict[str, Any] = {
            "specversion": "1.0",
            "id": self.id,
            "source": SOURCE,
            "type": subject.type,
            "time": _time_text(time if own is None else own),
            **({"timeassumed": True} if assumed and own is None else {}),
            **attributes,
            "data": {"day": self.day.isoformat(), **dict(subject.data), **(listed if subject.field else {})},
        }
        return Draft(self.file, self.line, event)

    def identified(self, file_digest: bytes) -> "Stated":
        return Stated(*self[:-1], short_hash(file_digest + self.key.encode()))


# Stored ids rest on the texts of these two: a change to either would make old files new again.
def key_of(subject: Subject, day: date) -> str:
    fields = [f"{name}={value}" for name, value in subject.data]
    return "\t".join((day.isoformat(), subject.type, *fields, subject.field, str(subject.time or "")))


def digest(file: Iterable[Stated], rest: bytes) -> bytes:
    """Of all the series of one file, in the order of their keys."""
    whole = sha256(rest)
    for each in file:
        values: list[Any] = each.values if all(each.values) else [value or "" for value in each.values]
        whole.update(f"{each.key}\t{','.join(values)}\n".encode())
    return whole.digest()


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
