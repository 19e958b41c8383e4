"""Each day at a glance, from its summary alone."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ledger.day.summary import Summary, statements_to_come, terms_of
from ledger.money import dollars


class DayStatus(NamedTuple):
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


def day_status(day: date, summary: Summary, today: date, more_warnings: int = 0) -> DayStatus:
    """`more_warnings` are those that look past the day."""
    kind, due = next(iter(statements_to_come(day, summary).items()), ("", None))
    now, billed = summary.total_cents, summary.billed_cents
    unbilled = sum(abs(now.get(party, 0) - billed.get(party, 0)) for party in now.keys() | billed.keys())
    state = "complete" if due is None else "overdue" if due < today else "due" if due == today else "waiting"
    if summary.events == summary.withdrawn and not summary.statements:
        state = "withdrawn"
    return DayStatus(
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
