"""When the money of each invoice moves (Nodal Protocols §9.7 to §9.13, §27.4)."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from ledger.business_days import ERCOT_HOLIDAYS, business_days_after, due, payout
from ledger.calendar import month_end
from ledger.day.statements import due_dates
from ledger.day.summary import read_summary, terms_of
from ledger.engine.rulebook import Terms
from ledger.rules.monthly import auction, balancing, revenue, uplift
from ledger.storage.store import Store

# Banking days from an invoice's date to its payment.
DAYS_TO_PAY = {auction.INVOICE: 3, revenue.INVOICE: 5, balancing.INVOICE: 5, uplift.INVOICE: 2}


class InvoiceDates(NamedTuple):
    """A party that owes pays on `payable`. ERCOT pays one that is owed on `paid_out`."""

    dated: date
    payable: date | None  # None where nobody can owe.
    paid_out: date

    def moves_on(self, cents: int) -> date:
        return self.payable if cents > 0 and self.payable else self.paid_out


class MonthInvoice(NamedTuple):
    month: str
    invoice: str
    kind: str
    auction: str
    dated: date | None
    payable: date | None
    paid_out: date | None


def paid_after(dated: date, banking_days: int, holidays: str = ERCOT_HOLIDAYS) -> InvoiceDates:
    payable = due(dated, banking_days, holidays)
    return InvoiceDates(dated, payable, payout(payable, holidays))


def auction_dates(ended: date, holidays: str = ERCOT_HOLIDAYS) -> InvoiceDates:
    return paid_after(business_days_after(ended, 1, holidays), DAYS_TO_PAY[auction.INVOICE], holidays)


def uplift_dates(day: date, kind: str, terms: Terms) -> InvoiceDates:
    """It is invoiced with the day's statement of that kind."""
    return paid_after(due_dates(day, terms)[kind], DAYS_TO_PAY[uplift.INVOICE], terms.holidays)


def month_dates(invoice: str, first: date, kind: str, terms: Terms) -> InvoiceDates:
    """Of the "initial" or "final" invoice of auction revenue or the balancing account.

    `terms` are those of the month's last day, whose statements these follow.
    """
    stated, holidays = due_dates(month_end(first), terms)[kind], terms.holidays
    dated = business_days_after(stated, 1, holidays)
    if (invoice, kind) == (balancing.INVOICE, "initial"):
        return InvoiceDates(dated, None, paid_after(stated, 2, holidays).paid_out)
    return paid_after(dated, DAYS_TO_PAY[invoice], holidays)


def terms_on(store: Store, day: date) -> Terms:
    return terms_of(day, read_summary(store, day))


def month_invoices(
    store: Store, first: date, auctions: Iterable[tuple[str, date | None]]
) -> list[MonthInvoice]:
    """All but those of the uplift, which has one with each statement. `auctions` have the days they ended."""
    name, terms = f"{first:%Y-%m}", terms_on(store, month_end(first))
    rows = [
        MonthInvoice(
            name, auction.INVOICE, "", sold, *(auction_dates(ended, terms.holidays) if ended else [None] * 3)
        )
        for sold, ended in sorted(set(auctions), key=str)
    ]
    return rows + [
        MonthInvoice(name, invoice, kind, "", *month_dates(invoice, first, kind, terms))
        for kind in ("initial", "final")
        for invoice in (revenue.INVOICE, balancing.INVOICE)
    ]
