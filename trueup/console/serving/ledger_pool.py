"""Open ledgers, lent to one thread at a time. They stay open because each remembers its recent days."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from threading import Lock, Semaphore

from trueup.api import Ledger
from trueup.api.vocabulary import MEMORY

Identity = tuple[int, int] | None


class LedgerPool:
    def __init__(self, path: str, size: int) -> None:
        self.path = path
        self._free = Semaphore(size)
        self._lock = Lock()
        self._idle: list[tuple[Identity, Ledger]] = []

    @contextmanager
    def borrow(self) -> Iterator[Ledger]:
        """The ledger as it stands at one moment. While there is no file, an empty one."""
        with self._free:
            identity, ledger = self._take()
            try:
                with ledger.snapshot():
                    yield ledger
            finally:
                with self._lock:
                    self._idle.append((identity, ledger))

    def close(self) -> None:
        with self._lock:
            while self._idle:
                self._idle.pop()[1].close()

    def _take(self) -> tuple[Identity, Ledger]:
        identity = self._identity()
        with self._lock:
            while self._idle:
                known, ledger = self._idle.pop()
                if known == identity:
                    return known, ledger
                ledger.close()
        if identity and self._is_blank():
            identity = None
        ledger = Ledger(self.path, create=False) if identity else Ledger(MEMORY)
        ledger.forbid_changes()
        return identity, ledger

    def _identity(self) -> Identity:
        try:
            status = os.stat(self.path)
        except FileNotFoundError:
            return None
        return status.st_dev, status.st_ino

    def _is_blank(self) -> bool:
        """Opening a file that a follower has only just made would claim it as an ordinary ledger."""
        try:
            with closing(sqlite3.connect(f"{Path(self.path).resolve().as_uri()}?mode=ro", uri=True)) as file:
                return not file.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]
        except sqlite3.Error:
            return False  # Opening it as a ledger says what is wrong.
