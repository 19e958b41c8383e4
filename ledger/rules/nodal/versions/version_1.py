"""The rules of version 1 that version 2 replaced. They read no determinant, and stay for replay."""

from collections.abc import Callable, Iterator

from ledger.events.nodal import TotalPosted
from ledger.rules.language import (
    ZERO,
    Basis,
    Day,
    Line,
    Series,
    greatest,
    metered,
    rounded,
    rule,
    split_over_intervals,
    term,
    total,
)
from ledger.rules.nodal.imbalance import LOAD_PRICE, hedged_mw, hedged_or_metered_points, load_price
from ledger.rules.nodal.shared.load import load_points
from ledger.rules.nodal.shared.market import real_time_price
from ledger.rules.nodal.shared.shares import market_load, posted_pool

METER_PRICE = "ERCOT pays a generator a meter price built from bus prices: we use its node's RTSPP."


@term("NET", "energy bought less energy sold, day-ahead and by trades", "MWh")
def net_position(day: Day, qse: str, point: str) -> Series:
    return hedged_mw(day, qse, point) / 4


def supply_and_load(day: Day, qse: str, point: str) -> tuple[Series, Series]:
    supply_mwh = net_position(day, qse, point) + metered(day, qse, point, "generation")
    return supply_mwh, metered(day, qse, point, "load")


def energy_value(day: Day, qse: str, point: str) -> Series:
    supply_mwh, load_mwh = supply_and_load(day, qse, point)
    consumed = ZERO if load_mwh is ZERO else load_price(day, point) * load_mwh
    return real_time_price(day, point) * supply_mwh - consumed


def imbalance(day: Day, qse: str, point: str) -> Basis:
    supply_mwh, load_mwh = supply_and_load(day, qse, point)
    return Basis(load_mwh - supply_mwh, "MWh", energy_value(day, qse, point) / (supply_mwh - load_mwh))


@rule(
    "RTEIAMT", "Real-time energy imbalance", section="6.6.3.1 to 6.6.3.3", per="interval",
    each=hedged_or_metered_points, readings=[LOAD_PRICE, METER_PRICE], family="energy", basis=imbalance,
)  # fmt: skip
def energy_imbalance(day: Day, qse: str, point: str) -> Iterator[Line]:
    yield Line(qse, rounded(-energy_value(day, qse, point)), point)


@term("LRS weight", "load in the interval, over all points", "MWh")
def load_ratio_weight(day: Day, qse: str) -> Series:
    return greatest(0, total(metered(day, qse, point, "load") for point in load_points(day).get(qse, ())))


def on_load(day: Day, qse: str) -> Basis:
    return Basis(load_ratio_weight(day, qse), "MWh")


@term("share", "the QSE's share of the posted pool", "$")
def share_of_posted_pool(day: Day, charge: str, qse: str) -> Series:
    return rounded(posted_pool(day, charge) * load_ratio_weight(day, qse) / market_load(day))


def shared_by_load(day: Day, charge: str, pool: Callable[[], Series]) -> Iterator[Line]:
    """A whole market shares its own pool; a ledger that shadows a few QSEs shares ERCOT's posted pool."""
    if day.parameters["whole_market"]:
        weights = {qse: load_ratio_weight(day, qse) for qse in load_points(day)}
        shares = day.allocate(pool().named("pool", "the amount to share", "$"), weights, day.intervals)
        yield from (Line(qse, share) for qse, share in shares.items())
    elif day.events(TotalPosted, charge):
        yield from (Line(qse, share_of_posted_pool(day, charge, qse)) for qse in load_points(day))


@rule(
    "LARTRNAMT", "Real-time revenue neutrality", section="6.6.10", per="interval",
    family="neutrality", basis=on_load,
)  # fmt: skip
def revenue_neutrality(day: Day) -> Iterator[Line]:
    def pool() -> Series:
        return -(day.charged("RTEIAMT") + split_over_intervals(day.charged("RTOBLAMT"), day.hours))

    yield from shared_by_load(day, "LARTRNAMT", pool)


@rule(
    "LASRDAMT", "Supplemental reliability deployment charge", section="6.6.12.2", per="interval",
    family="make-whole", basis=on_load,
)  # fmt: skip
def make_whole_charge(day: Day) -> Iterator[Line]:
    yield from shared_by_load(day, "LASRDAMT", lambda: -day.charged("SRDIAMT", "SRDDAMT"))
