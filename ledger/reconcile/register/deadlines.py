"""The last day on which a statement or an invoice may be disputed (Nodal Protocols §9.14.2)."""

from collections.abc import Collection
from datetime import date
from typing import NamedTuple

from ledger.business_days import business_days_after, is_business_day
from ledger.calendar import ONE_DAY
from ledger.day.statements import due_dates
from ledger.engine.rulebook import Terms

BUSINESS_DAYS_TO_FILE = 10
BUSINESS_DAYS_CLOSED = 20  # Before the true-up.
DAY_AHEAD_BUSINESS_DAYS = 2


class Deadline(NamedTuple):
    """`last_day` is None where it cannot be known, and `why` then says what is lacking."""

    last_day: date | None
    why: str


def deadline(
    day: date, terms: Terms, charges: Collection[str], kind: str | None, dated: date | None
) -> Deadline:
    """A statement that does not give its date is taken to have come on the calendar's."""
    if kind is None:
        return Deadline(None, "the bill does not say which statement it is")
    holidays, true_up = terms.holidays, due_dates(day, terms)["true-up"]
    day_ahead = {rule.statement for rule in terms.rulebook.rules if rule.charge in charges} == {"day-ahead"}
    if kind in ("resettlement", "invoice") and dated is None:
        return Deadline(None, f"the {kind} does not give its date")
    before_true_up = kind == "resettlement" and not day_ahead and dated and dated < true_up
    if kind in ("initial", "final") or before_true_up:
        return Deadline(
            _business_days_before(true_up, BUSINESS_DAYS_CLOSED + 1, holidays),
            f"none may be filed in the {BUSINESS_DAYS_CLOSED} Business Days before the true-up, "
            f"which is due on {true_up}",
        )
    due = true_up if kind == "true-up" else business_days_after(day, DAY_AHEAD_BUSINESS_DAYS, holidays)
    return Deadline(
        business_days_after(dated or due, BUSINESS_DAYS_TO_FILE, holidays),
        f"{BUSINESS_DAYS_TO_FILE} Business Days after the {kind}{' statement' * (kind != 'invoice')}, "
        + (f"dated {dated}" if dated else f"which the calendar puts on {due}"),
    )


def _business_days_before(day: date, count: int, holidays: str) -> date:
    while count:
        day -= ONE_DAY
        count -= is_business_day(day, holidays)
    return day
