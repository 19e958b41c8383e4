"""How far a QSE's metered load exceeded its schedule (§6.9.2.1.1)."""

from collections.abc import Iterable, Iterator

from ledger.events.zonal import ScheduleSubmitted
from ledger.rules.language import (
    Day,
    Label,
    Lack,
    Series,
    check,
    greatest,
    greatest_of,
    hourly_max,
    meter_reads,
    snapshot,
    term,
    total,
)
from ledger.rules.zonal.load import adjusted_metered_load, load_zones
from ledger.rules.zonal.markets import DAY_AHEAD, bought_in, cut_off, markets

WORST_MARKET = "The texts name no way to combine markets: we bill the greatest shortfall over their cut-offs."


def scheduled(day: Day, qse: str, zone: str, field: str, at: Series) -> Series:
    label = Label(field, "as scheduled", "MW", f"{qse}, {zone}")
    return snapshot(day, ScheduleSubmitted, (qse, zone), field, label, at)


@term("short", "shortfall at the market's cut-off", "MW")
def shortfall(day: Day, qse: str, zones: tuple[str, ...], market: str) -> Series:
    at = cut_off(day, market)
    unscheduled_mw = total(
        adjusted_metered_load(day, qse, zone) - scheduled(day, qse, zone, "load_mw", at) for zone in zones
    )
    mismatch_mw = total(scheduled(day, qse, zone, "mismatch_mw", at) for zone in zones)
    return greatest(0, hourly_max(unscheduled_mw)) + greatest(0, hourly_max(mismatch_mw))


@term("worst", "greatest shortfall over the hour's markets", "MW")
def worst_shortfall(day: Day, qse: str, zones: tuple[str, ...]) -> Series:
    return greatest_of(
        (bought_in(day, market) > 0, shortfall(day, qse, zones, market)) for market in markets(day)
    )


def scheduling_qses(day: Day) -> Iterable[tuple[str, ...]]:
    return day.distinct(ScheduleSubmitted, "qse")


@check(each=scheduling_qses)
def schedules_all_late(day: Day, qse: str) -> Iterator[Lack]:
    """Usually a file of schedules imported without the time at which they were submitted."""
    zones = load_zones(day)[qse]
    times = [event.time for zone in zones for event in day.events(ScheduleSubmitted, qse, zone)]
    if min(times) > cut_off(day, DAY_AHEAD).values[0] and any(
        meter_reads(day, qse, zone, "load") for zone in zones
    ):
        yield Lack(
            ScheduleSubmitted.TYPE,
            qse,
            "",
            "every schedule came after the day-ahead cut-off, where it counts as 0",
        )
