"""Checks one statement, one market of an extract, or one day of a table: its lines, and then its sums."""

import os
from datetime import date
from decimal import Decimal

from ledger.errors import Refusal, quoted
from ledger.events.disputes import BILL_KINDS
from ledger.files.bills.bill import Account
from ledger.reconcile.checks import BillCheck, Part, plain, short_id
from ledger.reconcile.comparison import Comparison, Workings
from ledger.reconcile.coverage import markets_of, totals_in_force
from ledger.reconcile.deadlines import calendar_date, posting_date
from ledger.reconcile.sums import earlier_amounts, earlier_total, statement_sums, with_earlier


def check_statement(workings: Workings, part: Part, tolerance: Decimal) -> tuple[BillCheck, list[str]]:
    """With our charges that ERCOT bills on its other statement."""
    bill, book = part.bill, workings.books.day(part.day)
    account, terms = bill.account or Account(part.day, ""), book.terms()
    kind = _kind(account.kind, part.kind)
    check = BillCheck(
        os.path.basename(bill.name),
        part.day,
        part.party,
        tolerance,
        content_of(part),
        kind=kind,
        dated=part.dated or posting_date(part.day, terms, kind, account.dated),
        batch_date=None if part.dated else account.dated,
        markets=markets_of(part, terms.rulebook),
        run=account.channel,
        ercot_id=account.statement_id,
        entity=account.party,
        inputs=book.summary.events,
        part=part,
    )
    _check_date(check.day, check.dated)
    posted = check.dated or calendar_date(part.day, terms, kind)
    others = Comparison(workings, part, check, posted).add_charges()
    if summary := bill.summary:
        if part.before:
            summary = with_earlier(summary, part.before)
        check.due, check.earlier = summary.net, earlier_total(summary)
        for figure in statement_sums(bill, summary):
            check.add_sum(figure)
        for name, charge in check.charges.items():
            charge.earlier = earlier_amounts(summary).get(name)
    for name, amount in totals_in_force(workings.books.store, part.day, part.party).items():
        if name in check.charges:
            check.charges[name].in_force = amount
    return check, others


def content_of(part: Part) -> str:
    """A hash of what it bills, whatever its file, its order and its way of writing numbers."""
    lines = sorted(f"{line[2:7]} {plain(line.amount)}" for line in part.lines)
    totals = sorted(f"{charge} {plain(amount)}" for charge, amount in part.bill.totals.items())
    if summary := part.bill.summary:
        totals += sorted(f"{code} {[plain(*each) for each in details]}" for code, details in summary.details)
        totals.append(plain(summary.total, summary.net, *summary.history))
    return short_id(*lines, *totals)


def _kind(stated: str, given: str | None) -> str:
    if given not in (None, *BILL_KINDS):
        raise Refusal(f"{quoted(given)} is no kind of statement; the kinds are {', '.join(BILL_KINDS)}")
    if stated and given and stated != given:
        raise Refusal(
            f"the bill says that it is the {stated} statement, not that it is the {given} statement"
        )
    return stated or given or ""


def _check_date(day: date, dated: date | None) -> None:
    if dated and dated < day:
        raise Refusal(f"a statement of {day} cannot be dated {dated}")
