"""A client's month, with what has changed in its earlier months. It is a view of the QSE's close."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ledger.accounts.clients.month import owner_in_month
from ledger.accounts.close.changes import closed_or_draft
from ledger.accounts.close.costs import MonthCosts
from ledger.accounts.close.records import PENDING, Booking, Close
from ledger.billing.monthly.inputs import standing_in_view
from ledger.calendar import Instant
from ledger.day.books import Books
from ledger.errors import NotFound, Refusal, quoted
from ledger.events.standing import ClientAssigned
from ledger.money import dollars
from ledger.standing.facts import spans_among


class ClientCharge(NamedTuple):
    """`amount` = `billed` + `accrued`. `due` is that less what earlier statements had for `of_month`."""

    month: str
    party: str
    client: str
    of_month: str
    charge: str
    billed: Decimal
    accrued: Decimal
    amount: Decimal
    previous: Decimal
    due: Decimal
    note: str


class ClientDeal(NamedTuple):
    deal: str
    counterparty: str
    delivery: str
    location: str
    block: str
    mwh: Decimal
    fixed: Decimal
    due: Decimal | None


class ClientStatement(NamedTuple):
    """It is a draft until the month is `closed`, and never changes after."""

    month: str
    party: str
    client: str
    closed: Instant | None
    close_number: int | None
    charges: list[ClientCharge]  # The month's own, and then those of earlier months.
    deals: list[ClientDeal]  # They add up to the month's charge DEAL.
    has_gaps: bool  # Whether the QSE lacks inputs of the month. Which, is not the client's to see.

    @property
    def is_pending(self) -> bool:
        return any(PENDING in row.note for row in self.charges)


def client_statement(books: Books, first: date, client: str, party: str | None) -> ClientStatement:
    """Use it inside `store.reading()`."""
    month, closes = f"{first:%Y-%m}", closed_or_draft(books, first, party)
    found = {
        name: rows
        for name, close in closes.items()
        if (rows := [row for row in close.booked(name) if row.client == client and _is_shown(row, month)])
    }
    if not found:
        raise NotFound(f"the client {quoted(client)} has nothing in {month}")
    if len(found) > 1:
        raise Refusal(f"{quoted(client)} is a client of {' and '.join(found)}: give its party")
    ((party, rows),) = found.items()
    close, charges = closes[party], [_charge(month, row) for row in rows]
    charges.sort(key=lambda row: (row.of_month != month, row.of_month, row.charge))
    closed, number = (None, None) if close.is_draft else (close.event.time, close.number)
    has_gaps = any(gap.party in ("", party) for gap in close.missing)
    return ClientStatement(
        month, party, client, closed, number, charges, _deals(books, close, party, client), has_gaps
    )


def _is_shown(row: Booking, month: str) -> bool:
    return bool(row.change or PENDING in row.note or (row.month == month and row.billed))


def _charge(month: str, row: Booking) -> ClientCharge:
    amount = row.billed + row.accrued
    return ClientCharge(
        month, row.party, row.client, row.month, row.charge, dollars(row.billed), dollars(row.accrued),
        dollars(amount), dollars(amount - row.change), dollars(row.change), row.note,
    )  # fmt: skip


def _deals(books: Books, close: Close, party: str, client: str) -> list[ClientDeal]:
    assignments = spans_among(standing_in_view(books, close.view), ClientAssigned)
    deals = MonthCosts(books, close.first_day, close.view, ()).deals.get(party, ())
    return sorted(
        ClientDeal(
            deal.deal,
            deal.counterparty,
            deal.delivery,
            deal.location,
            deal.block,
            row.mwh,
            row.fixed,
            row.due,
        )
        for deal, row in deals
        if owner_in_month(deal, assignments, close.first_day) == client
    )
