"""What settles as it stands in the nodal market, but deserves a look."""

from collections.abc import Iterable, Iterator

from ledger.calendar import time_text
from ledger.engine.prices import REAL_TIME_PRICES
from ledger.engine.rulebook import Check, StatementName, Subjects
from ledger.engine.set_aside import lack_of
from ledger.events.common import PricePosted
from ledger.events.nodal import STATED_BY, LmpPosted, SeriesSetAside, TotalPosted
from ledger.rules.language import (
    Day,
    Lack,
    Rule,
    check,
    held_periods,
    is_zero,
    lmp_is_held,
    meter_reads,
    once,
    set_aside,
)
from ledger.rules.nodal.day_ahead import purchases
from ledger.rules.nodal.shared.market import CO_OPTIMISATION, awarded_mw
from ledger.rules.nodal.shared.shares import whole_market

HELD = "held, and not used: posted after the price was final, without board approval"
LOAD_ZONE_PREFIX = "LZ_"
_BILLED_ON: dict[str, StatementName] = {
    "dam.awarded": "day-ahead",
    "trade.reported": "real-time",
    "meter.read": "real-time",
}


def real_time_prices(day: Day) -> list[tuple[str, str]]:
    prices = day.distinct(PricePosted, "kind", "location")
    return [(kind, point) for kind, point in prices if kind in REAL_TIME_PRICES]


@check(each=real_time_prices)
def held_prices(day: Day, kind: str, point: str) -> Iterator[Lack]:
    for interval in held_periods(day, kind, point):
        yield Lack(PricePosted.TYPE, "", point, f"another {kind} price is {HELD}", interval)


def lmp_locations(day: Day) -> Iterable[tuple[str, ...]]:
    return day.distinct(LmpPosted, "location")


@check(each=lmp_locations)
def held_lmps(day: Day, point: str) -> Iterator[Lack]:
    for _, start in day.keys(LmpPosted, location=point):
        if lmp_is_held(day, point, start):
            yield Lack(LmpPosted.TYPE, "", point, f"another LMP from {time_text(start)} is {HELD}")


@check(each=purchases)
def purchases_without_load(day: Day, qse: str, point: str) -> Iterator[Lack]:
    """With no read, the purchase is sold back in real time: right for a trader, wrong for a retailer."""
    bought = point.startswith(LOAD_ZONE_PREFIX) and not is_zero(awarded_mw(day, qse, "purchase", point))
    if bought and not any(meter_reads(day, qse, point, kind) for kind in ("load", "generation")):
        yield Lack(
            "meter.read", qse, point, "a day-ahead purchase at this load zone, but no read there all day"
        )


def rules_in_force(day: Day) -> list[Rule]:
    return [rule for rule in day.terms.rulebook.rules if rule.applies_on(day.calendar.date)]


@check(each=once)
def totals_taken_as_zero(day: Day) -> Iterator[Lack]:
    for rule in () if whole_market(day) else rules_in_force(day):
        absent = [each for each in rule.totals if not each.stated(day)]
        if len(absent) < len(rule.totals) and not day.events(TotalPosted, rule.charge):
            yield from (each.lack(f"no {{}} all day: it counts as 0 in {rule.charge}") for each in absent)


@check(each=once)
def inputs_out_of_their_time(day: Day) -> Iterator[Lack]:
    read = {each for rule in rules_in_force(day) for each in rule.reads}
    rules = reversed(day.terms.rulebook.rules)
    unread = {each: rule for rule in rules for each in rule.reads if each not in read}
    for determinant, rule in unread.items():
        when = f"from {rule.first_day}" if day.calendar.date < rule.first_day else f"until {rule.last_day}"
        for keys in determinant.stated(day):
            yield determinant.lack(f"{{}} is not used: {rule.charge} is settled only {when}", *keys)
    if day.calendar.date < CO_OPTIMISATION:
        for _, service, _ in day.keys(PricePosted, kind="capacity_real_time"):
            detail = f"its real-time price is not used: it is settled only from {CO_OPTIMISATION}"
            yield Lack(PricePosted.TYPE, "", service, detail)


def billed_on(day: Day, name: str | None) -> StatementName | None:
    """For a quantity, the first statement that bills it. Without it there may be no line to wait."""
    if name in STATED_BY:
        return _BILLED_ON.get(STATED_BY[name].type)
    read = [(rule, each) for rule in rules_in_force(day) for each in rule.reads if each.name == name]
    billing = (rule for rule, each in read if not each.public and (each.position or each.unit == "MWh"))
    return min((rule.statement for rule in billing), default=None)


def names_set_aside(statement: StatementName | None) -> Subjects:
    return lambda day: [
        key for key in day.distinct(SeriesSetAside, "name") if billed_on(day, *key) == statement
    ]


def series_set_aside(day: Day, name: str | None) -> Iterable[Lack]:
    return map(lack_of, set_aside(day, name))


SET_ASIDE = (
    Check(names_set_aside("day-ahead"), series_set_aside, "missing", "day-ahead"),
    Check(names_set_aside("real-time"), series_set_aside, "missing"),
    Check(names_set_aside(None), series_set_aside),
)
