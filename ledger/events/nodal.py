"""The events of the nodal market."""

from itertools import pairwise
from typing import Literal, NamedTuple

from ledger.calendar import HOUR, OperatingDay
from ledger.errors import InvalidEvent
from ledger.events.fields import (
    Curve,
    Data,
    Flag,
    Listed,
    Name,
    Number,
    NumberList,
    Quantity,
    QuantityList,
    Time,
)


def check_path(source: str | None, sink: str | None) -> None:
    if source and sink and ">" in source + sink:
        field = "data.sink" if ">" in sink else "data.location"
        raise InvalidEvent(field, "may not hold '>', which joins the two ends of a path")


class DamAwarded(Listed):
    """A day-ahead purchase or sale, or an obligation from `location` to `sink`. Replaced whole."""

    TYPE = "dam.awarded"
    TITLE = "Day-ahead award"
    FACT = ("award",)
    CAUSE = "awards"
    PARTIES = ("qse",)
    LISTS = ("mw",)
    HOURLY = True

    award: Name
    qse: Name
    kind: Literal["purchase", "sale", "ptp"]
    location: Name
    sink: Name | None = None
    mw: QuantityList
    client: Name | None = None

    def check(self, day: OperatingDay) -> None:
        super().check(day)
        if (self.kind == "ptp") != (self.sink is not None):
            raise InvalidEvent(
                "data.sink", f"a {self.kind} award {'has no' if self.sink else 'needs its'} sink"
            )
        check_path(self.location, self.sink)


class TradeReported(Listed):
    """An energy trade. Leave out a side that the ledger does not settle. Replaced whole."""

    TYPE = "trade.reported"
    TITLE = "Trade"
    TOPIC = "schedules"
    FACT = ("trade",)
    CAUSE = "schedules"
    PARTIES = ("buyer", "seller")
    LISTS = ("mw",)

    trade: Name
    buyer: Name | None = None
    seller: Name | None = None
    location: Name
    mw: QuantityList
    client: Name | None = None
    counterparty: Name | None = None  # Who has the side that is left out.

    def check(self, day: OperatingDay) -> None:
        super().check(day)
        if self.buyer is None and self.seller is None:
            raise InvalidEvent("data.buyer", "a trade needs a buyer, a seller or both")


class TotalPosted(Listed):
    """A market total from ERCOT, for a ledger that does not hold the whole market."""

    TYPE = "total.posted"
    TITLE = "Market total"
    TOPIC = "meters"
    FACT = ("name",)
    CAUSE = "meter data"
    PUBLIC = True
    LISTS = ("values",)

    name: Literal["load_mwh", "LARTRNAMT", "LASRDAMT"]
    values: NumberList

    def variety(self) -> str:
        return f"{self.TYPE}:{self.name}"


DETERMINANT_KEYS = ("qse", "resource", "location", "sink", "run", "tdsp", "loss_code")


class DeterminantPosted(Listed):
    """An input under ERCOT's own name for it, with exactly the keys that the name has.

    The rule that reads it declares those keys, its period and its cause: see `ledger.rules.inputs`.
    """

    TYPE = "determinant.posted"
    TITLE = "Bill determinant"
    FACT = ("name", *DETERMINANT_KEYS)
    PARTIES = ("qse",)
    LISTS = ("values",)

    name: Name
    qse: Name | None = None
    resource: Name | None = None
    location: Name | None = None
    sink: Name | None = None
    run: Name | None = None
    tdsp: Name | None = None
    loss_code: Literal["A", "B", "C", "D", "E", "T"] | None = None
    values: NumberList

    def variety(self) -> str:
        return f"{self.TYPE}:{self.name}"

    def check(self, day: OperatingDay) -> None:
        super().check(day)
        check_path(self.location, self.sink)

    def public(self) -> bool:
        """One with no QSE is the market's."""
        return self.qse is None

    def states_any(self) -> bool:
        """False for a list of nulls, which says nothing."""
        numbers = self.values
        return len(numbers) > 0 and (numbers.complete or any(each is not None for each in numbers.values))


class OlderEvent(NamedTuple):
    """The type of event that states one of ERCOT's determinants, and the fields that tell it apart."""

    type: str
    fields: dict[str, str]

    def __str__(self) -> str:
        fields = ", ".join(f"{name} {value}" for name, value in self.fields.items())
        return f"{self.type} with {fields}" if fields else self.type


_SERVICES = {"RU": "reg_up", "RD": "reg_down", "RR": "responsive", "NS": "non_spin", "ECR": "contingency"}

