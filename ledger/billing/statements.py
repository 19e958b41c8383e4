"""Finding an issued statement, and what the statements of one date come to."""

from collections import Counter
from datetime import date
from decimal import Decimal
from typing import NamedTuple, Protocol, TypeVar

from ledger.billing.invoices import Invoice, invoice_dates, read_invoice
from ledger.day.statements import Statement
from ledger.errors import NotFound, Refusal, quoted
from ledger.events.own import STATEMENT_KINDS
from ledger.storage.store import Store


def check_kind(kind: str | None) -> None:
    if kind is not None and kind not in STATEMENT_KINDS:
        raise Refusal(f"{quoted(kind)} is no kind of statement; the kinds are {', '.join(STATEMENT_KINDS)}")


def find_statement(
    statements: list[Statement], day: date, kind: str | None, number: int | None = None
) -> Statement:
    check_kind(kind)
    return latest_that_fits(statements, kind, number, str(day), "trueup issue")


class _Numbered(Protocol):
    @property
    def kind(self) -> str: ...
    @property
    def number(self) -> int: ...


N = TypeVar("N", bound=_Numbered)


def latest_that_fits(statements: list[N], kind: str | None, number: int | None, of: str, command: str) -> N:
    """Among the statements `of` a day or a month, which `command` issues."""
    for statement in reversed(statements):
        if kind in (None, statement.kind) and number in (None, statement.number):
            return statement
    wanted = " ".join(filter(None, (kind, "statement", None if number is None else f"number {number}")))
    issued = ", ".join(f"{each.number} ({each.kind})" for each in statements)
    raise NotFound(f"{of} has no {wanted}; " + (f"it has {issued}" if issued else f"`{command}` issues one"))


class NetDue(NamedTuple):
    date: date
    party: str
    statements: int
    due: Decimal


def invoice_of(store: Store, dated: date) -> Invoice:
    return read_invoice(store, dated, invoice_dates(store).get(dated, []))


def net_due(invoice: Invoice) -> list[NetDue]:
    counts = Counter(line.party for line in invoice.lines)
    return [NetDue(invoice.dated, party, counts[party], due) for party, due in invoice.by_party().items()]
