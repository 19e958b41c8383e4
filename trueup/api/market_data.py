"""The prices, reads and zonal schedules in force."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ledger.calendar import operating_day
from ledger.day.prices_and_reads import Price, Read, price_rows, price_series, read_series
from ledger.events.common import HOURLY_PRICES
from trueup.api.base import Base
from trueup.api.listing import Effort, Filter, Rows, listing
from trueup.api.listing.filters import PRICE_KIND
from trueup.arguments import DayLike, Days, to_day

if TYPE_CHECKING:
    from ledger.reports.zonal import Posting, RampInterval, RampMinute


def _with_time(columns: Sequence[str], rows: list[Price]) -> tuple[Sequence[str], list[Any]]:
    def clock(row: Price) -> str:
        return operating_day(row.day).clock(row.period, None if row.kind in HOURLY_PRICES else row.period)

    return [*columns[:-1], "time", "price"], [(*row[:-1], clock(row), row.price) for row in rows]


class MarketDataMethods(Base):
    @listing(
        Price,
        seen_by="anyone",
        filters={"kind": PRICE_KIND},
        totals=False,
        parts=lambda ledger, day, kind=None, location=None: price_series(
            ledger.books.day(day), kind, location
        ),
        table=_with_time,
        effort=Effort.READ,
        empty="No prices.",
        example="trueup prices 2021-02-15 --location LZ_NORTH",
    )
    def prices(
        self, days: Days = None, *, kind: str | None = None, location: str | None = None
    ) -> list[Price]:
        """The prices in force. `period` is an interval or an hour, as the kind has it."""
        return [row for day in self.days(days) for row in price_rows(self.books.day(day), kind, location)]

    @listing(
        Read,
        seen_by="party",
        totals=False,
        parts=lambda ledger, day, party=None, meter=None: read_series(ledger.books.day(day), party, meter),
        effort=Effort.READ,
        empty="No reads.",
        example="trueup reads 2021-02-15 --party ALAMO",
    )
    def reads(self, days: Days = None, *, party: str | None = None, meter: str | None = None) -> list[Read]:
        """The meter reads in force, as read: without losses."""
        meters = (each for day in self.days(days) for each in read_series(self.books.day(day), party, meter))
        return [row for rows in meters for row in rows()]

    @listing(
        "ledger.reports.zonal:RampInterval",
        "ledger.reports.zonal:RampMinute",
        seen_by="party",
        filters={
            "qse": Filter("The party.", role="party"),
            "minutes": Filter("MW at the start of each minute, in place of MWh by interval.", "flag"),
        },
        totals=False,
        example="trueup ramp 2006-08-17 ALAMO --minutes",
    )
    def ramp(
        self, day: DayLike, qse: str, *, minutes: bool = False
    ) -> "list[RampInterval] | list[RampMinute]":
        """A QSE's Balancing Energy power schedule (Zonal Protocols §6.10.4.3)."""
        from ledger.reports.zonal import RampMinute, ramp_by_interval, ramp_by_minute

        if minutes:
            return Rows(ramp_by_minute(self.books, to_day(day), qse), columns=RampMinute._fields)
        return ramp_by_interval(self.books, to_day(day), qse)

    @listing(
        "ledger.reports.zonal:Posting",
        seen_by="party",
        totals=False,
        empty="No replacement reserve was bought.",
        example="trueup postings 2006-08-17",
    )
    def postings(self, day: DayLike, *, viewer: str | None = None) -> "list[Posting]":
        """The reserve bought by hour, and the resources bought for congestion (Zonal Protocols §6.5.6).

        A party's token gets only the hourly totals.
        """
        from ledger.reports.zonal import postings

        return [row for row in postings(self.books.day(to_day(day))) if viewer is None or not row.resource]
