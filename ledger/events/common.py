"""The events of both markets: meter reads, prices, the choice of rulebook, and withdrawals."""

from typing import Any, Literal, get_args

from ledger.calendar import OperatingDay
from ledger.errors import InvalidEvent, quoted
from ledger.events.fields import Data, Flag, Identifier, Integer, Listed, Name, NumberList
from ledger.events.own import SOURCE

Service = Literal["reg_up", "reg_down", "responsive", "non_spin"]
PRICED_SERVICES = (*get_args(Service), "contingency")
PriceKind = Literal[
    "energy",
    "energy_weighted",
    "shadow",
    "day_ahead",
    "rprs",
    "rprs_shadow",
    "capacity",
    "capacity_real_time",
]
HOURLY_PRICES = ("day_ahead", "rprs", "rprs_shadow", "capacity")


class MeterRead(Listed):
    """Energy through a meter. An actual read beats an estimated one, whatever their times."""

    TYPE = "meter.read"
    TITLE = "Meter read"
    TOPIC = "meters"
    FACT = ("meter",)
    CAUSE = "meter data"
    PARTIES = ("qse",)
    LISTS = ("mwh",)

    meter: Name
    qse: Name
    location: Name
    kind: Literal["load", "generation"]
    quality: Literal["actual", "estimated"] = "actual"
    mwh: NumberList
    # With these two it is energy at the premises, to which losses are added.
    tdsp: Name | None = None
    loss_code: Literal["A", "B", "C", "D", "E", "T"] | None = None
    # For a sum of premises: their counts, and the hashes of the inputs that it was made from.
    cut: dict[Name, Integer | Name] | None = None

    def check(self, day: OperatingDay) -> None:
        super().check(day)
        if self.tdsp or self.loss_code:
            if not (self.tdsp and self.loss_code):
                raise InvalidEvent(
                    "data.loss_code" if self.tdsp else "data.tdsp", "give both tdsp and loss_code, or neither"
                )
            if self.kind != "load":
                raise InvalidEvent("data.tdsp", "only a read of load has losses")


class PricePosted(Listed):
    """Prices at a location. A board-approved price beats one that is not, whatever their times."""

    TYPE = "price.posted"
    TITLE = "Price"
    TOPIC = "prices"
    FACT = ("kind", "location", "market")
    CAUSE = "prices"
    PUBLIC = True
    LISTS = ("prices",)

    kind: PriceKind
    location: Name
    market: Name | None = None
    prices: NumberList
    board_approved: Flag = False

    def variety(self) -> str:
        return f"{self.TYPE}:{self.kind}"

    def hourly(self) -> bool:
        return self.kind in HOURLY_PRICES

    def check(self, day: OperatingDay) -> None:
        super().check(day)
        # A price filed under a key that no rule reads would be ignored in silence.
        if (self.kind in ("rprs", "capacity")) != (self.market is not None):
            need = "has no" if self.market else "needs its"
            raise InvalidEvent("data.market", f"a price of kind {self.kind} {need} market")
        if self.kind.startswith("capacity") and self.location not in PRICED_SERVICES:
            services = ", ".join(PRICED_SERVICES)
            raise InvalidEvent("data.location", f"{quoted(self.location)} is not a service: {services}")


class RulebookAdopted(Data):
    """The rulebook that the day settles under, with any parameters that differ from its defaults."""

    TYPE = "rulebook.adopted"
    TITLE = "Rulebook adopted"
    TOPIC = "control"
    CAUSE = "rulebook"
    PUBLIC = True

    rulebook: Name
    parameters: dict[str, Any] | None = None
    version: Integer | None = None  # Without one, the latest counts.


class EventWithdrawn(Data):
    """From its time on, the event of this day that it names counts for nothing. Both stay in the log."""

    TYPE = "event.withdrawn"
    TITLE = "Withdrawal"
    TOPIC = "control"
    FACT = ("source", "id")
    CAUSE = "withdrawals"

    source: Identifier
    id: Identifier
    reason: Identifier | None = None

    def check(self, day: OperatingDay) -> None:
        if self.source == SOURCE:
            raise InvalidEvent("data.source", "only an input can be withdrawn, not what the ledger wrote")
