"""ERCOT's corrections of settlement point prices."""

from typing import ClassVar

from ledger.files.formats.prices import Prices, as_posted, is_report
from ledger.files.tables.columns import Column
from ledger.files.tables.grid import Grid
from ledger.files.to_events.format import Sample, Sure


class PriceCorrections(Prices):
    name = "price-corrections"
    title = "price corrections"
    reports = "NP4-196-M, NP4-197-M"
    columns: ClassVar = {
        "location": "the settlement point",
        "corrected": "the corrected price",
        "point_type": "`LZEW` and `LZ_DCEW` mark an energy-weighted price",
        "stated": "the time of the correction",
    }
    ignores = "spporiginal"
    becomes = "The corrected price, board-approved, at the time of the correction"

    @classmethod
    def sample(cls) -> Sample:
        text = (
            "DeliveryDate,DeliveryHour,SettlementPoint,SPPOriginal,SPPCorrected,PriceCorrectionTime,DSTFlag\n"
            "07/15/2025,10,MESA_RN,15.5,16.25,07/17/2025 16:00:00,N\n"
        )
        return Sample({"corrections.csv": text})

    @classmethod
    def recognise(cls, grid: Grid) -> Sure:
        return Sure.LIKELY if "corrected" in grid.header and is_report(grid.header) else Sure.NO

    def values(self) -> list[Column]:
        return [self.grid.header["corrected"]]

    def month_first(self) -> bool:
        return as_posted(self.grid)
