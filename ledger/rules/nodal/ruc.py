"""Reliability unit commitment: the make-whole (§5.7.1) and the claw-back (§5.7.2) of a committed resource."""

from collections.abc import Iterator

from ledger.rules.language import (
    ZERO,
    Day,
    Determinant,
    Lack,
    Line,
    Series,
    check,
    greatest,
    least,
    periods_where,
    remembered,
    resource_reads,
    rounded,
    rule,
    split_by,
    sum_over,
    term,
    total,
    unread,
    where,
)
from ledger.rules.nodal import given
from ledger.rules.nodal.shared.guarantee import guarantee_input, posted_guarantee
from ledger.rules.nodal.shared.market import (
    CO_OPTIMISATION,
    RESOURCE_AT_POINT,
    blocks,
    in_extract,
    real_time_price,
    resource_type,
)
from ledger.rules.nodal.shared.services import RESOURCE_PRICE, SERVICES, real_time_revenue

committed_mw = Determinant(
    "RUCHSL", "high sustained limit, in the hours that a RUC run commits", "MW", (*RESOURCE_AT_POINT, "run"),
    "hour", position=True,
)  # fmt: skip
start_price = Determinant(
    "SUPR", "the price of a start; 0 if not eligible", "$", RESOURCE_AT_POINT, "hour",
    if_absent="missing in the first hour of a block", cause="claims",
)  # fmt: skip
minimum_price = Determinant(
    "MEPR", "minimum-energy price", "$/MWh", RESOURCE_AT_POINT, "hour", cause="claims"
)
minimum_mw = Determinant("LSL", "low sustained limit", "MW", RESOURCE_AT_POINT, "hour", cause="schedules")
energy_cost = Determinant(
    "RTEOCOST", "cost of energy above the low sustained limit", "$/MWh", RESOURCE_AT_POINT, "interval",
    cause="claims",
)  # fmt: skip
claw_back_flag = Determinant(
    "QCLAW", "1 in a claw-back interval outside the RUC hours (our name)", "", RESOURCE_AT_POINT, "interval",
    position=True,
)  # fmt: skip
posted_cost = guarantee_input("RUCG", "the day's RUC guarantee, as ERCOT gives it")

OTHER_PAYMENTS = (given.reactive_power, given.lost_opportunity, given.emergency)
INPUTS = (
    committed_mw, start_price, minimum_price, minimum_mw, energy_cost, claw_back_flag,
    *(each for x in SERVICES for each in (x.awarded_mw, x.real_time_mw, x.resource_price)),
    *(each for payment in OTHER_PAYMENTS for each in payment.reads),
)  # fmt: skip
HOURS_AS_STATED = (
    "We take the RUC hours as stated: ERCOT leaves out one that cleared day-ahead or was bought back."
)
AS_STATED = f"{HOURS_AS_STATED} We leave out the transitions of a combined-cycle train."


def committed_resources(day: Day) -> set[tuple[str, ...]]:
    return {keys[:3] for keys in committed_mw.stated(day)}


def runs_of(day: Day, qse: str, resource: str, point: str) -> list[str]:
    return [keys[3] for keys in committed_mw.stated(day, qse=qse, resource=resource, location=point)]


@term("committed", "1 in a RUC hour", "")
def committed(day: Day, *unit: str) -> Series:
    return greatest(0, *(committed_mw(day, *unit, run) for run in runs_of(day, *unit))) > 0


@remembered
def ruc_hours(day: Day, *unit: str) -> list[int]:
    return periods_where(committed(day, *unit), day.hours)


def ruc_intervals(day: Day, *unit: str) -> list[int]:
    return [4 * hour - before for hour in ruc_hours(day, *unit) for before in (3, 2, 1, 0)]


def output_mwh(day: Day, qse: str, resource: str, point: str) -> Series:
    output = resource_reads(day, resource, qse, point)
    output += unread(day, "RTMG", day.intervals, qse=qse, resource=resource, location=point)
    return in_extract(output, "RTMG", "metered generation", "MWh", qse, resource, point)


@term("LO", "output up to the low sustained limit", "MWh")
def low_mwh(day: Day, *unit: str) -> Series:
    return least(output_mwh(day, *unit), minimum_mw(day, *unit) / 4)


@term("HI", "output above the low sustained limit", "MWh")
def high_mwh(day: Day, *unit: str) -> Series:
    return output_mwh(day, *unit) - low_mwh(day, *unit)


