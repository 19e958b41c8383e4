"""The monthly shares of load, which are those of one interval: the market's peak (§7.5.7(3))."""

from collections.abc import Callable, Iterator
from datetime import date
from typing import NamedTuple

from ledger.calendar import hour_of, operating_day
from ledger.engine.day import Evidence
from ledger.engine.missing import lacks_in
from ledger.events.common import MeterRead
from ledger.events.nodal import TotalPosted
from ledger.rules.language import Day, Label, Lack, Series, greatest, is_zero, rounded, sum_over, total
from ledger.rules.monthly.loads import all_load, exact
from ledger.rules.monthly.month import Figure, Line, Month, Value, remembered, step
from ledger.rules.nodal.shared.load import adjusted_load, whole_load
from ledger.rules.nodal.shared.month_parameters import ZONE_MAP, zones_of

MARKET_EXTRACT = "the market's extract (MODE) that comes with the auction revenue invoice"
OWN_EXTRACT = "your own extract (CODE) that comes with the auction revenue invoice"

peak_day = Figure(
    "PEAKDAY", "the day of the month with the market's peak", "", "ERCOT's Demand and Energy report",
    if_absent="optional", least=1, most=31, whole=True,
)  # fmt: skip
peak_interval = Figure(
    "PEAKINTERVAL", "the interval of that peak, counted from 1", "", "ERCOT's Demand and Energy report",
    if_absent="optional", least=1, most=100, whole=True,
)  # fmt: skip
zone_load = Figure("RTAMLZTOT", "the zone's load at the peak", "MWh", MARKET_EXTRACT, ("location",), least=0)
posted_share = Figure(
    "MLRS", "monthly load ratio share", "", OWN_EXTRACT, ("qse",), if_absent="optional", least=0, most=1
)
posted_zonal_share = Figure(
    "MLRSZ", "monthly load ratio share within a zone", "", OWN_EXTRACT, ("qse", "location"),
    if_absent="optional", least=0, most=1,
)  # fmt: skip
FIGURES = (peak_day, peak_interval, zone_load, posted_share, posted_zonal_share)

ROUNDED_ONCE = "No text gives a rounding rule. A share is exact, and each line is rounded once."
ZONAL_SHARE = "No formula for MLRSZ is printed. We take the QSE's load in the zone at the market's peak."

_OR_POST_IT = "the month's peak needs every interval, unless PEAKDAY and PEAKINTERVAL are posted"


class Peak(NamedTuple):
    day: date
    interval: int

    def __str__(self) -> str:
        clock = operating_day(self.day).clock(hour_of(self.interval), self.interval)
        return f"interval {self.interval} of {self.day} ({clock})"


@remembered
def worked_peak(month: Month) -> Peak | list[Lack]:
    """The interval with the market's greatest load; the earliest of a tie."""
    input, what = (MeterRead.TYPE, "load") if month.whole_market else (TotalPosted.TYPE, "load_mwh")
    if unknown := [day for day in month.dates if not month.loads(day).peak_interval]:
        detail = f"the market's {what} is not known all day, and {_OR_POST_IT}"
        return [Lack(input, "", "", detail, day.day) for day in unknown]
    day = max(month.dates, key=lambda day: exact(month.loads(day).peak_mwh) or 0)
    return Peak(day, month.loads(day).peak_interval)


@remembered
def peak(month: Month) -> Peak | list[Lack]:
    """As posted, or else as the days give it. While it is unknown, what it waits for."""
    posted = {figure: figure(month).at(0) for figure in (peak_day, peak_interval)}
    number, interval = posted.values()
    if number is None and interval is None:
        return worked_peak(month)
    if number is None or interval is None:
        absent = next(figure for figure, value in posted.items() if value is None)
        return [absent.lack("no {}, though the other half of the peak is posted")]
    day = month.first_day.replace(day=int(number))
    if interval > operating_day(day).intervals:
        return [peak_interval.lack(f"{{}} is {interval}, but {day} has {operating_day(day).intervals}")]
    return Peak(day, int(interval))


