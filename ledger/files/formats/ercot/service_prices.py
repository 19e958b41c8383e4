"""The prices of ancillary services in both markets, with a row or a column for each service."""

from typing import ClassVar

from ledger.files.formats.ercot import facts
from ledger.files.tables import cells
from ledger.files.tables.columns import Column, Header
from ledger.files.tables.grid import Grid
from ledger.files.tables.periods import Cells
from ledger.files.to_events.format import Drafts, Sample, Sure
from ledger.files.to_events.layout import Layout
from ledger.files.to_events.subjects import Subject

_TYPES = ("AncillaryType", "ASType")
_PRICES = ("MCPCCorrected", "MCPC")
_WIDE = ("REGUP", "REGDN", "RRS", "NSPIN", "ECRS")
_GRIDSTATUS = (
    "Regulation Up",
    "Regulation Down",
    "Responsive Reserves",
    "Non-Spinning Reserves",
    "ERCOT Contingency Reserve Service",
)
# Other reports have these prices beside an offer, a supplemental market or a single dispatch.
_OTHER_REPORTS = ("Offer ID", "SASMID", "SCEDTimestamp", "RTDTimestamp")


class ServicePrices(Layout):
    name = "service-prices"
    title = "ancillary service prices"
    reports = "NP4-188-CD, NP4-181-ER, NP6-331-CD, NP6-796-ER, their corrections, gridstatus"
    columns: ClassVar = {
        **dict.fromkeys(_TYPES, "the service"),
        "MCPC": "dollars a MW",
        "MCPCCorrected": "the corrected price",
        **dict.fromkeys((*_WIDE, *_GRIDSTATUS), "one service's price"),
        "deliveryInt": "the interval within the hour",
        "market": "real-time or day-ahead",
        "stated": "the time of a correction",
    }
    ignores = "mcpcoriginal"
    becomes = "`capacity` prices by the hour, `capacity_real_time` prices by the quarter hour"
    met_real_file = True

    @classmethod
    def sample(cls) -> Sample:
        text = "DeliveryDate,HourEnding,AncillaryType,MCPC,DSTFlag\n03/10/2026,01:00,REGUP,1.25,N\n"
        return Sample({"service-prices.csv": text})

    @classmethod
    def recognise(cls, grid: Grid) -> Sure:
        header = grid.header
        if header.has_any("qse", "resource", "quantity", "unit") or header.column(*_OTHER_REPORTS):
            return Sure.NO
        if header.column(*_TYPES) and header.column(*_PRICES):
            return Sure.CERTAIN
        # Columns named for the services might as well hold MW, but for the report's other titles.
        published = header.has_titles("Delivery Date", "Hour Ending") or header.has_titles(
            "Market", "Interval Start"
        )
        return Sure.CERTAIN if published and len(_service_columns(header)) >= 4 else Sure.NO

    def read(self, grid: Grid) -> Drafts:
        header = grid.header
        for role, titles in (("service", _TYPES), ("quarter", ("deliveryInt",))):
            if column := header.column(*titles):
                header.roles[role] = column
        return super().read(grid)

    def values(self) -> list[Column]:
        header = self.grid.header
        price = header.column(*_PRICES)
        return [price] if price and "service" in header else _service_columns(header)

    def month_first(self) -> bool:
        return not self.grid.is_page

    def subject(self, row: Cells, column: Column, hourly: bool) -> Subject:
        code = facts.SERVICE_WORDS.get(column.word) or row.read("service", facts.service_code)
        if cells.word(row.cells.get("market", "")).startswith(("real", "rt") if hourly else ("da",)):
            raise row.fault("market", "real-time prices are by quarter hour, and day-ahead prices by hour")
        self.require_market(row, column, hourly)
        approved = self.job.options.board_approved or column.word == "mcpccorrected"
        subject = facts.stated(f"MCPC{code}" if hourly else f"RTMCPC{code}", approved)
        return subject._replace(time=self.stated_at(row))

    def titles_read(self) -> list[str]:
        markets = sorted("day-ahead" if hourly else "real-time" for hourly in self.rows.kinds)
        return [f"{market} {self.title}" for market in markets] or [self.title]


def _service_columns(header: Header) -> list[Column]:
    return [column for title in (*_WIDE, *_GRIDSTATUS) if (column := header.column(title))]
