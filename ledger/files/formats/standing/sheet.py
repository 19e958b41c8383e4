"""The base of the standing sheets. A subclass declares its fields, and all else follows from them."""

import io
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date
from itertools import islice
from typing import Any, ClassVar, NamedTuple

import orjson

from ledger.calendar import month_end, time_text
from ledger.day.books import now
from ledger.day.names import ROLES
from ledger.engine.facts import key_reader
from ledger.errors import Fault, InvalidEvent, quoted
from ledger.events import Draft, parse_event
from ledger.events.standing import Span
from ledger.files import limits
from ledger.files.faults import BadCell, NotData, fatal
from ledger.files.formats.standing.strips import Strip, parse_strip
from ledger.files.tables import cells
from ledger.files.tables.columns import IGNORE, Column
from ledger.files.tables.grid import Grid
from ledger.files.tables.periods import Cells
from ledger.files.tables.unused_columns import account, require_alike
from ledger.files.to_events.format import Drafts, Format, Sample, Sheet, Sure
from ledger.files.to_events.identity import SOURCE, short_hash
from ledger.files.to_events.job import Job
from ledger.files.writers import write_csv
from ledger.ingest.origins import base_name
from ledger.limits import NAME_CHARACTERS
from ledger.names import folded

# The attribute of an event that names the sheet which it came from.
SHEET = "sheet"

Read = Callable[[str, Grid], Any]
Data = dict[str, Any]

_SAMPLED = 20
_NAME_ROLES = ROLES | {"counterparty": "party"}


def any_name(cell: str, grid: Grid) -> str:
    return cells.name(cell)


def number(*units: str) -> Read:
    """A cell may end in one of these units."""
    return lambda cell, grid: grid.plain_number(cell, frozenset(("", *units)))


def one_of(**words: str) -> Read:
    """Each value, with the other words for it."""
    meanings = {word: value for value, text in words.items() for word in (cells.word(value), *text.split())}
    return lambda cell, grid: cells.keyword(cell, meanings, " or ".join(words))


def flag(cell: str, grid: Grid) -> bool | None:
    return one_of(yes="y true 1", no="n false 0")(cell, grid) == "yes" or None


def strip(cell: str, grid: Grid) -> Strip:
    return parse_strip(cell, grid.order)


class Field(NamedTuple):
    """A column. `titles` is a pattern for the `cells.word` of its other titles.

    A title that matches `perhaps`, such as `Type`, is this field's only if its cells read as this field.
    """

    name: str
    meaning: str
    titles: str = ""
    read: Read = any_name
    needed: bool = False
    perhaps: str = ""
    option: str = ""  # The option that stands in for a column.


SPAN = (
    Field(
        "first_day", "the first day, or the first month",
        "(?:delivery|flow|term)?(?:start|begin|from)(?:date|day|dt|month)?|firstdate|firstmonth|effective(?:date)?",
        strip,
    ),
    Field(
        "last_day", "the last day, which is included; with none, it runs on",
        "(?:delivery|flow|term)?(?:end|stop|to|thru|through|until)(?:date|day|dt|month)?|lastdate|lastmonth",
        strip,
    ),
    Field(
        "month", "in place of those two: `2026-07`, `Jul-26`, `N26`, `Jul-Sep 26`, `Q3 2026`, `Cal 27`",
        "(?:delivery|contract|flow)month|months|strip|term|tenor", strip,
        perhaps="(?:delivery)?period|delivery|contract",
    ),
    Field("day", "or a single day", "(?:delivery|flow|operating)(?:date|day)", strip),
)  # fmt: skip
QSE = Field("qse", "the QSE", "qsename|party|participant|ourqse", needed=True, option="qse")
LOCATION = Field(
    "location", "the settlement point",
    "(?:settlement|delivery|pricing)(?:point|location)(?:name)?|(?:load)?zone|hub|(?:resource)?node|point|hubzone",
)  # fmt: skip
METER = Field("meter", "the meter", "meter(?:id|name|number|no)|esiid")
RESOURCE = Field("resource", "the resource", "resource(?:code|name)")
CLIENT = Field("client", "whose it is, among the QSE's clients", "client(?:name|id)")


class _Row(NamedTuple):
    data: Data
    file: str
    line: int


