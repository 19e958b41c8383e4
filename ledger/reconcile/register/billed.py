"""What the kept bills tell the rest of the ledger: what is billed, what is invoiced, and what has come."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ledger.day.summary import read_summary
from ledger.decimals import EXACT, exact_sum
from ledger.events.disputes import MonthInvoiced, StatementInvoiced
from ledger.reconcile.checks import NET, TOTAL
from ledger.reconcile.findings import ZERO
from ledger.reconcile.register.bills import CheckedBill, read_bills
from ledger.reconcile.register.dispute_status import read_disputes
from ledger.reconcile.register.runs import in_turn
from ledger.storage.store import Store


class BilledCharge(NamedTuple):
    """A charge's whole amount on the latest kept bill that answers for it."""

    day: date
    party: str
    market: str
    charge: str
    bill: str
    billed: Decimal
    # At the bill's last check, or on its date where it has `changed since`. None if pending or unchecked.
    ours: Decimal | None
    status: str

    @property
    def goes_by_load(self) -> bool:
        """Among clients. An error in a statement's own total is no charge, and so the house's."""
        return self.status == "unchecked" and self.charge != TOTAL


class KeptInvoice(NamedTuple):
    """`payable` and `payout` are as printed. `statements` has each one's operating day."""

    bill: str
    party: str
    ercot_id: str
    dated: date | None
    payable: date | None
    payout: date | None
    total: Decimal
    statements: list[tuple[date, StatementInvoiced]]
    # Of charges that are billed apart: which invoice it is, its run, and the months that it bills.
    apart: str = ""
    kind: str = "invoice"
    months: Sequence[MonthInvoiced] = ()


class BilledApart(NamedTuple):
    """A charge's whole amount for a month: on the latest run, or on one invoice that stands alone."""

    month: str
    party: str
    invoice: str
    charge: str
    bill: str
    billed: Decimal
    # At the invoice's last check, or on its date where it has `changed since`. None if pending or unchecked.
    ours: Decimal | None


# The statements of each day, party and market, the latest first.
Runs = dict[tuple[date, str, str], list[CheckedBill]]


def latest_bills(store: Store, first: date, last: date, party: str | None = None) -> Runs:
    return runs_of(read_bills(store, first, last, party))


def runs_of(bills: Iterable[CheckedBill]) -> Runs:
    runs: Runs = defaultdict(list)
    for bill in bills:
        for market in () if bill.record.apart else bill.markets:
            runs[bill.day, bill.party, market].append(bill)
    return {key: in_turn(bills)[::-1] for key, bills in runs.items()}


def billed_charges(store: Store, first: date, last: date, party: str | None = None) -> Iterator[BilledCharge]:
    return charges_on(latest_bills(store, first, last, party))


def charges_on(runs: Runs) -> Iterator[BilledCharge]:
    """A charge that has no row, in a market that has a bill, was 0.00 on both sides.

    An error in a statement's own total is a row of its own, so that the rows add up to what is billed.
    """
    for (day, its, market), bills in runs.items():
        for name in sorted({name for bill in bills for name in bill.charges} - {NET}):
            bill = next((each for each in bills if each.covers(market, name)), None)
            if bill and (charge := bill.charges.get(name)) and charge["market"] == market:
                billed = bill.billed_in(market)[name]
                # Line by line, so that an error elsewhere on the bill does not hide a late read.
                ours = EXACT.add(charge["ours"], charge["changed"])
                checked = name == TOTAL or (
                    charge["expected"] is not None
                    and not charge["unchecked"]
                    and charge["status"] != "unchecked"
                )
                yield BilledCharge(
                    day, its, market, name, bill.bill, billed, ours if checked else None, charge["status"]
                )


def apart_on(bills: Iterable[CheckedBill]) -> list[BilledApart]:
    """Of every month. A run has a row for each charge that either side had."""
    runs: dict[object, list[CheckedBill]] = defaultdict(list)
    for bill in bills:
        if bill.record.apart:
            runs[bill.party, (bill.day, bill.market) if bill.markets else bill.bill].append(bill)
    return [
        BilledApart(
            row["month"],
            bill.party,
            str(bill.record.apart),
            row["charge"],
            bill.bill,
            row["billed"],
            row["ours"],
        )
        for bill in (in_turn(each)[-1] for each in runs.values())
        for row in bill.record.months or ()
    ]


def in_dispute(
    store: Store, first: date, last: date, party: str | None = None
) -> dict[tuple[date, str, str], Decimal]:
    """What is open, by day, party and charge."""
    found: dict[tuple[date, str, str], Decimal] = {}
    for each in read_disputes(store, first, last, party):
        if each.open:
            key = each.day, each.party, each.charge
            found[key] = EXACT.add(found.get(key, ZERO), each.open)
    return found


def invoices_among(bills: Iterable[CheckedBill]) -> list[KeptInvoice]:
    """By their dates. One that release 2 kept has no id, no printed dates and no statements."""
    parts: dict[tuple[str, str, date | None], list[CheckedBill]] = defaultdict(list)
    for bill in bills:
        if bill.kind == "invoice" or bill.record.apart:
            parts[bill.bill, bill.party, bill.dated].append(bill)
    invoices = [
        KeptInvoice(
            id,
            its,
            days[0].ercot_id,
            dated,
            days[0].record.payable,
            days[0].record.payout,
            days[0].due or ZERO if days[0].record.apart else exact_sum(each.billed for each in days),
            [(each.day, listed) for each in days for listed in each.invoiced or ()],
            days[0].record.apart or "",
            days[0].kind,
            days[0].record.months or (),
        )
        for (id, its, dated), days in parts.items()
    ]
    return sorted(invoices, key=lambda each: (each.dated or date.min, each.ercot_id))


def awaiting_check(store: Store, first: date | None = None, last: date | None = None) -> list[CheckedBill]:
    """The pending statements whose days have had inputs since. Their files must be checked again."""
    return [
        each
        for each in read_bills(store, first, last)
        if each.markets
        and not each.record.apart
        and any(
            charge["status"] == "pending"
            or (charge["expected"] is None and charge["status"] == "differs" and charge["unchecked"])
            for charge in each.charges.values()
        )
        and each.record.inputs != read_summary(store, each.day).events
    ]
