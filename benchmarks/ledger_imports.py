"""Ledgers with a long history of small imports, on a file and as a follower holds them."""

from datetime import date, timedelta
from pathlib import Path
from typing import Any

from benchmarks import markets
from ledger.calendar import operating_day
from ledger.day.books import Books
from ledger.events import parse_event
from streams.manifest import Manifest
from trueup import Ledger

FIRST_DAY = date(2021, 1, 1)


def _prices(day: date) -> list[dict[str, Any]]:
    return [markets.price(day, zone, ["30.25"] * operating_day(day).intervals) for zone in markets.ZONES]


def _read(day: date, number: int) -> dict[str, Any]:
    """Of one of a hundred meters, and for the whole day, so that no line is pending."""
    read = markets.late_read(day, number)
    meter = {"meter": f"M{number % 100}", "qse": f"Q{number % 10}", "location": markets.ZONES[0]}
    return read | {
        "data": {
            "day": str(day),
            **meter,
            "kind": "load",
            "mwh": [number % 7 + 1] * operating_day(day).intervals,
        }
    }


def imported(path: Path, count: int, a_day: int) -> Path:
    with Ledger(path) as ledger, ledger.books.transaction():
        for number in range(count):
            day = FIRST_DAY + timedelta(number // a_day)
            ledger.import_events([_read(day, number)] if number % a_day else _prices(day))
    return path


def published(path: Path, count: int) -> Path:
    """All on one day, with the entries that the workers would log."""
    books = Books(path, role="follower", create=True)
    with books.transaction():
        for number in range(count):
            events = list(map(parse_event, [_read(FIRST_DAY, number)] if number else _prices(FIRST_DAY)))
            manifest = Manifest(str, lambda name: {"file": name}, "bench")
            for event in events:
                manifest.add(f"{number}.jsonl", event)
            for event in (*manifest.records(), *events):
                books.accept(event)
            books.settle(FIRST_DAY)
    books.close()
    return path


def small_sheet(path: Path) -> Path:
    rows = (f"{FIRST_DAY},{interval},NEW,Q1,{markets.ZONES[0]},load,2\n" for interval in range(1, 97))
    path.write_text("day,interval,meter,qse,location,kind,mwh\n" + "".join(rows))
    return path
