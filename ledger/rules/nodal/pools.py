"""The pools that load shares by Load Ratio Share (§6.6.2). Each undoes some charges' market total."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from ledger.events.nodal import TotalPosted
from ledger.rules.language import Day, Line, Period, Rule, Series, rule, split_over_intervals
from ledger.rules.nodal import capacity_short, congestion, deviation, given, imbalance, make_whole, ruc
from ledger.rules.nodal.ancillary import real_time
from ledger.rules.nodal.shared.load import LOSS_FACTORS
from ledger.rules.nodal.shared.market import CO_OPTIMISATION
from ledger.rules.nodal.shared.shares import (
    HOURLY_SHARE,
    any_total_posted,
    by_load,
    market_amount,
    on_load,
    posted_pool,
    posted_total,
    whole_market,
)


class Pool(NamedTuple):
    """`charge` shares out what `sources` left over, so that together they net to 0.00."""

    charge: str
    title: str
    section: str
    per: Period
    family: str
    sources: tuple[Rule, ...]
    first_day: date = date.min
    readings: tuple[str, ...] = ()
    # Sources that have no total of their own: ERCOT posts them inside another's.
    inside_totals: tuple[Rule, ...] = ()

    def balanced(self) -> tuple[str, ...]:
        return (*(each.charge for each in (*self.sources, *self.inside_totals)), self.charge)


# fmt: off
POOLS = (
    Pool("LARTRNAMT", "Real-time revenue neutrality", "6.6.10", "interval", "neutrality",
         (imbalance.energy_imbalance, imbalance.import_payment, congestion.self_schedule_congestion,
          given.block_transfer, given.settlement_only, congestion.obligation_payment,
          congestion.linked_payment)),
    *(Pool(f"LART{service.code}AMT", f"{service.title} revenue neutrality", "6.7.3", "interval", "ancillary",
           rules, CO_OPTIMISATION) for service, rules in real_time.RULES_OF.items()),
    Pool("LASPDAMT", "Set point deviation payment", "6.6.5.7", "interval", "deviation",
         (deviation.deviation_charge,), CO_OPTIMISATION,
         readings=("With whole_market, the pool lacks the deviation charges of controllable loads.",)),
    Pool("LARUCAMT", "RUC make-whole uplift", "5.7.4.2", "interval", "ruc",
         (ruc.make_whole_payment, capacity_short.capacity_short_charge), CO_OPTIMISATION),
    Pool("LARUCCBAMT", "RUC claw-back payment", "5.7.5", "interval", "ruc",
         (ruc.claw_back_charge,), CO_OPTIMISATION),
    Pool("LARUCDCAMT", "RUC decommitment charge", "5.7.6", "interval", "ruc", (given.decommitment,)),
    Pool("LAVSSAMT", "Voltage support charge", "6.6.7.2", "interval", "reliability",
         (given.reactive_power, given.lost_opportunity)),
    Pool("LAEMREAMT", "Emergency operations charge", "6.6.9.2", "interval", "reliability",
         (given.emergency,)),
    Pool("LAHDLOEAMT", "High dispatch limit override charge", "6.6.3.7", "interval", "reliability",
         (given.override,)),
    Pool("LARTDASAMT", "Derated service charge", "6.7.2.8", "interval", "ancillary",
         (given.derated_capability,)),
    Pool("LABSSAMT", "Black start capacity charge", "6.6.8.2", "hour", "reliability", (given.black_start,)),
    Pool("LAFFSSAMT", "Firm fuel supply charge", "6.6.14.3", "hour", "reliability", (given.firm_fuel,)),
    Pool("LARMRAMT", "RMR service charge", "6.6.6.5", "hour", "reliability",
         (given.must_run_standby, given.must_run_energy, given.must_run_adjustment),
         readings=("We leave out charges for unexcused misconduct.",)),
)
# fmt: on


def left_over(day: Day, pool: Pool) -> Series:
    """An hour's total reaches a pool by interval in four equal parts."""
    sources = (*pool.sources, *pool.inside_totals) if whole_market(day) else pool.sources
    amount = market_amount(day, [each for each in sources if each.per == pool.per])
    if hourly := [each for each in sources if each.per != pool.per]:
        amount = amount + split_over_intervals(market_amount(day, hourly), day.hours)
    return -amount


def shared(pool: Pool) -> Rule:
    @rule(
        pool.charge, pool.title, section=pool.section, per=pool.per, family=pool.family,
        totals=[posted_total(each) for each in pool.sources], reads=LOSS_FACTORS,
        readings=[*pool.readings, *[HOURLY_SHARE] * (pool.per == "hour")],
        first_day=pool.first_day, basis=on_load(pool.per),
    )  # fmt: skip
    def share(day: Day) -> Iterator[Line]:
        if not whole_market(day) and day.events(TotalPosted, pool.charge):
            yield from by_load(day, posted_pool(day, pool.charge), pool.per)
        elif whole_market(day) or any_total_posted(day, pool.sources):
            yield from by_load(day, left_over(day, pool), pool.per)

    return share


RULES = tuple(map(shared, POOLS))
BALANCED = tuple(pool.balanced() for pool in POOLS)
# From version 3.
NEUTRALITY = POOLS[0]._replace(inside_totals=(given.emergency_import,))


@rule(
    "LASRDAMT", "Supplemental reliability deployment charge", section="6.6.12.2", per="interval",
    reads=LOSS_FACTORS, family="make-whole", basis=on_load("interval"),
)  # fmt: skip
def deployment_charge(day: Day) -> Iterator[Line]:
    """NPRR 444's pool. ERCOT has no determinants for its totals, so a shadow ledger posts the pool itself."""
    if whole_market(day):
        payments = [make_whole.increase_payment, make_whole.decrease_payment]
        yield from by_load(day, -market_amount(day, payments), "interval")
    elif day.events(TotalPosted, "LASRDAMT"):
        yield from by_load(day, posted_pool(day, "LASRDAMT"), "interval")
