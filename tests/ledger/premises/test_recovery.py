"""Whatever stops an import, and whichever backup is put back, the premises and the ledger come to agree."""

import multiprocessing
import os
import shutil
import signal
import sqlite3
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import timedelta
from pathlib import Path
from random import Random

import pytest

from ledger.errors import Refusal
from ledger.ingest.day_import import DayImport
from tests.ledger.premises.samples import DAY, files, flat, modelled, mwh_in_force, span, with_load
from tests.model.premises import Model
from tests.support import Commands, withdrawal
from trueup import Ledger

NEXT_DAY = DAY + timedelta(1)
FIRST = [span(1), span(2), flat(1, 100)]
SECOND = [flat(2, 250), flat(1, 70, NEXT_DAY)]


def expected(*imports):
    model = Model()
    for facts in imports:
        model.take(facts)
    return modelled(model)


def held(path):
    """The ledger's load, once the premises are seen to agree with it."""
    with Ledger(path) as ledger:
        assert ledger.verify().faults == []
        load = with_load(mwh_in_force(ledger))
        by_day = {day: sum(sum(mwh) for key, mwh in load.items() if key[0] == day) for day, _, _ in load}
        assert {row.day: row.mwh for row in ledger.premises.status()} == by_day
        return load


def imported(path, *facts, **options):
    with Ledger(path) as ledger:
        return ledger.premises.import_files(files(path.parent, facts), **options)


@pytest.fixture
def books(tmp_path):
    path = tmp_path / "books" / "trueup.db"
    path.parent.mkdir()
    imported(path, *FIRST)
    return path


def copy_of(books, name):
    return shutil.copytree(books.parent, books.parent.with_name(str(name))) / books.name


def folder_of(books):
    return Path(f"{books}.premises")


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def killed_at_step(step):
    """Steps are: a file moved into place, and after the first, a day settled or a visit to the catalog."""
    steps, settle = [], DayImport.settle

    def count(event, _):
        if event == "os.rename" or (steps and event in ("sqlite3.connect", "settle", "shutil.rmtree")):
            steps.append(event)
            if len(steps) == step:
                die()

    DayImport.settle = lambda self: count("settle", ()) or settle(self)
    sys.addaudithook(count)


def killed_after(seconds):
    timer = threading.Timer(seconds, die)
    timer.daemon = True
    timer.start()


def with_room_for(size):
    resource = pytest.importorskip("resource")
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


def _attempt(path, given, mishap, measure, said):
    mishap(measure)
    result = Commands(path)("premises", "import", *given, code=None)
    said.send(result.stderr)
    os._exit(result.exit_code)


def attempt(path, given, mishap, measure):
    """Import in a process of its own. Gives its exit code and what it said."""
    # A plain fork would copy this process without DuckDB's threads, and a new one is slow to start.
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(
        [__name__, "trueup.cli.inputs.premises", "ledger.premises.premises_import", "pandas"]
    )
    heard, said = context.Pipe(duplex=False)
    process = context.Process(target=_attempt, args=(path, given, mishap, measure, said))
    process.start()
    process.join()
    return process.exitcode, heard.recv() if heard.poll() else ""


def is_stored_after(books, given, mishap, measure):
    """Whether the import counts. Either way, all of it counts once it has been run again."""
    path = copy_of(books, measure)
    code, message = attempt(path, given, mishap, measure)
    before, after, found = expected(FIRST), expected(FIRST, SECOND), held(path)
    assert found in {0: [after], 1: [before], -signal.SIGKILL: [before, after]}[code], message
    Commands(path)("premises", "import", *given)
    assert held(path) == after
    return code, message, found == after


def test_a_kill_at_each_step_leaves_all_or_nothing(books):
    given, outcomes = files(books.parent, SECOND), []
    while not outcomes or outcomes[-1][0]:
        # The first four steps each move a file.
        code, _, stored = is_stored_after(books, given, killed_at_step, len(outcomes) + 4)
        outcomes.append((code, stored))
    assert {(-signal.SIGKILL, False), (-signal.SIGKILL, True)} <= set(outcomes)


@pytest.mark.by_hand
def test_a_kill_at_any_moment_leaves_all_or_nothing(books):
    given, random = files(books.parent, SECOND), Random(1)
    codes = [is_stored_after(books, given, killed_after, random.uniform(0, 0.8))[0] for _ in range(60)]
    assert codes.count(-signal.SIGKILL) > 10


@pytest.mark.parametrize(
    "sizes", [(500, 20_000, 40_000), pytest.param(range(0, 200_000, 4000), marks=pytest.mark.by_hand)]
)
def test_a_full_disk_gives_a_plain_message_and_stores_nothing(books, sizes):
    given = files(books.parent, SECOND)
    outcomes = [is_stored_after(books, given, with_room_for, size) for size in sizes]
    assert all(code == 0 or message.startswith("Error: ") for code, message, _ in outcomes)
    assert [code for code, _, _ in outcomes[:3]] == [1, 1, 1]


