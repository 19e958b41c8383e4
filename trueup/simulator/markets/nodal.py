"""A made-up nodal day: five-minute dispatch with a reliability deployment, and the positions it settles."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ledger.calendar import time_text
from trueup.simulator.feed import CloudEvent, in_time_order
from trueup.simulator.markets.positions import Positions
from trueup.simulator.markets.world import HUB, LOAD_ZONE, NON_REHEAT, ZONES, World
from trueup.simulator.sced.results import dispatch
from trueup.simulator.solver import Floats

RUN_MINUTES = 5
RUC_FLOOR = 500
RUC_HOURS = (13, 20)
INTERRUPTED_HOUR = 16
PLANTS_A_CONSTRAINT = 12


def nodal_day(world: World) -> Iterator[CloudEvent]:
    firm_mw = sum(plant.hsl_mw for plant in world.plants if not plant.reserve and not plant.is_wind)
    load_mw = world.load_mw(
        RUN_MINUTES,
        peak_mw=firm_mw + 0.3 * world.capacity_mw(True),
        houston_peak_mw=1.2 * world.capacity_mw(False, "HOUSTON"),
    )
    interrupted_mw = round(0.03 * load_mw["NORTH"].max())
    load_mw["NORTH"] -= interrupted_mw * (world.clock_hours(RUN_MINUTES) // 1 == INTERRUPTED_HOUR)
    solved = dispatch(
        {
            "day": str(world.day.date),
            "runs": len(load_mw["NORTH"]),
            "demand_mw": {LOAD_ZONE + zone: mw.tolist() for zone, mw in load_mw.items()},
            "units": dict(_units(world, np.sum(list(load_mw.values()), axis=0), firm_mw)),
            "constraints": dict(_constraints(world)),
            "hubs": {HUB: {LOAD_ZONE + zone: 1 for zone in ZONES}},
            "service_floors": {"ruc": RUC_FLOOR},
            "deployments": {
                "EILS": {
                    "kind": "eils",
                    "location": LOAD_ZONE + "NORTH",
                    "mw": interrupted_mw,
                    "start": time_text(world.at(0, INTERRUPTED_HOUR)),
                    "end": time_text(world.at(0, INTERRUPTED_HOUR + 1)),
                }
            },
        }
    )
    events = [world.adoption("nodal", whole_market=True), *Positions(world, solved, load_mw).events()]
    return in_time_order(solved.run_events(), events)


def _units(world: World, system_mw: Floats, firm_mw: float) -> Iterator[tuple[str, dict[str, Any]]]:
    hours = world.clock_hours(RUN_MINUTES)
    for plant in world.plants:
        unit: dict[str, Any] = {"qse": plant.qse, "location": plant.node, "hsl_mw": plant.hsl_mw}
        if plant.is_wind:
            # West Texas wind blows at night. With no offer of its own, it runs on a proxy curve.
            wind = 0.5 + 0.3 * np.cos((hours - world.random.uniform(0, 4)) * np.pi / 12)
            unit.update(kind="wind", hsl_mw=(plant.hsl_mw * wind).round().tolist(), lsl_mw=0, mitigated_cap=0)
            yield plant.name, unit
            continue
        markup = 1.1 if world.random.random() < 0.2 else 1
        unit.update(
            lsl_mw=plant.lsl_mw,
            ramp_mw_per_minute=plant.hsl_mw // 20,
            deviation_mw=world.random.normal(0, 0.002 * plant.hsl_mw, len(hours)).tolist(),
            offer={"points": [(mw, round(price * markup, 2)) for mw, price in plant.costs]},
            mitigated_cap=plant.costs,
        )
        if plant.category is NON_REHEAT:
            online = (hours > RUC_HOURS[0]) & (hours < RUC_HOURS[1])
            offer = {"points": [(0, RUC_FLOOR), (plant.hsl_mw, RUC_FLOOR)]}
            unit.update(service="ruc", online=online.tolist(), offer=offer)
        elif plant.reserve:
            # It runs from the first time that the units before it come near their limit to the last.
            tight = system_mw > 0.97 * firm_mw
            online = np.maximum.accumulate(tight) & np.maximum.accumulate(tight[::-1])[::-1]
            unit.update(online=online.tolist())
            firm_mw += plant.hsl_mw
        yield plant.name, unit


def _constraints(world: World) -> Iterator[tuple[str, dict[str, Any]]]:
    houston = [LOAD_ZONE + "HOUSTON", *(plant.node for plant in world.plants if plant.zone == "HOUSTON")]
    limit_mw = round(0.3 * world.capacity_mw(False, "HOUSTON"))
    yield (
        "HOUSTON_IMPORT",
        {"competitive": True, "limit_mw": limit_mw, "shift_factors": dict.fromkeys(houston, -1)},
    )

    # Each local line carries a share of a few plants' output, and not quite all that they could send.
    exporters = [plant for plant in world.plants if not plant.reserve and plant.zone in ("NORTH", "SOUTH")]
    lines = max(1, len(world.plants) // PLANTS_A_CONSTRAINT - 1)
    for line in range(lines):
        plants = exporters[line::lines][:3]
        factors = world.random.uniform(0.2, 0.6, len(plants)).round(3)
        limit_mw = round(
            world.random.uniform(0.94, 1.03) * float(factors @ [plant.hsl_mw for plant in plants])
        )
        shift_factors = dict(zip([plant.node for plant in plants], factors.tolist(), strict=True))
        yield f"LINE_{line + 1}", {"competitive": False, "limit_mw": limit_mw, "shift_factors": shift_factors}
