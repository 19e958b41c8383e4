"""Real-time energy at a settlement point: imbalance (§6.6.3.1 to §6.6.3.3) and DC tie imports (§6.6.3.4)."""

from collections.abc import Iterator

from ledger.events.nodal import TradeReported
from ledger.rules.language import (
    ZERO,
    Basis,
    Day,
    Determinant,
    Label,
    Lack,
    Line,
    Series,
    awaited,
    check,
    listed_mw,
    meter_places,
    or_else,
    periods_where,
    price,
    reads_at,
    rounded,
    rule,
    set_aside,
    term,
    total,
    unread,
    unstated_positions,
)
from ledger.rules.nodal.congestion import self_scheduled_mw
from ledger.rules.nodal.day_ahead import purchases, sales
from ledger.rules.nodal.shared.deals import deal_points, dealt_mw
from ledger.rules.nodal.shared.load import LOSS_FACTORS, LOSSES, adjusted_load, has_load_at
from ledger.rules.nodal.shared.market import (
    QSE_RESOURCE,
    RESOURCE_AT_POINT,
    awarded_mw,
    in_extract,
    real_time_price,
)

charging_mwh = Determinant(
    "MEBL", "a battery's charging, negative", "MWh", RESOURCE_AT_POINT, "interval",
    if_absent="missing once any is stated; else 0", cause="meter data",
)  # fmt: skip
retail_charging_mwh = Determinant(
    "MEBR", "charging without wholesale storage treatment, negative", "MWh", RESOURCE_AT_POINT, "interval",
    if_absent="missing once any is stated; else 0", cause="meter data",
)  # fmt: skip
charging_in_load_mwh = Determinant(
    "RTAMLESRNW", "the part of the zone's load that is charging without wholesale storage treatment", "MWh",
    ("qse", "location"), "interval", position=True, cause="meter data",
)  # fmt: skip
zone_output_mwh = Determinant(
    "RTMGSOGZ", "settlement-only output that is paid at the zone", "MWh", ("qse", "location"), "interval",
    position=True, cause="meter data",
)  # fmt: skip
output_price = Determinant(
    "RTRMPR", "the meter price of output", "$/MWh", QSE_RESOURCE, "interval",
    if_absent="the node's RTSPP", cause="prices",
)  # fmt: skip
charging_price = Determinant(
    "RTRMPRESR", "the meter price of charging", "$/MWh", QSE_RESOURCE, "interval",
    if_absent="the node's RTSPP", cause="prices",
)  # fmt: skip
imported_mw = Determinant(
    "RTDCIMP", "imported over a DC tie", "MW", ("qse", "location"), "interval",
    position=True, cause="schedules",
)  # fmt: skip
CHARGING = (charging_mwh, retail_charging_mwh)
ZONE_CREDITS = (charging_in_load_mwh, zone_output_mwh)
_TRADED_OR_MADE = ("RTQQEP", "RTQQES", "RTMG")

LOAD_PRICE = (
    "Many price files have no energy-weighted (LZEW) rows: where an interval has none, load takes RTSPP."
)
METER_PRICE = "Where a resource's meter price (RTRMPR, RTRMPRESR) is not stated, we use its node's RTSPP."
READS_AS_STATED = (
    "We take reads as stated. ERCOT nets a site's meters, moves a net draw to load, and counts DC tie "
    "exports as load."
)
AS_STATED = (
    f"{READS_AS_STATED} We leave out settlement-only output at a zone, and charging without wholesale "
    "storage treatment."
)


def traded_mw(day: Day, qse: str, point: str, side: str) -> Series:
    trades = day.records(TradeReported, location=point, **{side: qse})
    parts = [listed_mw(day, trade, Label("trade", "traded", "MW", trade.trade)) for trade in trades]
    parts += dealt_mw(day, qse, point, side)
    if not parts:
        return ZERO
    mw = total(parts)
    return in_extract(
        mw, "RTQQEP" if side == "buyer" else "RTQQES", f"all trades as {side}", "MW", qse, point
    )


def hedged_mw(day: Day, qse: str, point: str) -> Series:
    day_ahead_mw = awarded_mw(day, qse, "purchase", point) - awarded_mw(day, qse, "sale", point)
    known_mw = day_ahead_mw + traded_mw(day, qse, point, "buyer") - traded_mw(day, qse, point, "seller")
    return sum((awaited(day, each, "MW") for each in unstated_positions(day, qse)), known_mw)


def scheduled_mw(day: Day, qse: str, point: str, end: str) -> Series:
    paths = self_scheduled_mw.stated(day, qse=qse, **{end: point})
    if not paths:
        return ZERO
    mw = total(self_scheduled_mw(day, *keys) for keys in paths)
    name, meaning = ("SSSK", "self-scheduled to it") if end == "sink" else ("SSSR", "self-scheduled from it")
    return in_extract(mw, name, meaning, "MW", qse, point)


@term("NET", "energy bought less energy sold: day-ahead, by trades and by self-schedules", "MWh")
def net_position(day: Day, qse: str, point: str) -> Series:
    sinking_mw, sourced_mw = scheduled_mw(day, qse, point, "sink"), scheduled_mw(day, qse, point, "location")
    return (hedged_mw(day, qse, point) + sinking_mw - sourced_mw) / 4


