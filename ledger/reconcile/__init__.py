"""Checks a bill against the ledger, and words the disputes."""

import os
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from ledger.calendar import Instant
from ledger.day.books import Books
from ledger.errors import Refusal, quoted
from ledger.files.bills.bill import Account, Bill
from ledger.files.bills.invoice_xml import Invoice
from ledger.files.bills.reader import read_bills
from ledger.files.options import ReadOptions
from ledger.reconcile.comparison import Comparison
from ledger.reconcile.disputes import Dispute, disputes
from ledger.reconcile.findings import DIFFERENCES, Checked, Finding
from ledger.reconcile.invoices import INVOICE, invoice_amounts, invoice_sums
from ledger.reconcile.names import Parties
from ledger.reconcile.prices import PriceCheck, PriceDifference, check_prices
from ledger.reconcile.sums import Sum, known_sum, statement_sums

__all__ = [
    "Checked",
    "Dispute",
    "Finding",
    "PriceCheck",
    "PriceDifference",
    "Reconciliation",
    "check_prices",
    "reconcile",
    "to_tolerance",
]


@dataclass(frozen=True)
class Reconciliation:
    # Differences, largest first; then what is pending; then what is unchecked.
    findings: list[Finding]
    # How many amounts agree, and the sum of their differences within the tolerance.
    agreed: int
    tolerated: Decimal
    notes: list[str]
    disputes: list[Dispute]
    # Every charge of the bill, agreeing or not.
    checked: list[Checked] = field(default_factory=list)
    tolerance: Decimal = Decimal(0)

    @property
    def differences(self) -> list[Finding]:
        return [each for each in self.findings if each.status in DIFFERENCES]

    @property
    def agrees(self) -> bool:
        """Whether every charge that the ledger settles could be checked, and agrees."""
        return all(each.status == "unchecked" for each in self.findings)


def reconcile(
    books: Books,
    path: str | os.PathLike[str],
    *,
    tolerance: Decimal | int | str = 0,
    party: str | None = None,
    as_of: Instant | None = None,
    options: ReadOptions | None = None,
) -> Reconciliation:
    """`party` picks one from a bill of several, or says whose a bill is under the ledger's name."""
    notes: list[str] = []
    comparison = Comparison(books, allowed := to_tolerance(tolerance), as_of, notes)
    read = read_bills(path, options or ReadOptions(), notes)
    bills = [each for each in read if isinstance(each, Bill)]
    parties = Parties(books, party, notes)
    for bill, day, name, lines in parties.split(bills):
        comparison.add(bill, day, name, lines)
        if bill.account and bill.summary:
            for figure in statement_sums(bill, bill.summary):
                comparison.add_sum(bill.account, name, figure)
    for invoice in read:
        if isinstance(invoice, Invoice):
            _add_invoice(books, comparison, invoice, bills, parties.of_invoice(invoice))
    findings = comparison.findings()
    return Reconciliation(
        findings,
        comparison.agreed,
        comparison.tolerated,
        list(dict.fromkeys(notes)),
        disputes(findings, comparison.grounds),
        comparison.checked,
        allowed,
    )


def _add_invoice(
    books: Books, comparison: Comparison, invoice: Invoice, bills: list[Bill], party: str
) -> None:
    by_day: dict[date, list[Sum]] = defaultdict(list)
    for account, figure in invoice_amounts(books, invoice, bills, party):
        comparison.add_sum(account, party, figure)
        by_day[account.day].append(figure)
    for day, figures in by_day.items():
        totals = known_sum([each.stated for each in figures]), known_sum([each.worked for each in figures])
        comparison.checked.append(Checked(day, party, INVOICE, *totals, "invoice", invoice.dated))
    for figure in invoice_sums(invoice):
        comparison.add_sum(Account(invoice.dated, party, statement_id=invoice.invoice_id), party, figure)


def to_tolerance(given: Decimal | int | str) -> Decimal:
    try:
        if (tolerance := Decimal(str(given))).is_finite() and tolerance >= 0:
            return tolerance
    except ArithmeticError:
        pass
    raise Refusal(f"the tolerance is dollars, 0 or more, not {quoted(str(given))}")
