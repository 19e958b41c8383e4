"""The kinds of value that an event's fields hold, and the base of every event's data."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from functools import lru_cache
from typing import Annotated, Any, ClassVar, Literal, get_args

from pydantic_core import core_schema

from ledger import limits
from ledger.calendar import STANDING, Instant, OperatingDay, parse_day, parse_time
from ledger.decimals import Numbers, StoredNumbers, parse_fraction, parse_numbers
from ledger.errors import InvalidEvent, quoted
from ledger.events.validation import Kind

Cause = Literal["meter data", "prices", "schedules", "awards", "claims", "withdrawals", "rulebook"]

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
MOST_PERIODS = 100
_NUMBER_SCHEMA = {"type": ["number", "string"], "pattern": r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?$"}


def _read_by(parse: Callable[[Any], object], json_schema: dict[str, Any]) -> Kind:
    return Kind(core_schema.no_info_plain_validator_function(parse), json_schema)


def from_text(parse: Callable[[str], object], json_schema: dict[str, Any]) -> Kind:
    text = core_schema.str_schema(strict=True)
    return Kind(core_schema.no_info_after_validator_function(parse, text), {"type": "string", **json_schema})


@lru_cache(maxsize=65536)
def parse_name(text: str) -> str:
    if not 0 < len(text) <= limits.NAME_CHARACTERS:
        raise ValueError(f"a name has 1 to {limits.NAME_CHARACTERS} characters")
    if _UNPRINTABLE.search(text):
        raise ValueError(f"{quoted(text)} holds a control character")
    if text != text.strip():
        # "ALAMO " would be billed apart from "ALAMO", and look the same.
        raise ValueError(f"{quoted(text)} starts or ends with a space")
    return text


def _period(value: object) -> int:
    if type(value) is int and 1 <= value <= MOST_PERIODS:
        return value
    number = parse_fraction(value)
    if number.denominator != 1 or not 1 <= number <= MOST_PERIODS:
        raise ValueError(f"{quoted(value)} is not a period of the day, counted from 1")
    return int(number)


def _quantity(value: object) -> Fraction:
    number = parse_fraction(value)
    if number < 0:
        raise ValueError(f"{quoted(value)} may not be negative")
    return number


def _cost_or_generic(value: object) -> Fraction | str:
    return "generic" if value == "generic" else parse_fraction(value)


def _numbers(value: object) -> Numbers:
    if type(value) is StoredNumbers:
        return value
    if type(value) is not list:
        raise ValueError(f"{quoted(value)} is not a list")
    if len(value) > MOST_PERIODS:
        raise ValueError(f"{len(value)} values are more than a day has")
    return parse_numbers(value)


def _quantities(value: object) -> Numbers:
    numbers = _numbers(value)
    if type(numbers) is StoredNumbers:
        return numbers
    if (values := numbers.vector.array).size and values.item(values.argmin()) < 0:
        index = next(index for index, number in enumerate(values, 1) if number < 0)
        raise ValueError(f"item {index} may not be negative")
    return numbers


def _list_schema(**item: int) -> dict[str, Any]:
    items = {**_NUMBER_SCHEMA, **item, "type": ["number", "string", "null"]}
    return {"type": "array", "items": items, "maxItems": MOST_PERIODS}


Name = Annotated[str, from_text(parse_name, {"minLength": 1, "maxLength": limits.NAME_CHARACTERS})]
_IDENTIFIER = core_schema.str_schema(
    strict=True, min_length=1, max_length=limits.ID_CHARACTERS, pattern=r"^[^\x00-\x1f\x7f]*$"
)
Identifier = Annotated[str, Kind(_IDENTIFIER)]
Day = Annotated[date, from_text(parse_day, {"format": "date"})]
Time = Annotated[Instant, from_text(parse_time, {"format": "date-time"})]
Flag = Annotated[bool, Kind(core_schema.bool_schema(strict=True))]
Integer = Annotated[int, Kind(core_schema.int_schema(strict=True))]
Period = Annotated[int, _read_by(_period, {"type": ["integer", "string"], "minimum": 1, "maximum": 100})]
Number = Annotated[Fraction, _read_by(parse_fraction, _NUMBER_SCHEMA)]
Quantity = Annotated[Fraction, _read_by(_quantity, {**_NUMBER_SCHEMA, "minimum": 0})]
CostOrGeneric = Annotated[
    Fraction | str, _read_by(_cost_or_generic, {"anyOf": [_NUMBER_SCHEMA, {"const": "generic"}]})
]
NumberList = Annotated[Numbers, _read_by(_numbers, _list_schema())]
QuantityList = Annotated[Numbers, _read_by(_quantities, _list_schema(minimum=0))]
_POINT = core_schema.tuple_schema([get_args(Quantity)[1].schema, get_args(Number)[1].schema])
_POINT_SCHEMA = {
    "type": "array",
    "prefixItems": [{**_NUMBER_SCHEMA, "minimum": 0}, _NUMBER_SCHEMA],
    "minItems": 2,
    "maxItems": 2,
}
Curve = Annotated[
    list[tuple[Fraction, Fraction]],
    Kind(
        core_schema.list_schema(_POINT, min_length=1, max_length=limits.CURVE_POINTS),
        {"type": "array", "items": _POINT_SCHEMA, "minItems": 1, "maxItems": limits.CURVE_POINTS},
    ),
]


class _Record:
    """Each subclass is a dataclass for pydantic to fill: it takes far less memory than a BaseModel."""

    __pydantic_config__: ClassVar = {"extra": "forbid"}

    def __init_subclass__(cls) -> None:
        dataclass(cls, kw_only=True, init=False, repr=False, eq=False, match_args=False)


class Data(_Record):
    """The `data` of one type of event. No party's token sees it, unless the type says which may."""

    TYPE: ClassVar[str]
    TITLE: ClassVar[str]  # What people call it.
    # The input topic that producers send it to. The intake takes any event from any of them.
    TOPIC: ClassVar[Literal["schedules", "awards", "meters", "prices", "control"]] = "awards"
    FACT: ClassVar[tuple[str, ...]] = ()  # Events that agree on these fields state the same fact.
    CAUSE: ClassVar[Cause]  # The heading under which `diff` reports a change that it makes.
    PARTIES: ClassVar[tuple[str, ...]] = ()  # The fields that name whose data this is.
    # If it names no party: the type of event whose party it belongs to, and the field that joins the two.
    HELD_THROUGH: ClassVar[tuple[str, str] | None] = None
    PUBLIC: ClassVar[bool] = False  # Whether every party may see it.
    SEALED: ClassVar[bool] = False  # Whether it may tell of others, so that its own party may not see it.
    SETTLES: ClassVar[bool] = True  # False for a record, such as a dispute, which moves no money.

    day: Day

    def check(self, day: OperatingDay) -> None:
        """Refuse fields that are each valid but do not fit together, or do not fit the day."""

    def public(self) -> bool:
        return self.PUBLIC

    def variety(self) -> str:
        """The type, and after a colon whatever else decides which rulebooks use it."""
        return self.TYPE

    def hours(self, day: OperatingDay) -> range:
        """The hours that the event speaks of."""
        return range(1, day.hours + 1)