@term("other revenue", "from ancillary services, voltage support and emergencies", "$")
def other_revenue(day: Day, qse: str, resource: str) -> Series:
    services = total(real_time_revenue(day, service, qse, resource) for service in SERVICES)
    services = in_extract(services, "RTASREV", "real-time ancillary service revenue", "$", qse, resource)
    return services - total(given.billed(day, each, qse, resource) for each in OTHER_PAYMENTS)


@term("RUCG", "the guarantee: starts and minimum energy", "$")
def guarantee(day: Day, *unit: str) -> Series:
    if (posted := posted_guarantee(day, posted_cost, unit, range(1, day.hours + 1))) is not None:
        return posted
    starts = sum_over(start_price(day, *unit), [block[0] for block in blocks(ruc_hours(day, *unit))])
    return starts + sum_over(minimum_price(day, *unit) * low_mwh(day, *unit), ruc_intervals(day, *unit))


@term("RUCMEREV", "revenue from minimum energy", "$")
def minimum_revenue(day: Day, *unit: str) -> Series:
    return sum_over(real_time_price(day, unit[2]) * low_mwh(day, *unit), ruc_intervals(day, *unit))


@term("RUCEXRR", "revenue less cost above the low sustained limit", "$")
def excess_revenue(day: Day, *unit: str) -> Series:
    margin = (real_time_price(day, unit[2]) - energy_cost(day, *unit)) * high_mwh(day, *unit)
    return greatest(0, sum_over(margin + other_revenue(day, *unit[:2]), ruc_intervals(day, *unit)))


@term("RUCEXRQC", "revenue less cost in the claw-back intervals", "$")
def claw_back_revenue(day: Day, *unit: str) -> Series:
    flagged = abs(claw_back_flag(day, *unit)) > 0
    intervals = sorted(set(periods_where(flagged, day.intervals)) - set(ruc_intervals(day, *unit)))
    if not intervals:
        return ZERO
    earned = real_time_price(day, unit[2]) * output_mwh(day, *unit) + other_revenue(day, *unit[:2])
    spent = minimum_price(day, *unit) * low_mwh(day, *unit) + energy_cost(day, *unit) * high_mwh(day, *unit)
    return greatest(0, sum_over(where(flagged, earned - spent, 0), intervals))


def revenue(day: Day, *unit: str) -> Series:
    return minimum_revenue(day, *unit) + excess_revenue(day, *unit) + claw_back_revenue(day, *unit)


def over_ruc_hours(day: Day, dollars: Series, *unit: str) -> Series:
    return split_by(rounded(dollars), committed(day, *unit), ruc_hours(day, *unit), of=day.hours)


@remembered
def make_whole(day: Day, *unit: str) -> Series:
    return over_ruc_hours(day, -greatest(0, guarantee(day, *unit) - revenue(day, *unit)), *unit)


@rule(
    "RUCMWAMT", "RUC make-whole payment", section="5.7.1", per="hour", each=committed_resources, reads=INPUTS,
    readings=[AS_STATED, RESOURCE_PRICE], family="ruc", first_day=CO_OPTIMISATION,
)  # fmt: skip
def make_whole_payment(day: Day, qse: str, resource: str, point: str) -> Iterator[Line]:
    if ruc_hours(day, qse, resource, point):
        yield Line(qse, make_whole(day, qse, resource, point), point, resource)


@rule(
    "RUCCBAMT", "RUC claw-back charge", section="5.7.2", per="hour", each=committed_resources, reads=INPUTS,
    readings=[AS_STATED, RESOURCE_PRICE], family="ruc", first_day=CO_OPTIMISATION,
)  # fmt: skip
def claw_back_charge(day: Day, qse: str, resource: str, point: str) -> Iterator[Line]:
    unit = (qse, resource, point)
    if ruc_hours(day, *unit):
        excess = greatest(0, revenue(day, *unit) - guarantee(day, *unit))
        yield Line(qse, over_ruc_hours(day, excess, *unit), point, resource)


@check(each=committed_mw.stated)
def committed_batteries(day: Day, qse: str, resource: str, point: str, run: str) -> Iterator[Lack]:
    settled = make_whole_payment.applies_on(day.calendar.date) and ruc_hours(day, qse, resource, point)
    if settled and resource_type(day, resource) == "storage":
        detail = "{} is settled as stated, but ERCOT gives a battery no make-whole or claw-back"
        yield committed_mw.lack(detail, qse, resource, point, run)


RULES = (make_whole_payment, claw_back_charge)
CHECKS = (committed_batteries,)
