import json
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from ledger.audit import verify
from tests.support import ROOT, Commands, price, read, write_events

DAY = "2006-08-17"
QUESTIONS = [
    ("charges", "--format", "csv"),
    ("status",),
    ("gaps",),
    ("prices",),
    ("reads",),
    ("journal",),
    ("export",),
    ("statement", DAY, "--kind", "initial"),
    ("statement", DAY),
    ("diff", DAY, "--from", "initial", "--to", "final"),
    ("explain", DAY, "ALAMO", "UCRP"),
    ("invoice", "2006-10-11"),
]


def answers(trueup):
    return [(result.exit_code, result.stdout) for result in (trueup(*each, code=None) for each in QUESTIONS)]


def sql(path, statement, *parameters):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement, parameters).fetchall()


def fingerprint(trueup):
    return trueup("verify").stdout.splitlines()[-1]


@pytest.fixture
def books(billed, ledger):
    """With a row in every table: a day with a gap, and enough resettlement for a checkpoint."""
    ledger.import_events(
        [price("p", [30] * 95), read('Ébano "/\\ \u2028', ["1.50"] * 96) | {"note": "a\tb\x7f", "n": 1.5}]
    )
    for number in range(11):
        ledger.import_events([read(f"r{number:02}", [number] * 96, time="2024-07-01T00:00:00Z")])
    ledger.close()
    return billed


