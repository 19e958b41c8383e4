"""Checks an invoice: its sums, and each amount against the statement that it names."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from ledger.day.books import Books
from ledger.day.statements import Statement
from ledger.day.summary import read_billed, read_statements
from ledger.decimals import exact_sum
from ledger.files.bills.bill import STATEMENT_OF, Account, Bill
from ledger.files.bills.invoice_xml import Invoice, Invoiced
from ledger.money import dollars
from ledger.reconcile.sums import Sum
from ledger.rules import find_rulebook

INVOICE = "Invoice"


def invoice_amounts(
    books: Books, invoice: Invoice, statements: Sequence[Bill], party: str
) -> Iterator[tuple[Account, Sum]]:
    """Each against ERCOT's statement where that came with the invoice, and else against ours."""
    seen: set[tuple[object, ...]] = set()
    for each in invoice.statements:
        account, about = each.account, f"{invoice.invoice_id} bills {each.account.statement_id}"
        if (key := (account.day, account.run, account.statement_id)) in seen:
            yield account, Sum(INVOICE, each.amount, Decimal("0.00"), f"{about} more than once")
        elif (net := _ercots_net(account, statements)) is not None:
            yield account, Sum(INVOICE, each.amount, net, f"{about}, whose NetAmount is {net:f}", counts=True)
        else:
            yield account, _against_ledger(books, each, about, party)
        seen.add(key)


def invoice_sums(invoice: Invoice) -> Iterator[Sum]:
    for group in invoice.groups:
        added = exact_sum(each.amount for each in group.statements)
        detail = f"its Subtotal of {group.name or 'a group'} is not the sum of that group's statements"
        yield Sum(INVOICE, group.subtotal, added, detail)
    added = exact_sum(each.amount for each in invoice.statements)
    # A wrong subtotal is a finding already, whether or not the total has taken it up.
    if invoice.total == exact_sum(group.subtotal for group in invoice.groups):
        added = invoice.total
    yield Sum(INVOICE, invoice.total, added, "its InvoiceTotal is not the sum of its statements")


def _ercots_net(account: Account, statements: Sequence[Bill]) -> Decimal | None:
    for bill in statements:
        its = bill.account
        if its and bill.summary and (its.day, its.statement_id) == (account.day, account.statement_id):
            return bill.summary.net
    return None


def _against_ledger(books: Books, invoiced: Invoiced, about: str, party: str) -> Sum:
    account = invoiced.account
    issued = read_statements(books.store, account.day)
    fitting = [each for each in issued if each.kind == account.kind]
    # With no statement of their own, day-ahead charges are on our initial.
    if account.kind == "day-ahead":
        fitting = issued[:1]
    if len(fitting) != 1:
        which = f"{len(fitting) or 'no'} {account.kind or account.run} statement{'s' * bool(fitting)}"
        detail = f"{about}, and the ledger has issued {which} for that day: give ERCOT's statement too"
        return Sum(INVOICE, invoiced.amount, None, detail)
    (ours,) = fitting
    before = [each for each in issued if each.number < ours.number][-1:]
    market = STATEMENT_OF[account.market]
    due = dollars(
        _cents(books, ours, party, market) - sum(_cents(books, each, party, market) for each in before)
    )
    detail = f"{about}, and our {ours.kind} statement has {due:f} due"
    return Sum(INVOICE, invoiced.amount, due, detail, counts=True)


def _cents(books: Books, statement: Statement, party: str, market: str) -> int:
    rules = find_rulebook(statement.rulebook, statement.version).rules
    charges = {rule.charge for rule in rules if rule.statement == market}
    amounts = read_billed(books.store, statement.day, statement.position)
    return sum(sum(cents) for key, cents in amounts.items() if key[0] == party and key[1] in charges)
