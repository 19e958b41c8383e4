"""Storing a batch of events: all or none, one day at a time, in bounded memory."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable
from contextlib import closing, suppress
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import chain
from typing import NamedTuple

from ledger.calendar import ONE_DAY, STANDING
from ledger.day.books import Books
from ledger.day.memory import without_collecting
from ledger.day.records import next_import_number
from ledger.day.summary import read_summary
from ledger.day.totals import Balance, Figures
from ledger.errors import BadFile, Fault, InvalidEvent
from ledger.events import Draft
from ledger.events.envelope import encode_dict
from ledger.ingest.day_import import DayImport, DayReport, Fit, Plan
from ledger.ingest.origins import Origins, Path
from ledger.ingest.restore import is_export, restore
from ledger.ingest.staging import Staged
from ledger.ingest.value_counts import Values
from ledger.money import dollars
from ledger.standing.carry import days_reached, lacking_entries

__all__ = ["Fit", "ImportReport", "Moved", "Progress", "import_drafts"]

MOST_FAULTS = 100
MOST_SKIPPED = 100_000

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
    money: list[Moved] = field(default_factory=list)  # What `moved` adds up, with its sign.
    standing: int = 0  # Of the new events, those that outlast a day.
    # A line that becomes pending has not fallen to 0.00, so it is no part of the money moved.
    lines_pending: int = 0
    to_pending: list[Moved] = field(default_factory=list)  # What was known of those lines.
    from_pending: list[Moved] = field(default_factory=list)  # The last amounts of lines that are back.
    balance: Balance = field(default_factory=Balance.of)  # Of all parties on these days, afterwards.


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
) -> ImportReport:
    """Validate, store and settle, in one transaction. An export is restored as it is.

    `files` and `joined` are those of `Origins`. Unless `recorded`, `imports` does not list it.
    """
    books.check_role()
    report, remaining = ImportReport(), iter(drafts)
    first = next(remaining, None)
    if first is None:
        return report
    drafts = chain([first], remaining)
    report.restored = is_export(first)
    with closing(Staged()) as staged, suppress(_DryRun):
        batch = _Batch(books, report, staged, skip_bad)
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


class _Batch:
    def __init__(self, books: Books, report: ImportReport, staged: Staged, skip_bad: bool) -> None:
        self._books, self._report, self._staged, self._skip_bad = books, report, staged, skip_bad
        self._plan = Plan(0, None, MOST_SKIPPED if skip_bad else MOST_FAULTS)
        self._money = [Counter[tuple[str, str]]() for _ in ("moved", "held", "released")]
        self._figures: list[Figures] = []
        self._moved_cents = 0
        self._standing: DayImport | None = None

    def stage(self, drafts: Iterable[Draft | Fault], origins: Origins | None) -> None:
        for draft in drafts:
            if isinstance(draft, Fault):
                self._fault(draft)
                continue
            file, line, event = draft
            try:
                self._staged.add(file, line, event if isinstance(event, bytes) else encode_dict(event))
            except InvalidEvent as error:
                self._fault(Fault(file, line, error.field, error.cause))
        if origins:
            given = {name: origins.given(name) for name in self._staged.files}
            named = {name: (file, origins.fields(file)) for name, file in given.items()}
            self._plan = self._plan._replace(origins=named)

    def store(self, fit: Fit | None, progress: Progress | None) -> None:
        books, report, days = self._books, self._report, self._staged.days()
        self._plan = self._plan._replace(
            number=next_import_number(books.store), fit=fit, moment=books.moment(), user=books.user
        )
        days = self._with_days_reached(days)
        for done, day in enumerate(days, 1):
            self._import(day, is_last=done == len(days))
            if progress:
                progress(done, len(days))
        report.faults.sort()
        if report.faults and not self._skip_bad:
            raise BadFile(report.faults)
        report.moved = dollars(self._moved_cents)
        report.money, report.to_pending, report.from_pending = (
            [Moved(*key, dollars(cents)) for key, cents in sorted(each.items()) if cents]
            for each in self._money
        )
        report.balance = Balance.of(*self._figures)

    def _with_days_reached(self, staged: list[date]) -> list[date]:
        """Accept the standing events. Gives the staged days, and those that facts are carried into."""
        books, days = self._books, set(staged) - {STANDING}
        following = {day + ONE_DAY for day in days} - days
        days.update(day for day in following if read_summary(books.store, day).looks_back)
        if STANDING in staged:
            work = self._standing = DayImport(books.day(STANDING), self._staged.take(STANDING), self._plan)
            work.accept()
            self._add(work.report)
            self._report.standing = work.report.new
            days.update(days_reached(books, work.added, books.store.days()))
        return sorted(days)

    @without_collecting()
    def _import(self, day: date, is_last: bool) -> None:
        """Accept, carry, settle and save one day."""
        book = self._books.day(day)
        is_new = not book.summary.events
        work = DayImport(book, self._staged.take(day), self._plan)
        work.accept()
        if self._skip_bad or not (self._report.faults or work.report.faults):
            work.carry(lacking_entries(self._books, day), self._standing)
            work.settle()
        self._add(work.report)
        # A day that is being corrected may be so again. A year of new days needs the memory of only one.
        if is_new and not is_last:
            self._books.release(day)

    def _add(self, part: DayReport) -> None:
        report = self._report
        for fault in part.faults:
            self._fault(fault)
        if (part.new or part.repeats or part.carried) and part.day is not STANDING:
            report.days.append(part.day)
            self._figures.append(part.figures)
            report.held, report.missing = report.held + part.held, report.missing + part.missing
        report.new, report.repeats = report.new + part.new, report.repeats + part.repeats
        report.restated += part.restated
        report.number = self._plan.number if part.recorded else report.number
        report.values.add(part.values)
        report.lines_changed += part.lines_changed
        self._moved_cents += part.moved_cents
        if part.movement:
            report.lines_pending += part.movement.lines_held
            for total, cents in zip(self._money, part.movement[:3], strict=True):
                total.update(cents)

    def _fault(self, fault: Fault) -> None:
        faults = self._report.faults
        faults.append(fault)
        # With --skip-bad a bad line can be skipped, but not a file that cannot be read at all.
        if len(faults) >= self._plan.most_faults or (self._skip_bad and not fault.line):
            raise BadFile(sorted(faults))
