"""Locks on the files of workers and followers, which only Unix has."""

from importlib import import_module
from typing import IO

from ledger.errors import Refusal


def require_unix(what: str) -> None:
    try:
        import_module("fcntl")
    except ImportError:
        raise Refusal(
            f"{what} needs Unix: Linux, macOS, or WSL on Windows. An ordinary ledger does not"
        ) from None


def lock_file(file: IO[str], wait: bool = True) -> None:
    """Until the file is closed. Without `wait`, raises BlockingIOError if another process has it."""
    require_unix("a lock on a file")
    import fcntl

    fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
