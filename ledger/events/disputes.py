"""Records of the bills that were checked, and of the disputes that came of them. They move no money."""

from decimal import Decimal
from typing import Annotated, Literal, NotRequired, get_args

from pydantic import AfterValidator, ConfigDict, Field, StrictInt, StringConstraints, with_config
from typing_extensions import TypedDict

from ledger.calendar import OperatingDay
from ledger.errors import InvalidEvent
from ledger.events.fields import Data, Day, Flag, Name, Period

SOURCE = "trueup:disputes"
MOST_REMARK_CHARACTERS = 4000

BillKind = Literal["day-ahead", "initial", "final", "true-up", "resettlement", "invoice"]
Status = Literal["filed", "open", "adr", "closed", "rejected", "withdrawn"]
Outcome = Literal["granted", "granted-with-exceptions", "denied"]
BILL_KINDS: tuple[BillKind, ...] = get_args(BillKind)
STATUSES: tuple[Status, ...] = get_args(Status)
OUTCOMES: tuple[Outcome, ...] = get_args(Outcome)

# A bill may state fractions of a cent, and they are kept as it states them.
Dollars = Annotated[
    Decimal,
    Field(allow_inf_nan=False, max_digits=80),
    AfterValidator(lambda amount: amount or Decimal("0.00")),
]
Count = Annotated[StrictInt, Field(ge=0)]
Text = Annotated[str, StringConstraints(strict=True)]
Remark = Annotated[str, StringConstraints(strict=True, max_length=MOST_REMARK_CHARACTERS)]
Id = Annotated[str, StringConstraints(strict=True, pattern="^[0-9a-f]{8}$")]


@with_config(ConfigDict(extra="forbid"))
class ChargeChecked(TypedDict):
    """A charge's totals for the day. `amount` is billed less expected, over the `lines` that differ."""

    charge: Text
    status: Literal["agrees", "differs", "pending", "unchecked"]
    billed: Dollars | None
    expected: Dollars | None
    lines: Count
    amount: Dollars
    detail: Text
    # Our total in force when it was checked, whatever the check's as-of time. It shows a later change.
    in_force: Dollars
    # What a dispute of it would state, where it differs.
    notice: NotRequired[Text]


@with_config(ConfigDict(extra="forbid"))
class LineChecked(TypedDict):
    """One line that differs."""

    charge: Text
    location: Text
    resource: Text
    hour: Period | None
    interval: Period | None
    billed: Dollars | None
    expected: Dollars | None
    difference: Dollars
    status: Text
    quantity: Text
    price: Text
    detail: Text
    # Against an extract: where ERCOT's working parts from ours.
    step: Text


class BillChecked(Data):
    """One day and party of a bill, as it compared with the ledger. A later check of it takes its place."""

    TYPE = "bill.checked"
    TITLE = "Bill checked"
    SEALED = True
    FACT = ("bill", "party", "kind")
    PARTIES = ("party",)
    SETTLES = False

    bill: Id
    party: Name
    file: Text
    several_parties: Flag = False
    kind: BillKind | None = None
    dated: Day | None = None
    tolerance: Dollars
    charges: list[ChargeChecked]
    differences: list[LineChecked]
    notes: list[Text]

    def check(self, day: OperatingDay) -> None:
        if self.dated and self.dated < self.day:
            raise InvalidEvent("data.dated", f"a statement of {self.day} cannot be dated {self.dated}")
        for line in self.differences:
            if (line["hour"] or 0) > day.hours or (line["interval"] or 0) > day.intervals:
                raise InvalidEvent("data.differences", f"a period is beyond the end of {self.day}")


class DisputeFiled(Data):
    """A dispute of one charge on one day of a bill. `amount` is billed less expected."""

    TYPE = "dispute.filed"
    TITLE = "Dispute filed"
    SEALED = True
    FACT = ("dispute",)
    PARTIES = ("party",)
    SETTLES = False

    dispute: Id
    bill: Id
    party: Name
    charge: Text
    kind: BillKind
    dated: Day | None = None
    filed: Day
    deadline: Day | None = None
    billed: Dollars
    amount: Dollars
    reason: Remark = ""
    notice: Text
    by: Name | None = None


class DisputeUpdated(Data):
    """Where a dispute now stands. `reference` is ERCOT's own number for it."""

    TYPE = "dispute.updated"
    TITLE = "Dispute updated"
    FACT = ("dispute",)
    PARTIES = ("party",)
    SETTLES = False

    dispute: Id
    party: Name
    status: Status
    outcome: Outcome | None = None
    granted: Dollars | None = None
    reference: Name | None = None
    note: Remark = ""
    by: Name | None = None
