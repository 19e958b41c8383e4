"""The day-ahead make-whole (§4.6.2.3): a committed resource is paid the costs that it did not earn."""

from collections.abc import Iterator

from ledger.events.nodal import DamAwarded
from ledger.rules.language import (
    Basis,
    Day,
    Determinant,
    Lack,
    Line,
    Series,
    check,
    greatest,
    is_zero,
    least,
    periods_where,
    remembered,
    rounded,
    rule,
    split_by,
    sum_over,
    term,
    total,
)
from ledger.rules.nodal.shared.guarantee import guarantee_input, hours_posted, posted_guarantee
from ledger.rules.nodal.shared.market import (
    MARKET,
    RESOURCE_AT_POINT,
    awarded_mw,
    awards,
    blocks,
    day_ahead_price,
    divisor,
    in_extract,
    resource_type,
)
from ledger.rules.nodal.shared.services import SERVICES
from ledger.rules.nodal.shared.shares import (
    any_total_posted,
    market_amount,
    posted_total,
    shared_out,
    whole_market,
)


def cost_input(name: str, meaning: str, unit: str, if_absent: str = "") -> Determinant:
    return Determinant(name, meaning, unit, RESOURCE_AT_POINT, "hour", if_absent=if_absent, cause="claims")


cleared_mw = Determinant(
    "DAESR", "cleared from the three-part offer", "MW", RESOURCE_AT_POINT, "hour", position=True
)
start_offer = cost_input("DASUO", "start-up offer", "$")
start_cap = cost_input("DASUCAP", "start-up cap", "$")
minimum_offer = cost_input(
    "DAMEO", "minimum-energy offer", "$/MWh", if_absent="with none all day, no line; else missing"
)
minimum_cap = cost_input("DAMECAP", "minimum-energy cap", "$/MWh")
minimum_mw = cost_input("DALSL", "low sustained limit", "MW")
incremental_cost = cost_input("DAAIEC", "average cost above the low sustained limit", "$/MWh")
COSTS = (start_offer, start_cap, minimum_offer, minimum_cap, minimum_mw, incremental_cost)
posted_cost = guarantee_input("DAMGCOST", "the guaranteed cost of a block of hours, as ERCOT gives it")
market_bought_mw = Determinant(
    "DAETOT", "all day-ahead purchases and obligations", "MW", MARKET, "hour", shadow_only=True
)

ELIGIBLE = (
    "We lack the telemetry that decides whether a start or an hour is eligible: post its costs as 0 if not."
)
NO_TRANSITIONS = "We leave out the transitions of a combined-cycle train."


def cleared_blocks(day: Day, unit: tuple[str, ...]) -> list[list[int]]:
    return blocks(periods_where(cleared_mw(day, *unit) > 0, day.hours))


def offered(day: Day) -> set[tuple[str, ...]]:
    return {*minimum_offer.stated(day), *posted_cost.stated(day)}


def guaranteed_cost(day: Day, unit: tuple[str, str, str], hours: list[int]) -> Series:
    # With one block, a figure in any hour of the day can only be that block's.
    covered = hours if len(cleared_blocks(day, unit)) > 1 else range(1, day.hours + 1)
    if (posted := posted_guarantee(day, posted_cost, unit, covered)) is not None:
        return posted
    start = least(start_offer(day, *unit), start_cap(day, *unit))
    at_minimum = least(minimum_offer(day, *unit), minimum_cap(day, *unit)) * minimum_mw(day, *unit)
    above_minimum = incremental_cost(day, *unit) * (cleared_mw(day, *unit) - minimum_mw(day, *unit))
    cost = sum_over(start, hours[:1]) + sum_over(at_minimum + above_minimum, hours)
    return in_extract(cost, "DAMGCOST", "the guaranteed cost of these hours", "$", *unit)


