"""A month's page on a full-size market and on a small one, then the other pages on a full-size day.

Times are of a real `trueup serve`, from request to last byte. The two markets take turns. Exits 1 if a month
or a year takes over 1.5 times as long to open on the full-size market. About two minutes.
"""

import re
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import date
from itertools import count
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple
from urllib.request import ProxyHandler, build_opener

from benchmarks import markets
from trueup import Ledger

DAYS = [date(2024, 6, number) for number in range(1, 31)]
DAY = DAYS[-1]
FEW = ("Q0", "Q1", "Q2")
MOST_RATIO = 1.5
ROUNDS = 15
DIRECT = build_opener(ProxyHandler({}))
PERIODS = {"A month": "/", "A party's month": "/?party=Q0", "A year": "/?days=2024"}
PAGES = {
    "A month": "/",
    "A day": f"/days/{DAY}",
    "A party's day": f"/days/{DAY}?party=Q0",
    "A statement": f"/days/{DAY}/statement?party=Q0",
    "A line": f"/days/{DAY}/line?party=Q0&charge=RTEIAMT",
    "Invoices": "/invoices",
    "The log": f"/log?days={DAY}",
    "What if": f"/what-if?days={DAY}&first=nodal&second=nprr444",
    "`/api/charges`, one page": f"/api/charges?days={DAY}",
}
_numbers = count()


class RequestContext(NamedTuple):
    shown: float  # Seconds until the page came, perhaps with a progress bar in one part.
    whole: float


def is_of_the_few(event: dict[str, Any]) -> bool:
    data = event["data"]
    return data.get("qse", FEW[0]) in FEW and data.get("location", markets.ZONES[0]) in markets.ZONES


def fill(small: Path, full: Path) -> None:
    """The same days, charges and statements, with 3 parties and with 300."""
    with Ledger(small) as few, Ledger(full) as all:
        for day in DAYS:
            events = list(markets.full_day(day))
            for ledger, own in ((few, filter(is_of_the_few, events)), (all, events)):
                ledger.import_events(own)
                ledger.issue(day, "initial")


@contextmanager
def serving(path: Path) -> Iterator[str]:
    command = [sys.executable, "-m", "trueup", "--ledger", str(path), "serve", "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            assert server.stderr
            (address,) = re.findall(r"http://127\.0\.0\.1:\d+", server.stderr.readline())
            visit(address + "/")
            yield address
        finally:
            server.terminate()


def visit(url: str) -> RequestContext:
    """Asks again until no part shows progress, as often as the page's own script does."""
    started, shown = time.perf_counter(), 0.0
    while True:
        with DIRECT.open(url) as response:
            unfinished = b"data-unfinished" in response.read()
        seconds = time.perf_counter() - started
        shown = shown or seconds
        if not unfinished:
            return RequestContext(shown, seconds)
        time.sleep(0.3)


def add_read(ledger: Ledger) -> None:
    """After a new event, nothing that the console remembers of the day is of use."""
    read = markets.late_read(DAY, next(_numbers))
    own = {"meter": "Q0_LZ_WEST", "qse": "Q0", "location": "LZ_WEST", "kind": "load"}
    ledger.import_events([read | {"data": read["data"] | own}])


def milliseconds(*seconds: float) -> str:
    return " | ".join(f"{each * 1000:,.0f} ms" for each in seconds)


def by_size(sides: list[tuple[Ledger, str]]) -> list[str]:
    """Gives the pages that miss the ratio."""
    seconds: dict[str, list[list[float]]] = defaultdict(lambda: [[], []])
    for name, path in [*PERIODS.items()] * ROUNDS:
        for side, (ledger, address) in enumerate(sides):
            add_read(ledger)
            seconds[f"{name}, after a new read"][side].append(visit(address + path).shown)
            seconds[f"{name}, seen again"][side].append(visit(address + path).shown)
    print(f"| page | {len(FEW)} parties | {markets.QSES} parties | ratio |\n| --- | --- | --- | --- |")
    medians = {name: list(map(median, both)) for name, both in seconds.items()}
    for name, (small, full) in medians.items():
        print(f"| {name} | {milliseconds(small, full)} | {full / small:.2f} |", flush=True)
    return [name for name, (small, full) in medians.items() if full / small > MOST_RATIO]


def on_the_full_market(ledger: Ledger, address: str) -> None:
    print("\n| page, on the full-size market | shown, after a new read | complete | seen again |")
    print("| --- | --- | --- | --- |")
    for name, path in PAGES.items():
        times = []
        for _ in range(3):
            add_read(ledger)
            times.append((*visit(address + path), visit(address + path).whole))
        print(f"| {name} | {milliseconds(*map(median, zip(*times, strict=True)))} |", flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        paths = Path(folder, "small.db"), Path(folder, "full.db")
        fill(*paths)
        sides = [(stack.enter_context(Ledger(path)), stack.enter_context(serving(path))) for path in paths]
        missed = by_size(sides)
        on_the_full_market(*sides[1])
    sys.exit(f"Missed: {'; '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()
