"""An upgrade makes the derived tables again, and may not change or lose an issued statement."""

import gzip
import sqlite3
from contextlib import closing

import pytest
from sqlite_utils import Database

from ledger.storage import schema
from ledger.storage.store import checksum, decode, encode
from tests.support import ROOT


def cut_short(file, day, position, body):
    file.execute("DELETE FROM log WHERE day = ? AND position >= ?", (day, position))


def billed_otherwise(file, day, position, body):
    body = encode(decode(body.encode()) | {"total_cents": {"ALAMO": 1}})
    row = (body.decode(), checksum("statements", day, position, body), day, position)
    file.execute("UPDATE statements SET body = ?, checksum = ? WHERE day = ? AND position = ?", row)


def damaged_row(file, day, position, body):
    file.execute("UPDATE statements SET body = 'x' WHERE day = ? AND position = ?", (day, position))


@pytest.mark.parametrize(
    ("harm", "upgrades"), [(cut_short, False), (billed_otherwise, False), (damaged_row, True)]
)
def test_a_statement_that_the_log_does_not_give_stops_the_upgrade(trueup, harm, upgrades):
    trueup.path.write_bytes(gzip.decompress((ROOT / "tests/released/format-1/ledger.db.gz").read_bytes()))
    with closing(sqlite3.connect(trueup.path, isolation_level=None)) as file:
        last = "SELECT day, position, body FROM statements ORDER BY day DESC, position DESC"
        day, position, body = file.execute(last).fetchone()
        harm(file, day, position, body)
        before = list(file.iterdump())
        said = trueup("status", code=0 if upgrades else 1).stderr
        assert (list(file.iterdump()) == before) is not upgrades
        assert file.execute("PRAGMA user_version").fetchone() == (schema.SCHEMA_VERSION if upgrades else 1,)
    assert upgrades or f"issued at entry {position} of {day}. Run `trueup verify`" in said


def test_a_new_ledger_has_what_the_migrations_would_make():
    def shape(db):
        tables = {each.name: (each.columns, each.indexes, each.strict) for each in db.tables}
        marks = [db.execute(f"PRAGMA {name}").fetchone() for name in ("application_id", "user_version")]
        tables.pop("_sqlite_migrations", None)
        return tables, marks, list(db["settings"].rows)

    created, migrated = Database(memory=True), Database(memory=True)
    schema.create(created.conn, "worker")
    schema.migrate(migrated, "worker", 0)
    assert shape(created) == shape(migrated)
