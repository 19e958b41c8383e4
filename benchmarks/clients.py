"""Twenty clients beside the QSE alone, on a retailer's month of 50 meters and 200 deals. Half a minute."""

import random
import sys
import tempfile
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any

from benchmarks import markets
from benchmarks.ledger_timing import Result, in_turn, report, run
from ledger.blocks import BLOCKS
from ledger.calendar import each_day
from ledger.rules.nodal.pools import POOLS

TRUEUP = str(Path(sys.executable).with_name("trueup"))
MONTH, FIRST, LAST = "2026-07", date(2026, 7, 1), date(2026, 7, 31)
ZONES = ("LZ_NORTH", "LZ_HOUSTON", "LZ_WEST", "LZ_SOUTH")
METERS, DEALS = 50, 200


def retailer(clients: int) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each event's type and data. Every pool has its total posted, as on a whole bill."""
    draw, span = random.Random(0), {"first_day": str(FIRST), "last_day": str(LAST), "qse": "ALAMO"}

    def numbers(low: int, high: int, count: int = 96) -> list[str]:
        return [f"{draw.uniform(low, high):.2f}" for _ in range(count)]

    def whose(number: int) -> dict[str, str]:
        return {"client": f"Client {number % clients}"} if clients else {}

    for n in range(METERS if clients else 0):
        yield "client.assigned", {**span, **whose(n), "meter": f"M{n}"}
    for n in range(DEALS):
        terms = {"side": "buy", "location": ZONES[n % 4], "block": draw.choice(BLOCKS), "mw": 2, "price": 41}
        names = {"deal": f"D{n}", "counterparty": f"FIRM_{n % 7}", "delivery": "physical"}
        yield "deal.agreed", {**span, **whose(n), **terms, **names}
    for day in map(str, each_day(FIRST, LAST)):
        yield "total.posted", {"day": day, "name": "load_mwh", "values": numbers(10_000, 20_000)}
        for source in (pool.sources[0] for pool in POOLS):
            values = numbers(-9000, 9000, 24 if source.per == "hour" else 96)
            yield "determinant.posted", {"day": day, "name": f"{source.charge}TOT", "values": values}
        for zone in ZONES:
            yield "price.posted", {"day": day, "kind": "energy", "location": zone, "prices": numbers(10, 90)}
        for n in range(METERS):
            place = {"meter": f"M{n}", "qse": "ALAMO", "location": ZONES[n % 4], "kind": "load"}
            yield "meter.read", {"day": day, **place, "mwh": numbers(1, 4)}


def main(times: str = "5") -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, envelope = (
            Path(name),
            {"specversion": "1.0", "source": "bench", "time": "2026-08-01T00:00:00Z"},
        )
        for count in (0, 20):
            listed = enumerate(retailer(count))
            events = [{**envelope, "id": str(n), "type": type, "data": data} for n, (type, data) in listed]
            run(
                TRUEUP,
                "--ledger",
                folder / f"{count}.db",
                "import",
                markets.write(folder / "in.jsonl", events),
            )
        split, alone, lines = in_turn(
            lambda: run(TRUEUP, "--ledger", folder / "20.db", "clients", MONTH, "--format", "csv"),
            lambda: run(TRUEUP, "--ledger", folder / "0.db", "clients", MONTH, "--format", "csv"),
            lambda: run(TRUEUP, "--ledger", folder / "0.db", "charges", MONTH, "--format", "csv"),
            times=int(times),
        )
    work = "`clients` of a retailer's month, with twenty clients"
    beside = {"`clients` of the QSE alone": alone, "`charges` of the QSE alone": lines}
    report(
        Result(f"{work} / {name}", split.seconds, cost.seconds, "s", must=3) for name, cost in beside.items()
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
