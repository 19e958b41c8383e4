"""A new deal beside a year's prices, on a ledger with a year of days and 1,000 deals. About three minutes.

`python -m benchmarks.deals 30 100` is a quicker one, of 30 days and 100 deals.
"""

import random
import shutil
import sys
import tempfile
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

from benchmarks.ledger_timing import Cost, Result, in_turn, report, run
from ledger.blocks import BLOCKS
from ledger.calendar import market_time, operating_day

TRUEUP = str(Path(sys.executable).with_name("trueup"))
FIRST = date(2025, 1, 1)
POINTS = ("LZ_NORTH", "LZ_HOUSTON", "LZ_WEST", "HB_NORTH")
NEW_POINT = "HB_PAN"
DEALS = "deal,qse,counterparty,side,location,block,month,mw,price,delivery\n"
STRIPS = [*(f"2025-{month:02}" for month in range(1, 13)), *(f"Q{n} 2025" for n in range(1, 5)), "Cal 25"]


def prices(points: tuple[str, ...], days: int) -> Iterator[str]:
    draw = random.Random(0)
    yield "interval_start,settlement_point,rtspp\n"
    for day in (operating_day(FIRST + timedelta(count)) for count in range(days)):
        for interval in range(1, day.intervals + 1):
            start = market_time(day.interval_start(interval)).isoformat()
            yield from (f"{start},{point},{draw.uniform(10, 90):.2f}\n" for point in points)


def deals(count: int) -> Iterator[str]:
    """Of months, quarters and the year."""
    pick = random.Random(0).choice
    yield DEALS
    for n in range(count):
        terms = f"{pick(('buy', 'sell'))},{pick(POINTS)},{pick(BLOCKS)},{pick(STRIPS)},{pick(range(1, 51))}"
        yield f"D{n},ALAMO,FIRM_{n % 20},{terms},41.5,physical\n"


def main(days: int = 365, count: int = 1000) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        texts = {
            "others.csv": prices(POINTS, days),
            "book.csv": deals(count),
            "prices.csv": prices((NEW_POINT,), days),
            "deal.csv": [DEALS, f"NEW,ALAMO,CONCHO,buy,{NEW_POINT},7x24,2025..2027,10,50,physical\n"],
        }
        for file, lines in texts.items():
            (folder / file).write_text("".join(lines))

        def imported(file: str, into: str, like: str = "") -> Cost:
            if like:
                shutil.copy(folder / like, folder / into)
            return run(TRUEUP, "--ledger", into, "import", file, cwd=folder)

        imported("others.csv", "unpriced.db")
        imported("book.csv", "unpriced.db")
        imported("prices.csv", "priced.db", like="unpriced.db")
        deal, year = in_turn(
            lambda: imported("deal.csv", "scratch.db", like="priced.db"),
            lambda: imported("prices.csv", "scratch.db", like="unpriced.db"),
            times=3,
        )
    work = f"A new three-year deal, beside {count:,} others / {days} days of prices for its point"
    report([Result(work, deal.seconds, year.seconds, "s", must=1)])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
