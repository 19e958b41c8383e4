"""One row of an `…INTERVAL` table: a day of one series, which ERCOT calls a cut."""

import re
from collections.abc import Callable, Mapping
from datetime import date
from decimal import Context, Decimal
from functools import lru_cache
from typing import NamedTuple, TypeVar

from ledger.calendar import HOUR, INTERVAL, Instant, market_time, operating_day
from ledger.decimals import EXACT, exact_sum
from ledger.errors import Fault, quoted
from ledger.files.faults import BadCell
from ledger.files.formats.ercot.extracts.members import FAULT, Member
from ledger.files.formats.ercot.extracts.schema import VALUES
from ledger.files.options import ReadOptions
from ledger.files.tables import cells
from ledger.files.tables.dates import DateOrder, stamp
from ledger.files.tables.periods import whole

T = TypeVar("T")
Values = list[Decimal | None]

_USUAL = re.compile(r"-?(?:\d{1,15}(?:\.\d{1,40})?|\.\d{1,40})", re.ASCII).fullmatch
_OTHER_UNITS = ("kw", "kwh", "gw", "gwh")
# ERCOT adds up in floats, and writes each figure rounded.
_TOTAL_SLACK = Decimal("0.005")
# A double is exact to 15 digits. One that is written with more shows its noise.
_OF_A_DOUBLE = Context(prec=15)
_MEANT_DIGITS = 12
_REASONS = {
    "": "its row does not have the schema's columns",
    "TOTAL": "its values do not add up to its TOTAL",
    "SPI": "its periods are not of the determinant's length",
    "INTERVALCOUNT": "its INTERVALCOUNT does not fit its values or its day",
    "UOMCODE": "its unit is not MW or MWh",
}


class Misfit(NamedTuple):
    """A cut that is set aside, with as much of its name and keys as is known."""

    fault: Fault
    # Why, with no name, id or value.
    reason: str
    day: date
    name: str
    member: Member
    keys: Mapping[str, str] = {}
    time: Instant | None = None


def reason_for(field: str) -> str:
    return _REASONS.get(field, f"its {field} cannot be read")


def set_aside_notes(misfits: list[Misfit], most: int = 10) -> list[str]:
    notes = list(
        dict.fromkeys(f"Set aside {each.name or 'a series'} of {each.day}: {each.fault}." for each in misfits)
    )
    more = [f"Set aside {len(notes) - most:,} more; `trueup inspect` counts them."] * (len(notes) > most)
    return notes[:most] + more


class Cut(NamedTuple):
    member: Member
    line: int
    # By the names of `determinant.posted`, with no empty ones.
    keys: Mapping[str, str]
    # All else in its header that tells it from another series.
    identity: tuple[str, ...]
    channel: int
    time: Instant | None
    hourly: bool
    # One for each period of the day.
    values: Values
    total: Decimal | None

    def fault(self, field: str, cause: str) -> Fault:
        return Fault(self.member.name, self.line, field, cause)

    def misfit(self, day: date, name: str, fault: Fault, reason: str = "") -> Misfit:
        return Misfit(fault, reason or reason_for(fault.field), day, name, self.member, self.keys, self.time)

    def unexplained(self) -> Decimal:
        """What TOTAL has over the sum of the values."""
        return EXACT.subtract(self.total or 0, exact_sum(value for value in self.values if value))

    def total_fault(self) -> Fault | None:
        if self.total is None or self.unexplained().copy_abs() <= _TOTAL_SLACK:
            return None
        added = EXACT.subtract(self.total, self.unexplained())
        return self.fault("TOTAL", f"is {self.total:f}, but the row's values add up to {added:f}")


def _without_noise(text: str) -> Decimal:
    """305.00000000000006 is 305, and 5.551115123125783e-17 is 0. A true long figure stays."""
    number = Decimal(text)
    if len(text) <= _OF_A_DOUBLE.prec or len(number.as_tuple().digits) not in (16, 17):
        return number
    if number.adjusted() < -_MEANT_DIGITS:
        return Decimal(0)
    meant = number.normalize(_OF_A_DOUBLE)
    return Decimal(f"{meant:f}") if len(meant.as_tuple().digits) <= _MEANT_DIGITS else number


@lru_cache(4096)
def _instant(cell: str, order: DateOrder) -> Instant:
    return stamp(cell, order).instant()


class CutCells:
    """Reads the cells of one such row."""

    def __init__(self, row: Mapping[str, str], delimiter: str, options: ReadOptions) -> None:
        self._row = row
        self._delimiter = delimiter
        self._decimal = options.decimal or (None if delimiter not in ("", ",") else "point")
        self._order = DateOrder(options.dates, month_first_slashes=True)

    def day(self) -> date:
        return market_time(self._start()).date()

    def time(self) -> Instant | None:
        return self._read("LSTIME", self._instant) if self._row.get("LSTIME", "").strip() else None

    def total(self) -> Decimal | None:
        return self._read("TOTAL", self._number)

    def scalar(self) -> Decimal:
        """The one value of a row of a `…SCALAR` table."""
        if FAULT in self._row:
            raise BadCell("", self._row[FAULT])
        self._check_unit()
        if (value := self._read("VALUE", self._number)) is None:
            raise BadCell("VALUE", "is empty")
        return value

    def _check_unit(self) -> None:
        if cells.word(unit := self._row.get("UOMCODE", "")) in _OTHER_UNITS:
            raise BadCell("UOMCODE", f"is {quoted(unit)}, and ERCOT settles in MW and MWh")

    def hourly(self) -> bool:
        if FAULT in self._row:
            raise BadCell("", self._row[FAULT])
        if (seconds := self._read("SPI", self._number)) not in (900, 3600):
            raise BadCell("SPI", f"is {seconds}, and a period is 900 or 3600 seconds")
        return seconds == 3600

    def values(self) -> Values:
        self._check_unit()
        day, hourly = operating_day(self.day()), self.hourly()
        periods = day.hours if hourly else day.intervals
        before, rest = divmod(self._start() - day.start, HOUR if hourly else INTERVAL)
        if rest:
            raise BadCell("STARTTIME", "is not the start of a period")
        count = self._read("INTERVALCOUNT", lambda cell: whole(cell, 100))
        if before + count > periods or (day.hours == 25 and not before and count == periods * 24 // 25):
            what = "hours" if hourly else "intervals"
            raise BadCell("INTERVALCOUNT", f"is {count}, but {day.date} has {periods} {what}")
        values = [self._read(column, self._number) for column in VALUES]
        if any(values[count:]):
            raise BadCell("INTERVALCOUNT", f"is {count}, but the row has values after that")
        nothing: Values = [None]
        return nothing * before + values[:count] + nothing * (periods - before - count)

    def _start(self) -> Instant:
        return self._read("STARTTIME", self._instant)

    def _instant(self, cell: str) -> Instant:
        return _instant(cell, self._order)

    def _number(self, cell: str) -> Decimal | None:
        if not cell or (self._decimal == "point" and _USUAL(cell)):
            return _without_noise(cell) if cell else None
        text = cells.number(cell, self._decimal, cells.MONEY_UNITS, self._delimiter)
        return None if text is None else _without_noise(text)

    def _read(self, column: str, parse: Callable[[str], T]) -> T:
        try:
            return parse(self._row.get(column, ""))
        except ValueError as error:
            raise BadCell(column, str(error)) from None
