"""The bills that are kept, each as it last compared with the ledger."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import groupby, takewhile
from typing import Any, NamedTuple

from ledger.calendar import SECOND, parse_day, time_text
from ledger.day.records import read_records
from ledger.day.statements import DAY_AHEAD
from ledger.day.summary import read_summary, terms_of
from ledger.decimals import EXACT, exact_sum
from ledger.engine.rulebook import Terms
from ledger.errors import NotFound, quoted
from ledger.events import Event
from ledger.events.disputes import BillChecked, BillWithdrawn, ChargeChecked, LineChecked, StatementInvoiced
from ledger.reconcile.checks import INVOICE, NET, TOTAL, BillCheck, ChargeCheck, Sum, bill_status
from ledger.reconcile.coverage import markets_with, totals_in_force
from ledger.reconcile.deadlines import calendar_date, deadline, is_urgent
from ledger.reconcile.findings import ZERO
from ledger.reconcile.invoices import add_statements
from ledger.reconcile.register.entries import today
from ledger.reconcile.register.outcomes import charges_of, finding_of, from_format_1, lines_of
from ledger.reconcile.register.runs import Run
from ledger.storage.schema import RECORD_BILL
from ledger.storage.store import Store
from ledger.tuples import Widened


class _Fields(NamedTuple):
    bill: str
    day: date
    party: str
    kind: str
    dated: date | None
    status: str  # "differs", "pending", "changed since", "partly checked" or "agrees".
    billed: Decimal
    lines: int  # That differ.
    difference: Decimal
    deadline: date | None
    checked: str
    file: str
    why_deadline: str
    charges: dict[str, ChargeChecked]
    differences: list[LineChecked]  # The largest, in order.
    moved: list[str]  # The charges whose total in the ledger has changed since.
    notes: list[str]
    tolerance: Decimal
    several_parties: bool
    position: int


class CheckedBill(Widened, _Fields):
    """One statement, or one operating day of an invoice. `billed = expected + difference + unchecked`.

    The tuple has the fields of release 2, so that it unpacks as it did. The others are attributes.
    """

    record: BillChecked
    terms: Terms
    markets: list[str]  # "DAM", "RTM", or both for a table. An invoice has none.
    run: Run
    all_markets: list[str]  # With those of a table that other bills have taken from it.

    @property
    def expected(self) -> Decimal:
        """Our sum of what was checked."""
        return exact_sum(each["ours"] for each in self.charges.values())

    @property
    def unchecked(self) -> Decimal:
        """What is billed on lines that are unchecked or pending."""
        return exact_sum(each["unchecked"] for each in self.charges.values())

    @property
    def due(self) -> Decimal | None:
        """The amount due that it states. An invoice's is of all its days."""
        return self.record.due

    @property
    def due_difference(self) -> Decimal:
        """The error in the amount due, which is no part of `difference`."""
        return exact_sum(each["due"] for each in self.charges.values())

    @property
    def market(self) -> str:
        return "+".join(self.markets)

    @property
    def version(self) -> int:
        return self.record.version

    @property
    def ercot_id(self) -> str:
        return self.record.ercot_id

    @property
    def invoiced(self) -> list[StatementInvoiced] | None:
        return self.record.invoiced

    @property
    def urgent(self) -> bool:
        """Whether its deadline is within five Business Days, or past."""
        return is_urgent(self.deadline, today(), self.terms.holidays)

    def covers(self, market: str, charge: str) -> bool:
        """Whether it answers for the charge: one that it leaves off is then billed at 0.00."""
        return market in self.markets and (charge in self.charges or not self.record.partial)

    def billed_in(self, market: str) -> dict[str, Decimal]:
        """By charge. An error in its own total is one more, so that they add up to what is billed."""
        return {
            name: each["amount"] if name == TOTAL else each["billed"] or ZERO
            for name, each in self.charges.items()
            if each["market"] == market and name != NET
        }

    def replaces(self, other: "CheckedBill") -> bool:
        """Whether this check is of the same bill, and so takes the other's place."""
        if self.party != other.party:
            return False
        if self.record.content is None:  # Format 1 knew a bill by its totals.
            return (self.bill, self.kind, self.dated) == (other.bill, other.kind, other.dated)
        if "invoice" in (self.kind, other.kind):
            same = (
                self.ercot_id == other.ercot_id
                if self.ercot_id and other.ercot_id
                else self.dated == other.dated
            )
            return self.kind == other.kind and same
        if not (self.kind and other.kind):
            if self.ercot_id and other.ercot_id:
                return self.ercot_id == other.ercot_id
            if self.kind or other.kind:
                return self.has_content_of(other)
        if len(self.all_markets) > 1 and len(other.all_markets) == 1 and other.run.number:
            return False  # ERCOT's own statement takes its market from the table.
        return self.run.is_same(other.run) and set(self.all_markets) >= set(other.all_markets)

    def is_part_of(self, other: "CheckedBill") -> bool:
        """Whether this is one of the two statements that a table of both markets holds."""
        if len(self.all_markets) != 1 or len(other.all_markets) < 2 or self.record.apart or not other.kind:
            return False
        if self.kind == DAY_AHEAD and other.kind == "initial":
            return self.all_markets == ["DAM"]
        return self.run.is_same(other.run)

    def has_content_of(self, other: "CheckedBill") -> bool:
        if other.record.content:
            return self.record.content == other.record.content
        one, another = ({name: its["billed"] for name, its in each.charges.items()} for each in (self, other))
        return one == another


