import os
import re
import signal
import subprocess
import sys
import time
import zipfile
from datetime import UTC, datetime
from decimal import Decimal
from io import BytesIO
from itertools import permutations
from pathlib import Path

import pytest

from tests.ledger.premises.samples import DAY as PREMISES_DAY
from tests.ledger.premises.samples import files, flat, long_csv, registry, span
from tests.ledger.reconcile.made_up import invoice_xml
from tests.support import ROOT, Commands
from tests.trueup.inbox.support import bare_reads, prices, reads, statement

pytestmark = pytest.mark.usefixtures("on")

DAY = "2025-07-15"
EXTRACT = sorted((ROOT / "tests/ledger/reconcile/faults/statement-codes/extract").iterdir())
SETTINGS = '["usage-*.csv"]\nqse = "ALAMO"\nlocation = "LZ_NORTH"\nmeter = "M1"\ncolumn = ["Flow=day"]\n'


def whats(rows):
    return [row["what"] for row in rows]


def total(ledger):
    return sum(amount for _, amount in ledger.totals())


def test_an_empty_folder_makes_a_ledger_and_needs_nothing(trueup, morning):
    assert morning() == []
    assert trueup.path.exists() and "Nothing needs you" in morning.said


def test_a_second_run_changes_neither_the_ledger_nor_the_folder(morning, folder, ledger):
    for name, text in (("p.csv", prices(DAY)), ("sub/r.csv", reads(DAY)), ("s.xml", statement(DAY))):
        folder.drop(name, text)
    folder.drop("bad.csv", "day,price\nnever,1\n")
    before = folder.state()
    (folder.path / "link").symlink_to("nowhere")
    first, log = morning(), list(ledger.export())
    assert (morning(), list(ledger.export()), folder.state()) == (first, log, before)
    assert (whats(first), total(ledger)) == (["file refused"] * 2, 28_800)
    assert [each.status for each in ledger.bills()] == ["agrees"]
    ledger.rebuild()
    assert (morning(), ledger.verify().ok, list(ledger.export())) == (first, True, log)


def test_corrections_go_by_time_and_a_copy_undoes_none(morning, folder, ledger):
    folder.drop("p.csv", prices(DAY))
    folder.drop("z.csv", reads(DAY, 1))
    folder.drop("a.csv", reads(DAY, 2))
    morning()
    assert total(ledger) == 2 * 2880
    for name, mwh, in_force in (("z (1).csv", 1, 2), ("a.csv", 3, 3), ("a.csv", 2, 2), ("a.csv", 2, 2)):
        folder.drop(name, reads(DAY, mwh))
        assert (whats(morning()), total(ledger)) == (["file in doubt"], in_force * 2880)


def test_what_was_withdrawn_stays_so(morning, folder, ledger):
    folder.drop("p.csv", prices(DAY))
    ledger.withdraw(ledger.import_file(folder.drop("r.csv", reads(DAY))).number)
    morning()
    assert total(ledger) == 0 and "r.csv: imported before" in morning.said


def test_a_bad_file_is_named_until_it_is_mended_dismissed_or_gone(trueup, morning, folder, ledger):
    for name in "abc":
        folder.drop(f"{name}.csv", reads(DAY, meter=name).replace(",7,10", ",7,ten"))
    folder.drop("p.csv", prices(DAY))
    folder.drop("manual.pdf", "%PDF-1.4")
    folder.drop("big.zip.crdownload", "PK")
    rows = morning()
    assert "manual.pdf: left out" in morning.said
    assert [row["detail"][:14] for row in rows] == [f"{name}.csv, line 8:" for name in "abc"]
    assert morning() == rows and ledger.prices(DAY)

    folder.drop("a.csv", reads(DAY, meter="a"))
    trueup("dismiss", rows[1]["id"], "--reason", "A test file.")
    (folder.path / "c.csv").unlink()
    assert (morning(), total(ledger)) == ([], 28_800)
    folder.drop("b.csv", "Service Unavailable")
    assert "error page" in morning()[0]["detail"]


def test_a_file_that_may_still_be_being_written_waits(morning, folder, ledger):
    folder.drop("p.csv", prices(DAY))
    folder.drop("r.csv", reads(DAY)[:500], age=5)
    assert (morning(), total(ledger)) == ([], 0) and "being written: r.csv" in morning.said
    folder.drop("r.csv", reads(DAY), age=61)
    assert (morning(), total(ledger)) == ([], 28_800)


