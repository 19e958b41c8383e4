"""A morning with nothing new. About five minutes: `python -m benchmarks.inbox [DAYS]`."""

import os
import sys
import tempfile
import time
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

from benchmarks.ledger_speed import TRUEUP
from benchmarks.ledger_timing import Result, in_turn, report, run
from ledger.calendar import operating_day

END = date(2025, 7, 1)


def downloads(days: int) -> Iterator[tuple[str, str]]:
    """Each day's prices and reads, and a bill for three days in four: 5,000 files in five years."""
    for number in range(days):
        day = END - timedelta(days - number)
        tables = {
            "prices": ("day,kind,location,interval,price", "energy,LZ_NORTH", 20 + number % 50),
            "reads": ("day,qse,meter,location,kind,interval,mwh", "ALAMO,M1,LZ_NORTH,load", 2),
            "bill": ("day,party,charge,interval,amount", "ALAMO,RTEIAMT", 40 + number % 50 * 2),
        }
        for name, (header, keys, value) in list(tables.items())[: 3 if number % 4 else 2]:
            rows = (
                f"{day},{keys},{interval},{value}" for interval in range(1, operating_day(day).intervals + 1)
            )
            yield f"{name}-{day}.csv", "\n".join([header, *rows])


def results(folder: Path, days: int) -> Iterator[Result]:
    (inbox := folder / "in").mkdir()
    (inbox / "inbox.toml").write_text('["bill-*"]\nkind = "initial"\n')
    began, trueup = time.time() - 86_400, (TRUEUP, "--ledger", folder / "trueup.db")
    for number, (name, text) in enumerate(downloads(days)):
        (inbox / name).write_text(text)
        os.utime(inbox / name, (began + number,) * 2)
    # It exits 1, since there is a month to close.
    first = run(*trueup, "inbox", inbox, "--format", "csv", code=1)
    assert first.output.count(b"\n") == 2, first.output.decode()
    ours, status = in_turn(
        lambda: run(*trueup, "inbox", inbox, code=1), lambda: run(*trueup, "status"), times=7
    )
    work = f"`inbox` with nothing new, over {number + 1:,} files and {days:,} days / `status`"
    yield Result(work, ours.seconds, status.seconds, "s", 2)
    yield Result("Its first run, for each file / `status`", first.seconds / (number + 1), status.seconds, "s")


def main(days: str = "1826") -> None:
    with tempfile.TemporaryDirectory() as folder:
        report(results(Path(folder), int(days)))


if __name__ == "__main__":
    main(*sys.argv[1:])
