"""ERCOT's real-time prices at 1,000 points: a week against DuckDB, and a year's memory against a month's.

Linux only; about three minutes, and 2 GB of disk. Exits 1 if a ratio misses its "must".
"""

import random
import sys
import tempfile
from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

from benchmarks.ledger_timing import Cost, Result, in_turn, report, run
from ledger.calendar import market_time, operating_day

TRUEUP = Path(sys.executable).with_name("trueup")
POINTS = [f"NODE_{number:04}" for number in range(1000)]
FIRST_DAY = date(2025, 1, 1)
HEADER = (
    "DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointName,SettlementPointType,"
    "SettlementPointPrice,DSTFlag\n"
)

# It loads the file into a table on disk. It checks nothing and settles nothing.
DUCKDB = """
import sys, duckdb

db = duckdb.connect(sys.argv[2])
exact = "types = {SettlementPointPrice: 'DECIMAL(9, 2)'}"
db.execute(f"CREATE TABLE prices AS FROM read_csv('{sys.argv[1]}', {exact})")
print(db.sql("SELECT sum(SettlementPointPrice) FROM prices").fetchall()[0][0])
"""


def prices(path: Path, days: int) -> Path:
    """As NP6-905-CD has them, an interval after another."""
    draw, texts = random.Random(days), [f"{cents / 100:.2f}" for cents in range(-1000, 9000)]
    with open(path, "w") as file:
        file.write(HEADER)
        for day in (operating_day(FIRST_DAY + timedelta(offset)) for offset in range(days)):
            for interval in range(1, day.intervals + 1):
                start = market_time(day.interval_start(interval))
                when, flag = f"{start:%m/%d/%Y},{start.hour + 1},{start.minute // 15 + 1}", "NY"[start.fold]
                drawn = zip(POINTS, draw.choices(texts, k=len(POINTS)), strict=True)
                file.write("".join([f"{when},{point},RN,{price},{flag}\n" for point, price in drawn]))
    return path


def measure(folder: Path, month: int = 31, year: int = 365) -> Iterator[Result]:
    ledger = (TRUEUP, "--ledger", folder / "scratch.db")

    def afresh(*command: object) -> Cost:
        for stale in folder.glob("scratch.*"):
            stale.unlink()
        return run(*command)

    # First, while this process is small: a child's peak memory starts from its parent's.
    long, short = (afresh(*ledger, "import", prices(folder / "long.csv", days)) for days in (year, month))
    yield Result(
        "Memory of a year of real-time prices / of a month", long.megabytes, short.megabytes, "MB", 1.1, 1
    )
    yield Result("Its time, for each day / a month's", long.seconds / year, short.seconds / month, "s")

    week = prices(folder / "week.csv", 7)
    peer, ours = in_turn(
        lambda: afresh(sys.executable, "-c", DUCKDB, week, folder / "scratch.duckdb"),
        lambda: afresh(*ledger, "import", week),
        times=5,
    )
    header, *rows = (
        line.split(",") for line in run(*ledger, "prices", "--format", "csv").output.decode().split()
    )
    assert sum(Decimal(row[header.index("price")]) for row in rows) == Decimal(peer.output.decode())
    yield Result(
        "A week of them, 672,000 rows / DuckDB loading them", ours.seconds, peer.seconds, "s", 3, 1.5
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        report(measure(Path(scratch)))
