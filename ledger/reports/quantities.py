"""The MW or MWh, and the price, that a line bills."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

from ledger.day.daybook import DayBook
from ledger.day.lines import Amounts, period_of
from ledger.day.summary import terms_of
from ledger.decimals import EXACT, exact_decimal
from ledger.engine.day import Day
from ledger.engine.rulebook import Basis
from ledger.engine.series import Series, fitted
from ledger.engine.settlement import Settlement
from ledger.events.withdrawals import visible
from ledger.money import dollars, round_cents
from ledger.reports.rows import GROUPS, Charge, QuantifiedCharge, charge_rows, chosen, in_order
from ledger.reports.what_if import WhatIf
from ledger.rules import charge_families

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


def quantified(
    book: DayBook, what_if: WhatIf, amounts: Amounts, zeros_of: tuple[str | None, str | None] | None = None
) -> Iterator[QuantifiedCharge]:
    """These lines of the day, with the quantities and prices that they have under the what-if.

    `zeros_of` is a party and a charge, either None for all. Their lines of 0.00 that have a quantity follow.
    """
    # An old day's lines may be those of an earlier version than its next run would use.
    terms = what_if.terms(book) if what_if.asked() else terms_of(book.day, book.summary)
    settlement = Settlement(book.day, terms, visible(what_if.held(book), what_if.as_of))
    measured = Quantities(settlement.day)
    for row in charge_rows(book.day, amounts):
        yield QuantifiedCharge(*row, *measured.of(*row[1:-1]))
    if zeros_of is None:
        return
    settlement.settle()  # A series that is all zeros is not stored.
    for key in chosen(settlement.lines, *zeros_of):
        line, shown = settlement.lines[key], amounts.get(key)
        for index, cents in enumerate(line.values):
            if not (cents or (shown and shown[index]) or index in (line.missing or ())):
                period = period_of(index, len(line))
                row = Charge(book.day, *key, *period, dollars(0))
                if (found := measured.of(*row[1:-1])).quantity:
                    yield QuantifiedCharge(*row, *found)


class Measure:
    """The amount, quantity and price of some lines together."""

    def __init__(self, lines: Iterable[QuantifiedCharge] = ()) -> None:
        self.amount = dollars(0)
        self._count = self._priced = 0
        self._total = self._cost = Decimal(0)
        self._kinds: set[tuple[str, str, bool]] = set()
        self._signs: set[bool] = set()
        self._extremes: list[Decimal] = []
        for line in lines:
            self.add(line)

    def add(self, line: QuantifiedCharge) -> None:
        self.amount, self._count = EXACT.add(self.amount, line.amount), self._count + 1
        self._kinds.add((line.charge, line.unit, line.interval is None))
        if line.quantity:
            self._total = EXACT.add(self._total, line.quantity)
            self._signs.add(line.quantity > 0)
        if line.quantity is not None and line.price is not None:
            self._cost, self._priced = EXACT.fma(line.quantity, line.price, self._cost), self._priced + 1
            self._extremes = [min([line.price, *self._extremes]), max([line.price, *self._extremes])]

    def merge(self, other: "Measure") -> None:
        self.amount, self._total = EXACT.add(self.amount, other.amount), EXACT.add(self._total, other._total)
        self._cost = EXACT.add(self._cost, other._cost)
        self._count, self._priced = self._count + other._count, self._priced + other._priced
        self._kinds |= other._kinds
        self._signs |= other._signs
        if both := [*self._extremes, *other._extremes]:
            self._extremes = [min(both), max(both)]

    @property
    def unit(self) -> str:
        """Empty if the quantities do not add up: some line has none, or two charges bill the same MWh."""
        if len(self._kinds) != 1:
            return ""
        ((_, unit, hourly),) = self._kinds
        return unit if unit != "MW" or self._count == 1 else "MWh" if hourly else "MW × intervals"

    @property
    def quantity(self) -> Decimal | None:
        return _decimal(Fraction(self._total)) if self.unit else None

    @property
    def is_mean(self) -> bool:
        # Purchases less sales may be next to nothing, and a mean over that is no price that anyone paid.
        whole = bool(self.unit) and self._priced == self._count and len(self._signs) == 1
        return whole and self._extremes[0] != self._extremes[1]

    @property
    def prices(self) -> list[Decimal]:
        """Their one price or their mean, or else the lowest and the highest."""
        if self.is_mean:
            return [dollars(round_cents(Fraction(self._cost) / Fraction(self._total)))]
        return sorted(set(self._extremes))

    @property
    def price(self) -> Decimal | None:
        single = self.unit and self._priced == self._count and len(self.prices) == 1
        return self.prices[0] if single else None


def measures(lines: Iterable[QuantifiedCharge], by: Sequence[str]) -> dict[tuple[Any, ...], Measure]:
    """By the columns that `total_rows` takes, and in its order."""
    found: defaultdict[tuple[Any, ...], Measure] = defaultdict(Measure)
    picks, families = [GROUPS.index(column) for column in by], charge_families()
    for line in lines:
        row = (*line[:7], line.day.isoformat()[:7], families[line.charge])
        found[tuple([row[pick] for pick in picks])].add(line)
    return {group: found[group] for group in in_order(found)}
