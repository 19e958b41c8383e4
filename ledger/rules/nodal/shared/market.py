"""Prices, day-ahead awards, registrations, and the keys that determinants have."""

from collections.abc import Iterable
from datetime import date
from itertools import groupby

from ledger.events.nodal import DamAwarded, ResourceRegistered
from ledger.rules.language import (
    ZERO,
    Day,
    Label,
    Lack,
    Series,
    is_zero,
    lacking,
    listed_mw,
    price,
    set_aside,
    total,
    unread,
    where,
)

# Real-time co-optimisation began, and with it today's real-time services, deviation and RUC charges.
CO_OPTIMISATION = date(2025, 12, 5)

MARKET = ()
QSE = ("qse",)
QSE_RESOURCE = ("qse", "resource")
RESOURCE_AT_POINT = ("qse", "resource", "location")
QSE_PATH = ("qse", "location", "sink")

_AWARD_NAMES = {"purchase": "DAEP", "sale": "DAES", "ptp": "RTOBL"}


def day_ahead_price(day: Day, point: str) -> Series:
    return price(day, "DASPP", "day_ahead", point)


def real_time_price(day: Day, point: str) -> Series:
    return price(day, "RTSPP", "energy", point)


def day_ahead_spread(day: Day, source: str, sink: str) -> Series:
    spread = day_ahead_price(day, sink) - day_ahead_price(day, source)
    return in_extract(spread, "DAOBLPR", "the day-ahead price, sink less source", "$/MW", source, sink)


def real_time_spread(day: Day, source: str, sink: str) -> Series:
    return real_time_price(day, sink) - real_time_price(day, source)


def path(source: str, sink: str) -> str:
    """The location of a line along a path."""
    return f"{source}>{sink}"


def ends(path: str) -> list[str]:
    return path.split(">")


def awards(day: Day) -> Iterable[tuple[str, ...]]:
    stated = day.distinct(DamAwarded, "qse", "kind", "location", "sink")
    waiting = {
        (each.qse, kind, each.location, each.sink)
        for kind, name in _AWARD_NAMES.items()
        for each in set_aside(day, name)
        if each.qse and each.location and bool(each.sink) == (kind == "ptp")
    }
    return waiting.union(stated) if waiting else stated


def awarded_mw(day: Day, qse: str, kind: str, point: str, sink: str | None = None) -> Series:
    missing = unread(day, _AWARD_NAMES[kind], day.hours, qse=qse, location=point, sink=sink)
    records = day.records(DamAwarded, qse=qse, kind=kind, location=point, sink=sink)
    if missing is not ZERO or not records:
        return missing
    mw = total(listed_mw(day, each, Label(kind, "awarded day-ahead", "MW", each.award)) for each in records)
    return in_extract(mw, _AWARD_NAMES[kind], f"all such awards, {kind}", "MW", qse, point, sink)


def in_extract(value: Series, name: str, meaning: str, unit: str, *keys: str | None) -> Series:
    """A step under the name and keys that ERCOT's extracts give it, so that `reconcile` can compare them."""
    if not value.origin:
        return value
    return value.with_origin("step", Label(name, meaning, unit, ", ".join(filter(None, keys))), value)


def resource_type(day: Day, resource: str) -> str | None:
    registration = day.record(ResourceRegistered, resource)
    return registration.type if registration else None


def blocks(hours: list[int]) -> list[list[int]]:
    """The unbroken runs among these hours, which are in order."""
    runs = groupby(enumerate(hours), key=lambda counted: counted[1] - counted[0])
    return [[hour for _, hour in run] for _, run in runs]


def divisor(value: Series, lack: Lack, periods: int, above_zero: bool = False) -> Series:
    """A value to divide by. Where it is 0 (with `above_zero`, or less) it is missing, and `lack` says why."""
    unfit = value <= 0 if above_zero else abs(value) <= 0
    return value if is_zero(unfit) else where(unfit, lacking(lack, periods), value)