def test_settings_mend_a_file_without_undoing_its_correction(morning, folder, ledger):
    folder.drop("p.csv", prices(DAY))
    folder.drop("USAGE-15.csv", bare_reads(DAY, 1))
    folder.drop("usage-other.csv", bare_reads(DAY, 1))
    folder.drop("notes.txt", "Call the bank.")
    folder.drop("corrected.csv", reads(DAY, 2))
    assert whats(morning()) == ["file refused"] * 3
    folder.drop("inbox.toml", SETTINGS + '["*-other.csv"]\nmeter = "M2"\n["*.txt"]\nignore = true\n')
    assert morning() == []
    assert {(each.meter, each.mwh) for each in ledger.reads()} == {("M1", 2), ("M2", 1)}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('["*"]\nlocaton = "A"', "did you mean location"),
        ('qse = "A"', "under a pattern"),
        ("[usage.csv]\nqse = 'A'", "goes in quotes"),
        ('["*"]\nqse = 7', "qse is a text"),
        ('["*"]\ndates = "ymd"', "mdy or dmy"),
        ('["*"]\ncolumn = "Flow"', "give each column once"),
        ('["*"]\nmap = "C:\\meters.csv"', "line 2"),
        ('["*"]\nkind = "first"', "kind is one of"),
        ('["*"]\ntolerance = -1', "tolerance is dollars"),
        (b"\x80", "not UTF-8"),
    ],
)
def test_bad_settings_stop_the_run(trueup, folder, ledger, text, cause):
    folder.drop("inbox.toml", text)
    folder.drop("p.csv", prices(DAY))
    said = trueup("inbox", folder.path, code=3).stderr
    assert "inbox.toml" in said and cause in said and ledger.days() == []


def test_it_cannot_run_without_its_folder_or_its_ledger(trueup, folder):
    assert "nowhere" in trueup("inbox", folder.path / "nowhere", code=3).stderr
    assert not trueup.path.exists()
    trueup.path.write_text("This is no ledger at all.")
    trueup("inbox", folder.path, code=3)


def test_the_ledger_may_lie_in_the_folder(folder):
    inside = Commands(folder.path / "my.db")
    folder.drop("p.csv", prices(DAY))
    for _ in range(2):
        assert "my.db" not in inside("inbox", folder.path).stderr
        for path in folder.path.iterdir():
            os.utime(path, (1e9, 1e9))


def test_a_pending_bill_is_checked_again_and_a_finished_one_is_not(morning, folder, ledger):
    folder.drop("r.csv", reads(DAY))
    folder.drop("s.xml", statement(DAY, first=310))
    assert whats(morning()) == ["input missing", "bill pending"]
    ledger.import_file(folder.drop("../by-hand.csv", prices(DAY)))
    (row,) = morning()
    assert (row["what"], row["amount"]) == ("bill differs", "10.00")
    checked = ledger.bills()[0].position
    folder.drop("r.csv", reads(DAY, 11))
    folder.drop("s (1).xml", statement(DAY, first=310) + "\n")
    assert "Ours has changed since" in morning()[0]["detail"]
    assert ledger.bills()[0].position == checked

    folder.drop("s.xml", statement(DAY, 330))
    assert morning() == []
    assert [(each.version, each.status) for each in ledger.bills()] == [(2, "agrees")]


@pytest.mark.parametrize("absent", [["M1"], ["M1", "M2"]])
def test_a_bill_that_came_before_reads_that_nobody_expected(morning, folder, ledger, absent):
    for day in ("2025-07-14", DAY):
        folder.drop(f"p{day}.csv", prices(day))
        for meter in {"M1", "M2"}.difference(absent if day == DAY else ()):
            folder.drop(f"{meter}{day}.csv", reads(day, 5, meter))
    folder.drop("s.xml", statement(DAY))
    assert "input went quiet" in whats(morning())
    for meter in absent:
        folder.drop(f"{meter}.csv", reads(DAY, 5, meter))
    # With one meter in, the check was finished, and only she may redo it. With none, it was pending.
    assert ["Check it again" in row["detail"] for row in morning()] == [True] * (len(absent) == 1)


