"""The one writer of changes. A change is a function that reads the books and returns the events to write."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, NamedTuple

import orjson

from ledger.calendar import STANDING
from ledger.day.books import Books
from ledger.errors import BadFile, Refusal
from ledger.events import Draft, Event
from ledger.events.imports import recorded
from ledger.events.own import SOURCE
from ledger.ingest.imports import ImportReport, import_drafts
from ledger.standing.carry import carry

# It stores nothing itself, and raises Refusal where it cannot be made.
Change = Callable[[Books], Iterable[Event]]


class Written(NamedTuple):
    events: list[Event]
    report: ImportReport


class Writer:
    """Appends to a ledger file. `streams.writer.KafkaWriter` does the same for a follower's."""

    def __init__(self, books: Books) -> None:
        self.books = books
        self.has_sent = False  # To Kafka, where a refusal cannot undo it.

    def check(self) -> None:
        """Refuse now, if this ledger takes no changes."""
        self.books.check_role()

    def refresh(self) -> None:
        """Bring the books up to date, before a change is planned. An ordinary file always is."""

    def storing(self, dry_run: bool = False) -> AbstractContextManager[None]:
        """Goes around an import, which is too large to be returned whole and so stores its own events."""
        return self.books.rehearsal() if dry_run else nullcontext()

    def write(self, change: Change, *, dry_run: bool = False) -> Written:
        """All or nothing. The change reads the books under the lock, so what it saw cannot go stale.

        Inputs and records are stored first, and their days settled. Requests for statements follow.
        """
        books = self.books
        with self.storing(dry_run), books.transaction():
            events = list(change(books))
            stated = (event for event in events if event.source != SOURCE)
            try:
                drafts = (Draft(event.type, line, self._timed(event)) for line, event in enumerate(stated, 1))
                report = import_drafts(books, drafts, recorded=False)
            except BadFile as refusal:  # There is no file, and so no line to name.
                raise Refusal("\n".join(dict.fromkeys(fault.cause for fault in refusal.faults))) from None
            for request in events:
                if request.source == SOURCE:
                    carry(books, request.day)
                    books.settle(request.day)
                    books.accept(request)
        return Written(events, report)

    def _timed(self, event: Event) -> bytes | dict[str, Any]:
        """A day's next run says when its events came, but the standing log has no runs."""
        if event.day is not STANDING:
            return event.text
        return {**orjson.loads(event.text), **recorded(self.books.moment(), self.books.user)}
