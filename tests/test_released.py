"""What a release stored opens whole in every later one. Add a folder for each new format; change none."""

import csv
import gzip
import io
import json
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from decimal import Decimal

import httpx
import pytest

from tests.support import ROOT, Commands, read, write_events
from tests.trueup.console.support import serving

RELEASED = ROOT / "tests/released"


@pytest.mark.parametrize("format", ["format-1", "format-2"])
def test_a_released_ledger_opens_verifies_and_takes_more(trueup, tmp_path, format):
    folder = RELEASED / format
    trueup.path.write_bytes(gzip.decompress((folder / "ledger.db.gz").read_bytes()))
    fingerprint = json.loads((folder / "receipt.json").read_text())["fingerprint"]
    assert trueup("verify", "--against", folder / "receipt.json").stdout.strip() == fingerprint
    assert (
        trueup("charges", "--by", "day,party", "--format", "csv").stdout
        == (folder / "totals.csv").read_text()
    )

    restored = Commands(tmp_path / "restored.db")
    restored("import", folder / "export.jsonl.gz")
    assert restored("verify").stdout.strip() == fingerprint
    assert restored("journal").stdout == trueup("journal").stdout

    late = read(
        "later", ["40"], "2007-01-01T00:00:00Z", "2006-08-17", meter="ALAMO_NORTH", location="NORTH", first=66
    )
    trueup("import", write_events(tmp_path / "late.jsonl", [late]))
    trueup("issue", "2006-08-17", "--kind", "true-up")
    usrp = [row for row in trueup.rows("statement", "2006-08-17") if row["charge"] == "USRP"]
    assert [(row["amount"], row["previous"]) for row in usrp] == [("900.00", "450.00")]
    trueup("verify", "--against", folder / "receipt.json")


def unpack(trueup, packed):
    trueup.path.write_bytes(gzip.decompress(packed.read_bytes()))


def assert_as_released(trueup, folder, by):
    fingerprint = json.loads((folder / "receipt.json").read_text())["fingerprint"]
    assert trueup("verify", "--against", folder / "receipt.json").stdout.strip() == fingerprint
    assert trueup("charges", "--by", by, "--format", "csv").stdout == (folder / "totals.csv").read_text()


def test_an_old_ledger_that_cannot_be_written_is_read_and_left_alone(trueup, monkeypatch):
    folder = RELEASED / "format-1"
    unpack(trueup, folder / "ledger.db.gz")
    before, connect = trueup.path.read_bytes(), sqlite3.connect

    def read_only(target, **options):  # File modes do not stop root, who runs CI.
        return connect(f"{target}?mode=ro" if target.endswith(".db") else target, **options)

    monkeypatch.setattr(sqlite3, "connect", read_only)
    assert_as_released(trueup, folder, "day,party")
    trueup("adopt", "prr405", "2006-08-17", code=1)
    assert trueup.path.read_bytes() == before


def test_an_upgrade_that_fails_leaves_the_old_ledger_as_it_was(trueup):
    unpack(trueup, RELEASED / "format-1/ledger.db.gz")
    with closing(sqlite3.connect(trueup.path)) as connection:
        connection.execute("DELETE FROM log WHERE position = 2 AND day = '2006-08-17'")
        connection.commit()
        before = list(connection.iterdump())
        assert "log entry 2: it is missing" in trueup("verify", code=1).stderr
        assert list(connection.iterdump()) == before