def test_a_price_that_comes_too_late_is_on_the_list(morning, folder, ledger):
    folder.drop("p.csv", prices(DAY))
    folder.drop("r.csv", reads(DAY))
    morning()
    folder.drop("p.csv", prices(DAY, 31))
    assert (["held" in row["detail"] for row in morning()], total(ledger)) == ([True], 28_800)
    folder.drop("inbox.toml", '["board-*"]\nboard-approved = true\n')
    folder.drop("board-1.csv", prices(DAY, 31))
    morning()
    assert total(ledger) == 29_760


def test_a_bill_may_come_before_its_day_or_in_an_archive_with_it(morning, folder, ledger):
    folder.drop("s.xml", statement(DAY))
    assert morning()
    with zipfile.ZipFile(packed := BytesIO(), "w") as archive:
        for day in (DAY, "2025-07-16"):
            archive.writestr(f"p{day}.csv", prices(day))
            archive.writestr(f"r{day}.csv", reads(day))
        archive.writestr("s.xml", statement("2025-07-16"))
    folder.drop("all.zip", packed.getvalue())
    assert morning() == []
    assert [each.status for each in ledger.bills()] == ["agrees"] * 2


@pytest.mark.parametrize("order", ["012", "0 1 2", "2 0 1", "1 2 0"])
def test_an_extracts_files_go_together_whenever_they_come(morning, folder, ledger, tmp_path, order):
    for together in order.split():
        for path in (EXTRACT[int(each)] for each in together):
            folder.drop(path.name, path.read_bytes())
        rows = morning()
    clean = Commands(tmp_path / "clean.db")
    clean("import", EXTRACT[0].parent)
    clean("reconcile", EXTRACT[0].parent, "--keep", code=None)
    assert "file refused" not in whats(rows)
    assert [str(total(ledger))] == [row["amount"] for row in clean.rows("charges", "--by", "party")]
    kept = [(row["bill"], row["status"], Decimal(row["billed"])) for row in clean.rows("bills")]
    assert kept and [(each.bill, each.status, each.billed) for each in ledger.bills()] == kept


def test_an_unpacked_extract_waits_for_its_last_table(morning, folder, ledger):
    *others, last = sorted((ROOT / "docs/tutorial/extract").iterdir())
    for path in others:
        folder.drop(path.name, path.read_bytes())
    folder.drop(last.name, last.read_bytes(), age=0)
    assert (morning(), ledger.days()) == ([], [])
    folder.drop(last.name, last.read_bytes())
    assert whats(morning()) == ["bill differs"]
    assert (total(ledger), sorted(each.status for each in ledger.bills())) == (26_400, ["agrees", "differs"])


def test_one_bad_posting_holds_up_none_of_its_day(morning, folder, ledger):
    for interval, price in ((1, 30), (2, "?"), (3, 32)):
        text = f"day,kind,location,interval,price\n{DAY},energy,LZ_NORTH,{interval},{price}\n"
        folder.drop(f"cdr.00012301.0000000000000000.20250715.00{interval}000.SPP.csv", text)
    assert ["002000" in row["detail"] for row in morning()] == [True]
    assert ([each.price for each in ledger.prices()], len(ledger.imports())) == ([30, 32], 1)


def test_files_that_the_settings_put_together_are_stored_whole(morning, folder, ledger):
    folder.drop("inbox.toml", '["*.csv"]\ntogether = true\ntime = "modified"\n')
    os.utime(folder.drop("p.csv", prices(DAY)), (1_752_700_000,) * 2)
    folder.drop("r.csv", reads(DAY, "ten"))
    assert (whats(morning()), ledger.days()) == (["file refused"] * 2, [])
    os.utime(folder.drop("r.csv", reads(DAY)), (1_752_700_060,) * 2)
    assert (morning(), len(ledger.imports())) == ([], 1)
    assert ledger.totals(as_of="2025-07-17") == [("ALAMO", 28_800)]


def test_premises(morning, folder, ledger, tmp_path):
    for path in files(tmp_path, [span(1), flat(1, 500)]):
        folder.drop(f"premises/{os.path.basename(path)}", Path(path).read_bytes())
    folder.drop("inbox.toml", '["premises/*"]\npremises = true\n')
    assert "file refused" not in whats(morning())
    assert sum(each.mwh for each in ledger.reads(PREMISES_DAY)) == Decimal("0.048")


