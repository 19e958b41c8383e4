"""The parameters of the nodal rulebooks that only the month's charges read."""

from typing import Any

from ledger.engine.rulebook import Parameter
from ledger.errors import quoted
from ledger.rules.parameters import quantity

# The congestion management zones of 2003, by which auction revenue is still shared.
ZONES = ("HOUSTON", "NORTH", "SOUTH", "WEST")


def zones_of(text: str) -> dict[str, str]:
    """The zone of each point: `LZ_NORTH` and its like, and those that the parameter names."""
    named = (pair.partition(":") for pair in text.split(",") if pair)
    return {f"LZ_{zone}": zone for zone in ZONES} | {point: zone for point, _, zone in named}


def _zone_map(value: Any) -> str:
    zones: dict[str, str] = {}
    for pair in filter(str.strip, str(value).split(",")):
        point, _, zone = (part.strip() for part in pair.partition(":"))
        if not point or zone.upper() not in ZONES:
            raise ValueError(f"{quoted(pair)} is not POINT:ZONE, where ZONE is one of {', '.join(ZONES)}")
        if zones.setdefault(point, zone.upper()) != zone.upper():
            raise ValueError(f"{quoted(point)} is given two zones")
    return ",".join(f"{point}:{zone}" for point, zone in sorted(zones.items()))


FUND_CAP = Parameter(
    "balancing_cap", "10000000", "The most that the balancing account's fund holds, in dollars.", quantity
)
ZONE_MAP = Parameter(
    "revenue_zones",
    "LZ_AEN:SOUTH,LZ_CPS:SOUTH,LZ_LCRA:SOUTH,LZ_RAYBN:NORTH",
    "The zone whose auction revenue each further load zone shares in, as POINT:ZONE. "
    "The default is not confirmed.",
    _zone_map,
)
PARAMETERS = (FUND_CAP, ZONE_MAP)
