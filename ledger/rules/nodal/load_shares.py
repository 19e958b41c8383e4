"""Pools shared out by Load Ratio Share (§6.6.2): revenue neutrality, and the make-whole charge."""

from collections.abc import Callable, Iterator

from ledger.events.common import MeterRead
from ledger.events.nodal import TotalPosted
from ledger.rules.language import (
    Day,
    Label,
    Lack,
    Line,
    Series,
    greatest,
    metered,
    posted,
    remembered,
    rounded,
    rule,
    split_over_intervals,
    term,
    total,
    where,
)


@remembered
def load_points(day: Day) -> dict[str, list[str]]:
    points: dict[str, list[str]] = {}
    for qse, point, kind in sorted(day.distinct(MeterRead, "qse", "location", "kind")):
        if kind == "load":
            points.setdefault(qse, []).append(point)
    return points


@term("LRS weight", "load in the interval, over all points", "MWh")
def load_ratio_weight(day: Day, qse: str) -> Series:
    return greatest(0, total(metered(day, qse, point, "load") for point in load_points(day)[qse]))


@term("market load", "the load of all QSEs", "MWh")
def market_load(day: Day) -> Series:
    lack = Lack(TotalPosted.TYPE, "", "", "no load_mwh above 0 to share a posted pool by in these intervals")
    load_mwh = posted(day, TotalPosted, ("load_mwh",), "values", Label("load_mwh", "as posted", "MWh"))
    lacks = [lack._replace(period=interval) for interval in range(1, day.intervals + 1)]
    return where(load_mwh > 0, load_mwh, day.given(Label("load_mwh", "as posted", "MWh"), lacks))


@term("share", "the QSE's share of the posted pool", "$")
def share_of_posted_pool(day: Day, charge: str, qse: str) -> Series:
    pool = posted(day, TotalPosted, (charge,), "values", Label("pool", "as posted", "$", charge))
    return rounded(pool * load_ratio_weight(day, qse) / market_load(day))


def shared_by_load(day: Day, charge: str, pool: Callable[[], Series]) -> Iterator[Line]:
    """A whole market shares its own pool; a ledger that shadows a few QSEs shares ERCOT's posted pool."""
    if day.parameters["whole_market"]:
        weights = {qse: load_ratio_weight(day, qse) for qse in load_points(day)}
        shares = day.allocate(pool().named("pool", "the amount to share", "$"), weights, day.intervals)
        yield from (Line(qse, share) for qse, share in shares.items())
    elif day.events(TotalPosted, charge):
        yield from (Line(qse, share_of_posted_pool(day, charge, qse)) for qse in load_points(day))


@rule("LARTRNAMT", "Real-time revenue neutrality", section="6.6.10", per="interval")
def revenue_neutrality(day: Day) -> Iterator[Line]:
    def pool() -> Series:
        return -(day.charged("RTEIAMT") + split_over_intervals(day.charged("RTOBLAMT"), day.hours))

    yield from shared_by_load(day, "LARTRNAMT", pool)


@rule("LASRDAMT", "Supplemental reliability deployment charge", section="6.6.12.2", per="interval")
def make_whole_charge(day: Day) -> Iterator[Line]:
    yield from shared_by_load(day, "LASRDAMT", lambda: -day.charged("SRDIAMT", "SRDDAMT"))
