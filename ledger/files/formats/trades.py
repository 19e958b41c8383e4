"""A spreadsheet of energy trades."""

from typing import ClassVar

from ledger.files.tables import cells
from ledger.files.tables.columns import Column, Header
from ledger.files.tables.grid import Grid
from ledger.files.tables.periods import Cells
from ledger.files.to_events.deal_sheet import CLIENT, SIDES, STATUS, DealSheet
from ledger.files.to_events.format import Sure
from ledger.files.to_events.spreadsheet import Example, has_quantities
from ledger.files.to_events.subjects import Subject


class Trades(DealSheet):
    name = "trades"
    title = "trades"
    columns: ClassVar = {
        "trade": "its id",
        "id": "its id, where no column is `trade`",
        "buyer": "the buying QSE",
        "seller": "the selling QSE",
        "location": "the settlement point",
        "quantity": "headed `mw` or `mwh`",
        "counterparty": "in place of those two, with your own `qse` and a `kind` of `buy` or `sell`. "
        "It is settled only if the ledger settles it already",
        "status": STATUS,
        "client": CLIENT,
    }
    becomes = "Energy trades. Leave out a side that you do not settle"
    met_real_file = False
    example = Example(
        ("trade", "buyer", "seller", "location"),
        [(("T1", "ALAMO", None, "LZ_NORTH"), ("5", "10"))],
        "MW",
        "interval",
    )

    @classmethod
    def recognise(cls, grid: Grid) -> Sure:
        header = grid.header
        marked = header.has_any("trade", "buyer", "seller") or (_is_a_book(header) and "award" not in header)
        return Sure.LIKELY if marked and has_quantities(header) else Sure.NO

    def used(self) -> list[str]:
        used = super().used()
        return [*used, "qse", "kind"] if _is_a_book(self.grid.header) else [*(set(used) - {"counterparty"})]

    def subject(self, row: Cells, column: Column, hourly: bool) -> Subject | None:
        buyer, seller = self.optional(row, "buyer"), self.optional(row, "seller")
        other_side = ""
        if _is_a_book(row.header):
            own, other = self.required(row, "qse", self.job.options.qse), self.optional(row, "counterparty")
            if cells.word(other) in ("ercot", "dam", "ercotdam"):
                raise row.fault(
                    "counterparty", "a deal with ERCOT is an award: keep those in a sheet of awards"
                )
            bought = self.side(row, column, SIDES) == "purchase"
            buyer, seller, other_side = (own, other, "seller") if bought else (other, own, "buyer")
        if not buyer and not seller:
            raise row.fault("buyer", "a trade needs a buyer, a seller or both")
        location = self.required(row, "location", self.job.options.location)
        deal = self.deal("trade.reported", row, column, buyer=buyer, seller=seller, location=location)
        return deal._replace(other_side=other_side) if deal and buyer and seller else deal


def _is_a_book(header: Header) -> bool:
    """One party's list of what it bought from others and sold to them."""
    return "counterparty" in header and not header.has_any("buyer", "seller")
