"""One part's folder: the catalog of its imports, and the files that they brought.

An import is first recorded as pending. It counts from the moment that its cuts are in the ledger, so the two
agree whenever a process dies.
"""

import logging
import os
import re
import shutil
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from datetime import date
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

import orjson

from ledger.errors import Damaged, Refusal, StoreError, quoted
from ledger.premises.records import WHOLE

# In format 1, a premise's span counted again once a later one had stopped.
FORMAT = 2
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}")
_SCHEMA = f"""
    BEGIN;
    CREATE TABLE imports (number INTEGER PRIMARY KEY, record BLOB NOT NULL, hash TEXT NOT NULL,
        first_day TEXT, pending INTEGER NOT NULL) STRICT;
    CREATE TABLE days (day TEXT, import INTEGER, tally BLOB NOT NULL, events BLOB NOT NULL,
        PRIMARY KEY (day, import)) STRICT;
    PRAGMA user_version = {FORMAT};
    COMMIT;
"""


class Stored(NamedTuple):
    """A Parquet file of one table, named by its hash. For reads, `values` names that of their Wh."""

    table: str
    day: date | None
    rows: int
    keys: str
    values: str | None


class Import(NamedTuple):
    number: int
    hash: str  # Of its record, which holds the hash of the import before and of each of its files.
    sources: list[str]
    files: list[Stored]
    kafka: bool = False
    lost: tuple[str, ...] = ()  # Imports that the folder lacked, and whose cuts it left in the ledger.
    first_day: date | None = None  # Of the cuts that it stated.
    pending: bool = True
    format: int = FORMAT  # Its cuts are worked out again by the rules that they were made under.


class DayState(NamedTuple):
    """A day after an import: its sums, and the last event of each of its meters."""

    tally: Any
    events: dict[str, dict[str, Any]]


def every_part(ledger_path: str) -> list["Part"]:
    """With those whose first import is under way, or was refused."""
    catalogs = premises_folder(ledger_path).glob("*/catalog.db")
    return [Part(ledger_path, name) for name in sorted(each.parent.name for each in catalogs)]


def parts_of(ledger_path: str) -> list["Part"]:
    return [part for part in every_part(ledger_path) if part.imports()]


def part_named(ledger_path: str, name: str | None) -> "Part":
    """The part to import into. A slip here would count premises twice, so none is assumed."""
    if name is not None and not _NAME.fullmatch(name):
        raise Refusal(f"--part: {quoted(name)} is not a name of up to 40 letters, digits, - and _")
    name, known = name or WHOLE, [part.name for part in parts_of(ledger_path)]
    if known and name not in known:
        folder = premises_folder(ledger_path)
        if WHOLE in known:
            raise Refusal(f"{folder} holds all the premises as one part: leave out --part")
        if name == WHOLE or name.lower() in map(str.lower, known):
            raise Refusal(f"{folder} holds the parts {', '.join(known)}: name one with --part")
    return Part(ledger_path, name)


def premises_folder(ledger_path: str) -> Path:
    return Path(f"{os.path.realpath(ledger_path)}.premises")


