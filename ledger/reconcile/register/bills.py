"""The bills that have been checked, each as it last compared with the ledger."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ledger.calendar import SECOND, time_text
from ledger.day.records import read_records
from ledger.day.summary import read_summary, terms_of
from ledger.day.totals import read_figures
from ledger.decimals import exact_sum
from ledger.events import Event
from ledger.events.disputes import BillChecked, ChargeChecked, LineChecked
from ledger.money import dollars
from ledger.reconcile.register.deadlines import deadline
from ledger.storage.store import Store


class CheckedBill(NamedTuple):
    """One day, party and statement of a bill. `difference` is billed less expected, on `lines` lines."""

    bill: str
    day: date
    party: str
    kind: str
    dated: date | None
    status: str  # "differs", "pending" or "agrees".
    billed: Decimal
    lines: int
    difference: Decimal
    deadline: date | None
    checked: str
    file: str
    # The rest are no columns of a listing.
    why_deadline: str
    charges: dict[str, ChargeChecked]
    differences: list[LineChecked]  # Largest first.
    moved: list[str]  # The charges whose total in the ledger has changed since.
    notes: list[str]
    tolerance: Decimal
    several_parties: bool
    position: int


BILL_COLUMNS = CheckedBill._fields[: CheckedBill._fields.index("why_deadline")]


def part_of(record: Event) -> tuple[object, ...]:
    """A later check of the same part of a bill takes the earlier one's place."""
    return record.day, record.data.bill, record.data.party, record.data.kind, record.data.dated


def totals_in_force(store: Store, day: date, party: str) -> dict[str, Decimal]:
    """By charge. One with no lines is 0.00."""
    totals = read_figures(store, day, read_summary(store, day), party)
    return defaultdict(lambda: dollars(0), {charge: dollars(each.known) for charge, each in totals.items()})


def read_bills(store: Store, first: date | None = None, last: date | None = None) -> list[CheckedBill]:
    """By day, and then in the order in which they were last checked."""
    latest = {part_of(each): each for each in read_records(store, [BillChecked.TYPE], first, last)}
    return [
        _bill(store, each) for each in sorted(latest.values(), key=lambda each: (each.day, each.position))
    ]


def _bill(store: Store, event: Event) -> CheckedBill:
    data: BillChecked = event.data
    charges = {each["charge"]: each for each in data.charges}
    statuses = {each["status"] for each in data.charges}
    totals = totals_in_force(store, data.day, data.party)
    last_day, why = deadline(
        data.day, terms_of(data.day, read_summary(store, data.day)), charges, data.kind, data.dated
    )
    return CheckedBill(
        bill=data.bill,
        day=data.day,
        party=data.party,
        kind=data.kind or "",
        dated=data.dated,
        status=next((each for each in ("differs", "pending") if each in statuses), "agrees"),
        billed=exact_sum(each["billed"] for each in data.charges if each["billed"]),
        lines=sum(each["lines"] for each in data.charges),
        difference=exact_sum(each["amount"] for each in data.charges),
        deadline=last_day,
        checked=time_text(event.time // SECOND * SECOND),
        file=data.file,
        why_deadline=why,
        charges=charges,
        differences=sorted(data.differences, key=lambda each: each["difference"].copy_abs(), reverse=True),
        moved=[name for name, each in charges.items() if each["in_force"] != totals[name]],
        notes=data.notes,
        tolerance=data.tolerance,
        several_parties=data.several_parties,
        position=event.position,
    )
