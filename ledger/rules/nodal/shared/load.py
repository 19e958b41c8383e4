"""A QSE's load, adjusted for losses and unaccounted-for energy (§11.4.5, §11.4.6), and its weight."""

from collections.abc import Iterator
from fractions import Fraction

from ledger.engine.determinants import UNKNOWN
from ledger.events.common import MeterRead
from ledger.rules.language import (
    ZERO,
    Day,
    Determinant,
    Lack,
    Period,
    Series,
    check,
    greatest,
    hourly_sum,
    is_zero,
    meter_places,
    once,
    or_else,
    reads_at,
    remembered,
    rounded_to,
    set_aside,
    term,
    total,
    unread,
    where,
)
from ledger.rules.nodal.shared.market import MARKET, divisor

distribution_loss = Determinant(
    "DLF", "distribution loss factor", "", ("tdsp", "loss_code"), "interval",
    if_absent="missing; always 0 for code T", cause="meter data",
)  # fmt: skip
transmission_loss = Determinant("TLF", "transmission loss factor", "", MARKET, "interval", cause="meter data")
unaccounted_mwh = Determinant(
    "UFE", "the market's unaccounted-for energy", "MWh", MARKET, "interval",
    if_absent="with none all day, 0 and a warning; else missing", cause="meter data",
)  # fmt: skip
weighted_market_load = Determinant(
    "LUFE", "the market's load, as weighted for UFE", "MWh", MARKET, "interval", cause="meter data"
)
LOSS_FACTORS = (distribution_loss, transmission_loss, unaccounted_mwh, weighted_market_load)

LOSSES = (
    "Load read at the premises is rounded to six decimals after losses, and so is its part of the "
    "unaccounted-for energy. Where it is not above 0 we take it as it is; the printed formula makes it 0. "
    "With no UFE posted all day, there is none."
)
TRANSMISSION_LEVEL = "T"


@remembered
def load_points(day: Day) -> dict[str, list[str]]:
    points: dict[str, list[str]] = {}
    waiting = {(each.qse, each.location or UNKNOWN, "load") for each in set_aside(day, "RTAML") if each.qse}
    for qse, point, kind in sorted(waiting | meter_places(day)):
        if kind == "load":
            points.setdefault(qse, []).append(point)
    return points


@remembered
def delivered_share(day: Day, factor: Determinant, *keys: str) -> Series:
    lack = factor.lack("{} is 1 in these intervals, which leaves no energy to deliver", *keys)
    return divisor(-factor(day, *keys) + 1, lack, day.intervals)


@term("UFE rate", "unaccounted-for energy for each MWh of weighted load", "")
def unaccounted_rate(day: Day) -> Series:
    lack = weighted_market_load.lack("{} is 0 in these intervals, and UFE is not")
    return unaccounted_mwh(day) / divisor(weighted_market_load(day), lack, day.intervals)


def with_losses(day: Day, premises_mwh: Series, tdsp: str, loss_code: str) -> Series:
    grid_mwh = premises_mwh
    if loss_code != TRANSMISSION_LEVEL:
        grid_mwh = grid_mwh / delivered_share(day, distribution_loss, tdsp, loss_code)
    grid_mwh = rounded_to(grid_mwh / delivered_share(day, transmission_loss), 6)
    grid_mwh = grid_mwh.named("NLAL", f"load with losses, {tdsp} code {loss_code}", "MWh")
    if unaccounted_mwh.is_stated(day):
        weight = Fraction(1, 10) if loss_code == TRANSMISSION_LEVEL else Fraction(1, 2)
        grid_mwh = grid_mwh + rounded_to(weight * grid_mwh * unaccounted_rate(day), 6)
    return where(premises_mwh > 0, grid_mwh, premises_mwh)


@term("RTAML", "adjusted metered load", "MWh")
def adjusted_load(day: Day, qse: str, point: str) -> Series:
    as_read, at_premises = [], dict[tuple[str, str], list[Series]]()
    for read in reads_at(day, qse, point, "load"):
        if read.tdsp and read.loss_code:
            at_premises.setdefault((read.tdsp, read.loss_code), []).append(read.mwh)
        else:
            as_read.append(read.mwh)
    adjusted = (with_losses(day, total(reads), *group) for group, reads in sorted(at_premises.items()))
    return total([*as_read, *adjusted, unread(day, "RTAML", day.intervals, qse=qse, location=point)])


@term("load", "adjusted metered load, over all points", "MWh")
def whole_load(day: Day, qse: str) -> Series:
    return total(adjusted_load(day, qse, point) for point in load_points(day).get(qse, ()))


@term("load weight", "load in the period, over all points, and not below 0", "MWh")
def _weight(day: Day, qse: str, hourly: bool) -> Series:
    load_mwh = whole_load(day, qse)
    return ZERO if load_mwh is ZERO else greatest(0, hourly_sum(load_mwh) if hourly else load_mwh)


def load_weight(day: Day, qse: str, per: Period) -> Series:
    """What a Load Ratio Share is taken by (§6.6.2)."""
    return _weight(day, qse, per == "hour")


def has_load(day: Day, qse: str) -> bool:
    return any(has_load_at(day, qse, point) for point in load_points(day).get(qse, ()))


def has_load_at(day: Day, qse: str, point: str) -> bool:
    return bool(reads_at(day, qse, point, "load") or set_aside(day, "RTAML", qse=qse, location=point))


def is_read_at_premises(day: Day) -> bool:
    places = day.distinct(MeterRead, "qse", "location", "tdsp")
    return any(read.tdsp for qse, point, tdsp in places if tdsp for read in reads_at(day, qse, point, "load"))


@check(each=once)
def loss_factors_unused(day: Day) -> Iterator[Lack]:
    if not unaccounted_mwh.is_stated(day) and is_read_at_premises(day):
        yield unaccounted_mwh.lack(
            "no {} all day, so load read at the premises bears no unaccounted-for energy"
        )
    for tdsp, code in distribution_loss.stated(day, loss_code=TRANSMISSION_LEVEL):
        if not is_zero(or_else(distribution_loss(day, tdsp, code), 0)):
            yield distribution_loss.lack("{} is not used: code T has no distribution loss", tdsp, code)
