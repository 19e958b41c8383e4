"""How much of a dispute the later statements have paid."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from ledger.decimals import EXACT, exact_sum
from ledger.events.disputes import DisputeFiled, Figure, LineDisputed
from ledger.reconcile.checks import TOTAL
from ledger.reconcile.findings import ZERO, Grain, Place
from ledger.reconcile.register.bills import CheckedBill
from ledger.reconcile.register.items import ByPlace, Items
from ledger.reconcile.register.runs import Run, in_turn


class Filing(NamedTuple):
    record: DisputeFiled
    lines: list[LineDisputed]
    market: str
    run: Run  # Of the statement that it was filed on.


class Payment(NamedTuple):
    """Two sums were put right on `bill`, and not paid: `withheld` is not in its amount due, and `shifted` was
    added to others of the disputed lines."""

    bill: str
    paid: Decimal
    withheld: Decimal
    shifted: Decimal
    # Whether the disputed lines agree on that bill, and whether ERCOT changed any of them.
    agrees: bool
    changed: bool


class _Mended(NamedTuple):
    amount: Decimal
    agrees: bool
    changed: bool
    shifted: Decimal = ZERO


def within(amount: Decimal, limit: Decimal) -> Decimal:
    """The part of the amount that lies between 0 and the limit, whichever its sign."""
    low, high = sorted((ZERO, limit))
    return exact_sum([min(max(amount, low), high)])


def whole_day(figure: Figure, billed: Decimal, amount: Decimal) -> LineDisputed:
    return LineDisputed(
        figure=figure,
        location="",
        resource="",
        hour=None,
        interval=None,
        billed=billed,
        difference=amount,
        amount=amount,
    )


def place_of(line: LineDisputed) -> Place:
    return Place(line["location"], line["resource"], line["hour"], line["interval"])


class Payments:
    """Of one party's day. Disputes are judged in turn, so that they share what an amount due lacks."""

    def __init__(self, bills: Sequence[CheckedBill], items: Callable[[CheckedBill], Items]) -> None:
        self._bills = bills
        self._items = items
        self._used: dict[str, Decimal] = defaultdict(Decimal)

    def judge(self, filing: Filing, live: bool) -> Payment | None:
        """On the latest statement whose disputed lines could be checked. None before there is one."""
        first = next((each for each in self._bills if each.bill == filing.record.bill), None)
        later = in_turn(each for each in self._bills if _is_later(each, filing))
        while later and (mended := self._mended(filing, later[-1])) is None:
            later.pop()
        if not later or mended is None:
            return None
        last, charge = later[-1], filing.record.charge
        excesses = {
            bill.bill: EXACT.subtract(_excess(before, bill), self._used[bill.bill])
            for before, bill in pairwise([first, *later])
            if bill
        }
        excess = exact_sum(excesses.values())
        # A total that stays high when its lines come down keeps the money, as a wrong amount due does.
        in_totals = within(EXACT.subtract(_in_totals(last, charge), _in_totals(first, charge)), mended.amount)
        in_due = within(excess, EXACT.subtract(mended.amount, in_totals))
        overcharged = exact_sum(each["amount"] for each in filing.lines if each["figure"] == "due")
        given_back = within(excess.copy_negate(), overcharged)
        used = EXACT.subtract(in_due, given_back) if live else ZERO
        for id, own in excesses.items():
            self._used[id] = EXACT.add(self._used[id], part := within(used, own))
            used = EXACT.subtract(used, part)
        withheld = EXACT.add(in_totals, in_due)
        return Payment(
            last.bill,
            exact_sum([mended.amount, withheld.copy_negate(), given_back]),
            withheld,
            mended.shifted,
            mended.agrees and not overcharged,
            mended.changed,
        )

    def _mended(self, filing: Filing, later: CheckedBill) -> _Mended | None:
        name = filing.record.charge
        charge = later.charges.get(name)
        billed = (charge and charge["billed"]) or ZERO
        unchanged = billed == filing.record.billed
        parts = []
        for line in filing.lines:
            if line["figure"] == "total":
                left = _in_total(later, name)
                paid = within(EXACT.subtract(line["difference"], left), line["amount"])
                parts.append(_Mended(paid, not left, bool(paid)))
            elif line["figure"] == "unchecked":
                if charge and charge["billed"] is None and charge["expected"] is None:
                    return None
                parts.append(
                    _Mended(within(EXACT.subtract(line["billed"], billed), line["amount"]), False, True)
                )
        if lines := [each for each in filing.lines if each["figure"] == "line"]:
            amounts = self._items(later).amounts.get(name, {})
            of_lines = None if charge and not amounts else _mended_lines(lines, amounts, unchanged)
            if of_lines is None:
                return None
            parts += of_lines
        mended = exact_sum(each.amount for each in parts)
        shifted = within(exact_sum(each.shifted for each in parts), mended)
        return _Mended(
            EXACT.subtract(mended, shifted),
            all(each.agrees for each in parts),
            any(each.changed for each in parts),
            shifted,
        )


