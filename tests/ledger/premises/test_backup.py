"""A backup is whole or absent, and a ledger that disagrees with its premises issues nothing."""

import shutil
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import timedelta
from decimal import Decimal

import pytest

from ledger.errors import Refusal
from tests.ledger.premises.samples import DAY, esiid, files, flat, span
from tests.ledger.premises.test_recovery import (
    FIRST,
    SECOND,
    altered_file,
    attempt,
    expected,
    folder_of,
    held,
    imported,
    killed_at_step,
    lost_file,
)
from tests.support import Commands, price, read, write_events
from tests.trueup.console.support import console
from trueup import Ledger


@pytest.fixture
def books(trueup):
    imported(trueup.path, *FIRST)
    return trueup.path


def refusals(trueup):
    """What each way of issuing says. None is overruled by --allow-missing."""
    month = f"{DAY:%Y-%m}"
    commands = [
        ("issue", DAY, "--kind", "initial"),
        ("issue", "--due"),
        ("month", "issue", month, "--kind", "initial"),
        ("month", "close", month),
    ]
    [said] = {trueup(*each, "--allow-missing", code=1).stderr for each in commands}
    assert trueup.rows("statements") == [] and esiid(1) not in said
    assert "disagrees with its premises" in trueup("month", "charges", month, code=None).stderr
    return said


def issues(trueup):
    return "Issued" in trueup("issue", DAY, "--kind", "initial", "--allow-missing").stderr


def test_a_ledger_older_than_its_premises_says_so_and_issues_nothing(trueup, books, tmp_path):
    trueup("backup", tmp_path / "old.db")
    imported(books, *SECOND)
    shutil.copy(tmp_path / "old.db", books)
    assert "lacks the latest cuts" in refusals(trueup)
    assert "lacks the latest cuts" in trueup("charges", code=None).stderr
    assert "lacks the latest cuts" in trueup("backup", tmp_path / "new.db", code=1).stderr
    trueup("premises", "import")
    assert issues(trueup) and held(books) == expected(FIRST, SECOND)


def test_premises_older_than_their_ledger_say_so_and_nothing_is_issued(trueup, books, tmp_path):
    trueup("backup", tmp_path / "old.db")
    imported(books, *SECOND)
    shutil.rmtree(folder_of(books))
    folder_of(tmp_path / "old.db").rename(folder_of(books))
    assert "does not hold" in refusals(trueup) and "does not hold" in trueup("premises", "status").stderr
    imported(books, *SECOND, restate=True)
    assert issues(trueup)


@pytest.mark.parametrize(("lost", "again"), [(None, "north"), ("north", None), ("north", "south")])
def test_a_lost_part_cannot_come_back_under_another_name(trueup, lost, again):
    imported(trueup.path, *FIRST, part=lost)
    shutil.rmtree(folder_of(trueup.path))
    for restate in (False, True):
        with pytest.raises(Refusal, match=f"billed twice.* --restate and (no --part|--part {lost})"):
            imported(trueup.path, *FIRST, part=again, restate=restate)
    imported(trueup.path, *FIRST, part=lost, restate=True)
    assert held(trueup.path) == expected(FIRST)


def test_a_premise_moves_to_another_part_only_once_its_span_has_ended(trueup):
    imported(trueup.path, *FIRST, part="north")
    moved = [span(3), span(2, start=DAY), flat(2, 5), flat(3, 5)]
    with pytest.raises(Refusal, match=f"line 3: esiid: the part north has this premise too, on {DAY}"):
        imported(trueup.path, *moved, part="south")
    imported(trueup.path, span(2, stop=DAY - timedelta(1)), part="north")
    imported(trueup.path, *moved, part="south")
    assert trueup("verify") and issues(trueup)


