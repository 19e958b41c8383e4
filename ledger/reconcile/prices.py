"""Rebuilds real-time prices from the dispatches' LMPs (§6.6.1), and sets them beside those in force."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from ledger.calendar import Instant
from ledger.day.books import Books
from ledger.day.prices_and_reads import Price, price_rows
from ledger.decimals import EXACT, exact_sum
from ledger.errors import NotFound
from ledger.files.formats.ercot.dispatches import INTERVAL_SECONDS, holds
from ledger.files.formats.ercot.lmps import Dispatched, read_lmps
from ledger.files.options import ReadOptions
from ledger.money import dollars, round_cents

PRICE_FLOOR = -251
# ERCOT publishes LMPs rounded to cents, but averages them unrounded.
SLACK = Decimal("0.01")


class PriceDifference(NamedTuple):
    """`difference` is posted less rebuilt."""

    day: date
    location: str
    interval: int
    posted: Decimal
    rebuilt: Decimal
    difference: Decimal


@dataclass
class PriceCheck:
    # Those that are over a cent off.
    differences: list[PriceDifference] = field(default_factory=list)
    checked: int = 0
    exact: int = 0
    notes: list[str] = field(default_factory=list)

    @property
    def agrees(self) -> bool:
        return not self.differences


def check_prices(books: Books, paths: Iterable[str | os.PathLike[str]], options: ReadOptions) -> PriceCheck:
    result = PriceCheck()
    dispatched = read_lmps(paths, options, result.notes)
    covered: dict[date, dict[int, list[tuple[Instant, int]]]] = defaultdict(dict)
    for (day, interval), held in holds(dispatched.lmps).items():
        covered[day][interval] = held
    if not covered:
        raise NotFound(
            "these dispatches cover no interval whole: give the one before it and the one after too"
        )
    unchecked, without_adders = 0, set()
    for price in _posted(books, sorted(covered)):
        adder = dispatched.adders.get((price.day, price.period))
        rebuilt = _rebuilt(dispatched, price.location, covered[price.day].get(price.period, []), adder)
        if rebuilt is None:
            unchecked += 1
            continue
        if adder is None:
            without_adders.add((price.day, price.period))
        difference = EXACT.subtract(price.price, rebuilt)
        result.checked += 1
        result.exact += not difference
        if difference.copy_abs() > SLACK:
            row = PriceDifference(price.day, price.location, price.period, price.price, rebuilt, difference)
            result.differences.append(row)
    if not result.checked:
        raise NotFound(
            f"the ledger has no real-time price at the points and times of these LMPs, which begin on "
            f"{min(covered)}: import the prices first"
        )
    if unchecked:
        result.notes.append(f"Prices not checked, since no LMPs cover their interval whole: {unchecked:,}.")
    if without_adders:
        result.notes.append(
            f"Intervals rebuilt with no adders, which no file gives (NP6-324-CD): {len(without_adders):,}."
        )
    return result


def _posted(books: Books, days: list[date]) -> Iterator[Price]:
    for day in days:
        yield from price_rows(books.day(day), "energy", None)


def _rebuilt(
    dispatched: Dispatched, location: str, held: list[tuple[Instant, int]], adder: Decimal | None
) -> Decimal | None:
    if not held or any(location not in dispatched.lmps[began] for began, _ in held):
        return None
    weighted = exact_sum(EXACT.multiply(dispatched.lmps[began][location], seconds) for began, seconds in held)
    price = Fraction(weighted) / INTERVAL_SECONDS + Fraction(adder or 0)
    return dollars(round_cents(max(Fraction(PRICE_FLOOR), price)))
