"""An import of many days: all or nothing, into the file that was opened, and only onto its chains."""

import gc
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from datetime import date

import pytest

from ledger import rules
from ledger.audit import verify
from ledger.day.daybook import DayBook
from ledger.events import parse_event
from ledger.ingest import staging
from ledger.storage.schema import DERIVED_TABLES
from tests.support import ROOT, price, read, withdrawal, write_events
from trueup import Ledger, Refusal

DAYS = [f"2024-06-{day:02}" for day in (9, 3, 4, 5, 7)]


def market(tag=""):
    return [price(f"p{tag}", ["30.25"] * 96, day=day) for day in DAYS] + [
        read(f"r{tag}{n}", [f"{n}.{len(tag)}"] * 96, day=day, meter=f"M{n}", qse=f"Q{n}")
        for n in range(6)
        for day in DAYS
    ]


def stored(path):
    with closing(sqlite3.connect(path)) as file:
        return {
            table: file.execute(f"SELECT * FROM {table} ORDER BY day, position").fetchall()
            for table in ("log", *DERIVED_TABLES)
        }


def test_days_staged_on_disk_store_and_report_what_those_in_memory_do(tmp_path, monkeypatch, still_clock):
    file = write_events(tmp_path / "a.jsonl", [*market("new"), *market(), withdrawal("test", "r1"), {}])
    reports = []
    for most in (10**9, 5000):
        monkeypatch.setattr(staging, "_BYTES_IN_MEMORY", most)
        with Ledger(tmp_path / f"{most}.db") as ledger:
            ledger.import_events(market())
            reports.append(ledger.import_file(file, skip_bad=True, jobs=2))
    assert reports[0] == reports[1] and reports[0].values.replaced
    assert stored(tmp_path / f"{10**9}.db") == stored(tmp_path / "5000.db")


def test_a_bad_line_on_the_last_day_stores_nothing(ledger, tmp_path):
    bad = write_events(tmp_path / "bad.jsonl", [*market(), read("bad", ["x"], day=DAYS[0])])
    with pytest.raises(Refusal, match=r"line 36: data\.mwh"):
        ledger.import_file(bad)
    assert not any(stored(ledger.books.store.path).values())
    assert gc.isenabled()


def test_a_ledger_stays_the_one_that_was_opened_when_the_program_changes_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(verify, "_PARALLEL_FILE_BYTES", 0)
    for folder, dollars in (("theirs", "999"), ("ours", "30")):
        (tmp_path / folder).mkdir()
        with Ledger(tmp_path / folder / "ledger.db") as ledger:
            ledger.import_events([price("p", [dollars] * 96, day=day) for day in DAYS])
    theirs = stored(tmp_path / "theirs/ledger.db")
    reads = write_events(tmp_path / "reads.jsonl", [read("r", ["1"] * 96, day=day) for day in DAYS])

    monkeypatch.chdir(tmp_path / "ours")
    with Ledger("ledger.db") as ledger:
        monkeypatch.chdir(tmp_path / "theirs")
        ledger.import_file(reads, jobs=2)
        assert ledger.totals() == [("ALAMO", 30 * 96 * len(DAYS))]
        apart = ledger.verify(jobs=2)
        assert apart.ok and apart == ledger.verify(jobs=1)
    assert stored(tmp_path / "theirs/ledger.db") == theirs
    assert not (tmp_path / "theirs/ledger.db.verified").exists()


@pytest.mark.parametrize("known", [[], ["other"], ["p", "other"]])
def test_the_store_refuses_entries_that_do_not_chain_to_its_head(ledger, known):
    ledger.import_events([price("p", ["30"] * 96)])
    store, book = ledger.books.store, DayBook(date(2024, 6, 3))
    before, (length, _) = stored(store.path), store.last_entry(book.day)
    for id in [*known, *map(str, range(length + 1))]:
        book.append(parse_event(price(id, ["30"] * 96)))
    for entries in (book.new_entries[length:], book.new_entries[-1:]):
        with pytest.raises(Refusal, match="does not follow the entry before"), store.writing():
            store.append(book.day, entries)
    assert stored(store.path) == before


def test_rules_that_a_program_has_changed_are_verified_in_its_own_process(ledger, monkeypatch):
    monkeypatch.setattr(verify, "_PARALLEL_FILE_BYTES", 0)
    monkeypatch.setattr(rules, "RULEBOOKS", [replace(rules.find_rulebook("nodal"), rules=())])
    ledger.import_events(market())
    assert ledger.verify(jobs=2).ok


SCRIPT = """
from ledger.audit import verify
from trueup import Ledger

print("started")
verify._PARALLEL_FILE_BYTES, verify._verify_day = 0, None
print(Ledger("trueup.db").verify(jobs=2).ok)
"""


def test_a_script_without_a_main_guard_runs_once(ledger, tmp_path):
    ledger.import_events(market())
    (tmp_path / "mine.py").write_text(f"import sys; sys.path.insert(1, {str(ROOT)!r})" + SCRIPT)
    done = subprocess.run([sys.executable, "mine.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("started\nTrue\n", "")