def _mended_lines(lines: list[LineDisputed], later: ByPlace, same_total: bool) -> list[_Mended] | None:
    """Late reads move a line on both sides, so what counts is how much of its difference is left."""
    grain = Grain.shared_by(list(map(place_of, lines)), later)
    disputed: dict[Place, list[LineDisputed]] = defaultdict(list)
    for line in lines:
        disputed[grain.of(*place_of(line))].append(line)
    theirs: dict[Place, list[tuple[Decimal, Decimal | None]]] = defaultdict(list)
    for place, pair in later.items():
        theirs[grain.of(*place)].append(pair)
    parts = []
    for place, own in disputed.items():
        if any(ours is None for _, ours in theirs[place]):
            return None
        billed = exact_sum(billed for billed, _ in theirs[place])
        left = EXACT.subtract(billed, exact_sum(ours or ZERO for _, ours in theirs[place]))
        # Where the later bill is coarser, only the day's totals can be set side by side.
        changed = billed != own[0]["billed"] if place == place_of(own[0]) else not same_total
        gone = EXACT.subtract(exact_sum(each["difference"] for each in own), left)
        amount = exact_sum(each["amount"] for each in own)
        paid, grown = (within(gone, amount), gone * amount < 0) if changed else (ZERO, False)
        parts.append(_Mended(paid, not left, changed, gone.copy_negate() if grown else ZERO))
    return parts


def _is_later(bill: CheckedBill, filing: Filing) -> bool:
    """An invoice covers no market: it bills only what is newly due, and tells nothing of an earlier bill."""
    record = filing.record
    if record.kind == "invoice" or not bill.covers(filing.market, record.charge):
        return False
    # Tables that do not say which statement they are can only be versions of one bill.
    if bill.bill == record.bill and bill.version > record.version:
        return not bill.kind
    return bill.bill != record.bill and bill.run.is_after(filing.run)


def _excess(before: CheckedBill | None, bill: CheckedBill) -> Decimal:
    """What its amount due has over the change in its total. With none stated, that change is what is due."""
    if bill.due is None:
        return ZERO
    earlier = bill.record.earlier
    if before and before.due is not None and (earlier is None or bill.run.follows(before.run)):
        earlier = before.billed
    if earlier is None:
        return bill.due_difference
    return EXACT.subtract(bill.due, EXACT.subtract(bill.billed, earlier))


def _in_totals(bill: CheckedBill | None, charge: str) -> Decimal:
    return exact_sum(_in_total(bill, name) for name in {charge, TOTAL}) if bill else ZERO


def _in_total(bill: CheckedBill, charge: str) -> Decimal:
    return exact_sum(
        each["difference"]
        for each in bill.differences
        if (each["charge"], each["figure"]) == (charge, "total")
    )
