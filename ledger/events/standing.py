"""The events that outlast a day. They have a span and no `day`, and are kept in the standing log."""

import re
from datetime import date
from hashlib import sha256
from typing import Annotated, Any, ClassVar, Literal, get_args

from ledger import limits
from ledger.blocks import Block, block_hours, parse_block
from ledger.calendar import OperatingDay
from ledger.errors import InvalidEvent
from ledger.events import common, nodal
from ledger.events.fields import (
    Data,
    Day,
    Flag,
    Identifier,
    Integer,
    Name,
    Number,
    Quantity,
    Standing,
    from_text,
)

BlockName = Annotated[Block, from_text(parse_block, {"examples": list(get_args(Block))})]
Input = Literal["meter", "awards", "trades", "determinant", "bill"]

# In place of a client's name: the QSE itself.
HOUSE = "(house)"
# An extract gives a QSE's load at a point as one meter, named for that.
LOAD_TOTAL = "ERCOT:RTAML:"
# A registry of premises expects a part's cuts at a point as one meter.
REGISTRY_SOURCE = "trueup:registry"
_PART = re.compile(r"premises/[\w-]+/").match


def expected_as(meter: str, qse: str, location: str) -> str:
    """The name under which a meter is expected: its own, unless it is a cut of premises."""
    if not (part := _PART(meter)):
        return meter
    name = f"{part[0]}{qse}/{location}"
    return (
        name if len(name) <= limits.NAME_CHARACTERS else f"{part[0]}{sha256(name.encode()).hexdigest()[:16]}"
    )


class Span(Standing):
    """True from `first_day` to `last_day`, both included. With no last day it runs on.

    `FACT` names its subject. A subject has one span for each first day, which ends when the next begins.
    """

    WHOLE: ClassVar[bool] = False  # A subject has one span in all, so a later event replaces it.

    first_day: Day
    last_day: Day | None = None

    def check(self, day: OperatingDay) -> None:
        if self.last_day is not None and self.last_day < self.first_day:
            raise InvalidEvent("data.last_day", f"{self.last_day} is before first_day, {self.first_day}")

    @property
    def end(self) -> date:
        return self.last_day or limits.LAST_DAY

    def covers(self, day: date) -> bool:
        return self.first_day <= day <= (self.last_day or day)

    def is_carried(self) -> bool:
        """Whether a day's rules read it, so that it is copied into the log of each day that it reaches."""
        return True


class NamedInput(Span):
    """One input: a meter, a determinant with its keys, or a QSE's awards, trades or bill."""

    TOPIC = "control"
    FACT = ("subject",)
    CAUSE = "meter data"
    PARTIES = ("qse",)

    input: Input
    qse: Name | None = None  # Only a determinant that has no such key may leave it out.
    meter: Name | None = None
    kind: Literal["load", "generation"] | None = None
    name: Name | None = None
    resource: Name | None = None
    location: Name | None = None
    sink: Name | None = None
    run: Name | None = None
    tdsp: Name | None = None
    loss_code: Literal["A", "B", "C", "D", "E", "T"] | None = None

    @property
    def subject(self) -> tuple[Any, ...]:
        if self.input == "determinant":
            return self.input, self.name, *(getattr(self, key) for key in nodal.DETERMINANT_KEYS)
        return self.input, self.meter or self.qse

    def check(self, day: OperatingDay) -> None:
        super().check(day)
        for field in self.needs():
            if getattr(self, field) is None:
                raise InvalidEvent(f"data.{field}", f"is missing: the input {self.input} needs it")
        for field in _NOT_OF[self.input]:
            if getattr(self, field) is not None:
                raise InvalidEvent(f"data.{field}", f"the input {self.input} has no {field}")

    @property
    def title(self) -> str:
        """Such as "meter M1", or "awards"."""
        return f"meter {self.meter}" if self.meter else self.name or self.input

    @property
    def supplied_by(self) -> str:
        """The type of event that states it."""
        return SUPPLIED_BY[self.input]

    def needs(self) -> tuple[str, ...]:
        return {"meter": ("qse", "meter"), "determinant": ("name",)}.get(self.input, ("qse",))

    def is_carried(self) -> bool:
        return self.input != "bill"


SUPPLIED_BY = {
    "meter": common.MeterRead.TYPE,
    "awards": nodal.DamAwarded.TYPE,
    "trades": nodal.TradeReported.TYPE,
    "determinant": nodal.DeterminantPosted.TYPE,
    "bill": "bill.checked",
}
_OF_DETERMINANTS = ("name", "resource", "sink", "run", "tdsp", "loss_code")
_NOT_OF = dict.fromkeys(get_args(Input), ("meter", "kind", "location", *_OF_DETERMINANTS)) | {
    "meter": _OF_DETERMINANTS,
    "determinant": ("meter", "kind"),
}


class InputExpected(NamedInput):
    """An input that must come on each day of the span. A day without it has a gap."""

    TYPE = "input.expected"
    TITLE = "Expected input"

    def needs(self) -> tuple[str, ...]:
        return ("qse", "meter", "location", "kind") if self.input == "meter" else super().needs()


class InputWaived(NamedInput):
    """An expected input that need not come on these days."""

    TYPE = "input.waived"
    TITLE = "Waived input"

    reason: Identifier


