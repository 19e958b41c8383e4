"""ERCOT's hourly load by forecast zone, taken as the load of one QSE."""

from typing import ClassVar

from ledger.files.formats.prices import as_posted, is_report
from ledger.files.tables.columns import Column
from ledger.files.tables.grid import Grid
from ledger.files.tables.periods import Cells
from ledger.files.tables.vocabulary import ZONES
from ledger.files.to_events.format import Sample, Sure
from ledger.files.to_events.meter_sheet import MeterSheet
from ledger.files.to_events.placements import Placement
from ledger.files.to_events.subjects import Subject


class ZoneLoad(MeterSheet):
    name = "zone-load"
    title = "load by forecast zone"
    reports = "NP6-346-CD"
    columns: ClassVar = {**dict.fromkeys(ZONES, "the zone's load in MW"), "qse": "whose load it is"}
    ignores = "total"
    fears = r"system wide|panhandle|coastal|east|price|spp|lmp|hub|temp\w*"
    becomes = "Estimated load, MW / 4 an interval, on meters such as `ALAMO_NORTH` at `LZ_NORTH`"
    needs = "`--qse`"
    met_real_file = True
    placed_by = ("qse",)

    @classmethod
    def sample(cls) -> Sample:
        text = (
            "OperDay,HourEnding,NORTH,SOUTH,WEST,HOUSTON,TOTAL,DSTFlag\n"
            "07/15/2025,01:00,1000.5,2000,3000,4000,10000.5,N\n"
        )
        return Sample({"load.csv": text}, {"qse": "ALAMO"})

    @classmethod
    def recognise(cls, grid: Grid) -> Sure:
        header = grid.header
        return Sure.POSSIBLE if header.has_any(*ZONES) and is_report(header) else Sure.NO

    def account(self, grid: Grid) -> None:
        super().account(grid)
        # Prices, wind and weather are kept by zone too.
        gridstatus = grid.header.has_titles("Time", "Interval Start", "Interval End", *ZONES, "TOTAL")
        if not (grid.header.column("OperDay", "OperatingDay") or gridstatus or grid.options.layout):
            raise grid.refusal(
                f"has a column for each zone: if they are load in MW, give --layout {self.name}"
            )

    def values(self) -> list[Column]:
        return [self.grid.header[zone] for zone in ZONES if zone in self.grid.header]

    def month_first(self) -> bool:
        return as_posted(self.grid)

    def subject(self, row: Cells, column: Column, hourly: bool) -> Subject:
        qse = self.required(row, "qse", self.job.options.qse)
        zone = next(role for role, each in row.header.roles.items() if each == column).upper()
        return self.meter_read(row, f"{qse}_{zone}", Placement(qse, f"LZ_{zone}"), "load", "estimated", "mw")
