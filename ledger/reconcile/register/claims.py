"""What may be disputed of a bill's differences, and which differences have no dispute."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ledger.decimals import EXACT, exact_sum
from ledger.events.disputes import Figure, LineChecked, LineDisputed
from ledger.reconcile.deadlines import bills_only_changes
from ledger.reconcile.findings import DIFFERENCES, ZERO, Grain, Place
from ledger.reconcile.register.bills import CheckedBill, read_bills
from ledger.reconcile.register.dispute_status import ENDED, FiledDispute, read_disputes
from ledger.reconcile.register.items import ByPlace, read_items
from ledger.reconcile.register.payments import place_of, whole_day, within
from ledger.reconcile.register.runs import Run, in_turn
from ledger.storage.store import Store

FROM_A_STATEMENT = (
    "on an invoice, only what does not come from a statement can be disputed (§9.14.2(2)): "
    "keep ERCOT's statement, and dispute that"
)
_HELD_AS = {"line": ("line", "unchecked"), "total": ("total",), "due": ("due",)}
_ALL: tuple[Figure, ...] = ("line", "total", "due", "statement")


class Claim(NamedTuple):
    """Of one charge. `differs` is what no dispute has yet, and `amount` what ERCOT will consider of it."""

    bill: CheckedBill
    charge: str
    differs: Decimal
    lines: list[LineDisputed]
    # Why the amount is less, or may be.
    limit: str = ""
    # The disputes that have the rest.
    disputes: Sequence[str] = ()

    @property
    def amount(self) -> Decimal:
        return amount_of(self.lines)


def amount_of(lines: Sequence[LineDisputed]) -> Decimal:
    return exact_sum(each["amount"] for each in lines)


def claim_of(
    store: Store,
    bill: CheckedBill,
    charge: str,
    bills: Sequence[CheckedBill],
    disputes: Sequence[FiledDispute],
    figures: Collection[Figure] = _ALL,
) -> Claim:
    """`bills` and `disputes` are those of its day and party."""
    lines = [each for each in _lines(store, bill, charge) if each["figure"] in figures]
    live = live_disputes(bill, disputes)
    own = [each for each in live if each.charge == charge]
    for figure, held_as in _HELD_AS.items():
        # Each statement has an amount due of its own. Its lines and totals are the whole day's again.
        holders = [each for each in own if figure != "due" or each.bill == bill.bill]
        held = [line for each in holders for line in each.lines if line["figure"] in held_as]
        lines = _less(lines, figure, held)
    # What this statement mended but did not pay is still open in the dispute of those lines.
    judged = [each for each in live if each.later_bill == bill.bill]
    lines = _without(lines, ("line",), exact_sum(each.shifted for each in judged if each.charge == charge))
    unpaid = [
        each for each in live if each.withheld and each.market in bill.markets and bill.run.is_after(each.run)
    ]
    between = [
        other.due_difference
        for other in bills
        if bill.run.is_after(other.run)
        and any(each.market in other.markets and other.run.is_after(each.run) for each in unpaid)
    ]
    withheld = exact_sum(each.withheld for each in unpaid)
    left = _without(lines, ("total", "due"), within(EXACT.subtract(withheld, exact_sum(between)), withheld))
    holders = own + [each for each in unpaid if each.charge != charge and left != lines]
    claim, lines = Claim(bill, charge, amount_of(left), left, "", [each.dispute for each in holders]), left
    if any(each["figure"] == "statement" for each in lines):
        return claim._replace(
            lines=[each for each in lines if each["figure"] != "statement"], limit=FROM_A_STATEMENT
        )
    return capped(store, claim, bills)


def _without(lines: list[LineDisputed], figures: Collection[str], amount: Decimal) -> list[LineDisputed]:
    own = [each for each in lines if each["figure"] in figures]
    if not (cut := within(amount, amount_of(own))):
        return lines
    others = [each for each in lines if each["figure"] not in figures]
    return others + cut_to(own, EXACT.subtract(amount_of(own), cut))


def live_disputes(bill: CheckedBill, disputes: Sequence[FiledDispute]) -> list[FiledDispute]:
    """A later statement bills an earlier one's money again, but each invoice stands alone."""
    return [
        each
        for each in disputes
        if each.status not in ENDED and (each.bill == bill.bill or "invoice" not in (each.kind, bill.kind))
    ]


