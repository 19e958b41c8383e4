"""What checking one bill found: the same for a statement, an extract, a table and an invoice."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from hashlib import sha256
from typing import NamedTuple

from ledger.decimals import EXACT, exact_sum
from ledger.events.disputes import Figure, MonthInvoiced, StatementInvoiced
from ledger.files.bills.bill import Bill, BilledLine
from ledger.reconcile.findings import CHANGED, DIFFERENCES, ZERO, Finding, Place

TOTAL, NET, INVOICE = "StatementTotal", "NetAmount", "Invoice"
# The invoices that have a run for each month, as a statement has for each day.
MONTH_MARKETS = {"auction revenue": "CARD", "balancing account": "CRRBA"}


class Before(NamedTuple):
    """What the statement before one billed, by its own file."""

    amounts: dict[str, Decimal]
    total: Decimal


class Part(NamedTuple):
    """One day and party of a file. `kind` and `dated` are the user's, where she gives them."""

    bill: Bill
    day: date
    party: str
    lines: list[BilledLine]
    kind: str | None = None
    dated: date | None = None
    before: Before | None = None


class Sum(NamedTuple):
    """A figure that a bill states, beside what its other figures make it: None where they do not say."""

    name: str
    figure: Figure
    stated: Decimal | None
    worked: Decimal | None
    detail: str
    # For one that cannot be worked out.
    status: str = "pending"
    # Whether it is an amount checked, and no mere sum of others.
    counts: bool = False


@dataclass
class ChargeCheck:
    """`billed` is `ours`, plus `unchecked`, plus what differs in its lines and its total."""

    market: str = ""
    billed: Decimal | None = None
    # None unless all of it could be worked out.
    expected: Decimal | None = None
    ours: Decimal = ZERO
    unchecked: Decimal = ZERO
    # On the statement before, where this one shows it.
    earlier: Decimal | None = None
    in_force: Decimal = ZERO
    # What is billed, and what should have been: None where that was not checked.
    amounts: dict[Place, tuple[Decimal, Decimal | None]] = field(default_factory=dict)


@dataclass
class BillCheck:
    """One operating day and party of one bill. The fields without a comment are those of `bill.checked`."""

    file: str
    day: date
    party: str
    tolerance: Decimal
    content: str
    kind: str = ""
    dated: date | None = None
    batch_date: date | None = None
    markets: list[str] = field(default_factory=list)
    run: int | None = None
    ercot_id: str = ""
    entity: str = ""
    due: Decimal | None = None
    earlier: Decimal | None = None
    payable: date | None = None
    payout: date | None = None
    invoiced: list[StatementInvoiced] | None = None
    apart: str | None = None
    months: list[MonthInvoiced] | None = None
    inputs: int = 0
    charges: dict[str, ChargeCheck] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    # What was checked, to check it again under another date. An invoice has none.
    part: Part | None = None
    found: list[tuple[Figure, Finding]] = field(default_factory=list)
    agreed: int = 0
    tolerated: Decimal = ZERO

    @property
    def title(self) -> str:
        """In ERCOT's words, where the file has them."""
        account = self.part and self.part.bill.account
        if self.apart:
            return f"{self.apart} invoice {self.ercot_id}"
        if account and not account.statement_id:
            return f"{account.market} {account.run}".strip()
        return account.statement if account else " ".join(filter(None, (self.kind, self.ercot_id)))

    @property
    def findings(self) -> list[Finding]:
        return [finding for _, finding in self.found]

    @property
    def status(self) -> str:
        return bill_status(each.status for each in self.findings)

    def add_sum(self, figure: Sum) -> None:
        charge = self.charges.setdefault(figure.name, ChargeCheck())
        about = Finding(self.day, self.party, figure.name, billed=figure.stated, detail=figure.detail)
        if figure.stated is None or figure.worked is None:
            self.found.append((figure.figure, about._replace(status=figure.status)))
            return
        stated, worked = exact_sum([figure.stated]), exact_sum([figure.worked])
        difference = EXACT.subtract(stated, worked)
        if difference.copy_abs() > self.tolerance:
            differs = about._replace(billed=stated, expected=worked, difference=difference, status="differs")
            self.found.append((figure.figure, differs))
            return
        if figure.counts:
            self.agreed += 1
            self.tolerated = EXACT.add(self.tolerated, difference)
        if charge == ChargeCheck():
            del self.charges[figure.name]


def bill_status(statuses: Iterable[str]) -> str:
    """From those of its findings, or of its charges."""
    found = set(statuses)
    if found.intersection(DIFFERENCES):
        return "differs"
    worst = next((each for each in ("pending", CHANGED, "unchecked") if each in found), "agrees")
    return "partly checked" if worst == "unchecked" else worst


def short_id(*parts: object) -> str:
    """Not a serial number, which would tell one party how many the others have."""
    return sha256("\n".join(map(str, parts)).encode(errors="replace")).hexdigest()[:8]


def plain(*amounts: Decimal | None) -> str:
    """However many zeros they were written with."""
    return " ".join("" if each is None else f"{(each or ZERO).normalize(EXACT):f}" for each in amounts)