class Part:
    def __init__(self, ledger_path: str, name: str) -> None:
        self.name, self._ledger_path = name, ledger_path
        self.folder = premises_folder(ledger_path) / name
        self.incoming = self.folder / "incoming"
        self._catalog = self.folder / "catalog.db"

    def others(self) -> list["Part"]:
        return [part for part in parts_of(self._ledger_path) if part.name != self.name]

    @property
    def flag(self) -> str:
        """What names it in a command."""
        return f" --part {self.name}" * (self.name != WHOLE)

    def path(self, hash: str) -> Path:
        """Where a file is: among the stored, or among those of the import under way."""
        stored = self.folder / "files" / f"{hash}.parquet"
        arriving = self.incoming / stored.name
        return arriving if not stored.exists() and arriving.exists() else stored

    def imports(self) -> list[Import]:
        imports: list[Import] = []
        for number, record, hash, first_day, pending in self._rows("SELECT * FROM imports ORDER BY number"):
            fields = orjson.loads(record) if sha256(record).hexdigest() == hash else {}
            if fields.get("previous") != (imports[-1].hash if imports else ""):
                raise Damaged(f"{self._catalog}: import {number} was altered; restore the folder's backup")
            files = [Stored(table, _day(day), *rest) for table, day, *rest in fields["files"]]
            said = fields["sources"], files, fields["kafka"], tuple(fields["lost"])
            imports.append(
                Import(number, hash, *said, _day(first_day), pending == 1, fields.get("format", 1))
            )
        return imports

    def history(self, last_import: int) -> dict[date, list[int]]:
        """Each day that is added up, with the imports that changed it."""
        days: dict[date, list[int]] = {}
        sql = "SELECT day, import FROM days WHERE import <= ? ORDER BY day, import"
        for day, number in self._rows(sql, last_import):
            days.setdefault(date.fromisoformat(day), []).append(number)
        return days

    def state(self, day: date, last_import: int) -> DayState | None:
        sql = "SELECT tally, events FROM days WHERE day = ? AND import <= ? ORDER BY import DESC LIMIT 1"
        rows = self._rows(sql, str(day), last_import)
        try:
            return DayState(*map(orjson.loads, rows[0])) if rows else None
        except orjson.JSONDecodeError:
            raise Damaged(f"{self._catalog}: {day} was altered; restore the folder's backup") from None

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Waits for any other import. SQLite's lock works on every system, and ends with its process."""
        if not (file := self.folder / "lock").exists():
            if not os.access(
                self.folder, os.W_OK
            ):  # A backup on a read-only disk has no imports to wait for.
                yield
                return
            file.touch(0o600)
        with self._connection(file, 0.25) as lock:
            waits = 0
            while not _took(lock):
                if (waits := waits + 1) == 8:
                    logging.getLogger("trueup").warning("Waiting for another import into %s…", self.folder)
            yield

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Locked, with an empty `incoming`."""
        self._make_folders()
        with self.locked():
            with self._connection(self._catalog) as catalog:
                if not self._is_made(catalog):
                    catalog.executescript(_SCHEMA)
                    for folder in (self.folder.parent, self.folder.parent.parent):
                        sync_folder(folder)
            shutil.rmtree(self.incoming, ignore_errors=True)
            self.incoming.mkdir(0o700)
            try:
                yield
            finally:
                shutil.rmtree(self.incoming, ignore_errors=True)

    def _make_folders(self) -> None:
        for folder in (self.folder.parent, self.folder, self.folder / "files"):
            folder.mkdir(0o700, exist_ok=True)
        if not self._catalog.exists():
            self._catalog.touch(0o600)

    def copy_catalog(self, copy: "Part") -> None:
        copy._make_folders()
        with self._connection(self._catalog) as catalog, copy._connection(copy._catalog) as target:
            catalog.backup(target)

    def copy_files(self, copy: "Part") -> None:
        """Those that the copy's catalog names."""
        for hash in hashes(copy.imports()):
            with (
                open(self.path(hash), "rb") as file,
                open(copy.path(hash), "wb", opener=owner_only) as target,
            ):
                shutil.copyfileobj(file, target)
                target.flush()
                os.fsync(target.fileno())
        for folder in (copy.folder / "files", copy.folder, copy.folder.parent):
            sync_folder(folder)

    def stage(self, content: memoryview) -> str:
        """Write a file of the import under way, and give its hash."""
        hash = sha256(content).hexdigest()
        with open(self.incoming / f"{hash}.parquet", "wb", opener=owner_only) as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        return hash

    def record(self, new: Import, record: bytes, days: Mapping[date, DayState]) -> None:
        """Keep the import's files, and enter it as pending."""
        for hash in hashes([new]):
            os.replace(self.incoming / f"{hash}.parquet", self.folder / "files" / f"{hash}.parquet")
        sync_folder(self.folder / "files")
        with self._connection(self._catalog) as catalog, catalog:
            catalog.execute(f"PRAGMA user_version = {FORMAT}")
            first_day = new.first_day and str(new.first_day)
            catalog.execute(
                "INSERT INTO imports VALUES (?, ?, ?, ?, 1)", (new.number, record, new.hash, first_day)
            )
            catalog.executemany(
                "INSERT INTO days VALUES (?, ?, ?, ?)",
                ((str(day), new.number, *map(orjson.dumps, state)) for day, state in days.items()),
            )

    def confirm(self) -> None:
        with self._connection(self._catalog) as catalog, catalog:
            catalog.execute("UPDATE imports SET pending = 0 WHERE pending")

    def roll_back(self) -> None:
        """Forget the last import, whose cuts never reached the ledger."""
        *kept, last = self.imports()
        with self._connection(self._catalog) as catalog, catalog:
            catalog.execute("DELETE FROM imports WHERE number = ?", (last.number,))
            catalog.execute("DELETE FROM days WHERE import = ?", (last.number,))
        for hash in hashes([last]) - hashes(kept):
            self.path(hash).unlink(missing_ok=True)

    def _rows(self, sql: str, *parameters: object) -> list[Any]:
        with self._connection(self._catalog) as catalog:
            return catalog.execute(sql, parameters).fetchall() if self._is_made(catalog) else []

    def _is_made(self, catalog: sqlite3.Connection) -> bool:
        (version,) = catalog.execute("PRAGMA user_version").fetchone()
        if version > FORMAT:
            raise StoreError(f"{self.folder} comes from a newer trueup: upgrade")
        return bool(version)

    @contextmanager
    def _connection(self, file: Path, wait_seconds: float = 60) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(f"{file.as_uri()}?mode=rw", wait_seconds, uri=True)) as connection:
                yield connection
        except sqlite3.Error as error:
            raise StoreError(f"cannot read or write {file}: {error}") from None


def next_import(
    imports: list[Import], sources: list[str], files: list[Stored], kafka: bool, lost: set[str]
) -> tuple[Import, bytes]:
    """The import that follows these, and its record."""
    fields = {
        "previous": imports[-1].hash if imports else "",
        # Without it, a guess at a small import's households could be tried against the hash in the log.
        "salt": os.urandom(16).hex(),
        "sources": sources,
        "files": list(map(tuple, files)),
        "kafka": kafka,
        "lost": sorted(lost),
        "format": FORMAT,
    }
    record = orjson.dumps(fields)
    return Import(len(imports) + 1, sha256(record).hexdigest(), sources, files, kafka, tuple(lost)), record


def given_up(imports: list[Import]) -> set[str]:
    """The imports that the user has been told are lost, and has gone on without."""
    return {hash for each in imports for hash in each.lost}


def owner_only(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)


def hashes(imports: list[Import]) -> set[str]:
    return {hash for each in imports for file in each.files for hash in (file.keys, file.values) if hash}


def _day(text: str | None) -> date | None:
    return date.fromisoformat(text) if text else None


def _took(lock: sqlite3.Connection) -> bool:
    try:
        lock.execute("BEGIN IMMEDIATE")
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            return False
        if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_READONLY:  # Nobody can be writing there.
            raise
    return True


def sync_folder(folder: Path) -> None:
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
