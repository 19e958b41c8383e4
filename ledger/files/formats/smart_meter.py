"""A premise's 15-minute usage, as Smart Meter Texas exports it."""

from ledger.files.formats.reads import Reads
from ledger.files.tables.grid import Grid
from ledger.files.to_events.format import Sample, Sheet, Sure


class SmartMeter(Reads):
    name = "smart-meter"
    title = "Smart Meter Texas usage"
    becomes = "Load, at its revision time. Surplus generation is the meter `ESIID_SURPLUS`"
    needs = "`--qse` and `--location`, or `--map`"
    met_real_file = True

    @classmethod
    def sample(cls) -> Sample:
        text = (
            "ESIID,USAGE_DATE,REVISION_DATE,USAGE_START_TIME,USAGE_END_TIME,USAGE_KWH,ESTIMATED_ACTUAL,"
            "CONSUMPTION_SURPLUSGENERATION\n"
            "'10000000000000001,07/15/2025,07/16/2025 08:00:00,00:00,00:15,.125,A,Consumption\n"
        )
        return Sample({"usage.csv": text}, {"qse": "ALAMO", "location": "LZ_NORTH"})

    @classmethod
    def template(cls, wide: bool = False) -> Sheet | None:
        return None

    @classmethod
    def recognise(cls, grid: Grid) -> Sure:
        return Sure.CERTAIN if grid.header.has_titles("USAGE_DATE", "USAGE_KWH") else Sure.NO

    def month_first(self) -> bool:
        return True
