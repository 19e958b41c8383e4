"""A day's prices and load, period by period, for charts. None is a period with no value."""

from collections import defaultdict
from fractions import Fraction

from ledger.engine.day import Day
from ledger.engine.formulas import total
from ledger.engine.meters import metered
from ledger.engine.prices import prices_in_force
from ledger.events.common import MeterRead, PricePosted

Curve = list[Fraction | None]


class Curves:
    """The load is that of one party, or with None of all."""

    def __init__(self, day: Day, party: str | None) -> None:
        self._day, self._party = day, party
        self.priced = sorted(day.distinct(PricePosted, *PricePosted.FACT))  # Kind, location and market.

    def prices(self, kind: str, location: str, market: str | None) -> Curve:
        stated = prices_in_force(self._day, kind, location, market)
        return [
            Fraction(value, stated.denominator) if winner else None
            for value, winner in zip(stated.values, stated.winners, strict=True)
        ]

    def load(self) -> dict[str, Curve]:
        """By location."""
        day, parts = self._day, defaultdict(list)
        for qse, location, kind in day.distinct(MeterRead, "qse", "location", "kind"):
            if kind == "load" and self._party in (None, qse):
                parts[location].append(metered(day, qse, location, kind))
        sums = {location: total(series) for location, series in parts.items()}
        return {
            location: [series.at(index) for index in range(day.intervals)]
            for location, series in sums.items()
            if len(series.values) == day.intervals
        }
