"""The events of the zonal market."""

from typing import Literal

from ledger.calendar import OperatingDay, hour_of
from ledger.errors import InvalidEvent
from ledger.events.common import Service
from ledger.events.fields import (
    CostOrGeneric,
    Data,
    Flag,
    Listed,
    Name,
    Number,
    NumberList,
    Period,
    Quantity,
    QuantityList,
)


class ScheduleSubmitted(Listed):
    """A QSE's schedule in a zone. Its `time` decides which cut-offs it meets."""

    TYPE = "schedule.submitted"
    TITLE = "Schedule"
    TOPIC = "schedules"
    FACT = ("qse", "location")
    CAUSE = "schedules"
    PARTIES = ("qse",)
    LISTS = ("load_mw", "resource_mw", "mismatch_mw")

    qse: Name
    location: Name
    load_mw: QuantityList | None = None
    resource_mw: QuantityList | None = None
    mismatch_mw: NumberList | None = None


class PlanSubmitted(Listed):
    """A QSE's resource plan in a zone. Its `time` decides which cut-offs it meets."""

    TYPE = "plan.submitted"
    TITLE = "Resource plan"
    TOPIC = "schedules"
    FACT = ("qse", "location")
    CAUSE = "schedules"
    PARTIES = ("qse",)
    LISTS = ("hsl_mw", "ancillary_mw", "bid_up_mw")
    HOURLY = True

    qse: Name
    location: Name
    hsl_mw: QuantityList | None = None
    ancillary_mw: QuantityList | None = None
    bid_up_mw: QuantityList | None = None


class TelemetryReported(Listed):
    """The High Sustained Limit that a QSE's resources in a zone really had."""

    TYPE = "telemetry.reported"
    TITLE = "Telemetry"
    TOPIC = "meters"
    FACT = ("qse", "location")
    CAUSE = "meter data"
    PARTIES = ("qse",)
    LISTS = ("hsl_mw",)
    HOURLY = True

    qse: Name
    location: Name
    hsl_mw: QuantityList


class RprsAnnounced(Data):
    """Notice of a replacement reserve market. The event's `time` is the notice."""

    TYPE = "rprs.announced"
    TITLE = "Reserve market notice"
    FACT = ("market",)
    CAUSE = "awards"
    PUBLIC = True

    market: Name


class RprsAwarded(Listed):
    """A replacement reserve or out-of-merit award. A later event replaces it whole; 0 MW withdraws it."""

    TYPE = "rprs.awarded"
    TITLE = "Reserve award"
    FACT = ("award",)
    CAUSE = "awards"
    PARTIES = ("qse",)
    LISTS = ("mw",)
    HOURLY = True

    award: Name
    market: Name
    qse: Name
    resource: Name
    location: Name
    purpose: Literal["insufficiency", "zonal", "local", "oomc"]
    mw: QuantityList
    category: Name | None = None
    online: Flag = False
    lsl_mw: Quantity | None = None
    bid_price: Number | None = None
    constraint: Name | None = None

    def instructed_hours(self) -> list[int]:
        return [hour for hour, mw in enumerate(self.mw.values, self.first) if mw]


class CostsPosted(Data):
    """A resource category's generic costs: $ a start, and $/MWh."""

    TYPE = "costs.posted"
    TITLE = "Generic costs"
    TOPIC = "prices"
    FACT = ("category",)
    CAUSE = "prices"
    PUBLIC = True

    category: Name
    startup: Number
    min_energy: Number
    fuel: Number


class ClaimApproved(Data):
    """Verifiable costs on an award, in dollars. A later event replaces the claim whole."""

    TYPE = "claim.approved"
    TITLE = "Cost claim"
    FACT = ("award",)
    CAUSE = "claims"
    HELD_THROUGH = ("rprs.awarded", "award")

    award: Name
    startup_fuel: Number | None = None
    startup_non_fuel: CostOrGeneric | None = None
    operating_fuel: Number | None = None
    maintenance: Number | None = None
    shutdown: Number | None = None
    outage_delay: Number | None = None


class AncillaryAwarded(Listed):
    """An ancillary capacity award. A later event replaces it whole."""

    TYPE = "ancillary.awarded"
    TITLE = "Ancillary award"
    FACT = ("award",)
    CAUSE = "awards"
    PARTIES = ("qse",)
    LISTS = ("mw",)
    HOURLY = True

    award: Name
    market: Name
    service: Service
    qse: Name
    mw: QuantityList
    bid_price: Number | None = None
    called: Flag = False


class RightsHeld(Listed):
    """Congestion rights on a constraint, which is the `location`."""

    TYPE = "rights.held"
    TITLE = "Congestion rights"
    FACT = ("holder", "location")
    CAUSE = "awards"
    PARTIES = ("holder",)
    LISTS = ("tcr_mw", "pcr_mw")
    HOURLY = True

    holder: Name
    location: Name
    tcr_mw: QuantityList | None = None
    pcr_mw: QuantityList | None = None


class AuctionSettled(Data):
    """A month's congestion rights auction revenue, posted on the day of its peak `interval`."""

    TYPE = "auction.settled"
    TITLE = "Auction revenue"
    CAUSE = "awards"
    PUBLIC = True

    interval: Period
    monthly_revenue: Number
    annual_revenue: Number
    month_mwh: Quantity
    year_mwh: Quantity

    def check(self, day: OperatingDay) -> None:
        if self.interval > day.intervals:
            raise InvalidEvent("data.interval", f"{self.day} has {day.intervals} intervals")
        if not self.year_mwh:
            raise InvalidEvent("data.year_mwh", "must be above 0")

    def hours(self, day: OperatingDay) -> range:
        return range(hour_of(self.interval), hour_of(self.interval) + 1)


class AmountPosted(Listed):
    """Dollar amounts that are worked out elsewhere and billed as given."""

    TYPE = "amount.posted"
    TITLE = "Posted amount"
    FACT = ("party", "charge")
    CAUSE = "claims"
    PARTIES = ("party",)
    LISTS = ("amounts",)
    HOURLY = True

    party: Name
    charge: Literal["CSCRP", "LCP"]
    amounts: NumberList

    def variety(self) -> str:
        return f"{self.TYPE}:{self.charge}"


class DeploymentInstructed(Listed):
    """Balancing Energy levels, for the `ramp` report."""

    TYPE = "deployment.instructed"
    TITLE = "Deployment"
    FACT = ("qse", "location")
    CAUSE = "awards"
    PARTIES = ("qse",)
    LISTS = ("mw",)

    qse: Name
    location: Name
    mw: NumberList
