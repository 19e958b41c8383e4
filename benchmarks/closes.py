"""Closing a retailer's month, as its first and after five years of closes. About five minutes.

`python -m benchmarks.closes 6` is a quicker one, with six months behind it.
"""

import random
import sys
import tempfile
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any

from benchmarks.ledger_timing import Cost, Result, in_turn, report, run
from ledger.accounts.close.stamps import months_between
from ledger.blocks import BLOCKS
from ledger.calendar import each_day, operating_day, parse_days
from trueup import Ledger

TRUEUP = str(Path(sys.executable).with_name("trueup"))
MONTH = "2025-07"
METERS, DEALS = 50, 200
POINTS = ("LZ_NORTH", "LZ_HOUSTON", "LZ_WEST", "LZ_SOUTH")


def event(type: str, id: str, **data: Any) -> dict[str, Any]:
    return {
        "specversion": "1.0",
        "source": "bench",
        "type": type,
        "id": id,
        "time": "2015-01-01T00:00:00Z",
        "data": data,
    }


def deals(first: str) -> Iterator[dict[str, Any]]:
    """They run through all the months. One in ten is financial, so a close needs every day's prices."""
    pick = random.Random(0).choice
    for n in range(DEALS):
        terms = {"side": pick(("buy", "sell")), "location": pick(POINTS), "block": pick(BLOCKS)}
        terms |= {"delivery": "physical" if n % 10 else "financial", "mw": str(n % 9 + 1), "price": "41.5"}
        terms |= {"first_day": f"{first}-01", "last_day": f"{MONTH}-31"}
        yield event("deal.agreed", f"D{n}", deal=f"D{n}", qse="ALAMO", counterparty=f"F{n % 20}", **terms)


def inputs(month: str) -> Iterator[dict[str, Any]]:
    draw = random.Random(month)
    values = [f"{draw.uniform(1, 90):.2f}" for _ in range(1000)]
    for day in each_day(*parse_days(month)):
        count, on = operating_day(day).intervals, {"day": str(day)}
        for point in POINTS:
            yield event(
                "price.posted", point, **on, kind="energy", location=point, prices=draw.sample(values, count)
            )
        for n in range(METERS):
            meter = {"meter": f"M{n}", "qse": "ALAMO", "location": POINTS[n % len(POINTS)], "kind": "load"}
            yield event("meter.read", f"M{n}", **on, **meter, mwh=draw.sample(values, count))


def build(path: Path, months: list[str]) -> Path:
    with Ledger(path) as ledger:
        ledger.import_events(deals(months[0]))
        for month in months:
            ledger.import_events(inputs(month))
            if month != MONTH:
                ledger.close_month(month)
    return path


def close(path: Path) -> Cost:
    cost = run(TRUEUP, "--ledger", path, "month", "close", MONTH, "--format", "csv")
    run(TRUEUP, "--ledger", path, "month", "reopen")
    return cost


def main(behind: int = 60) -> None:
    months = months_between(date(2015, 1, 1), parse_days(MONTH)[0])[-1 - behind :]
    with tempfile.TemporaryDirectory() as name:
        new, old = build(Path(name, "new.db"), [MONTH]), build(Path(name, "old.db"), months)
        first, later, charges = in_turn(
            lambda: close(new),
            lambda: close(old),
            lambda: run(TRUEUP, "--ledger", new, "charges", MONTH, "--format", "csv"),
            times=5,
        )
    assert first.output == later.output and first.output.count(b"\n") == 3
    work = f"`month close` of {METERS} meters and {DEALS} deals"
    report(
        [
            Result(f"{work} / `charges` of that month", first.seconds, charges.seconds, "s", must=2),
            # A tenth is allowed for the noise between two runs.
            Result(
                f"The same after {behind} closes / as the first", later.seconds, first.seconds, "s", 1.1, 1
            ),
        ]
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