def test_a_ledger_that_is_full_leaves_the_premises_as_they_were(books):
    stored = set(folder_of(books).rglob("*"))
    with Ledger(books) as ledger:
        ledger.books.store.query("PRAGMA max_page_count = 1")
        with pytest.raises(Refusal, match="is full"):
            month = [flat(1, 70, DAY + timedelta(days)) for days in range(1, 30)]  # More than fits in a page.
            ledger.premises.import_files(files(books.parent, month))
    assert (held(books), set(folder_of(books).rglob("*"))) == (expected(FIRST), stored)


def test_two_imports_at_once_both_count(books):
    def run(given):
        with Ledger(books) as ledger:
            return ledger.premises.import_files(given).batch

    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(run, [files(books.parent, [fact]) for fact in SECOND])) == [2, 3]
    assert held(books) == expected(FIRST, SECOND)


def test_a_ledger_from_an_older_backup_is_brought_up_to_date(books):
    backup, trueup = copy_of(books, "backup"), Commands(books)
    imported(books, *SECOND)
    shutil.copy(backup, books)
    assert "lacks the latest cuts" in trueup("premises", "status").stderr
    assert "lacks the latest cuts" in trueup("verify", code=1).stderr
    assert "now has them" in trueup("premises", "import").stderr
    assert held(books) == expected(FIRST, SECOND)


def test_a_backup_needs_only_the_catalog_and_the_files(books):
    backup = copy_of(books, "backup")
    (folder_of(backup) / "all/lock").unlink()
    assert held(backup) == expected(FIRST)


def test_a_folder_from_an_older_backup_is_refused_until_its_files_are_restated(books):
    backup = copy_of(books, "backup")
    imported(books, *SECOND)
    shutil.rmtree(folder_of(books))
    shutil.copytree(folder_of(backup), folder_of(books))
    assert "does not hold" in Commands(books)("verify", code=1).stderr
    with pytest.raises(Refusal, match="restore that folder"):
        imported(books, flat(1, 5, DAY + timedelta(7)))
    imported(books, *SECOND, restate=True)
    assert held(books) == expected(FIRST, SECOND)


def test_with_the_folder_lost_the_old_cuts_stay_and_new_days_go_on(books):
    trueup, later = Commands(books), [span(1), flat(1, 70, NEXT_DAY)]
    shutil.rmtree(folder_of(books))
    assert "were not worked out again" in trueup("verify").stderr
    assert f"stay in the ledger as they are: on {DAY}" in imported(books, *later, restate=True).notes[0]
    imported(books, flat(1, 80, NEXT_DAY))
    with pytest.raises(Refusal, match=f"cuts of {DAY}"):
        imported(books, flat(1, 5))
    assert "Not worked out again: 2 more" in trueup("verify").stderr
    with Ledger(books) as ledger:
        assert with_load(mwh_in_force(ledger)) == expected(FIRST) | expected(later, [flat(1, 80, NEXT_DAY)])


def test_an_import_of_premises_cannot_be_withdrawn_and_a_withdrawn_cut_is_found(books):
    trueup = Commands(books)
    assert "trueup premises import" in trueup("withdraw", 1, code=1).stderr
    with Ledger(books) as ledger:
        [(id,), _] = ledger.books.store.query(
            "SELECT json_extract(event, '$.id') FROM log WHERE day = ? AND event LIKE '%\"cut\"%'", str(DAY)
        )
        ledger.import_events([withdrawal("trueup:premises", id, day=str(DAY))])
    assert "was withdrawn" in trueup("verify", code=1).stderr
    trueup("premises", "import", "--restate")
    assert held(books) == expected(FIRST)


def altered_file(books):
    file = max((folder_of(books) / "all/files").iterdir())
    file.write_bytes(file.read_bytes()[:-20] + bytes(20))


def lost_file(books):
    max((folder_of(books) / "all/files").iterdir()).unlink()


def in_the_catalog(sql):
    def alter(books):
        with closing(sqlite3.connect(folder_of(books) / "all/catalog.db")) as catalog, catalog:
            catalog.execute(sql)

    return alter


def forged_cut(books):
    with Ledger(books) as ledger:
        [(text,), _] = ledger.books.store.query(
            "SELECT event FROM log WHERE day = ? AND event LIKE '%\"cut\"%'", str(DAY)
        )
        ledger.import_events([text.replace('"id":"', '"id":"x').replace("0.0001", "0.0009").encode()])


@pytest.mark.parametrize(
    ("damage", "fault"),
    [
        (altered_file, "parquet was altered"),
        (lost_file, "No such file"),
        (
            in_the_catalog("UPDATE imports SET record = CAST(replace(record, 'given', 'x') AS BLOB)"),
            "import 1 was altered",
        ),
        (
            in_the_catalog("UPDATE days SET tally = CAST(replace(tally, '100', '101') AS BLOB)"),
            "not those of its premises",
        ),
        (forged_cut, "not what its premises add up to"),
    ],
)
def test_verify_finds_damage(books, damage, fault):
    damage(books)
    assert fault in Commands(books)("verify", code=1).stderr
