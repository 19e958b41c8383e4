"""A trader's own sheet: one row a deal."""

import re
from datetime import date
from decimal import Decimal
from typing import ClassVar

from ledger.blocks import is_off_peak, parse_block
from ledger.errors import quoted
from ledger.events.standing import DealAgreed
from ledger.files.formats.standing.sheet import (
    CLIENT,
    LOCATION,
    QSE,
    Data,
    Field,
    StandingSheet,
    number,
    one_of,
)
from ledger.files.tables import cells
from ledger.files.tables.grid import Grid
from ledger.files.tables.periods import Cells
from ledger.files.tables.traps import DEAD, LIVE, spaced

_UNITLESS = "volume|quantity|qty|size"


def block(cell: str, grid: Grid) -> str:
    """In an auction's file, and only there, off-peak is known to be the nights alone."""
    text = cells.plain(cell)
    try:
        return parse_block(text, "7x8" if grid.header.has_titles("CRR_ID", "TimeOfUse") else None)
    except ValueError as error:
        raise cells.Ambiguous(str(error)) if is_off_peak(text) else error from None


def _is_cancelled(cell: str, grid: Grid) -> bool:
    if not re.fullmatch(f"{LIVE}|{DEAD}", status := spaced(cell)):
        raise ValueError(f"a deal that is {quoted(status)} may count or not: write confirmed or cancelled")
    return bool(re.fullmatch(DEAD, status))


SIDE = Field(
    "side", "`buy` or `sell`", "buysell|buyorsell|bs|ps|direction|bidtype",
    one_of(buy="b bought purchase purchased p long", sell="s sold sale short"), needed=True,
    perhaps="(?:deal|trade)?type|kind|action|position",
)  # fmt: skip
BLOCK = Field(
    "block", "`7x24`, `5x16`, `2x16`, `7x16`, `7x8` or `wrap`, or another name, such as `ATC` or `peak`",
    "shape|timeofuse|tou|peaktype|timeblock|blocktype", block, needed=True,
    perhaps="product|hours|profile|(?:deal)?type",
)  # fmt: skip
MW = Field(
    "mw", "in each hour of the block", f"(?:{_UNITLESS}|contract)?(?:in)?mws?|{_UNITLESS}", number("mw"), True
)
PRICE = Field(
    "price", "dollars a MWh",
    "(?:(?:fixed|contract|deal|trade|strike|shadow)?price|fixed|strike)(?:usd)?(?:(?:per)?mwh)?",
    number(*cells.MONEY_UNITS), needed=True,
)  # fmt: skip


class Deals(StandingSheet):
    name = "deals"
    title = "deals"
    model = DealAgreed
    becomes = "A deal for each row, which lasts for its span"
    fields = (
        Field(
            "deal", "its id, by which a later sheet corrects it",
            "(?:deal|trade|ticket|transaction|confirm|contract)(?:id|no|num|number|ref)|trade|ticket|id|ref(?:erence)?",
            needed=True,
        ),
        QSE._replace(meaning="your own QSE, which alone is settled"),
        Field("counterparty", "the other party", "cpty|cp|cparty|counterpartyname", needed=True),
        SIDE,
        LOCATION._replace(needed=True, option="location"),
        BLOCK,
        MW,
        Field("unit", "`MW`, beside a title such as `Volume`", "units|uom", one_of(MW="")),
        PRICE,
        Field(
            "delivery", "`physical` or `financial`",
            "phys(?:ical)?(?:or)?fin(?:ancial)?|fin(?:ancial)?(?:or)?phys(?:ical)?|deliverytype",
            one_of(physical="phys phy p", financial="fin f swap financialswap cfd future futures"),
            perhaps="(?:deal|trade|settlement|contract)?type|kind|settle(?:ment|s)?|instrument|product",
        ),
        Field(
            "index", "what it floats against: `real_time`, the default, or `day_ahead`",
            "(?:floating|float|price|settlement)index|floating",
            one_of(real_time="rt rtm rtspp", day_ahead="da dam daspp"), perhaps="market|settle(?:ment|s)?",
        ),
        CLIENT,
        Field("status", "a cancelled deal counts as 0 MW", "(?:deal|trade)status", _is_cancelled),
    )  # fmt: skip
    marks = ("block mw", "block deal", "block counterparty", "counterparty price mw", "deal price mw")
    unless = "sink|sinklocation"
    ignores = "(?:total|contract)?(?:volume)?(?:mwh|hours)"
    conflict_hint = ": give each leg or month of a deal an id of its own"
    example: ClassVar = (
        [*("deal", "qse", "counterparty", "side", "location", "block", "first_day", "last_day"),
         *("mw", "price", "delivery", "index", "client")],
        [
            ("D1", "ALAMO", "CONCHO", "buy", "LZ_NORTH", "5x16", date(2025, 8, 1), date(2025, 8, 31),
             Decimal(10), Decimal("50.25"), "physical", None, None),
            ("D2", "ALAMO", "PECOS", "sell", "HB_NORTH", "7x24", date(2025, 8, 1), date(2025, 12, 31),
             Decimal(5), Decimal("38.5"), "financial", "day_ahead", None),
        ],
    )  # fmt: skip

    def check_columns(self) -> None:
        super().check_columns()
        grid, header = self.grid, self.grid.header
        if re.fullmatch(_UNITLESS, header["mw"].word) and "unit" not in header:
            named = (cells.word(cell).endswith("mw") for cell in grid.distinct([header["mw"]]))
            if not any(named):
                title = header["mw"].title
                raise grid.refusal(
                    f'{quoted(title)} may be MW or MWh: give --column "{title}=mw" if it is MW'
                )
        if "delivery" not in header:
            raise grid.refusal(
                "no column says whether its deals are physical or financial, and only a physical one moves "
                'ERCOT\'s charges: add a column `delivery`, or name it with --column "TITLE=delivery"'
            )

    def data(self, row: Cells) -> Data | None:
        data = super().data(row) or {}
        if "delivery" not in data:
            raise row.fault("delivery", "is empty: write physical or financial")
        if cells.word(data["counterparty"]) in ("ercot", "dam", "ercotdam"):
            raise row.fault("counterparty", "a deal with ERCOT is an award: keep those in a sheet of awards")
        if data["mw"].startswith("-"):
            raise row.fault("mw", "is negative; a sale's MW is positive too")
        data.pop("unit", None)
        if data.pop("status", False):
            self.job.leave_out("MW of cancelled deals", data["deal"])
            data["mw"] = "0"
        if "last_day" in row.cells and data["first_day"][8:] == data.get("last_day", "")[8:] == "01":
            self.job.note(
                "A deal ends on the first of a month. Its last day is included: check that this is meant."
            )
        return {"index": "real_time"} | data

    def subject(self, data: Data) -> str:
        return f"the deal {quoted(data['deal'])}"
