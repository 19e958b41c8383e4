"""How much memory the days that are kept open may take, about how much each does, and its upkeep."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager

from ledger.day.daybook import DayBook
from ledger.errors import Refusal, quoted

VARIABLE = "TRUEUP_MEMORY_MB"
DEFAULT_MB = 600


def memory_setting(megabytes: int | None) -> int:
    """In bytes: as given, or else as the environment says, or else the default."""
    if megabytes is None:
        text = os.environ.get(VARIABLE) or str(DEFAULT_MB)
        if not (text.isascii() and text.isdigit() and len(text) < 10):
            raise Refusal(f"${VARIABLE} is a whole number of megabytes, such as 2000, not {quoted(text)}")
        megabytes = int(text)
    elif type(megabytes) is not int or megabytes < 0:
        raise Refusal(f"memory_mb is a whole number of megabytes, such as 2000, not {quoted(megabytes)}")
    return megabytes * 1_000_000


def memory_of(book: DayBook) -> int:
    """An estimate in bytes, fitted to full days, whole bills, pending days and one-interval reads."""
    day = book.summary
    log = 400 * day.length + 1300 * day.events + book.log_bytes * 3 // 2
    return 20_000 + log + 4500 * len(book.lines.rows) + 450 * day.pending


@contextmanager
def without_collecting() -> Iterator[None]:
    """A day's work makes no cycles, yet Python would search every open day for them again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
