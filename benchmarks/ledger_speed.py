"""The ledger against its peers and against itself, as ratios from one run. About seven minutes.

Name parts to run only those: `python -m benchmarks.ledger_speed imports history`.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from functools import cached_property
from itertools import chain
from pathlib import Path

from benchmarks import markets
from benchmarks.ledger_timing import Cost, Result, in_turn, report, run

ROOT = Path(__file__).parent.parent
TRUEUP = str(Path(sys.executable).with_name("trueup"))
DAYS = [date(2024, 6, 1) + timedelta(offset) for offset in range(60)]
DAY = DAYS[2]
RELEASE_1 = "7edc10f"
ERCOTS_SIZE = ("nodal", "2026-07-15", "--whole-bill", "--qses", 200, "--units", 600)
# What just holds twelve full days, and what holds three.
SMALL_MB, TOO_SMALL_MB = 350, 100


class Bench:
    """The files of one run."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def fresh(self, name: str, like: Path | None = None) -> Path:
        for stale in self.folder.glob(f"{name}*"):
            stale.unlink()
        if like:
            shutil.copy(like, self.folder / name)
        os.sync()
        return self.folder / name

    def days(self, name: str, days: list[date]) -> Path:
        return markets.write(self.folder / name, chain.from_iterable(map(markets.full_day, days)))

    def imported(self, file: Path, into: Path | None = None, cores: int | None = None) -> Cost:
        return run(TRUEUP, "--ledger", into or self.fresh("scratch.db"), "import", file, cores=cores)

    def imported_apart(self, files: Sequence[Path]) -> Cost:
        """At once, each on one core and into a ledger of its own."""
        ledgers = [self.fresh(f"apart-{number}.db") for number in range(len(files))]
        commands = [
            (TRUEUP, "--ledger", into, "import", file, "--jobs", 1)
            for into, file in zip(ledgers, files, strict=True)
        ]
        with ThreadPoolExecutor(len(files)) as threads:
            return max(threads.map(lambda command: run(*command), commands))

    def peer(self, script: str, file: Path) -> Cost:
        return run(sys.executable, ROOT / "benchmarks/peers" / script, file, self.fresh("peer.db"))

    @cached_property
    def day(self) -> Path:
        return self.days("day.jsonl", [DAY])

    @cached_property
    def one(self) -> Path:
        """A ledger of that one day."""
        self.imported(self.day, self.fresh("1.db"))
        return self.folder / "1.db"


def late_read(ledger: Path, days: list[date], count: int = 200, memory_mb: int | str = "") -> Cost:
    script = (sys.executable, "-m", "benchmarks.ledger_late_reads")
    cost = run(*script, ledger, count, *days, env={"TRUEUP_MEMORY_MB": str(memory_mb)}, cwd=ROOT)
    return cost._replace(seconds=float(cost.output))


def charges(ledger: Path) -> Cost:
    return run(TRUEUP, "--ledger", ledger, "charges", DAY, "--format", "csv")


def imports(bench: Bench) -> Iterator[Result]:
    full, duck, pandas = in_turn(
        lambda: bench.imported(bench.day),
        lambda: bench.peer("duckdb_settlement.py", bench.day),
        lambda: bench.peer("pandas_settlement.py", bench.day),
        times=5,
    )
    yield Result("Import a full day / DuckDB", full.seconds, duck.seconds, "s", 1.8, 1)
    yield Result("The same / the pandas script", full.seconds, pandas.seconds, "s", 1, 0.33)
    yield Result("Its memory / 400 MB", full.megabytes, 400, "MB", 1)

    file = markets.write(bench.folder / "large.jsonl", markets.full_day(DAY, scale=10))
    large, duck, full = in_turn(
        lambda: bench.imported(file),
        lambda: bench.peer("duckdb_settlement.py", file),
        lambda: bench.imported(bench.day),
        times=5,
    )
    yield Result("Ten times that day / DuckDB", large.seconds, duck.seconds, "s", 2, 1)
    yield Result("The same / the full day", large.seconds, full.seconds, "s", 11, 10)
    yield Result("Its memory / the full day's", large.megabytes, full.megabytes, "MB", 11, 10)


def whole_bill(bench: Bench) -> Iterator[Result]:
    def lines(ledger: Path) -> int:
        return int(
            json.loads(run(TRUEUP, "--ledger", ledger, "status", "--format", "json").output)[0]["lines"]
        )

    file, ledger = bench.folder / "bill.jsonl", bench.folder / "bill.db"
    file.write_bytes(run(TRUEUP, "simulate", *ERCOTS_SIZE).output)
    bill, full = in_turn(
        lambda: bench.imported(file, bench.fresh(ledger.name)), lambda: bench.imported(bench.day), times=3
    )
    ours, peer = bill.seconds * 1e6 / lines(ledger), full.seconds * 1e6 / lines(bench.one)
    yield Result("A whole-bill day of ERCOT's size, for each line / the full day", ours, peer, "µs", 3, 1.5)


