"""Each day at a glance, from its summary and its stored totals."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ledger.day.summary import Summary, statements_to_come, terms_of
from ledger.day.totals import Balance, Figures
from ledger.money import dollars
from ledger.tuples import Widened


class PartyBalance(NamedTuple):
    """Where a party stands on a day."""

    day: date
    party: str
    known: Decimal
    billed: Decimal
    changed: Decimal
    unbilled: Decimal
    waiting: Decimal
    pending: int


class _Glance(NamedTuple):
    day: date
    rulebook: str
    events: int
    unused: int  # Events that the day's rulebook does not use.
    lines: int
    pending: int
    gaps: int
    warnings: int
    total: Decimal
    owed: (
        Decimal  # By the parties that owe on balance. A whole market's total is near 0.00; this is its size.
    )
    unbilled: Decimal | None  # Each party's change since the last statement, ignoring sign. None with gaps.
    statements: str
    next: str
    due: date | None
    state: str


class DayStatus(Widened, _Glance):
    """The signed figures are beside the tuple, which programs unpack in fifteen."""

    known: Decimal
    billed: Decimal
    changed: Decimal
    not_yet_billed: Decimal  # A `Balance` calls it `unbilled`.
    waiting: Decimal


def day_status(
    day: date,
    summary: Summary,
    today: date,
    figures: Iterable[Figures],
    party: str | None = None,
    more_warnings: int = 0,
    shadowed: bool = False,
) -> DayStatus:
    """The amounts are the party's, as `figures` are. `more_warnings` are those that look past the day.

    A `shadowed` day is billed by ERCOT, so its own statements are never overdue.
    """
    kind, due = next(iter(statements_to_come(day, summary).items()), ("", None))
    now, billed = summary.total_cents, summary.billed_cents
    if party is not None:
        now, billed = {party: now.get(party, 0)}, {party: billed.get(party, 0)}
    unbilled = sum(abs(now.get(each, 0) - billed.get(each, 0)) for each in now.keys() | billed.keys())
    state = "complete" if due is None else "overdue" if due < today else "due" if due == today else "waiting"
    if (shadowed and due is not None) or (due is None and not summary.statements):
        state = "waiting"
    if summary.events == summary.withdrawn and not summary.statements:
        state = "withdrawn"
    status = DayStatus(
        day=day,
        rulebook=terms_of(day, summary).rulebook.name,
        events=summary.events,
        unused=summary.unused,
        lines=summary.lines,
        pending=summary.pending,
        gaps=summary.missing,
        warnings=summary.warnings + more_warnings,
        total=dollars(sum(now.values())),
        owed=dollars(sum(cents for cents in now.values() if cents > 0)),
        unbilled=None if summary.pending else dollars(unbilled),
        statements=" ".join(issued for issued, *_ in summary.statements),
        next=kind,
        due=due,
        state="settling" if summary.unsettled else state,
    )
    status.known, status.billed, status.changed, status.not_yet_billed, status.waiting, _ = Balance.of(
        *figures
    )
    return status
