"""Set point deviation (§6.6.5): a resource pays for the energy by which it strays outside its band."""

from collections.abc import Iterator
from fractions import Fraction

from ledger.events.nodal import DeterminantPosted, ResourceRegistered
from ledger.rules.language import (
    ZERO,
    Basis,
    Day,
    Determinant,
    Label,
    Lack,
    Line,
    Series,
    greatest,
    lacking,
    remembered,
    rounded,
    rule,
    total,
    where,
)
from ledger.rules.nodal.shared.market import CO_OPTIMISATION, RESOURCE_AT_POINT, in_extract, real_time_price

_BOTH = "missing once AASP or TWTG is stated"
set_point_mw = Determinant("AASP", "mean set point", "MW", RESOURCE_AT_POINT, "interval", if_absent=_BOTH)
telemetered_mwh = Determinant(
    "TWTG", "telemetered output", "MWh", RESOURCE_AT_POINT, "interval", if_absent=_BOTH, cause="meter data"
)
exempt = Determinant(
    "SPDEXEMPTFLAG", "1 where it is exempt from deviation", "", RESOURCE_AT_POINT, "interval", position=True
)
curtailed = Determinant(
    "CURTAILED", "1 where it was held back in every dispatch of the interval (our name)", "",
    RESOURCE_AT_POINT, "interval", position=True,
)  # fmt: skip

LEAST_PRICE = 20
# Each type's band: a percentage of the set point, and the least in MW.
TOLERANCES = {"generator": (5, 5), "storage": (3, 3), "intermittent": (5, None)}
# ERCOT's names for each type's energy above its band, and below.
STRAYED = {"generator": ("OGEN", "UGEN"), "storage": ("OPESR", "UPESR"), "intermittent": ("OGENIRR", "")}
SINGLY = "We settle each wind or solar unit alone, never as one of a group."
GROUPED = (
    "A group is the units that one QSE registers with the same group. It is charged in an interval where any "
    "member is CURTAILED. An exempt member has no line, and still counts in the group's sums."
)
GROUPS_FROM_VERSION = 3


def band_mw(day: Day, registration: ResourceRegistered, set_point: Series) -> Series:
    percent, least_mw = TOLERANCES[registration.type]
    label = Label("tolerance", f"of a resource of type {registration.type}", "", registration.resource)
    tolerance = day.given(label, [Fraction(percent, 100)], registration)
    band = tolerance * (abs(set_point) if registration.type == "storage" else set_point)
    return (band if least_mw is None else greatest(band, least_mw)).named("band", "the leeway", "MW")


@remembered
def group_excess_mwh(day: Day, qse: str, group: str) -> Series:
    """Each member's equal part of the group's energy above its band (§6.6.5.4(3))."""
    members = day.records(ResourceRegistered, qse=qse, group=group)
    excesses, flags = list[Series](), list[Series]()
    for member in members:
        units = sorted(telemetered(day, resource=member.resource))
        if not units:
            detail = f"no AASP or TWTG for {member.resource}, of the group {group}, in these intervals"
            excesses.append(lacking(Lack(DeterminantPosted.TYPE, qse, "", detail), day.intervals))
        for unit in units:
            set_point = set_point_mw(day, *unit)
            excesses.append(telemetered_mwh(day, *unit) - (set_point + band_mw(day, member, set_point)) / 4)
        flags += (abs(curtailed(day, *unit)) for unit in curtailed.stated(day, resource=member.resource))
    size = day.given(Label("N", "units in the group", "", group), [len(members)], *members)
    excess = greatest(0, total(excesses)).named("group excess", f"energy above the band of {group}", "MWh")
    return where(total(flags) > 0, excess / size, 0)


def strayed_mwh(day: Day, registration: ResourceRegistered, *unit: str) -> tuple[Series, Series]:
    """The energy above the band, and the energy below it."""
    if registration.group and day.terms.rulebook.version >= GROUPS_FROM_VERSION:
        return group_excess_mwh(day, registration.qse, registration.group), ZERO
    set_point, output_mwh = set_point_mw(day, *unit), telemetered_mwh(day, *unit)
    band, (over, under) = band_mw(day, registration, set_point), STRAYED[registration.type]
    over_mwh = greatest(0, output_mwh - (set_point + band) / 4)
    over_mwh = in_extract(over_mwh, over, "energy above the band", "MWh", *unit)
    if registration.type == "intermittent":
        return where(abs(curtailed(day, *unit)) > 0, over_mwh, 0), ZERO
    under_mwh = greatest(0, (set_point - band) / 4 - output_mwh)
    return over_mwh, in_extract(under_mwh, under, "energy below the band", "MWh", *unit)


def deviation_cost(node_price: Series, over_mwh: Series, under_mwh: Series) -> Series:
    cost = greatest(LEAST_PRICE, node_price) * over_mwh
    return cost if under_mwh is ZERO else cost + greatest(LEAST_PRICE, -node_price) * under_mwh


def deviation(day: Day, qse: str, point: str, resource: str) -> Basis:
    registration = day.record(ResourceRegistered, resource)
    strayed = strayed_mwh(day, registration, qse, resource, point) if registration else (ZERO, ZERO)
    mwh = total(strayed)
    return Basis(mwh, "MWh", deviation_cost(real_time_price(day, point), *strayed) / mwh)


def telemetered(day: Day, **keys: str) -> set[tuple[str, ...]]:
    return {*set_point_mw.stated(day, **keys), *telemetered_mwh.stated(day, **keys)}


@rule(
    "SPDAMT", "Set point deviation charge", section="6.6.5", per="interval", each=telemetered,
    reads=[set_point_mw, telemetered_mwh, exempt, curtailed], readings=[SINGLY],
    family="deviation", first_day=CO_OPTIMISATION, basis=deviation,
)  # fmt: skip
def deviation_charge(day: Day, qse: str, resource: str, point: str) -> Iterator[Line]:
    unit = (qse, resource, point)
    if registration := day.record(ResourceRegistered, resource):
        cost = rounded(deviation_cost(real_time_price(day, point), *strayed_mwh(day, registration, *unit)))
    else:
        cost = lacking(Lack(ResourceRegistered.TYPE, qse, point, f"no type for {resource}"), day.intervals)
    if exempt.is_stated(day, *unit):
        cost = where(abs(exempt(day, *unit)) > 0, 0, cost)
    yield Line(qse, cost, point, resource)


RULES = (deviation_charge,)