@pytest.mark.parametrize("release", [1, 2])
def test_a_program_written_against_a_release_runs(tmp_path, release):
    done = subprocess.run(
        [sys.executable, RELEASED / f"program_{release}.py"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stdout) == (0, "ok\n"), done.stderr


@pytest.mark.parametrize("role", ["worker", "follower"])
def test_a_released_kafka_file_opens_verifies_and_stays_read_only(trueup, role):
    folder = RELEASED / "kafka-1"
    unpack(trueup, folder / f"{role}.db.gz")
    assert_as_released(trueup, folder, "day,party")
    assert [row["rulebook"] for row in trueup.rows("status")] == ["prr676", "nodal"]
    assert sum(float(row["due"]) for row in trueup.rows("statement", "2024-06-03", "--kind", "final")) == 15
    trueup("adopt", "prr405", "2006-08-17", code=1)
    assert_as_released(trueup, folder, "day,party")


@pytest.mark.parametrize("role", ["worker", "follower"])
def test_a_kafka_file_of_release_2_opens_and_verifies(trueup, role):
    unpack(trueup, RELEASED / f"kafka-2/{role}.db.gz")
    assert_as_released(trueup, RELEASED / "kafka-2", "day,party")


@pytest.mark.parametrize("name", ["kafka-1", "kafka-2"])
def test_the_released_log_topic_is_whole(name):
    folder = RELEASED / name
    records = list(map(json.loads, gzip.decompress((folder / "log.jsonl.gz").read_bytes()).splitlines()))
    ends = json.loads((folder / "topic.json").read_text())["ends"]
    assert [(record["partition"], record["offset"]) for record in records] == [
        (int(partition), offset) for partition, end in ends.items() for offset in range(end)
    ]


def test_released_tokens_still_sign_in(trueup):
    folder = RELEASED / "tokens-1"
    unpack(trueup, RELEASED / "kafka-1/follower.db.gz")
    trueup.path.with_name(f"{trueup.path.name}.tokens").write_bytes(
        (folder / "ledger.db.tokens").read_bytes()
    )
    secrets = json.loads((folder / "secrets.json").read_text())

    with serving(trueup) as address, httpx.Client(base_url=address, trust_env=False, timeout=60) as client:

        def charges(name):
            return client.get("api/charges", headers={"Authorization": f"Bearer {secrets[name]}"})

        assert {row["party"] for row in charges("operations").json()} == {"ALAMO", "CONCHO"}
        assert {row["party"] for row in charges("alamo-analysts").json()} == {"ALAMO"}
        assert charges("revoked").status_code == 401
        assert client.get("api/charges").status_code == 401


@pytest.mark.parametrize("release", [1, 2])
def test_spreadsheets_that_a_release_imported_do_not_count_twice(trueup, monkeypatch, release):
    folder = RELEASED / f"tables-{release}"
    unpack(trueup, folder / "tables.db.gz")
    assert_as_released(trueup, folder, "day,party,charge")
    monkeypatch.chdir(folder)
    for command in (folder / "commands.txt").read_text().splitlines():
        trueup(*command.split()[1:])
    assert_as_released(trueup, folder, "day,party,charge")


def test_a_file_that_release_1_imported_can_be_withdrawn_and_imported_again(trueup):
    folder = RELEASED / "tables-1"
    unpack(trueup, folder / "tables.db.gz")
    before = trueup.rows("charges", "--by", "day,charge")
    trueup("withdraw", folder / "awards-long-ids.csv")
    assert {row["charge"] for row in trueup.rows("charges", "2025-07-15")} == {"RTEIAMT"}
    trueup("withdraw", folder / "awards-long-ids.csv", code=1)
    trueup("import", folder / "awards-long-ids.csv")
    assert trueup.rows("charges", "--by", "day,charge") == before
    trueup("verify", "--against", folder / "receipt.json")


def assert_listed(trueup, command, released):
    """The same rows, in the columns that the release had. New ones come after."""
    with released.open(newline="") as file:
        expected = list(csv.reader(file))
    printed = csv.reader(io.StringIO(trueup(*command.split(), "--format", "csv").stdout))
    assert [row[: len(expected[0])] for row in printed] == expected


@pytest.mark.parametrize("name", ["format-2", "ledger-2"])
def test_release_2_keeps_its_imports_bills_disputes_and_premises(trueup, tmp_path, name):
    folder = RELEASED / name
    unpack(trueup, folder / "ledger.db.gz")
    shutil.unpack_archive(folder / "premises.zip", tmp_path / f"{trueup.path.name}.premises")
    assert "Worked 4 reads of cuts out again" in trueup("verify", "--against", folder / "receipt.json").stderr
    for listing in ("imports", "disputes", "premises status", *["bills"] * (name == "ledger-2")):
        assert_listed(trueup, listing, folder / f"{listing.split()[0]}.csv")


def test_the_last_ledger_of_release_2_opens_whole_and_takes_more(trueup, tmp_path):
    folder = RELEASED / "ledger-2"
    unpack(trueup, folder / "ledger.db.gz")
    assert_as_released(trueup, folder, "day,party,charge")
    assert_listed(trueup, "statement 2025-07-15 --kind final", folder / "statement.csv")

    # The final billed a meter that was withdrawn afterwards.
    trueup("issue", "2025-07-15", "--kind", "true-up")
    assert sum(Decimal(row["due"]) for row in trueup.rows("statement", "2025-07-15")) == Decimal("-13116.18")
    trueup("withdraw", 9)
    assert trueup.rows("imports", "2006-08-18")[0]["state"] == "withdrawn"
    trueup("verify", "--against", folder / "receipt.json")


def test_a_token_of_format_2_still_allows_changes(trueup):
    folder = RELEASED / "tokens-2"
    unpack(trueup, RELEASED / "format-2/ledger.db.gz")
    shutil.copy(folder / "ledger.db.tokens", f"{trueup.path}.tokens")
    header, *rows = (folder / "tokens.csv").read_text().splitlines()
    listed = trueup("token", "list", "--format", "csv").stdout.splitlines()
    assert listed == [f"{header},client", *(f"{row}," for row in rows)]


def test_a_bill_of_release_2_adds_up_and_keeps_its_id_and_its_dispute(trueup):
    unpack(trueup, RELEASED / "format-2/ledger.db.gz")
    names = ("bill", "version", "billed", "expected", "difference", "unchecked")
    expected = ["4510147c", "1", "7321.97", "7021.63", "216.22", "84.12"]
    for _ in range(2):
        initial = [row for row in trueup.rows("bills") if row["kind"] == "initial"]
        assert [[row[name] for name in names] for row in initial] == [expected]
        assert "already disputed" in trueup("dispute", "file", "4510147c", "--late", code=1).stderr
        assert [(row["paid"], row["open"]) for row in trueup.rows("disputes")] == [("216.22", "0.00")]
        trueup("reconcile", ROOT / "docs/tutorial/statement.xml", "--keep", code=1)
