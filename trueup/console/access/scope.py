"""A ledger as one token may see it. Whatever could name another party is read through here."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from hashlib import sha256
from itertools import takewhile
from typing import Any

from ledger.audit.explanations import Explanation
from ledger.audit.privacy import Viewer
from ledger.billing.invoices import Invoice, invoice_dates, read_invoice
from ledger.day.lines import Amounts, LineSeries
from ledger.day.statements import Statement
from ledger.day.summary import Summary, read_billed, read_lines, read_summary
from ledger.day.totals import Figures, read_figures
from ledger.engine.settlement import Gap, LineKey
from ledger.errors import NotFound
from ledger.events import Event
from ledger.events.withdrawals import identity
from ledger.ingest.history import Import
from ledger.reconcile.register.bills import CheckedBill
from ledger.reconcile.register.dispute_status import FiledDispute
from ledger.reports.diff import Change
from ledger.reports.log import (
    Effect,
    days_from,
    entries,
    entry_at,
    event_effects,
    run_effect,
    stamp,
)
from ledger.reports.rows import QuantifiedCharge
from ledger.reports.status import DayStatus
from ledger.reports.what_if import Comparison
from ledger.storage.receipts import last_verification
from trueup.api import Ledger
from trueup.api.listing import LISTINGS, Answer, party_for
from trueup.arguments import Days
from trueup.console.access.recent import Recent
from trueup.console.access.redaction import bill_for_party, dispute_for_party


class Scope:
    """`viewer` is the token's party, or None for the whole market."""

    def __init__(self, ledger: Ledger, viewer: str | None, recent: Recent) -> None:
        self.ledger = ledger
        self.store = ledger.books.store
        self.viewer = viewer
        self._recent = recent

    def party(self, asked: str | None) -> str | None:
        return party_for(self.viewer, asked)

    def ask(self, name: str, format: str = "python", /, **filters: Any) -> Answer:
        return LISTINGS[name].ask(self.ledger, filters, format, self.viewer)

    def rows(self, name: str, /, **filters: Any) -> list[Any]:
        """A listing's rows, as far as this token may see them."""
        return list(self.ask(name, **filters).every_row(self.ledger))

    def stamp(self) -> str:
        """Differs once there is something new to show."""
        verified = (last_verification(self.store.path) or {}).get("time")
        return sha256(f"{stamp(self.store)} {verified}".encode()).hexdigest()[:16]

    def sees(self, party: str) -> bool:
        return self.viewer in (None, party)

    def _own(self, by_party: dict[str, Any]) -> dict[str, Any]:
        return {party: value for party, value in by_party.items() if self.sees(party)}

    def summary(self, day: date) -> Summary:
        """Its amounts are the viewer's. Its counts are the market's."""
        key = day, *self.store.last_entry(day)
        summary = self._recent.summaries.get(key, lambda: read_summary(self.store, day))
        if self.viewer is None:
            return summary
        return replace(
            summary, total_cents=self._own(summary.total_cents), billed_cents=self._own(summary.billed_cents)
        )

    def status(self, day: date) -> DayStatus:
        for row in self.ledger.status(day, party=self.viewer):
            return row
        raise NotFound(f"the ledger has no events of {day}")

    def summaries(self, first: date, last: date) -> dict[date, Summary]:
        """Of the days that have events of their own."""
        days = takewhile(lambda day: day <= last, days_from(self.store, first, False))
        return {day: summary for day in days if (summary := self.summary(day)).events}

    def figures(
        self, day: date, summary: Summary, party: str | None, charge: str | None = None
    ) -> dict[str, Figures]:
        found = read_figures(self.store, day, summary, self.party(party))
        return {code: each for code, each in found.items() if charge in (None, code)}

    def neighbour(self, day: date, step: int) -> date | None:
        return next(self.days_from(day + timedelta(step), backwards=step < 0), None)

    def days_from(self, start: date, backwards: bool) -> Iterator[date]:
        """Those with events of their own."""
        days = days_from(self.store, start, backwards)
        return (day for day in days if read_summary(self.store, day).events)

    def quantities(
        self, day: date, party: str | None, charge: str | None = None, **what_if: Any
    ) -> list[QuantifiedCharge]:
        return self.ledger.quantities(day, party=self.party(party), charge=charge, **what_if)

    def market_lines(self, day: date) -> dict[LineKey, LineSeries]:
        """Of every party, whatever the token: only for totals of the market."""
        key = ("lines", read_summary(self.store, day).head)
        return self._recent.lines.get(key, lambda: dict(sorted(read_lines(self.store, day).rows.items())))

    def lines(self, day: date, party: str | None = None) -> dict[LineKey, LineSeries]:
        party, rows = self.party(party), self.market_lines(day)
        return {key: row for key, row in rows.items() if party in (None, key[0])}

    def gaps(self, day: date, **what_if: Any) -> list[Gap]:
        return self.ledger.gaps(day, viewer=self.viewer, **what_if)

    def statements(self, day: date) -> list[Statement]:
        issued = self.ledger.statements(day)
        if self.viewer is None:
            return issued
        return list(map(Viewer(self.ledger.books, day, self.viewer).statement, issued))

    def billed(self, statement: Statement, party: str | None) -> Amounts:
        party = self.party(party)
        amounts = self._recent.lines.get(
            ("billed", statement.head), lambda: read_billed(self.store, statement.day, statement.position)
        )
        return {key: cents for key, cents in amounts.items() if party in (None, key[0])}

    def invoice_dates(self) -> dict[date, list[date]]:
        return invoice_dates(self.store)

    def full_invoice(self, dated: date, days: Sequence[date]) -> Invoice:
        return read_invoice(self.store, dated, days).of(self.viewer)

    def imports(self, days: Days = None) -> list[Import]:
        return self.rows("imports", days=days)

    def bills(self, days: Days = None, party: str | None = None) -> list[CheckedBill]:
        found = self.ledger.bills(days, party=self.party(party))
        return found if self.viewer is None else list(map(bill_for_party, found))

    def disputes(self, days: Days = None, party: str | None = None) -> list[FiledDispute]:
        found = self.ledger.disputes(days, party=self.party(party))
        return found if self.viewer is None else list(map(dispute_for_party, found))

    def explain(self, day: date, party: str, charge: str, **choice: Any) -> list[Explanation]:
        self.party(party)
        return self.ledger.explain(day, party, charge, viewer=self.viewer, **choice)

    def diff(self, day: date, start: str | int | None, end: str | int) -> list[Change]:
        return self.ledger.diff(day, start, end, viewer=self.viewer)

    def compare(self, days: Any, first: str, second: str, **terms: Any) -> Comparison:
        return self.ledger.compare(days, first, second, viewer=self.viewer, **terms)

    def verification(self) -> dict[str, Any] | None:
        outcome = last_verification(self.store.path)
        if outcome and outcome["faults"] and self.viewer is not None:
            outcome["faults"] = ["The ledger has faults, which only a token for the whole market may read."]
        return outcome

    def may_see(self, day: date) -> Callable[[Event], bool]:
        if self.viewer is None:
            return lambda event: True
        return Viewer(self.ledger.books, day, self.viewer).may_see

    def withdrawal_of(self, event: Event) -> Event | None:
        if not read_summary(self.store, event.day).withdrawn:
            return None
        return self.ledger.books.day(event.day).withdrawn.get(identity(event))

    def entries(
        self, day: date, words: Sequence[str] = (), type: str | None = None, party: str | None = None
    ) -> list[Event]:
        """The entries of a day's log that fit a search, in order."""
        self.party(party)
        return entries(self.ledger.books, day, words, type, party, self.viewer)

    def entry(self, day: date, position: int) -> Event:
        self.store.entries(day)  # Checks the chain.
        event = entry_at(self.store, day, position)
        if event and self.may_see(day)(event):
            return event
        raise NotFound(f"the log of {day} has no such entry to show")

    def effects(self, day: date, events: Sequence[Event]) -> Iterator[tuple[int, Effect]]:
        """What each entry moved, by position."""
        book, positions = self.ledger.books.day(day), {event.position for event in events}
        runs = [each.position for each in events if each.type == "run.requested"]
        for position in runs:
            yield position, self._visible_effect(run_effect(self.store, day, position))
        positions &= {event.position for event in book.events}
        for position, effect in event_effects(book, positions):
            yield position, self._visible_effect(effect)

    def _visible_effect(self, effect: Effect) -> Effect:
        return {key: move for key, move in sorted(effect.items()) if self.sees(key[0])}
