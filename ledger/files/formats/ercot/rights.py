"""The results of an auction of congestion revenue rights (NP7-803-M), or the same typed as a sheet."""

from collections import Counter
from datetime import date
from decimal import Decimal
from typing import ClassVar

from ledger.calendar import parse_day
from ledger.errors import quoted
from ledger.events.standing import RightAwarded
from ledger.files import limits
from ledger.files.faults import fatal
from ledger.files.formats.standing.deals import BLOCK, MW, PRICE, SIDE
from ledger.files.formats.standing.sheet import (
    CLIENT,
    Data,
    Field,
    StandingSheet,
    flag,
    number,
    one_of,
    sheet_name,
)
from ledger.files.tables import cells
from ledger.files.tables.dates import stamp
from ledger.files.tables.grid import Grid
from ledger.files.tables.periods import Cells
from ledger.files.to_events.format import Drafts, Sample
from ledger.names import folded

_CLASSES = {"refund": "refund", "baseload": "preassigned", "capacity": "preassigned"}


def _day(cell: str, grid: Grid) -> str:
    if (day := stamp(cell, grid.order).day) is None:
        raise ValueError("holds a time but no date")
    return str(day)


class Rights(StandingSheet):
    name = "rights"
    title = "rights auction results"
    reports = "NP7-803-M"
    model = RightAwarded
    becomes = "A right for each row, with its price. `--qse` picks one holder"
    fields = (
        Field("right", "its id", "crrid|crr|rightid|id", needed=True),
        Field("holder", "the account holder", "accountholder|qse|party", needed=True, option="qse"),
        Field(
            "kind", "`obligation` or `option`", "hedgetype", one_of(obligation="obl", option="opt"),
            needed=True, perhaps="type",
        ),
        SIDE._replace(perhaps="type"),
        Field("location", "where the path starts", "source(?:location)?", needed=True),
        Field("sink", "where it ends", "sinklocation", needed=True),
        BLOCK,
        MW,
        PRICE._replace(meaning="dollars a MWh, at the auction", needed=False),
        Field("auction", "with none, the file's name", "auction(?:name|id)"),
        Field("auction_ended", "the day that dates its invoice", "auction(?:end|enddate|date)", _day),
        Field("factor", "the part of its price that a pre-assigned right pays", read=number()),
        Field("crr_type", "ERCOT's: `REFUND`, or `BASELOAD` or `CAPACITY` for one that is pre-assigned"),
        *(Field(each, "`yes` says the same", read=flag) for each in ("refund", "preassigned")),
        CLIENT,
    )  # fmt: skip
    marks = ("sink block", "sink right kind")
    ignores = "originalcrrid|bid24hour"
    met_real_file = True
    example: ClassVar = (
        [*("right", "auction", "holder", "kind", "side", "location", "sink", "block"),
         *("first_day", "last_day", "mw", "price", "factor", "client")],
        [
            ("R1", "2025-08 monthly", "XALAMO", "obligation", "buy", "HB_NORTH", "LZ_NORTH", "5x16",
             date(2025, 8, 1), date(2025, 8, 31), Decimal(8), Decimal("3.5"), None, None),
        ],
    )  # fmt: skip

    @classmethod
    def sample(cls) -> Sample:
        text = (
            "CRR_ID,OriginalCRR_ID,AccountHolder,HedgeType,BidType,CRRType,Source,Sink,StartDate,EndDate,"
            "TimeOfUse,Bid24Hour,MW,ShadowPricePerMWH\n"
            "1,,XALAMO,OBL,BUY,PREAWARD,HB_WEST,LZ_WEST,03/01/2026,03/31/2026,PeakWD,No,8,3.5\n"
        )
        return Sample({"rights.csv": text})

    def month_first(self) -> bool:
        return self.grid.header.has_titles("CRR_ID", "TimeOfUse")

    def data(self, row: Cells) -> Data | None:
        wanted, holder = self.job.options.qse, row.read("holder", cells.name)
        if wanted and holder and folded(wanted) != folded(holder):
            self.job.leave_out("parties other than --qse", holder)
            return None
        data = super().data(row) or {}
        if data["mw"].startswith("-"):
            raise row.fault("mw", "is negative; a sale's MW is positive too")
        said = cells.word(data.pop("crr_type", ""))
        data |= {field: True for word, field in _CLASSES.items() if word in said}
        if "refund" not in data and "price" not in data:
            self.job.note(
                f"Rights of {self.grid.name} have no price, and so no cost until they are given one."
            )
            data["unpriced"] = True
        elif "refund" not in data and "preassigned" in data and "factor" not in data:
            self.job.note("A pre-assigned right has no cost until a column `factor` gives it one.")
        return {"price": "0"} | data

    def drafts(self, rows: list[tuple[int, Data]]) -> Drafts:
        """An id that an auction uses for several months or blocks is one right for each."""
        spans = {(*_right(data), *_delivery(data)) for _, data in rows if "last_day" in data}
        if sum((parse_day(span[-2]) - parse_day(span[-3])).days + 1 for span in spans) > limits.IMPORT_SERIES:
            cause = (
                f"is over the limit of {limits.IMPORT_SERIES:,} days of rights: pick one holder with --qse"
            )
            raise fatal(self.grid.name, cause)
        uses = Counter(span[:3] for span in spans)
        for _, data in rows if self.month_first() else ():
            if uses[_right(data)] > 1:
                data["right"] += f" {data['first_day']} {data['block']}"
        return super().drafts(rows)

    def subject(self, data: Data) -> str:
        return f"the right {quoted(data['right'])}"

    def defaults(self) -> Data:
        return {"auction": sheet_name(self.grid)}


def _right(data: Data) -> tuple[str, str, str]:
    return data["holder"], data["right"], data["side"]


def _delivery(data: Data) -> tuple[str, str, str]:
    return data["first_day"], data["last_day"], data["block"]