class StandingSheet(Format):
    """A table with a span, and no hours or intervals, is this format's if it has all of one of `marks`."""

    model: ClassVar[type[Span]]
    fields: ClassVar[Sequence[Field]]
    marks: ClassVar[Sequence[str]]
    unless: ClassVar[str] = ""  # A pattern for the titles that make it another format's.
    example: ClassVar[Sheet]
    conflict_hint: ClassVar[str] = ""
    met_real_file = False
    grid: Grid

    def __init_subclass__(cls) -> None:
        cls.columns = {field.name: field.meaning for field in (*SPAN, *cls.fields)}

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self._rows: dict[tuple[Any, ...], _Row] = {}
        self._spellings: dict[tuple[str, str], str] = {}
        self._time = time_text(job.options.stated_at() or job.shared(now))

    @classmethod
    def template(cls, wide: bool = False) -> Sheet | None:
        return cls.example

    @classmethod
    def sample(cls) -> Sample:
        text = io.StringIO()
        write_csv(text, *cls.example)
        return Sample({f"{cls.name}.csv": text.getvalue()})

    @classmethod
    def recognise(cls, grid: Grid) -> Sure:
        header = grid.header
        if header.has_any("hour", "interval", "quarter", "time") or len(header.periods) > 3:
            return Sure.NO
        if cls.unless and any(re.fullmatch(cls.unless, column.word) for column in _titled(grid)):
            return Sure.NO
        found = cls._columns(grid)
        if not any(found.keys() >= set(mark.split()) for mark in cls.marks):
            return Sure.NO
        # A row that starts or ends at a time of day is one period of a series.
        starts, ends = [*found.get("first_day", ()), *found.get("day", ())], found.get("last_day", [])
        timed = (
            any(column not in starts + ends for column in grid.columns("start", "end"))
            or any(map(grid.has_times, starts))
            or any(grid.has_times(column) and not _reads(SPAN[1], column, grid) for column in ends)
        )
        return Sure.NO if timed else Sure.CERTAIN

    @classmethod
    def _columns(cls, grid: Grid) -> dict[str, list[Column]]:
        found: dict[str, list[Column]] = {}
        fields, columns = (*SPAN, *cls.fields), _titled(grid)
        for column in columns:
            named = [each for each in fields if column.word == cells.word(each.name)]
            titled = [each for each in fields if each.titles and re.fullmatch(each.titles, column.word)]
            possible = (each for each in fields if each.perhaps and re.fullmatch(each.perhaps, column.word))
            if field := next((each for each in possible if _reads(each, column, grid)), None) or next(
                iter(named or titled), None
            ):
                found.setdefault(field.name, []).append(column)
        return found

    def account(self, grid: Grid) -> None:
        self.grid, header, found = grid, grid.header, self._columns(grid)
        for field, columns in found.items():
            told = [each for each in columns if each.place in header.told]
            if len(columns := told or columns) > 1:
                first, second = (each.title for each in columns[:2])
                raise grid.refusal(
                    f"both {quoted(first)} and {quoted(second)} may be the {field}: "
                    f'give --column "TITLE=ignore" for the one that is not'
                )
            found[field] = columns
        header.roles, header.doubled = {field: columns[0] for field, columns in found.items()}, {}
        account(grid, self.columns, self.ignores, values=grid.columns("mw", "value"))

    def read(self, grid: Grid) -> Drafts:
        self.check_columns()
        grid.survey(grid.columns("mw", "price", "factor", "value"), self.month_first())
        self.job.spelling.learn()
        roles = [(role, column.place) for role, column in grid.header.roles.items()]
        rows: list[tuple[int, Data]] = []
        has_rows = False
        for each in grid.rows():
            if isinstance(each, Fault):
                has_rows = True
                yield each
                continue
            line, row = each
            try:
                if data := self.data(Cells(grid.header, grid.given | {role: row[at] for role, at in roles})):
                    rows.append((line, data))
            except BadCell as bad:
                if not grid.is_furniture(line, row):
                    has_rows = True
                    yield grid.fault(line, bad)
            if len(rows) > limits.FILE_SERIES:
                raise fatal(grid.name, f"is over the limit of {limits.FILE_SERIES:,} rows: split it")
        if not (rows or has_rows):
            whose = f" of {self.job.options.qse}" if self.job.options.qse else ""
            raise NotData(grid.name, f"has the header of {self.title}, but no rows{whose}")
        yield from self.drafts(rows)

    def check_columns(self) -> None:
        grid = self.grid
        if not grid.header.has_any("first_day", "month", "day"):
            remedy = 'add one, or give --column "TITLE=first_day" or --column "TITLE=month"'
            raise grid.refusal(
                f"looks like {self.title}, but no column gives the first day or the month: {remedy}"
            )
        for field in self.fields:
            if field.needed and not (
                field.name in grid.header or field.name in grid.given or self._option(field)
            ):
                remedy = f"give --{field.option}" if field.option else "add one"
                raise grid.refusal(
                    f"looks like {self.title}, but no column gives the {field.name}: "
                    f'{remedy}, or give --column "TITLE={field.name}"'
                )

    def month_first(self) -> bool:
        """Whether this is a report as the market wrote it, whose dates put the month first."""
        return False

    def data(self, row: Cells) -> Data | None:
        """A row as an event's data. None for one that the user chose to leave out."""
        first, last = self._span(row)
        data = {"first_day": str(first), "last_day": last and str(last)}
        data |= {field.name: self._value(row, field) for field in self.fields}
        return {field: value for field, value in data.items() if value is not None}

    def _option(self, field: Field) -> str | None:
        return getattr(self.job.options, field.option) if field.option else None

    def _value(self, row: Cells, field: Field) -> Any:
        """An option stands in for a column, never for an empty cell, whose row may be another's."""
        if field.name not in row.cells:
            value = self._option(field)
        elif row.filled(field.name):
            value = row.read(field.name, lambda cell: field.read(cell, self.grid))
        elif field.needed:
            raise row.fault(field.name, "is empty")
        else:
            value = None
        if value and (role := _NAME_ROLES.get(field.name)):
            value = row.read(field.name, lambda _: self.job.spelling.of(role, str(value)))
            if (first := self._spellings.setdefault((role, folded(value.rstrip("."))), value)) != value:
                raise row.fault(
                    field.name, f"{quoted(value)} is spelt {quoted(first)} above: spell it one way"
                )
        return value

    def _span(self, row: Cells) -> tuple[date, date | None]:
        start, end, month, day = (self._value(row, field) for field in SPAN)
        if month and month[0] == month[1]:
            month = self._month_of_a_date(row, month[0])
        if not (first := start or day or month):
            raise row.fault(next(each.name for each in SPAN if each.name in row.cells), "is empty")
        last = end or day or month
        for field, within in (("month", month), ("day", start and day)):
            if within and not within[0] <= first[0] <= last[1] <= within[1]:
                raise row.fault(field, f"does not hold the row's days, {first[0]} to {last[1]}")
        return first[0], last and last[1]

    def _month_of_a_date(self, row: Cells, day: date) -> Strip:
        """A spreadsheet turns `Jul 2026` into 1 July, and `Jul-26` into 26 July of the current year."""
        column = row.header["month"]
        if "month" not in column.word and day.day == 1:
            remedy = f'give --column "{column.title}=month" or --column "{column.title}=day"'
            raise row.fault("month", f"{day} may be that day or its month: {remedy}", True)
        if "month" in column.word and day.day != 1:
            raise row.fault(
                "month", f"{day} is a day, not a month: write a month as {day:%Y-%m}, in a cell of text"
            )
        return (day, month_end(day)) if day.day == 1 else (day, day)

    def drafts(self, rows: list[tuple[int, Data]]) -> Drafts:
        """Each id comes from all of the table's rows and none of its form, as those of a day's events do."""
        grid, sheet = self.grid, sheet_name(self.grid)
        whole = short_hash(b"".join(sorted({_text(data) for _, data in rows}))).encode()
        assumed = {} if self.job.options.states_time else {"timeassumed": True}
        envelope = {
            "specversion": "1.0",
            "source": SOURCE,
            "type": self.model.TYPE,
            "time": self._time,
            SHEET: sheet,
        }
        repeats: dict[int, int] = {}
        for line, data in rows:
            event = (
                envelope | assumed | {"id": short_hash(whole + _text(data)), "data": self.defaults() | data}
            )
            try:
                fact = fact_of(parse_event(event).data)
            except InvalidEvent as error:
                field = error.field.removeprefix("data.")
                yield Fault(
                    grid.name, line, grid.header[field].title if field in grid.header else field, error.cause
                )
                continue
            earlier = self._rows.setdefault(fact, _Row(data, grid.name, line))
            if earlier.data is data:
                yield Draft(grid.name, line, event)
            elif differing := [
                each for each in earlier.data | data if earlier.data.get(each) != data.get(each)
            ]:
                where = f"{earlier.file}, " * (earlier.file != grid.name) + f"line {earlier.line}"
                cause = f"conflict: {where} states {self.subject(data)} too, with another {differing[0]}"
                yield Fault(grid.name, line, "", cause + self.conflict_hint)
            else:
                self.job.leave_out("rows that repeat an earlier one", f"line {line} of {grid.name}")
                repeats |= {line: earlier.line} if earlier.file == grid.name else {}
        require_alike(grid, repeats)

    def subject(self, data: Data) -> str:
        """What a row is about, for a message."""
        return f"this from {data['first_day']}"

    def defaults(self) -> Data:
        """Fields that come from the table's form, and so are no part of an event's id."""
        return {}


