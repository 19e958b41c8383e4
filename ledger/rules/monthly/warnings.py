"""What is billed as it stands, but may be short or out of date."""

from collections.abc import Iterator
from fractions import Fraction

from ledger.decimals import number_text
from ledger.engine.meters import reads_in_force
from ledger.events.common import MeterRead, PricePosted, RulebookAdopted
from ledger.events.standing import FigurePosted
from ledger.rules.language import Lack, is_zero, reads_at
from ledger.rules.monthly import balancing, revenue, uplift
from ledger.rules.monthly.loads import SHORTFALL_CHARGE
from ledger.rules.monthly.month import Month
from ledger.rules.monthly.shares import (
    Peak,
    loaded_at_peak,
    market_load,
    own_load,
    peak,
    peak_day,
    posted_share,
    posted_zonal_share,
    sharers,
    worked_peak,
    zone_load,
    zones,
)
from ledger.rules.nodal.shared.month_parameters import ZONE_MAP, ZONES
from ledger.wording import numbered


def figures_not_posted(month: Month) -> Iterator[Lack]:
    for rule in (*revenue.RULES, balancing.surplus_payment, *uplift.RULES):
        names = ", ".join(figure.name for figure in rule.figures)
        detail = f"there is no {rule.charge}, since none of its figures is posted: {names}"
        for qse in () if rule.is_posted(month) else month.load_points:
            yield Lack(FigurePosted.TYPE, qse, "", detail)
    for holder in () if balancing.refund.is_posted(month) else balancing.holders(month):
        if balancing.charged(month, holder).numerators.any():
            detail = (
                f"there is no CRRRAMT to refund its {SHORTFALL_CHARGE}, since none of its figures is posted"
            )
            yield Lack(FigurePosted.TYPE, holder, "", detail)


def zones_without_revenue(month: Month) -> Iterator[Lack]:
    if not (revenue.zonal_payment.is_posted(month) or revenue.non_zonal_payment.is_posted(month)):
        return
    for zone in ZONES:
        for qse in sharers(month, zone) if is_zero(revenue.zonal_revenue(month, zone)) else ():
            yield Lack(FigurePosted.TYPE, qse, zone, "the zone has load, and no revenue (CRRZREV) is posted")
    for qse, points in month.load_points.items():
        for point in points - zones(month).keys():
            detail = f"this load shares in no zone's revenue: give it one in the parameter {ZONE_MAP.name}"
            yield Lack(RulebookAdopted.TYPE, qse, point, detail)


def loads_at_the_peak(month: Month) -> Iterator[Lack]:
    if isinstance(found := peak(month), list):
        return
    loaded, day = loaded_at_peak(month), found.day.day
    if isinstance(worked := worked_peak(month), Peak) and worked != found:
        yield peak_day.lack(f"the posted peak is {found}, but the market's load is greatest in {worked}")
    for qse, points in month.load_points.items():
        for point in points.difference(loaded.get(qse, ())) if qse in loaded or month.whole_market else ():
            yield Lack(MeterRead.TYPE, qse, point, "it has load here on other days, but not at the peak", day)
        for point in loaded.get(qse, ()):
            facts = month.facts(found.day)
            for meter in {read.meter for read in reads_at(facts, qse, point, "load")}:
                read = reads_in_force(facts, meter).winners[found.interval - 1]
                if read and read.data.quality != "actual":
                    detail = f"the read of meter {meter} at the peak, interval {found.interval}, is estimated"
                    yield Lack(MeterRead.TYPE, qse, point, detail, day)
    for (zone,) in () if month.whole_market else zone_load.stated(month):
        for qse in sharers(month, zone):
            own, whole = own_load(month, qse, zone).at(0), zone_load(month, zone).at(0)
            if own and whole and own > whole:
                yield zone_load.lack("{} is less than this QSE's own load there", zone)._replace(party=qse)


def _changed(now: Fraction | None, then: Fraction | None) -> bool:
    return None not in (now, then) and now != then


def figures_out_of_date(month: Month) -> Iterator[Lack]:
    """ERCOT works these out at the peak, and does so again for the final."""
    if isinstance(now := peak(month), list):
        return
    for figure in (posted_share, posted_zonal_share, *[zone_load] * (not month.whole_market)):
        for keys in figure.stated(month):
            earlier = month.inputs.earlier(figure.postings(month, *keys)[0].event.time)
            if isinstance(then := peak(earlier), list):
                continue
            if then != now:
                yield figure.lack(f"the peak has moved from {then} to {now} since {{}} was stated", *keys)
            elif _changed(market_load(month).at(0), market_load(earlier).at(0)):
                yield figure.lack("the market's load at the peak has changed since {} was stated", *keys)
            else:
                lack = figure.lack("its load at the peak has changed since {} was stated", *keys)
                for qse in [lack.party] if lack.party else sharers(month, lack.location):
                    if _changed(*(own_load(each, qse, lack.location).at(0) for each in (month, earlier))):
                        yield lack._replace(party=qse)


def shortfall_in_part(month: Month) -> Iterator[Lack]:
    if not balancing.refund.is_posted(month):
        return
    empty = [day.day for day in month.dates if day not in month.inputs.shortfalls]
    posted = balancing.all_shortfall(month).at(0)
    for holder in balancing.holders(month):
        if own := balancing.charged(month, holder).at(0):
            if empty:
                detail = (
                    f"its refund counts no {SHORTFALL_CHARGE} for {numbered('day', empty)}, with no events"
                )
                yield Lack(PricePosted.TYPE, holder, "", detail)
            if posted is not None and own > posted:
                detail = f"{{}} is less than this holder's own {SHORTFALL_CHARGE}, {number_text(own)}"
                yield balancing.all_shortfall.lack(detail)._replace(party=holder)
    if month.whole_market and _changed(posted, balancing.own_shortfall(month).at(0)):
        yield balancing.all_shortfall.lack(f"{{}} is not the sum of the ledger's own {SHORTFALL_CHARGE}")


def uplift_in_part(month: Month) -> Iterator[Lack]:
    if not (posted := uplift.posted_days(month)):
        return
    for qse in month.load_points:
        loaded = [day.day for day in month.dates if qse in month.loads(day).qses]
        if unposted := [day for day in loaded if day not in posted]:
            days = numbered("day", unposted)
            detail = f"there is no LASUCAMT for {days}, on which none of its figures is posted"
            yield Lack(FigurePosted.TYPE, qse, "", detail)
        if unread := [day for day in posted if day not in loaded and month.loads(month.dates[day - 1]).qses]:
            days = numbered("day", unread)
            yield Lack(MeterRead.TYPE, qse, "", f"there is no LASUCAMT for {days}: it has no load")
    for figure in (uplift.bearing_load, uplift.opted_out):
        for keys in figure.stated(month):
            if any(each.first_day < each.last_day for each in figure.postings(month, *keys)):
                yield figure.lack("one {} is posted for several days, and counts in full on each", *keys)


def figures_of_unknown_qses(month: Month) -> Iterator[Lack]:
    """Under a mistyped name, a figure does not reach the QSE that it was meant for."""
    for figure in (posted_share, posted_zonal_share, uplift.opted_out) if month.load_points else ():
        for keys in figure.stated(month):
            if keys[0] not in month.load_points:
                yield figure.lack("{} is posted for a QSE with no load in this month: check its name", *keys)


CHECKS = (
    figures_of_unknown_qses,
    figures_not_posted,
    zones_without_revenue,
    loads_at_the_peak,
    figures_out_of_date,
    shortfall_in_part,
    uplift_in_part,
)
