"""Lists an inbox's files without opening them, and lets one run at a time have its ledger."""

import os
import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from typing import NamedTuple

from ledger.calendar import SECOND, Instant
from ledger.errors import BadFile, Refusal, StoreError, printable
from ledger.files.containers.source import is_litter, refuse_logged_table

QUIET_SECONDS = 60
LOCK_SECONDS = 600
PACKED = (".zip", ".gz", ".xlsx", ".xlsm")
DATA = (*PACKED, ".csv", ".tsv", ".txt", ".dat", ".xls", ".xml", ".json", ".jsonl", ".ndjson", ".parquet")
# What browsers and file servers call a download until it is whole.
_UNFINISHED = (".crdownload", ".part", ".partial", ".filepart", ".download", ".tmp")


class Found(NamedTuple):
    modified: Instant
    name: str
    path: str
    size: int
    fault: str = ""  # Why it cannot even be looked at.

    @property
    def stamp(self) -> str:
        return f"{self.size} {self.modified}"

    def is_fresh(self, now: Instant) -> bool:
        """A file server's clock may run a little ahead."""
        return abs(now - self.modified) < QUIET_SECONDS * SECOND


def scan(folder: str, ledger: str, skipped: Collection[str]) -> list[Found]:
    """The oldest first, with those of its subfolders. All three arguments are real paths."""
    try:
        found = list(_within(folder, ""))
    except OSError as error:
        raise Refusal(f"{printable(folder)}: {error.strerror}") from None
    return sorted(each for each in found if each.path not in skipped and not _is_of(ledger, each.path))


def _is_of(ledger: str, path: str) -> bool:
    """Whether it is the ledger, or what the ledger keeps beside it. One called `usage` has no usage.csv."""
    if not path.startswith(ledger):
        return False
    rest = path[len(ledger) :]
    return rest.startswith((f".premises{os.sep}", f".downloads{os.sep}")) or (
        rest[:1] in ".-" and not rest.lower().endswith(DATA)
    )


def _within(folder: str, prefix: str) -> Iterator[Found]:
    with os.scandir(folder) as listed:
        entries = list(listed)
    refuse_logged_table(printable(folder), (each.name for each in entries))
    for entry in entries:
        if is_litter(entry.name) or entry.name.lower().endswith(_UNFINISHED):
            continue
        name = prefix + (entry.name if entry.name.isprintable() else ascii(entry.name)[1:-1])
        try:
            if entry.is_dir(follow_symlinks=False):
                yield from _within(entry.path, f"{name}/")
                continue
            status = entry.stat()
            # Reading a pipe would block for ever, and a link to a folder may lead in a circle.
            fault = "" if entry.is_file() else "is a link to a folder, or no ordinary file"
            yield Found(status.st_mtime_ns, name, entry.path, status.st_size, fault)
        except OSError as error:
            if os.path.lexists(entry.path):
                yield Found(0, name, entry.path, 0, error.strerror or "cannot be opened")
        except BadFile as refusal:
            yield Found(0, name, entry.path, 0, refusal.faults[0].cause)


@contextmanager
def one_run_at_a_time(ledger: str) -> Iterator[None]:
    """SQLite's lock on an empty file: every system has it, and it ends with a process that is killed."""
    try:
        lock = sqlite3.connect(f"{ledger}-inbox-lock", timeout=LOCK_SECONDS, isolation_level=None)
    except sqlite3.Error as error:
        raise StoreError(f"{ledger}-inbox-lock: {error}") from None
    with closing(lock):
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            busy = error.sqlite_errorcode == sqlite3.SQLITE_BUSY
            why = f"another run has had it for over {LOCK_SECONDS // 60} minutes" if busy else error
            raise StoreError(f"{ledger}-inbox-lock: {why}") from None
        yield