@term("RTSPPEW", "the price that load pays", "$/MWh")
def load_price(day: Day, point: str) -> Series:
    fallback = real_time_price(day, point).note("no energy-weighted price: load takes RTSPP")
    weighted = price(day, "LZEW", "energy_weighted", point)
    stated = len(weighted.missing or ()) < day.intervals
    return or_else(weighted, fallback) + unread(day, "RTSPPEW", day.intervals, stated, location=point)


def resource_energy(day: Day, qse: str, point: str) -> Iterator[tuple[str, Series, Determinant]]:
    """Each resource's output and charging, with the meter price that it takes."""
    for read in reads_at(day, qse, point, "generation"):
        output_mwh = in_extract(read.mwh, "RTMG", "metered generation", "MWh", qse, read.meter, point)
        yield read.meter, output_mwh, output_price
    for charged_mwh in CHARGING:
        for _, resource, _ in charged_mwh.stated(day, qse=qse, location=point):
            yield resource, charged_mwh(day, qse, resource, point), charging_price


def zone_credit_mwh(day: Day, qse: str, point: str) -> Series:
    """Paid at the price that load pays. Neither part lowers the QSE's share of load."""
    return charging_in_load_mwh(day, qse, point) + zone_output_mwh(day, qse, point)


def energy_value(day: Day, qse: str, point: str) -> Series:
    """The dollars that the QSE supplied at the point, less those that it consumed."""
    node_price = real_time_price(day, point)
    at_node_price, at_own_price = [net_position(day, qse, point)], []
    for resource, mwh, meter_price in resource_energy(day, qse, point):
        if meter_price.is_stated(day, qse, resource):
            at_own_price.append(meter_price.or_else(day, qse, resource, fallback=node_price) * mwh)
        else:
            at_node_price.append(mwh)
    at_own_price += (unread(day, name, day.intervals, qse=qse, location=point) for name in _TRADED_OR_MADE)
    supplied = total([node_price * total(at_node_price), *at_own_price])
    if (credit_mwh := zone_credit_mwh(day, qse, point)) is not ZERO:
        supplied += load_price(day, point) * credit_mwh
    if not has_load_at(day, qse, point):
        return supplied
    return supplied - load_price(day, point) * adjusted_load(day, qse, point)


def imbalance(day: Day, qse: str, point: str) -> Basis:
    """Where several prices apply, the price is their mean by energy."""
    resources_mwh = total(mwh for _, mwh, _ in resource_energy(day, qse, point))
    supplied_mwh = net_position(day, qse, point) + resources_mwh + zone_credit_mwh(day, qse, point)
    surplus_mwh = supplied_mwh - adjusted_load(day, qse, point)
    return Basis(-surplus_mwh, "MWh", energy_value(day, qse, point) / surplus_mwh)


def hedged_or_metered_points(day: Day) -> set[tuple[str, ...]]:
    trades = day.distinct(TradeReported, "buyer", "seller", "location")
    traded = {(qse, point) for buyer, seller, point in trades for qse in (buyer, seller) if qse}
    read = {(qse, point) for qse, point, _ in meter_places(day)}
    return {*purchases(day), *sales(day), *traded, *read, *deal_points(day)}


def points(day: Day) -> set[tuple[str, ...]]:
    scheduled = {(qse, point) for qse, *ends in self_scheduled_mw.stated(day) for point in ends}
    metered = {(qse, point) for each in (*CHARGING, *ZONE_CREDITS) for qse, *_, point in each.stated(day)}
    waiting = (each for name in ("RTAML", *_TRADED_OR_MADE) for each in set_aside(day, name))
    metered |= {(each.qse, each.location) for each in waiting if each.qse and each.location}
    return hedged_or_metered_points(day) | scheduled | metered


@rule(
    "RTEIAMT", "Real-time energy imbalance", section="6.6.3.1 to 6.6.3.3", per="interval", each=points,
    reads=[self_scheduled_mw, charging_mwh, output_price, charging_price, *LOSS_FACTORS],
    readings=[LOAD_PRICE, METER_PRICE, LOSSES, AS_STATED], family="energy", basis=imbalance,
)  # fmt: skip
def energy_imbalance(day: Day, qse: str, point: str) -> Iterator[Line]:
    yield Line(qse, rounded(-energy_value(day, qse, point)), point)


def imported(day: Day, qse: str, point: str) -> Basis:
    return Basis(-imported_mw(day, qse, point) / 4, "MWh", real_time_price(day, point))


@rule(
    "RTDCIMPAMT", "DC tie import payment", section="6.6.3.4", per="interval", each=imported_mw.stated,
    reads=[imported_mw], readings=["We leave out emergency imports."], family="energy", basis=imported,
)  # fmt: skip
def import_payment(day: Day, qse: str, point: str) -> Iterator[Line]:
    yield Line(qse, rounded(-real_time_price(day, point) * imported_mw(day, qse, point) / 4), point)


def batteries(day: Day) -> list[tuple[Determinant, tuple[str, ...]]]:
    return [(charged_mwh, unit) for charged_mwh in CHARGING for unit in charged_mwh.stated(day)]


@check(each=batteries)
def charging_above_zero(day: Day, charged_mwh: Determinant, unit: tuple[str, ...]) -> Iterator[Lack]:
    """A sheet that gives charging as a plain quantity would have the battery paid for it."""
    lack = charged_mwh.lack("{} is above 0, so it is paid for as output: charging is negative", *unit)
    for interval in periods_where(charged_mwh(day, *unit) > 0, day.intervals):
        yield lack._replace(period=interval)


RULES = (energy_imbalance, import_payment)
CHECKS = (charging_above_zero,)
