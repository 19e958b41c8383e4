"""Keeping one more bill, with few kept and with many. About a minute.

`python -m benchmarks.bills 20 200` is a quicker one.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from datetime import date, timedelta
from itertools import count
from pathlib import Path

from benchmarks.ledger_timing import Cost, Result, in_turn, report
from trueup import Ledger

FIRST = date(2024, 3, 11)
PARTIES = [f"QSE{number}" for number in range(10)]
HEADER = "day,party,charge,amount\n"


def keeper(folder: Path, kept: int) -> Callable[[], Cost]:
    """Each call keeps another final statement, on a ledger that has this many initial ones."""
    days = [FIRST + timedelta(offset) for offset in range(kept // len(PARTIES))]
    subjects = [f"{day},{party}" for day in days for party in PARTIES]
    texts = {
        "prices.csv": "day,location,interval,rtspp\n"
        + "".join(f"{day},LZ_WEST,{n},30\n" for day in days for n in range(1, 97)),
        "reads.csv": "day,qse,meter,location,kind,interval,mwh\n"
        + "".join(f"{each},M{each[-1]},LZ_WEST,load,{n},1\n" for each in subjects for n in range(1, 97)),
        "bills.csv": HEADER + "".join(f"{each},RTEIAMT,2890\n" for each in subjects),
    }
    for name, text in texts.items():
        (folder / name).write_text(text)
    ledger, numbers, path = Ledger(folder / f"{kept}.db"), count(), folder / "one.csv"
    ledger.import_files([folder / "prices.csv", folder / "reads.csv"])
    assert len(ledger.keep_bill(ledger.reconcile(folder / "bills.csv", kind="initial"), "bills.csv")) == kept

    def keep_one() -> Cost:
        path.write_text(f"{HEADER}{subjects[next(numbers)]},RTEIAMT,2885\n")
        started = time.process_time()
        ledger.keep_bill(ledger.reconcile(path, kind="final"), path)
        return Cost(time.process_time() - started)

    return keep_one


def main(few: int = 200, many: int = 2000) -> None:
    with tempfile.TemporaryDirectory() as name:
        small, large = in_turn(keeper(Path(name), few), keeper(Path(name), many), times=19)
    work = f"Check and keep one more bill, with {many:,} kept / with {few:,}"
    report([Result(work, large.seconds * 1000, small.seconds * 1000, "ms", must=1.3, goal=1)])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
