"""The events that the ledger has taken in, and those that it has emitted."""

import json
from collections.abc import Iterator
from datetime import date
from functools import partial
from typing import Any

from ledger.audit import journal
from ledger.events import Event
from trueup.api.base import Base
from trueup.api.listing import ByDay, Filter, listing, party_for
from trueup.arguments import Days

_CLOUD_EVENT = dict.fromkeys(("specversion", "id", "source", "type", "time"), str) | {"data": dict}


class JournalMethods(Base):
    def journal(self, days: Days = None) -> Iterator[dict[str, Any]]:
        """The emitted CloudEvents, in order."""
        return (event for day in self._logged(days) for event in journal.emitted(self.books.store, day))

    def journal_after(self, cursor: str, days: Days = None) -> tuple[Iterator[dict[str, Any]], str]:
        """The emitted CloudEvents that are new since a cursor, and the next cursor. The first is "0"."""
        news, following = self._news(cursor, days)
        return (
            event for day in news for event in journal.emitted(self.books.store, day, *news[day])
        ), following

    def _news(self, cursor: str, days: Days) -> tuple[dict[date, tuple[int, int]], str]:
        from ledger.audit.cursors import read_cursor, write_cursor

        store = self.books.store
        with store.reading():
            read = read_cursor(store, cursor)
            ends = {day: store.last_entry(day)[0] for day in self._logged(days)}
            news = {day: (read.get(day, 0), end) for day, end in ends.items() if end > read.get(day, 0)}
            return news, write_cursor(store, read | ends)

    @listing(
        _CLOUD_EVENT,
        name="journal",
        seen_by="party",
        filters={
            "after": Filter("Only what is new since this cursor, or 0. The first page's notes give the next.")
        },
        totals=False,
        nested=True,
    )
    def _journal(self, days: Days = None, *, after: str | None = None, viewer: str | None = None) -> ByDay:
        """The emitted CloudEvents, in order."""
        news, following = ({}, "") if after is None else self._news(after, days)

        def rows(ledger: JournalMethods, day: date) -> Iterator[dict[str, Any]]:
            for event in journal.emitted(ledger.books.store, day, *news.get(day, ())):
                data = event["data"]
                if viewer is not None and event["type"] == "statement.issued":
                    own = {
                        name: {k: v for k, v in data[name].items() if k == viewer}
                        for name in ("totals", "due")
                    }
                    yield event | {"data": data | own}
                elif viewer in (None, data.get("party")):
                    yield event

        listed, notes = (self.days(days), []) if after is None else ([*news], [f"Cursor: {following}"])
        return ByDay(listed, lambda *at: [partial(rows, *at)], notes=notes, mark="")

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
