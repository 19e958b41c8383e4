"""Real processes, killed, starved and raced."""

import os
import random
import shutil
import signal
import sqlite3
import sys
import time
from contextlib import closing
from decimal import Decimal
from subprocess import DEVNULL, PIPE

import pytest

from ledger.ingest import staging
from tests.support import Commands, price, read, write_events
from trueup import Ledger, Refusal

DAYS = ["2024-06-03", "2024-06-04", "2024-06-05"]


def market(meters=40, days=DAYS, tag=""):
    prices = [price(f"p{tag}", ["30.25"] * 96, day=day) for day in days]
    return prices + [
        read(f"r{tag}{n}", [f"{n}.5"] * 96, day=day, meter=f"M{tag}{n}", qse=f"Q{n}")
        for n in range(meters)
        for day in days
    ]


def held(path):
    """What a ledger holds, once it has verified."""
    with Ledger(path) as ledger:
        assert ledger.verify().faults == []
        return [(day.events, day.total, day.statements) for day in ledger.status()]


def forked(trueup, *arguments, before=lambda: None):
    """A command in a child that has nothing left to import, so that its whole life is the work under test."""
    reader, writer = os.pipe()
    if pid := os.fork():
        os.close(writer)
        return pid, reader
    try:
        before()
        result = trueup(*arguments, code=None)
        os.write(writer, result.stderr.encode()[:4000])
        os._exit(result.exit_code)
    finally:
        os._exit(99)


def finished(child):
    with open(child[1]) as messages:
        return os.waitstatus_to_exitcode(os.waitpid(child[0], 0)[1]), messages.read()


pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


@pytest.mark.parametrize("command", ["first import", "import", "issue"])
def test_a_kill_at_any_moment_leaves_all_or_nothing(tmp_path, command):
    """150 kills in all, at seeded fractions of the time that the command takes."""
    base, file = Commands(tmp_path / "base.db"), write_events(tmp_path / "a.jsonl", market())
    base("import", write_events(tmp_path / "b.jsonl", market(tag="old")))
    arguments = ("issue", DAYS[0], "--kind", "initial") if command == "issue" else ("import", file)

    def attempt(name, kill_after=None):
        path = tmp_path / f"{name}.db"
        if command != "first import":
            shutil.copy(base.path, path)
        started, child = time.monotonic(), forked(Commands(path), *arguments)
        if kill_after is not None:
            time.sleep(kill_after)
            os.kill(child[0], signal.SIGKILL)
        code, _ = finished(child)
        return time.monotonic() - started, code, held(path)

    attempt("warm")
    seconds, _, after = attempt("whole")
    before = [] if command == "first import" else held(base.path)
    assert before != after
    chance, killed = random.Random(command), 0
    for number in range(500):
        _, code, state = attempt(number, chance.uniform(0, seconds))
        assert state in ((after,) if code == 0 else (before, after))
        killed += code == -signal.SIGKILL
        seconds *= 1.03 if code else 0.85  # Follows the machine's speed, which changes with its load.
        if killed == 50:
            break
    assert killed == 50


def test_a_full_disk_gives_a_plain_message_and_loses_nothing(trueup, tmp_path):
    trueup("import", write_events(tmp_path / "a.jsonl", market(1)))
    before, file = held(trueup.path), write_events(tmp_path / "b.jsonl", market(200, tag="new"))

    resource = pytest.importorskip("resource")

    def no_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    code, message = finished(forked(trueup, "import", file, before=no_room))
    assert (code, "disk" in message, held(trueup.path)) == (1, True, before)
    trueup("import", file)


def test_a_ledger_that_sqlite_finds_full_goes_on_from_what_is_stored(ledger):
    ledger.import_events(market(1))
    before, store = ledger.charges(), ledger.books.store
    store.query("PRAGMA max_page_count = 1")
    with pytest.raises(Refusal, match="is full"):
        ledger.import_events(market(200, tag="new"))
    assert ledger.charges() == before
    store.query("PRAGMA max_page_count = 100000")
    assert ledger.import_events(market(200, tag="new")).repeats == 0
    assert ledger.verify().ok


def test_a_read_only_folder_can_be_read_and_refuses_a_write(tmp_path):
    folder = tmp_path / "archive"
    folder.mkdir()
    trueup, file = Commands(folder / "a.db"), write_events(tmp_path / "a.jsonl", market(1))
    trueup("import", file)
    trueup("verify")
    trueup("issue", DAYS[0], "--kind", "initial")
    folder.chmod(0o555)

    def as_a_user():
        if os.geteuid() == 0:  # Root may write anywhere.
            os.chroot(tmp_path)
            os.chdir("/")
            os.setuid(65534)
        else:
            os.chdir(tmp_path)

    tmp_path.chmod(0o755)
    there = Commands("archive/a.db")
    try:
        assert finished(forked(there, "verify", before=as_a_user))[0] == 0
        for commands, arguments in (
            (there, ("issue", DAYS[0], "--kind", "final")),
            (Commands("archive/b.db"), ("import", "a.jsonl")),
        ):
            code, message = finished(forked(commands, *arguments, before=as_a_user))
            assert (code, "read-only" in message) == (1, True), message
    finally:
        folder.chmod(0o755)


