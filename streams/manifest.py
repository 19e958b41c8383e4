"""What one `publish` sent from each file, as the `import.published` records that `trueup imports` lists."""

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
from ledger.events.imports import ImportPublished, recorded

SOURCE = "trueup:publish"
# Half an event's limit, since each id grows when its withdrawn event is stated again.
IDS_BYTES = limits.EVENT_BYTES // 2


class Manifest:
    """`given` and `fields` are those of `Origins`. A file with no fields gets no record."""

    def __init__(
        self, given: Callable[[str], str], fields: Callable[[str], dict[str, Any]], user: str
    ) -> None:
        self._given, self._fields, self._user = given, fields, user
        self._named: defaultdict[tuple[str, date], list[tuple[str, str]]] = defaultdict(list)
        self.counts: Counter[str] = Counter()  # Events, by the file as it was given.
        self.effect: tuple[int, Decimal] | None = None  # Lines and dollars, where the import was tried first.

    def add(self, file: str, event: Event) -> None:
        given = self._given(file)
        self.counts[given] += 1
        if event.data.SETTLES:
            self._named[given, event.day].append((event.source, event.id))

    def records(self) -> list[Event]:
        """Their ids come from their content, so publishing the same again records nothing."""
        contents = [
            {"day": day, **self._fields(given), "events": events}
            for (given, day), named in self._named.items()
            if self._fields(given)
            for events in _by_source(named)
        ]
        if contents and self.effect:
            contents[0] |= {"lines": self.effect[0], "moved": str(self.effect[1])}
        batch, moment = sha256(orjson.dumps(contents, default=str)).hexdigest()[:24], now()
        return [
            parse_event(
                own_fields(ImportPublished.TYPE, f"{batch}/{number}", moment, {"batch": batch, **data})
                | {"source": SOURCE, "timeassumed": True}
                | recorded(moment, self._user)
            )
            for number, data in enumerate(contents, 1)
        ]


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
