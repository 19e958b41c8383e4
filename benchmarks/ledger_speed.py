"""The ledger against its peers and against itself, as ratios from one run. About seven minutes.

Name parts to run only those: `python -m benchmarks.ledger_speed imports history`.
"""

import json
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from datetime import date, timedelta
from functools import cached_property, partial
from itertools import chain
from pathlib import Path

from benchmarks import ledger_imports, markets
from benchmarks.ledger_timing import Cost, Result, in_turn, report, run

ROOT = Path(__file__).parent.parent
TRUEUP = str(Path(sys.executable).with_name("trueup"))
DAYS = [date(2024, 6, 1) + timedelta(offset) for offset in range(60)]
DAY = DAYS[2]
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

    def imported(self, file: Path, into: Path | None = None) -> Cost:
        return run(TRUEUP, "--ledger", into or self.fresh("scratch.db"), "import", file)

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
    yield Result("Import a full day / DuckDB", full.seconds, duck.seconds, "s", 1.3, 1)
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

    # A read of load is the dearest, since it moves every pool that is shared by load.
    events = map(json.loads, file.read_bytes().splitlines())
    read = next(each for each in events if each["type"] == "meter.read" and each["data"]["kind"] == "load")
    read |= {"id": "late", "time": "2026-09-01T00:00:00Z"}
    read["data"] |= {"first": 40, "mwh": ["1.234567"], "quality": "actual"}
    late = markets.write(bench.folder / "one.jsonl", [read])
    one, bill = in_turn(
        lambda: bench.imported(late, bench.fresh("scratch.db", ledger)),
        lambda: bench.imported(file),
        times=5,
    )
    yield Result(
        "One late read by the command line / that day's import", one.seconds, bill.seconds, "s", 0.5, 0.2
    )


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


def many_imports(bench: Bench) -> Iterator[Result]:
    def listed(ledgers: list[Path]) -> list[float]:
        works = [partial(run, TRUEUP, "--ledger", each, "imports", "--format", "csv") for each in ledgers]
        return [cost.seconds for cost in in_turn(*works, times=3)]

    sheet = ledger_imports.small_sheet(bench.folder / "sheet.csv")
    long, short = (ledger_imports.imported(bench.fresh(f"{n}-imports.db"), n, a_day=10) for n in (5000, 500))
    ours, peer = in_turn(
        lambda: bench.imported(sheet, bench.fresh("scratch.db", long)),
        lambda: bench.imported(sheet, bench.fresh("scratch.db", short)),
        times=5,
    )
    yield Result("One more small CSV after 5,000 imports / 500", ours.seconds, peer.seconds, "s", 1.3, 1)

    ledgers = [ledger_imports.imported(bench.fresh(f"{n}-in-a-day.db"), n, a_day=n) for n in (10_000, 1000)]
    for ledger in ledgers:
        run(TRUEUP, "--ledger", ledger, "withdraw", 2)
    yield Result("`imports` after a withdrawal, with 10,000 on a day / 1,000", *listed(ledgers), "s", 11, 10)

    ledgers = [ledger_imports.published(bench.fresh(f"{n}-published.db"), n) for n in (5000, 500)]
    yield Result("`imports` on a follower after 5,000 publishes / 500", *listed(ledgers), "s", 11, 10)


def history(bench: Bench) -> Iterator[Result]:
    month, many, six = bench.days("30.jsonl", DAYS[:30]), bench.folder / "60.db", bench.fresh("6.db")
    most, full = bench.imported(month, bench.fresh(many.name)), bench.imported(bench.day)
    yield Result("The memory to import 30 full days / one", most.megabytes, full.megabytes, "MB", 2)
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


PARTS = {part.__name__: part for part in (imports, whole_bill, late_reads, listing, many_imports, history)}


def main(*names: str) -> None:
    if unknown := set(names) - PARTS.keys():
        sys.exit(f"There is no part {min(unknown)}; there are {', '.join(PARTS)}")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder))
        report(result for name in names or PARTS for result in PARTS[name](bench))


if __name__ == "__main__":
    main(*sys.argv[1:])
