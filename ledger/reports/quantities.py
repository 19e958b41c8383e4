"""The MW or MWh, and the price, that a line bills. Read from a day's facts, with nothing settled."""

from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from ledger.decimals import exact_decimal
from ledger.engine.day import Day
from ledger.engine.rulebook import Basis
from ledger.engine.series import Series, fitted

# Of a mean price, whose decimals need not end.
PLACES = 6


class Quantity(NamedTuple):
    """The amount is quantity × price, rounded. The quantity is negative where the party sells."""

    quantity: Decimal | None = None
    unit: str = ""
    price: Decimal | None = None


class Quantities:
    """A line's basis holds only its party's own figures and public ones, so the party may see it."""

    def __init__(self, day: Day) -> None:
        self._day = day
        self._rules = {rule.charge: rule for rule in day.terms.rulebook.rules}
        self._basis = cache(self._find_basis)

    def of(
        self,
        party: str,
        charge: str,
        location: str | None,
        resource: str | None,
        hour: int,
        interval: int | None,
    ) -> Quantity:
        basis = self._basis(party, charge, location, resource)
        index = (interval or hour) - 1
        if basis is None or (quantity := basis.quantity.at(index)) is None:
            return Quantity()
        price = None if basis.price is None else basis.price.at(index)
        return Quantity(_decimal(quantity), basis.unit, None if price is None else _decimal(price, 2))

    def _find_basis(
        self, party: str, charge: str, location: str | None, resource: str | None
    ) -> Basis | None:
        rule = self._rules.get(charge)
        if rule is None or rule.basis is None or not party:
            return None
        quantity, unit, price = rule.basis(self._day, party, *filter(None, (location, resource)))

        def by_period(series: Series) -> Series:
            return fitted(series, self._day.hours if rule.per == "hour" else self._day.intervals)

        return Basis(by_period(quantity), unit, None if price is None else by_period(price))


def _decimal(value: Fraction, least_places: int = 0) -> Decimal:
    if (scaled := value * 10**least_places).denominator == 1:
        return Decimal(f"{scaled}E-{least_places}")
    return exact_decimal(value) or Decimal(f"{round(value * 10**PLACES)}E-{PLACES}")
