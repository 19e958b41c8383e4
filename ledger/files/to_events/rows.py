"""Reads the values of one table in columns, and places each in its series and period."""

from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal

import numpy as np

from ledger.calendar import operating_day
from ledger.errors import Fault
from ledger.files.batches.coded import runs
from ledger.files.batches.on_disk import Columns, DaySorter
from ledger.files.batches.scan import Scan
from ledger.files.faults import BadCell
from ledger.files.tables import clock_change
from ledger.files.tables.cells import MONEY_UNITS
from ledger.files.tables.clock_change import Entry
from ledger.files.tables.columns import Column
from ledger.files.tables.grid import Grid
from ledger.files.tables.labels import HalfHour
from ledger.files.tables.periods import PERIOD_ROLES, Cells, Label, wide_day
from ledger.files.tables.unused_columns import require_alike
from ledger.files.tables.vocabulary import UNITS
from ledger.files.to_events.deals import NAMED_BY
from ledger.files.to_events.job import Job
from ledger.files.to_events.subjects import EXACT, Subject, plain_text

SubjectOf = Callable[[Cells, Column, bool], Subject | None]

_UNIT_WORDS = {unit: frozenset(("", unit)) if unit else MONEY_UNITS for unit in ("", *UNITS)}
_NOT_NAMES = (*PERIOD_ROLES, "price", "quantity", "amount", "multiplier")
_HALF = Decimal("0.5")


