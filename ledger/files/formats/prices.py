"""Settlement point prices, real-time or day-ahead: ERCOT's reports, gridstatus exports, or a user's own."""

import re
from functools import lru_cache
from typing import ClassVar

from ledger.errors import quoted
from ledger.files.tables import cells
from ledger.files.tables.columns import Column, Header
from ledger.files.tables.grid import Grid
from ledger.files.tables.periods import Cells
from ledger.files.tables.traps import DAY_AHEAD, REAL_TIME, has_words, spaced
from ledger.files.tables.vocabulary import SCHEDULE_FIELDS
from ledger.files.to_events.format import Drafts, Sample, Sure
from ledger.files.to_events.layout import Layout
from ledger.files.to_events.subjects import Fields, Subject

# The gridstatus library renames a zone's energy-weighted price.
_WEIGHTED_NAME = re.compile(r"((?:LZ|DC)_\w+)_EW")
_POINT_TYPES = re.compile(
    r"|hu|sh|ah|rn|pun|[lp]ccrn|lz(?:dc)?(?:ew)?|(?:trading)?hub|(?:resource)?node|(?:load)?zone|dctie"
    r"|\w*energy(?:weighted)?|loadzonedctie|dayahead|realtime|dam?|rtm?"
)
_ONE_NAME = (
    "; gridstatus's yearly call gives a zone's two prices one name, in no fixed order: import ERCOT's own "
    "yearly workbook, NP6-785-ER, instead"
)


class Prices(Layout):
    name = "prices"
    title = "prices"
    reports = "NP6-905-CD, NP6-785-ER, NP4-190-CD, NP4-180-ER, gridstatus"
    columns: ClassVar = {
        "location": "the settlement point",
        "price": "dollars a MWh",
        "point_type": "`LZEW` and `LZ_DCEW` mark an energy-weighted price",
        "market": "real-time or day-ahead",
    }
    becomes = "`energy` or `energy_weighted` prices by the quarter hour, `day_ahead` prices by the hour"
    met_real_file = True
    fears = (
        r"qse|party|company|customer|entity|participant|counterparty|buyer|seller|sink|resource|meter|award\w*|bids?|offers?|deal|trade"
        r"|contract|strike|size|position|[km]wh?|quantity|qty|volume|ancillary\w*|constraint\w*"
    )

    @classmethod
    def sample(cls) -> Sample:
        text = (
            "DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointName,SettlementPointType,"
            "SettlementPointPrice,DSTFlag\n07/15/2025,1,1,LZ_NORTH,LZ,24.5,N\n"
        )
        return Sample({"prices.csv": text})

    @classmethod
    def recognise(cls, grid: Grid) -> Sure:
        header = grid.header
        deal = header.has_any("trade", "buyer", "seller", "award", "meter", "corrected")
        if "price" not in header or deal or not is_report(header, beside_quantities=True):
            return Sure.NO
        return Sure.LIKELY if is_report(header) else Sure.POSSIBLE

    def used(self) -> list[str]:
        grid = self.grid
        typed = all(_POINT_TYPES.fullmatch(cells.word(cell)) for cell in grid.distinct(grid.columns("kind")))
        return [*super().used(), *["kind"] * (typed and "point_type" not in grid.header)]

    def read(self, grid: Grid) -> Drafts:
        told_apart = "; a zone's LZ and LZEW prices are told apart by the Settlement Point Type"
        self.job.series.conflict_hint = _ONE_NAME if grid.header.has_titles("Location Type") else told_apart
        return super().read(grid)

    def values(self) -> list[Column]:
        return [self.grid.header["price"]]

    def month_first(self) -> bool:
        return as_posted(self.grid) and self.values()[0].word != "price"

    def require_periods(self) -> None:
        header = self.grid.header
        timed = "time" in header and not header.has_any("start", "end", "hour", "interval")
        if timed and self.values()[0].word == "spp":
            header.roles["start"] = header.roles.pop("time")  # as the gridstatus library has it
        super().require_periods()
        real_time = "point_type" in header and header["point_type"].word == "settlementpointtype"
        if real_time and not header.has_any("quarter", "interval", "market", "start", "end"):
            raise self.grid.refusal(
                "looks like real-time prices, but no column gives the interval within the hour"
            )

    def subject(self, row: Cells, column: Column, hourly: bool) -> Subject:
        location = self.required(row, "location", self.job.options.location)
        point_type = cells.word(row.cells.get("point_type") or row.cells.get("kind", ""))
        weighted = point_type in ("lzew", "lzdcew") or point_type.endswith("energyweighted")
        if renamed := _WEIGHTED_NAME.fullmatch(location):
            location, weighted = renamed[1], True
        kind = "day_ahead" if hourly else "energy_weighted" if weighted else "energy"
        said = f"{column.title} {row.cells.get('kind', '')} {row.cells.get('point_type', '')}"
        other = row.read("market", lambda cell: self._is_of_other_market(cell, column, said, hourly))
        if other or (hourly and weighted):
            raise row.fault("market", "real-time prices are by quarter hour, and day-ahead prices by hour")
        if not has_words(f"{DAY_AHEAD}|{REAL_TIME}", spaced(said)):
            self.require_market(row, column, hourly)
        approved = self.job.options.board_approved or "corrected" in row.header
        data: Fields = (("kind", kind), ("location", location), *[("board_approved", True)] * approved)
        fact = f"the {kind} price at {location}"
        return Subject(
            "price.posted", fact, data, "prices", self.stated_at(row), "approved" * approved, hourly
        )

    def titles_read(self) -> list[str]:
        markets = sorted("day-ahead" if hourly else "real-time" for hourly in self.rows.kinds)
        return [f"{market} {self.title}" for market in markets] or [self.title]

    def _is_of_other_market(self, market: str, column: Column, also_said: str, hourly: bool) -> bool:
        return begins_as_other_market(market, column, hourly) or _names_other_market(
            market, also_said, hourly
        )


def begins_as_other_market(market: str, column: Column, hourly: bool) -> bool:
    return (cells.word(market) + column.word).startswith(("real", "rt") if hourly else ("da",))


@lru_cache(256)
def _names_other_market(market: str, also_said: str, hourly: bool) -> bool:
    if spaced(market) not in ("", "ercot") and not has_words(f"{DAY_AHEAD}|{REAL_TIME}", spaced(market)):
        raise ValueError(f"{quoted(market)} is neither day-ahead nor real-time")
    return has_words(REAL_TIME if hourly else DAY_AHEAD, spaced(f"{market} {also_said}"))


def is_report(header: Header, beside_quantities: bool = False) -> bool:
    quantities = () if beside_quantities else ("quantity", *SCHEDULE_FIELDS)
    return not header.has_any("amount", "weather_zone", "forecast", *quantities) and len(header.periods) <= 3


def as_posted(grid: Grid) -> bool:
    """ERCOT's API and the gridstatus library write the year first, so other dates there are a user's."""
    return "day" in grid.header and not grid.is_page
