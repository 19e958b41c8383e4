"""The events that the ledger has taken in, and those that it has emitted."""

import json
from collections.abc import Iterator
from datetime import date
from functools import partial
from typing import Any

from ledger.audit import journal
from ledger.calendar import STANDING
from ledger.events import Event
from trueup.api.base import Base
from trueup.api.listing import ByDay, Filter, Misuse, Rows, listing, party_for
from trueup.arguments import Days

_CLOUD_EVENT = dict.fromkeys(("specversion", "id", "source", "type", "time"), str) | {"data": dict}


def _own_part(events: Iterator[dict[str, Any]], viewer: str | None) -> Iterator[dict[str, Any]]:
    for event in events:
        data = event["data"]
        if viewer is not None and event["type"].endswith("statement.issued"):
            own = {name: {k: v for k, v in data[name].items() if k == viewer} for name in ("totals", "due")}
            yield event | {"data": data | own}
        elif viewer in (None, data.get("party")):
            yield event


class JournalMethods(Base):
    def journal(self, days: Days = None, *, months: bool = False) -> Iterator[dict[str, Any]]:
        """The emitted CloudEvents, in order. With `months`, the monthly statements in their place."""
        return (event for log in self._logs(days, months) for event in journal.emitted(self.books.store, log))

    def journal_after(
        self, cursor: str, days: Days = None, *, months: bool = False
    ) -> tuple[Iterator[dict[str, Any]], str]:
        """The emitted CloudEvents that are new since a cursor, and the next cursor. The first is "0"."""
        news, following = self._news(cursor, days, months)
        return (
            event for log in news for event in journal.emitted(self.books.store, log, *news[log])
        ), following

    def _logs(self, days: Days, months: bool) -> list[date]:
        """Months are asked for apart, as on Kafka, since a reader of the days' events expects a day."""
        if months and days is not None:
            raise Misuse("the journal of monthly statements is of every month, and takes no days")
        return [STANDING] if months else self._logged(days)

    def _news(self, cursor: str, days: Days, months: bool) -> tuple[dict[date, tuple[int, int]], str]:
        from ledger.audit.cursors import read_cursor, write_cursor

        store = self.books.store
        with store.reading():
            read = read_cursor(store, cursor)
            ends = {log: store.last_entry(log)[0] for log in self._logs(days, months)}
            news = {log: (read.get(log, 0), end) for log, end in ends.items() if end > read.get(log, 0)}
            return news, write_cursor(store, read | ends)

    @listing(
        _CLOUD_EVENT,
        name="journal",
        seen_by="party",
        filters={
            "after": Filter(
                "Only what is new since this cursor, or 0. The first page's notes give the next."
            ),
            "months": Filter("The monthly statements, in place of the days' events.", "flag"),
        },
        totals=False,
        nested=True,
    )
    def _journal(
        self, days: Days = None, *, after: str | None = None, months: bool = False, viewer: str | None = None
    ) -> ByDay | Rows[dict[str, Any]]:
        """The emitted CloudEvents, in order."""
        news, following = ({}, "") if after is None else self._news(after, days, months)
        notes = [] if after is None else [f"Cursor: {following}"]

        def rows(ledger: JournalMethods, log: date) -> Iterator[dict[str, Any]]:
            return _own_part(journal.emitted(ledger.books.store, log, *news.get(log, ())), viewer)

        if months:
            logs = self._logs(days, months) if after is None else news
            return Rows((event for log in logs for event in rows(self, log)), notes=notes)
        return ByDay(
            self.days(days) if after is None else [*news],
            lambda *at: [partial(rows, *at)],
            notes=notes,
            mark="",
        )

    @listing(
        {"day": date, "position": int, "event": dict},
        name="events",
        seen_by="party",
        filters={
            "q": Filter("Words that the event's JSON must hold.", most=200),
            "type": Filter("Only this type, such as meter.read."),
            "party": Filter("Only this party's own entries, without the public ones."),
        },
        totals=False,
        nested=True,
    )
    def _entries(
        self, days: Days = None, *, q: str = "", type: str | None = None, party: str | None = None,
        viewer: str | None = None,
    ) -> ByDay:  # fmt: skip
        """The log's entries, in order."""
        from ledger.reports.log import entries

        party_for(viewer, party)

        def row(event: Event) -> list[dict[str, Any]]:
            return [{"day": str(event.day), "position": event.position, "event": json.loads(event.text)}]

        return ByDay(
            self.days(days),
            lambda ledger, day: [
                partial(row, each) for each in entries(ledger.books, day, q.split(), type, party, viewer)
            ],
        )
