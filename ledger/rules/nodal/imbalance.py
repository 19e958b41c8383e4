"""Real-time energy imbalance at a settlement point (§6.6.3.1 to §6.6.3.3)."""

from collections.abc import Iterator

from ledger.events.common import MeterRead
from ledger.events.nodal import TradeReported
from ledger.rules.language import (
    ZERO,
    Day,
    Label,
    Line,
    Series,
    listed_mw,
    metered,
    or_else,
    price,
    rounded,
    rule,
    term,
    total,
)
from ledger.rules.nodal.day_ahead import awarded_mw, purchases, sales

LOAD_PRICE = (
    "Many price files have no energy-weighted (LZEW) rows: where an interval has none, load takes RTSPP."
)
METER_PRICE = "ERCOT pays a generator a meter price built from bus prices: we use its node's RTSPP."


def traded_mw(day: Day, point: str, **side: str) -> Series:
    trades = day.records(TradeReported, location=point, **side)
    return total(listed_mw(day, trade, Label("trade", "traded", "MW", trade.trade)) for trade in trades)


@term("NET", "energy bought less energy sold, day-ahead and by trades", "MWh")
def net_position(day: Day, qse: str, point: str) -> Series:
    day_ahead_mw = awarded_mw(day, qse, "purchase", point) - awarded_mw(day, qse, "sale", point)
    return (day_ahead_mw + traded_mw(day, point, buyer=qse) - traded_mw(day, point, seller=qse)) / 4


@term("RTSPPEW", "the price that load pays", "$/MWh")
def load_price(day: Day, point: str) -> Series:
    fallback = price(day, "RTSPP", "energy", point).note("no energy-weighted price: load takes RTSPP")
    return or_else(price(day, "LZEW", "energy_weighted", point), fallback)


def hedged_points(day: Day) -> set[tuple[str, ...]]:
    trades = day.distinct(TradeReported, "buyer", "seller", "location")
    traded = {(qse, point) for buyer, seller, point in trades for qse in (buyer, seller) if qse}
    return {*purchases(day), *sales(day), *traded}


def points(day: Day) -> set[tuple[str, ...]]:
    return hedged_points(day) | {
        (qse, point) for qse, point, _ in day.distinct(MeterRead, "qse", "location", "kind")
    }


@rule(
    "RTEIAMT",
    "Real-time energy imbalance",
    section="6.6.3.1 to 6.6.3.3",
    per="interval",
    each=points,
    readings=[LOAD_PRICE, METER_PRICE],
)
def energy_imbalance(day: Day, qse: str, point: str) -> Iterator[Line]:
    supply_mwh = net_position(day, qse, point) + metered(day, qse, point, "generation")
    load_mwh = metered(day, qse, point, "load")
    supplied = price(day, "RTSPP", "energy", point) * supply_mwh
    consumed = ZERO if load_mwh is ZERO else load_price(day, point) * load_mwh
    yield Line(qse, rounded(-(supplied - consumed)), point)
