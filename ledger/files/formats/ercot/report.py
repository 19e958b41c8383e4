"""The base of ERCOT's tables whose columns go by their published titles."""

from collections.abc import Callable, Iterator, Mapping
from typing import ClassVar, NamedTuple

from ledger.errors import Fault, quoted
from ledger.files.faults import BadCell, NotData
from ledger.files.tables import cells
from ledger.files.tables.columns import Header
from ledger.files.tables.grid import Grid
from ledger.files.tables.periods import PERIOD_ROLES, Cells
from ledger.files.tables.unused_columns import refuse_quantities
from ledger.files.to_events.format import Drafts, Format, Sure
from ledger.files.to_events.job import Job
from ledger.names import folded

TakeRow = Callable[[int, list[str]], None]


class Titled(NamedTuple):
    """A column: what it means, and its titles in ERCOT's files and API, divided by `|`."""

    meaning: str
    titles: str
    needed: bool = True
    is_number: bool = False


Roles = Mapping[str, Titled]


def has_columns(header: Header, roles: Roles) -> bool:
    return all(header.column(*each.titles.split("|")) for each in roles.values() if each.needed)


def meanings(roles: Roles) -> dict[str, str]:
    return {title: each.meaning for each in roles.values() for title in each.titles.split("|")}


def assign(grid: Grid, roles: Roles, keep: tuple[str, ...] = PERIOD_ROLES) -> None:
    """Give the columns these roles, beside the usual ones in `keep`, and survey the table."""
    header = grid.header
    titles = {role: header[role].title for role in keep if role in header}
    for role, each in roles.items():
        if column := header.column(*each.titles.split("|")):
            if list(map(cells.word, header.titles)).count(column.word) > 1:
                raise grid.refusal(f"has the column {quoted(column.title)} twice: keep one")
            titles[role] = column.title
    header.assign(titles)
    numbers = [header[role] for role, each in roles.items() if each.is_number and role in header]
    grid.survey(numbers, month_first=True)


def walk(grid: Grid, take: TakeRow) -> Iterator[Fault]:
    for each in grid.rows():
        if isinstance(each, Fault):
            yield each
            continue
        try:
            take(*each)
        except BadCell as bad:
            if not grid.is_furniture(*each):
                yield grid.fault(each[0], bad)


def name_in(row: Cells, role: str) -> str:
    if not (name := row.read(role, cells.name)):
        raise row.fault(role, "is empty")
    return name


class Report(Format):
    """A subclass lists its columns in `roles`, and `begin` gives the function that takes each row."""

    roles: ClassVar[Roles]
    grid: Grid

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self._spellings: dict[tuple[str, str], str] = {}
        self._names: dict[tuple[str, str, type], str] = {}

    def __init_subclass__(cls) -> None:
        if "roles" in vars(cls):
            cls.columns = meanings(cls.roles)

    @classmethod
    def recognise(cls, grid: Grid) -> Sure:
        return Sure.CERTAIN if has_columns(grid.header, cls.roles) else Sure.NO

    def account(self, grid: Grid) -> None:
        super().account(grid)
        refuse_quantities(grid)

    def begin(self) -> TakeRow:
        raise NotImplementedError

    def faults(self) -> Iterator[Fault]:
        """Takes the rows one by one. A report with many rows takes them in columns, with `grid.scan`."""
        return walk(self.grid, self.begin())

    def read(self, grid: Grid) -> Drafts:
        self.grid, self.took_any = grid, False
        assign(grid, self.roles)
        faulty = False
        for fault in self.faults():
            faulty = True
            yield fault
        if not self.took_any and not faulty:
            whose = f" of {self.job.options.qse}" if self.job.options.qse else ""
            raise NotData(grid.name, f"has the header of {self.title}, but no rows{whose}")

    def name_in(self, row: Cells, role: str) -> str:
        """One name typed in two ways would be settled as two."""
        if name := self._names.get(key := (role, cell := row.cells.get(role, ""), type(cell))):
            return name
        name = name_in(row, role)
        first = self._spellings.setdefault(
            ("location" if role == "sink" else role, cells.plain(name).upper().rstrip(".")), name
        )
        if name != first:
            raise row.fault(role, f"{quoted(name)} is spelt {quoted(first)} above: spell it one way")
        self._names[key] = name
        return name

    def is_chosen(self, party: str) -> bool:
        """These reports hold the whole market, and `--qse` picks one party's rows."""
        wanted = self.job.options.qse
        if wanted and folded(wanted) != folded(party):
            self.job.leave_out("parties other than --qse", party)
            return False
        self.took_any = True
        return True
