"""The labels that files give their periods, and those that are numbers: an hour ending, or an interval."""

import re
from collections.abc import Callable, Mapping
from datetime import date
from decimal import Decimal
from enum import Enum
from typing import NamedTuple, TypeVar

from ledger.calendar import market_time
from ledger.errors import quoted
from ledger.files.faults import BadCell
from ledger.files.tables.cells import Ambiguous, plain
from ledger.files.tables.columns import Header
from ledger.files.tables.dates import DateOrder, stamp

T = TypeVar("T")

DAY_MINUTES = 1440
_HOUR = re.compile(r"(?i)(?:he|h)? ?(\d\d?)(?:[.,]0+|(?::?00){1,2})?[ _]?(\*|dst|[abx])?", re.ASCII)
_WHOLE = re.compile(r"\d{1,3}(?:[.,]\d{1,9})?(?:[eE]\+?\d\d?)?", re.ASCII)
# How Excel saves a cell of 24:00 as text.
_ONE_DAY_TEXT = re.compile(r"0?1/0?1/1900 0?0:00(?::00)?|1900-01-01 00:00:00")
MARKED = re.compile(r"(?i)(.*\d) ?(\*|dst)")


class HourBasis(Enum):
    """How a label's hour is counted, which matters only on the two days when the clocks change."""

    EXACT = "from an instant"
    START = "a time on the clock"
    END = "a time on the clock, at the period's end"
    ENDING = "by the clock, unless the file shows otherwise"
    INTERVALS = "by elapsed time, unless the file shows otherwise"
    UNKNOWN = "as the file shows"


class Label(NamedTuple):
    """A period as the file names it. Quarter 0 is the whole hour; `repeated` is None where no flag says."""

    hour: int
    quarter: int
    counting: HourBasis
    repeated: bool | None = None


class HalfHour(Label):
    """The label's quarter hour and the next."""

    __slots__ = ()

    def quarters(self) -> tuple[Label, Label]:
        return Label(*self), Label(self.hour, self.quarter + 1, self.counting, self.repeated)


class Midnight(NamedTuple):
    """A period that ends at 00:00, which is the end of the row's day or of the day before."""

    label: Label


class Cells:
    """The cells of one row, by role. A fault in one names its column."""

    def __init__(self, header: Header, cells: Mapping[str, str]) -> None:
        self.header = header
        self.cells = cells

    def filled(self, role: str) -> bool:
        return bool(plain(self.cells.get(role, "")))

    def read(self, role: str, parse: Callable[[str], T]) -> T:
        try:
            return parse(self.cells.get(role, ""))
        except ValueError as error:
            raise self.fault(role, str(error), isinstance(error, Ambiguous)) from None

    def fault(self, role: str, cause: str, ambiguous: bool = False) -> BadCell:
        return BadCell(self.header[role].title if role in self.header else role, cause, ambiguous)


def row_day(cells: Cells, order: DateOrder) -> date:
    found = cells.read("day", lambda cell: stamp(cell, order))
    if found.day is None:
        raise cells.fault("day", "holds a time but no date")
    return market_time(found.instant()).date() if found.seconds and found.offset is not None else found.day


def numbered(cells: Cells, flag: bool | None) -> Label | Midnight:
    header = cells.header
    interval = cells.read("interval", lambda cell: whole(cell, 100)) if cells.filled("interval") else None
    if interval and (interval > 4 or not cells.filled("hour")):
        label = interval_label(interval)._replace(repeated=flag or None)
        # An hour by the clock is one off after a clock change.
        if cells.filled("hour") and abs(cells.read("hour", hour_ending)[0] - label.hour) > (interval > 8):
            raise cells.fault(
                "interval", f"{interval} is not one of the hour's four, nor the day's in that hour"
            )
        return label
    if "hour" not in header:
        raise cells.fault("interval", "is empty")
    hour, marked = cells.read("hour", hour_ending)
    quarter = interval or 0
    if "quarter" in header and (cells.filled("quarter") or "amount" not in header):
        quarter = cells.read("quarter", lambda cell: whole(cell, 4))
    by_clock = header["hour"].word != "hour" or flag is not None or ":" in cells.cells["hour"]
    label = Label(hour or 24, quarter, HourBasis.ENDING if by_clock else HourBasis.UNKNOWN, marked or flag)
    return label if hour else Midnight(label)


def interval_label(interval: int) -> Label:
    return Label((interval + 3) // 4, (interval - 1) % 4 + 1, HourBasis.INTERVALS)


def whole(cell: str, most: int) -> int:
    text = plain(cell)
    number = Decimal(text.replace(",", ".")) if _WHOLE.fullmatch(text) else 0
    if not 1 <= number <= most or number % 1:
        raise ValueError(f"{quoted(text)} is not a whole number from 1 to {most}")
    return int(number)


def hour_ending(cell: str) -> tuple[int, bool | None]:
    """An hour ending, 0 for a midnight on the clock, and whether it is marked as the repeated one."""
    text = plain(cell)
    if match := _HOUR.fullmatch(text):
        if 1 <= int(match[1]) <= 25 or (int(match[1]) == 0 and ":" in text):
            return int(match[1]), match[2].lower() != "a" if match[2] else None
    elif _WHOLE.fullmatch(text):
        return whole(text, 25), None
    elif _ONE_DAY_TEXT.fullmatch(text):
        return 24, None
    elif ":" in text:
        found = stamp(text, DateOrder(month_first_slashes=True))
        if (
            found.day is None
            and found.offset is None
            and found.seconds is not None
            and not found.seconds % 3600
        ):
            return found.seconds // 3600, None
    raise ValueError(f"{quoted(text)} is not an hour ending, from 1 to 24 (25 on the long day)")


def clock_label(start_minute: int, minutes: int, counting: HourBasis, repeated: bool | None = None) -> Label:
    quarter = start_minute % 60 // 15 + 1 if minutes < 60 else 0
    label = Label(start_minute // 60 + 1, quarter, counting, repeated)
    return HalfHour(*label) if minutes == 30 else label
