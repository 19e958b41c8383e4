"""Requests that carry a key, with their answers, so that one which is sent again acts once.

They are kept in the ledger's file, though not in its log: a backup then knows of just those that it holds.
"""

from typing import NamedTuple

from ledger.storage.store import Store

_TABLE = """
    CREATE TABLE IF NOT EXISTS requests (sender TEXT, key TEXT, content TEXT NOT NULL, stamp TEXT NOT NULL,
        answer BLOB, PRIMARY KEY (sender, key)) STRICT
"""


class KeyedRequest(NamedTuple):
    sender: str
    key: str
    content: str  # A hash of all that it asks.
    stamp: str = ""  # The ledger's, before it began.
    answer: bytes | None = None  # None until it has ended.


class Requests:
    def __init__(self, store: Store) -> None:
        self._store = store

    def find(self, sender: str, key: str) -> KeyedRequest | None:
        if not self._store.query("SELECT 1 FROM sqlite_master WHERE name = 'requests'"):
            return None
        rows = self._store.query("SELECT * FROM requests WHERE sender = ? AND key = ?", sender, key)
        return KeyedRequest(*rows[0]) if rows else None

    def keep(self, request: KeyedRequest) -> None:
        with self._store.writing():
            self._store.query(_TABLE)
            self._store.query("INSERT OR REPLACE INTO requests VALUES (?, ?, ?, ?, ?)", *request)

    def forget(self, request: KeyedRequest) -> None:
        with self._store.writing():
            self._store.query("DELETE FROM requests WHERE sender = ? AND key = ?", *request[:2])
