"""Reads a settlement invoice (Settlement_Invoice.xsd). Its bank accounts are never read."""

import re
from datetime import date
from decimal import Decimal
from typing import NamedTuple
from xml.etree.ElementTree import Element

from ledger.decimals import exact_sum
from ledger.files.bills.bill import Account
from ledger.files.bills.codes import amount
from ledger.files.faults import BadCell, Unreadable
from ledger.files.formats.ercot import elements
from ledger.files.formats.ercot.elements import optional, required
from ledger.files.tables import cells


class Invoiced(NamedTuple):
    account: Account
    amount: Decimal


class Group(NamedTuple):
    name: str
    statements: list[Invoiced]
    subtotal: Decimal


class Invoice(NamedTuple):
    name: str
    invoice_id: str
    dated: date
    party: str
    account_id: str
    groups: list[Group]
    total: Decimal
    # As printed: when the party pays, and when ERCOT pays out.
    payable: date | None
    payout: date | None

    @property
    def statements(self) -> list[Invoiced]:
        return [each for group in self.groups for each in group.statements]


def read_invoice(name: str, root: Element) -> Invoice:
    try:
        party, account_id = (
            optional(root, f"AccountSection/RecipientSection/RecipientAccount{tag}", cells.name) or ""
            for tag in ("Name", "ID")
        )
        return Invoice(
            name,
            required(root, "SummarySection/InvoiceID", cells.name),
            required(root, "SummarySection/InvoiceDate", elements.day),
            party,
            account_id,
            [_group(each, party, account_id) for each in root.iterfind("InvoiceData/InvoiceGroup")],
            required(root, "SummarySection/InvoiceTotal", amount),
            optional(root, "SummarySection/InvoiceDueDate", elements.day),
            optional(root, "SummarySection/InvoicePayoutDate", elements.day),
        )
    except BadCell as bad:
        raise Unreadable(name, bad.cause, field=bad.field) from None


def _group(group: Element, party: str, account_id: str) -> Group:
    statements = []
    for detail in group.iterfind("InvoiceDetail"):
        run, statement_id = (required(detail, tag, cells.name) for tag in ("StatementType", "StatementID"))
        words = f"{run} {statement_id} {group.get('name', '')}".upper()
        market = "DAM" if re.search(r"(?<![A-Z])DAM|DAY.?AHEAD", words) else "RTM"
        day = required(detail, "OperatingDate", elements.day)
        account = Account(day, party, account_id, market, run, statement_id)
        statements.append(Invoiced(account, required(detail, "StatementAmount", amount)))
    # The schema lets a group hold several runs of details, each with its subtotal, or nothing.
    try:
        subtotals = [amount(each.text or "") for each in group.iterfind("Subtotal") if each.text]
    except ValueError as error:
        raise BadCell("Subtotal", str(error)) from None
    if statements and not subtotals:
        raise BadCell("Subtotal", "is missing")
    return Group(cells.clean(group.get("name", "")), statements, exact_sum(subtotals))
