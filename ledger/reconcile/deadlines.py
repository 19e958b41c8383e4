"""A statement's date, and the last day on which it or an invoice may be disputed (Nodal Protocols §9.14)."""

from collections.abc import Collection
from datetime import date
from typing import NamedTuple

from ledger.business_days import business_days_after, is_business_day
from ledger.calendar import ONE_DAY
from ledger.day.statements import DAY_AHEAD, due_dates
from ledger.engine.rulebook import Terms
from ledger.reconcile.checks import MONTH_MARKETS

BUSINESS_DAYS_TO_FILE = 10
BUSINESS_DAYS_CLOSED = 20  # Before the true-up.
BUSINESS_DAYS_FOR_THE_FINAL = 15  # After the initial.
DAY_AHEAD_BUSINESS_DAYS = 2
URGENT_BUSINESS_DAYS = 5


class Deadline(NamedTuple):
    """`last_day` is None where it cannot be known, and `why` then says what is lacking."""

    last_day: date | None
    why: str


def calendar_date(day: date, terms: Terms, kind: str | None) -> date | None:
    """None for a resettlement or an invoice, which the calendar does not have."""
    if kind == DAY_AHEAD:
        return business_days_after(day, DAY_AHEAD_BUSINESS_DAYS, terms.holidays)
    return due_dates(day, terms).get(kind or "")


def posting_date(day: date, terms: Terms, kind: str, batch: date | None) -> date | None:
    """A `BatchDate` may be days before the statement was posted (ERCOT's notice M-A102323-01)."""
    return batch and max(batch, calendar_date(day, terms, kind) or batch)


def is_monthly(markets: Collection[str]) -> bool:
    return any(market in markets for market in MONTH_MARKETS.values())


def bills_only_changes(
    day: date, terms: Terms, markets: Collection[str], kind: str, dated: date | None
) -> bool:
    """§9.14.2(3), (6): whether only its change from the statement before may be disputed."""
    if is_monthly(markets):
        return False
    if kind != "resettlement":
        return kind == "true-up"
    return set(markets) == {"DAM"} or bool(dated and dated >= due_dates(day, terms)["true-up"])


def deadline(
    day: date, terms: Terms, markets: Collection[str], kind: str | None, dated: date | None
) -> Deadline:
    """A statement that does not give its date is taken to have come on the calendar's."""
    if not kind:
        return Deadline(None, "the bill does not say which statement it is")
    kind = "invoice" if is_monthly(markets) else kind
    if not (posted := dated or calendar_date(day, terms, kind)):
        return Deadline(None, f"the {kind} does not give its date")
    if kind not in (DAY_AHEAD, "invoice") and not bills_only_changes(day, terms, markets, kind, dated):
        true_up = due_dates(day, terms)["true-up"]
        return Deadline(
            _business_days_before(true_up, BUSINESS_DAYS_CLOSED + 1, terms.holidays),
            f"none may be filed in the {BUSINESS_DAYS_CLOSED} Business Days before the true-up, "
            f"which is due on {true_up}",
        )
    return Deadline(
        business_days_after(posted, BUSINESS_DAYS_TO_FILE, terms.holidays),
        f"{BUSINESS_DAYS_TO_FILE} Business Days after the {kind}{' statement' * (kind != 'invoice')}, "
        + (f"dated {dated}" if dated else f"which the calendar puts on {posted}"),
    )


def is_urgent(last_day: date | None, today: date, holidays: str) -> bool:
    """Within five Business Days, or past."""
    return last_day is not None and last_day <= business_days_after(today, URGENT_BUSINESS_DAYS, holidays)


def _business_days_before(day: date, count: int, holidays: str) -> date:
    while count:
        day -= ONE_DAY
        count -= is_business_day(day, holidays)
    return day
