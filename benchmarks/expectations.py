"""What expected inputs cost an import. Half a minute: `python -m benchmarks.expectations [TIMES]`."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks import markets
from benchmarks.ledger_speed import DAY, Bench
from benchmarks.ledger_timing import Result, in_turn, report


def every_meter_expected() -> Iterator[dict[str, Any]]:
    for read in markets.full_day(DAY):
        if read["type"] == "meter.read":
            meter = {name: read["data"][name] for name in ("meter", "qse", "location", "kind")}
            yield read | {
                "type": "input.expected",
                "data": {"input": "meter", "first_day": str(DAY), **meter},
            }


def results(bench: Bench, times: int) -> Iterator[Result]:
    expecting, empty = bench.folder / "expecting.db", bench.folder / "empty.db"
    expectations = list(every_meter_expected())
    bench.imported(markets.write(bench.folder / "expected.jsonl", expectations), expecting)
    bench.imported(
        markets.write(bench.folder / "another-day.jsonl", [markets.late_read(DAY.replace(year=2020), 0)]),
        empty,
    )
    ours, plain = in_turn(
        lambda: bench.imported(bench.day, bench.fresh("scratch.db", expecting)),
        lambda: bench.imported(bench.day, bench.fresh("scratch.db", empty)),
        times=times,
    )
    work = f"A full day with all {len(expectations):,} meters expected / with none"
    yield Result(work, ours.seconds, plain.seconds, "s", 1.1)


def main(times: str = "9") -> None:
    with tempfile.TemporaryDirectory() as folder:
        report(results(Bench(Path(folder)), int(times)))


if __name__ == "__main__":
    main(*sys.argv[1:])
