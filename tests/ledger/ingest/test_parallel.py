"""Days in other processes: the same bytes as in one, all or nothing, whoever the caller is."""

import gc
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import pytest

from ledger import rules
from ledger.audit import verify
from ledger.ingest import imports, parallel, processes, staging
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


@pytest.fixture
def helpers(monkeypatch):
    """Makes every import a long one, and lists the helpers that took part."""
    monkeypatch.setattr(imports, "_PARALLEL_BYTES", 0)
    monkeypatch.setattr(imports, "_LONG_BYTES", 0)
    monkeypatch.setattr(verify, "_PARALLEL_FILE_BYTES", 0)
    monkeypatch.setattr(staging, "_BYTES_IN_MEMORY", 5000)
    used, ready = [], processes.Helpers.ready

    def watched(self):
        used.extend(found := ready(self))
        return found

    monkeypatch.setattr(processes.Helpers, "ready", watched)
    return used


def test_two_processes_store_and_report_what_one_does(tmp_path, helpers, monkeypatch):
    monkeypatch.setattr(imports, "_MUCH_BYTES", 0)
    file = write_events(tmp_path / "a.jsonl", [*market("new"), *market(), withdrawal("test", "r1"), {}])
    reports = []
    for jobs in (1, 2):
        with Ledger(tmp_path / f"{jobs}.db") as ledger, ThreadPoolExecutor(1) as thread:
            ledger.import_events(market())
            reports.append(thread.submit(ledger.import_file, file, skip_bad=True, jobs=jobs).result())
            # The days that this process had open are not stale.
            ledger.import_events([read("late", ["7"], "2024-07-01T00:00:00Z", meter="M2", qse="Q2")])
            assert ledger.verify(jobs=jobs).ok
    assert len(helpers) == 4
    assert reports[0] == reports[1] and reports[0].values.replaced
    assert stored(tmp_path / "1.db") == stored(tmp_path / "2.db")


def test_a_large_day_is_written_while_it_settles_and_stores_the_same(tmp_path, monkeypatch):
    monkeypatch.setattr(imports, "_MUCH_BYTES", 0)
    beside = []
    monkeypatch.setattr(imports, "meanwhile", lambda task: beside.append(task) or parallel.meanwhile(task))
    events = [each for each in market() if each["data"]["day"] == DAYS[1]]
    file = write_events(tmp_path / "a.jsonl", [*events, read("bad", ["x"]), read("short", ["1", None])])
    reports = []
    for jobs in (1, 2):
        with Ledger(tmp_path / f"{jobs}.db") as ledger:
            reports.append(ledger.import_file(file, skip_bad=True, jobs=jobs))
    assert len(beside) == 3 and reports[0] == reports[1] and reports[0].faults[0].line == 8
    assert stored(tmp_path / "1.db") == stored(tmp_path / "2.db")


def test_a_bad_line_or_a_dead_helper_stores_nothing(ledger, tmp_path, helpers):
    bad = write_events(tmp_path / "bad.jsonl", [*market(), read("bad", ["x"], day=DAYS[0])])
    with pytest.raises(Refusal, match=r"line 36: data\.mwh"):
        ledger.import_file(bad, jobs=2)
    good = write_events(tmp_path / "a.jsonl", market())
    with pytest.raises(Refusal, match="died"):
        ledger.import_file(good, jobs=2, progress=lambda *_: helpers[-2]._process.kill())
    assert not any(stored(ledger.books.store.path).values())
    assert [helper._process.poll() is None for helper in helpers] == [False] * 4


def test_rules_that_a_program_has_changed_settle_in_its_own_process(ledger, tmp_path, helpers, monkeypatch):
    monkeypatch.setattr(rules, "RULEBOOKS", [replace(rules.find_rulebook("nodal"), rules=())])
    report = ledger.import_file(write_events(tmp_path / "a.jsonl", market()), jobs=2)
    assert (helpers, report.new, report.lines_changed) == ([], 35, 0)


SCRIPT = """
from ledger.ingest import imports as importing, processes
from trueup import Ledger

print("started")
imports._PARALLEL_BYTES, imports._Batch._in_turn = 0, None
print(Ledger("a.db").import_file("a.jsonl", jobs=2).new)
"""


def test_a_script_without_a_main_guard_runs_once(tmp_path):
    write_events(tmp_path / "a.jsonl", market())
    (tmp_path / "mine.py").write_text(f"import sys; sys.path.insert(1, {str(ROOT)!r})" + SCRIPT)
    done = subprocess.run([sys.executable, "mine.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("started\n35\n", "")


def test_a_write_that_fails_beside_the_rules_stores_nothing(ledger, tmp_path, monkeypatch):
    def full(*_):
        raise Refusal("the disk is full")

    monkeypatch.setattr(imports, "_MUCH_BYTES", 0)
    monkeypatch.setattr(imports, "_MANY_ENTRIES", 0)
    monkeypatch.setattr(ledger.books.store, "write_ahead", full)
    with pytest.raises(Refusal, match="full"):
        ledger.import_file(write_events(tmp_path / "a.jsonl", market()), jobs=2)
    assert not any(stored(ledger.books.store.path).values())
    assert gc.isenabled()


INTERRUPTED = """
import signal, threading, time
from ledger.ingest.parallel import meanwhile

def write():
    for _ in range(2):
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        time.sleep(0.2)
    print("written")

signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    with meanwhile(write):
        pass
except KeyboardInterrupt:
    print("rolled back")
"""


def test_ctrl_c_waits_for_a_write_beside_the_rules():
    done = subprocess.run([sys.executable, "-c", INTERRUPTED], cwd=ROOT, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("written\nrolled back\n", "")
