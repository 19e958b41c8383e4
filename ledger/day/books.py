"""The engine on one ledger file. A file import and a Kafka worker both write through here."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import date

from ledger.calendar import STANDING, Instant, market_time, time_text
from ledger.day.daybook import DayBook
from ledger.day.memory import memory_of, memory_setting
from ledger.day.replay import refill
from ledger.errors import Doubted, HasGaps, Refusal, StoreError, quoted
from ledger.events import Event, own_fields, parse_event
from ledger.events.imports import system_user
from ledger.events.own import STATEMENT_KINDS, StatementRequested
from ledger.storage.store import Store

_UNSAVED_ENTRIES = 20_000

_INSTEAD = {
    "follower": "is a follower's read-only copy. Give --broker (in Python, `broker=`), "
    "and the change is sent through Kafka. `trueup publish` sends files too",
    "worker": "is a Kafka worker's state. Send files with `trueup publish`, or give --broker "
    "and a follower's file, which `trueup --ledger market.db follow` makes",
    "file": "is an ordinary ledger: give a worker or a follower a file of its own",
}


def now() -> Instant:
    return time.time_ns() // 1000 * 1000


def today(as_of: Instant | None = None) -> date:
    return market_time(now() if as_of is None else as_of).date()


def check_arrived(book: DayBook, again: str = "") -> None:
    """Before a request is written, and not when it is replayed: a statement that was issued stands.

    A change whose title is `again` may be unfinished, since this is how it is made again.
    """
    for change in book.unfinished:
        if change.record.data.title != again:
            raise HasGaps(change.text(book.day))
    if awaited := book.awaited():
        files = ", ".join(sorted(set(awaited.values()))[:3])
        of_day = "" if book.day is STANDING else f" for {book.day}"
        raise HasGaps(
            f"only a part of {files} has arrived: it lacks {len(awaited):,} of its events{of_day}. "
            "If it is no longer being sent, publish it again, or withdraw it"
        )


class _Rehearsed(Exception):
    """Rolls the transaction back."""


class Books:
    """Days stay in memory up to `memory_mb`; the least recently used go first."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        role: str = "file",
        create: bool = False,
        memory_mb: int | None = None,
    ) -> None:
        self.memory_bytes = memory_setting(memory_mb)
        self.store = Store(path, role, create, refill)
        self.role = role
        self._days: dict[date, DayBook] = {}
        self._touched: dict[date, DayBook] | None = None
        self._last: DayBook | None = None
        self._began: Instant = 0
        self.user = system_user()  # To whom imports are put down.
        # Why what is kept beside the file casts doubt on it, or on a span of its days. `Ledger` sets it.
        self.doubts: Callable[[tuple[date, date] | None], list[str]] = lambda _: []
        if role != "file" and self.store.role != role:
            self.close()
            self.check_role()

    def close(self) -> None:
        self.store.close()

    def forget(self) -> None:
        self._days.clear()
        self._last = None

    def check_role(self) -> None:
        if self.store.role != self.role and self._touched is None:
            raise StoreError(f"{self.store.path} {_INSTEAD.get(self.store.role, 'has an unknown role')}")

    def check_undoubted(self, first: date, last: date) -> None:
        """Before anything is issued for these days. No flag overrules it."""
        if doubts := self.doubts((first, last)):
            raise Doubted("\n".join(f"nothing can be issued, since {each}" for each in doubts))

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All or nothing. One inside another is part of it, and must let its refusal end both."""
        if self._touched is None:
            self.check_role()
            with self._writing():
                yield
        else:
            yield
            self.flush()

    @contextmanager
    def rehearsal(self) -> Iterator[None]:
        """A transaction that is always undone, so that a follower's file allows it too."""
        if self.store.role != "follower":
            self.check_role()
        with suppress(_Rehearsed), self._writing():
            yield
            raise _Rehearsed

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            with self.store.writing():
                self._touched, self._last, self._began = {}, None, now()
                yield
                self.flush()
                self._make_room()
        except BaseException:
            for day in self._touched or ():
                self._days.pop(day, None)
            raise
        finally:
            self._touched = self._last = None

    def moment(self) -> Instant:
        """The time to record. A whole transaction has one, so that no moment falls inside an import."""
        return now() if self._touched is None else self._began

    def flush(self) -> None:
        """Write what has been accepted, still inside the transaction."""
        for book in (self._touched or {}).values():
            self._save(book)

    def day(self, day: date) -> DayBook:
        """The day's state: from memory, unless another process has written to it since."""
        if self._last is not None and self._last.day == day:
            return self._last
        book = self._days.pop(day, None)
        writing = day in (self._touched or ())
        if book and (writing or self.store.last_entry(day) == (book.summary.length, book.head)):
            self._days[day] = book
        else:
            self._days[day] = book = DayBook.load(self.store, day)
            # A worker will run the day again, and a resumed run only puts off settling all of it.
            book.resumes = self.role != "worker"
            self._make_room()
        if self._touched is not None:
            self._touched[day] = self._last = book
        return book

    def release(self, day: date) -> None:
        """Let a day go from memory."""
        if book := self._days.pop(day, None):
            self._save(book)
            (self._touched or {}).pop(day, None)
            self._last = None

    def accept(self, event: Event) -> int | None:
        """Append an event, and give its position; None for a repeat."""
        assert self._touched is not None, "accept() needs a transaction()"
        book = self.day(event.day)
        position = book.append(event)
        if book.new_rows or len(book.new_entries) > _UNSAVED_ENTRIES:
            self._save(book)
        return position

    def run_request(self, day: date) -> Event | None:
        """The event that would settle the day, or None if it is settled."""
        return self.day(day).run_request(self.moment())

    def statement_request(
        self,
        day: date,
        kind: str,
        as_of: Instant | None = None,
        allow_missing: bool = False,
        id: str | None = None,
    ) -> Event:
        if kind not in STATEMENT_KINDS:
            raise Refusal(
                f"{quoted(kind)} is no kind of statement; the kinds are {', '.join(STATEMENT_KINDS)}"
            )
        book, moment = self.day(day), now()
        check_arrived(book)
        check_arrived(self.day(STANDING))
        if as_of is None:
            as_of = max([moment, *(earlier for _, earlier, _ in book.summary.statements)])
        data = {"day": day, "kind": kind, "as_of": time_text(as_of), "allow_missing": allow_missing}
        id = id or f"statement/{book.summary.length}"
        return parse_event(
            own_fields(StatementRequested.TYPE, id, moment, data | book.terms().named()), own=True
        )

    def settle(self, day: date) -> bool:
        """Ask for a run and take it at once, as only a ledger without Kafka may."""
        request = self.run_request(day)
        return request is not None and self.accept(request) is not None

    def _save(self, book: DayBook) -> None:
        if book.new_entries:
            entries, book.new_entries = book.new_entries, []
            self.store.append(book.day, entries)
            self.store.put_all(book.day, book.take_rows())

    def _make_room(self) -> None:
        size = sum(map(memory_of, self._days.values()))
        # The standing log and the last two days stay, whatever their size: facts are carried between them.
        for day in [day for day in self._days if day is not STANDING][:-2]:
            if size > self.memory_bytes:
                size -= memory_of(self._days[day])
                self.release(day)