def capped(store: Store, claim: Claim, bills: Sequence[CheckedBill]) -> Claim:
    """§9.14.2(3), (6). An error in the amount due is this statement's own, and is not capped."""
    bill = claim.bill
    whole = [each for each in claim.lines if each["figure"] != "due"]
    if not whole or not bills_only_changes(bill.day, bill.terms, bill.markets, bill.kind, bill.dated):
        return claim
    if (change := _change(bill, claim.charge, bills)) is None:
        return claim._replace(
            limit=f"on a {bill.kind} only the change from the statement before can be disputed "
            "(§9.14.2), and that statement is not kept, so the amount is not capped"
        )
    if within(amount_of(whole), change) == amount_of(whole):
        return claim
    left = cut_to(whole, within(amount_of(whole), change))
    if before := statement_before(bill.run, bill.charges[claim.charge]["market"], claim.charge, bills):
        now, earlier = (read_items(store, each).amounts.get(claim.charge, {}) for each in (bill, before))
        change, left = changed_lines(whole, now, earlier, change)
    if amount_of(left) == amount_of(whole):
        return claim
    dues = [each for each in claim.lines if each["figure"] == "due"]
    limit = cap_text(bill.kind, claim.charge, amount_of(whole), change)
    return claim._replace(lines=left + dues, limit=limit)


def statement_before(run: Run, market: str, charge: str, bills: Sequence[CheckedBill]) -> CheckedBill | None:
    """If it is kept, and none can have come between."""
    before = in_turn(each for each in bills if each.covers(market, charge) and run.is_after(each.run))
    return before[-1] if before and run.follows(before[-1].run) else None


def changed_lines(
    lines: list[LineDisputed], now: ByPlace, earlier: ByPlace, in_all: Decimal
) -> tuple[Decimal, list[LineDisputed]]:
    """The change that may be disputed, and the lines cut to it. `in_all` is the change in the whole charge.

    A new error is not offset by what other lines gave back, so each line is held to its own change.
    """
    own = [each for each in lines if each["figure"] == "line"]
    grain = Grain.shared_by(list(map(place_of, own)), now, earlier)
    changes: dict[Place, Decimal] = defaultdict(Decimal)
    for amounts, add in ((now, EXACT.add), (earlier, EXACT.subtract)):
        for place, (billed, _) in amounts.items():
            changes[grain.of(*place)] = add(changes[grain.of(*place)], billed)
    groups: dict[Place, list[LineDisputed]] = defaultdict(list)
    for line in own:
        groups[grain.of(*place_of(line))].append(line)
    left = [
        line for at, here in groups.items() for line in cut_to(here, within(amount_of(here), changes[at]))
    ]
    by_line, by_charge = (within(amount_of(lines), each) for each in (amount_of(left), in_all))
    if by_line and by_line.copy_abs() >= by_charge.copy_abs():
        return amount_of(left), cut_to(left, by_line)
    return in_all, cut_to(lines, by_charge)


def cap_text(kind: str, charge: str, amount: Decimal, change: Decimal) -> str:
    allowed = within(amount, change)
    part = f"only {allowed:,f} of it" if allowed else "none of it"
    return (
        f"{charge} differs by {amount:,f}, but ERCOT will consider {part}: on a {kind} only the "
        f"change from the statement before can be disputed (§9.14.2), and that is {exact_sum([change]):,f}"
    )


def cut_to(lines: list[LineDisputed], amount: Decimal) -> list[LineDisputed]:
    """The excess comes off the last lines that have its sign."""
    excess, left = EXACT.subtract(amount_of(lines), amount), []
    if not excess:
        return lines
    for line in reversed(lines) if amount else ():
        cut = within(excess, line["amount"])
        excess = EXACT.subtract(excess, cut)
        if cut != line["amount"]:
            left.append(line | {"amount": EXACT.subtract(line["amount"], cut)})
    return left[::-1]


