"""A million premises against DuckDB and against themselves, as ratios from one run.

Linux only; about four minutes, and 2 GB of disk. Exits 1 if a ratio misses its "must".
"""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import product
from pathlib import Path
from statistics import median
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.ledger_timing import Cost, Result, in_turn, report, run
from trueup import Ledger

PEER = Path(__file__).parent / "peers" / "premises_sum.py"
TRUEUP = Path(sys.executable).with_name("trueup")
PREMISES, LATE, LATE_BATCHES = 1_000_000, 1000, 5
DAYS = [date(2026, 6, 1) + timedelta(offset) for offset in range(30)]
DAY = DAYS[15]
FIRST_ESIID = 10443720000000000
ZONES = ["LZ_NORTH", "LZ_WEST", "LZ_SOUTH", "LZ_HOUSTON"]
TDSPS = ["ONCOR", "CENTERPOINT", "AEP"]
LOSS_CODES = list("ABCDE")
# In each run of this many premises, one is in each batch of late ones. A prime reaches every cut.
SPACING = 997


def homes(count: int, where: str = "true") -> str:
    return f"(SELECT k, ({FIRST_ESIID} + k)::TEXT AS esiid FROM range({count}) t(k) WHERE {where})"


def registry(path: Path, count: int) -> Path:
    duckdb.execute(f"""COPY (
        SELECT esiid, DATE '2026-01-01' AS start, 'QA' AS qse, {ZONES}[k % 4 + 1] AS location,
            {TDSPS}[k % 3 + 1] AS tdsp, {LOSS_CODES}[k % 5 + 1] AS loss_code FROM {homes(count)}
    ) TO '{path}'""")
    return path


def reads(path: Path, count: int, where: str = "true", seed: int = 0) -> Path:
    """A row an interval, of the day that is timed."""
    duckdb.execute(f"""COPY (
        SELECT esiid, DATE '{DAY}' AS day, i::INT AS interval,
            ((hash(k, i + {100 * seed}) % 3000)::INT * 0.001)::DECIMAL(9, 3) AS kwh
        FROM (SELECT *, unnest(range(1, 97)) AS i FROM {homes(count, where)})
    ) TO '{path}'""")
    return path


def other_day(path: Path, day: date) -> Path:
    """Wide and flat, to be quick to make. On later days the first batches are unread, and so estimated."""
    numbers = np.arange(PREMISES)
    numbers = numbers[numbers % SPACING >= LATE_BATCHES] if day > DAY else numbers
    columns = {
        "esiid": pa.array(FIRST_ESIID + numbers).cast(pa.string()),
        "day": pa.repeat(day, len(numbers)),
    }
    columns |= dict.fromkeys((f"interval_{n}" for n in range(1, 97)), pa.repeat(1, len(numbers)))
    pq.write_table(pa.table(columns), path, write_statistics=False)
    return path


def prices_and_losses(day: date) -> Iterator[dict[str, Any]]:
    prices = [{"kind": "energy", "location": zone, "prices": ["31.25"] * 96} for zone in ZONES]
    factors = [{"name": "TLF", "values": ["0.021"] * 96}] + [
        {"name": "DLF", "tdsp": tdsp, "loss_code": code, "values": ["0.043"] * 96}
        for tdsp, code in product(TDSPS, LOSS_CODES)
    ]
    for type, stated in (("price.posted", prices), ("determinant.posted", factors)):
        for number, data in enumerate(stated):
            envelope = {"specversion": "1.0", "id": f"{type}/{number}", "source": "bench", "type": type}
            yield envelope | {"time": f"{day}T23:59:59-05:00", "data": {"day": str(day), **data}}


def measure(folder: Path) -> Iterator[Result]:
    books = folder / "books" / "trueup.db"

    def imported(*files: Path) -> Cost:
        return run(TRUEUP, "--ledger", books, "premises", "import", *files)

    def first_day(*files: Path) -> Cost:
        shutil.rmtree(books.parent, ignore_errors=True)
        books.parent.mkdir()
        with Ledger(books) as ledger:
            ledger.import_events(prices_and_losses(DAY))
        return imported(*files)

    small = registry(folder / "small.csv", PREMISES // 10), reads(folder / "small.parquet", PREMISES // 10)
    large = registry(folder / "large.csv", PREMISES), reads(folder / "large.parquet", PREMISES)
    tenth, day, peer = in_turn(
        lambda: first_day(*small),
        lambda: first_day(*large),
        lambda: run(sys.executable, PEER, *large),
        times=3,
    )
    with Ledger(books) as ledger:
        [status] = ledger.premises.status()
        assert status.mwh and f"{1000 * status.mwh:.3f}" == peer.output.decode().strip()
        assert len(list(ledger.charges(DAY, charge="RTEIAMT"))) == 96 * len(ZONES)
    yield Result(
        "A day of a million premises / DuckDB adding them up", day.seconds, peer.seconds, "s", 3.5, 2
    )
    yield Result("Its memory / 2 GB", day.megabytes, 2048, "MB", 1, 1)
    yield Result("The same / 100,000 premises", day.seconds, tenth.seconds, "s", 11, 10)

    with Ledger(books) as ledger:
        for other in (each for each in DAYS if each != DAY):
            ledger.import_events(prices_and_losses(other))
            ledger.premises.import_files(other_day(folder / "other.parquet", other))

    def late(first_batch: int) -> float:
        chosen = (f"k % {SPACING} = {first_batch + batch}" for batch in range(LATE_BATCHES))
        files = (reads(folder / "late.parquet", LATE * SPACING, where, seed=1) for where in chosen)
        return median(imported(file).seconds for file in files)

    work = "1,000 late premises on that day, 30 days stored / the day"
    yield Result(work, late(LATE_BATCHES), day.seconds, "s", 1 / 5, 1 / 20)
    yield Result("The same, where two later days were estimated from them", late(0), day.seconds, "s")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        report(measure(Path(folder)))


if __name__ == "__main__":
    main()
