"""Procurement for 100 units over 24 hours, and the three steps for 600 units and 50 constraints.

The peer is HiGHS itself: each figure comes with the share of its time that was spent outside the solver.
Run: python -m benchmarks.simulator [--seeds N] [--needs 0.1 0.25 0.6]
"""

import argparse
import time
from itertools import product
from typing import Any

import numpy as np

from trueup.simulator import SolverFailed, dispatch, procure
from trueup.simulator.markets.world import LARGE_TURBINE, NON_REHEAT, REHEAT, SMALL_TURBINE, ZONES

DAY = "2012-08-01"


def procurement_case(seed: int, need: float, count: int = 100) -> dict[str, Any]:
    """All the units are off-line and for sale; the peak needs about `need` of them."""
    random = np.random.default_rng(seed)
    categories = (REHEAT, NON_REHEAT, LARGE_TURBINE, SMALL_TURBINE)
    units: dict[str, Any] = {}
    for index in range(count):
        category, hsl_mw = categories[random.integers(4)], int(random.integers(40, 300))
        units[f"U{index}"] = {
            "qse": f"Q{index % 20}",
            "location": ZONES[index % 4],
            "category": category.name,
            "hsl_mw": hsl_mw,
            "lsl_mw": round(hsl_mw * random.uniform(0.2, 0.45)),
            "lead_hours": int(random.integers(0, 12)),
            "min_up_hours": int(random.integers(1, 9)),
            "min_down_hours": int(random.integers(1, 9)),
        }
    hours = np.arange(24)
    shape = np.maximum(np.exp(-(((hours - 16.5) / 4.5) ** 2)), 0.45 * np.exp(-(((hours - 7) / 2) ** 2)))
    for_sale_mw = sum(unit["hsl_mw"] for unit in units.values())
    loads, constraints = {}, {}
    for zone, share in zip(ZONES, (0.2, 0.4, 0.23, 0.17), strict=True):
        loads[zone] = {
            "location": zone,
            "forecast_mw": (7000 + (3200 + share * need * for_sale_mw) * shape).tolist(),
        }
        constraints[f"{zone}_IMPORT"] = {"kind": "zonal", "limit_mw": 300, "shift_factors": {zone: -1}}
        pocket = [name for name, unit in units.items() if unit["location"] == zone][:5]
        pocket_mw = sum(units[name]["hsl_mw"] for name in pocket)
        factors = {name: -random.uniform(0.5, 1) for name in pocket}
        loads[f"{zone}_CITY"] = {"location": zone, "forecast_mw": (0.5 * pocket_mw * shape).tolist()}
        factors[f"{zone}_CITY"] = -1
        constraints[f"{zone}_LOCAL"] = {
            "kind": "local",
            "limit_mw": 0.2 * pocket_mw,
            "shift_factors": factors,
        }
        base = {"qse": "BASE", "location": zone, "hsl_mw": 10_200, "lsl_mw": 4000, "planned_hours": "all"}
        units[f"{zone}_BASE"] = base
    costs = {c.name: {"startup": c.startup, "min_energy": c.min_energy, "fuel": c.fuel} for c in categories}
    return {"day": DAY, "costs": costs, "loads": loads, "units": units, "constraints": constraints}


def dispatch_case(seed: int, count: int = 600, lines: int = 50) -> dict[str, Any]:
    """Ten-point offers, a node for each unit, a shift factor for every node, and price-taking MW."""
    random = np.random.default_rng(seed)
    hsl_mw = random.integers(30, 300, count)
    units = {}
    for index, high_mw in enumerate(hsl_mw.tolist()):
        prices = (random.uniform(10, 60) + random.uniform(0, 6, 10).cumsum()).round(2).tolist()
        points = list(zip(np.linspace(0, high_mw, 10).round(1).tolist(), prices, strict=True))
        units[f"U{index}"] = {
            "qse": f"Q{index % 50}",
            "location": f"N{index}",
            "hsl_mw": high_mw,
            "lsl_mw": high_mw // 4,
            "service": "ruc" if index % 30 == 0 else None,
            "offer": {"points": points},
            "mitigated_cap": [(0, prices[1]), (high_mw, prices[7])],
        }
    constraints = {}
    for line in range(lines):
        factors = random.uniform(-0.3, 0.3, count).round(4)
        constraints[f"L{line}"] = {
            "competitive": line % 2 == 0,
            "limit_mw": round(abs(0.65 * factors @ hsl_mw) + random.uniform(20, 200)),
            "shift_factors": {f"N{index}": factor for index, factor in enumerate(factors.tolist())},
        }
    return {
        "day": DAY,
        "demand_mw": {"LOAD": 0.65 * hsl_mw.sum()},
        "units": units,
        "constraints": constraints,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--needs", type=float, nargs="*", default=[0.1, 0.25], help="shares of the units")
    parser.add_argument("--time-limit", type=float, default=300)
    arguments = parser.parse_args()
    seeds = range(arguments.seeds)
    dispatch(dispatch_case(0, 5, 1))  # Builds the validators, which happens once in a process.

    print("From the case as a dict to its last event.")
    for need, seed in product(arguments.needs, seeds):
        name, case = f"procure {need:.0%}, seed {seed}", procurement_case(seed, need)
        began = clocks()
        try:
            bought = procure(case, gap=0.001, time_limit=arguments.time_limit)
        except SolverFailed as failure:
            print(f"{name:20} {failure}")
            continue
        events = sum(1 for _ in bought.events())
        note = f"gap {bought.gap:.3%}, {len(bought.awards)} awards, {len(bought.shortfalls)} shortfalls"
        report(name, began, bought.solver_seconds, f"{note}, {events} events")
    for seed in seeds:
        case, began = dispatch_case(seed), clocks()
        solved = dispatch(case)
        events = sum(1 for _ in solved.events())
        binding = sum(row.step == 3 for row in solved.constraints())
        report(f"dispatch, seed {seed}", began, solved.solver_seconds, f"{binding} binding, {events} events")


def clocks() -> np.ndarray:
    """Seconds on the wall, and on the CPU: on a busy machine the two differ."""
    return np.array([time.perf_counter(), time.process_time()])


def report(name: str, began: np.ndarray, solver_seconds: float, note: str) -> None:
    seconds, cpu_seconds = clocks() - began
    outside = 1 - solver_seconds / seconds
    print(f"{name:20} {seconds:6.2f} s ({cpu_seconds:5.2f} s CPU) {outside:6.1%} outside the solver  {note}")


if __name__ == "__main__":
    main()
