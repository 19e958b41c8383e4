"""The tables of a ledger file, as migrations. A released migration never changes."""

from sqlite3 import Connection
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sqlite_utils import Database

APPLICATION_ID = int.from_bytes(b"TrUp")
SCHEMA_VERSION = 3
# All have one shape: a JSON body under a day and a log position. A row at 0 or below is one that is replaced.
DERIVED_TABLES = (
    "summaries", "gaps", "runs", "checkpoints", "statements", "statement_lines", "names", "totals", "records",
    "marks", "loads",
)  # fmt: skip
# Guarded, so that a damaged row is met by its reader, who can say what to do.
RECORD_TYPE = "iif(json_valid(body), json_extract(body, '$.type'), NULL)"
RECORD_NUMBER = "iif(json_valid(body), json_extract(body, '$.data.number'), NULL)"
RECORD_BILL = "iif(json_valid(body), json_extract(body, '$.data.bill'), NULL)"
RECORD_PARTY = "iif(json_valid(body), json_extract(body, '$.data.party'), NULL)"
RECORD_APART = "iif(json_valid(body), json_extract(body, '$.data.apart'), NULL)"
_RECORDS_INDEXES = (
    f"CREATE INDEX records_by_type ON records ({RECORD_TYPE}, {RECORD_NUMBER})",
    f"CREATE INDEX records_by_bill ON records ({RECORD_BILL}) WHERE {RECORD_BILL} IS NOT NULL",
    f"CREATE INDEX bills_by_party ON records ({RECORD_PARTY}, day) WHERE {RECORD_BILL} IS NOT NULL",
    f"CREATE INDEX invoices_apart ON records ({RECORD_APART}) WHERE {RECORD_APART} IS NOT NULL",
)


def version_1(db: "Database") -> None:
    db.table("settings").create({"name": str, "value": str}, pk="name", not_null=["value"], strict=True)
    _create(db, "log", {"event": str, "hash": bytes})


def version_2(db: "Database") -> None:
    """The log is as it was. The derived tables are new, and the caller fills them from it."""
    create_derived_tables(db)


def version_3(db: "Database") -> None:
    """Likewise."""
    create_derived_tables(db)


def create_derived_tables(db: "Database") -> None:
    for name in DERIVED_TABLES:
        db.execute(f"DROP TABLE IF EXISTS {name}")  # `drop(ignore=True)` would hide a read-only file.
        _create(db, name, {"body": str, "checksum": bytes})
    for index in _RECORDS_INDEXES:
        db.execute(index)


def _create(db: "Database", name: str, columns: dict[str, type]) -> None:
    columns = {"day": str, "position": int, **columns}
    db.table(name).create(columns, pk=("day", "position"), not_null=list(columns), strict=True)


MIGRATIONS = (version_1, version_2, version_3)


def migrate(db: "Database", role: str, version: int) -> None:
    """Bring a file of this format up to date."""
    from sqlite_utils import Migrations

    migrations = Migrations("trueup")
    for migration in MIGRATIONS[version:]:
        migrations()(migration)
    migrations.apply(db)
    _mark(db.conn, role)


def create(connection: Connection, role: str) -> None:
    """The tables that the migrations give, and a test holds the two alike.

    Importing sqlite-utils brings in pandas wherever that is installed, which would double a first import.
    """
    keyed = "day TEXT NOT NULL, position INTEGER NOT NULL, {} TEXT NOT NULL, {} BLOB NOT NULL"
    tables = {"log": ("event", "hash")} | dict.fromkeys(DERIVED_TABLES, ("body", "checksum"))
    for name, columns in tables.items():
        connection.execute(
            f"CREATE TABLE {name} ({keyed.format(*columns)}, PRIMARY KEY (day, position)) STRICT"
        )
    for index in _RECORDS_INDEXES:
        connection.execute(index)
    connection.execute("CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL) STRICT")
    _mark(connection, role)


def _mark(connection: Connection, role: str) -> None:
    connection.execute("INSERT OR IGNORE INTO settings VALUES ('role', ?)", [role])
    connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    connection.execute(f"PRAGMA user_version = {SCHEMA_VERSION}")