class Rows:
    """Adds the values of one table to the series: first all are read, and then placed a day at a time."""

    def __init__(
        self,
        grid: Grid,
        values: list[Column],
        labels: list[Label] | None,
        subject: SubjectOf,
        factor: Callable[[Cells], Decimal | None],
        job: Job,
    ) -> None:
        self.blanks = 0
        self.left_out = False
        # One subject of each length of period that was met.
        self.kinds: dict[bool, Subject] = {}
        self._grid, self._values, self._wide, self._job = grid, values, labels, job
        self._sorter = DaySorter()
        # The sorter holds these by their numbers. A half hour's is that of its first quarter.
        self._subjects: dict[Subject, int] = {}
        self._labels: list[Label] = []
        self._label_numbers: dict[tuple[type, Label], int] = {}
        # Each line that says only what an earlier one did, and that one.
        self._repeats: dict[int, int] = {}
        roles = [
            role for role in grid.header.roles if role not in _NOT_NAMES and grid.header[role] not in values
        ]
        self._days = grid.column_reader(PERIOD_ROLES, lambda row: wide_day(row, grid.order, labels or []))
        self._factors = grid.column_reader(("multiplier", "status"), factor)
        self._subjects_of = grid.column_reader(roles, subject)

    def read(self) -> Iterator[Fault]:
        grid, titles = self._grid, {title for _, title in self._values}

        def matters(row: list[str], bad: BadCell) -> bool:
            # A row with no value states nothing: Smart Meter Texas has them for the hour that is skipped.
            return bad.field in titles or any(row[place].strip() for place, _ in self._values)

        yield from grid.scan(self._take, len(self._values), matters)
        subjects = list(self._subjects)
        for day, columns in self._sorter.days():
            place = self._place if operating_day(day).hours == 24 else self._place_by_the_clock
            for subject, period, label, value, line in place(day, subjects, columns):
                try:
                    self._add(subject, day, period, label, value, line)
                except BadCell as bad:
                    yield grid.fault(line, bad)
            self._job.series.make_room()
        if self._repeats:
            if any(subject.field != "prices" for subject in self.kinds.values()):
                require_alike(grid, self._repeats)
            first = min(self._repeats)
            grid.note(
                f"Rows of {grid.name} that repeat an earlier one, and count once: {len(self._repeats):,}, "
                f"such as line {first}."
            )

    def _take(self, scan: Scan) -> None:
        """A row is read whole before any of it is kept, so that one that is skipped leaves nothing behind."""
        column = scan.across(self._values)
        if self._wide:
            period = scan.apply(lambda *both: both, self._days(scan), scan.across(self._wide))
        else:
            period = self._grid.periods(scan)
        factor = self._factors(scan)
        half = period.map(lambda each: type(each[1]) is HalfHour)
        hourly = period.map(lambda each: type(each[1]) is HalfHour or not each[1].quarter)
        subject = self._subjects_of(
            scan, column.map(lambda _: self._values[0]) if self._wide else column, hourly
        )
        entries = len(scan.live)
        scan.keep(subject.array(bool, bool))
        self.left_out |= len(scan.live) < entries
        cell, unit = (
            scan.cells([place for place, _ in self._values]),
            subject.map(lambda each: each.unit or ""),
        )
        value = scan.apply(self._value, cell, column, unit, factor, half)
        filled = value.map(bool)
        scan.keep(scan.apply(_has_its_length, subject, column, hourly, half, filled).array(bool, bool))
        scan.keep(scan.apply(_exists, period, filled).array(bool, bool))

        quarters = 1 + half.array(int)[scan.live]
        rows = np.repeat(scan.live, quarters)
        labels = period.array(lambda each: self._label_number(each[1]), np.int16)[rows]
        labels[1:] += rows[1:] == rows[:-1]
        subjects = subject.array(lambda each: self._subjects.setdefault(each, len(self._subjects)), np.int32)
        texts = np.array(value.values, object)[value.codes[rows]]
        days = period.array(lambda each: each[0].toordinal())
        self._sorter.add(days[rows], [subjects[rows], labels, texts, scan.lines[rows]])

    def _value(self, cell: str, column: Column, unit: str, factor: Decimal | None, half: bool) -> str:
        """Empty for a blank."""
        value = self._grid.number_in(cell, column, _UNIT_WORDS[unit])
        if value and factor is not None:
            value = _times(value, factor)
        return _times(value, _HALF) if value and half and unit.endswith("h") else value or ""

    def _label_number(self, label: Label) -> int:
        if (key := (type(label), label)) not in self._label_numbers:
            self._label_numbers[key] = len(self._labels)
            self._labels += label.quarters() if type(label) is HalfHour else [label]
        return self._label_numbers[key]

    def _place(self, day: date, subjects: list[Subject], columns: Columns) -> "Unplaced":
        """A series whose periods follow each other is added at once. Gives the values of the others."""
        # Hours and intervals are numbered apart, and so that no run of one goes on into the other.
        numbers = [
            (each.hour - 1) * 4 + each.quarter if each.quarter else 200 + each.hour for each in self._labels
        ]
        slots = np.array(numbers)[columns[1]]
        keys = columns[0].astype(np.int64) * 256 + slots
        order = np.argsort(keys, kind="stable")
        whose, labels, values, lines = (column[order] for column in columns)
        keys, starts = keys[order], runs(whose)
        in_step = np.concatenate([[True], np.diff(keys) == 1])
        in_step[starts] = True
        whole = np.logical_and.reduceat(in_step, starts).tolist()
        texts, ends = values.tolist(), [*starts[1:].tolist(), len(order)]
        for start, end, is_whole in zip(starts.tolist(), ends, whole, strict=True):
            subject, first, own = subjects[whose[start]], numbers[labels[start]], texts[start:end]
            if is_whole and self._job.series.extend(
                subject, day, first % 200, first > 200, own, lines[start:end]
            ):
                self.kinds[subject.hourly] = subject
                continue
            for label, value, line in zip(
                labels[start:end].tolist(), own, lines[start:end].tolist(), strict=True
            ):
                yield subject, numbers[label] % 200, self._labels[label], value, line

    def _place_by_the_clock(self, day: date, subjects: list[Subject], columns: Columns) -> "Unplaced":
        entries = [
            Entry(subjects[whose].fact, self._labels[label], value or None, line, subjects[whose])
            for whose, label, value, line in zip(*(column.tolist() for column in columns), strict=True)
        ]
        for entry, period in clock_change.place(day, entries, self._job.options.hours):
            if not isinstance(period, BadCell) or entry.value or period.ambiguous:
                yield entry.subject, period, entry.label, entry.value or "", entry.line

    def _add(
        self, subject: Subject, day: date, period: int | BadCell, label: Label, value: str, line: int
    ) -> None:
        if isinstance(period, BadCell):
            raise period
        if not value and subject.type in NAMED_BY:
            # An award or a trade cannot be pending: it has no MW in a period that it does not list.
            if not self._wide:
                raise BadCell(self._values[0].title, "is empty: write 0, or leave the row out")
            self._grid.note("A blank cell in a wide table of awards or trades is a period with no position.")
        elif not value:
            self.blanks += 1
            self._job.blanks += 1
        else:
            if earlier := self._job.series.add(subject, day, period, not label.quarter, value, line):
                self._repeats[line] = earlier
            self.kinds[subject.hourly] = subject


# Values to add one by one: each one's subject, period, label, text and line.
Unplaced = Iterator[tuple[Subject, int | BadCell, Label, str, int]]


def _has_its_length(subject: Subject, column: Column, hourly: bool, half: bool, filled: bool) -> bool:
    """Only a quantity with a unit can be spread over other periods than its own."""
    fits = bool(subject.unit) or half or subject.hourly == hourly
    if filled and not fits:
        raise BadCell(column.title, f"{subject.fact} is stated by {'hour' if subject.hourly else 'interval'}")
    return fits


def _exists(period: tuple[date, Label], filled: bool) -> bool:
    """A blank may stand in a period that only the long day has."""
    day, label = period
    if operating_day(day).hours != 24:
        return True
    return (filled or (label.hour <= 24 and not label.repeated)) and bool(
        clock_change.plain_period(day, label)
    )


def _times(value: str, factor: Decimal) -> str:
    return plain_text(EXACT.multiply(Decimal(value), factor))
