"""Records of a month, which the standing log keeps. They state no input, and cannot be withdrawn."""

import re
from typing import Annotated, Literal, get_args

from ledger.calendar import OperatingDay, month_end, parse_month
from ledger.errors import InvalidEvent, quoted
from ledger.events.fields import Identifier, Integer, Name, Snapshot, Standing, Time, from_text

SOURCE = "trueup:month"

MonthKind = Literal["initial", "final", "resettlement"]
MONTH_KINDS: tuple[MonthKind, ...] = get_args(MonthKind)

_DOLLARS = r"-?\d{1,60}\.\d\d"
_WIDTHS = {"lines": 6, "figures": 7, "gaps": 5}
_CLOSE_CELLS = {
    "amounts": (".*", ".*", r"\d{4}-\d\d", ".*", *[_DOLLARS] * 6, ".*"),
    "loads": (".*", r"-?\d{1,60}\.\d{3}"),
    "gaps": ("missing|warning", ".*", ".*", ".*"),
    "heads": (r"\d{4}-\d\d-\d\d", r"\d{1,18} [0-9a-f]{64}"),
}


def _month(text: str) -> str:
    try:
        parse_month(text)
    except ValueError:
        raise ValueError(f"{quoted(text)} is not a month, such as 2021-02") from None
    return text


def _dollars(text: str) -> str:
    if not re.fullmatch(_DOLLARS, text, re.ASCII):
        raise ValueError(f"{quoted(text)} is not an amount with two decimals")
    return text


MonthName = Annotated[str, from_text(_month, {"pattern": r"^\d{4}-\d\d$"})]
DollarText = Annotated[str, from_text(_dollars, {"pattern": f"^{_DOLLARS}$"})]


class MonthIssued(Snapshot):
    """A statement of the charges that are billed apart. Its lines, figures and gaps are in its `parts`."""

    TYPE = "month.issued"
    TITLE = "Monthly statement"
    TOPIC = "control"

    month: MonthName
    kind: MonthKind
    number: Integer
    as_of: Time
    version: Integer
    totals: dict[Name, DollarText]
    due: dict[Name, DollarText]
    gaps: Integer
    parts: list[Identifier]

    def check(self, day: OperatingDay) -> None:
        super().check(day)
        if self.totals.keys() != self.due.keys():
            raise InvalidEvent("data.due", "must name the same parties as totals")


class MonthItemized(Standing):
    """Some rows of a monthly statement, which may be too long for one event."""

    TYPE = "month.itemized"
    TITLE = "Part of a monthly statement"
    TOPIC = "control"
    SETTLES = False

    month: MonthName
    table: Literal["lines", "figures", "gaps"]
    rows: list[list[str]]

    def check(self, day: OperatingDay) -> None:
        days = set(map(str, range(month_end(parse_month(self.month)).day + 1)))
        for number, row in enumerate(self.rows, 1):
            if (
                len(row) != _WIDTHS[self.table]
                or (self.table != "figures" and row[0] not in days)
                or (self.table == "lines" and not re.fullmatch(_DOLLARS, row[-1], re.ASCII))
            ):
                raise InvalidEvent("data.rows", f"row {number} is not one of a statement's {self.table}")


class MonthClosed(Snapshot):
    """A close of one month. Its amounts, MWh and gaps, and earlier months' heads, are in its `parts`."""

    TYPE = "month.closed"
    TITLE = "Month closed"
    TOPIC = "control"

    month: MonthName
    number: Integer  # Closes and reopenings are counted together.
    version: Integer
    bills: dict[Name, Literal["ercot", "own"]]  # Its parties, and whose bills count for each.
    totals: dict[Name, DollarText]
    gaps: Integer
    stamps: dict[MonthName, Name]  # Each month that it worked out, and a hash of what that rested on.
    parts: list[Identifier]


class CloseItemized(Standing):
    """Some rows of a close, which may be too long for one event."""

    TYPE = "close.itemized"
    TITLE = "Part of a close"
    TOPIC = "control"
    SETTLES = False

    table: Literal["amounts", "loads", "gaps", "heads"]
    rows: list[list[str]]

    def check(self, day: OperatingDay) -> None:
        patterns = [re.compile(each, re.ASCII | re.DOTALL) for each in _CLOSE_CELLS[self.table]]
        for number, row in enumerate(self.rows, 1):
            if len(row) != len(patterns) or not all(map(re.Pattern.fullmatch, patterns, row)):
                raise InvalidEvent("data.rows", f"row {number} is not one of a close's {self.table}")


class MonthReopened(Snapshot):
    """Undoes the latest close of these parties."""

    TYPE = "month.reopened"
    TITLE = "Month reopened"
    TOPIC = "control"

    month: MonthName
    number: Integer
    parties: list[Name]
    reason: Identifier | None = None
