"""Charges gathered into their families, and the quantities and prices that stand beside them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Generic, NamedTuple, TypeVar

from ledger.decimals import EXACT, exact_sum
from ledger.money import dollars
from ledger.reports.overview import Figures, added
from ledger.reports.rows import QuantifiedCharge
from ledger.rules import charge_families, latest_rulebooks
from trueup.console.display.words import family_title

T = TypeVar("T")

COLOURS = 12
_FAMILY_OF = charge_families()
# Today's market comes first, and so has the first colours. A family keeps its colour on every page.
_ORDER = [
    *dict.fromkeys(
        [
            "energy",
            *(rule.family for book in reversed(latest_rulebooks()) for rule in book.rules),
            *_FAMILY_OF.values(),
        ]
    )
]


class Family(NamedTuple, Generic[T]):
    name: str
    key: int
    charges: dict[str, T]

    @property
    def total(self: "Family[Figures]") -> Figures:
        return added(self.charges.values())


def families(by_charge: Mapping[str, T]) -> list[Family[T]]:
    """In the order of the rules."""
    gathered: dict[str, dict[str, T]] = {family: {} for family in _ORDER}
    for charge, family in _FAMILY_OF.items():
        if charge in by_charge:
            gathered[family][charge] = by_charge[charge]
    return [
        Family(family_title(family), index % COLOURS, charges)
        for index, (family, charges) in enumerate(gathered.items())
        if charges
    ]


class Measure(NamedTuple):
    """Of some lines of one charge. `prices` is their one price or their mean, or the lowest and highest."""

    quantity: Decimal | None
    unit: str
    prices: list[Decimal]
    is_mean: bool = False


def measure(lines: Iterable[QuantifiedCharge]) -> Measure:
    rows = list(lines)
    quantities = [row.quantity for row in rows if row.quantity is not None]
    prices, units = [row.price for row in rows if row.price is not None], {row.unit for row in rows}
    extremes = sorted({min(prices), max(prices)}) if prices else []
    # A sum that left out some lines' quantities would not be that of the amount beside it.
    if len(quantities) < len(rows) or len(units) != 1:
        return Measure(None, "", extremes)
    unit, total = units.pop(), exact_sum(quantities).normalize(EXACT)
    if unit == "MW" and len(rows) > 1:
        unit = "MW × intervals" if rows[0].interval else "MWh"
    # Purchases less sales may be next to nothing, and a mean over that would be no price that anyone paid.
    one_way = min(quantities) >= 0 or max(quantities) <= 0
    if len(extremes) < 2 or len(prices) < len(rows) or not (total and one_way):
        return Measure(total, unit, extremes)
    cost = exact_sum(map(EXACT.multiply, quantities, prices))
    return Measure(total, unit, [dollars(round(100 * Fraction(cost) / Fraction(total)))], is_mean=True)


def measures_by_charge(lines: Iterable[QuantifiedCharge]) -> dict[str, Measure]:
    gathered = defaultdict(list)
    for line in lines:
        gathered[line.charge].append(line)
    return {charge: measure(own) for charge, own in gathered.items()}
