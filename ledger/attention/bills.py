"""Bills that differ or wait, the dates of disputes, and payments. Only days in doubt are read whole."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import TYPE_CHECKING

from ledger.attention.needs import Level, Need, need
from ledger.day.statements import IN_TURN
from ledger.decimals import exact_sum
from ledger.reconcile.register.outlines import Outline, days_in_doubt
from ledger.storage.schema import RECORD_TYPE
from ledger.storage.store import Store

if TYPE_CHECKING:
    from ledger.reconcile.register.bills import CheckedBill
    from ledger.reconcile.register.claims import Claim

# No invoice is paid later than this after a date that it prints.
_DAYS_TO_PAY = 14
_RUNS = (*IN_TURN, "resettlement")


def of_bills(store: Store, outlines: Sequence[Outline], today: date) -> Iterator[Need]:
    yield from _partly_checked(outlines)
    for day in days_in_doubt(outlines):
        from ledger.reconcile.register.billed import latest_bills
        from ledger.reconcile.register.bills import read_bills
        from ledger.reconcile.register.claims import undisputed

        yield from (_differs(claim, today) for claim in undisputed(store, day, day))
        earlier = {each.bill for runs in latest_bills(store, day, day).values() for each in runs[1:]}
        for bill in read_bills(store, day, day):
            waiting = [name for name, each in bill.charges.items() if each["status"] == "pending"]
            if waiting and bill.bill not in earlier:
                yield _pending(bill, waiting)


def _title(bill: "CheckedBill") -> str:
    if bill.kind == "invoice" or bill.record.apart:
        return f"invoice {bill.ercot_id}".rstrip()
    return f"the {bill.kind} statement" if bill.kind else "the bill"


def _level(bill: "CheckedBill") -> Level:
    return "urgent" if bill.urgent else "action"


def _differs(claim: "Claim", today: date) -> Need:
    bill, charge = claim.bill, claim.charge
    side = "under" if claim.differs < 0 else "over"
    facts = f"{charge} on {_title(bill)} is {claim.differs.copy_abs():,f} {side} ours"
    if not claim.differs:
        facts = f"{charge} on {_title(bill)} differs on some lines, which add up to 0.00"
    command = f"differences {bill.bill}"
    if charge in bill.moved:
        facts += ". Ours has changed since it was checked"
        step, command = "Check it again", "reconcile FILE --keep"
    elif bill.deadline and bill.deadline < today:
        facts += f". The deadline passed on {bill.deadline}"
        step = "See the lines, then dispute it late or dismiss it"
    else:
        step = "See the lines, and dispute it" + (f" by {bill.deadline}" if bill.deadline else "")
    return need(
        _level(bill),
        "bill differs",
        facts,
        step,
        command,
        day=bill.day,
        party=bill.party,
        amount=claim.differs,
        date=bill.deadline,
        target=bill.bill,
        charge=charge,
        substance=bill.version,
    )


def _pending(bill: "CheckedBill", charges: list[str]) -> Need:
    facts = f"{', '.join(charges)} on {_title(bill)} could not be checked, for want of inputs"
    step = "Import them, and check it again"
    command = f"month gaps {bill.day:%Y-%m}" if bill.record.apart and bill.markets else f"gaps {bill.day}"
    if bill.invoiced is not None:
        facts = f"{_title(bill)} could not be checked, for want of ERCOT's statements of this day"
        step, command = "Check and keep them", "reconcile FILE --keep"
    return need(
        _level(bill),
        "bill pending",
        facts,
        step,
        command,
        day=bill.day,
        party=bill.party,
        amount=exact_sum(bill.charges[name]["unchecked"] for name in charges),
        date=bill.deadline,
        target=bill.bill,
    )


def _turn(bill: Outline) -> tuple[int, int]:
    """A statement of one market stands over a table of both."""
    return _RUNS.index(bill.kind) if bill.kind in _RUNS else 0, -len(bill.markets)


def _partly_checked(outlines: Sequence[Outline]) -> Iterator[Need]:
    """Most of ERCOT's statements have the same few such charges, so a month of them is one row."""
    latest: dict[tuple[date, str, str], Outline] = {}
    for each in sorted(outlines, key=_turn):
        for market in each.markets or [each.bill]:
            latest[each.day, each.party, market] = each
    alike: dict[tuple[str, str, str], list[tuple[Outline, Decimal]]] = defaultdict(list)
    for (_, _, market), each in latest.items():
        own = (charge for charge in each.open if len(each.markets) < 2 or charge.market == market)
        if unchecked := [charge for charge in own if charge.status == "unchecked"]:
            names = ", ".join(sorted(charge.charge for charge in unchecked))
            amount = exact_sum(Decimal(charge.unchecked) for charge in unchecked)
            alike[each.party, f"{each.day:%Y-%m}", names].append((each, amount))
    for (party, month, names), bills in alike.items():
        first, count = min(each for each, _ in bills), len({each.bill for each, _ in bills})
        row = need(
            "notice",
            "bill partly checked",
            f"{names} was not checked on {'this bill' if count == 1 else f'{count} bills of {month}'}",
            "Check it by other means",
            f"bills {month}",
            party=party,
            substance=(month, names),
        )
        # One more bill with the same charges unchecked is no news, so these are no part of the id.
        yield row._replace(day=first.day, amount=exact_sum(each for _, each in bills), target=first.bill)


def of_disputes(store: Store) -> Iterator[Need]:
    """Each whose next step is the user's."""
    if not store.query(f"SELECT 1 FROM records WHERE {RECORD_TYPE} = 'dispute.filed' LIMIT 1"):
        return
    from ledger.reconcile.register.dispute_status import read_disputes

    for each in read_disputes(store):
        if each.next_step and not each.next_step.startswith("wait"):
            step = each.next_step[0].upper() + each.next_step[1:]
            yield need(
                "urgent" if each.urgent else "action" if each.next_date else "notice",
                "dispute",
                f"The dispute of {each.charge} is {each.outcome.replace('-', ' ') or each.status}",
                step + (f" by {each.next_date}" if each.next_date else ""),
                f"dispute show {each.dispute}",
                day=each.day,
                party=each.party,
                amount=each.open,
                date=each.next_date,
                target=each.dispute,
                charge=each.charge,
                substance=each.next_step,
            )


def of_payments(store: Store, outlines: Sequence[Outline], today: date) -> Iterator[Need]:
    """ERCOT's invoices that the party must pay, until the day for that has passed."""
    since = str(today - timedelta(_DAYS_TO_PAY))
    invoices = (each for each in outlines if each.kind == "invoice" or each.apart)
    for id in dict.fromkeys(each.bill for each in invoices if max(each.dates, default="") >= since):
        from ledger.business_days import due
        from ledger.reconcile.deadlines import is_urgent
        from ledger.reconcile.register.billed import invoices_among
        from ledger.reconcile.register.bills import find_bill

        parts = find_bill(store, id)
        holidays = parts[-1].terms.holidays
        for each in invoices_among(parts):
            payable = each.payable or (each.dated and due(each.dated, 2, holidays))
            if each.total > 0 and payable and payable >= today:
                yield need(
                    "urgent" if is_urgent(payable, today, holidays) else "action",
                    "payment due",
                    f"{_title(parts[0])} of {each.dated} is for {each.total:,f}",
                    f"Pay it by {payable}, whether or not any of it is in dispute",
                    party=each.party,
                    amount=each.total,
                    date=payable,
                    target=id,
                )
