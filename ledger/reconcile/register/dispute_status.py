"""Where each dispute stands, whether a later statement paid it, and which differences have no dispute."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ledger.calendar import Instant
from ledger.day.records import read_records
from ledger.day.statements import IN_TURN
from ledger.decimals import EXACT
from ledger.events import Event
from ledger.events.disputes import DisputeFiled, DisputeUpdated
from ledger.reconcile.register.bills import CheckedBill, read_bills
from ledger.storage.store import Store

UNDER_WAY = ("filed", "open", "adr")


class Progress(NamedTuple):
    """One step of a dispute's history."""

    time: Instant
    status: str
    outcome: str
    note: str
    by: str


class FiledDispute(NamedTuple):
    """`amount` is billed less expected. `paid` is the part of it that later statements gave back."""

    dispute: str
    day: date
    party: str
    charge: str
    kind: str
    amount: Decimal
    filed: date
    deadline: date | None
    status: str
    outcome: str
    granted: Decimal | None
    reference: str
    payment: str  # "paid", "partly paid", "not paid" or "no longer differs"; "" before a later statement.
    paid: Decimal | None
    later_bill: str
    bill: str
    reason: str
    notice: str
    # No column of a listing.
    history: list[Progress]


DISPUTE_COLUMNS = FiledDispute._fields[:-1]


def read_disputes(store: Store, first: date | None = None, last: date | None = None) -> list[FiledDispute]:
    updates: dict[tuple[date, str, str], list[Event]] = defaultdict(list)
    filings: dict[tuple[date, str, str], Event] = {}
    for event in read_records(store, [DisputeFiled.TYPE, DisputeUpdated.TYPE], first, last):
        key = event.day, event.data.party, event.data.dispute
        if event.type == DisputeFiled.TYPE:
            filings.setdefault(key, event)
        else:
            updates[key].append(event)
    bills = {day: read_bills(store, day, day) for day in {day for day, _, _ in filings}}
    return [_dispute(event, updates[key], bills[event.day]) for key, event in filings.items()]


def _dispute(filing: Event, updates: list[Event], bills: list[CheckedBill]) -> FiledDispute:
    data: DisputeFiled = filing.data
    last: DisputeUpdated | None = updates[-1].data if updates else None
    later = [each for each in bills if _is_later(each, filing)]
    latest = _latest(later) if later else None
    payment, paid = _payment(data, latest) if latest else ("", None)
    return FiledDispute(
        dispute=data.dispute,
        day=data.day,
        party=data.party,
        charge=data.charge,
        kind=data.kind,
        amount=data.amount,
        filed=data.filed,
        deadline=data.deadline,
        status=last.status if last else "filed",
        outcome=(last and last.outcome) or "",
        granted=last.granted if last else None,
        reference=(last and last.reference) or "",
        payment=payment,
        paid=paid,
        later_bill=latest.bill if latest else "",
        bill=data.bill,
        reason=data.reason,
        notice=data.notice,
        history=[
            Progress(filing.time, "filed", "", data.reason, data.by or ""),
            *(
                Progress(
                    each.time, each.data.status, each.data.outcome or "", each.data.note, each.data.by or ""
                )
                for each in updates
            ),
        ],
    )


def _latest(bills: Sequence[CheckedBill]) -> CheckedBill:
    """A statement's place in the calendar counts before the order in which they were checked."""
    if all(each.dated for each in bills):
        return max(bills, key=lambda each: (each.dated, each.position))
    if all(each.kind in IN_TURN for each in bills):
        return max(bills, key=lambda each: (IN_TURN.index(each.kind), each.position))
    return max(bills, key=lambda each: (each.kind == "true-up", each.position))


def _is_later(bill: CheckedBill, filing: Event) -> bool:
    """By date or kind where both are known, and otherwise if it was checked after the filing."""
    data: DisputeFiled = filing.data
    charge = bill.charges.get(data.charge)
    if bill.party != data.party or bill.bill == data.bill or not _covers(bill, data):
        return False
    # An invoice bills only what is newly due, so it tells nothing of an earlier bill.
    if "invoice" in (bill.kind, data.kind):
        return False
    if charge and (charge["expected"] is None or charge["status"] not in ("agrees", "differs")):
        return False
    if bill.dated and data.dated:
        return bill.dated > data.dated
    if bill.kind in IN_TURN and data.kind in IN_TURN:
        return IN_TURN.index(bill.kind) > IN_TURN.index(data.kind)
    return bill.position > filing.position and bill.kind not in ("day-ahead", "initial")


def _covers(bill: CheckedBill, data: DisputeFiled) -> bool:
    """A charge that should never have been billed is put right by leaving it off the next statement."""
    if data.charge in bill.charges:
        return True
    return data.billed == data.amount and bill.kind in ("final", "true-up") and data.kind != "day-ahead"


def _payment(data: DisputeFiled, later: CheckedBill) -> tuple[str, Decimal]:
    """Late reads move a charge on both sides, so what counts is how much of the difference is left."""
    charge, nothing = later.charges.get(data.charge), Decimal("0.00")
    left, billed = (charge["amount"], charge["billed"] or nothing) if charge else (nothing, nothing)
    differs, paid = bool(charge and charge["lines"]), EXACT.subtract(data.amount, left)
    if data.amount and billed == data.billed:
        # ERCOT has changed nothing. If the two now agree, it is our figure that moved.
        return "not paid" if differs else "no longer differs", nothing
    if not differs or (data.amount and left * data.amount <= 0):
        return "paid", data.amount
    return ("partly paid", paid) if paid * data.amount > 0 else ("not paid", nothing)


def undisputed(
    bills: Sequence[CheckedBill], disputes: Iterable[FiledDispute]
) -> list[tuple[CheckedBill, str]]:
    """Each charge that differs on its latest bill, unless a dispute of that is still alive."""
    billing = defaultdict(list)
    for part in bills:
        for charge in part.charges:
            billing[_subject(part, charge)].append(part)
    last = {key: _latest(parts) for key, parts in billing.items()}
    for each in disputes:
        bill = last.get(key := _subject(each, each.charge))
        if bill and (bill.bill == each.bill or each.status in UNDER_WAY):
            del last[key]
    return [(bill, charge) for (charge, *_), bill in last.items() if bill.charges[charge]["lines"]]


def _subject(of: CheckedBill | FiledDispute, charge: str) -> tuple[str, date, str, str]:
    """A later statement takes the place of an earlier one, but each invoice stands alone."""
    return charge, of.day, of.party, of.bill if of.kind == "invoice" else ""