def at_peak(month: Month, label: Label, load_mwh: Callable[[Day], Series], absent: Lack | None) -> Series:
    """One interval of a day's series. `absent` is the gap, if the day is known not to have the series."""
    found = peak(month)
    if isinstance(found, list):
        return month.given(label, [found], lambda _: Evidence(note="the peak is not known yet"))
    events = [each.event for figure in (peak_day, peak_interval) for each in figure.postings(month)]
    why = "as posted" if events else "the greatest load of the month"
    evidence = Evidence(events, note=f"the peak is {found}: {why}")

    def dated(lack: Lack) -> Lack:
        return lack._replace(
            detail=f"{lack.detail}: the peak is interval {found.interval}", period=found.day.day
        )

    if absent:
        return month.given(label, [dated(absent)], lambda _: evidence)
    mwh = sum_over(load_mwh(month.facts(found.day)), [found.interval])
    value: Value = [*map(dated, lacks_in(mwh.missing))] if mwh.missing else mwh.at(0) or 0
    return month.given(label, [value], lambda _: evidence, mwh)


@remembered
def loaded_at_peak(month: Month) -> dict[str, list[str]]:
    """The points of each QSE that has load on the day of the peak."""
    found = peak(month)
    qses = {} if isinstance(found, list) else month.loads(found.day).qses
    return {qse: points for qse, (_, points) in qses.items()}


@remembered
def zones(month: Month) -> dict[str, str]:
    return zones_of(month.parameters[ZONE_MAP.name])


@remembered
def own_load(month: Month, qse: str, zone: str = "") -> Series:
    """A QSE's load at the peak: all of it, or that in one zone."""
    loaded = loaded_at_peak(month)
    points = [point for point in loaded.get(qse, ()) if zones(month).get(point) == zone]
    # In a whole market a QSE may come or go. A shadowed one more likely has reads still to come.
    unread = not loaded if month.whole_market else qse not in loaded
    return at_peak(
        month,
        Label("load at the peak", "adjusted metered load", "MWh", ", ".join(filter(None, (qse, zone)))),
        lambda day: (
            total(adjusted_load(day, qse, point) for point in points) if zone else whole_load(day, qse)
        ),
        Lack(MeterRead.TYPE, qse, "", "no load on this day, and no share is posted") if unread else None,
    )


@remembered
def market_load(month: Month) -> Series:
    found = peak(month)
    absent = isinstance(found, Peak) and (
        found.day not in month.inputs.days or "whole_market" not in month.inputs.days[found.day].parameters
    )
    lack = Lack(TotalPosted.TYPE, "", "", "no load_mwh on this day") if absent else None
    label = Label("load_mwh", "the market's load at the peak", "MWh")
    return at_peak(month, label, all_load, lack)


@remembered
def sharers(month: Month, zone: str = "") -> list[str]:
    """The QSEs with load or a posted share: anywhere, or in one zone."""
    loads = month.load_points.items()
    if not zone:
        return sorted({*month.load_points, *(qse for (qse,) in posted_share.stated(month))})
    posted = (qse for qse, at in posted_zonal_share.stated(month) if at == zone)
    return sorted({*posted, *(qse for qse, points in loads if zone in map(zones(month).get, points))})


@remembered
def _zone_total(month: Month, zone: str) -> Series:
    if not month.whole_market:
        return zone_load(month, zone, divides=True)
    loads = total(greatest(0, own_load(month, qse, zone)) for qse in sharers(month, zone))
    return step(loads, Label(zone_load.name, zone_load.meaning, "MWh", zone, market_wide=True, summary=True))


def share(month: Month, qse: str, zone: str = "") -> Series:
    """MLRS, or with a zone MLRSZ. ERCOT's own wins over the working."""
    figure, keys = (posted_zonal_share, (qse, zone)) if zone else (posted_share, (qse,))
    if figure.postings(month, *keys):
        return figure(month, *keys)
    all_mwh = _zone_total(month, zone) if zone else market_load(month)
    worked = greatest(0, own_load(month, qse, zone)) / all_mwh
    return step(worked, Label(figure.name, figure.meaning, "", ", ".join(keys)))


def by_share(month: Month, pool: Series, zone: str = "") -> Iterator[Line]:
    """The lines of a pool that goes to load."""
    if is_zero(pool) and not month.explaining:
        return
    shares = {qse: share(month, qse, zone) for qse in sharers(month, zone)}
    if month.whole_market:
        lack = Lack(MeterRead.TYPE, "", zone, "no load at the peak to carry a pool")
        amounts = month.share_out(pool, shares, lack)
    else:
        amounts = {qse: rounded(pool * each) for qse, each in shares.items()}
    yield from (Line(qse, month.of_one_kind(amount), zone) for qse, amount in amounts.items())
