"""Metered load, and the uplift of a pool by Load Ratio Share."""

from collections.abc import Iterator

from ledger.events.common import MeterRead
from ledger.events.zonal import ScheduleSubmitted
from ledger.rules.language import (
    Day,
    Label,
    Lack,
    Line,
    Series,
    greatest,
    hourly_sum,
    meter_places,
    meter_reads,
    posted_peak,
    remembered,
    term,
    total,
    where,
)


@remembered
def load_zones(day: Day) -> dict[str, tuple[str, ...]]:
    """Each QSE's zones: those in which it has a load read or a schedule."""
    metered = {(qse, zone) for qse, zone, kind in meter_places(day) if kind == "load"}
    zones: dict[str, tuple[str, ...]] = {}
    for qse, zone in sorted(metered | set(day.distinct(ScheduleSubmitted, "qse", "location"))):
        zones[qse] = (*zones.get(qse, ()), zone)
    return zones


@term("load", "metered load", "MWh")
def load_mwh(day: Day, qse: str, zone: str) -> Series:
    if reads := meter_reads(day, qse, zone, "load"):
        return total(reads)
    # A QSE that scheduled load and has no read is not a QSE with no load.
    peak = Label("peak", "greatest load in the last schedule", "MW", f"{qse}, {zone}")
    scheduled_mw = posted_peak(day, ScheduleSubmitted, (qse, zone), "load_mw", peak)
    unread = Lack(MeterRead.TYPE, qse, zone, "load is scheduled here, but has no read all day")
    lacks = [unread._replace(period=interval) for interval in range(1, day.intervals + 1)]
    return where(scheduled_mw > 0, day.given(Label("read", "load metered", "MWh"), lacks), 0)


@term("AML", "Adjusted Metered Load", "MW")
def adjusted_metered_load(day: Day, qse: str, zone: str) -> Series:
    return 4 * load_mwh(day, qse, zone)


def load_in_all_zones(day: Day, qse: str) -> Series:
    return total(load_mwh(day, qse, zone) for zone in load_zones(day)[qse])


@term("LRS weight", "load in the hour, over all zones", "MWh")
def load_ratio_weight(day: Day, qse: str) -> Series:
    return greatest(0, hourly_sum(load_in_all_zones(day, qse)))


def uplift(day: Day, pool: Series) -> Iterator[Line]:
    """Share each hour's pool by Load Ratio Share."""
    weights = {qse: load_ratio_weight(day, qse) for qse in load_zones(day)}
    for qse, share in day.allocate(
        pool.named("pool", "the amount to share", "$"), weights, day.hours
    ).items():
        yield Line(qse, share)