def sheet_name(grid: Grid) -> str:
    return base_name(grid.name)[:NAME_CHARACTERS].strip()


def fact_of(span: Span) -> tuple[Any, ...]:
    """What two events that state the same thing share. Ids that differ only by case or spacing are one."""
    key = key_reader(span.FACT)(span)
    return (span.TYPE, *map(folded, key)) if span.WHOLE else (span.TYPE, *key, span.first_day)


def _text(data: Data) -> bytes:
    return orjson.dumps(data, option=orjson.OPT_SORT_KEYS)


def _titled(grid: Grid) -> list[Column]:
    """Each under the meaning that the user gave it, if any. A price in another currency is no field."""
    header = grid.header
    return [
        Column(place, f"{title[:60]} → {header.told[place]}" if place in header.told else title[:60])
        for place, title in enumerate(header.titles)
        if header.told.get(place) != IGNORE and (place in header.told or not re.search("[€£¢]", title))
    ]


def _reads(field: Field, column: Column, grid: Grid) -> bool:
    """Whether any cell reads as the field. One letter proves nothing: P may be physical or a purchase."""
    for cell in islice((cell for cell in grid.distinct([column]) if len(cell.strip()) > 1), _SAMPLED):
        with suppress(ValueError):
            try:
                return field.read(cell, grid) is not None
            except cells.Ambiguous:
                return True
    return False
