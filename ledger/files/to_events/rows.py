"""Walks the rows of one table, and places each value in its series and period."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from functools import lru_cache

from ledger.calendar import operating_day
from ledger.errors import Fault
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

_UNIT_WORDS = {unit: frozenset(("", unit)) if unit else MONEY_UNITS for unit in (None, *UNITS)}
_NOT_NAMES = (*PERIOD_ROLES, "price", "quantity", "amount", "multiplier")
_HALF = Decimal("0.5")


class Rows:
    """Adds the values of one table to the series."""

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
        self._grid = grid
        self._values = values
        self._labels = labels
        self._job = job
        self._value_titles = {title for _, title in values}
        self._changing: dict[date, list[Entry]] = defaultdict(list)
        # Each line that says only what an earlier one did, and that one.
        self._repeats: dict[int, int] = {}
        self._day = grid.reader(PERIOD_ROLES, lambda row: wide_day(row, grid.order, labels or []))
        self._factor = grid.reader(("multiplier", "status"), factor)
        self._scaled = grid.header.has_any("multiplier", "status")
        roles = [
            role for role in grid.header.roles if role not in _NOT_NAMES and grid.header[role] not in values
        ]

        @lru_cache(None)
        def reader(column: Column, hourly: bool) -> Callable[[list[str]], Subject | None]:
            return grid.reader(roles, lambda row: subject(row, column, hourly))

        self._subject_reader = reader

    def read(self) -> Iterator[Fault]:
        grid = self._grid
        for each in grid.rows():
            if isinstance(each, Fault):
                yield each
                continue
            line, row = each
            try:
                self._row(line, row)
            except BadCell as bad:
                # A row with no value states nothing: Smart Meter Texas has them for the hour that is skipped.
                empty = not any(row[place].strip() for place, _ in self._values)
                if not grid.is_furniture(line, row) and (not empty or bad.field in self._value_titles):
                    yield grid.fault(line, bad)
        for day, entries in self._changing.items():
            for entry, period in clock_change.place(day, entries, self._job.options.hours):
                try:
                    if not isinstance(period, BadCell):
                        self._add(entry.subject, day, period, entry.label, entry.value, entry.line)
                    elif entry.value is not None or period.ambiguous:
                        raise period
                except BadCell as bad:
                    yield grid.fault(entry.line, bad)
        if self._repeats:
            if any(subject.field != "prices" for subject in self.kinds.values()):
                require_alike(grid, self._repeats)
            first = min(self._repeats)
            grid.note(
                f"Rows of {grid.name} that repeat an earlier one, and count once: {len(self._repeats):,}, "
                f"such as line {first}."
            )

    def _row(self, line: int, row: list[str]) -> None:
        grid, columns, labels = self._grid, self._values, self._labels
        day, label = (self._day(row), labels[0]) if labels else grid.period(row)
        # Read whole before any is added, so that a row that is skipped leaves nothing behind.
        found: list[tuple[Subject, Label, str | None]] = []
        factor = self._factor(row) if self._scaled else None
        for index, column in enumerate(columns):
            label = labels[index] if labels else label
            half = type(label) is HalfHour
            subject = self._subject_reader(columns[0] if labels else column, half or not label.quarter)(row)
            if not subject:
                self.left_out = True
                continue
            value = grid.number(row, column, _UNIT_WORDS[subject.unit])
            if value and factor is not None:
                value = _times(value, factor)
            if type(label) is HalfHour:
                value = _times(value, _HALF) if value and str(subject.unit).endswith("h") else value
                found += ((subject, quarter, value) for quarter in label.quarters())
            elif subject.unit or subject.hourly != bool(label.quarter):
                found.append((subject, label, value))
            elif value is not None:
                per = "hour" if subject.hourly else "interval"
                raise BadCell(column.title, f"{subject.fact} is stated by {per}")
        if operating_day(day).hours != 24:
            self._changing[day] += (
                Entry(each.fact, label, value, line, each) for each, label, value in found
            )
            return
        placed = [
            (subject, clock_change.plain_period(day, label), label, value)
            for subject, label, value in found
            if value is not None or (label.hour <= 24 and not label.repeated)
        ]
        for subject, period, label, value in placed:
            self._add(subject, day, period, label, value, line)

    def _add(
        self, subject: Subject, day: date, period: int, label: Label, value: str | None, line: int
    ) -> None:
        if value is None and subject.type in NAMED_BY:
            # An award or a trade cannot be pending: it has no MW in a period that it does not list.
            if not self._labels:
                raise BadCell(self._values[0].title, "is empty: write 0, or leave the row out")
            self._grid.note("A blank cell in a wide table of awards or trades is a period with no position.")
        elif value is None:
            self.blanks += 1
            self._job.blanks += 1
        else:
            if earlier := self._job.series.add(subject, day, period, not label.quarter, value, line):
                self._repeats[line] = earlier
            self.kinds[subject.hourly] = subject


def _times(value: str, factor: Decimal) -> str:
    return plain_text(EXACT.multiply(Decimal(value), factor))
