"""Exact series: a value for the day, each hour or each interval, any of which may be missing."""

from collections.abc import Iterable
from fractions import Fraction
from math import gcd, lcm
from operator import add, ge, gt, le, lt, mul, sub
from typing import Any, NamedTuple

MOST_HOURS = 25


class Lack(NamedTuple):
    """An input that is not there. `input` is the type of the event that would supply it."""

    input: str
    party: str
    location: str
    detail: str
    period: int | None = None


# What each missing position waits for: a Lack, or a list of these. Nesting makes a union cost nothing.
Missing = dict[int, Any]

# Stands for another line that is pending, which names its own gaps.
PENDING_LINE = Lack("", "", "", "")


class Series:
    """Integers over one denominator. A shorter series is repeated to meet a longer one.

    A missing value makes whatever uses it missing, unless it only multiplies 0. A comparison gives a
    series of 1 and 0. `origin` is set only while explaining: the operator and operands that made it.
    """

    __slots__ = ("denominator", "missing", "origin", "values")

    def __init__(
        self,
        values: list[int],
        denominator: int = 1,
        missing: Missing | None = None,
        origin: tuple[Any, ...] | None = None,
    ) -> None:
        self.values = values
        self.denominator = denominator
        self.missing = missing
        self.origin = origin

    def __add__(self, other: "Operand") -> "Series":
        other = as_series(other)
        if other is ZERO or self is ZERO:
            return self if other is ZERO else other
        return _combine("+", add, self, other)

    def __sub__(self, other: "Operand") -> "Series":
        other = as_series(other)
        if other is ZERO or self is ZERO:
            return self if other is ZERO else -other
        return _combine("−", sub, self, other)

    def __neg__(self) -> "Series":
        if self is ZERO:
            return self
        values = [-value for value in self.values]
        return Series(values, self.denominator, self.missing, self.origin and ("negative", self))

    def __abs__(self) -> "Series":
        values = list(map(abs, self.values))
        return Series(values, self.denominator, self.missing, self.origin and ("abs", self))

    def __mul__(self, other: "Operand") -> "Series":
        other = as_series(other)
        if (self is ZERO or other is ZERO) and not (self.origin or other.origin):
            return ZERO
        return _product("×", self, other, other)

    def __rmul__(self, other: "Operand") -> "Series":
        return as_series(other) * self

    def __truediv__(self, other: "Operand") -> "Series":
        other = as_series(other)
        if self is ZERO and not other.origin:
            return ZERO
        return _product("/", self, _reciprocal(other), other)

    def __gt__(self, other: "Operand") -> "Series":
        return _combine(">", gt, self, as_series(other), denominator=1)

    def __ge__(self, other: "Operand") -> "Series":
        return _combine("≥", ge, self, as_series(other), denominator=1)

    def __lt__(self, other: "Operand") -> "Series":
        return _combine("<", lt, self, as_series(other), denominator=1)

    def __le__(self, other: "Operand") -> "Series":
        return _combine("≤", le, self, as_series(other), denominator=1)

    def __and__(self, other: "Series") -> "Series":
        """False where either is known to be false, even if the other is missing."""
        return _product("and", self, other, other)

    def __bool__(self) -> bool:
        raise TypeError("a series is not one truth value: branch with where()")

    def at(self, index: int) -> Fraction | None:
        if self.missing and index in self.missing:
            return None
        return Fraction(self.values[index], self.denominator)

    def with_origin(self, *origin: Any) -> "Series":
        return Series(self.values, self.denominator, self.missing, origin)

    def named(self, name: str, meaning: str, unit: str) -> "Series":
        """Show this as a step of its own in an explanation."""
        return self.with_origin("step", Label(name, meaning, unit), self) if self.origin else self

    def note(self, text: str) -> "Series":
        """Say this in an explanation that reaches this value: the branch taken."""
        return self.with_origin("note", text, self) if self.origin else self


class Label(NamedTuple):
    """How a step or an input is shown."""

    name: str
    meaning: str
    unit: str
    about: str = ""
    market_wide: bool = False  # Made from every party's data: one party may see the value, not the parts.
    summary: bool = False  # A sum of many parts, each shown as a value with its events.


Operand = Series | Fraction | int
ZERO = Series([0])


def as_series(value: Operand) -> Series:
    if type(value) is Series:
        return value
    assert not isinstance(value, Series | float)
    return Series([value.numerator], value.denominator)


def fitted(series: Series, length: int, denominator: int | None = None) -> Series:
    """The same values at this length, and over this multiple of their denominator."""
    values, missing, own = series.values, series.missing, series.denominator
    if denominator is None or denominator == own:
        if len(values) == length:
            return series
    else:
        factor, own = denominator // own, denominator
        values = [value * factor for value in values]
    if len(values) == 1:
        values, missing = values * length, missing and dict.fromkeys(range(length), missing[0])
    elif len(values) != length:
        assert len(values) * 4 == length, "only hours spread over intervals"
        values = [value for value in values for _ in range(4)]
        missing = missing and {4 * hour + i: lack for hour, lack in missing.items() for i in range(4)}
    return Series(values, own, missing)


def aligned(operands: list[Series]) -> list[Series]:
    """All at one length and over one denominator."""
    length = max([len(each.values) for each in operands])
    denominator = lcm(*[each.denominator for each in operands])
    return [fitted(each, length, denominator) for each in operands]


def any_missing(operands: Iterable[Series]) -> Missing | None:
    merged: Missing = {}
    for operand in operands:
        if operand.missing:
            for index, lack in operand.missing.items():
                known = merged.setdefault(index, lack)
                if known is not lack:
                    merged[index] = [known, lack]
    return merged or None


def traced(operator: str, *operands: Series) -> tuple[Any, ...] | None:
    for operand in operands:
        if operand.origin:
            return (operator, *operands)
    return None


def _combine(symbol: str, operator: Any, left: Series, right: Series, denominator: int = 0) -> Series:
    a, b = aligned([left, right])
    values = list(map(operator, a.values, b.values))
    missing = any_missing((a, b)) if a.missing or b.missing else None
    return Series(values, denominator or a.denominator, missing, traced(symbol, left, right))


def _product(symbol: str, left: Series, factor: Series, right: Series) -> Series:
    length = max(len(left.values), len(factor.values))
    a, b = fitted(left, length), fitted(factor, length)
    missing = None
    if a.missing or b.missing:
        in_a, in_b = a.missing or (), b.missing or ()
        missing = {
            index: lack
            for index, lack in (any_missing((a, b)) or {}).items()
            if (index in in_a or a.values[index]) and (index in in_b or b.values[index])
        }
    values = list(map(mul, a.values, b.values))
    return Series(values, a.denominator * b.denominator, missing or None, traced(symbol, left, right))


def _reciprocal(series: Series) -> Series:
    missing = dict(series.missing or ())
    for index, value in enumerate(series.values):
        if not value:
            missing.setdefault(index, Lack("divisor", "", "", "a formula divides by 0", index + 1))
    common = lcm(*filter(None, series.values))
    shared = gcd(common, series.denominator)
    values = [value and series.denominator // shared * (common // value) for value in series.values]
    return Series(values, common // shared, missing or None)


def lacks_in(missing: Missing) -> set[Lack]:
    """Every input that these positions wait for."""
    lacks, seen, unread = set(), set(), list(missing.values())
    while unread:
        lack = unread.pop()
        if type(lack) is not list:
            lacks.add(lack)
        elif id(lack) not in seen:
            seen.add(id(lack))
            unread += lack
    return lacks - {PENDING_LINE}
