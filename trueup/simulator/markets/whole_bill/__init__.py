"""A made-up day of today's nodal market, with every family of charges."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import cycle

import numpy as np

from trueup.simulator.feed import CloudEvent, in_time_order
from trueup.simulator.markets.whole_bill import load, reliability, resources, trades
from trueup.simulator.markets.whole_bill.day import MarketDay
from trueup.simulator.markets.world import (
    ESTIMATED_READS,
    LARGE_TURBINE,
    LOAD_ZONE,
    NON_REHEAT,
    REAL_READS,
    REHEAT,
    ZONES,
    World,
)
from trueup.simulator.solver import Floats

ZONE_SHARES = dict(zip(ZONES, (0.37, 0.27, 0.25, 0.11), strict=True))
UNITS_A_BATTERY, BATTERY_MW = 8, 60
MOST_COMMITTED = 8
CORRECTED = range(73, 77)


def whole_bill_day(world: World, seed: int) -> Iterator[CloudEvent]:
    market = MarketDay(world.day.date, seed)
    market.adopt(whole_market=True)
    demand_mw = market.load * world.capacity_mw(False)
    _supply(market, world, demand_mw)
    trades.ancillary_deals(market, *world.qses[:2])
    _demand(market, world, demand_mw)
    trades.energy_deals(market, world)
    trades.rights(market, world)
    reliability.billed_as_given(market, world.plants[0])
    houston = ("energy", LOAD_ZONE + "HOUSTON")
    wrong = next(e for e in market.events if (e["data"].get("kind"), e["data"].get("location")) == houston)
    return in_time_order([], [*market.events, market.corrected_later(wrong, CORRECTED)])


def _supply(market: MarketDay, world: World, demand_mw: Floats) -> None:
    """First all that runs for a reason of its own; the other plants then meet what is left."""
    for index in range(len(world.plants) // UNITS_A_BATTERY):
        qse, zone = world.qses[-1 - index % (len(world.qses) - 1)], ZONES[index % len(ZONES)]
        resources.battery(market, qse, f"{zone}_BATTERY{index + 1}", zone, BATTERY_MW)
    trades.dc_import(market, world.qses[1], round(0.01 * demand_mw.max()))

    *dear_runs, cheap_run = reliability.RUNS
    dear = [plant for plant in world.plants if plant.category is NON_REHEAT][:MOST_COMMITTED]
    runs = {plant.name: run for plant, run in zip(dear, cycle(dear_runs))}
    runs[next(plant.name for plant in world.plants if plant.category is LARGE_TURBINE)] = cheap_run
    cleared = [plant.name for plant in world.plants if plant.category is REHEAT][:MOST_COMMITTED]
    others = []
    for plant in world.plants:
        if plant.is_wind:
            resources.wind_farm(market, plant)
        elif plant.name in runs:
            reliability.commit(market, plant, runs[plant.name])
        elif plant.name in cleared:
            resources.committed_day_ahead(market, plant)
        else:
            others.append(plant)
    resources.in_merit_order(market, others, demand_mw - 4 * market.supplied_mwh)


def _demand(market: MarketDay, world: World, demand_mw: Floats) -> None:
    """Load buys all that was sold ahead, and owes all the reserve that was bought."""
    delivered, sold_mw = load.post_losses(market, list(ZONES)), market.sold_mw.copy()
    # A little of what is generated is never accounted for.
    metered_mw = demand_mw * delivered * (0.995 + market.drift(0.003))
    for quality, days_after in (("estimated", ESTIMATED_READS), ("actual", REAL_READS)):
        read_mwh = np.zeros(market.day.intervals)
        for meter in world.meters:
            mwh = world.load_mwh(meter, ZONE_SHARES[meter.zone] * metered_mw, quality == "estimated")
            load.load_read(market, meter.qse, meter.zone, mwh, quality, days_after)
            read_mwh += mwh
        load.post_unaccounted(market, market.supplied_mwh, read_mwh / delivered, days_after)

    shares: dict[tuple[str, bool], float] = defaultdict(float)
    for meter in world.meters:
        share = ZONE_SHARES[meter.zone] * float(meter.share.mean())
        market.award(meter.qse, "purchase", LOAD_ZONE + meter.zone, share * sold_mw)
        shares[meter.qse, meter.short] += share
    for (qse, short), share in shares.items():
        # In tenths of a MW, many QSEs' shares of a small reserve would add up to nothing.
        owed_mw = {service: share * mw for service, mw in market.service_mw.items()}
        load.obligations(market, qse, owed_mw, places=4)
        if market.co_optimised:
            reliability.capacity(market, qse, share * demand_mw * (0.97 if short else 1.08))
