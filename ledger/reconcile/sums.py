"""Checks a statement's own arithmetic, from each charge's `Amount` down to what the party pays."""

from collections.abc import Iterator
from decimal import Decimal

from ledger.decimals import EXACT, exact_sum
from ledger.files.bills.bill import Bill, Details, Summary, billed_sum
from ledger.reconcile.checks import NET, TOTAL, Before, Sum
from ledger.reconcile.findings import ZERO


def statement_sums(bill: Bill, summary: Summary) -> Iterator[Sum]:
    amounts = [_amount(bill, code, details) for code, details in summary.details]
    shows_earlier = summary.first_run or any(details.earlier for _, details in summary.details)
    dues: list[Decimal | None] = []
    total = None if summary.total is None else _total(bill, summary.total, known_sum(amounts))
    for (code, details), amount in zip(summary.details, amounts, strict=True):
        if doubt := _doubt(details):
            yield Sum(code, "due", None, None, doubt, "unchecked" if code in bill.unread else "pending")
            dues.append(None)
            continue
        earlier = details.earlier[0] if details.earlier else ZERO if shows_earlier else None
        # An Amount that is not the sum of its intervals is a finding already, taken up or not.
        itemised = _itemised(bill, code)
        if itemised is not None and details.bill_amounts == (EXACT.subtract(itemised, earlier or 0),):
            amount = itemised
        dues.append(None if amount is None or earlier is None else EXACT.subtract(amount, earlier))
        if details.bill_amounts and amount is not None:
            yield from _bill_amount(code, details.bill_amounts[0], amount, earlier, summary)
    if total:
        yield total
    if summary.net is not None:
        error = (
            EXACT.subtract(total.stated or 0, total.worked) if total and total.worked is not None else ZERO
        )
        yield _net(summary, summary.net, dues, error)


def shows_nothing_earlier(summary: Summary) -> bool:
    return not (summary.first_run or summary.history or any(each.earlier for _, each in summary.details))


def bills_in_full(summary: Summary) -> bool:
    """As if no statement had come before."""
    changes = (each.bill_amounts not in ((), each.amounts) for _, each in summary.details)
    return summary.net in (None, summary.total) and not any(changes)


def with_earlier(summary: Summary, before: Before) -> Summary:
    details = [
        (code, each._replace(earlier=(before.amounts.get(code, ZERO),))) for code, each in summary.details
    ]
    return summary._replace(details=details, history=[before.total])


def earlier_amounts(summary: Summary) -> dict[str, Decimal]:
    """Each charge's amount on the statement before, where this one shows it or its change."""
    earlier = {}
    for code, details in summary.details:
        if len(details.earlier) == 1:
            earlier[code] = details.earlier[0]
        elif len(details.amounts) == len(details.bill_amounts) == 1:
            earlier[code] = EXACT.subtract(details.amounts[0], details.bill_amounts[0])
    return earlier


def earlier_total(summary: Summary) -> Decimal | None:
    """The schema does not say whether an earlier total is in full, or what that statement added."""
    if not summary.history:
        shown = [details.earlier[0] for _, details in summary.details if len(details.earlier) == 1]
        return exact_sum(shown) if shown or summary.first_run else None
    added = exact_sum(summary.history)
    fits = summary.net is not None and EXACT.add(summary.net, added) == summary.total
    return added if fits else summary.history[-1]


def _amount(bill: Bill, code: str, details: Details) -> Decimal | None:
    if details.amounts:
        return details.amounts[0] if len(details.amounts) == 1 else None
    return _itemised(bill, code)


def _itemised(bill: Bill, code: str) -> Decimal | None:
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
        yield Sum(code, "due", stated, EXACT.subtract(amount, earlier), detail)
    # With the earlier total, NetAmount checks all of them together.
    elif stated != amount and not (summary.history and summary.net is not None):
        detail = (
            f"its BillAmount is {stated:f} of {amount:f}, and the statement does not show the earlier Amount"
        )
        yield Sum(code, "due", stated, None, detail)


def _total(bill: Bill, stated: Decimal, worked: Decimal | None) -> Sum:
    if worked is None:
        return Sum(
            TOTAL, "total", stated, None, "not every charge has one Amount that can be read", "unchecked"
        )
    # An Amount that is not the sum of its intervals is a finding already.
    if stated == billed_sum(bill.lines):
        worked = stated
    return Sum(TOTAL, "total", stated, worked, f"it is {stated:f}, but the charges add up to {worked:f}")


def _net(summary: Summary, stated: Decimal, dues: list[Decimal | None], total_error: Decimal) -> Sum:
    billed = known_sum(
        [
            details.bill_amounts[0] if len(details.bill_amounts) == 1 else due
            for (_, details), due in zip(summary.details, dues, strict=True)
        ]
    )
    due = known_sum(dues)
    # A charge that the statement before had, and this one leaves off, is given back only in the net.
    dropped = (
        EXACT.subtract(summary.total, summary.history[-1])
        if summary.total is not None and summary.history
        else None
    )
    # A wrong BillAmount or total is a finding already, whether or not the net has taken it up.
    if billed is not None and stated not in (billed, due, worked := EXACT.add(billed, total_error), dropped):
        also = f", and its {TOTAL} has {total_error:f} more" * bool(total_error)
        return Sum(
            NET, "due", stated, worked, f"it is {stated:f}, but the BillAmounts add up to {billed:f}{also}"
        )
    if due is None and summary.total is not None and (summary.history or summary.first_run):
        earlier = earlier_total(summary) or ZERO
        detail = f"it is {stated:f}, but the {TOTAL} is {summary.total:f}, less {earlier:f} billed before"
        return Sum(NET, "due", stated, EXACT.subtract(summary.total, earlier), detail)
    if billed is None and stated != summary.total:
        return Sum(
            NET, "due", stated, None, "the statement shows neither every BillAmount nor the earlier total"
        )
    return Sum(NET, "due", stated, stated, "")


def known_sum(figures: list[Decimal | None]) -> Decimal | None:
    known = [figure for figure in figures if figure is not None]
    return exact_sum(known) if len(known) == len(figures) else None
