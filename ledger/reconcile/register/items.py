"""A kept bill's every amount and difference. They are entries of their own, which a listing does not read."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from ledger.calendar import hour_of
from ledger.day.records import read_records
from ledger.decimals import EXACT
from ledger.events.disputes import Amounts, BillItemised, LineChecked
from ledger.reconcile.checks import BillCheck, plain
from ledger.reconcile.findings import ZERO, Place
from ledger.reconcile.register.bills import CheckedBill
from ledger.storage.store import Store

# What is billed at each place, and what should have been: None where that was not checked.
ByPlace = dict[Place, tuple[Decimal, Decimal | None]]
_Per = Literal["day", "hour", "interval"]


class Difference(NamedTuple):
    """`figure` says what it is in: a line, a total, the amount due, or a statement on an invoice."""

    day: date
    party: str
    charge: str
    location: str
    resource: str
    hour: int | None
    interval: int | None
    billed: Decimal | None
    expected: Decimal | None
    difference: Decimal
    status: str
    quantity: str
    price: str
    detail: str
    step: str
    figure: str = "line"
    calculation: str = ""


class Items(NamedTuple):
    amounts: dict[str, ByPlace]
    differences: list[LineChecked]


def amounts_of(check: BillCheck) -> Iterator[Amounts]:
    for name, charge in check.charges.items():
        rows: dict[tuple[str, str, _Per], dict[int, tuple[Decimal, Decimal | None]]] = defaultdict(dict)
        for place, pair in charge.amounts.items():
            per: _Per = "interval" if place.interval else "hour" if place.hour else "day"
            rows[place.location, place.resource, per][place.interval or place.hour or 1] = pair
        for (location, resource, per), pairs in rows.items():
            periods = [pairs.get(period, (ZERO, ZERO)) for period in range(1, max(pairs) + 1)]
            billed = plain(*(billed for billed, _ in periods))
            ours = " ".join("?" if ours is None else plain(ours) for _, ours in periods)
            row = Amounts(charge=name, location=location, resource=resource, per=per, billed=billed)
            if ours != billed:
                row["ours"] = ours
            yield row


def read_items(store: Store, bill: CheckedBill) -> Items:
    """An invoice, or a bill of format 1, has only the totals and the differences on its record."""
    if bill.record.items is None:
        return Items({name: {Place(): _whole(bill, name)} for name in bill.charges}, bill.differences)
    records = (each.data for each in read_records(store, [BillItemised.TYPE], bill.day, bill.day))
    pieces = {
        each.piece: each for each in records if (each.items, each.party) == (bill.record.items, bill.party)
    }
    items = Items(defaultdict(dict), [])
    for _, piece in sorted(pieces.items()):
        items.differences.extend(piece.differences)
        for row in piece.amounts:
            items.amounts[row["charge"]].update(_places(row))
    # Those that only a statement kept afterwards shows.
    items.differences.extend(each for each in bill.differences if each not in bill.record.differences)
    return items


def _whole(bill: CheckedBill, name: str) -> tuple[Decimal, Decimal | None]:
    charge = bill.charges[name]
    billed, checked = charge["billed"] or ZERO, charge["expected"] is not None and not charge["unchecked"]
    return billed, EXACT.subtract(
        billed, EXACT.subtract(charge["amount"], charge["due"])
    ) if checked else None


def _places(row: Amounts) -> Iterator[tuple[Place, tuple[Decimal, Decimal | None]]]:
    pairs = zip(row["billed"].split(), row.get("ours", row["billed"]).split(), strict=True)
    for period, (billed, ours) in enumerate(pairs, 1):
        hour, interval = {"day": (None, None), "hour": (period, None), "interval": (hour_of(period), period)}[
            row["per"]
        ]
        yield (
            Place(row["location"], row["resource"], hour, interval),
            (Decimal(billed), None if ours == "?" else Decimal(ours)),
        )
