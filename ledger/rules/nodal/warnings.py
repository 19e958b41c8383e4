"""What settles as it stands in the nodal market, but deserves a look."""

from collections.abc import Iterable, Iterator

from ledger.calendar import time_text
from ledger.events.common import PricePosted
from ledger.events.nodal import LmpPosted
from ledger.rules.language import Day, Lack, check, held_periods, lmp_is_held, meter_reads
from ledger.rules.nodal.day_ahead import awarded_mw, purchases

HELD = "held, and not used: posted after the price was final, without board approval"
LOAD_ZONE_PREFIX = "LZ_"


def real_time_prices(day: Day) -> list[tuple[str, str]]:
    prices = day.distinct(PricePosted, "kind", "location")
    return [(kind, point) for kind, point in prices if kind in ("energy", "energy_weighted")]


@check(each=real_time_prices)
def held_prices(day: Day, kind: str, point: str) -> Iterator[Lack]:
    for interval in held_periods(day, kind, point):
        yield Lack(PricePosted.TYPE, "", point, f"another {kind} price is {HELD}", interval)


def lmp_locations(day: Day) -> Iterable[tuple[str, ...]]:
    return day.distinct(LmpPosted, "location")


@check(each=lmp_locations)
def held_lmps(day: Day, point: str) -> Iterator[Lack]:
    for _, start in day.keys(LmpPosted, location=point):
        if lmp_is_held(day, point, start):
            yield Lack(LmpPosted.TYPE, "", point, f"another LMP from {time_text(start)} is {HELD}")


@check(each=purchases)
def purchases_without_load(day: Day, qse: str, point: str) -> Iterator[Lack]:
    """With no read, the purchase is sold back in real time: right for a trader, wrong for a retailer."""
    bought = point.startswith(LOAD_ZONE_PREFIX) and any(awarded_mw(day, qse, "purchase", point).values)
    if bought and not any(meter_reads(day, qse, point, kind) for kind in ("load", "generation")):
        yield Lack(
            "meter.read", qse, point, "a day-ahead purchase at this load zone, but no read there all day"
        )
