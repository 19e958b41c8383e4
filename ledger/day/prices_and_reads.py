"""The prices and the reads in force on a day, as rows."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from ledger.day.daybook import DayBook
from ledger.decimals import exact_decimal
from ledger.engine.meters import reads_in_force
from ledger.engine.prices import prices_in_force
from ledger.events.common import MeterRead, PricePosted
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


def price_rows(book: DayBook, of_kind: str | None, at: str | None) -> Iterator[Price]:
    day = book.facts()
    for kind, location, market in sorted(day.distinct(PricePosted, *PricePosted.FACT)):
        if of_kind not in (None, kind) or at not in (None, location):
            continue
        stated = prices_in_force(day, kind, location, market)
        for period, (value, winner) in enumerate(zip(stated.values, stated.winners, strict=True), 1):
            if winner:
                yield Price(
                    book.day, kind, location, market or "", period, _decimal(value, stated.denominator, 2)
                )


def read_rows(book: DayBook, party: str | None, of_meter: str | None) -> Iterator[Read]:
    day = book.facts()
    for (meter,) in sorted(day.distinct(MeterRead, "meter")):
        if of_meter not in (None, meter):
            continue
        stated = reads_in_force(day, meter)
        for interval, (value, winner) in enumerate(zip(stated.values, stated.winners, strict=True), 1):
            if winner and party in (None, winner.data.qse):
                read, mwh = winner.data, _decimal(value, stated.denominator)
                yield Read(book.day, meter, read.qse, read.location, read.kind, interval, mwh, read.quality)
