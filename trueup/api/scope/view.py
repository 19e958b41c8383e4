"""A ledger as one token may see it. Whatever could name another party is read through here."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from hashlib import sha256
from itertools import takewhile
from typing import Any

from ledger.audit.explanations import Explanation
from ledger.audit.privacy import Viewer
from ledger.billing.invoices import Invoice, invoice_dates, read_invoice
from ledger.calendar import STANDING, market_time
from ledger.day.books import now
from ledger.day.lines import Amounts, LineSeries
from ledger.day.names import names_stamp
from ledger.day.statements import Statement
from ledger.day.summary import Summary, read_billed, read_gaps, read_lines, read_summary, terms_of
from ledger.day.totals import Figures, party_names, read_figures, read_parties
from ledger.engine.facts import key_reader
from ledger.engine.settlement import Gap, LineKey
from ledger.errors import NotFound, quoted
from ledger.events import INPUT_TYPES, Event
from ledger.events.common import EventWithdrawn
from ledger.events.withdrawals import identity
from ledger.ingest.history import Import
from ledger.names import folded, nearest
from ledger.reconcile.register.bills import CheckedBill
from ledger.reconcile.register.dispute_status import FiledDispute
from ledger.reports.curves import Curves
from ledger.reports.diff import Change
from ledger.reports.expected_bills import BillWatch
from ledger.reports.log import (
    Effect,
    Version,
    days_from,
    entries,
    entry_at,
    event_effects,
    line_versions,
    run_effect,
    with_fingerprint,
)
from ledger.reports.overview import Pool, pools
from ledger.reports.quantities import Measure
from ledger.reports.rows import QuantifiedCharge
from ledger.reports.status import DayStatus, day_status
from ledger.reports.what_if import Comparison, WhatIf
from ledger.storage.receipts import extent_of, last_verification
from trueup.api import Ledger
from trueup.api.listing import LISTINGS, Answer, party_for
from trueup.api.scope.recent import Recent
from trueup.arguments import Days


class Scope:
    """`viewer` is the token's party, or None for the whole market. Only `ask` and `rows` mind a `client`."""

    def __init__(self, ledger: Ledger, viewer: str | None, recent: Recent, client: str | None = None) -> None:
        self.ledger, self.client = ledger, client
        self._store = ledger.books.store
        self.viewer = viewer
        self._recent = recent

    def party(self, asked: str | None) -> str | None:
        return party_for(self.viewer, asked)

    def known_party(self, asked: str | None, among: Collection[str] = ()) -> str | None:
        """The party to show, as the ledger spells it. A name that is `among` some needs no search."""
        party = self.party(asked)
        if party is None or party in among or party in (known := self.ledger.names()):
            return party
        if self.viewer is not None:
            raise NotFound(f"this token is for {quoted(party)}, and the ledger has no such party")
        if len(alike := [name for name in known if folded(name) == folded(party)]) == 1:
            return alike[0]
        hint = f"; did you mean {quoted(near)}?" if (near := nearest(party, known)) else ""
        raise NotFound(f"there is no such party as {quoted(party)}{hint}")

    def parties(self, summaries: Mapping[date, Summary]) -> list[str]:
        """Those that have lines, statements or missing inputs on these days."""
        names = {name for day in summaries for name in party_names(self._store, day)}
        lacking = (day for day, summary in summaries.items() if summary.missing)
        names |= {
            gap.party for day in lacking for gap in read_gaps(self._store, day) if gap.level == "missing"
        }
        return sorted(filter(self.sees, names - {""}))

    def ask(self, name: str, format: str = "python", /, **filters: Any) -> Answer:
        return LISTINGS[name].ask(self.ledger, filters, format, self.viewer, self.client)

    def rows(self, name: str, /, **filters: Any) -> list[Any]:
        """A listing's rows, as far as this token may see them."""
        return list(self.ask(name, **filters).every_row(self.ledger))

    def stamp(self) -> str:
        """Differs once there is something new to show."""
        verified = (last_verification(self._store.full_path) or {}).get("time")
        return sha256(f"{self.ledger.stamp()} {verified}".encode()).hexdigest()[:16]

    def names_stamp(self) -> str:
        """Differs once anything has changed from which warnings across days are made."""
        return f"{names_stamp(self._store)} {self._store.last_entry(STANDING)!r}"

    def sees(self, party: str) -> bool:
        return self.viewer in (None, party)

    def _own(self, by_party: dict[str, Any]) -> dict[str, Any]:
        return {party: value for party, value in by_party.items() if self.sees(party)}

    def summary(self, day: date) -> Summary:
        """Its amounts are the viewer's. Its counts are the market's."""
        key = day, *self._store.last_entry(day)
        summary = self._recent.summaries.get(key, lambda: read_summary(self._store, day))
        if self.viewer is None:
            return summary
        return replace(
            summary, total_cents=self._own(summary.total_cents), billed_cents=self._own(summary.billed_cents)
        )

    def status(self, day: date) -> DayStatus:
        for row in self.ledger.status(day, party=self.viewer):
            return row
        raise NotFound(f"the ledger has no events of {day}")

    def statuses(self, summaries: Mapping[date, Summary], party: str | None) -> list[DayStatus]:
        """Without their amounts, or the warnings that look past a day, which are slow in a large market."""
        on, party = market_time(now()).date(), self.party(party)
        shadowed = BillWatch(self.ledger.books, on).stand_for_statements
        return [day_status(day, each, on, (), "", 0, shadowed(day, party)) for day, each in summaries.items()]

    def empty_days(self, days: Days, party: str | None) -> list[date]:
        """Those on which inputs are expected, and none has come."""
        party = self.party(party)
        gaps = self.ledger._empty_days(days, WhatIf())
        return sorted({gap.day for gap in gaps if party in (None, gap.party or party)})

    def summaries(self, first: date, last: date) -> dict[date, Summary]:
        """Of the days that have events of their own."""
        days = takewhile(lambda day: day <= last, days_from(self._store, first, False))
        return {day: summary for day in days if (summary := self.summary(day)).events}

    def figures(
        self, day: date, summary: Summary, party: str | None, charge: str | None = None
    ) -> dict[str, Figures]:
        found = read_figures(self._store, day, summary, self.party(party))
        return {code: each for code, each in found.items() if charge in (None, code)}

    def market(self, day: date, summary: Summary) -> tuple[dict[str, dict[str, Figures]], list[Pool]]:
        """Each party's figures by charge, and whether the pools balance."""
        every = self._recent.lines.get(
            ("parties", summary.head), lambda: read_parties(self._store, day, summary)
        )
        return self._own(every), pools(terms_of(day, summary), every, self.viewer)

    def curves(self, day: date, party: str | None) -> Curves:
        return Curves(self.ledger.books.day(day).facts(), self.party(party))

    def measures(self, day: date, party: str, charge: str | None = None) -> dict[str, Measure]:
        """By charge."""
        found = self.ledger.measures(day, party=self.party(party), charge=charge)
        return {code: each for (code,), each in found.items()}

    def neighbour(self, day: date, step: int) -> date | None:
        return next(self.days_from(day + timedelta(step), backwards=step < 0), None)

    def days_from(self, start: date, backwards: bool) -> Iterator[date]:
        """Those with events of their own."""
        days = days_from(self._store, start, backwards)
        return (day for day in days if read_summary(self._store, day).events)

    def quantities(
        self, day: date, party: str | None, charge: str | None = None, **what_if: Any
    ) -> list[QuantifiedCharge]:
        return self.ledger.quantities(day, party=self.party(party), charge=charge, **what_if)

    def lines(self, day: date, party: str | None = None) -> dict[LineKey, LineSeries]:
        party, key = self.party(party), ("lines", read_summary(self._store, day).head)
        rows = self._recent.lines.get(key, lambda: dict(sorted(read_lines(self._store, day).rows.items())))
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
            ("billed", statement.head), lambda: read_billed(self._store, statement.day, statement.position)
        )
        return {key: cents for key, cents in amounts.items() if party in (None, key[0])}

    def invoice_dates(self) -> dict[date, list[date]]:
        return invoice_dates(self._store)

    def full_invoice(self, dated: date, days: Sequence[date]) -> Invoice:
        return read_invoice(self._store, dated, days).of(self.viewer)

    def imports(self, days: Days = None) -> list[Import]:
        LISTINGS["imports"].allowed({}, self.viewer)
        return self.ledger.imports(days)

    def bills(self, days: Days = None, party: str | None = None) -> list[CheckedBill]:
        return self.ledger.bills(days, party=party, viewer=self.viewer)

    def disputes(self, days: Days = None, party: str | None = None) -> list[FiledDispute]:
        return self.ledger.disputes(days, party=party, viewer=self.viewer)

    def explain(self, day: date, party: str, charge: str, **choice: Any) -> list[Explanation]:
        self.party(party)
        return self.ledger.explain(day, party, charge, viewer=self.viewer, **choice)

    def diff(self, day: date, start: str | int | None, end: str | int) -> list[Change]:
        return self.ledger.diff(day, start, end, viewer=self.viewer)

    def compare(self, days: Any, first: str, second: str, **terms: Any) -> Comparison:
        return self.ledger.compare(days, first, second, viewer=self.viewer, **terms)

    def verification(self) -> dict[str, Any] | None:
        """Of the last one: its time, fingerprint and faults, and whether the ledger has `changed_since`."""
        if outcome := last_verification(self._store.full_path):
            outcome["changed_since"] = outcome.pop("extent") != extent_of(self._store)
            if outcome["faults"] and self.viewer is not None:
                outcome["faults"] = [
                    "The ledger has faults, which only a token for the whole market may read."
                ]
        return outcome

    def may_see(self, day: date) -> Callable[[Event], bool]:
        if self.viewer is None:
            return lambda event: True
        return Viewer(self.ledger.books, day, self.viewer).may_see

    def versions(self, day: date, key: LineKey, index: int) -> list[Version]:
        self.party(key[0])
        return line_versions(self._store, day, key, index)

    def withdrawn(self, day: date, party: str | None = None) -> list[Event]:
        """The events that were withdrawn, of those that the party, or else the viewer, may see."""
        book, party = self.ledger.books.day(day), self.party(party)
        events = [each for each in book.events if identity(each) in book.withdrawn]
        return list(filter(Viewer(self.ledger.books, day, party).may_see, events)) if party else events

    def withdrawn_by(self, event: Event) -> Event | None:
        """What a withdrawal names. Not for a party's token."""
        if event.type != EventWithdrawn.TYPE or self.viewer is not None:
            return None
        return self.ledger.books.day(event.day).known(event.data.source, event.data.id)

    def same_fact(self, event: Event) -> list[Event]:
        """The events that state the same fact, itself among them."""
        if event.type not in INPUT_TYPES or not event.data.SETTLES:
            return []
        fact = key_reader(event.data.FACT)
        others = (each for each in self.ledger.books.day(event.day).events if each.type == event.type)
        return list(
            filter(self.may_see(event.day), (each for each in others if fact(each.data) == fact(event.data)))
        )

    def withdrawal_of(self, event: Event) -> Event | None:
        if not read_summary(self._store, event.day).withdrawn:
            return None
        return self.ledger.books.day(event.day).withdrawn.get(identity(event))

    def entries(
        self, day: date, words: Sequence[str] = (), type: str | None = None, party: str | None = None
    ) -> list[Event]:
        """The entries of a day's log that fit a search, in order."""
        self.party(party)
        return entries(self.ledger.books, day, words, type, party, self.viewer)

    def fingerprinted(self, start: str) -> list[Event]:
        """The entries whose fingerprints start so."""
        found = with_fingerprint(self._store, start)
        if self.viewer is None:
            return found
        return [
            seen for each in found if (seen := Viewer(self.ledger.books, each.day, self.viewer).entry(each))
        ]

    def entry(self, day: date, position: int) -> Event:
        self._store.entries(day)  # Checks the chain.
        event = entry_at(self._store, day, position)
        if event and self.viewer is not None:
            event = Viewer(self.ledger.books, day, self.viewer).entry(event)
        if event:
            return event
        raise NotFound(f"the log of {day} has no such entry to show")

    def effects(self, day: date, events: Sequence[Event]) -> Iterator[tuple[int, Effect]]:
        """What each entry moved, by position."""
        book, positions = self.ledger.books.day(day), {event.position for event in events}
        runs = [each.position for each in events if each.type == "run.requested"]
        for position in runs:
            yield position, self._visible_effect(run_effect(self._store, day, position))
        positions &= {event.position for event in book.events}
        for position, effect in event_effects(book, positions):
            yield position, self._visible_effect(effect)

    def _visible_effect(self, effect: Effect) -> Effect:
        return {key: move for key, move in sorted(effect.items()) if self.sees(key[0])}