class Position(Span):
    """MW in a block of hours, at a price. It needs a last day, and is replaced whole."""

    WHOLE = True

    side: Literal["buy", "sell"]
    location: Name
    block: BlockName
    mw: Quantity
    price: Number
    client: Name | None = None

    @property
    def sign(self) -> int:
        return 1 if self.side == "buy" else -1

    def check(self, day: OperatingDay) -> None:
        super().check(day)
        if self.last_day is None:
            raise InvalidEvent("data.last_day", "is missing: a deal or a right needs its last day")

    @property
    def party(self) -> str:
        return str(getattr(self, self.FACT[0]))

    @property
    def title(self) -> str:
        """Such as "deal D-17"."""
        return f"{self.FACT[1]} {getattr(self, self.FACT[1])}"

    def delivers_on(self, day: date) -> bool:
        return bool(self.mw and self.covers(day) and block_hours(self.block, day))


class DealAgreed(Position):
    """A deal at a fixed price. A physical one is a trade for its QSE; a financial one moves no charge."""

    TYPE = "deal.agreed"
    TITLE = "Deal"
    TOPIC = "schedules"
    FACT = ("qse", "deal")
    CAUSE = "schedules"
    PARTIES = ("qse",)

    deal: Name
    qse: Name
    counterparty: Name
    delivery: Literal["physical", "financial"]
    index: Literal["real_time", "day_ahead"] = "real_time"

    def is_carried(self) -> bool:
        return self.delivery == "physical"


class RightAwarded(Position):
    """A congestion revenue right from `location` to `sink`, bought or sold in an auction."""

    TYPE = "right.awarded"
    TITLE = "Congestion right"
    FACT = ("holder", "right", "side")
    CAUSE = "awards"
    PARTIES = ("holder",)

    right: Name
    auction: Name
    auction_ended: Day | None = None
    holder: Name
    kind: Literal["obligation", "option"]
    sink: Name
    factor: Quantity | None = None
    refund: Flag = False  # It settles as DAOBLR or OPTR, and costs nothing.
    preassigned: Flag = False  # It has no cost until it is given a `factor`.
    unpriced: Flag = False  # Its file gave no price, so `price` means nothing and it has no cost.

    def check(self, day: OperatingDay) -> None:
        super().check(day)
        nodal.check_path(self.location, self.sink)


class ClientAssigned(Span):
    """Whose a meter, a resource or a location is, among a QSE's clients."""

    TYPE = "client.assigned"
    TITLE = "Client assigned"
    TOPIC = "control"
    FACT = ("qse", "meter", "resource", "location")
    PARTIES = ("qse",)

    client: Name
    qse: Name
    meter: Name | None = None
    resource: Name | None = None
    location: Name | None = None

    def check(self, day: OperatingDay) -> None:
        super().check(day)
        if [self.meter, self.resource, self.location].count(None) != 2:
            raise InvalidEvent("data.meter", "give exactly one of meter, resource and location")

    def is_carried(self) -> bool:
        return False


class FigurePosted(Span):
    """A figure of ERCOT's behind a charge that is billed apart, with the keys that its name has."""

    TYPE = "figure.posted"
    TITLE = "Monthly figure"
    TOPIC = "prices"
    FACT = ("name", "qse", "location", "auction")
    PARTIES = ("qse",)

    name: Name
    qse: Name | None = None
    location: Name | None = None
    auction: Name | None = None
    value: Number

    def public(self) -> bool:
        return self.qse is None

    def is_carried(self) -> bool:
        return False


class RowsRepeated(Span):
    """A sheet stated these events again. They last while it does, even if their own import is withdrawn."""

    TYPE = "rows.repeated"
    TITLE = "Rows that a sheet repeats"
    TOPIC = "control"
    FACT = ("sheet",)

    sheet: Name  # A hash of its rows.
    events: dict[Identifier, list[Identifier]]  # Ids by source.

    def named(self) -> list[tuple[str, str]]:
        return [(source, id) for source, ids in self.events.items() for id in ids]

    def is_carried(self) -> bool:
        return False


class StandingAdoption(Span, common.RulebookAdopted):
    """The rulebook of each day in the span that has no adoption of its own."""


class StandingRegistration(Span, nodal.ResourceRegistered):
    """A resource's kind on each day in the span that has no registration of its own."""


class StandingWithdrawal(Standing, common.EventWithdrawn):
    """From its time on, the standing event that it names counts for nothing."""


class AttentionDismissed(Standing):
    """The user has seen a row of `attention`, and wants no more of it while it stays as it is."""

    TYPE = "attention.dismissed"
    TITLE = "Dismissed from the morning's list"
    TOPIC = "control"
    SETTLES = False

    item: Name  # The row's id.
    what: Name
    party: Name | None = None
    detail: str
    reason: str
    by: Name | None = None
    undone: Flag = False  # The row is to be shown again.


class InboxRead(Data):
    """What became of some files of an inbox. It is kept with the ledger's last day, whichever that is.

    A file's later row takes the place of its earlier one.
    """

    TYPE = "inbox.read"
    TITLE = "Files of the inbox"
    TOPIC = "control"
    SETTLES = False
    WIDTH: ClassVar[int] = 10

    number: Integer
    folder: str
    files: list[list[str]]

    def check(self, day: OperatingDay) -> None:
        if any(len(row) != self.WIDTH for row in self.files):
            raise InvalidEvent("data.files", f"each file has {self.WIDTH} fields")


class StandingInboxRead(Standing, InboxRead):
    """The same, while the ledger has no day."""
