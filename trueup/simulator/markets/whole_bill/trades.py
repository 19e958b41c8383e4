"""Positions with no plant behind them: congestion rights, paths, trades, imports and ancillary deals."""

import numpy as np

from trueup.simulator.markets.whole_bill.day import DAY_AHEAD, SERVICES, MarketDay
from trueup.simulator.markets.world import HUB, LOAD_ZONE, World

RIGHTS_A_HOLDER = 6
DC_TIE = "DC_NORTH"
WEST, HOUSTON = LOAD_ZONE + "WEST", LOAD_ZONE + "HOUSTON"


def rights(market: MarketDay, world: World) -> None:
    """Every other QSE holds some, from plants to the load zones. One that sinks at a plant is derated."""
    peak, sources = market.during(7, 22), [plant.node for plant in world.plants]
    holders = world.qses[::2]
    # Together they are worth about the day-ahead market's congestion rent, so some hours fall short.
    usual_mw = 0.5 * world.capacity_mw(False) / (len(holders) * RIGHTS_A_HOLDER)
    for holder in holders:
        for index, source in enumerate(
            market.random.choice(sources, RIGHTS_A_HOLDER, replace=False).tolist()
        ):
            mw = round(usual_mw * market.random.uniform(0.5, 1.5), 1) * (peak if index % 3 else 1 - peak)
            sink = HOUSTON if index % 3 else LOAD_ZONE + "NORTH"
            name = "OPT" if index % 2 else "DAOBL"
            market.determinant(name, mw, DAY_AHEAD, qse=holder, location=source, sink=sink)

    path = {"location": WEST, "sink": next(plant.node for plant in world.plants if plant.zone == "HOUSTON")}
    for name, kind in (("DAOBL", "OBL"), ("OPT", "OPT")):
        market.determinant(
            name, round(0.02 * world.capacity_mw(False)) * peak, DAY_AHEAD, qse=holders[0], **path
        )
        market.determinant(f"{kind}DRPR", 1.5 * market.during(17, 19), DAY_AHEAD, **path)
        market.determinant(f"DA{kind}HVPR", 4 * peak, DAY_AHEAD, **path)


def energy_deals(market: MarketDay, world: World) -> None:
    hours, intervals = np.ones(market.day.hours), np.ones(market.day.intervals)
    for buyer, seller in zip(world.qses[::3], world.qses[1::3], strict=False):
        mw = market.random.integers(5, 26, 4).tolist()
        market.trade(buyer, seller, HUB, mw[0] * intervals)
        market.award(buyer, "ptp", HUB, mw[1] * hours, sink=HOUSTON)
        market.determinant("RTOBLLO", mw[2] * hours, DAY_AHEAD, qse=buyer, location=WEST, sink=HUB)
        market.determinant("SSQ", mw[3] * intervals, qse=seller, location=HUB, sink=HOUSTON)


def dc_import(market: MarketDay, qse: str, mw: float) -> None:
    market.point(DC_TIE, "NORTH")
    imported_mw = mw * market.during(15, 21).repeat(4)
    market.supplied_mwh += imported_mw / 4
    market.determinant("RTDCIMP", imported_mw, qse=qse, location=DC_TIE)


def ancillary_deals(market: MarketDay, buyer: str, seller: str) -> None:
    """The buyer self-arranges 1 MW of each service by a trade. The seller offers 2 MW with no resource."""
    hours = np.ones(market.day.hours)
    for service in SERVICES:
        market.service_mw[service] += 3 * hours
        market.determinant(f"DASA{service}Q", hours, DAY_AHEAD, qse=buyer)
        market.determinant(f"DA{service}OAWD", 2 * hours, DAY_AHEAD, qse=seller)
        if market.co_optimised:
            market.determinant(f"{service}TP", hours, qse=buyer)
            market.determinant(f"{service}TS", hours, qse=seller)
            market.determinant(f"RT{service}TO", 0.5 * market.during(19, 19), qse=seller)
