"""One SQLite file: the log, and the tables derived from it."""

import json
import os
import sqlite3
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from datetime import date
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import orjson

from ledger.calendar import STANDING, Instant, parse_log_name
from ledger.errors import Damaged, StoreError, quoted
from ledger.storage import schema
from ledger.storage.chain import first_link, next_link
from ledger.storage.schema import APPLICATION_ID, SCHEMA_VERSION
from ledger.vectors import Vector

if TYPE_CHECKING:
    from sqlite_utils import Database

MEMORY = ":memory:"
_AS_ZEROS = bytes.maketrans(b"-123456789", b"0" * 10)
LONGEST_WAIT_SECONDS = 3600
_SLOW_TO_UPGRADE_BYTES = 20_000_000
REBUILD = "run `trueup verify` to see what is wrong, and `trueup rebuild` to make it again from the log"


class Entry(NamedTuple):
    position: int
    event: bytes
    hash: bytes


# The same fields. A plain tuple is several times quicker to make.
NewEntry = tuple[int, bytes, bytes]


def encode(body: Any) -> bytes:
    try:
        return orjson.dumps(body, _listed, orjson.OPT_SORT_KEYS | orjson.OPT_SERIALIZE_NUMPY)
    except orjson.JSONEncodeError:  # An amount beyond 64 bits.
        text = json.dumps(
            body, default=Vector.tolist, sort_keys=True, separators=(",", ":"), ensure_ascii=False
        )
        return text.encode()


def _listed(values: Vector) -> Any:
    array = values.array
    return array if array.dtype != object and array.flags.c_contiguous else values.tolist()


def decode(body: bytes) -> Any:
    # orjson is the faster, but reads an integer beyond 64 bits as a float.
    return json.loads(body) if b"0" * 20 in body.translate(_AS_ZEROS) else orjson.loads(body)


def checksum(table: str, day: date, position: int, body: bytes) -> bytes:
    """Lets a reader refuse a damaged row at once. It proves nothing: `verify` replays the log for that."""
    digest = sha256(f"{table} {day} {position}\n".encode())
    digest.update(body)
    return digest.digest()[:8]


class ReadOnly(StoreError):
    """A file that can be read but not written."""


