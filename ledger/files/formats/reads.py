"""A spreadsheet of meter reads."""

from typing import ClassVar

from ledger.errors import quoted
from ledger.files.tables import cells
from ledger.files.tables.columns import Column, Header
from ledger.files.tables.grid import Grid
from ledger.files.tables.periods import Cells
from ledger.files.tables.vocabulary import GENERATED, TRADED
from ledger.files.to_events.deal_sheet import SIDES
from ledger.files.to_events.format import Sure
from ledger.files.to_events.meter_sheet import CLIENT, MeterSheet
from ledger.files.to_events.spreadsheet import Example, Spreadsheet, has_quantities
from ledger.files.to_events.subjects import Subject, filled

KINDS = {
    **dict.fromkeys(("load", "consumption", "c", "usage", "electricusage"), "load"),
    **dict.fromkeys(("generation", "gen", "surplusgeneration", "surplus", "g"), "generation"),
}
_QUALITIES = {
    **dict.fromkeys(("a", "actual"), "actual"),
    **dict.fromkeys(("e", "estimated", "estimate"), "estimated"),
}


class Reads(Spreadsheet, MeterSheet):
    name = "reads"
    title = "meter reads"
    columns: ClassVar = {
        "meter": "the meter",
        "resource": "a generator, which is its own meter",
        "qse": "its QSE",
        "location": "its settlement point",
        "kind": "`load`, the default, or `generation`",
        "quality": "`actual` or `estimated`",
        "quantity": "headed `mwh`, `kwh`, `mw` or `kw`",
        **dict.fromkeys(("tdsp", "loss_code"), "given together, for load to which losses are to be added"),
        "client": CLIENT,
    }
    becomes = "Meter reads. An hour's or a half hour's value is spread over its intervals, as an estimate"
    met_real_file = False
    example = Example(
        ("meter", "qse", "location", "kind", "quality"),
        [(("ALAMO_N", "ALAMO", "LZ_NORTH", "load", "actual"), ("10.25", "15.5"))],
        "MWh",
        "interval",
    )

    @classmethod
    def recognise(cls, grid: Grid) -> Sure:
        header = grid.header
        dealt = (
            header.has_any("trade", "buyer", "seller", "award", "sink") or grid.first_word("kind") in SIDES
        )
        if not has_quantities(header) or (dealt and "meter" not in header):
            return Sure.NO
        quantity = header.roles.get("quantity")
        if quantity and TRADED.fullmatch(quantity.word) and "meter" not in header:
            return Sure.NO
        energy = quantity and (quantity.unit in ("mwh", "kwh") or GENERATED.fullmatch(quantity.word))
        marked = header.has_any("meter", "resource") or energy
        return (
            Sure.LIKELY
            if marked or (grid.first_word("kind") in KINDS and not _is_scheduled(header))
            else Sure.POSSIBLE
        )

    def subject(self, row: Cells, column: Column, hourly: bool) -> Subject:
        options = self.job.options
        role = "resource" if "resource" in row.header and "meter" not in row.header else "meter"
        kind = self._kind(row, column, role)
        # An hour spread evenly over its intervals is an estimate of each.
        quality = "estimated" if hourly else "actual"
        if row.filled("quality"):
            quality = row.read("quality", lambda cell: cells.keyword(cell, _QUALITIES, "actual or estimated"))
        unnamed = role not in row.cells and not options.meter
        meter = "" if unnamed else self.required(row, role, options.meter)
        placement = self.placed(row, meter)
        if unnamed:
            meter = f"{placement.qse}_{placement.location}"
            self.job.note(f"No column names the meter, so it is {meter}; give --meter to keep meters apart.")
        # Smart Meter Texas gives both directions under one number.
        if kind == "generation" and (unnamed or "surplus" in cells.word(row.cells.get("kind", ""))):
            meter += "_SURPLUS"
            placement = self.placed(row, meter) if meter in self.job.placements else placement
        read = self.meter_read(row, meter, placement, kind, quality, self.unit(row, column, "mwh"))
        losses = {}
        if kind == "load" and all(each in row.header for each in ("tdsp", "loss_code")):
            losses = {
                "tdsp": self.optional(row, "tdsp"),
                "loss_code": self.optional(row, "loss_code").upper(),
            }
        return read._replace(data=(*read.data, *filled(**losses)), unnamed=unnamed)

    def used(self) -> list[str]:
        alone = {"tdsp", "loss_code"} if not {"tdsp", "loss_code"} <= set(self.grid.header.roles) else ()
        return [each for each in super().used() if each not in alone]

    def _kind(self, row: Cells, column: Column, role: str) -> str:
        if "kind" in row.header:
            choices = (
                f'load or generation; --column "{row.header["kind"].title}=ignore" sets the column aside'
            )
            kind = row.read("kind", lambda cell: cells.keyword(cell, KINDS, choices))
            if kind == "load" and GENERATED.fullmatch(column.word):
                raise row.fault("kind", f"is not that of the column {quoted(column.title)}")
            return kind
        if GENERATED.fullmatch(column.word):
            return "generation"
        drawn = column.word.startswith(("load", "usage", "consumption"))
        return "generation" if role == "resource" and not drawn else "load"


def _is_scheduled(header: Header) -> bool:
    return header["kind"].word == "field"
