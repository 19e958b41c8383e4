"""A made-up zonal day: two reserve markets, then balancing energy, with the QSEs' schedules and reads."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np

from ledger.calendar import time_text
from trueup.simulator.feed import CloudEvent, in_time_order
from trueup.simulator.markets.submissions import deployments, extras, resource_plans, schedules
from trueup.simulator.markets.world import SMALL_TURBINE, Plant, World, by_hour
from trueup.simulator.reserve.case import DAY_AHEAD
from trueup.simulator.reserve.procurement import Procurement, procure
from trueup.simulator.sced.results import dispatch
from trueup.simulator.solver import Floats

FIRST_NODAL_DAY = date(2010, 12, 1)
LATER_MARKET, LATER_NOTICE_HOUR = "AP1", 7
IMPORTS, POCKET = "HOUSTON_IMPORT", "DALLAS"
FORECAST_ERROR = 0.975
# A made-up day needs plausible awards, and proving the cheapest can take minutes.
GAP = 0.03
# An earlier start would be paid from the day before's reads, which a single day lacks.
FIRST_HOUR_FOR_SALE = 5


def zonal_day(world: World, with_extras: bool) -> Iterator[CloudEvent]:
    # The peak needs most of the reserve, and some of it must stand in Houston.
    houston_mw = world.capacity_mw(False, "HOUSTON")
    import_mw = round(0.25 * houston_mw)
    load_mw = world.load_mw(
        15,
        peak_mw=world.capacity_mw(False) + 0.85 * world.capacity_mw(True),
        houston_peak_mw=houston_mw + import_mw + 0.55 * world.capacity_mw(True, "HOUSTON"),
    )
    imports = {"limit_mw": import_mw, "reverse_limit_mw": houston_mw, "shift_factors": {"HOUSTON": -1}}

    on_hours = {p.name: set(() if p.reserve else range(1, world.day.hours + 1)) for p in world.plants}
    markets = []
    for market in (DAY_AHEAD, LATER_MARKET):
        markets.append(procure(_reserve_case(world, market, load_mw, imports, on_hours), gap=GAP))
        for award in markets[-1].awards:
            on_hours[award.resource] |= set(range(award.first_hour, award.last_hour + 1))
    balancing = dispatch(_balancing_case(world, load_mw, imports, on_hours))
    output_mw = balancing.output_mw()

    prices = [*(event for market in markets for event in market.events()), *balancing.price_events()]
    events = [
        *([world.adoption("prr405")] if world.day.date >= FIRST_NODAL_DAY else []),
        *schedules(world, load_mw, markets[-1].case.notice()),
        *resource_plans(world, load_mw, markets),
        *prices,
        *_started_sooner(*markets),
        *deployments(world, load_mw, output_mw),
        *world.load_reads(load_mw),
        *(world.generation_read(p, p.zone, mw / 4) for p, mw in zip(world.plants, output_mw, strict=True)),
        *_corrections(world, prices, markets),
        *(extras(world, load_mw, markets[0], IMPORTS, import_mw) if with_extras else []),
    ]
    return in_time_order([], events)


def _reserve_case(
    world: World,
    market: str,
    load_mw: dict[str, Floats],
    imports: dict[str, Any],
    on_hours: dict[str, set[int]],
) -> dict[str, Any]:
    error = FORECAST_ERROR if market == DAY_AHEAD else 1
    forecast_mw = {zone: by_hour(mw).max(axis=1) * error for zone, mw in load_mw.items()}
    pocket = [plant for plant in world.plants if plant.category is SMALL_TURBINE]
    pocket_capacity_mw = sum(plant.hsl_mw for plant in pocket)
    pocket_mw = forecast_mw["NORTH"] * 3 * pocket_capacity_mw / load_mw["NORTH"].max()
    forecast_mw["NORTH"] -= pocket_mw
    loads = {zone: {"location": zone, "forecast_mw": mw.tolist()} for zone, mw in forecast_mw.items()}
    loads[POCKET] = {"location": "NORTH", "forecast_mw": pocket_mw.tolist()}
    categories = {plant.category for plant in world.plants if plant.reserve}
    return {
        "day": str(world.day.date),
        "market": market,
        "announced": None if market == DAY_AHEAD else time_text(world.at(0, LATER_NOTICE_HOUR)),
        "costs": {
            c.name: {"startup": c.startup, "min_energy": c.min_energy, "fuel": c.fuel}
            for c in sorted(categories)
        },
        "loads": loads,
        "units": {plant.name: _reserve_unit(world, plant, on_hours[plant.name]) for plant in world.plants},
        "constraints": {
            IMPORTS: {"kind": "zonal", **imports},
            f"{POCKET}_IMPORT": {
                "kind": "local",
                "limit_mw": round(2.6 * pocket_capacity_mw),
                "shift_factors": dict.fromkeys([POCKET, *(plant.name for plant in pocket)], -1),
            },
        },
    }


def _reserve_unit(world: World, plant: Plant, on_hours: set[int]) -> dict[str, Any]:
    return {
        "qse": plant.qse,
        "location": plant.zone,
        "hsl_mw": plant.hsl_mw,
        "lsl_mw": plant.lsl_mw,
        "category": plant.category.name if plant.reserve else None,
        "planned_hours": sorted(on_hours),
        "available_hours": f"{FIRST_HOUR_FOR_SALE}-{world.day.hours}",
        "lead_hours": plant.category.lead_hours,
        "min_up_hours": plant.category.min_hours,
        "min_down_hours": plant.category.min_hours,
    }


def _balancing_case(
    world: World, load_mw: dict[str, Floats], imports: dict[str, Any], on_hours: dict[str, set[int]]
) -> dict[str, Any]:
    """Each zone is one node, cleared once an interval. The zonal market mitigated no offers."""
    hours = np.arange(world.day.intervals) // 4 + 1
    return {
        "day": str(world.day.date),
        "runs": world.day.intervals,
        "run_seconds": 900,
        "demand_mw": {zone: mw.tolist() for zone, mw in load_mw.items()},
        "constraints": {IMPORTS: {"competitive": True, **imports}},
        "units": {
            plant.name: {
                "qse": plant.qse,
                "location": plant.zone,
                "hsl_mw": plant.hsl_mw,
                "lsl_mw": plant.lsl_mw,
                "online": np.isin(hours, list(on_hours[plant.name])).tolist(),
                "offer": {"points": plant.costs},
                "mitigated_cap": plant.costs[-1][1],
            }
            for plant in world.plants
        },
    }


def _started_sooner(day_ahead: Procurement, later: Procurement) -> Iterator[CloudEvent]:
    """A day-ahead award that a later one leads into is issued again as on-line: one start is paid once."""
    led_into = {(award.resource, award.last_hour + 1) for award in later.awards}
    for award in day_ahead.awards:
        if (award.resource, award.first_hour) in led_into:
            event = day_ahead.award_event(award._replace(online=True))
            yield {**event, "id": f"{event['id']}/on-line", "time": time_text(later.case.clears())}


def _corrections(world: World, events: list[CloudEvent], markets: list[Procurement]) -> Iterator[CloudEvent]:
    """Houston's reserve and energy prices, in the hour when its reserve cost most."""
    _, hour, market = max(
        (price.price, price.hour, market.case.market)
        for market in markets
        for price in market.prices
        if price.location == "HOUSTON"
        and any(a.purpose != "local" and a.first_hour <= price.hour <= a.last_hour for a in market.awards)
    )
    intervals = range(4 * hour - 3, 4 * hour + 1)
    for event in events:
        data = event["data"]
        if event["type"] == "price.posted" and data["location"] == "HOUSTON":
            if data.get("market") == market:
                yield world.corrected_later(event, range(hour, hour + 1))
            elif data.get("first") == intervals.start:
                yield world.corrected_later(event, intervals)