class Store:
    """A file of an earlier format is migrated as it opens, and `refill` then makes its derived rows."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        role: str = "file",
        create: bool = False,
        refill: "Callable[[Store], object] | None" = None,
    ) -> None:
        self.path = os.fspath(path)  # As given, for messages.
        # What opens the file again, or one beside it, after the program has changed its folder.
        self.full_path = self.path if self.path == MEMORY else str(Path(self.path).absolute())
        self.is_copy = False  # Of an earlier format's file that could not be written.
        self.upgraded: Instant | None = None  # By then it held all that earlier releases wrote in it.
        self._refill = refill
        self._has_written = False
        if os.path.isdir(self.path) or not self.path:
            raise StoreError(f"{quoted(self.path, 200)} is not a ledger file")
        if not create and not os.path.exists(self.path):
            raise StoreError(f"there is no ledger at {self.path}; `trueup import` or `trueup demo` makes one")
        with self._translating():
            self.connection = self._connect()
            try:
                self._prepare(role)
            except BaseException:
                self.connection.close()
                raise

    @cached_property
    def db(self) -> "Database":
        from sqlite_utils import Database  # Slow to import, and only the schema needs it.

        return Database(self.connection, execute_plugins=False)

    @property
    def is_shared(self) -> bool:
        """Whether another process could open it too."""
        return self.path != MEMORY and not self.is_copy

    def close(self) -> None:
        # SQLite empties the `-wal` file only as its last user leaves, and an idle console never does.
        if self._has_written:
            with suppress(sqlite3.Error):  # The work is safe where it is, and the next writer tries again.
                self.connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        self.connection.close()

    def copy_to(self, path: str) -> None:
        """All of one moment, whatever is written meanwhile, as an ordinary ledger's file."""
        mode = 0o666 if self.path == MEMORY else os.stat(self.full_path).st_mode & 0o666
        Path(path).touch(mode | 0o600)  # A private ledger's copy is private too.
        try:
            with closing(sqlite3.connect(path, isolation_level=None)) as copy:
                self.connection.backup(copy)
                copy.execute("PRAGMA journal_mode = WAL")
                of_kafka = "SELECT name FROM sqlite_master WHERE type = 'table' AND name GLOB 'stream_*'"
                for (table,) in copy.execute(of_kafka).fetchall():
                    copy.execute(f'DROP TABLE "{table}"')
                copy.execute("UPDATE settings SET value = 'file' WHERE name = 'role'")
        except sqlite3.Error as error:
            raise StoreError(f"cannot copy {self.path}: {error}; no backup was made") from None

    def _connect(self) -> sqlite3.Connection:
        target = self.path
        if target != MEMORY:
            file = Path(target).resolve()
            target = file.as_uri()
            # SQLite cannot read a WAL file where it cannot make its side files, unless told it is at rest.
            if file.exists() and not os.access(file.parent, os.W_OK) and not os.path.exists(f"{file}-wal"):
                target += "?mode=ro&immutable=1"
        return sqlite3.connect(target, uri=True, isolation_level=None, timeout=0.25, check_same_thread=False)

    def _prepare(self, role: str) -> None:
        version = self._version()
        self._patiently("PRAGMA synchronous = FULL")
        if version < SCHEMA_VERSION:
            try:
                self._migrate(role)
            except ReadOnly:
                if not version:
                    raise
                self._read_a_copy(role)
        settings = dict(self.query("SELECT name, value FROM settings"))
        self.role = settings.get("role", "file")
        if (upgraded := settings.get("upgraded", "")).isdecimal():
            self.upgraded = int(upgraded)

    def _migrate(self, role: str) -> None:
        with self._translating():
            self._patiently("PRAGMA page_size = 16384")  # An event is often a third of the default page.
            self._patiently("PRAGMA journal_mode = WAL")
        with self.writing():
            if not (version := self._version()):
                schema.create(self.connection, role)
            elif version < SCHEMA_VERSION:
                self._upgrade(version, role)

    def _upgrade(self, version: int, role: str) -> None:
        assert self._refill
        if os.path.getsize(self.path) > _SLOW_TO_UPGRADE_BYTES:
            _tell("Upgrading %s to format %s. Its log stays as it is.", self.path, SCHEMA_VERSION)
        issued = self._issued()
        schema.migrate(self.db, role, version)
        self._refill(self)
        # Not of Kafka's files, which may have more of an earlier release's entries still to read.
        if version < 3:
            self.connection.execute(
                "INSERT INTO settings SELECT 'upgraded', ? FROM settings"
                " WHERE name = 'role' AND value = 'file' AND EXISTS (SELECT 1 FROM log)",
                [str(time.time_ns())],
            )
        if lost := issued.items() - self._issued().items():
            (day, position), _ = min(lost)
            raise Damaged(
                f"{self.path} is left at format {version}: its log does not give the statement that was "
                f"issued at entry {position} of {day}. Run `trueup verify` of the release that wrote it, "
                "and restore it from a backup or an export"
            )

    def _issued(self) -> dict[tuple[str, int], bytes]:
        """The head and totals of each statement whose row is sound. An upgrade must not change them."""
        rows = self.query("SELECT day, position, CAST(body AS BLOB), checksum FROM statements")
        return {
            (day, position): encode([decode(body)[field] for field in ("head", "total_cents")])
            for day, position, body, stored in rows
            if checksum("statements", day, position, body) == stored
        }

    def _read_a_copy(self, role: str) -> None:
        """An auditor may be handed an old ledger that she cannot write to."""
        copy = sqlite3.connect("", isolation_level=None, check_same_thread=False)
        self.connection.backup(copy)
        self.connection.close()
        self.connection, self.is_copy = copy, True
        vars(self).pop("db", None)
        self._migrate(role)
        copy.execute("PRAGMA query_only = ON")

    def _version(self) -> int:
        application, version, tables = self._patiently(
            "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
        )[0]
        if application != APPLICATION_ID and (application or version or tables):
            raise StoreError(f"{self.path} is a database, but not a trueup ledger")
        if version > SCHEMA_VERSION:
            raise StoreError(
                f"{self.path} comes from a newer trueup "
                f"(format {version}; this one reads {SCHEMA_VERSION}): upgrade"
            )
        return int(version)

    def _patiently(self, sql: str, parameters: Iterable[Any] = ()) -> list[Any]:
        """Wait for another writer in short steps, so that Ctrl-C still works."""
        started, told = time.monotonic(), False
        while True:
            try:
                return self.connection.execute(sql, tuple(parameters)).fetchall()
            except sqlite3.OperationalError as error:
                waited = time.monotonic() - started
                if _code(error) != sqlite3.SQLITE_BUSY or waited > LONGEST_WAIT_SECONDS:
                    raise
                if waited > 2 and not told:
                    _tell("Waiting for another writer of %s…", self.path)
                    told = True
                time.sleep(0.01)

    @contextmanager
    def _translating(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise _refusal(self.path, error) from None

    @contextmanager
    def writing(self) -> Iterator[None]:
        """All or nothing, and on disk when it ends. It locks first, so nothing read goes stale."""
        with self._translating():
            self._patiently("BEGIN IMMEDIATE")
            try:
                yield
                self.connection.execute("COMMIT")
                self._has_written = True
            finally:
                self.connection.rollback()

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Several reads of one moment, whatever is written meanwhile."""
        if self.connection.in_transaction:
            yield
            return
        with self._translating():
            self.connection.execute("BEGIN")
            try:
                yield
            finally:
                self.connection.rollback()

    def query(self, sql: str, *parameters: Any) -> list[Any]:
        with self._translating():
            return self._patiently(sql, parameters)

    def days(self, table: str = "log") -> list[date]:
        return [day for day in self.logs(table) if day is not STANDING]

    def logs(self, table: str = "log") -> list[date]:
        """The days, and then STANDING if that log has begun."""
        # Hops from day to day in the index: DISTINCT would read an entry for every event.
        rows = self.query(
            f"WITH RECURSIVE days(day) AS (SELECT min(day) FROM {table} UNION ALL"
            f" SELECT (SELECT min(day) FROM {table} WHERE day > days.day) FROM days WHERE day IS NOT NULL)"
            " SELECT day FROM days WHERE day IS NOT NULL"
        )
        try:
            return [parse_log_name(day) for (day,) in rows]
        except (ValueError, TypeError) as error:
            raise Damaged(f"table {table} has a row that the ledger did not write: {error}") from None

    def last_entry(self, day: date) -> tuple[int, bytes]:
        """The length and head of a day's chain, as stored."""
        rows = self.query(
            "SELECT position, hash FROM log WHERE day = ? ORDER BY position DESC LIMIT 1", str(day)
        )
        return rows[0] if rows else (0, first_link(day))

    def entries(self, day: date) -> list[Entry]:
        """A day's log, with its chain checked."""
        sql = "SELECT position, CAST(event AS BLOB), hash FROM log WHERE day = ? ORDER BY position"
        entries, link = list(map(Entry._make, self.query(sql, str(day)))), first_link(day)
        for expected, (position, event, hash) in enumerate(entries, 1):
            if position != expected:
                raise Damaged(
                    f"{day}, log entry {expected}: it is missing, and entry {position} is in its place"
                )
            if (link := next_link(link, event)) != hash:
                raise Damaged(f"{day}, log entry {position}: it does not match its hash")
        return entries

    def append(self, day: date, entries: Sequence[NewEntry]) -> None:
        """Entries that follow one another. They are refused unless they go on from the day's head."""
        (length, head), (position, event, hash) = self.last_entry(day), entries[0]
        if (position, hash) != (length + 1, next_link(head, event)):
            raise StoreError(
                f"{day}, log entry {position}: it does not follow the entry before it in {self.path}; "
                "the ledger is as it was"
            )
        name = str(day)
        self.connection.executemany(
            "INSERT INTO log VALUES (?, ?, CAST(? AS TEXT), ?)", ((name, *entry) for entry in entries)
        )

    def put(self, table: str, day: date, position: int, body: bytes) -> None:
        row = (str(day), position, body, checksum(table, day, position, body))
        self.connection.execute(f"INSERT OR REPLACE INTO {table} VALUES (?, ?, CAST(? AS TEXT), ?)", row)

    def put_all(self, day: date, rows: Mapping[tuple[str, int], bytes]) -> None:
        for (table, position), body in rows.items():
            self.put(table, day, position, body)

    def bodies(self, table: str, day: date, first: int = 0, last: int = 2**62) -> Iterator[tuple[int, bytes]]:
        """A derived table's rows of one day, between two positions."""
        sql = (
            f"SELECT position, CAST(body AS BLOB), checksum FROM {table}"
            " WHERE day = ? AND position BETWEEN ? AND ? ORDER BY position LIMIT 100"
        )
        while rows := self.query(sql, str(day), first, last):
            for position, body, stored in rows:
                if checksum(table, day, position, body) != stored:
                    raise Damaged(
                        f"{day}, table {table}, position {position}: the row was altered; {REBUILD}"
                    )
                yield position, body
            first = rows[-1][0] + 1

    def get(self, table: str, day: date, position: int = 0) -> Any:
        return next((decode(body) for _, body in self.bodies(table, day, position, position)), None)


def _tell(message: str, *values: object) -> None:
    import logging

    logging.getLogger("trueup").warning(message, *values)


def _code(error: sqlite3.Error) -> int:
    return int(getattr(error, "sqlite_errorcode", 0)) & 0xFF


def _refusal(path: str, error: sqlite3.Error) -> StoreError:
    match _code(error):
        case sqlite3.SQLITE_NOTADB:
            return StoreError(f"{path} is not a trueup ledger")
        case sqlite3.SQLITE_FULL:
            return StoreError(f"the disk of {path} is full; the ledger is as it was")
        case sqlite3.SQLITE_IOERR:
            return StoreError(f"cannot read or write {path} (is the disk full?); the ledger is as it was")
        case sqlite3.SQLITE_READONLY:
            return ReadOnly(f"{path} or its folder is read-only; the ledger is as it was")
        case sqlite3.SQLITE_CANTOPEN:
            return StoreError(f"cannot open {path}: its folder is missing or read-only, or access is denied")
        case sqlite3.SQLITE_BUSY:
            return StoreError(f"{path} is still locked by another writer")
        case sqlite3.SQLITE_CORRUPT:
            return Damaged(f"{path} is damaged ({error}); restore it from a backup or an export")
    return Damaged(f"{path}: {error}; {REBUILD}")
