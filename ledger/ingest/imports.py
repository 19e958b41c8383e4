"""Storing a batch of events: all or none, one day at a time, in bounded memory."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext, suppress
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import partial
from itertools import chain
from threading import Thread
from typing import NamedTuple

from ledger.calendar import ONE_DAY
from ledger.day.books import Books
from ledger.day.daybook import DayBook, Unsaved
from ledger.day.memory import reuse_freed_memory, without_collecting
from ledger.day.records import next_import_number
from ledger.errors import BadFile, Fault, InvalidEvent
from ledger.events import Draft, Event
from ledger.events.envelope import encode_dict
from ledger.ingest.day_import import DayImport, DayReport, Fit, Plan
from ledger.ingest.origins import Origins, Path
from ledger.ingest.parallel import import_days, meanwhile
from ledger.ingest.processes import Helper, Helpers
from ledger.ingest.restore import is_export, restore
from ledger.ingest.staging import Staged
from ledger.ingest.value_counts import Values
from ledger.money import dollars

__all__ = ["Fit", "ImportReport", "Moved", "Progress", "import_drafts"]

MOST_FAULTS = 100
MOST_SKIPPED = 100_000
# Below this, starting more processes costs more than it saves.
_PARALLEL_BYTES = 8_000_000
# Below these, so does a thread, or a flush ahead of the commit.
_MANY_ENTRIES = 1000
_MUCH_BYTES = 1_000_000
_LONG_BYTES = 16_000_000

# Called with the days done and the days in all.
Progress = Callable[[int, int], None]


class Moved(NamedTuple):
    party: str
    charge: str
    amount: Decimal


@dataclass
class ImportReport:
    days: list[date] = field(default_factory=list)
    new: int = 0
    repeats: int = 0
    faults: list[Fault] = field(default_factory=list)  # Those skipped.
    held: int = 0  # Held prices, and missing inputs, on these days afterwards.
    missing: int = 0
    lines_changed: int = 0
    moved: Decimal = Decimal("0.00")  # The sum of the changes, ignoring sign.
    restored: bool = False
    layouts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    number: int | None = None  # As `imports` lists it. None if nothing was new.
    restated: int = 0  # Of the new events, those that had been withdrawn.
    values: Values = field(default_factory=Values)
    money: list[Moved] = field(default_factory=list)  # The change in the lines in force.


class _DryRun(Exception):
    """Rolls the transaction back."""


def import_drafts(
    books: Books,
    drafts: Iterable[Draft | Fault],
    *,
    skip_bad: bool = False,
    dry_run: bool = False,
    progress: Progress | None = None,
    files: Iterable[Path] = (),
    joined: Collection[str] = (),
    fit: Fit | None = None,
    recorded: bool = True,
    jobs: int = 1,
) -> ImportReport:
    """Validate, store and settle, in one transaction. An export is restored as it is.

    `files` and `joined` are those of `Origins`. Unless `recorded`, `imports` does not list it.
    A long import with no `fit` uses up to `jobs` cores, and stores the very same.
    """
    books.check_role()
    report, remaining = ImportReport(), iter(drafts)
    first = next(remaining, None)
    if first is None:
        return report
    drafts = chain([first], remaining)
    report.restored = is_export(first)
    with ExitStack() as resources, suppress(_DryRun):
        batch = _Batch(books, report, resources, skip_bad, 1 if fit else jobs)
        if not report.restored:
            # Before the lock: reading a large file should not hold up other writers.
            batch.stage(drafts, Origins(files, joined) if recorded else None)
        with books.transaction():
            if report.restored:
                report.days, report.new = restore(books, drafts)
            else:
                batch.store(fit, progress)
            if dry_run:
                raise _DryRun
    return report


def _hash(origins: Origins, file: str) -> None:
    """Ahead of need, on another core. `Origins` remembers it, and meets any error again itself."""
    with suppress(OSError):
        origins.fields(origins.given(file))


class _Batch:
    def __init__(
        self, books: Books, report: ImportReport, resources: ExitStack, skip_bad: bool, jobs: int
    ) -> None:
        self._books, self._report, self._skip_bad = books, report, skip_bad
        self._jobs = jobs if books.store.is_shared else 1
        self._resources = resources
        self._staged = resources.enter_context(closing(Staged()))
        self._helpers = resources.enter_context(Helpers())
        self._is_long = False
        self._last: DayBook | None = None
        self._untallied: DayImport | None = None
        self._plan = Plan(0, None, MOST_SKIPPED if skip_bad else MOST_FAULTS, None)

    def stage(self, drafts: Iterable[Draft | Fault], origins: Origins | None) -> None:
        staged, enough, hashing = self._staged, _PARALLEL_BYTES, None
        for draft in drafts:
            if isinstance(draft, Fault):
                self._fault(draft)
                continue
            file, line, event = draft
            try:
                staged.add(file, line, event if isinstance(event, bytes) else encode_dict(event))
            except InvalidEvent as error:
                self._fault(Fault(file, line, error.field, error.cause))
            if staged.bytes > enough:
                enough += _PARALLEL_BYTES // 10
                if (days := staged.day_count()) > 1:
                    reuse_freed_memory()
                if self._jobs > 1 and days > 1:  # They take a moment to start, so the file is read meanwhile.
                    self._helpers.start(min(self._jobs, days))
                if self._jobs > 1 and origins and not hashing:
                    (hashing := Thread(target=_hash, args=(origins, file), daemon=True)).start()
        if origins:
            if hashing:
                hashing.join()
            given = {name: origins.given(name) for name in staged.files}
            named = {name: (file, origins.fields(file)) for name, file in given.items()}
            self._plan = self._plan._replace(origins=named)

    def store(self, fit: Fit | None, progress: Progress | None) -> None:
        report, days, money, moved_cents = self._report, self._staged.days(), Counter[tuple[str, str]](), 0
        self._plan = self._plan._replace(number=next_import_number(self._books.store), fit=fit)
        self._is_long = len(days) > 1 and self._staged.bytes > _LONG_BYTES
        done = {day: count for count, day in enumerate(days, 1)}
        for part in self._parts(days):
            for fault in part.faults:
                self._fault(fault)
            if part.new or part.repeats:
                report.days.append(part.day)
                report.held, report.missing = report.held + part.held, report.missing + part.missing
            report.new, report.repeats = report.new + part.new, report.repeats + part.repeats
            report.restated += part.restated
            report.number = self._plan.number if part.recorded else report.number
            report.values.add(part.values)
            report.lines_changed += part.lines_changed
            moved_cents += part.moved_cents
            money.update(part.money)
            if progress and part.day in done:
                progress(done[part.day], len(days))
        report.faults.sort()
        if report.faults and not self._skip_bad:
            raise BadFile(report.faults)
        report.moved = dollars(moved_cents)
        report.money = [Moved(*key, dollars(cents)) for key, cents in sorted(money.items()) if cents]
        if work := self._untallied:  # While the transaction goes to the disk.
            self._resources.enter_context(meanwhile(lambda: report.values.add(work.tally())))

    def _parts(self, days: list[date]) -> Iterator[DayReport]:
        helpers = self._helpers.ready()
        return self._in_parallel(helpers) if helpers else self._in_turn(days)

    def _in_turn(self, days: list[date]) -> Iterator[DayReport]:
        copies: Iterable[Event] = ()
        for day, following in zip(days, [*days[1:], None], strict=False):
            report, copies = self._import(day, copies)
            yield report
            if copies and following != day + ONE_DAY:
                report, copies = self._import(day + ONE_DAY, copies)
                yield report

    def _in_parallel(self, helpers: list[Helper]) -> Iterator[DayReport]:
        books = self._books
        for report, unsaved, copies in import_days(helpers, books.store.path, self._staged, self._plan):
            books.release(report.day)
            self._save(report.day, unsaved)
            yield report
            if copies:
                yield self._import(report.day + ONE_DAY, copies)[0]

    @without_collecting()
    def _import(self, day: date, copies: Iterable[Event]) -> tuple[DayReport, Iterable[Event]]:
        book, staged = self._books.day(day), self._staged
        ends_large = (
            self._jobs > 1 and not self._is_long and staged.bytes > _MUCH_BYTES and staged.has_only(day)
        )
        work = DayImport(book, staged.take(day), self._plan)
        with self._saving(self._last):
            copies = work.accept(copies)
        if self._skip_bad or not (self._report.faults or work.report.faults):
            with self._saving(book if book.summary.unsettled else None):
                work.settle()
            if ends_large:
                self._untallied = work
            else:
                work.report.values = work.tally()
        # A long import keeps none of its days open, so that it needs the memory of only one.
        if self._is_long:
            self._books.release(day)
        else:
            self._last = book
        return work.report, copies

    def _saving(self, book: DayBook | None) -> AbstractContextManager[None]:
        """With a core to spare, what a large day has so far goes to the file meanwhile."""
        if self._jobs == 1 or not book or not book.new_entries or book.log_bytes < _MUCH_BYTES:
            return nullcontext()
        return meanwhile(partial(self._save, book.day, book.take_unsaved()))

    def _save(self, day: date, unsaved: Unsaved) -> None:
        self._books.save(day, unsaved)
        if len(unsaved.entries) > _MANY_ENTRIES or sum(map(len, unsaved.rows.values())) > _MUCH_BYTES:
            self._books.store.write_ahead()

    def _fault(self, fault: Fault) -> None:
        faults = self._report.faults
        faults.append(fault)
        # With --skip-bad a bad line can be skipped, but not a file that cannot be read at all.
        if len(faults) >= self._plan.most_faults or (self._skip_bad and not fault.line):
            raise BadFile(sorted(faults))