def revenue(day: Day, unit: tuple[str, str, str], hours: list[int]) -> Series:
    qse, resource, point = unit
    services = total(
        each.day_ahead_price(day) * each.awarded_mw(day, qse, resource)
        for each in SERVICES
        if each.awarded_mw.is_stated(day, qse, resource)
    )
    energy = day_ahead_price(day, point) * cleared_mw(day, *unit)
    # ERCOT states both as payments, below 0.
    paid = in_extract(-energy, "DAEREV", "paid for energy", "$", *unit)
    paid += in_extract(-services, "DAASREV", "paid for ancillary services", "$", qse, resource)
    return (-sum_over(paid, hours)).named("revenue", "earned in these hours", "$")


@rule(
    "DAMWAMT", "Day-ahead make-whole payment", section="4.6.2.3.1", per="hour", each=offered,
    reads=[cleared_mw, *COSTS, *(each.awarded_mw for each in SERVICES)],
    readings=[f"{ELIGIBLE} {NO_TRANSITIONS}"], family="make-whole", statement="day-ahead",
)  # fmt: skip
def payment(day: Day, qse: str, resource: str, point: str) -> Iterator[Line]:
    unit = (qse, resource, point)
    payments = []
    for hours in cleared_blocks(day, unit):
        owed = rounded(-greatest(0, guaranteed_cost(day, unit, hours) - revenue(day, unit, hours)))
        payments.append(split_by(owed, cleared_mw(day, *unit), hours, of=day.hours))
    yield Line(qse, total(payments), point, resource)


@remembered
def purchases_by_qse(day: Day) -> dict[str, list[tuple[str, ...]]]:
    purchases: dict[str, list[tuple[str, ...]]] = {}
    for qse, *award in sorted(each for each in awards(day) if each[1] != "sale"):
        purchases.setdefault(qse, []).append(tuple(award))
    return purchases


@term("DAE", "day-ahead purchases and obligations", "MW")
def bought_mw(day: Day, qse: str) -> Series:
    return total(awarded_mw(day, qse, *award) for award in purchases_by_qse(day).get(qse, ()))


@rule(
    "LADAMWAMT", "Day-ahead make-whole charge", section="4.6.2.3.2", per="hour",
    totals=[posted_total(payment)], reads=[market_bought_mw], family="make-whole", statement="day-ahead",
    basis=lambda day, qse: Basis(bought_mw(day, qse), "MW"),
)  # fmt: skip
def charge(day: Day) -> Iterator[Line]:
    pool = -market_amount(day, [payment])
    if whole_market(day):
        unborne = Lack(
            DamAwarded.TYPE, "", "", "no day-ahead purchase to carry the make-whole in these hours"
        )
        shares = shared_out(
            day, pool, lambda: {qse: bought_mw(day, qse) for qse in purchases_by_qse(day)}, "hour", unborne
        )
        yield from (Line(qse, share) for qse, share in shares.items())
    elif any_total_posted(day, [payment]):
        market_mw = divisor(market_bought_mw(day), market_bought_mw.lack("{} is 0 in these hours"), day.hours)
        yield from (
            Line(qse, rounded(pool * bought_mw(day, qse) / market_mw)) for qse in purchases_by_qse(day)
        )


@check(each=cleared_mw.stated)
def doubtful_offers(day: Day, qse: str, resource: str, point: str) -> Iterator[Lack]:
    unit = (qse, resource, point)
    if is_zero(cleared_mw(day, *unit)) or not any(each.is_stated(day, *unit) for each in COSTS):
        return
    if not (minimum_offer.is_stated(day, *unit) or posted_cost.is_stated(day, *unit)):
        yield minimum_offer.lack("no {} all day, so no make-whole, though other costs are stated", *unit)
    elif resource_type(day, resource) == "storage":
        yield minimum_offer.lack("{} is settled as stated, but ERCOT gives a battery no make-whole", *unit)


@check(each=posted_cost.stated)
def cost_of_no_block(day: Day, *unit: str) -> Iterator[Lack]:
    if len(cleared := cleared_blocks(day, unit)) != 1:
        lack = posted_cost.lack("{} is not used: DAESR is 0 in these hours", *unit)
        for hour in set(hours_posted(day, posted_cost, unit)).difference(*cleared):
            yield lack._replace(period=hour)


RULES = (payment, charge)
CHECKS = (doubtful_offers,)
BALANCED = (("DAMWAMT", "LADAMWAMT"),)