def test_ctrl_c_stores_nothing(trueup, ledger, tmp_path):
    file = write_events(tmp_path / "a.jsonl", market(1))
    with ledger.books.transaction():
        process = trueup.start(
            "import",
            file,
            stdout=DEVNULL,
            stderr=PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        assert any("Waiting for another writer" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        message = process.communicate()[1]
    assert (process.returncode, "interrupted" in message, "Traceback" in message) == (1, True, False)
    assert held(trueup.path) == []


def test_a_closed_pipe_or_a_full_output_is_no_traceback(trueup, tmp_path):
    trueup("import", write_events(tmp_path / "a.jsonl", market()))
    for arguments in (["journal"], ["charges", "--format", "csv"]):
        process = trueup.start(*arguments, stdout=PIPE, stderr=PIPE)
        process.stdout.readline()
        process.stdout.close()
        assert process.communicate()[1] == b""
    if sys.platform == "linux":
        with open("/dev/full", "w") as full:
            process = trueup.start("export", stdout=full, stderr=PIPE, text=True)
        assert (process.communicate()[1], process.returncode) == ("Error: No space left on device\n", 1)


def test_a_file_that_is_no_ledger_or_is_newer_is_left_alone(tmp_path):
    events = write_events(tmp_path / "a.jsonl", market(1))
    Commands(tmp_path / "newer.db")("import", events)
    for name, statement in (("newer.db", "PRAGMA user_version = 99"), ("other.db", "CREATE TABLE log (x)")):
        with closing(sqlite3.connect(tmp_path / name)) as connection:
            connection.execute(statement)
    for name, cause in (
        ("newer.db", "newer trueup"),
        ("other.db", "not a trueup ledger"),
        ("a.jsonl", "not a trueup ledger"),
    ):
        content = (tmp_path / name).read_bytes()
        for arguments in (["import", events], ["charges"], ["rebuild"]):
            assert cause in Commands(tmp_path / name)(*arguments, code=1).stderr
        assert (tmp_path / name).read_bytes() == content
    assert "no ledger at" in Commands(tmp_path / "typo.db")("gaps", code=1).stderr
    assert not (tmp_path / "typo.db").exists()


def test_imports_at_once_all_succeed_even_as_the_ledger_is_made(trueup, tmp_path):
    files = [write_events(tmp_path / f"{tag}.jsonl", market(tag=tag)) for tag in "abc"]
    Commands(tmp_path / "in turn.db")("import", *files)
    children = [forked(trueup, "import", file) for file in files]
    assert [finished(child)[0] for child in children] == [0, 0, 0]
    assert held(trueup.path) == held(tmp_path / "in turn.db")


def test_a_reader_is_not_blocked_and_sees_none_of_an_unfinished_import(trueup, ledger, tmp_path):
    ledger.import_events(market(1))
    before, seen = trueup("charges").stdout, []
    file = write_events(tmp_path / "a.jsonl", market(300, tag="new"))
    ledger.import_file(file, progress=lambda done, days: seen.append(trueup("charges").stdout))
    assert seen == [before] * 3
    assert trueup("charges").stdout != before


def test_a_running_process_notices_what_another_wrote(trueup, ledger):
    ledger.import_events(market(1))
    with Ledger(trueup.path) as other:
        other.import_events(market(1, tag="other"))
    ledger.import_events(market(1, tag="third"))
    assert held(trueup.path)[0][:2] == (6, 96 * Decimal("45.38"))


def test_a_file_too_large_for_memory_settles_the_same(tmp_path, monkeypatch, still_clock):
    events = market(days=[f"2024-06-{day:02}" for day in (9, 3, 4, 5, 7)])
    with Ledger(":memory:") as roomy:
        roomy.import_events(events)
        expected = roomy.verify().fingerprint
    monkeypatch.setattr(staging, "_BYTES_IN_MEMORY", 5000)
    monkeypatch.setenv("TRUEUP_MEMORY_MB", "0")
    with Ledger(tmp_path / "a.db") as cramped:
        cramped.import_events(events)
        assert (cramped.verify().fingerprint, cramped.verify().ok) == (expected, True)