def late_reads(bench: Bench) -> Iterator[Result]:
    file = markets.write(bench.folder / "late.jsonl", markets.late_reads(DAY, 50_000))
    ours, peer = in_turn(
        lambda: bench.imported(file, bench.fresh("scratch.db", bench.one)),
        lambda: bench.peer("eventsourcing_store.py", file),
        times=7,
    )
    yield Result("50,000 late reads / `eventsourcing`", ours.seconds, peer.seconds, "s", 1, 0.5)
    one, full = in_turn(
        lambda: late_read(bench.fresh("scratch.db", bench.one), [DAY]),
        lambda: bench.imported(bench.day),
        times=3,
    )
    yield Result("One late read / importing the full day", one.seconds, full.seconds, "s", 1 / 50, 1 / 200)


def listing(bench: Bench) -> Iterator[Result]:
    ours, click = in_turn(
        lambda: run(TRUEUP, "--help"), lambda: run(sys.executable, "-c", "import click"), times=11
    )
    yield Result("`trueup --help` / importing click", ours.seconds, click.seconds, "s", 3, 2)

    old = bench.folder / "release-1"
    if not _unpack_release_1(old):
        print(
            f"SKIPPED: `charges` beside release 1, which needs git and the commit {RELEASE_1}",
            file=sys.stderr,
        )
        return
    release_1 = (
        sys.executable,
        "-m",
        "trueup",
        "--ledger",
        "old.db",
    )  # Run in its folder, which comes first.
    run(*release_1, "import", bench.day, cwd=old)
    ours, peer = in_turn(
        lambda: charges(bench.one),
        lambda: run(*release_1, "charges", DAY, "--format", "csv", cwd=old),
        times=5,
    )
    assert ours.output == peer.output
    yield Result(
        "`charges --format csv` of a full day / release 1", ours.seconds, peer.seconds, "s", 0.5, 0.2
    )


def _unpack_release_1(folder: Path) -> bool:
    archive = folder.with_suffix(".zip")
    try:
        command = ["git", "archive", "--output", str(archive), RELEASE_1, "ledger", "streams", "trueup"]
        subprocess.run(command, cwd=ROOT, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        return False
    shutil.unpack_archive(archive, folder)
    run(sys.executable, "-m", "compileall", "-q", folder)
    return True


def history(bench: Bench) -> Iterator[Result]:
    month, many, six = bench.days("30.jsonl", DAYS[:30]), bench.folder / "60.db", bench.fresh("6.db")
    halves = bench.days("first.jsonl", DAYS[:15]), bench.days("second.jsonl", DAYS[15:30])
    two, one, apart = in_turn(
        lambda: bench.imported(month, bench.fresh(many.name), cores=2),
        lambda: bench.imported(month, cores=1),
        lambda: bench.imported_apart(halves),
        times=3,
    )
    yield Result("Import 30 full days on two cores / on one", two.seconds, one.seconds, "s", 0.65, 0.55)
    yield Result(
        "What the machine allows: the halves at once, sharing nothing", apart.seconds, one.seconds, "s"
    )
    most, full = max(one.megabytes, two.megabytes), bench.imported(bench.day).megabytes
    yield Result("The memory of its largest process / the full day's", most, full, "MB", 2)
    verify = (TRUEUP, "--ledger", many, "verify")
    two, one = in_turn(lambda: run(*verify, cores=2), lambda: run(*verify, cores=1), times=2)
    yield Result("`verify` of 30 days on two cores / on one", two.seconds, one.seconds, "s", 0.6, 0.5)

    bench.imported(bench.days("30.jsonl", DAYS[30:]), many)
    bench.imported(bench.days("6.jsonl", DAYS[:6]), six)
    ours, peer = in_turn(lambda: charges(many), lambda: charges(six), times=7)
    yield Result("`charges` of a day with 60 stored / with 6", ours.seconds, peer.seconds, "s", 1.2, 1)
    ours, peer = in_turn(lambda: late_read(many, [DAY]), lambda: late_read(six, [DAY]), times=3)
    yield Result("One late read with 60 days stored / with 6", ours.seconds, peer.seconds, "s", 1.2, 1)

    twelve = DAYS[10:22]
    still, wandering, small, too_small = in_turn(
        lambda: late_read(many, DAYS[30:31], 600),
        lambda: late_read(many, twelve, 600),
        lambda: late_read(many, twelve, 600, SMALL_MB),
        lambda: late_read(many, twelve, 20, TOO_SMALL_MB),
        times=1,
    )
    yield Result("Late reads over 12 full days / on one", wandering.seconds, still.seconds, "s", 5, 1.5)
    yield Result(f"The same with {SMALL_MB} MB for days", small.seconds, still.seconds, "s", 5, 1.5)
    yield Result(
        f"The same with {TOO_SMALL_MB} MB, so most reopen a day", too_small.seconds, still.seconds, "s"
    )
    a_day = (wandering.megabytes - still.megabytes) / (len(twelve) - 1)
    yield Result("The memory of an open full day / its share of the setting", a_day, SMALL_MB / 12, "MB")


PARTS = {part.__name__: part for part in (imports, whole_bill, late_reads, listing, history)}


def main(*names: str) -> None:
    if unknown := set(names) - PARTS.keys():
        sys.exit(f"There is no part {min(unknown)}; there are {', '.join(PARTS)}")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder))
        report(result for name in names or PARTS for result in PARTS[name](bench))


if __name__ == "__main__":
    main(*sys.argv[1:])
