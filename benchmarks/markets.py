"""The benchmarks' inputs: a whole nodal market of a fixed shape, and late reads on it."""

import json
import random
from collections.abc import Iterable, Iterator
from datetime import date
from pathlib import Path
from typing import Any

from ledger.calendar import SECOND, operating_day, time_text

ZONES = ("LZ_HOUSTON", "LZ_NORTH", "LZ_SOUTH", "LZ_WEST")
NODES, QSES, GENERATORS = 800, 300, 1200
ONE_DAY = 86_400


def _event(type: str, id: str, day: date, seconds_later: int, **data: Any) -> dict[str, Any]:
    time = time_text(operating_day(day).start + seconds_later * SECOND)
    return {
        "specversion": "1.0",
        "id": id,
        "source": "bench",
        "type": type,
        "time": time,
        "data": {"day": str(day), **data},
    }


def _decimal(chance: random.Random, most: int, places: int) -> str:
    return f"{chance.randrange(most)}.{chance.randrange(10**places):0{places}}"


def _meters(scale: int) -> Iterator[dict[str, str]]:
    for qse in range(QSES * scale):
        for zone in ZONES:
            yield {"meter": f"Q{qse}_{zone}", "qse": f"Q{qse}", "location": zone, "kind": "load"}
    for unit in range(GENERATORS * scale):
        qse, node = unit % (QSES * scale), unit % (NODES * scale)
        yield {"meter": f"G{unit}", "qse": f"Q{qse}", "location": f"N{node}", "kind": "generation"}


_METERS = list(_meters(1))


def price(day: date, point: str, prices: list[str]) -> dict[str, Any]:
    return _event(
        "price.posted", f"price-{point}", day, ONE_DAY, kind="energy", location=point, prices=prices
    )


def full_day(day: date, scale: int = 1) -> Iterator[dict[str, Any]]:
    """804 price series and 2,400 meters, times `scale`: 3,205 events and 259,200 lines."""
    chance, intervals = random.Random(str(day)), range(operating_day(day).intervals)
    yield _event("rulebook.adopted", "rulebook", day, 0, rulebook="nodal", parameters={"whole_market": True})
    for point in (*ZONES, *(f"N{node}" for node in range(NODES * scale))):
        yield price(day, point, [_decimal(chance, 200, 2) for _ in intervals])
    for meter in _meters(scale):
        mwh = [_decimal(chance, 30, 6) for _ in intervals]
        yield _event(
            "meter.read", f"read-{meter['meter']}", day, 2 * ONE_DAY, **meter, quality="estimated", mwh=mwh
        )


def late_read(day: date, number: int, chance: random.Random | None = None) -> dict[str, Any]:
    """For one interval of one meter, load or generation, and with a time of its own."""
    chance = chance or random.Random(number)
    meter, first = chance.choice(_METERS), chance.randint(1, operating_day(day).intervals)
    mwh = [_decimal(chance, 30, 6)]
    return _event("meter.read", f"late-{number}", day, 30 * ONE_DAY + number, **meter, first=first, mwh=mwh)


def late_reads(day: date, count: int) -> Iterator[dict[str, Any]]:
    chance = random.Random(count)
    return (late_read(day, number, chance) for number in range(count))


def write(path: Path, events: Iterable[dict[str, Any]]) -> Path:
    with path.open("w") as file:
        file.writelines(json.dumps(event, separators=(",", ":")) + "\n" for event in events)
    return path