BILL_COLUMNS: dict[str, Any] = dict(
    takewhile(lambda field: field[0] != "why_deadline", _Fields.__annotations__.items())
) | {
    "expected": Decimal,
    "unchecked": Decimal,
    "due": Decimal | None,
    "due_difference": Decimal,
    "market": str,
    "version": int,
    "ercot_id": str,
}


def read_bills(
    store: Store,
    first: date | None = None,
    last: date | None = None,
    party: str | None = None,
    length_of: Callable[[date], int] = lambda day: 2**62,
) -> list[CheckedBill]:
    """The latest version of each: by day, and then in the order in which they were last checked.

    `length_of` says how much of each day's log counts.
    """
    with store.reading():
        records = read_records(store, [BillChecked.TYPE, BillWithdrawn.TYPE], first, last)
        own = (
            each
            for each in records
            if party in (None, each.data.party) and each.position <= length_of(each.day)
        )
        return [bill for _, events in groupby(own, lambda each: each.day) for bill in _of_day(store, events)]


def days_of(store: Store, id: str) -> list[date]:
    """Those whose records name this bill."""
    rows = store.query(
        f"SELECT DISTINCT day FROM records WHERE {RECORD_BILL} = ?", id.encode(errors="replace").decode()
    )
    return sorted(parse_day(day) for (day,) in rows)


def find_bill(
    store: Store, id: str, version: int | None = None, party: str | None = None
) -> list[CheckedBill]:
    """Its one row, or one for each day of an invoice. With a `version`, that one as it was last checked."""
    found: list[CheckedBill] = []
    for day in days_of(store, id):
        rows = [each for each in read_bills(store, day, day, party) if each.bill == id]
        if version and {each.version for each in rows} != {version}:
            records = read_records(store, [BillChecked.TYPE], day, day)
            earlier = {
                each.data.party: each
                for each in records
                if (each.data.bill, each.data.version) == (id, version)
            }
            rows = [to_bill(store, each) for its, each in earlier.items() if party in (None, its)]
        found += rows
    if not found:
        which = f" in version {version}" if version else ""
        raise NotFound(f"no bill {quoted(id)} is kept{which}; `trueup bills` lists those that are")
    return found


def kept_with(store: Store, parts: Sequence[CheckedBill], party: str | None = None) -> list[CheckedBill]:
    """The other bills that came in the same file or folder."""
    batch, id = parts[0].record.batch, parts[0].bill
    bills = read_bills(store, party=party) if batch else ()
    return [each for each in bills if each.record.batch == batch and each.bill != id]


def _of_day(store: Store, events: Iterator[Event]) -> list[CheckedBill]:
    by_party: dict[str, list[CheckedBill]] = defaultdict(list)
    for event in events:
        bills = by_party[event.data.party]
        if event.type == BillWithdrawn.TYPE:
            bills[:] = [each for each in bills if each.bill != event.data.bill]
        else:
            bill = to_bill(store, event)
            bills[:] = [*(each for each in bills if not bill.replaces(each)), bill]
    parties = ([_without_others(bill, bills) for bill in bills] for bills in by_party.values())
    current = [_beside(bill, bills) for bills in parties for bill in bills]
    return sorted(current, key=lambda each: each.position)


def _without_others(bill: CheckedBill, bills: list[CheckedBill]) -> CheckedBill:
    """A table of both markets, less each that is kept as a bill of its own: no money counts twice."""
    if not (taken := {each.market: each.bill for each in bills if each.is_part_of(bill)}):
        return bill
    charges = {name: each for name, each in bill.charges.items() if each["market"] not in taken}
    notes = [f"Its {market} charges count on bill {id}, and not here." for market, id in taken.items()]
    rest = bill._replace(
        markets=[each for each in bill.markets if each not in taken],
        moved=[name for name in bill.moved if name in charges],
        notes=[*bill.notes, *notes],
    )
    lines = [each for each in bill.differences if each["charge"] in charges]
    return _with_figures(rest, list(charges.values()), lines)


