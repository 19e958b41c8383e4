"""A spreadsheet of day-ahead purchases, sales and point-to-point obligations."""

from typing import ClassVar

from ledger.errors import quoted
from ledger.files.tables.columns import Column
from ledger.files.tables.grid import Grid
from ledger.files.tables.periods import Cells
from ledger.files.tables.traps import DAY_AHEAD, has_words, spaced
from ledger.files.tables.vocabulary import TRADED
from ledger.files.to_events.deal_sheet import CLIENT, SIDES, STATUS, DealSheet
from ledger.files.to_events.format import Sure
from ledger.files.to_events.spreadsheet import Example, has_quantities
from ledger.files.to_events.subjects import Subject

KINDS = {**SIDES, **dict.fromkeys(("ptp", "ptpobligation", "obligation"), "ptp")}


class Awards(DealSheet):
    name = "awards"
    title = "day-ahead awards"
    columns: ClassVar = {
        "award": "its id",
        "id": "its id, where no column is `award`",
        "qse": "its QSE",
        "kind": "`purchase`, `sale` or `ptp`",
        "location": "the settlement point, or a path's source",
        "sink": "a path's sink",
        "quantity": "headed `mw`, by the hour",
        "market": "must be day-ahead",
        "status": STATUS,
        "client": CLIENT,
    }
    becomes = "Day-ahead awards"
    met_real_file = False
    only_hours = True
    lengths = (60,)
    example = Example(
        ("award", "qse", "kind", "location", "sink"),
        [
            (("D1", "ALAMO", "purchase", "LZ_NORTH", None), ("30", "45")),
            (("D2", "ALAMO", "ptp", "HB_WEST", "LZ_NORTH"), ("5", "5")),
        ],
        "MW",
        "hour",
    )

    @classmethod
    def recognise(cls, grid: Grid) -> Sure:
        header = grid.header
        if not has_quantities(header) or header.has_any("trade", "buyer", "seller"):
            return Sure.NO
        if header.has_any("award", "sink"):
            return Sure.LIKELY
        if grid.first_word("kind") in KINDS or any(
            TRADED.fullmatch(each.word) for each in header.roles.values()
        ):
            # A purchase from a counterparty is a trade.
            return Sure.POSSIBLE if "counterparty" in header else Sure.LIKELY
        return Sure.POSSIBLE if not header.has_any("kind", "interval", "quarter") else Sure.NO

    def subject(self, row: Cells, column: Column, hourly: bool) -> Subject | None:
        if not hourly:
            raise row.fault("interval", "a day-ahead award is by hour")
        self._require_day_ahead(row, column)
        qse = self.required(row, "qse", self.job.options.qse)
        location = self.required(row, "location", self.job.options.location)
        sink = self.optional(row, "sink")
        kind = "ptp" if sink and not row.filled("kind") else self.side(row, column, KINDS)
        return self.deal("dam.awarded", row, column, qse=qse, kind=kind, location=location, sink=sink)

    def _require_day_ahead(self, row: Cells, column: Column) -> None:
        market = spaced(row.cells.get("market", ""))
        if market not in ("", "ercot") and not has_words(DAY_AHEAD, market):
            raise row.fault("market", f"an award is of the day-ahead market, not {quoted(market)}", True)
        self.require_market(row, column, day_ahead=True)
