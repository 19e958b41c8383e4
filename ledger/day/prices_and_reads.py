"""The prices and the reads in force on a day, as rows."""

from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from ledger.day.daybook import DayBook
from ledger.decimals import exact_decimal
from ledger.engine.day import Day
from ledger.engine.meters import reads_in_force
from ledger.engine.prices import prices_in_force
from ledger.engine.settlement import Settlement
from ledger.events.common import MeterRead, PricePosted
from ledger.events.fields import Data
from ledger.money import dollars


class Price(NamedTuple):
    day: date
    kind: str
    location: str
    market: str
    period: int
    price: Decimal


class Read(NamedTuple):
    day: date
    meter: str
    qse: str
    location: str
    kind: str
    interval: int
    mwh: Decimal
    quality: str


def _decimal(value: int, denominator: int, least_places: int = 0) -> Decimal:
    """One spelling for a value, however the events around it were spelt."""
    number = exact_decimal(Fraction(value, denominator))
    assert number is not None
    return dollars(value * 100 // denominator) if least_places and not value * 100 % denominator else number


def price_series(
    book: DayBook, kind: str | None, location: str | None
) -> list[Callable[[], Iterator[Price]]]:
    """For each series of prices, a function that gives its rows."""
    day = _facts(book, PricePosted)
    keys = (key for key in day.distinct(PricePosted, *PricePosted.FACT) if kind in (None, key[0]))
    return [partial(_prices, day, *key) for key in sorted(keys) if location in (None, key[1])]


def price_rows(book: DayBook, kind: str | None, location: str | None) -> Iterator[Price]:
    return (row for series in price_series(book, kind, location) for row in series())


def read_series(book: DayBook, party: str | None, meter: str | None) -> list[Callable[[], Iterator[Read]]]:
    """For each meter, a function that gives its rows."""
    day = _facts(book, MeterRead)
    meters = {name for name, qse in day.distinct(MeterRead, "meter", "qse") if party in (None, qse)}
    return [partial(_reads, day, name, party) for name in sorted(meters) if meter in (None, name)]


def _facts(book: DayBook, model: type[Data]) -> Day:
    return Settlement(
        book.day, book.terms(), [each for each in book.counting() if each.type == model.TYPE]
    ).day


def _prices(day: Day, kind: str, location: str, market: str | None) -> Iterator[Price]:
    stated, on = prices_in_force(day, kind, location, market), day.calendar.date
    for period, (value, winner) in enumerate(zip(stated.values, stated.winners, strict=True), 1):
        if winner:
            yield Price(on, kind, location, market or "", period, _decimal(value, stated.denominator, 2))


def _reads(day: Day, meter: str, party: str | None) -> Iterator[Read]:
    stated, on = reads_in_force(day, meter), day.calendar.date
    for interval, (value, winner) in enumerate(zip(stated.values, stated.winners, strict=True), 1):
        if winner and party in (None, winner.data.qse):
            read, mwh = winner.data, _decimal(value, stated.denominator)
            yield Read(on, meter, read.qse, read.location, read.kind, interval, mwh, read.quality)