def _beside(bill: CheckedBill, bills: list[CheckedBill]) -> CheckedBill:
    """An invoice is set beside the statements and earlier invoices that are kept, whenever they came."""
    if (invoiced := bill.invoiced) is None:
        return _billed_again(bill, bills)
    record = bill.record
    check = BillCheck("", bill.day, bill.party, bill.tolerance, "", ercot_id=bill.ercot_id, invoiced=invoiced)
    check.charges[INVOICE] = ChargeCheck(billed=bill.billed)
    check.found = [
        (line["figure"], finding_of(record, line))
        for line in bill.differences
        if line["figure"] in ("total", "due")
    ]
    place = bill.dated or date.min, bill.ercot_id
    add_statements(
        check,
        [each for each in bills if each.invoiced is None or (each.dated or date.min, each.ercot_id) < place],
    )
    return _with_figures(bill, charges_of(check), lines_of(check))


def _billed_again(bill: CheckedBill, bills: list[CheckedBill]) -> CheckedBill:
    """A statement that asks for its whole total is set beside the one before, if that was kept after it."""
    record = bill.record
    if record.apart or record.earlier is not None or bill.due != bill.billed or len(bill.markets) != 1:
        return bill
    earlier = [
        each
        for each in bills
        if bill.market in each.markets and bill.run.follows(each.run) and bill.run.order(each.run) > 0
    ]
    if not earlier:
        return bill
    before = earlier[-1].billed_in(bill.market)
    check = BillCheck("", bill.day, bill.party, bill.tolerance, "")
    for name, amount in bill.billed_in(bill.market).items():
        if name != TOTAL and not bill.charges[name].get("earlier") and (paid := before.get(name)):
            detail = f"it bills its whole Amount, {amount:f}, though {paid:f} was billed before"
            check.add_sum(Sum(name, "due", amount, EXACT.subtract(amount, paid), detail))
    charges = {name: each.copy() for name, each in bill.charges.items()}
    for line in (lines := lines_of(check)):
        charge = charges[line["charge"]]
        charge["status"], charge["lines"] = "differs", charge["lines"] + 1
        charge["amount"] = EXACT.add(charge["amount"], line["difference"])
        charge["due"] = EXACT.add(charge["due"], line["difference"])
    return _with_figures(bill, list(charges.values()), [*bill.differences, *lines])


def to_bill(store: Store, event: Event) -> CheckedBill:
    record: BillChecked = event.data
    terms, kind = terms_of(record.day, read_summary(store, record.day)), record.kind or ""
    charges, lines, markets = record.charges, record.differences, record.markets or []
    if record.content is None:
        names = [each["charge"] for each in charges]
        markets = [] if kind == "invoice" else markets_with(names, terms.rulebook)
        charges, lines = from_format_1(record, markets, terms.rulebook)
    totals = totals_in_force(store, record.day, record.party)
    last_day, why = deadline(record.day, terms, markets, kind, record.dated)
    bill = CheckedBill(
        bill=record.bill,
        day=record.day,
        party=record.party,
        kind=kind,
        dated=record.dated,
        status="",
        billed=ZERO,
        lines=0,
        difference=ZERO,
        deadline=last_day,
        checked=time_text(event.time // SECOND * SECOND),
        file=record.file,
        why_deadline=why,
        charges={},
        differences=[],
        moved=[
            each["charge"]
            for each in charges
            if not record.apart and each["in_force"] != totals[each["charge"]]
        ],
        notes=record.notes,
        tolerance=record.tolerance,
        several_parties=record.several_parties,
        position=event.position,
    )
    bill.record, bill.terms, bill.markets, bill.all_markets = record, terms, markets, markets
    bill.run = Run(kind, record.run, record.dated or calendar_date(record.day, terms, kind), event.position)
    return _with_figures(bill, charges, lines)


def _with_figures(bill: CheckedBill, charges: list[ChargeChecked], lines: list[LineChecked]) -> CheckedBill:
    """A statement charges its own total, whatever its charges add up to."""
    billed = exact_sum(
        each["amount"] if each["charge"] == TOTAL else each["billed"] or ZERO for each in charges
    )
    return bill._replace(
        status=bill_status(each["status"] for each in charges),
        billed=billed,
        lines=sum(each["lines"] for each in charges),
        difference=EXACT.subtract(
            billed, exact_sum(EXACT.add(each["ours"], each["unchecked"]) for each in charges)
        ),
        charges={each["charge"]: each for each in charges},
        differences=sorted(lines, key=lambda each: each["difference"].copy_abs(), reverse=True),
    )
