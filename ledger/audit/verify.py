"""Replaying the log: to verify every stored figure, or to make them all again."""

import os
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field
from datetime import date
from functools import partial

from ledger import rules
from ledger.day.books import Books
from ledger.day.memory import without_collecting
from ledger.day.replay import refill, replayed_rows
from ledger.errors import Damaged, Refusal
from ledger.storage.chain import Head, fingerprint
from ledger.storage.schema import DERIVED_TABLES, create_derived_tables
from ledger.storage.store import Store

# Below this, starting more processes costs more than it saves.
_PARALLEL_FILE_BYTES = 20_000_000
_MOST_PROCESSES = 8


@dataclass(frozen=True)
class Verification:
    heads: list[Head]
    faults: list[str]
    notes: list[str] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return not self.faults

    @property
    def fingerprint(self) -> str:
        return fingerprint(self.heads)


def _verify_day(store: Store, day: date) -> tuple[Head, list[str]]:
    faults = []
    with store.reading():
        length, head = store.last_entry(day)
        try:
            unmatched = {
                (table, position)
                for table in DERIVED_TABLES
                for (position,) in store.query(f"SELECT position FROM {table} WHERE day = ?", str(day))
            }
            for table, position, body in replayed_rows(store, day):
                stored = [row for _, row in store.bodies(table, day, position, position)]
                unmatched.discard((table, position))
                if stored != [body]:
                    wrong = "differs from the replay" if stored else "is missing"
                    faults.append(f"{day}, table {table}, position {position}: the row {wrong}")
            faults += [
                f"{day}, table {table}, position {position}: the log gives no such row"
                for table, position in sorted(unmatched)
            ]
        except Damaged as damage:
            faults.append(str(damage))
    return Head(day, length, head.hex()), faults


def _verify_day_of(path: str, day: date) -> tuple[Head, list[str]]:
    with closing(Store(path)) as store, without_collecting():
        return _verify_day(store, day)


def _engine() -> list[object]:
    """What a process settles by. A program may have changed its own rulebooks, which another would lack."""
    return [
        os.path.realpath(rules.__file__),
        *((book.name, book.version, str(book.configured().parameters)) for book in rules.RULEBOOKS),
        *(
            (rule.charge, rule.first_day, rule.last_day, rule.settle.__module__, rule.settle.__qualname__)
            for book in rules.RULEBOOKS
            for rule in book.rules
        ),
    ]


def _verify_days(store: Store, days: list[date], jobs: int | None) -> list[tuple[Head, list[str]]]:
    if jobs != 1 and store.is_shared and os.path.getsize(store.full_path) > _PARALLEL_FILE_BYTES:
        # Not `multiprocessing`: a fork is unsafe beside SQLite, and a spawn runs the caller's script again.
        import loky

        if (processes := min(jobs or min(loky.cpu_count(), _MOST_PROCESSES), len(days))) > 1:
            pool = loky.ProcessPoolExecutor(processes, env={"OPENBLAS_NUM_THREADS": "1"})
            try:
                if pool.submit(_engine).result() == _engine():
                    return list(pool.map(partial(_verify_day_of, store.full_path), days))
            except loky.BrokenProcessPool:
                raise Refusal(
                    "a process that was replaying a day died, perhaps for want of memory; try --jobs 1"
                ) from None
            finally:
                pool.shutdown(kill_workers=True)
    return [_verify_day(store, day) for day in days]


def verify(store: Store, receipt: Sequence[Head] = (), jobs: int | None = 1) -> Verification:
    """Check each chain, replay each day in up to `jobs` processes, and prove that a receipt still holds.

    None is one process a core.
    """
    faults: list[str] = []
    days: set[date] = set()
    for table in ("log", *DERIVED_TABLES):
        try:
            days.update(store.logs(table))
        except Damaged as damage:
            faults.append(str(damage))
    results = _verify_days(store, sorted(days), jobs)
    faults += [fault for _, found in results for fault in found]

    for day, length, head in receipt:
        stored = store.query("SELECT hash FROM log WHERE day = ? AND position = ?", str(day), length)
        if not stored:
            faults.append(f"{day}, log entry {length}: the receipt covers it, but the log was cut short")
        elif stored[0][0].hex() != head:
            faults.append(f"{day}, log entries 1 to {length}: they are not those that the receipt covers")
    return Verification([head for head, _ in results if head.length], faults)


def rebuild(books: Books) -> list[date]:
    """Drop all that is derived, and make it again. A broken chain is refused, and nothing changes."""
    store = books.store
    books.forget()
    with books.transaction():
        create_derived_tables(store.db)
        return refill(store)
