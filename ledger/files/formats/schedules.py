"""A spreadsheet of schedules, which only the zonal rulebooks use."""

from typing import ClassVar

from ledger.files.tables import cells
from ledger.files.tables.columns import Column
from ledger.files.tables.grid import Grid
from ledger.files.tables.periods import Cells
from ledger.files.tables.vocabulary import SCHEDULE_FIELDS
from ledger.files.to_events.format import Sure
from ledger.files.to_events.spreadsheet import Example, Spreadsheet, has_quantities
from ledger.files.to_events.subjects import Subject, filled

_KINDS = {name: field for field in SCHEDULE_FIELDS for name in (field[:-3], cells.word(field))}


class Schedules(Spreadsheet):
    name = "schedules"
    title = "schedules"
    columns: ClassVar = {
        "qse": "the QSE",
        "location": "the zone",
        "kind": "headed `field`: `load`, `resource` or `mismatch`",
        "quantity": "headed `mw`",
        **dict.fromkeys(SCHEDULE_FIELDS, "in place of `field` and `mw`"),
    }
    becomes = "Schedules, for the zonal rulebooks"
    met_real_file = False
    example = Example(
        ("qse", "location", "field"),
        [(("ALAMO", "LZ_NORTH", "load"), ("41", "62")), (("ALAMO", "LZ_NORTH", "resource"), ("35", "55"))],
        "MW",
        "interval",
    )

    @classmethod
    def recognise(cls, grid: Grid) -> Sure:
        header = grid.header
        marked = header.has_any(*SCHEDULE_FIELDS) or ("kind" in header and header["kind"].word == "field")
        other = header.has_any("trade", "buyer", "seller", "award", "sink", "meter", "resource")
        return Sure.LIKELY if marked and not other and has_quantities(header) else Sure.NO

    def subject(self, row: Cells, column: Column, hourly: bool) -> Subject:
        self.job.note("Only the zonal rulebooks use schedules. For metered load, give --layout reads.")
        qse = self.required(row, "qse", self.job.options.qse)
        location = self.required(row, "location", self.job.options.location)
        field = _KINDS.get(column.word) or row.read(
            "kind", lambda cell: cells.keyword(cell, _KINDS, "load, resource or mismatch")
        )
        fact, data = f"the {field} of {qse} at {location}", filled(qse=qse, location=location)
        unit = self.unit(row, column, "mw")
        return Subject("schedule.submitted", fact, data, field, self.stated_at(row), unit=unit)
