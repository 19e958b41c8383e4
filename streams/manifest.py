"""The records that go ahead of what is sent, and name it: an import's by file, or another change's."""

import os
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from hashlib import sha256
from typing import Any

import orjson

from ledger import limits
from ledger.day.books import now
from ledger.events import Event, own_fields, parse_event
from ledger.events.imports import ChangePublished, ImportPublished, recorded, subject, system_user

SOURCE = "trueup:publish"
NO_FILE = ""  # What a draft bears in place of a file, if it is of a change that is no import.
# Half an event's limit, since each id grows when its withdrawn event is stated again.
IDS_BYTES = limits.EVENT_BYTES // 2
NAMED_EVENTS = 200  # In one record of a change. trueup's own ids are short enough for a standing event.

Content = tuple[str, str, dict[str, Any]]  # A record's type, id and data.


class Manifest:
    """`given` and `fields` are those of `Origins`. A file with no fields gets no record."""

    def __init__(
        self, given: Callable[[str], str], fields: Callable[[str], dict[str, Any]], user: str
    ) -> None:
        self._given, self._fields, self._user = given, fields, user
        self._named: defaultdict[tuple[str, date], list[tuple[str, str]]] = defaultdict(list)
        self._change = _Change()
        self.counts: Counter[str] = Counter()  # Events, by the file as it was given.
        self.effect: tuple[int, Decimal] | None = None  # Lines and dollars, where the import was tried first.

    def add(self, file: str, event: Event) -> None:
        given = self._given(file)
        self.counts[given] += 1
        if file == NO_FILE:
            self._change.add(event)
        elif event.data.SETTLES:
            self._named[given, event.day].append((event.source, event.id))

    @classmethod
    def of_change(cls) -> "Manifest":
        return cls(str, lambda _: {}, system_user())

    def records(self) -> list[Event]:
        moment = now()
        return [
            parse_event(
                own_fields(type, id, moment, data)
                | {"source": SOURCE, "timeassumed": True}
                | recorded(moment, self._user)
            )
            for type, id, data in (*self._of_files(), *self._change.contents())
        ]

    def _of_files(self) -> Iterator[Content]:
        """Their ids come from their content, so publishing the same again records nothing."""
        contents = [
            {"day": day, **self._fields(given), "events": events}
            for (given, day), named in self._named.items()
            if self._fields(given)
            for events in _by_source(named)
        ]
        if contents and self.effect:
            contents[0] |= {"lines": self.effect[0], "moved": str(self.effect[1])}
        batch = sha256(orjson.dumps(contents, default=str)).hexdigest()[:24]
        for number, data in enumerate(contents, 1):
            yield ImportPublished.TYPE, f"{batch}/{number}", {"batch": batch, **data}


class _Change:
    def __init__(self) -> None:
        self._inputs: defaultdict[date, list[list[str]]] = defaultdict(list)
        self._records: defaultdict[date, list[Event]] = defaultdict(list)
        self._count, self._title = 0, ""

    def add(self, event: Event) -> None:
        if event.type == ChangePublished.TYPE:
            return
        self._count, self._title = self._count + 1, event.data.TITLE
        if event.data.SETTLES:
            self._inputs[event.day].append([subject(event), event.source, event.id])
        else:
            self._records[event.day].append(event)

    def contents(self) -> Iterator[Content]:
        """One event needs no record: it cannot arrive in part."""
        if self._count < 2:
            return
        change = f"change-{os.urandom(6).hex()}"
        for day in sorted({*self._inputs, *self._records}):
            # A statement's or a bill's parts may be others the next time, so all go by the last record.
            records = self._records[day]
            named = self._inputs[day] + [[subject(records[-1]), each.source, each.id] for each in records]
            for start in range(0, len(named), NAMED_EVENTS):
                data = {"day": day, "change": change, "title": self._title}
                yield (
                    ChangePublished.TYPE,
                    f"{change}/{start}",
                    data | {"events": named[start : start + NAMED_EVENTS]},
                )


def _by_source(named: list[tuple[str, str]]) -> Iterator[dict[str, list[str]]]:
    events: dict[str, list[str]] = {}
    size = 0
    for source, id in named:
        if size > IDS_BYTES:
            yield events
            events, size = {}, 0
        size += len(orjson.dumps(id if source in events else [source, id])) + 1
        events.setdefault(source, []).append(id)
    yield events