STATED_BY = {
    "RTSPP": OlderEvent("price.posted", {"kind": "energy"}),
    "RTSPPEW": OlderEvent("price.posted", {"kind": "energy_weighted"}),
    "DASPP": OlderEvent("price.posted", {"kind": "day_ahead"}),
    **{
        f"MCPC{code}": OlderEvent("price.posted", {"kind": "capacity", "location": service, "market": "DA"})
        for code, service in _SERVICES.items()
    },
    **{
        f"RTMCPC{code}": OlderEvent("price.posted", {"kind": "capacity_real_time", "location": service})
        for code, service in _SERVICES.items()
    },
    "DAEP": OlderEvent("dam.awarded", {"kind": "purchase"}),
    "DAES": OlderEvent("dam.awarded", {"kind": "sale"}),
    "RTOBL": OlderEvent("dam.awarded", {"kind": "ptp"}),
    "RTQQEP": OlderEvent("trade.reported", {}),
    "RTQQES": OlderEvent("trade.reported", {}),
    "RTAML": OlderEvent("meter.read", {"kind": "load"}),
    "RTMG": OlderEvent("meter.read", {"kind": "generation"}),
    "RTAMLTOT": OlderEvent("total.posted", {"name": "load_mwh"}),
}


# A trade's field for the QSE, under each of its two names.
SIDES = {"RTQQEP": "buyer", "RTQQES": "seller"}


class SeriesSetAside(Data):
    """A series of an extract that could not be read. It has those of its name and keys that could.

    What needs it is pending, until a later event states it. With no `reason`, it has been read since.
    """

    TYPE = "series.set_aside"
    TITLE = "Series set aside"
    FACT = ("origin", "name", *DETERMINANT_KEYS)
    CAUSE = "meter data"
    PARTIES = ("qse",)

    origin: Name  # A hash of its file's name.
    name: Name | None = None
    qse: Name | None = None
    resource: Name | None = None
    location: Name | None = None
    sink: Name | None = None
    run: Name | None = None
    tdsp: Name | None = None
    loss_code: Name | None = None
    reason: Name | None = None

    def keys(self) -> dict[str, str]:
        return {key: value for key in DETERMINANT_KEYS if (value := getattr(self, key))}


class ResourceRegistered(Data):
    """What kind of resource this is. Wind and solar are `intermittent`, and may name their `group`."""

    TYPE = "resource.registered"
    TITLE = "Resource registration"
    FACT = ("resource",)
    CAUSE = "schedules"
    PARTIES = ("qse",)

    resource: Name
    qse: Name
    type: Literal["generator", "intermittent", "storage"]
    group: Name | None = None

    def check(self, day: OperatingDay) -> None:
        if self.group and self.type != "intermittent":
            raise InvalidEvent("data.group", f"only wind and solar form groups, and this is {self.type}")


class CurvePosted(Data):
    """A resource's mitigated offer cap: `[mw, price]` points, joined by straight lines."""

    TYPE = "curve.posted"
    TITLE = "Offer curve"
    TOPIC = "schedules"
    FACT = ("resource",)
    CAUSE = "prices"
    HELD_THROUGH = ("dispatch.solved", "resource")

    resource: Name
    points: Curve

    def check(self, day: OperatingDay) -> None:
        if any(later[0] < earlier[0] for earlier, later in pairwise(self.points)):
            raise InvalidEvent("data.points", "the MW must not fall from one point to the next")


class Spanned(Data):
    """Data for a stretch of time. One that spans midnight is posted under both days."""

    start: Time
    end: Time

    def check(self, day: OperatingDay) -> None:
        if self.end <= self.start:
            raise InvalidEvent("data.end", "must be after start")
        if self.end <= day.start or self.start >= day.end:
            raise InvalidEvent("data.start", f"start to end lies wholly outside {self.day}")

    def hours(self, day: OperatingDay) -> range:
        start, end = max(self.start, day.start) - day.start, min(self.end, day.end) - day.start
        return range(start // HOUR + 1, (end - 1) // HOUR + 2)


class LmpPosted(Spanned):
    """The locational marginal price of one dispatch."""

    TYPE = "lmp.posted"
    TITLE = "LMP"
    TOPIC = "prices"
    FACT = ("location", "start")
    CAUSE = "prices"
    PUBLIC = True

    location: Name
    price: Number
    board_approved: Flag = False


class DispatchSolved(Spanned):
    """A resource's base points from steps 2 and 3 of one dispatch, and what it produced."""

    TYPE = "dispatch.solved"
    TITLE = "Dispatch"
    FACT = ("resource", "start")
    CAUSE = "awards"
    PARTIES = ("qse",)

    resource: Name
    qse: Name
    location: Name
    base_point_2: Quantity
    base_point_3: Quantity
    output_mw: Number
    service: Literal["ruc", "rmr", "non_spin"] | None = None
    train: Name | None = None
