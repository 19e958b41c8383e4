"""Checks a statement's own arithmetic, from each charge's `Amount` down to what the party pays."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from ledger.decimals import EXACT, exact_sum
from ledger.files.bills.bill import Bill, Details, Summary, billed_sum

TOTAL, NET = "StatementTotal", "NetAmount"
_ZERO = Decimal("0.00")


class Sum(NamedTuple):
    """A figure that a bill states, beside what its other figures make it: None where they do not say."""

    name: str
    stated: Decimal | None
    worked: Decimal | None
    detail: str
    # For one that cannot be worked out.
    status: str = "pending"
    # Whether it is an amount checked, and no mere sum of others.
    counts: bool = False


def statement_sums(bill: Bill, summary: Summary) -> Iterator[Sum]:
    amounts = [_amount(bill, code, details) for code, details in summary.details]
    shows_earlier = summary.first_run or any(details.earlier for _, details in summary.details)
    dues: list[Decimal | None] = []
    for (code, details), amount in zip(summary.details, amounts, strict=True):
        if doubt := _doubt(details):
            yield Sum(code, None, None, doubt, "unchecked" if code in bill.unread else "pending")
            dues.append(None)
            continue
        earlier = details.earlier[0] if details.earlier else _ZERO if shows_earlier else None
        dues.append(None if amount is None or earlier is None else EXACT.subtract(amount, earlier))
        if details.bill_amounts and amount is not None:
            yield from _bill_amount(code, details.bill_amounts[0], amount, earlier, summary)
    if summary.total is not None:
        yield _total(bill, summary.total, known_sum(amounts))
    if summary.net is not None:
        yield _net(summary, summary.net, dues)


def _amount(bill: Bill, code: str, details: Details) -> Decimal | None:
    if details.amounts:
        return details.amounts[0] if len(details.amounts) == 1 else None
    return None if code in bill.unread else billed_sum(line for line in bill.lines if line.charge == code)


def _doubt(details: Details) -> str:
    for tag, figures in zip(("Amount", "earlier Amount", "BillAmount"), details, strict=True):
        if len(figures) > 1:
            each = " and as ".join(f"{figure:f}" for figure in figures[:3])
            return f"its BillingDetails on one channel give the {tag} as {each}"
    return ""


def _bill_amount(
    code: str, stated: Decimal, amount: Decimal, earlier: Decimal | None, summary: Summary
) -> Iterator[Sum]:
    if earlier is not None:
        less = f", less {earlier:f} billed before" if earlier else ", and nothing was billed before"
        detail = f"its BillAmount is {stated:f}, but its Amount is {amount:f}{less}"
        yield Sum(code, stated, EXACT.subtract(amount, earlier), detail)
    # With the earlier total, NetAmount checks all of them together.
    elif stated != amount and not (summary.history and summary.net is not None):
        detail = (
            f"its BillAmount is {stated:f} of {amount:f}, and the statement does not show the earlier Amount"
        )
        yield Sum(code, stated, None, detail)


def _total(bill: Bill, stated: Decimal, worked: Decimal | None) -> Sum:
    if worked is None:
        return Sum(TOTAL, stated, None, "not every charge has one Amount that can be read", "unchecked")
    # An Amount that is not the sum of its intervals is a finding already.
    if stated == billed_sum(bill.lines):
        worked = stated
    return Sum(TOTAL, stated, worked, f"it is {stated:f}, but the charges add up to {worked:f}")


def _net(summary: Summary, stated: Decimal, dues: list[Decimal | None]) -> Sum:
    billed = known_sum(
        [
            details.bill_amounts[0] if len(details.bill_amounts) == 1 else due
            for (_, details), due in zip(summary.details, dues, strict=True)
        ]
    )
    due = known_sum(dues)
    # A wrong BillAmount is a finding already, whether or not the net has taken it up.
    if billed is not None and stated not in (billed, due):
        return Sum(NET, stated, billed, f"it is {stated:f}, but the BillAmounts add up to {billed:f}")
    if due is None and summary.total is not None and (summary.history or summary.first_run):
        # The schema does not say whether an earlier total is in full, or what that statement added.
        latest, all_earlier = exact_sum(summary.history[-1:]), exact_sum(summary.history)
        earlier = all_earlier if EXACT.add(stated, all_earlier) == summary.total else latest
        detail = f"it is {stated:f}, but the {TOTAL} is {summary.total:f}, less {earlier:f} billed before"
        return Sum(NET, stated, EXACT.subtract(summary.total, earlier), detail)
    if billed is None and stated != summary.total:
        return Sum(NET, stated, None, "the statement shows neither every BillAmount nor the earlier total")
    return Sum(NET, stated, stated, "")


def known_sum(figures: list[Decimal | None]) -> Decimal | None:
    known = [figure for figure in figures if figure is not None]
    return exact_sum(known) if len(known) == len(figures) else None
