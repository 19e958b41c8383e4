"""Open days fit the memory setting, and a day that is opened again goes on as if it had stayed."""

import gc
import weakref
from datetime import date

import pytest

from ledger.day.daybook import DayBook
from tests.ledger.ingest.test_import_loop import stored
from tests.support import price, read, withdrawal
from trueup import Ledger, Refusal

DAYS = [f"2024-06-{day:02}" for day in (3, 5, 7, 9)]


def market(day):
    reads = [read(f"r{n}", [f"{n}.5"] * 96, day=day, meter=f"M{n}", qse=f"Q{n}") for n in range(60)]
    return [price("p", ["30.25"] * 95, day=day), *reads]


def late(day, number):
    return read(f"late{number}", ["7"], "2024-07-01T00:00:00Z", day, meter="M1", qse="Q1", first=number + 1)


@pytest.fixture
def opened(monkeypatch):
    days, load = [], DayBook.load
    monkeypatch.setattr(DayBook, "load", lambda store, day: days.append(str(day)) or load(store, day))
    return days


def test_the_setting_decides_what_is_opened_again_and_nothing_that_is_stored(tmp_path, opened, still_clock):
    reopened = {}
    for memory_mb in (0, 10):
        with Ledger(tmp_path / f"{memory_mb}.db", memory_mb=memory_mb) as ledger:
            for day in DAYS:
                ledger.import_events(market(day))
            opened.clear()
            for number, day in enumerate(DAYS * 2):
                ledger.import_events([late(day, number)])
            reopened[memory_mb] = opened.copy()
            for day in DAYS:
                ledger.import_events(
                    [price("last", ["9"], day=day, first=96), withdrawal("test", "r2", day=day)]
                )
    assert reopened == {0: DAYS * 2, 10: []}
    assert stored(tmp_path / "0.db") == stored(tmp_path / "10.db")


def test_a_day_that_is_let_go_is_freed_without_the_collector(ledger):
    ledger.import_events(market(DAYS[0]))
    book = ledger.books.day(date.fromisoformat(DAYS[0]))
    parts = [weakref.ref(each) for each in (book, book.running(), book.running().graph)]
    gc.disable()
    try:
        ledger.books.release(book.day)
        del book
        assert [part() for part in parts] == [None] * 3
    finally:
        gc.enable()


@pytest.mark.parametrize("setting", ["2GB", "-1", "1.5"])
def test_a_setting_that_is_no_number_of_megabytes_is_refused(tmp_path, monkeypatch, setting):
    with pytest.raises(Refusal, match="memory_mb is a whole number"):
        Ledger(tmp_path / "a.db", memory_mb=setting)
    monkeypatch.setenv("TRUEUP_MEMORY_MB", setting)
    with pytest.raises(Refusal, match="TRUEUP_MEMORY_MB is a whole number"):
        Ledger(tmp_path / "a.db")
    assert not (tmp_path / "a.db").exists()