def tamperings(path):
    for (table,) in sql(path, "SELECT name FROM sqlite_master WHERE type = 'table'"):
        columns = [(name, type) for _, name, type, *_ in sql(path, f"PRAGMA table_info({table})")]
        rows = [rowid for (rowid,) in sql(path, f"SELECT rowid FROM {table}")]
        assert rows, table
        names = [name for name, _ in columns]
        for rowid in sorted({rows[0], rows[len(rows) // 2], rows[-1]}):
            yield [f"DELETE FROM {table} WHERE rowid = {rowid}"]
            for name, type in columns:
                value = {
                    "INTEGER": f"{name} + 1000",
                    "TEXT": f"replace({name}, '0', '1') || ' '",
                    "BLOB": "x'00'",
                }[type]
                yield [f"UPDATE {table} SET {name} = {value} WHERE rowid = {rowid}"]
            if "position" in names:
                copied = ", ".join(names).replace("position", "position + 1000")
                yield [f"INSERT INTO {table} SELECT {copied} FROM {table} WHERE rowid = {rowid}"]
                moved = ", ".join(names).replace("day", repr("2007-01-01"))
                yield [f"INSERT INTO {table} SELECT {moved} FROM {table} WHERE rowid = {rowid}"]
        if "position" in names:
            first = sql(path, f"SELECT position FROM {table} WHERE day = '{DAY}' ORDER BY position LIMIT 2")
            if len(first) == 2:
                moves = [(first[0][0], -1), (first[1][0], first[0][0]), (-1, first[1][0])]
                yield [
                    f"UPDATE {table} SET position = {to} WHERE day = '{DAY}' AND position = {at}"
                    for at, to in moves
                ]


def test_any_tampering_fails_verify_or_changes_no_answer(books, tmp_path):
    expected, caught = answers(books), 0
    for number, statements in enumerate(tamperings(books.path)):
        copy = Commands(shutil.copy(books.path, tmp_path / f"{number}.db"))
        for statement in statements:
            sql(copy.path, statement)
        result = copy("verify", code=None)
        if result.exit_code:
            caught += 1
            assert "table" in result.stderr or "log entry" in result.stderr, statements
            assert number % 4 or answers(copy)  # Refusals, not tracebacks.
        else:
            assert answers(copy) == expected, statements
    assert caught > 80


def test_a_figure_changed_together_with_its_checksum_fails_the_replay(books, ledger):
    from datetime import date

    from ledger.storage.store import Store

    with closing(Store(books.path)) as store, store.writing():
        position, body = next(store.bodies("statement_lines", date(2006, 8, 17)))
        store.put("statement_lines", date(2006, 8, 17), position, body.replace(b"24000", b"24001"))
    assert (
        f"{DAY}, table statement_lines, position {position}: the row differs"
        in books("verify", code=1).stderr
    )
    assert (
        "not what its events give"
        in books("explain", DAY, "ALAMO", "USRP", "--kind", "initial", code=1).stderr
    )


@pytest.mark.parametrize("removal", ["DELETE FROM", "DROP TABLE"])
def test_all_but_the_log_can_be_made_again(books, removal):
    expected = answers(books), fingerprint(books)
    for table in verify.DERIVED_TABLES:
        sql(books.path, f"{removal} {table}")
    assert "trueup rebuild" in books("charges", code=1).stderr
    books("rebuild")
    assert (answers(books), fingerprint(books)) == expected


def test_an_edited_log_is_neither_rebuilt_nor_built_on(books, tmp_path):
    sql(books.path, "UPDATE log SET event = replace(event, '72.5', '72.4')")
    more = write_events(tmp_path / "more.jsonl", [read("more", [1], day=DAY)])
    for command in (["verify"], ["rebuild"], ["import", more], ["export"]):
        assert f"{DAY}, log entry 4" in books(*command, code=1).stderr


def test_a_receipt_survives_growth_but_not_a_cut_or_a_rewrite(books, tmp_path):
    receipt, case = tmp_path / "receipt.json", ROOT / "tests/cases/short-qse"
    books("verify", "--receipt", receipt)
    books("issue", DAY, "--kind", "true-up")
    books("verify", "--against", receipt)
    assert "not a receipt" in books("verify", "--receipt", books.path, code=1).stderr

    sql(books.path, "DELETE FROM log WHERE day = ? AND position > 12", DAY)
    books("rebuild")
    books("verify")
    assert f"{DAY}, log entry 18" in books("verify", "--against", receipt, code=1).stderr

    forged = Commands(tmp_path / "forged.db")
    (tmp_path / "forged.jsonl").write_text((case / "events.jsonl").read_text().replace("72.5", "72.4"))
    forged("import", tmp_path / "forged.jsonl")
    forged("import", case / "late.jsonl")
    for kind in ("initial", "final"):
        forged("issue", DAY, "--kind", kind)
    forged("verify")
    assert f"{DAY}, log entries 1 to 18" in forged("verify", "--against", receipt, code=1).stderr


def test_an_export_restores_the_same_ledger_and_checks_without_our_code(books, tmp_path):
    exported = tmp_path / "log.jsonl"
    exported.write_bytes(books("export").stdout_bytes)
    copy = Commands(tmp_path / "copy.db")
    copy("import", exported)
    assert (answers(copy), fingerprint(copy)) == (answers(books), fingerprint(books))
    assert "empty ledger only" in copy("import", exported, code=1).stderr

    script = [sys.executable, "-I", "-S", Path(__file__).with_name("check_export.py")]
    checked = subprocess.run(script, input=exported.read_bytes(), capture_output=True, check=True)
    assert checked.stdout.decode().strip() == fingerprint(books)


@pytest.mark.parametrize(
    "alter",
    [
        lambda lines: lines[:-1],
        lambda lines: lines[:17],
        lambda lines: lines[1:],
        lambda lines: [lines[0], lines[2], lines[1], *lines[3:]],
        lambda lines: [line.replace(b"72.5", b"72.4") for line in lines],
        lambda lines: [*lines, json.dumps(price("more", [1], day="2025-01-01")).encode()],
    ],
)
def test_an_altered_export_is_refused_whole(books, tmp_path, alter):
    (tmp_path / "log.jsonl").write_bytes(b"\n".join(alter(books("export").stdout_bytes.splitlines())))
    copy = Commands(tmp_path / "copy.db")
    assert "log.jsonl, line" in copy("import", tmp_path / "log.jsonl", code=1).stderr
    assert copy("export").stdout == ""


def test_verify_in_several_processes_finds_the_same(books, monkeypatch):
    monkeypatch.setattr(verify, "_PARALLEL_FILE_BYTES", 0)
    assert books("verify", "--jobs", 2).stdout == books("verify", "--jobs", 1).stdout
    sql(books.path, "DELETE FROM gaps")
    assert "2024-06-03, table gaps" in books("verify", "--jobs", 2, code=1).stderr


def test_the_journal_versions_each_line_and_names_each_statement(billed):
    events = list(map(json.loads, billed("journal").stdout.splitlines()))
    assert len({each["id"] for each in events}) == len(events) == 10
    assert [
        (each["type"], *(each["data"][name] for name in ("amount", "delta", "version")))
        for each in events
        if each["data"].get("charge") == "USRP"
    ] == [("charge.assessed", "240.00", "240.00", 1), ("charge.resettled", "450.00", "210.00", 2)]
    assert (events[4]["type"], events[4]["data"]["totals"]["CONCHO"]) == ("statement.issued", "-1200.00")
    assert events[-1]["data"]["head"] == json.loads(billed("export").stdout.splitlines()[0])["data"]["head"]
