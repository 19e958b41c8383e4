"""The base of the formats whose rows each give a day, some names, and values by period."""

import os
import re
from decimal import Decimal
from functools import cached_property
from typing import ClassVar

from ledger.calendar import Instant
from ledger.errors import quoted
from ledger.files.faults import NotData
from ledger.files.tables import cells
from ledger.files.tables.columns import Column
from ledger.files.tables.dates import stamp
from ledger.files.tables.grid import Grid
from ledger.files.tables.periods import PERIOD_ROLES, Cells, Label
from ledger.files.tables.traps import DAY_AHEAD, REAL_TIME, has_words, spaced
from ledger.files.tables.unused_columns import account
from ledger.files.to_events.format import Drafts, Format
from ledger.files.to_events.rows import Rows
from ledger.files.to_events.subjects import Subject

# In a file's name, as `fetch` and other programs put one there. A "da" among its digits is no market.
_HASH = re.compile(r"(?<![0-9a-z])(?:[0-9a-f]{12,}|[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})(?![0-9a-z])")


class Layout(Format):
    """A subclass says which columns hold values, and what each value of a row is about."""

    grid: Grid
    # The minutes that a row's period may last.
    lengths: ClassVar[tuple[int, ...]] = (15, 60)
    # Words in a column's title that put this format itself in doubt.
    fears: ClassVar[str] = ""
    # The names that a row needs, where it needs a meter or a QSE. All that are lacking are asked for at once.
    placed_by: ClassVar[tuple[str, ...]] = ("qse", "location")

    def values(self) -> list[Column]:
        raise NotImplementedError

    def subject(self, row: Cells, column: Column, hourly: bool) -> Subject | None:
        """Asked once for each distinct set of names. None is a value that the user chose to leave out."""
        raise NotImplementedError

    def labels(self) -> list[Label] | None:
        """The period of each of `values`, in a wide table."""
        return None

    def month_first(self) -> bool:
        """Whether this is a report as the market wrote it, whose dates put the month first."""
        return False

    def used(self) -> list[str]:
        """The roles and titles of the columns that are read from this table."""
        return [*self.columns, *PERIOD_ROLES, "stated"]

    def factor(self, row: Cells) -> Decimal | None:
        """What a row's values are multiplied by, from its `multiplier` and `status`."""
        return None

    def spelt(self, name: str) -> str:
        """The same for names that one table may not have both of."""
        return cells.plain(name).casefold().rstrip(".")

    def account(self, grid: Grid) -> None:
        self.grid = grid
        grid.header.take_dates_as_times(grid.has_times)
        account(grid, self.used(), self.ignores, self.fears, self.values())

    def read(self, grid: Grid) -> Drafts:
        self.grid = grid
        self._spellings: dict[tuple[str, str], str] = {}
        values, labels = self.values(), self.labels()
        if not labels:
            self.require_periods()
        grid.survey(values, self.month_first(), self.lengths)
        rows = self.rows = Rows(grid, values, labels, self.subject, self.factor, self.job)
        faulty = False
        for fault in rows.read():
            faulty = True
            yield fault
        if not rows.kinds and not faulty:
            why = "no values" if rows.blanks else "every row is left out" if rows.left_out else "no rows"
            raise NotData(grid.name, f"has the header of {self.title}, but {why}")

    def require_periods(self) -> None:
        header, refusal = self.grid.header, self.grid.refusal
        if "time" in header and not header.has_any("start", "end", "hour", "interval"):
            title = header["time"].title
            remedy = f'give --column "{title}=start" or --column "{title}=end"'
            raise refusal(f"{quoted(title)} may be a period's start or its end: {remedy}")
        if header.has_any("start", "end"):
            return
        if "day" not in header:
            raise refusal(f'looks like {self.title}, but no column gives the day: give --column "TITLE=day"')
        if not header.has_any("hour", "interval"):
            raise refusal(
                f"looks like {self.title}, but no column gives the hour, the interval or its start: "
                'give a row or a column for each, or --column "TITLE=hour", =interval, =start or =end'
            )

    def require_market(self, row: Cells, column: Column, day_ahead: bool) -> None:
        """Where no column or title gives the market, the file's name must agree with what is assumed."""
        if row.filled("market") or column.word.startswith(("da", "rt", "realtime")):
            return
        words = spaced(_HASH.sub(" ", os.path.basename(self.grid.name.partition(", sheet ")[0])))
        assumed, other = (DAY_AHEAD, REAL_TIME) if day_ahead else (REAL_TIME, DAY_AHEAD)
        if has_words(other, words) and not has_words(assumed, words):
            taken, named = ("day-ahead", "real-time") if day_ahead else ("real-time", "day-ahead")
            per = "hour" if day_ahead else "quarter hour"
            raise self.grid.refusal(
                f"its name says {named}, but these {self.title} by the {per} "
                f"would be taken as {taken}. If they are, rename the file or add a column `market`. "
                "Real-time prices need a row for each quarter hour"
            )

    def required(self, row: Cells, role: str, otherwise: str | None = None) -> str:
        """A name. An option fills a column that is absent or all blank, but no other's empty cell.

        That row may be another's.
        """
        if role in row.cells and (name := self.optional(row, role)):
            return name
        if self._is_given(role):
            raise row.fault(role, "is empty")
        if otherwise:
            return otherwise
        options, lacking = self.job.options, [role]
        if not self.job.placements and role != "location":
            lacking += [
                each
                for each in self.placed_by
                if each != role and not (self._is_given(each) or getattr(options, each))
            ]
        wanted = " or the ".join(each.replace("qse", "QSE") for each in lacking)
        flags = " and ".join("--meter" if each == "resource" else f"--{each}" for each in lacking)
        also = ", or a --map of meter,qse,location" * row.header.has_any("meter", "resource")
        also += f', or --column "TITLE={role}"'
        raise self.grid.refusal(f"no column gives the {wanted}: give {flags}{also}")

    def _is_given(self, role: str) -> bool:
        """Whether any row, or a title, has this name."""
        if role not in self._given:
            self._given[role] = role in self.grid.given or any(
                self.grid.texts(self.grid.columns(role)).values()
            )
        return self._given[role]

    @cached_property
    def _given(self) -> dict[str, bool]:
        return {}

    def optional(self, row: Cells, role: str) -> str:
        """A name, or an empty text. One name typed in two ways would be settled as two."""
        name = row.read(role, cells.name)
        first = self._spellings.setdefault((role, self.spelt(name)), name)
        if name != first:
            raise row.fault(role, f"{quoted(name)} is spelt {quoted(first)} above: spell it one way")
        return name

    def stated_at(self, row: Cells) -> Instant | None:
        if not row.filled("stated"):
            return None
        if self.job.options.states_time:
            self.job.note("Rows that state their own time keep it; --time is for those that do not.")
        return row.read("stated", lambda cell: stamp(cell, self.grid.order).instant())
