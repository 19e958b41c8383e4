"""The rows under a table's header, read by the conventions that the table as a whole shows."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import date
from functools import cached_property, lru_cache, partial
from itertools import dropwhile, islice, takewhile
from typing import Any, TypeVar

import numpy as np

from ledger.calendar import ONE_DAY
from ledger.errors import Fault, quoted
from ledger.files import limits
from ledger.files.batches.batch import Batch
from ledger.files.batches.coded import Coded, distinct_rows, runs
from ledger.files.batches.scan import Scan
from ledger.files.faults import BadCell, Unreadable, fatal, too_large
from ledger.files.options import ReadOptions
from ledger.files.tables import cells
from ledger.files.tables.columns import Column, Header, meanings_told
from ledger.files.tables.conventions import MOST_TIMES, length_shown, order_shown
from ledger.files.tables.dates import DateOrder, stamp
from ledger.files.tables.periods import PERIOD_ROLES, Cells, Label, Midnight, check_period, row_period
from ledger.files.tables.table import Row, Table
from ledger.files.tables.titles import Titles
from ledger.files.tables.vocabulary import SCHEDULE_FIELDS, is_added

T = TypeVar("T")

_CACHED = 1 << 16
_SAMPLED = 10
# A table up to this size is split once, however often it is looked through.
_KEPT_BYTES = 64 * limits.MB
_SUMMARY = re.compile(r"(?:grand|sub)?(?:totals?|sum|average|avg|mean)")
_MARKET_MINUTES = {"realtime15min": 15, "dayaheadhourly": 60}
_SERIES_ROLES = ("meter", "resource", "location", "qse", "buyer", "seller", "award", "trade", "id")


class Grid:
    """With `private`, no message quotes what is not data: it may name a customer."""

    header_type = Header

    def __init__(self, table: Table, options: ReadOptions, notes: list[str], private: bool = False) -> None:
        table = table.unmerged()
        heading = partial(self.header_type, told=meanings_told(options.columns))
        self.line, self.header = table.header(heading)
        if table.path_columns:
            table = table.with_path_columns(self.line, self.header.titles)
            self.line, self.header = table.header(heading)
        self.name, self.is_page, self.private = table.name, table.page, private
        self.delimiter = table.delimiter
        self.order = DateOrder(options.dates, serial_zero=table.serial_zero)
        # What the title rows say for every row, by role.
        self.given: dict[str, str] = {}
        # The columns that were ignored though neither the format nor the user knows them.
        self.unread: list[Column] = []
        self._titles: Titles | None = None
        self.options = options
        self._table = table
        self._notes = notes
        self.decimal = options.decimal
        self._values: Sequence[Column] = ()
        self._not_data = 0
        self._late_day: date | None = None
        self._number = lru_cache(_CACHED, typed=True)(cells.number)

    def refusal(self, cause: str) -> Unreadable:
        return Unreadable(self.name, cause, self.line)

    def place(self, line: int) -> tuple[str, int]:
        """The file and the line to name. A dataset's lines count on from one of its files to the next."""
        return self._table.place(line) if self._table.place else (self.name, line)

    def fault(self, line: int, bad: BadCell) -> Fault:
        """What is ambiguous in one row is so in all, and stops the file."""
        if bad.ambiguous:
            name, line = self.place(line)
            raise Unreadable(name, bad.cause, line, bad.field)
        return Fault(*self.place(line), bad.field, bad.cause)

    def note(self, text: str) -> None:
        if text not in self._notes[-20:]:
            self._notes.append(text)

    def read_titles(self, used: Collection[str]) -> None:
        """Take in the sheet's name and the rows above the header. `used` are the roles that they may give."""
        if self._table.size > limits.TABLE_BYTES:
            raise too_large(self.name, "a table", limits.TABLE_BYTES)
        titles = self._titles = Titles(self.name, self.header, used, self.options, self.shown)
        self.given = titles.given
        if titles.read(self._table.sheet, 0, self._own_words):
            self.note(f"Applied the sheet's name: {quoted(self._table.sheet)}.")
        for line, text in self.title_rows():
            said = titles.read(text, line, self._own_words)
            words = f": {quoted(text)}" * (not self.private)
            self.note(f"{'Applied' if said else 'Ignored'} the title on line {line}{words}.")

    def title_rows(self) -> list[tuple[int, str]]:
        above = takewhile(lambda row: row[0] < self.line, self._table.rows()) if self.line > 1 else ()
        return [(line, " ".join(filter(None, map(cells.clean, row)))) for line, row in above]

    def shown(self, text: str, longest: int = 100) -> str:
        return "this text" if self.private else quoted(text, longest)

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
        rows = dropwhile(lambda row: row[0] <= self.line, self._table.rows()) if self._table.sheet else ()
        return max(len(self.header.titles), max((len(row) for _, row in rows), default=0))

    def all_titles(self) -> list[str]:
        return [*self.header.titles, *[""] * (self.width - len(self.header.titles))]

    def title_words(self) -> set[str]:
        """What `--column` may call the columns."""
        return {cells.word(title[:60]) or f"column{at + 1}" for at, title in enumerate(self.all_titles())}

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
        self.decimal = self.decimal or next(
            filter(None, map(cells.decimal_mark, self.distinct(self.of_text(values)))), None
        )
        known = self.order.known or self._date_order(month_first)
        self.order = self.order._replace(known=known, month_first_slashes=month_first)
        minutes = self._minutes(lengths)

        def period(row: Cells) -> tuple[date, Label | Midnight]:
            found = row_period(row, self.order, minutes, 30 in lengths)
            self._check_period(row, *found)
            return found

        self._period, self._periods = (
            self.reader(PERIOD_ROLES, period),
            self.column_reader(PERIOD_ROLES, period),
        )

    def of_text(self, columns: Sequence[Column]) -> list[Column]:
        """No convention applies to a column of numbers or dates."""
        return [column for column in columns if column.place not in self._table.typed]

    def _check_period(self, row: Cells, day: date, label: Label | Midnight) -> None:
        if self.header.has_any("start", "end", "time", "length", "last_day"):
            check_period(row, self.order, day, label)

    def _date_order(self, month_first: bool) -> str | None:
        dates = self.columns("day", "first_day", "start", "end", "last_day", "stated", "stop", "proxy_day")
        try:
            order = order_shown(self.distinct([column]) for column in self.of_text(dates))
        except ValueError as error:
            raise self.refusal(str(error)) from None
        if order == "either" and month_first:
            self.note("Dates were read month first, as ERCOT writes them; if they are not, give --dates dmy.")
        return None if order == "either" else order

    def _minutes(self, lengths: Collection[int]) -> int | None:
        """The minutes in a period, for rows that give only one end of theirs."""
        if lengths == (15,):
            return 15
        minutes = None
        if ("start" in self.header) != ("end" in self.header):
            of_hours = self.columns("start", "end")[0].is_of_hours
            minutes = self._stated_minutes() or (60 if of_hours else self._spacing())
        return minutes or (None if 15 in lengths else 60)

    def _stated_minutes(self) -> int | None:
        return 15 if "interval" in self.header else _MARKET_MINUTES.get(self.first_word("market"))

    def _spacing(self) -> int | None:
        try:
            return length_shown(self._first_times(), self.order)
        except ValueError as error:
            raise self.refusal(str(error)) from None

    def _first_times(self) -> Iterator[tuple[tuple[str, ...], str]]:
        """The first times of each series, after its names."""
        (column,), places = (
            self.columns("start", "end"),
            [each.place for each in self.columns(*_SERIES_ROLES)],
        )
        wanted: dict[tuple[str, ...], int] = defaultdict(lambda: MOST_TIMES)
        for batch in self.batches([*places, column.place]):
            scan, times = Scan(batch), batch.column(column.place)
            series = scan.apply(lambda *names: names, *map(batch.column, places))
            rows = distinct_rows([series, times], scan.live)[0]
            rows = rows[np.argsort(series.codes[rows], kind="stable")]
            for own in np.split(rows, runs(series.codes[rows])[1:]):
                names = series.values[series.codes[own[0]]]
                taken = times.at(own[: wanted[names]])
                wanted[names] -= len(taken)
                yield from ((names, cell) for cell in taken)

    def batches(self, places: Collection[int] | None = None) -> Iterable[Batch]:
        """Every row below the header, data or not. A large table is read again, and only for these places."""
        if self._table.size > _KEPT_BYTES:
            return self._table.below(self.line, len(self.header.titles), places and sorted(set(places)))
        return self._kept

    @cached_property
    def _kept(self) -> list[Batch]:
        return list(self._table.below(self.line, len(self.header.titles)))

    def close(self) -> None:
        """Its readers refer to it, so it would hold its rows until Python next looks for cycles."""
        vars(self).pop("_kept", None)
        self._number.cache_clear()

    def distinct(self, columns: Sequence[Column]) -> Iterator[str]:
        seen: set[str] = set()
        for batch in self.batches([place for place, _ in columns]) if columns else ():
            for cell in (cell for place, _ in columns for cell in batch.column(place).values):
                if cell not in seen:
                    if len(seen) < _CACHED:
                        seen.add(cell)
                    yield cell

    def distinct_rows(self, columns: Sequence[Column]) -> Iterator[tuple[str, ...]]:
        """Each set of cells in these columns, at least once."""
        for batch in self.batches(places := [place for place, _ in columns]):
            yield from Scan(batch).apply(lambda *texts: texts, *map(batch.column, places)).values

    def texts(self, columns: Sequence[Column]) -> dict[Column, set[str]]:
        """The distinct cells of each of these columns, in one pass, without a repeated header's."""
        found: dict[Column, set[str]] = {column: set() for column in columns}
        for batch in self.batches([place for place, _ in columns]) if columns else ():
            for column, texts in found.items():
                if len(texts) < _CACHED:
                    texts.update(batch.column(column.place).values[:_CACHED])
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

    def rows(self) -> Iterator[Row | Fault]:
        """The rows as wide as the header. One with cells that have slipped or been cut off is a Fault."""
        for batch in self.batches():
            slipped = self.slipped(batch)
            yield from (slipped.get(at, row) for at, row in enumerate(self.rows_of(batch)))

    def rows_at(self, lines: Collection[int]) -> dict[int, list[str]]:
        found: dict[int, list[str]] = {}
        for batch in self.batches() if lines else ():
            found.update(self.rows_of(batch.take(np.flatnonzero(np.isin(batch.lines, list(lines))))))
        return found

    def rows_of(self, batch: Batch) -> Iterator[Row]:
        width = len(self.header.titles)
        for line, row in zip(batch.lines.tolist(), batch.rows(), strict=True):
            yield line, row if len(row) >= width else row + [""] * (width - len(row))

    def scan(
        self,
        take: Callable[[Scan], object],
        width: int = 1,
        matters: Callable[[list[str], BadCell], bool] = lambda *_: True,
    ) -> Iterator[Fault]:
        """Gives each batch to `take`, and yields a Fault for each row of data that it could not read."""
        for batch in self.batches():
            scan, faults = Scan(batch, width), self.slipped(batch)
            if faults:
                scan.leave_out(list(faults))
            take(scan)
            bad = sorted(scan.bad)
            rows = (
                dict(zip(bad, self.rows_of(batch.take(np.array(bad, np.intp))), strict=True)) if bad else {}
            )
            for at in sorted([*faults, *bad]):
                if at in faults:
                    yield faults[at]
                elif not self.is_furniture(*rows[at]) and matters(rows[at][1], scan.bad[at]):
                    yield self.fault(rows[at][0], scan.bad[at])

    def slipped(self, batch: Batch) -> dict[int, Fault]:
        """The rows whose cells have slipped or been cut off, by their place in the batch."""
        width, told = len(self.header.titles), self.header.told
        named = max(
            (place + 1 for place, title in enumerate(self.header.titles) if title or place in told), default=0
        )
        uneven, faults = batch.uneven(named) if self.delimiter else [], {}
        for at, row in zip(uneven, batch.take(np.array(uneven)).rows() if uneven else [], strict=True):
            if "".join(row[named:]).strip() or (len(row) < named and self._cut_short(row)):
                hint = "; a number with a comma needs quotes" * (len(row) >= named and self.delimiter == ",")
                cause = f"has {len(row)} cells, but the header has {named}{hint}"
                if len(row) == width:
                    remedy = f'give it one, or --column "column {width}=ignore"'
                    cause = f"has a value in a column with no title: {remedy}{hint}"
                faults[at] = Fault(self.name, int(batch.lines[at]), "", cause)
        return faults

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
            words = self.shown(" ".join(filter(None, texts)), 60)
            self.note(f"Left out {self.name}, line {line}: {words} is not data")
            return True
        return False

    def reader(self, roles: Sequence[str], read: Callable[[Cells], T]) -> Callable[[list[str]], T]:
        """`read` on a row's cells of these roles, worked out once for each distinct set of them."""
        places, cached = self._cached(roles, read)
        return lambda row: cached(*map(row.__getitem__, places))

    def column_reader(self, roles: Sequence[str], read: Callable[..., object]) -> Callable[..., Coded]:
        """As `reader`, for all the rows of a scan. Columns given after the scan go to `read` as well."""
        places, cached = self._cached(roles, read)
        return lambda scan, *more: scan.apply(cached, *map(scan.column, places), *more)

    def _cached(self, roles: Sequence[str], read: Callable[..., T]) -> tuple[list[int], Callable[..., T]]:
        present = [role for role in roles if role in self.header]

        @lru_cache(_CACHED)
        def cached(*arguments: Any) -> T:
            texts = arguments[: len(present)]
            self.note_encoding(texts)
            return read(
                Cells(self.header, self.given | dict(zip(present, texts, strict=True))),
                *arguments[len(present) :],
            )

        return [self.header[role].place for role in present], cached

    def note_encoding(self, texts: Sequence[str]) -> None:
        if not "".join(texts).isascii() and any(map(cells.is_western, texts)):
            self.note(f"{self.name} is not UTF-8 and was read as Windows-1252; if wrongly, give --encoding.")

    def period(self, row: list[str]) -> tuple[date, Label]:
        return self._in_turn(*self._period(row))

    def periods(self, scan: Scan) -> Coded:
        """Each row's day and label."""
        found = self._periods(scan)
        if any(each and isinstance(each[1], Midnight) for each in found.values):
            rows = Coded(list(range(len(scan.batch))), np.arange(len(scan.lines)) // scan.width)
            return scan.apply(lambda each, _: self._in_turn(*each), found, rows)
        for last in found.at(scan.live[-1:]):
            self._in_turn(*last)
        return found

    def _in_turn(self, day: date, label: Label | Midnight) -> tuple[date, Label]:
        """Only the row before tells which day a period that ends at 00:00 is of."""
        if isinstance(label, Midnight):
            if self._late_day not in (day, day - ONE_DAY):
                raise BadCell("", "a period that ends at 00:00 may belong to either of two days: write 24:00")
            return self._late_day, label.label
        self._late_day = day if label.hour >= 23 else None
        return day, label

    def plain_number(self, cell: str, units: frozenset[str] = frozenset({""})) -> str | None:
        """A cell with no unit, or one of these, by the table's decimal mark."""
        return self._number(cell, self.decimal, units, self.delimiter)

    def number(self, row: list[str], column: Column, units: frozenset[str] = cells.MONEY_UNITS) -> str | None:
        return self.number_in(row[column.place], column, units)

    def number_in(self, cell: str, column: Column, units: frozenset[str] = cells.MONEY_UNITS) -> str | None:
        try:
            return self._number(cell, self.decimal, units, self.delimiter)
        except ValueError as error:
            raise BadCell(column.title, str(error), isinstance(error, cells.Ambiguous)) from None


def _is_remark(row: list[str]) -> bool:
    """Words alone in a row's first cell, such as `Source: ERCOT`."""
    text = cells.plain(row[0])
    return not "".join(row[1:]).strip() and (
        text.startswith(("#", "`")) or bool(re.match(r"\W*[A-Za-z]{2,}[: ]", text))
    )