class Standing(Data):
    """Data with no `day`, which the standing log keeps. It may be a second form of a day's type."""

    SECOND_FORMS: ClassVar[dict[str, type["Standing"]]] = {}

    day: ClassVar[date] = STANDING  # type: ignore[misc]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if hasattr(cls, "TYPE") and "TYPE" not in vars(cls):
            Standing.SECOND_FORMS[cls.TYPE] = cls


class Snapshot(Standing):
    """A record of figures that were worked out from other logs, such as a month's close."""

    SETTLES = False

    heads: dict[Name, Name]  # For each day that it read, and for `standing`: "LENGTH HEAD".

    def check(self, day: OperatingDay) -> None:
        for name, end in self.heads.items():
            if not re.fullmatch("[0-9]{1,18} [0-9a-f]{64}", end):
                raise InvalidEvent("data.heads", f"that of {quoted(name)} is not a length and a hash")


class Listed(Data):
    """Data with lists by period, which start at `first`."""

    LISTS: ClassVar[tuple[str, ...]]
    HOURLY: ClassVar[bool] = False

    first: Period = 1

    def hourly(self) -> bool:
        return self.HOURLY

    def check(self, day: OperatingDay) -> None:
        periods, unit = (day.hours, "hour") if self.hourly() else (day.intervals, "interval")
        if self.first > periods:
            raise InvalidEvent("data.first", f"{self.day} has {periods} {unit}s, not {self.first}")
        for field in self.LISTS:
            numbers = getattr(self, field)
            if numbers is not None and (last := self.first + numbers.length - 1) > periods:
                raise InvalidEvent(f"data.{field}", f"ends at {unit} {last}, but {self.day} has {periods}")

    def hours(self, day: OperatingDay) -> range:
        last = self.first + max(len(getattr(self, field) or ()) for field in self.LISTS) - 1
        if self.hourly():
            return range(self.first, last + 1)
        return range((self.first + 3) // 4, (last + 3) // 4 + 1)