def test_watch_takes_what_comes_and_shares_the_ledger_with_another_run(trueup, folder, ledger):
    with trueup.start("inbox", folder.path, "--watch", "--every", 0.1, stderr=subprocess.PIPE) as process:
        try:
            assert b"Nothing needs you" in process.stderr.readline()
            for name, text in (("p.csv", prices(DAY)), ("r.csv", reads(DAY))):
                folder.drop("../whole", text).rename(folder.path / name)
            trueup("inbox", folder.path)
            folder.drop("../whole", reads(DAY, 2)).rename(folder.path / "r.csv")
            for _ in range(600):
                if total(ledger) == 5760:
                    break
                time.sleep(0.1)
        finally:
            process.send_signal(signal.SIGTERM)
    assert (process.returncode, total(ledger), len(ledger.imports())) == (0, 5760, 3)


def test_without_fcntl_an_inbox_runs_and_a_worker_says_why_it_cannot(folder, tmp_path):
    folder.drop("p.csv", prices(DAY))
    script = """
import socket, sys
sys.modules["fcntl"] = None
no_broker = socket.create_server(("127.0.0.1", 0))
from click.testing import CliRunner
from trueup.cli import MODULES, cli
[cli.get_command(None, name) for name in MODULES]
for words in (["inbox", "in"], ["worker"], ["follow"], ["follow", "--once"], ["inbox", "in"]):
    kafka = ["--broker", f"127.0.0.1:{no_broker.getsockname()[1]}"] * ("result" in vars())
    result = CliRunner().invoke(cli, words + kafka, catch_exceptions=False)
    print(result.exit_code, "needs Unix" in result.stderr)
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.splitlines() == ["0 False", *["1 True"] * 3, "3 True"], done.stderr


def test_a_file_that_comes_late_takes_its_turn(morning, folder, ledger):
    folder.drop("p.csv", prices(DAY), age=9000)
    folder.drop("first.csv", reads(DAY, 1) + reads(DAY, 1, "M2").partition("\n")[2], age=8000)
    folder.drop("third.csv", reads(DAY, 3), age=2000)
    folder.drop("first (1).csv", (folder.path / "first.csv").read_text(), age=1000)
    assert whats(morning()) == ["file in doubt"]
    (folder.path / "first (1).csv").unlink()
    for name, mwh, age in (("second.csv", 2, 4000), ("oldest.csv", 9, 8500)):
        folder.drop(name, reads(DAY, mwh) + reads(DAY, mwh, "M2").partition("\n")[2], age=age)
        assert morning() == []
        assert {(each.meter, each.mwh) for each in ledger.reads()} == {("M1", 3), ("M2", 2)}


def test_a_file_that_was_refused_still_corrects_an_older_one_of_its_morning(morning, folder, ledger):
    folder.drop("p.csv", prices(DAY))
    folder.drop("r.csv", reads(DAY, 1))
    folder.drop("usage-15.csv", bare_reads(DAY, 2))
    assert whats(morning()) == ["file refused"]
    folder.drop("inbox.toml", SETTINGS)
    folder.drop("s.xml", statement(DAY, 30))
    assert [(row["what"], row["amount"]) for row in morning()] == [("bill differs", "-2880.00")]


def test_a_file_that_is_put_back_does_not_excuse_a_wrong_bill(morning, folder, ledger):
    folder.drop("p.csv", prices(DAY))
    for mwh in (1, 2, 1):
        folder.drop("r.csv", reads(DAY, mwh))
        morning()
    folder.drop("s.xml", statement(DAY, 60))
    assert [(row["what"], row["amount"]) for row in morning()] == [("bill differs", "2880.00")]
    assert ledger.verify().ok


def test_a_bill_that_was_dismissed_before_its_inputs_came_is_still_checked(trueup, morning, folder):
    folder.drop("s.xml", statement(DAY, first=310))
    (row,) = morning()
    assert "Leave it in the folder" in row["detail"]
    trueup("dismiss", row["id"], "--reason", "The reads come tomorrow.")
    assert morning() == []
    folder.drop("p.csv", prices(DAY))
    folder.drop("r.csv", reads(DAY))
    assert whats(morning()) == ["bill differs"]


def test_an_extract_that_comes_after_its_statement_hides_no_wrong_amount_due(morning, folder, ledger):
    text = (EXTRACT[0].parents[1] / "qsetot.xml").read_text()
    folder.drop("s.xml", re.sub("<NetAmount>[^<]*", "<NetAmount>1.00", text))
    for path in EXTRACT:
        folder.drop(path.name, path.read_bytes())
    assert whats(morning()) == ["bill differs"] and "and stays" in morning.said
    assert [(each.file, each.due, each.version) for each in ledger.bills()] == [("s.xml", 1, 1)]


def test_an_invoice_that_comes_first_asks_for_its_statement(morning, folder):
    folder.drop("p.csv", prices(DAY))
    folder.drop("r.csv", reads(DAY))
    folder.drop("i.xml", invoice_xml(("RTM_INITIAL", f"RTM-{DAY}", "28800")))
    (pending,) = [row for row in morning() if row["what"] == "bill pending"]
    assert "for want of ERCOT's statements" in pending["detail"]
    folder.drop("s.xml", statement(DAY))
    assert whats(morning()) == ["payment due"]


def reads_of(meters, mwh):
    first, *others = (reads(DAY, mwh, f"M{meter}") for meter in meters)
    return first + "".join(each.partition("\n")[2] for each in others)


@pytest.mark.parametrize("order", [*(" ".join(each) for each in permutations("123")), "13 2"])
def test_late_files_take_their_turns_among_themselves(folder, ledger, order):
    """Each file has one meter fewer than the one before, so each must win on exactly one."""
    for together in ["04", *order.split()]:
        for n in map(int, together):
            folder.drop(f"{n}.csv", reads_of(range(n, 5), n + 1), age=9000 - 1000 * n)
        ledger.inbox(folder.path)
    assert {(each.meter, each.mwh) for each in ledger.reads()} == {(f"M{n}", n + 1) for n in range(5)}
    assert ledger.verify().ok


def test_a_late_file_with_no_moment_left_is_in_doubt(morning, folder, monkeypatch):
    monkeypatch.setattr("ledger.inbox.turns._STEP", 1)
    folder.drop("p.csv", prices(DAY), age=9000)
    for n in (8, 1, 7, 5, 3):
        folder.drop(f"{n}.csv", reads_of(range(n, 9), n), age=9000 - 1000 * n)
        rows = morning()
    assert [
        "3.csv came late, and may have replaced values of the newer 5.csv" in r["detail"] for r in rows
    ] == [True]


@pytest.mark.parametrize("mornings", [1, 3])
def test_first_content_under_a_new_name_is_in_doubt_until_she_decides(morning, folder, ledger, mornings):
    folder.drop("p.csv", prices(DAY))
    for name, mwh in (("a.csv", 1), ("b.csv", 2), ("c.csv", 1)):
        path = folder.drop(name, reads(DAY, mwh))
        if mornings > 1:
            morning()
    folder.drop("p (1).csv", prices(DAY))
    folder.drop("a (1).csv", reads(DAY, 1), age=90_000 if mornings > 1 else 86_397.5)
    (row,) = morning()
    assert (row["what"], total(ledger)) == ("file in doubt", 5760) and morning() == [row]
    assert row["detail"].startswith("c.csv is newer") and "a copy of a.csv" in row["detail"]
    ledger.import_file(path, time=datetime.now(UTC))
    assert (morning(), total(ledger)) == ([], 2880)


@pytest.mark.parametrize("order", ["321", "3 1 2", "13 2"])
def test_premises_go_by_time(folder, ledger, tmp_path, order):
    def drop(n, name):
        text = long_csv(tmp_path / "made", [flat(each, 1000 * n) for each in range(n, 4)]).read_bytes()
        return folder.drop(name, text, age=9000 - 1000 * n)

    def doubts():
        return [row.facts for row in ledger.inbox(folder.path).attention if row.what.startswith("file")]

    folder.drop("inbox.toml", '["*.csv"]\npremises = true\ntime = "modified"\n')
    folder.drop("registry.csv", registry(tmp_path / "made", map(span, range(4))).read_bytes(), age=9900)
    drop(0, "0.csv")
    for together in order.split():
        for n in map(int, together):
            drop(n, f"{9 - n}.csv")
        assert doubts() == []
    assert sum(each.mwh for each in ledger.reads(PREMISES_DAY)) == Decimal("0.096") * (1 + 2 + 3)

    os.utime(drop(1, "again.csv"), (time.time() - 100,) * 2)
    (folder.path / "6.csv").unlink()
    folder.drop("late.csv", long_csv(tmp_path / "made", [flat(3, 7)]).read_bytes(), age=6500)
    again, late = doubts()
    assert again.endswith("a copy of 8.csv.") and late.endswith("the newer 6.csv.")
