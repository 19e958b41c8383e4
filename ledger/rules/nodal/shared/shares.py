"""Market totals, and the sharing of a pool.

A ledger of the whole market adds up its own lines. One that shadows a few QSEs reads ERCOT's totals.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache

from ledger.engine.allocation import NO_LOAD
from ledger.events.nodal import TotalPosted
from ledger.rules.language import (
    Basis,
    Day,
    Determinant,
    Label,
    Lack,
    Line,
    Period,
    Rule,
    Series,
    hourly_sum,
    is_zero,
    lacking,
    posted,
    remembered,
    rounded,
    term,
    total,
    unread,
    where,
)
from ledger.rules.nodal.shared.load import load_points, load_weight
from ledger.rules.nodal.shared.market import MARKET, divisor

HOURLY_SHARE = (
    "An hourly share goes by the hour's load, floored at 0, out of the sum of the hour's four market loads."
)


def whole_market(day: Day) -> bool:
    return bool(day.parameters["whole_market"])


def periods_of(day: Day, per: Period) -> int:
    return day.hours if per == "hour" else day.intervals


@cache
def posted_total(charge: Rule) -> Determinant:
    return Determinant(
        f"{charge.charge}TOT", f"{charge.charge} of the whole market", "$", MARKET, charge.per,
        if_absent="with none all day, 0; else missing", shadow_only=True, cause="meter data",
    )  # fmt: skip


def market_amount(day: Day, charges: Sequence[Rule]) -> Series:
    """TOT: the sum of these charges over the market. A total that is not posted all day counts as 0."""
    if whole_market(day):
        return day.charged(*(each.charge for each in charges))
    return total(rounded(each(day)) for each in map(posted_total, charges) if each.is_stated(day))


def any_total_posted(day: Day, charges: Sequence[Rule]) -> bool:
    return any(posted_total(each).is_stated(day) for each in charges)


def shared_out(
    day: Day, pool: Series, weights: Callable[[], Mapping[str, Series]], per: Period, unborne: Lack = NO_LOAD
) -> dict[str, Series]:
    """`allocate` a pool. Most pools are empty on most days, and then need no weights."""
    if is_zero(pool) and not day.explaining:
        return {}
    pool = pool.named("pool", "the amount to share", "$")
    return day.allocate(pool, weights(), periods_of(day, per), unborne)


@remembered
def load_weights(day: Day, per: Period) -> dict[str, Series]:
    return {qse: load_weight(day, qse, per) for qse in load_points(day)}


def posted_pool(day: Day, charge: str) -> Series:
    return posted(day, TotalPosted, (charge,), "values", Label("pool", "as posted", "$", charge))


def _posted_load(day: Day, lack: Lack | None = None) -> Series:
    load_mwh = posted(day, TotalPosted, ("load_mwh",), "values", Label("load_mwh", "as posted", "MWh"), lack)
    return load_mwh + unread(day, "RTAMLTOT", day.intervals)


@term("RTAMLTOT", "the load of all QSEs", "MWh")
def market_load(day: Day) -> Series:
    lack = Lack(TotalPosted.TYPE, "", "", "no load_mwh above 0 to share a posted pool by in these intervals")
    load_mwh = _posted_load(day)
    return where(load_mwh > 0, load_mwh, lacking(lack, day.intervals))


@term("LRS", "load ratio share", "")
def interval_share(day: Day, qse: str) -> Series:
    return load_weight(day, qse, "interval") / market_load(day)


@term("market load", "the load of all QSEs in the hour", "MWh")
def hourly_market_load(day: Day) -> Series:
    lack = Lack(TotalPosted.TYPE, "", "", "no load_mwh above 0 to share a posted pool by in these intervals")
    load_mwh = hourly_sum(_posted_load(day, lack))
    lack = lack._replace(detail="no load_mwh above 0 to share a posted pool by in these hours")
    return divisor(load_mwh, lack, day.hours, above_zero=True)


@term("HLRS", "hourly load ratio share", "")
def hourly_share(day: Day, qse: str) -> Series:
    return load_weight(day, qse, "hour") / hourly_market_load(day)


def by_load(day: Day, pool: Series, per: Period) -> Iterator[Line]:
    if whole_market(day):
        shares = shared_out(day, pool, lambda: load_weights(day, per), per)
        yield from (Line(qse, share) for qse, share in shares.items())
    else:
        share_of = hourly_share if per == "hour" else interval_share
        pool = pool.named("pool", "the amount to share", "$")
        yield from (Line(qse, rounded(pool * share_of(day, qse))) for qse in load_points(day))


def on_load(per: Period) -> Callable[[Day, str], Basis]:
    """The basis of a line that is shared by load."""
    return lambda day, qse: Basis(load_weight(day, qse, per), "MWh")
