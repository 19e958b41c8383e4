"""Every generator's metered output, from the 60-day disclosure."""

from typing import ClassVar

from ledger.files.formats.prices import is_report
from ledger.files.tables.columns import Column
from ledger.files.tables.grid import Grid
from ledger.files.tables.periods import Cells
from ledger.files.to_events.format import Sample, Sure
from ledger.files.to_events.meter_sheet import CLIENT, MeterSheet
from ledger.files.to_events.subjects import Subject


class Generation(MeterSheet):
    name = "generation"
    title = "metered generation"
    reports = "NP3-965-ER, the SMNE file"
    columns: ClassVar = {
        "resource": "the generator",
        "meter": "the generator, where no column is the resource",
        "generation": "MWh",
        "qse": "its QSE",
        "location": "its node",
        "client": CLIENT,
    }
    # Beside the Interval End that the gridstatus library works out from it.
    ignores = "intervaltime"
    becomes = "Actual generation. Resources that are not in the map are left out, with a note"
    needs = "`--map`"
    met_real_file = True

    @classmethod
    def sample(cls) -> Sample:
        text = "Interval Time,Interval Number,Resource Code,Interval Value\n"
        text += "07/15/2025 00:14:59,1,MESA_WIND1,12.25\n"
        return Sample({"generation.csv": text}, {"qse": "ALAMO", "location": "MESA_RN"})

    @classmethod
    def recognise(cls, grid: Grid) -> Sure:
        return Sure.LIKELY if "generation" in grid.header and is_report(grid.header) else Sure.NO

    def values(self) -> list[Column]:
        return [self.grid.header["generation"]]

    def month_first(self) -> bool:
        return not self.grid.is_page

    def subject(self, row: Cells, column: Column, hourly: bool) -> Subject | None:
        job = self.job
        meter = self.required(row, "resource" if "resource" in row.header else "meter", job.options.meter)
        # The report holds the whole market, and a map only the user's own.
        if job.placements and meter not in job.placements and not job.options.location:
            job.leave_out("resources that are not in --map", meter)
            return None
        return self.meter_read(row, meter, self.placed(row, meter), "generation", "actual", "mwh")
