"""A month's charges over 30 full days, beside one day's. About two minutes, most of it the import.

`python -m benchmarks.months 30` is a quicker one, of only 30 of the QSEs.
"""

import sys
import tempfile
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any

from benchmarks.ledger_timing import Result, in_turn, report, run
from benchmarks.markets import QSES, ZONES, full_day, write
from ledger.calendar import each_day

TRUEUP = str(Path(sys.executable).with_name("trueup"))
FIRST, LAST = date(2025, 6, 1), date(2025, 6, 30)


def figures() -> Iterator[dict[str, Any]]:
    values = {"CRRNZREV": 90_000_000, "CRRBACRTOT": 30_000_000, "CRRFEETOT": 100_000, "SUCDA": 380_000}
    stated = [{"name": name, "value": value} for name, value in (values | {"CRRBAFBBAL": 7_000_000}).items()]
    stated += [
        {"name": "CRRZREV", "location": zone.removeprefix("LZ_"), "value": 9_000_000} for zone in ZONES
    ]
    envelope = {
        "specversion": "1.0",
        "source": "bench",
        "type": "figure.posted",
        "time": "2025-07-06T00:00:00Z",
    }
    for number, data in enumerate(stated):
        yield envelope | {"id": str(number), "data": data | {"first_day": str(FIRST), "last_day": str(LAST)}}


def main(qses: int = QSES) -> None:
    kept = {None, *(f"Q{number}" for number in range(qses))}
    with tempfile.TemporaryDirectory() as name:
        command, file = (TRUEUP, "--ledger", Path(name, "month.db")), Path(name, "events.jsonl")
        days = (
            each for day in each_day(FIRST, LAST) for each in full_day(day) if each["data"].get("qse") in kept
        )
        for events in (days, figures()):
            run(*command, "import", write(file, events))
        month, day = in_turn(
            lambda: run(*command, "month", "charges", f"{FIRST:%Y-%m}", "--format", "csv"),
            lambda: run(*command, "charges", FIRST, "--format", "csv"),
            times=5,
        )
    # A header; then for each QSE, a line of uplift each day, one for each zone, and two more.
    assert month.output.count(b"\n") == 1 + qses * (30 + len(ZONES) + 2)
    report(
        [
            Result(
                "`month charges` of 30 full days / `charges` of one", month.seconds, day.seconds, "s", must=2
            )
        ]
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
