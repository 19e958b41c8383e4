"""What a month needs of each of its days. It is stored with the day's runs, so a month opens few days."""

from fractions import Fraction
from typing import Any, NamedTuple

from ledger.rules.language import Day, Series, market_total, remembered, sum_over
from ledger.rules.nodal.shared.load import has_load_at, load_points, load_weight, whole_load
from ledger.rules.nodal.shared.shares import market_load, whole_market

SHORTFALL_CHARGE = "DACRRSAMT"

# An exact number as it is stored: its numerator and denominator. None while it is pending.
Ratio = tuple[int, int] | None


class DayLoads(NamedTuple):
    peak_interval: int = 0  # The earliest with the market's greatest load; 0 while any is unknown.
    peak_mwh: Ratio = None
    # For each QSE with load: its MWh over the day, and its points.
    qses: dict[str, tuple[Ratio, list[str]]] = {}  # noqa: RUF012


def exact(ratio: Any) -> Fraction | None:
    return None if ratio is None else Fraction(*ratio)


def _ratio(value: Fraction | None) -> Ratio:
    return None if value is None else (value.numerator, value.denominator)


def all_load(day: Day) -> Series:
    """The market's load in each interval: as ERCOT posts it, or the ledger's own."""
    if not whole_market(day):
        return market_load(day)
    loads = (load_weight(day, qse, "interval") for qse in load_points(day))
    return market_total(day, "RTAMLTOT", "the load of all QSEs", "MWh", loads)


def day_total(day: Day, qse: str) -> Series:
    return sum_over(whole_load(day, qse), range(1, day.intervals + 1))


@remembered
def _of_qse(day: Day, qse: str) -> tuple[Ratio, list[str]]:
    points = [point for point in load_points(day)[qse] if has_load_at(day, qse, point)]
    return _ratio(day_total(day, qse).at(0)), points


@remembered
def day_loads(day: Day) -> DayLoads:
    if day.terms.rulebook.market != "nodal":
        return DayLoads()
    qses = {qse: load for qse in load_points(day) if (load := _of_qse(day, qse))[1]}
    market = all_load(day)
    if market.missing or (whole_market(day) and not qses):
        return DayLoads(qses=qses)
    index = market.values.index(max(market.values))
    return DayLoads(index + 1, _ratio(market.at(index)), qses)
