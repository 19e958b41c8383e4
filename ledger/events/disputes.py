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
DisputeStep = Literal["data-requested", "data-sent", "accepted", "not-accepted"]
STEPS: tuple[DisputeStep, ...] = get_args(DisputeStep)
# What a difference is in: a line, a total of lines, the amount due, or a statement that an invoice repeats.
# A dispute may also be of a charge that was unchecked.
Figure = Literal["line", "total", "due", "statement", "unchecked"]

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
    status: Literal["agrees", "differs", "pending", "unchecked", "changed since"]
    billed: Dollars | None
    expected: Dollars | None
    lines: Count
    amount: Dollars
    detail: Text
    # Our total in force when it was checked, whatever the check's as-of time. It shows a later change.
    in_force: Dollars
    # Only in format 1: what a dispute of it would state.
    notice: NotRequired[Text]
    # The rest came with format 2, and reading works them out for format 1.
    market: NotRequired[Text]
    ours: NotRequired[Dollars]  # Our sum over the lines that were checked.
    unchecked: NotRequired[Dollars]  # What is billed on the others.
    due: NotRequired[Dollars]  # The part of `amount` that is an error in the amount due.
    changed: NotRequired[Dollars]  # The part of `amount` that comes of inputs later than the bill.
    earlier: NotRequired[Dollars]  # Its amount on the statement before, where this one shows it.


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
    figure: NotRequired[Figure]
    calculation: NotRequired[Text]


@with_config(ConfigDict(extra="forbid"))
class Amounts(TypedDict):
    """A charge's amounts at one place, period by period, with spaces between."""

    charge: Text
    location: Text
    resource: Text
    per: Literal["day", "hour", "interval"]
    billed: Text
    # Left out where they are the same. `?` is a line that was not checked.
    ours: NotRequired[Text]


@with_config(ConfigDict(extra="forbid"))
class StatementInvoiced(TypedDict):
    """A statement as an invoice lists it. `expected` is what was due on our own statement, if we had one."""

    statement: Text
    kind: Text
    market: Text
    amount: Dollars
    expected: Dollars | None
    detail: Text


@with_config(ConfigDict(extra="forbid"))
class MonthInvoiced(TypedDict):
    """What an invoice bills of one charge for one month. `ours` is None where that was not checked."""

    month: Text
    charge: Text
    billed: Dollars
    ours: Dollars | None


@with_config(ConfigDict(extra="forbid"))
class LineDisputed(TypedDict):
    """`amount` is the part of the line's `difference` that is in this dispute."""

    figure: Figure
    location: Text
    resource: Text
    hour: Period | None
    interval: Period | None
    billed: Dollars
    difference: Dollars
    amount: Dollars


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
    # The rest came with format 2.
    content: Id | None = None  # A hash of what it bills.
    version: Count = 1
    items: Id | None = None  # Its `bill.itemised` entries have this too.
    markets: list[Name] | None = None
    partial: Flag = False  # It answers only for the charges that it holds.
    run: Count | None = None
    ercot_id: Text = ""
    entity: Text = ""  # ERCOT's name for the party.
    date_given: Flag = False
    batch_date: Day | None = None  # When ERCOT worked it out.
    due: Dollars | None = None  # The amount due, as stated.
    earlier: Dollars | None = None  # What earlier statements billed in all, as stated.
    payable: Day | None = None
    payout: Day | None = None
    invoiced: list[StatementInvoiced] | None = None
    apart: Name | None = None  # Which invoice it is, if of charges that are billed apart.
    months: list[MonthInvoiced] | None = None
    inputs: Count | None = None  # How many the day had.
    batch: Id | None = None  # Shared by the bills of one file or folder.

    def check(self, day: OperatingDay) -> None:
        if self.dated and self.dated < self.day:
            raise InvalidEvent("data.dated", f"a statement of {self.day} cannot be dated {self.dated}")
        for line in self.differences:
            if (line["hour"] or 0) > day.hours or (line["interval"] or 0) > day.intervals:
                raise InvalidEvent("data.differences", f"a period is beyond the end of {self.day}")


class BillItemised(Data):
    """Every amount and difference of a checked bill, in as many pieces as they need."""

    TYPE = "bill.itemised"
    TITLE = "Bill's lines"
    FACT = ("items", "piece")
    PARTIES = ("party",)
    SEALED = True
    SETTLES = False

    items: Id
    piece: Count
    party: Name
    amounts: list[Amounts]
    differences: list[LineChecked]


class BillWithdrawn(Data):
    """Takes back one day of a bill that was kept by mistake."""

    TYPE = "bill.withdrawn"
    TITLE = "Bill withdrawn"
    FACT = ("bill", "party")
    PARTIES = ("party",)
    SETTLES = False

    bill: Id
    party: Name
    reason: Remark = ""
    by: Name | None = None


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
    # The rest came with format 2.
    version: Count = 1  # Of the bill.
    market: Name | None = None
    run: Count | None = None
    # A filing of several days has an id of its own, and its notice is with the first day.
    filing: Id | None = None
    days: list[Day] | None = None
    contact: Remark = ""
    contact_details: Remark = ""
    warnings: list[Text] | None = None


class DisputeItemised(Data):
    """The lines of a dispute, and the rest of a long notice, in as many pieces as they need."""

    TYPE = "dispute.itemised"
    TITLE = "Dispute's lines"
    FACT = ("dispute", "piece")
    PARTIES = ("party",)
    SEALED = True
    SETTLES = False

    dispute: Id
    piece: Count
    party: Name
    lines: list[LineDisputed]
    notice: Text = ""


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
    # The rest came with format 2.
    dated: Day | None = None  # When it happened, if not on the day of its `time`.
    redated: Flag = False  # Whether `dated` corrects the date of the outcome.
    step: DisputeStep | None = None
    paid: Dollars | None = None  # All that the user says has been paid.