def _change(bill: CheckedBill, name: str, bills: Sequence[CheckedBill]) -> Decimal | None:
    charge = bill.charges[name]
    if charge["billed"] is None and charge["expected"] is None:
        name = ""  # A total of the whole statement.
    earlier = charge.get("earlier") if name else bill.record.earlier
    if earlier is None and (before := statement_before(bill.run, charge["market"], name, bills)):
        its = before.charges.get(name)
        earlier = ((its and its["billed"]) or ZERO) if name else before.billed
    return (
        None
        if earlier is None
        else EXACT.subtract((charge["billed"] or ZERO) if name else bill.billed, earlier)
    )


def _lines(store: Store, bill: CheckedBill, name: str) -> list[LineDisputed]:
    charge = bill.charges[name]
    lines = differing_lines(bill.differences, name)
    if len(lines) < charge["lines"]:
        lines = differing_lines(read_items(store, bill).differences, name)
    if len(lines) < charge["lines"]:  # Format 1 kept only the largest.
        return [whole_day("line", charge["billed"] or ZERO, charge["amount"])]
    return list(map(to_dispute, lines))


def to_dispute(line: LineChecked) -> LineDisputed:
    return LineDisputed(
        figure=line["figure"],
        location=line["location"],
        resource=line["resource"],
        hour=line["hour"],
        interval=line["interval"],
        billed=line["billed"] or ZERO,
        difference=line["difference"],
        amount=line["difference"],
    )


def differing_lines(lines: Sequence[LineChecked], charge: str) -> list[LineChecked]:
    return [each for each in lines if each["charge"] == charge and each["status"] in DIFFERENCES]


def _less(lines: list[LineDisputed], figure: str, held: list[LineDisputed]) -> list[LineDisputed]:
    """Without the part of each line of this figure that other disputes hold."""
    if not held:
        return lines
    own = [each for each in lines if each["figure"] == figure]
    grain = Grain.shared_by(list(map(place_of, own)), *([place_of(each)] for each in held))
    groups: dict[Place, tuple[list[LineDisputed], list[LineDisputed]]] = defaultdict(lambda: ([], []))
    for side, found in enumerate((own, held)):
        for line in found:
            groups[grain.of(*place_of(line))][side].append(line)
    left = [each for each in lines if each["figure"] != figure]
    for here, taken in groups.values():
        rest = EXACT.subtract(amount_of(here), within(amount_of(taken), amount_of(here)))
        left += cut_to(here, rest) if rest or not taken else []
    return left


def undisputed(
    store: Store, first: date | None = None, last: date | None = None, party: str | None = None
) -> list[Claim]:
    """Each difference on the latest bill of its charge that no dispute holds, in time or not."""
    days: dict[tuple[date, str], list[CheckedBill]] = defaultdict(list)
    with store.reading():
        for bill in read_bills(store, first, last, party):
            days[bill.day, bill.party].append(bill)
        return [
            claim
            for (day, its), bills in days.items()
            if any(each.lines for each in bills)
            for claim in _undisputed(store, bills, read_disputes(store, day, day, its))
        ]


def _undisputed(store: Store, bills: list[CheckedBill], disputes: list[FiledDispute]) -> Iterator[Claim]:
    for bill in bills:
        for name, charge in bill.charges.items():
            if not charge["lines"]:
                continue
            runs = in_turn(each for each in bills if each.covers(charge["market"], name)) or [bill]
            checked = [each for each in runs if name not in each.charges or not _is_unchecked(each, name)]
            figures: list[Figure] = [each for each in _ALL if each != "due"] if checked[-1] is bill else []
            # A later amount due may make up for an earlier one.
            figures += ["due"] if exact_sum(each.due_difference for each in runs) or len(runs) == 1 else []
            claim = claim_of(store, bill, name, bills, disputes, figures)
            if claim.lines or claim.differs:
                yield claim


def _is_unchecked(bill: CheckedBill, charge: str) -> bool:
    return bill.charges[charge]["status"] in ("pending", "unchecked")
