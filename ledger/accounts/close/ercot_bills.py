"""What a close needs of ERCOT's kept bills. Their modules are slow to import, so they wait for a bill."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from datetime import date
from typing import TYPE_CHECKING, NamedTuple

import orjson

from ledger.billing.monthly.inputs import View
from ledger.calendar import each_day, month_end, parse_day
from ledger.day.records import has_records
from ledger.events import Event
from ledger.events.standing import InputExpected
from ledger.money import to_cents
from ledger.standing.facts import spans_among
from ledger.storage.schema import RECORD_APART, RECORD_BILL, RECORD_PARTY
from ledger.storage.store import Store

if TYPE_CHECKING:
    from ledger.reconcile.register.billed import BilledApart, BilledCharge, Runs
    from ledger.reconcile.register.bills import CheckedBill

BILL_TYPE = "bill.checked"


class Billed(NamedTuple):
    """Cents of one charge. `checked` is ours at the bill's last check: None if it could not check it."""

    bill: str
    billed: int = 0
    checked: int | None = 0
    by_load: bool = False  # Whether clients share it by load, since the ledger does not settle it.

    def plus(self, other: "Billed") -> "Billed":
        checked = None if self.checked is None or other.checked is None else self.checked + other.checked
        return Billed(
            f"{self.bill} {other.bill}", self.billed + other.billed, checked, self.by_load or other.by_load
        )


def bills_on(store: Store, first: date, last: date, view: View) -> "list[CheckedBill]":
    if not has_records(store, BILL_TYPE, first, last):
        return []
    from ledger.reconcile.register.bills import read_bills

    return read_bills(store, first, last, length_of=view.length)


def invoice_days(store: Store) -> dict[str, set[date]]:
    """For each month, the days whose logs hold an invoice of its charges that are billed apart."""
    found = defaultdict(set)
    sql = f"SELECT day, json_extract(body, '$.data.months') FROM records WHERE {RECORD_APART} IS NOT NULL"
    for day, months in store.query(sql):
        for row in orjson.loads(months or "[]"):
            found[row["month"]].add(parse_day(day))
    return dict(found)


def billed_by_ercot(
    store: Store, parties: Collection[str], standing: Iterable[Event], view: View
) -> dict[str, date | None]:
    """Those of the parties that have any bill kept or expected, each with a day that shows it if one must."""
    expected = {each.data.qse for each in spans_among(standing, InputExpected) if each.data.input == "bill"}
    found: dict[str, date | None] = dict.fromkeys(party for party in parties if party in expected)
    sql = f"SELECT day FROM records WHERE {RECORD_BILL} IS NOT NULL AND {RECORD_PARTY} = ?"
    for party in set(parties) - expected:
        for day in sorted({parse_day(day) for (day,) in store.query(sql, party)}):
            if view.length(day) and any(bill.party == party for bill in bills_on(store, day, day, view)):
                found[party] = day
                break
    return found


class MonthBills:
    """The latest bills of a month's days, and the invoices of its charges that are billed apart."""

    def __init__(self, store: Store, first: date, view: View, invoiced_on: Collection[date]) -> None:
        self._store, self._first = store, first
        last, name = month_end(first), f"{first:%Y-%m}"
        self.of_its_days = bills_on(store, first, last, view)
        self.kept = list(self.of_its_days)
        for day in sorted(set(invoiced_on).difference(each_day(first, last))):
            self.kept += (each for each in bills_on(store, day, day, view) if each.record.apart)
        self.kept = [each for each in self.kept if _is_of(each, name)]
        # By day and party, then by charge. What is billed apart has no day.
        self.charges: defaultdict[tuple[date | None, str], dict[str, Billed]] = defaultdict(dict)
        self.runs: Runs = {}
        if self.kept:
            self._read(name)

    def _read(self, month: str) -> None:
        from ledger.reconcile.register.billed import apart_on, charges_on, runs_of

        self.runs = runs_of(self.kept)
        rows: list[tuple[date | None, BilledCharge | BilledApart, bool]] = [
            *((each.day, each, each.goes_by_load) for each in charges_on(self.runs)),
            *((None, each, each.ours is None) for each in apart_on(self.kept) if each.month == month),
        ]
        for day, row, by_load in rows:
            checked = None if row.ours is None else to_cents(row.ours)
            own, billed = (
                self.charges[day, row.party],
                Billed(row.bill, to_cents(row.billed), checked, by_load),
            )
            own[row.charge] = own[row.charge].plus(billed) if row.charge in own else billed

    @property
    def parties(self) -> set[str]:
        return {each.party for each in self.kept}

    def on(self, day: date, party: str) -> "list[CheckedBill]":
        return [each for each in self.of_its_days if each.day == day and each.party == party]

    def latest(self, day: date, party: str, market: str, charge: str) -> "CheckedBill | None":
        """The bill that answers for a charge, though it may have no row of it."""
        return next(
            (each for each in self.runs.get((day, party, market), ()) if each.covers(market, charge)), None
        )

    def in_dispute(self) -> Counter[tuple[str, str]]:
        """Cents that are open now, by party and charge. A dispute counts in the month of its bill's day."""
        cents = Counter[tuple[str, str]]()
        if has_records(self._store, "dispute.filed", self._first, month_end(self._first)):
            from ledger.reconcile.register.billed import in_dispute

            for (_, party, charge), amount in in_dispute(
                self._store, self._first, month_end(self._first)
            ).items():
                cents[party, charge] += to_cents(amount)
        return cents


def _is_of(bill: "CheckedBill", month: str) -> bool:
    """An invoice of auction revenue is a run of its month, and counts even where it bills nothing."""
    if not bill.record.apart or (bill.markets and f"{bill.day:%Y-%m}" == month):
        return True
    return any(row["month"] == month for row in bill.record.months or ())
