"""The rows under a table's header, read by the conventions that the table as a whole shows."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from datetime import date
from functools import cached_property, lru_cache
from itertools import dropwhile, islice, takewhile
from operator import itemgetter
from typing import TypeVar

from ledger.calendar import ONE_DAY
from ledger.errors import Fault, quoted
from ledger.files import limits
from ledger.files.faults import BadCell, Unreadable, fatal, too_large
from ledger.files.options import ReadOptions
from ledger.files.tables import cells
from ledger.files.tables.columns import Column, meanings_told
from ledger.files.tables.conventions import length_shown, order_shown
from ledger.files.tables.dates import SERIAL_ZERO, DateOrder, stamp
from ledger.files.tables.periods import PERIOD_ROLES, Cells, Label, Midnight, check_period, row_period
from ledger.files.tables.table import Row, Table
from ledger.files.tables.titles import Titles
from ledger.files.tables.vocabulary import SCHEDULE_FIELDS, is_added

T = TypeVar("T")

_CACHED = 1 << 16
_SAMPLED = 10
_SUMMARY = re.compile(r"(?:grand|sub)?(?:totals?|sum|average|avg|mean)")
_MARKET_MINUTES = {"realtime15min": 15, "dayaheadhourly": 60}
_SERIES_ROLES = ("meter", "resource", "location", "qse", "buyer", "seller", "award", "trade", "id")


class Grid:
    def __init__(self, table: Table, options: ReadOptions, notes: list[str]) -> None:
        table = table if options.AS_RELEASE_1 else table.unmerged()
        self.name = table.name
        self.is_page = table.page
        self.as_release_1 = first = options.AS_RELEASE_1
        self.line, self.header = table.header(None if first else meanings_told(options.columns), first)
        self.order = DateOrder(options.dates, serial_zero=SERIAL_ZERO if first else table.serial_zero)
        # What the title rows say for every row, by role.
        self.given: dict[str, str] = {}
        # The columns that were ignored though neither the format nor the user knows them.
        self.unread: list[Column] = []
        self._titles: Titles | None = None
        self.options = options
        self._table = table
        self._notes = notes
        self._decimal = options.decimal
        self._values: Sequence[Column] = ()
        self._not_data = 0
        self._late_day: date | None = None
        self._number = lru_cache(_CACHED, typed=True)(cells.number)

    def refusal(self, cause: str) -> Unreadable:
        return Unreadable(self.name, cause, self.line)

    def fault(self, line: int, bad: BadCell) -> Fault:
        """What is ambiguous in one row is so in all, and stops the file."""
        if bad.ambiguous:
            raise Unreadable(self.name, bad.cause, line, bad.field)
        return Fault(self.name, line, bad.field, bad.cause)

    def note(self, text: str) -> None:
        if text not in self._notes[-20:]:
            self._notes.append(text)

    def read_titles(self, used: Collection[str]) -> None:
        """Take in the sheet's name and the rows above the header. `used` are the roles that they may give."""
        if self._table.size > limits.TABLE_BYTES:
            raise too_large(self.name, "a table", limits.TABLE_BYTES)
        titles = self._titles = Titles(self.name, self.header, used, self.options)
        self.given = titles.given
        if titles.read(self._table.sheet, 0, self._own_words):
            self.note(f"Applied the sheet's name: {quoted(self._table.sheet)}.")
        for line, row in takewhile(lambda row: row[0] < self.line, self._table.rows()):
            text = " ".join(filter(None, map(cells.clean, row)))
            said = titles.read(text, line, self._own_words)
            self.note(f"{'Applied' if said else 'Ignored'} the title on line {line}: {quoted(text)}.")

    @cached_property
    def _own_words(self) -> set[tuple[str, str]]:
        units = [each.unit for each in self.columns("quantity", *SCHEDULE_FIELDS) if each.unit]
        return {("unit", unit) for unit in units} | {
            (role, cells.plain(cell))
            for role in ("unit", "time_zone")
            for cell in self.distinct(self.columns(role))
            if cell.strip() and cells.clean(cell) != self.header[role].title
        }

    @cached_property
    def width(self) -> int:
        """With the cells of a sheet that stand beyond its header."""
        rows = self._below() if self._table.sheet else ()
        return max(len(self.header.titles), max((len(row) for _, row in rows), default=0))

    def all_titles(self) -> list[str]:
        return [*self.header.titles, *[""] * (self.width - len(self.header.titles))]

    def survey(
        self, values: Sequence[Column], month_first: bool = False, lengths: Collection[int] = (15, 60)
    ) -> None:
        """Read ahead until the rows show their date order, decimal mark and length of period."""
        if self._table.size > limits.TABLE_BYTES:
            raise too_large(self.name, "a table", limits.TABLE_BYTES)
        for role, (first, second) in self.header.doubled.items():
            if is_added(self.header[role].word) and self.header[role] not in values:
                continue  # Such a role is optional, and `account` has judged both.
            remedy = f'keep one, or give --column "{second}=ignore"'
            raise self.refusal(f"the columns {quoted(first)} and {quoted(second)} mean the same: {remedy}")
        self._values = values
        self._decimal = self._decimal or next(
            filter(None, map(cells.decimal_mark, self.distinct(values))), None
        )
        known = self.order.known or self._date_order(month_first)
        self.order = self.order._replace(known=known, month_first_slashes=month_first)
        minutes = self._length() if ("start" in self.header) != ("end" in self.header) else None
        if minutes is None and (self.as_release_1 or 15 not in lengths):
            minutes = 60

        checked = not self.as_release_1 and self.header.has_any("start", "end", "time", "length", "last_day")

        def period(row: Cells) -> tuple[date, Label | Midnight]:
            found = row_period(row, self.order, minutes, 30 in lengths)
            if checked:
                check_period(row, self.order, *found)
            return found

        self._period = self.reader(PERIOD_ROLES, period)

    def _date_order(self, month_first: bool) -> str | None:
        dates = self.columns("day", "first_day", "start", "end", "last_day", "stated")
        try:
            order = order_shown(self.distinct([column]) for column in dates)
        except ValueError as error:
            raise self.refusal(str(error)) from None
        if order == "either" and month_first:
            self.note("Dates were read month first, as ERCOT writes them; if they are not, give --dates dmy.")
        return None if order == "either" else order

    def _length(self) -> int | None:
        """The minutes in a period, for rows that give only one end of theirs."""
        if "interval" in self.header:
            return 15
        if (market := self.first_word("market")) in _MARKET_MINUTES:
            return _MARKET_MINUTES[market]
        (column,) = self.columns("start", "end")
        if column.is_of_hours and not self.as_release_1:
            return 60
        names = [each.place for each in self.columns(*_SERIES_ROLES)]
        times = (([row[place] for place in names], row[column.place]) for row in self.padded())
        try:
            minutes = length_shown(times, self.order)
        except ValueError as error:
            if self.as_release_1:
                return 15
            raise self.refusal(str(error)) from None
        return 15 if self.as_release_1 and minutes == 30 else minutes

    def padded(self) -> Iterator[list[str]]:
        """Every row below the header, data or not, at the table's full width."""
        return (row + [""] * (self.width - len(row)) for _, row in self._below())

    def distinct(self, columns: Sequence[Column]) -> Iterator[str]:
        seen: set[str] = set()
        for _, row in self._below() if columns else ():
            for place, _ in columns:
                if place < len(row) and row[place] not in seen:
                    if len(seen) < _CACHED:
                        seen.add(row[place])
                    yield row[place]

    def texts(self, columns: Sequence[Column]) -> dict[Column, set[str]]:
        """The distinct cells of each of these columns, in one pass, without a repeated header's."""
        found: dict[Column, set[str]] = {column: set() for column in columns}
        places = [(column.place, texts) for column, texts in found.items()]
        for _, row in self._below() if columns else ():
            for place, texts in places:
                if place < len(row) and len(texts) < _CACHED:
                    texts.add(row[place])
        return {
            column: {text for text in map(cells.clean, texts) if text and text[:60] != column.title}
            for column, texts in found.items()
        }

    def has_times(self, column: Column) -> bool:
        """Whether a column of dates has a time of day other than midnight."""
        for cell in islice(self.distinct([column]), _SAMPLED):
            with suppress(ValueError):
                if stamp(cell, DateOrder("mdy")).seconds:
                    return True
        return False

    def first_word(self, role: str) -> str:
        return cells.word(next(self.distinct(self.columns(role)), ""))

    def columns(self, *roles: str) -> list[Column]:
        return [self.header[role] for role in roles if role in self.header]

    def _below(self) -> Iterator[Row]:
        return dropwhile(lambda row: row[0] <= self.line, self._table.rows())

    def rows(self) -> Iterator[Row | Fault]:
        """The rows as wide as the header. One with cells that have slipped or been cut off is a Fault."""
        width, told = len(self.header.titles), self.header.told
        named = max(
            (place + 1 for place, title in enumerate(self.header.titles) if title or place in told), default=0
        )
        for line, row in self._below():
            if not self._table.delimiter:
                yield line, row if len(row) >= width else row + [""] * (width - len(row))
            elif len(row) == width == named:
                yield line, row
            elif "".join(row[named:]).strip() or (len(row) < named and self._cut_short(row)):
                hint = "; a number with a comma needs quotes" * (
                    len(row) >= named and self._table.delimiter == ","
                )
                cause = f"has {len(row)} cells, but the header has {named}{hint}"
                if len(row) == width:
                    remedy = f'give it one, or --column "column {width}=ignore"'
                    cause = f"has a value in a column with no title: {remedy}{hint}"
                yield Fault(self.name, line, "", cause)
            else:
                yield line, row + [""] * (width - len(row))

    def _cut_short(self, row: list[str]) -> bool:
        """Some programs leave off a row's last empty cells, so a row is short only if it lacks its values."""
        return not _is_remark(row) and (
            not self._values or len(row) <= min(place for place, _ in self._values)
        )

    def is_furniture(self, line: int, row: list[str]) -> bool:
        """Whether a row that could not be read is no data: a header again, units, a total or a remark."""
        self._not_data += 1
        if self._not_data > limits.ROWS_LEFT_OUT:
            raise fatal(
                self.name, f"is over the limit of {limits.ROWS_LEFT_OUT:,} rows that are not data", line
            )
        texts = [cells.clean(cell) for cell in row[: len(self.header.titles)]]
        if texts == self.header.titles:
            return True
        times = self.columns("day", "first_day", "month", "start", "end")
        if not _is_remark(row) and any(re.search(r"\d", texts[place]) for place, _ in times):
            return False
        values = [(column, cells.word(texts[column.place])) for column in self._values]
        units = line == self.line + 1 and all(
            text in ({column.unit, ""} if column.unit else cells.MONEY_UNITS) for column, text in values
        )
        if units or _is_remark(row) or any(_SUMMARY.fullmatch(cells.word(text)) for text in texts):
            if self._titles and _is_remark(row):
                self._titles.read(texts[0], line, self._own_words, late=True)
            self.note(
                f"Left out {self.name}, line {line}: {quoted(' '.join(filter(None, texts)))} is not data"
            )
            return True
        return False

    def reader(self, roles: Sequence[str], read: Callable[[Cells], T]) -> Callable[[list[str]], T]:
        """`read` on a row's cells of these roles, worked out once for each distinct set of them."""
        present = [role for role in roles if role in self.header]
        places = [self.header[role].place for role in present]

        @lru_cache(_CACHED)
        def cached(texts: tuple[str, ...]) -> T:
            if not "".join(texts).isascii() and any(map(cells.is_western, texts)):
                self.note(
                    f"{self.name} is not UTF-8 and was read as Windows-1252; if wrongly, give --encoding."
                )
            return read(Cells(self.header, self.given | dict(zip(present, texts, strict=True))))

        if len(places) > 1:
            pick = itemgetter(*places)
            return lambda row: cached(pick(row))
        return lambda row: cached(tuple(map(row.__getitem__, places)))

    def period(self, row: list[str]) -> tuple[date, Label]:
        day, label = self._period(row)
        if isinstance(label, Midnight):
            if self._late_day not in (day, day - ONE_DAY):
                raise BadCell("", "a period that ends at 00:00 may belong to either of two days: write 24:00")
            return self._late_day, label.label
        self._late_day = day if label.hour >= 23 else None
        return day, label

    def plain_number(self, cell: str, units: frozenset[str] = frozenset({""})) -> str | None:
        """A cell with no unit, or one of these, by the table's decimal mark."""
        return self._number(cell, self._decimal, units, self._table.delimiter)

    def number(self, row: list[str], column: Column, units: frozenset[str] = cells.MONEY_UNITS) -> str | None:
        try:
            return self._number(row[column.place], self._decimal, units, self._table.delimiter)
        except ValueError as error:
            raise BadCell(column.title, str(error), isinstance(error, cells.Ambiguous)) from None


def _is_remark(row: list[str]) -> bool:
    """Words alone in a row's first cell, such as `Source: ERCOT`."""
    text = cells.plain(row[0])
    return not "".join(row[1:]).strip() and (
        text.startswith(("#", "`")) or bool(re.match(r"\W*[A-Za-z]{2,}[: ]", text))
    )
