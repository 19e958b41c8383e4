"""The ledger against its peers and against itself, as ratios from one run. Linux only; about eight minutes.

Each pair is timed in turn, several times, and the medians are compared. Exits 1 if a ratio misses its "must".
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from itertools import chain
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmarks import markets

PEERS = Path(__file__).parent / "peers"
TRUEUP = str(Path(sys.executable).with_name("trueup"))
DAYS = [date(2024, 6, 1) + timedelta(offset) for offset in range(60)]
DAY = DAYS[2]

# Run in a process of its own, so that the collector's settings and the memory in use are a caller's.
ONE_LATE_READ = """
import statistics, sys, time
from trueup import Ledger

with Ledger(sys.argv[1]) as ledger, open(sys.argv[2], "rb") as reads:
    seconds = []
    for read in reads:
        started = time.perf_counter()
        assert ledger.import_events([read]).lines_changed
        seconds.append(time.perf_counter() - started)
print(statistics.median(seconds))
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float = 0


class Result(NamedTuple):
    work: str
    ours: float
    peer: float
    unit: str
    must: float
    goal: float


def run(*command: object, cores: int | None = None) -> Cost:
    def pin() -> None:
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])

    started = time.perf_counter()
    with tempfile.TemporaryFile() as messages:
        process = subprocess.Popen(
            list(map(str, command)), stdout=subprocess.DEVNULL, stderr=messages, preexec_fn=pin
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - started, status
        messages.seek(0)
        assert status == 0, messages.read().decode()
    return Cost(seconds, usage.ru_maxrss / 1024)


def in_turn(ours: Callable[[], Cost], peer: Callable[[], Cost], times: int) -> tuple[Cost, Cost]:
    pairs = [(ours(), peer()) for _ in range(times)]
    first, second = (Cost(*map(median, zip(*costs, strict=True))) for costs in zip(*pairs, strict=True))
    return first, second


def fresh(path: Path, like: Path | None = None) -> Path:
    for stale in path.parent.glob(f"{path.name}*"):
        stale.unlink()
    if like:
        shutil.copy(like, path)
        os.sync()
    return path


def measure(folder: Path) -> Iterator[Result]:
    def days(name: str, chosen: list[date]) -> Path:
        return markets.write(folder / name, chain.from_iterable(map(markets.full_day, chosen)))

    def imported(file: Path, into: Path | None = None, like: Path | None = None) -> Cost:
        return run(TRUEUP, "--ledger", into or fresh(folder / "scratch.db", like), "import", file)

    def peer(script: str, file: Path) -> Cost:
        return run(sys.executable, PEERS / script, file, fresh(folder / "peer.db"))

    def one_late_read(like: Path) -> Cost:
        command = [sys.executable, "-c", ONE_LATE_READ, fresh(folder / "scratch.db", like), few_reads]
        return Cost(float(subprocess.run(command, capture_output=True, check=True).stdout))

    def charges(ledger: Path) -> Cost:
        return run(TRUEUP, "--ledger", ledger, "charges", DAY, "--format", "csv")

    a, b = in_turn(lambda: run(TRUEUP, "--help"), lambda: run(sys.executable, "-c", "import click"), 21)
    yield Result("`trueup --help` / importing click", a.seconds, b.seconds, "s", 3, 2)

    day, one, six, sixty = days("day.jsonl", [DAY]), folder / "1.db", folder / "6.db", folder / "60.db"
    full, b = in_turn(lambda: imported(day), lambda: peer("pandas_settlement.py", day), 7)
    yield Result("Import a full day / the pandas script", full.seconds, b.seconds, "s", 1, 0.33)
    yield Result("Its memory / 400 MB", full.megabytes, 400, "MB", 1, 1)

    imported(day, one)
    reads = markets.write(folder / "late.jsonl", markets.late_reads(DAY, 50_000))
    a, b = in_turn(lambda: imported(reads, like=one), lambda: peer("eventsourcing_store.py", reads), 5)
    yield Result("50,000 late reads / `eventsourcing`", a.seconds, b.seconds, "s", 1, 0.5)

    few_reads = markets.write(folder / "few.jsonl", markets.late_reads(DAY, 200))
    a, b = in_turn(lambda: one_late_read(one), lambda: imported(day), 3)
    yield Result("One late read / importing the full day", a.seconds, b.seconds, "s", 1 / 50, 1 / 200)

    large = markets.write(folder / "large.jsonl", markets.full_day(DAY, scale=10))
    a, b = in_turn(lambda: imported(large), lambda: imported(day), 3)
    yield Result("A day ten times the size / the full day", a.seconds, b.seconds, "s", 11, 10)
    yield Result("Its memory / the full day's", a.megabytes, b.megabytes, "MB", 11, 10)

    month = imported(days("30.jsonl", DAYS[:30]), sixty)
    yield Result("Memory of a file of 30 days / the full day's", month.megabytes, full.megabytes, "MB", 2, 2)
    verify = (TRUEUP, "--ledger", sixty, "verify")
    a, b = in_turn(lambda: run(*verify, cores=2), lambda: run(*verify, cores=1), 5)
    yield Result("`verify` of 30 days on two cores / on one", a.seconds, b.seconds, "s", 0.6, 0.5)

    imported(days("30.jsonl", DAYS[30:]), sixty)
    imported(days("6.jsonl", DAYS[:6]), six)
    a, b = in_turn(lambda: one_late_read(sixty), lambda: one_late_read(six), 5)
    yield Result("One late read with 60 days stored / with 6", a.seconds, b.seconds, "s", 1.2, 1)
    a, b = in_turn(lambda: charges(sixty), lambda: charges(six), 7)
    yield Result("`charges` of a day with 60 stored / with 6", a.seconds, b.seconds, "s", 1.2, 1)


def main() -> None:
    print("| work / beside | trueup | beside | ratio | must | goal |\n| --- | --- | --- | --- | --- | --- |")
    missed = []
    with tempfile.TemporaryDirectory() as folder:
        for work, ours, peer, unit, must, goal in measure(Path(folder)):
            costs = f"{ours:.3g} {unit} | {peer:.3g} {unit}"
            print(f"| {work} | {costs} | {ours / peer:.3g} | {must:g} | {goal:g} |", flush=True)
            missed += [work] * (ours / peer > must)
    sys.exit(f"Missed: {'; '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()
