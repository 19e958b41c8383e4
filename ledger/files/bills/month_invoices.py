"""Reads ERCOT's invoices for what it bills apart from its statements. Their bank accounts are never read."""

import re
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import NamedTuple
from xml.etree.ElementTree import Element

from ledger.calendar import parse_day
from ledger.errors import quoted
from ledger.files.bills.bill import statement_kind
from ledger.files.bills.codes import amount
from ledger.files.faults import BadCell, Unreadable
from ledger.files.formats.ercot import elements
from ledger.files.formats.ercot.elements import optional, required
from ledger.files.tables import cells
from ledger.rules.monthly import auction, balancing, revenue

DEFAULT_UPLIFT, MISCELLANEOUS = "default uplift", "miscellaneous"

# For each root: the invoice, and the path of its recipient's name and id, up to their last word.
ROOTS = {
    "CARD_Invoice": (revenue.INVOICE, "QSESection/QSEAccount"),
    "BalAcct_Invoice": (balancing.INVOICE, "RecipientSection/Account"),
    "CRRAuctionInvoice": (auction.INVOICE, "CRRSection/CRRAccount"),
    "DEF_Invoice": (DEFAULT_UPLIFT, "RecipientSection/RecipientAccount"),
    "Misc_Invoice": (MISCELLANEOUS, "RecipientSection/RecipientAccount"),
}
_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_IN_TURN = ("initial", "final", "resettlement")


class Detail(NamedTuple):
    code: str
    amount: Decimal  # The run's whole amount.
    bill_amount: Decimal  # Its change.


class Version(NamedTuple):
    """One run of a month."""

    kind: str
    details: list[Detail]
    subtotal: Decimal


class Product(NamedTuple):
    right: str
    kind: str
    side: str
    preassigned: bool
    amount: Decimal
    fee: Decimal | None


class MonthInvoice(NamedTuple):
    name: str
    invoice: str
    invoice_id: str
    dated: date
    payable: date | None
    payout: date | None
    party: str
    account_id: str
    total: Decimal
    month: date | None  # Its first day. An auction may be of a longer period.
    versions: list[Version]  # The latest is last.
    products: list[Product]
    # Of an auction, the sums of amounts and of fees. Of a miscellaneous invoice, each item.
    subtotals: list[Decimal | None]


def read_month_invoice(name: str, root: Element) -> MonthInvoice:
    invoice, recipient = ROOTS[root.tag]
    details, by_run = (
        root.findall("InvoiceData/InvoiceDetail"),
        invoice in (revenue.INVOICE, balancing.INVOICE),
    )

    def summary(tag: str, parse: Callable[[str], Decimal]) -> Decimal | None:
        return optional(root, f"SummarySection/{tag}", parse)

    try:
        subtotals: list[Decimal | None] = []
        if invoice == auction.INVOICE:
            subtotals = [summary(f"InvoiceSubtotal{tag}", amount) for tag in ("Amount", "AwardFees")]
        elif invoice == MISCELLANEOUS:
            subtotals = [required(each, "DetailAmount", amount) for each in details]
        party, account_id = (
            optional(root, f"AccountSection/{recipient}{tag}", cells.name) or "" for tag in ("Name", "ID")
        )
        period = "SummarySection/TimePeriod"
        return MonthInvoice(
            name,
            invoice,
            required(root, "SummarySection/InvoiceID", cells.name),
            required(root, "SummarySection/InvoiceDate", elements.day),
            optional(root, "SummarySection/InvoiceDueDate", elements.day),
            optional(root, "SummarySection/InvoicePayoutDate", elements.day),
            party,
            account_id,
            required(root, "SummarySection/InvoiceTotal" + "Amount" * (invoice == auction.INVOICE), amount),
            required(root, period, _one_month) if by_run else optional(root, period, _month),
            sorted(map(_version, details), key=lambda each: _IN_TURN.index(each.kind)) if by_run else [],
            list(map(_product, details)) if invoice == auction.INVOICE else [],
            subtotals,
        )
    except BadCell as bad:
        raise Unreadable(name, bad.cause, field=bad.field) from None


def _month(text: str) -> date | None:
    """The schemas give a period only its length, so each usual spelling is read."""
    text = re.sub("[ ./_-]", "", text.upper())
    if named := re.fullmatch(r"([A-Z]{3})[A-Z]*((?:19|20)?[0-9]{2})", text):
        month, year = _MONTHS.index(named[1]) + 1 if named[1] in _MONTHS else 0, f"20{named[2]}"[-4:]
    elif numbered := re.fullmatch(r"(?P<y>20[0-9]{2})(?P<m>0[1-9]|1[0-2])", text) or re.fullmatch(
        r"(?P<m>0?[1-9]|1[0-2])(?P<y>20[0-9]{2})", text
    ):
        month, year = int(numbered["m"]), numbered["y"]
    else:
        return None
    return parse_day(f"{year}-{month:02}-01") if month else None


def _one_month(text: str) -> date:
    if not (month := _month(text)):
        raise ValueError(f"{quoted(text)} is not a month, such as JUL 2026")
    return month


def _kind(text: str) -> str:
    if not (kind := statement_kind("", text)) or kind == "day-ahead":
        raise ValueError(f"{quoted(text)} is not an initial, a final or a resettlement")
    return "final" if kind == "true-up" else kind  # A month has only two scheduled runs.


def _version(element: Element) -> Version:
    details = [
        Detail(
            required(each, "BillDetermCode", cells.name).upper(),
            required(each, "Amount", amount),
            required(each, "BillAmount", amount),
        )
        for each in element.iterfind("VersionDetail")
    ]
    subtotal = required(element, "SubTotal", lambda text: amount("0" if text == "No Activity" else text))
    return Version(required(element, "InvoiceVersion", _kind), details, subtotal)


def _product(element: Element) -> Product:
    def word(tag: str, **meanings: str) -> str:
        def parse(text: str) -> str:
            found = [meaning for start, meaning in meanings.items() if start in text.upper()]
            if len(found) != 1:
                raise ValueError(f"{quoted(text)} is not {' or '.join(meanings)}")
            return found[0]

        return required(element, tag, parse)

    assigned = cells.word(optional(element, "PCRRType", str) or "")
    return Product(
        required(element, "ProductID", cells.name),
        word("HedgeType", OBL="obligation", OPT="option"),
        word("BuyerSeller", B="buy", S="sell"),
        assigned not in ("", "na", "n", "none", "standard"),
        required(element, "Amount", amount),
        optional(element, "AwardFee", amount),
    )
