"""Retailers: their reads at the premises, the losses on the way there, and their share of the reserves."""

import numpy as np

from trueup.simulator.markets.whole_bill.day import DAY_AHEAD, SERVICES, MarketDay
from trueup.simulator.markets.world import LOAD_ZONE
from trueup.simulator.solver import Floats

TDSPS = {"NORTH": "NORTH_WIRES", "HOUSTON": "COAST_WIRES", "SOUTH": "SOUTH_WIRES", "WEST": "WEST_WIRES"}
LOSS_CODE = "A"
# The part of unaccounted-for energy that load on a distribution line bears.
UFE_WEIGHT = 0.5


def post_losses(market: MarketDay, zones: list[str]) -> Floats:
    """Gives the share of the energy generated that reaches the premises. Losses grow with the load."""
    distribution, transmission = (0.03 + 0.03 * market.load).round(4), (0.01 + 0.012 * market.load).round(4)
    market.determinant("TLF", transmission)
    for zone in zones:
        market.determinant("DLF", distribution, tdsp=TDSPS[zone], loss_code=LOSS_CODE)
    delivered: Floats = (1 - distribution) * (1 - transmission)
    return delivered


def post_unaccounted(market: MarketDay, supplied_mwh: Floats, load_mwh: Floats, days_after: int) -> None:
    """What was generated and neither metered nor lost. `load_mwh` includes the losses."""
    market.determinant("UFE", (supplied_mwh - load_mwh).round(3), (days_after, 6))
    market.determinant("LUFE", (UFE_WEIGHT * load_mwh).round(3), (days_after, 6))


def load_read(
    market: MarketDay, qse: str, zone: str, mwh: Floats, quality: str, days_after: int, meter: str = ""
) -> None:
    market.point(LOAD_ZONE + zone, zone)
    place = {"qse": qse, "location": LOAD_ZONE + zone, "kind": "load"}
    premises = {"tdsp": TDSPS[zone], "loss_code": LOSS_CODE}
    market.events.append(market.read(meter or f"{qse}_{zone}", days_after, quality, mwh, place | premises))


def obligations(market: MarketDay, qse: str, mw: dict[str, Floats], places: int = 1) -> None:
    for service in SERVICES:
        market.determinant(f"DA{service}O", np.round(mw[service], places), DAY_AHEAD, qse=qse)
