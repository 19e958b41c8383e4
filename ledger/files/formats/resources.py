"""A spreadsheet that says what kind each resource is."""

from datetime import date
from typing import ClassVar

from ledger.calendar import each_day
from ledger.errors import Fault, quoted
from ledger.files.faults import BadCell, NotData
from ledger.files.tables import cells
from ledger.files.tables.dates import stamp
from ledger.files.tables.grid import Grid
from ledger.files.tables.periods import Cells, row_day
from ledger.files.tables.unused_columns import account, note_clients
from ledger.files.to_events.format import Drafts, Format, Sample, Sheet, Sure
from ledger.files.to_events.subjects import Subject, filled
from ledger.names import folded

TYPES = {
    **dict.fromkeys(("generator", "thermal"), "generator"),
    **dict.fromkeys(("intermittent", "wind", "solar", "pvgr", "irr"), "intermittent"),
    **dict.fromkeys(("storage", "battery", "esr"), "storage"),
}
_MOST_DAYS = 366


class Resources(Format):
    name = "resources"
    title = "resource registrations"
    columns: ClassVar = {
        "day": "the day, or the first day",
        "last_day": "headed `last_day`: the last day, if there are several",
        "resource": "the resource",
        "qse": "its QSE",
        "kind": "headed `type`: `generator`, `intermittent` (wind and solar) or `storage`",
        "group": "optional: the group of a wind or solar unit",
    }
    becomes = "A registration on each of those days"
    met_real_file = False

    @classmethod
    def sample(cls) -> Sample:
        return Sample({"resources.csv": "day,resource,qse,type\n2026-03-10,MESA_BESS1,ALAMO,storage\n"})

    @classmethod
    def template(cls, wide: bool = False) -> Sheet | None:
        types = {"MESA_GT1": "generator", "MESA_WIND1": "intermittent", "MESA_BESS1": "storage"}
        days = date(2026, 3, 10), date(2026, 3, 10)
        return ["day", "last_day", "resource", "qse", "type"], [
            (*days, resource, "ALAMO", type) for resource, type in types.items()
        ]

    @classmethod
    def recognise(cls, grid: Grid) -> Sure:
        header = grid.header
        listed = all(role in header for role in ("day", "resource", "kind")) and not header.periods
        timed = header.has_any("quantity", "hour", "interval", "start", "end", "time")
        return Sure.LIKELY if listed and not timed else Sure.NO

    def account(self, grid: Grid) -> None:
        if column := grid.header.column("group"):
            grid.header.roles["group"] = column
        account(grid, self.columns)
        note_clients(grid)

    def read(self, grid: Grid) -> Drafts:
        grid.survey([])
        spellings: dict[tuple[str, str], str] = {}
        read, series = (
            grid.reader(tuple(self.columns), lambda row: self._row(row, grid, spellings)),
            self.job.series,
        )
        empty = True
        for each in grid.rows():
            empty = False
            if isinstance(each, Fault):
                yield each
                continue
            try:
                subject, days = read(each[1])
                for day in days:
                    series.put(subject, day, [], each[0])
            except BadCell as bad:
                if not grid.is_furniture(*each):
                    yield grid.fault(each[0], bad)
        if empty:
            raise NotData(grid.name, f"has the header of {self.title}, but no rows")

    def _row(
        self, row: Cells, grid: Grid, spellings: dict[tuple[str, str], str]
    ) -> tuple[Subject, list[date]]:
        first = last = row_day(row, grid.order)
        if row.filled("last_day"):
            last = row.read("last_day", lambda cell: stamp(cell, grid.order)).day or date.min
        if not 0 <= (last - first).days < _MOST_DAYS:
            raise row.fault("last_day", f"must be within the {_MOST_DAYS} days from {first}")
        resource = row.read("resource", cells.name)
        qse = row.read("qse", cells.name) if "qse" in row.cells else self.job.options.qse
        if not (resource and qse):
            raise row.fault("qse" if resource else "resource", "is empty, or has no column")
        for role, name in (("resource", resource), ("qse", qse)):
            if (
                first_spelt := spellings.setdefault((role, folded(cells.plain(name).rstrip("."))), name)
            ) != name:
                raise row.fault(
                    role, f"{quoted(name)} is spelt {quoted(first_spelt)} above: spell it one way"
                )
        type = row.read("kind", lambda cell: cells.keyword(cell, TYPES, "generator, intermittent or storage"))
        group = row.read("group", cells.name) if "group" in row.cells else None
        subject = Subject(
            "resource.registered",
            f"the type of {resource}",
            filled(resource=resource, qse=qse, type=type, group=group),
            "",
        )
        return subject, each_day(first, last)
