"""Invoices: every statement is billed on the invoice of its own date (Nodal Protocols §9.6)."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ledger.business_days import due, payout
from ledger.calendar import market_time
from ledger.day.summary import read_statements, read_summary, terms_of
from ledger.money import dollars, to_cents
from ledger.storage.store import Store


class InvoiceLine(NamedTuple):
    """What one statement bills one party."""

    day: date
    kind: str
    number: int
    party: str
    amount: Decimal
    previous: Decimal
    due: Decimal


class Invoice(NamedTuple):
    """A party that owes pays on `payable`. ERCOT pays one that is owed on `paid_out`."""

    dated: date
    payable: date
    lines: list[InvoiceLine]
    paid_out: date

    @property
    def statements(self) -> int:
        return len({(line.day, line.number) for line in self.lines})

    def of(self, party: str | None) -> "Invoice":
        return self._replace(lines=[line for line in self.lines if party in (None, line.party)])

    def by_party(self) -> dict[str, Decimal]:
        cents: Counter[str] = Counter()
        for line in self.lines:
            cents[line.party] += to_cents(line.due)
        return {party: dollars(cents[party]) for party in sorted(cents)}

    def payment_dates(self) -> dict[str, date]:
        return {party: self.paid_out if net < 0 else self.payable for party, net in self.by_party().items()}


def invoice_dates(store: Store) -> dict[date, list[date]]:
    """The date of each invoice, in order, with the operating days that it bills."""
    days = defaultdict(list)
    for day in store.days("statements"):
        for dated in {market_time(as_of).date() for _, as_of, _ in read_summary(store, day).statements}:
            days[dated].append(day)
    return dict(sorted(days.items()))


def read_invoice(store: Store, dated: date, days: Sequence[date]) -> Invoice:
    """It is payable under the holidays of the latest of its `days`."""
    lines = [
        InvoiceLine(day, statement.kind, statement.number, *total)
        for day in days
        for statement in read_statements(store, day)
        if statement.dated == dated
        for total in statement.totals
    ]
    last = max(days, default=dated)
    holidays = terms_of(last, read_summary(store, last)).holidays
    payable = due(dated, 2, holidays)
    return Invoice(dated, payable, lines, payout(payable, holidays))
