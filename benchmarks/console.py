"""The console's pages on a short ledger and on one with ten times the days, then on an ERCOT-sized day.

Times are of a real `trueup serve`, from request to last byte. Exits 1 if a page takes over 1.5 times as long
on the long ledger. About a minute.
"""

import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import date, timedelta
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple
from urllib.request import ProxyHandler, build_opener

from benchmarks import markets
from ledger.calendar import operating_day
from trueup import Ledger

DAY = date(2024, 6, 3)
FEW_DAYS = 40  # More than the first page lists, so that both ledgers fill it.
MOST_RATIO = 1.5
DIRECT = build_opener(ProxyHandler({}))
PAGES = {
    "Days": "/",
    "A day": f"/days/{DAY}",
    "A statement": f"/days/{DAY}/statement?party=Q0",
    "A line": f"/days/{DAY}/line?party=Q0&charge=RTEIAMT",
    "The log": "/log",
    "A search of the log": "/log?q=Q0_LZ_WEST",
    "An event": f"/log/{DAY}/20",
    "What if": f"/what-if?days={DAY}&first=nodal&set_first=whole_market%3Dtrue&second=nodal",
    "`/api/charges`, one page": f"/api/charges?days={DAY}",
}


class Visit(NamedTuple):
    shown: float  # Seconds until the page came, perhaps with a progress bar in one part.
    whole: float


def fill(path: Path, days: int) -> None:
    """Days of three parties, ending on DAY."""
    small = [
        event
        for event in markets.full_day(DAY)
        if event["data"].get("qse", "Q0") in ("Q0", "Q1", "Q2")
        and event["data"].get("location", markets.ZONES[0]) in markets.ZONES
    ]

    def moved(event: dict[str, Any], day: date) -> dict[str, Any]:
        data, intervals = event["data"], operating_day(day).intervals
        lists = {name: (data[name] * 2)[:intervals] for name in ("prices", "mwh") if name in data}
        return event | {"data": data | lists | {"day": str(day)}}

    with Ledger(path) as ledger:
        ledger.import_events(
            moved(event, DAY - timedelta(back)) for back in reversed(range(days)) for event in small
        )
        ledger.issue(DAY, "initial")


@contextmanager
def serving(path: Path) -> Iterator[str]:
    command = [sys.executable, "-m", "trueup", "--ledger", str(path), "serve", "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            assert server.stderr
            (address,) = re.findall(r"http://127\.0\.0\.1:\d+", server.stderr.readline())
            visit(address + "/reference")
            yield address
        finally:
            server.terminate()


def visit(url: str, pause: float = 0.3) -> Visit:
    """Asks again until no part shows progress, by default as often as the page's own script does."""
    started, shown = time.perf_counter(), 0.0
    while True:
        with DIRECT.open(url) as response:
            unfinished = b"data-unfinished" in response.read()
        seconds = time.perf_counter() - started
        shown = shown or seconds
        if not unfinished:
            return Visit(shown, seconds)
        time.sleep(pause)


def add_read(ledger: Ledger, number: int) -> None:
    """After a new event, nothing that the console remembers of the day is of use."""
    read = next(markets.late_reads(DAY, 1))
    own = {
        "meter": "Q0_LZ_WEST",
        "qse": "Q0",
        "location": "LZ_WEST",
        "kind": "load",
        "first": 1 + number % 96,
    }
    ledger.import_events([read | {"id": f"own-{number}", "data": read["data"] | own}])


def by_history(folder: Path) -> list[str]:
    """Gives the pages that miss the ratio."""
    paths = [folder / "few.db", folder / "many.db"]
    fill(paths[0], FEW_DAYS)
    fill(paths[1], 10 * FEW_DAYS)
    seconds: dict[str, list[list[float]]] = {name: [[], []] for name in PAGES}
    with ExitStack() as stack:
        sides = [(stack.enter_context(Ledger(path)), stack.enter_context(serving(path))) for path in paths]
        for number, name in enumerate([*PAGES] * 15):
            for times, (ledger, address) in zip(seconds[name], sides, strict=True):
                add_read(ledger, number)
                times.append(visit(address + PAGES[name], 0.01).whole)
    print(f"| page | {FEW_DAYS} days | {10 * FEW_DAYS} days | ratio |\n| --- | --- | --- | --- |")
    medians = {name: list(map(median, both)) for name, both in seconds.items()}
    for name, (few, many) in medians.items():
        print(f"| {name} | {few * 1000:.0f} ms | {many * 1000:.0f} ms | {many / few:.2f} |", flush=True)
    return [name for name, (few, many) in medians.items() if many / few > MOST_RATIO]


def on_a_full_day(folder: Path) -> None:
    path = folder / "full.db"
    with Ledger(path) as ledger:
        ledger.import_events(markets.full_day(DAY))
        ledger.issue(DAY, "initial")
        ledger.import_events(markets.late_reads(DAY, 100))
        ledger.issue(DAY, "final")
        first: dict[str, list[Visit]] = {name: [] for name in PAGES}
        again: dict[str, list[float]] = {name: [] for name in PAGES}
        with serving(path) as address:
            for number, name in enumerate([*PAGES] * 3):
                add_read(ledger, number)
                first[name].append(visit(address + PAGES[name]))
                again[name].append(visit(address + PAGES[name]).whole)
    print("\n| page, on a full day | shown, after a new event | at worst | complete | seen again |")
    print("| --- | --- | --- | --- | --- |")
    for name in PAGES:
        shown, whole = zip(*first[name], strict=True)
        times = median(shown), max(shown), median(whole), median(again[name])
        print(f"| {name} | " + " | ".join(f"{each * 1000:,.0f} ms" for each in times) + " |")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        missed = by_history(Path(folder))
        on_a_full_day(Path(folder))
    sys.exit(f"Missed: {'; '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()
