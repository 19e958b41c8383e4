"""What deals and rights have in common: their hours month by month, and sums that a missing price blanks."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from typing import Any

from ledger.blocks import block_hours
from ledger.calendar import Instant
from ledger.day.books import Books
from ledger.decimals import EXACT, exact_decimal
from ledger.engine.day import Day
from ledger.engine.formulas import sum_over
from ledger.engine.series import Series
from ledger.engine.settlement import Settlement
from ledger.events.standing import Position
from ledger.events.withdrawals import visible
from ledger.money import dollars
from ledger.rules.monthly.deliveries import Delivery

# The facts of each day that the ledger has, among those from the first to the last, in turn.
Days = Callable[[date, date], Iterable[Day]]
# Dollars for one MW in each hour of a day: a function of the day, then its other arguments.
Rate = tuple[Any, ...]


def value_of_one_mw(
    wanted: Iterable[tuple[Rate, Delivery]], days: Days
) -> dict[tuple[Rate, Delivery], Fraction]:
    """Σ of each rate over a delivery's hours. One that lacks a price in any of them is left out.

    Each day is read once, and deals that differ only in their size share one sum.
    """
    sums = dict.fromkeys(wanted, Fraction())
    priced_hours = dict.fromkeys(sums, 0)
    by_month: dict[date, list[tuple[Rate, Delivery]]] = {}
    for key in sums:
        by_month.setdefault(key[1].first_day.replace(day=1), []).append(key)
    for keys in by_month.values():
        for day in days(min(key[1].first_day for key in keys), max(key[1].last_day for key in keys)):
            today, of_day = day.calendar.date, dict[tuple[Rate, str], Fraction | None]()
            for rate, delivery in keys:
                if delivery.first_day <= today <= delivery.last_day and (
                    hours := block_hours(delivery.block, today)
                ):
                    if (rate, delivery.block) not in of_day:
                        hourly: Series = rate[0](day, *rate[1:])
                        of_day[rate, delivery.block] = sum_over(hourly, hours).at(0)
                    if (value := of_day[rate, delivery.block]) is not None:
                        sums[rate, delivery] += value
                        priced_hours[rate, delivery] += len(hours)
    return {key: value for key, value in sums.items() if priced_hours[key] == key[1].hours}


def days_of(books: Books, as_of: Instant | None = None) -> Days:
    logged = books.store.days()

    def days(first: date, last: date) -> Iterator[Day]:
        for book in (books.day(day) for day in logged if first <= day <= last):
            yield Settlement(book.day, book.terms(), visible(book.events, as_of)).day

    return days


def totals(rows: Iterable[Any], by: Sequence[str], figures: Sequence[str]) -> list[tuple[Any, ...]]:
    """The columns `by`, then the sum of each figure, which is None if it is in any of the rows."""
    groups: dict[tuple[str, ...], list[Any]] = {}
    for row in rows:
        groups.setdefault(tuple(getattr(row, name) for name in by), []).append(row)
    return [
        (*key, *(_sum([getattr(row, name) for row in group]) for name in figures))
        for key, group in sorted(groups.items(), key=lambda each: [str(name or "") for name in each[0]])
    ]


def _sum(figures: list[Any]) -> Decimal | None:
    return None if None in figures else reduce(EXACT.add, figures)


def mwh_of(record: Position, delivery: Delivery) -> Decimal:
    mwh = exact_decimal(record.sign * record.mw * delivery.hours)
    assert mwh is not None
    return mwh


def amount(cents: int | None) -> Decimal | None:
    return None if cents is None else dollars(cents)
