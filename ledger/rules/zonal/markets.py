"""The Replacement Reserve Service (RPRS) markets of a day: what each bought, its cut-off and its price."""

from collections.abc import Iterable

from ledger.calendar import MINUTE, ONE_DAY, at_clock
from ledger.events.zonal import RprsAnnounced, RprsAwarded
from ledger.rules.language import (
    Day,
    Label,
    Lack,
    Series,
    greatest_of,
    listed_mw,
    notice,
    price,
    remembered,
    term,
    total,
)

DAY_AHEAD = "DA"
CLEARED_PURPOSES = ("insufficiency", "zonal")


def awarded_mw(day: Day, awards: Iterable[RprsAwarded]) -> Series:
    return total(listed_mw(day, award, Label("mw", "awarded", "MW", award.award)) for award in awards)


def cleared_awards(day: Day, **values: str) -> list[RprsAwarded]:
    """The awards that a clearing price pays: for capacity insufficiency or zonal congestion."""
    return [award for award in day.records(RprsAwarded, **values) if award.purpose in CLEARED_PURPOSES]


def awarded_zones(day: Day) -> Iterable[tuple[str, ...]]:
    return day.distinct(RprsAwarded, "qse", "location")


@remembered
def markets(day: Day) -> list[str]:
    return sorted({award.market for award in cleared_awards(day)})


@term("RPRS", "reserve awarded to the QSE", "MW")
def reserve_mw(day: Day, qse: str, zone: str) -> Series:
    return awarded_mw(day, cleared_awards(day, qse=qse, location=zone))


@term("bought", "reserve bought in the market", "MW", market_wide=True)
def bought_in(day: Day, market: str) -> Series:
    return awarded_mw(day, cleared_awards(day, market=market))


@term("bought for", "reserve bought for the purpose", "MW", market_wide=True)
def bought_for(day: Day, purpose: str, zone: str | None = None) -> Series:
    awards = day.records(RprsAwarded, purpose=purpose)
    return awarded_mw(day, (award for award in awards if zone in (None, award.location)))


@term("MCPC", "Market Clearing Price for Capacity: the highest of the hour's markets", "$/MW")
def clearing_price(day: Day, zone: str) -> Series:
    return greatest_of(
        (bought_in(day, market) > 0, price(day, "price", "rprs", zone, market)) for market in markets(day)
    )


@term("cut-off", "when the market looks at schedules", "time")
def cut_off(day: Day, market: str) -> Series:
    if market == DAY_AHEAD:
        hour = day.terms.rulebook.constants["day_ahead_cut_off_hour"]
        label = Label(f"{hour}:00 on the day before", "the day-ahead cut-off", "time")
        return day.given(label, [at_clock(day.calendar.date - ONE_DAY, hour)])
    unannounced = Lack(RprsAnnounced.TYPE, "", "", f"market {market} has awards but no notice")
    announced = notice(
        day, RprsAnnounced, market, Label("notice", "market announced", "time", market), unannounced
    )
    return announced + day.given(Label("30 minutes", "time to adjust schedules", "duration"), [30 * MINUTE])
