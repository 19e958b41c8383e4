"""A lock between processes. SQLite's works on every system, and ends with its process."""

import sqlite3


def try_lock(path: str) -> sqlite3.Connection | None:
    """Held until the connection is closed. None while another has it."""
    lock = sqlite3.connect(path, timeout=0, isolation_level=None, check_same_thread=False)
    try:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN IMMEDIATE")
    except sqlite3.Error as error:
        lock.close()
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise
        return None
    return lock