@pytest.mark.parametrize("first", [None, "south"])
def test_premises_that_an_earlier_release_counted_twice_stop_statements(trueup, monkeypatch, first):
    imported(trueup.path, *FIRST, part=first)
    if first is None:
        shutil.rmtree(folder_of(trueup.path))
    with monkeypatch.context() as unchecked:
        for check in ("refuse_overlaps", "_Import._refuse_lost_parts"):
            unchecked.setattr(f"ledger.premises.premises_import.{check}", lambda *_: None)
        imported(trueup.path, span(1), flat(1, 100), part="north")
    assert "billed twice" in refusals(trueup) and "billed twice" in trueup("verify", code=1).stderr
    imported(trueup.path, span(1, stop=DAY - timedelta(1)), part="north")
    assert trueup("verify") and issues(trueup)


def test_a_finished_command_leaves_its_work_in_the_main_file(trueup, tmp_path):
    trueup("import", write_events(tmp_path / "prices.jsonl", [price("p", ["10"] * 96)]))
    with console(trueup.path, allow_changes=True) as idle:
        idle.get("/api/charges")
        given = write_events(tmp_path / "reads.jsonl", [read("r", ["1"] * 96)])
        assert trueup.start("import", given).wait() == 0
        assert tmp_path.joinpath("trueup.db-wal").stat().st_size == 0
        with Ledger(shutil.copy(trueup.path, tmp_path / "copy.db")) as copy:
            assert copy.totals() == [("ALAMO", Decimal("960.00"))]


def test_a_backup_is_an_ordinary_ledger_with_its_premises(trueup, books, tmp_path):
    target = tmp_path / "monday.db"
    assert trueup("backup", target).stdout == trueup("verify").stdout
    assert {each.name for each in tmp_path.glob("monday*")} == {"monday.db", "monday.db.premises"}
    assert not any(each.stat().st_mode & 0o077 for each in folder_of(target).rglob("*"))
    imported(target, *SECOND)
    assert (held(books), held(target)) == (expected(FIRST), expected(FIRST, SECOND))
    for taken in (target, books):
        assert "replaces nothing" in trueup("backup", taken, code=1).stderr
    assert "no name for a file" in trueup("backup", tmp_path, code=1).stderr
    assert "no backup was made" in trueup("backup", tmp_path / "absent/x.db", code=1).stderr


def test_a_backup_amid_imports_is_of_one_moment(books, tmp_path):
    later, started = [[flat(1, wh)] for wh in (1, 2, 3)], threading.Event()

    def keep_importing():
        for facts in later:
            started.set()
            imported(books, *facts)

    with ThreadPoolExecutor(1) as pool, Ledger(books) as ledger:
        importing = pool.submit(keep_importing)
        started.wait()
        for number in range(2):
            ledger.backup(target := tmp_path / f"{number}.db")
            assert held(target) in [expected(FIRST, *later[:done]) for done in range(4)]
        importing.result()


def test_a_backup_leaves_out_an_import_that_was_killed(trueup, books, tmp_path):
    attempt(books, files(tmp_path, SECOND), killed_at_step, 7)
    trueup("backup", tmp_path / "copy.db")
    assert held(tmp_path / "copy.db") == held(books)


@pytest.mark.parametrize("damage", [altered_file, lost_file])
def test_a_copy_that_does_not_verify_is_not_kept(trueup, books, tmp_path, damage):
    damage(books)
    said = trueup("backup", tmp_path / "copy.db", code=1).stderr
    assert "no backup was made" in said and str(folder_of(books)) in said and not [*tmp_path.glob("copy*")]


def test_a_followers_backup_takes_changes_and_a_worker_has_none(trueup, ledger, tmp_path):
    def become(role):
        with closing(sqlite3.connect(trueup.path)) as file, file:
            file.execute("UPDATE settings SET value = ? WHERE name = 'role'", [role])

    ledger.import_events([price("p", ["10"] * 96), read("r", ["1"] * 96)])
    become("worker")
    assert "Back up a follower's file" in trueup("backup", tmp_path / "copy.db", code=1).stderr
    become("follower")
    trueup("backup", tmp_path / "copy.db")
    assert (
        Commands(tmp_path / "copy.db").rows("issue", "2024-06-03", "--kind", "initial")[0]["due"] == "960.00"
    )
