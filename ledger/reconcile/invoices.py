"""Checks an invoice: its sums, and each amount against the statement that it names."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Protocol

from ledger.day.books import Books
from ledger.day.statements import Statement
from ledger.day.summary import read_billed, read_statements
from ledger.decimals import EXACT, exact_sum
from ledger.events.disputes import Figure, StatementInvoiced
from ledger.files.bills.bill import STATEMENT_OF
from ledger.files.bills.invoice_xml import Invoice, Invoiced
from ledger.money import dollars
from ledger.reconcile.checks import INVOICE, BillCheck, ChargeCheck, Sum, plain, short_id
from ledger.reconcile.findings import ZERO
from ledger.rules import find_rulebook


class OtherBill(Protocol):
    """Another bill of the same day and party: one that is kept, or one that came with the invoice."""

    @property
    def ercot_id(self) -> str: ...
    @property
    def due(self) -> Decimal | None: ...
    @property
    def invoiced(self) -> list[StatementInvoiced] | None: ...


def invoice_days(books: Books, invoice: Invoice, party: str, tolerance: Decimal) -> list[BillCheck]:
    """One for each operating day, for `add_statements` to finish. The first has the invoice's sums."""
    listed: dict[date, list[StatementInvoiced]] = defaultdict(list)
    for each in invoice.statements:
        listed[each.account.day].append(_invoiced(books, each, party))
    content = short_id(
        *sorted(f"{each.account[:6]} {plain(each.amount)}" for each in invoice.statements),
        plain(invoice.total, *(group.subtotal for group in invoice.groups)),
    )
    checks = [
        BillCheck(
            os.path.basename(invoice.name),
            day,
            party,
            tolerance,
            content,
            kind="invoice",
            dated=invoice.dated,
            ercot_id=invoice.invoice_id,
            entity=invoice.party,
            due=invoice.total,
            payable=invoice.payable,
            payout=invoice.payout,
            invoiced=listed[day],
            charges={INVOICE: ChargeCheck(billed=exact_sum(each["amount"] for each in listed[day]))},
        )
        for day in sorted(listed) or [invoice.dated]
    ]
    first = checks[0].charges[INVOICE]
    unlisted = EXACT.subtract(invoice.total, exact_sum(each.amount for each in invoice.statements))
    first.billed = EXACT.add(first.billed or ZERO, unlisted)
    for figure in _sums(invoice):
        checks[0].add_sum(figure)
    return checks


def add_statements(check: BillCheck, others: Sequence[OtherBill]) -> None:
    """Each against ERCOT's own statement where there is one, and else against ours."""
    invoices = [each for each in others if each.invoiced is not None and each.ercot_id != check.ercot_id]
    billed_on = {_key(listed): each.ercot_id for each in invoices for listed in each.invoiced or ()}
    nets = {each.ercot_id: each.due for each in others if each.invoiced is None}
    total = check.charges[INVOICE]
    for listed in check.invoiced or ():
        about, amount = f"{check.ercot_id} bills {listed['statement']}", listed["amount"]
        if first := billed_on.get(_key(listed)):
            again = " more than once" if first == check.ercot_id else f", which is on invoice {first} too"
            figure = Sum(INVOICE, "line", amount, ZERO, about + again)
        elif (net := nets.get(listed["statement"])) is not None:
            figure = Sum(INVOICE, "line", amount, net, f"{about}, whose NetAmount is {net:f}", counts=True)
        else:
            detail = f"{about}, and {listed['detail']}"
            figure = Sum(INVOICE, "statement", amount, listed["expected"], detail, counts=True)
        billed_on.setdefault(_key(listed), check.ercot_id)
        check.add_sum(figure)
        total.ours = EXACT.add(total.ours, figure.worked or 0)
        total.unchecked = EXACT.add(total.unchecked, amount if figure.worked is None else 0)
    total.expected = None if any(each.status == "pending" for each in check.findings) else total.ours


def _key(listed: StatementInvoiced) -> tuple[str, str, str]:
    return listed["statement"], listed["market"], listed["kind"]


def _sums(invoice: Invoice) -> Iterator[Sum]:
    """A subtotal is paid only as far as the total takes it up, so the two are set against each other."""
    for group in invoice.groups:
        detail = f"its Subtotal of {group.name or 'a group'} is not the sum of that group's statements"
        figure: Figure = "due" if invoice.total == _added(invoice.statements) else "total"
        yield Sum(INVOICE, figure, group.subtotal, _added(group.statements), detail)
    if invoice.total != _added(invoice.statements):
        subtotals = exact_sum(group.subtotal for group in invoice.groups)
        yield Sum(
            INVOICE, "total", invoice.total, subtotals, "its InvoiceTotal is not the sum of its Subtotals"
        )


def _added(statements: Iterable[Invoiced]) -> Decimal:
    return exact_sum(each.amount for each in statements)


def _invoiced(books: Books, invoiced: Invoiced, party: str) -> StatementInvoiced:
    account = invoiced.account
    issued = read_statements(books.store, account.day)
    # With no statement of their own, day-ahead charges are on our initial.
    fitting = (
        issued[:1] if account.kind == "day-ahead" else [each for each in issued if each.kind == account.kind]
    )
    if len(fitting) == 1:
        (ours,) = fitting
        before = [each for each in issued if each.number < ours.number][-1:]
        market = STATEMENT_OF[account.market]
        due = dollars(
            _cents(books, ours, party, market) - sum(_cents(books, each, party, market) for each in before)
        )
        detail = f"our {ours.kind} statement has {due:f} due"
    else:
        which = f"{len(fitting) or 'no'} {account.kind or account.run} statement{'s' * bool(fitting)}"
        due, detail = None, f"the ledger has issued {which} for that day: give ERCOT's statement too"
    return {
        "statement": account.statement_id,
        "kind": account.kind,
        "market": account.market,
        "amount": invoiced.amount,
        "expected": due,
        "detail": detail,
    }


def _cents(books: Books, statement: Statement, party: str, market: str) -> int:
    rules = find_rulebook(statement.rulebook, statement.version).rules
    charges = {rule.charge for rule in rules if rule.statement == market}
    amounts = read_billed(books.store, statement.day, statement.position)
    return sum(sum(cents) for key, cents in amounts.items() if key[0] == party and key[1] in charges)
