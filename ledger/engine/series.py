"""Exact series: a value for the day, each hour or each interval, any of which may be missing."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import lru_cache
from math import gcd, lcm
from operator import add, ge, gt, le, lt, sub
from typing import Any, Literal, NamedTuple

import numpy as np

from ledger.engine.missing import Lack as Lack
from ledger.engine.missing import Missing, bits_of, bits_where, preferring, repeated, united, within
from ledger.vectors import Vector, flags, picked, single, vector

_MOST_HOURS = 25


def grain_of(length: int) -> Literal["hour", "interval"]:
    """A rule states its lines' grain as `per`, but a stored line has only its length.

    That is enough: a day has 23 to 25 hours, and 92 to 100 intervals.
    """
    return "hour" if length <= _MOST_HOURS else "interval"


# One denominator for the whole series, or one for each period. Each is above 0.
Divisor = int | Vector


class Series:
    """Integers over a divisor. A shorter series is repeated to meet a longer one.

    A missing value makes whatever uses it missing, unless it only multiplies 0. A comparison gives a
    series of 1 and 0. `origin` is set only while explaining: the operator and operands that made it.
    """

    __slots__ = ("_values", "divisor", "missing", "numerators", "origin")

    def __init__(
        self,
        values: Vector | list[int],
        denominator: Divisor = 1,
        missing: Missing | None = None,
        origin: tuple[Any, ...] | None = None,
    ) -> None:
        self.numerators = values if isinstance(values, Vector) else vector(values)
        self.divisor = denominator
        self.missing = missing
        self.origin = origin
        self._values: list[int] | None = None

    @property
    def values(self) -> list[int]:
        """The numerators over `denominator`, as a list. The engine itself computes on `numerators`."""
        if self._values is None:
            self._values = evened(self).numerators.tolist()
        return self._values

    @property
    def denominator(self) -> int:
        return self.divisor if isinstance(self.divisor, int) else lcm(*self.divisor)

    def __len__(self) -> int:
        return len(self.numerators.array)

    def __add__(self, other: "Operand") -> "Series":
        if other is ZERO:
            return self
        return as_series(other) if self is ZERO else _sum("+", add, self, as_series(other))

    def __sub__(self, other: "Operand") -> "Series":
        if other is ZERO:
            return self
        return -as_series(other) if self is ZERO else _sum("−", sub, self, as_series(other))

    def __neg__(self) -> "Series":
        if self is ZERO:
            return self
        return Series(-self.numerators, self.divisor, self.missing, self.origin and ("negative", self))

    def __abs__(self) -> "Series":
        return Series(abs(self.numerators), self.divisor, self.missing, self.origin and ("abs", self))

    def __mul__(self, other: "Operand") -> "Series":
        if type(other) is not Series:
            other = as_series(other)
        if self.origin or other.origin:
            return _product(self, other, ("×", self, other))
        return ZERO if self is ZERO or other is ZERO else _product(self, other, None)

    def __rmul__(self, other: "Operand") -> "Series":
        return as_series(other) * self

    def __truediv__(self, other: "Operand") -> "Series":
        if isinstance(other, int) and other > 0 and not self.origin:
            return ZERO if self is ZERO else Series(self.numerators, self.divisor * other, self.missing)
        other = as_series(other)
        if self is ZERO and not other.origin:
            return ZERO
        return _quotient(self, other)

    def __gt__(self, other: "Operand") -> "Series":
        return _comparison(">", gt, self, as_series(other))

    def __ge__(self, other: "Operand") -> "Series":
        return _comparison("≥", ge, self, as_series(other))

    def __lt__(self, other: "Operand") -> "Series":
        return _comparison("<", lt, self, as_series(other))

    def __le__(self, other: "Operand") -> "Series":
        return _comparison("≤", le, self, as_series(other))

    def __and__(self, other: "Series") -> "Series":
        """False where either is known to be false, even if the other is missing."""
        return _product(self, other, traced("and", self, other))

    def __bool__(self) -> bool:
        raise TypeError("a series is not one truth value: branch with where()")

    def at(self, index: int) -> Fraction | None:
        if self.missing and index in self.missing:
            return None
        divisor = self.divisor
        return Fraction(self.numerators[index], divisor if isinstance(divisor, int) else divisor[index])

    def with_origin(self, *origin: Any) -> "Series":
        return Series(self.numerators, self.divisor, self.missing, origin)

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
    per: str = ""  # "day" where it has a value for each day of a month.


Operand = Series | Fraction | int
ZERO = Series([0])


def as_series(value: Operand) -> Series:
    if type(value) is Series:
        return value
    assert not isinstance(value, Series | float)
    return _constant(value.numerator, value.denominator)


@lru_cache(maxsize=256)
def _constant(numerator: int, denominator: int) -> Series:
    return Series(single(numerator), denominator)


def fitted(series: Series, length: int) -> Series:
    """The same values at this length."""
    own = len(series.numerators.array)
    if own == length:
        return series
    assert own == 1 or own * 4 == length, "only hours spread over intervals"
    times, divisor, missing = length // own, series.divisor, series.missing
    return Series(
        series.numerators.repeated(times),
        divisor if isinstance(divisor, int) else divisor.repeated(times),
        missing and repeated(missing, times),
    )


def over(series: Series, divisor: Divisor) -> Vector:
    """The numerators over this multiple of the series' own divisor."""
    own = series.divisor
    if isinstance(own, int) and isinstance(divisor, int):
        return series.numerators * (divisor // own)
    if own is divisor:
        return series.numerators
    multiple = _as_vector(divisor)
    return series.numerators * Vector(multiple.array // _as_vector(own).array, multiple.bound)


def evened(series: Series) -> Series:
    """Over one denominator, for whatever adds up or compares different periods."""
    if isinstance(series.divisor, int):
        return series
    common = series.denominator
    return Series(over(series, common), common, series.missing)


def aligned(operands: list[Series]) -> tuple[list[Series], list[Vector], Divisor]:
    """All at one length; then their numerators over one divisor, and that divisor."""
    lengths, divisors = set(), set()
    for each in operands:
        lengths.add(len(each.numerators.array))
        divisors.add(each.divisor)
    length, parts = max(lengths), operands
    if len(lengths) > 1:
        parts = [fitted(each, length) for each in operands]
        divisors = {part.divisor for part in parts}
    if len(divisors) == 1:
        return parts, [part.numerators for part in parts], divisors.pop()
    divisor = _common_multiple(divisors, length)
    return parts, [over(part, divisor) for part in parts], divisor


def _common_multiple(divisors: set[Any], length: int) -> Any:
    if Vector not in map(type, divisors):
        return lcm(*divisors)
    return vector(list(map(lcm, *[[each] * length if isinstance(each, int) else each for each in divisors])))


def _as_vector(divisor: Divisor) -> Vector:
    return single(divisor) if isinstance(divisor, int) else divisor


def any_missing(operands: Iterable[Series]) -> Missing | None:
    parts = [each.missing for each in operands if each.missing is not None]
    return united(parts) if parts else None


def traced(operator: str, *operands: Series) -> tuple[Any, ...] | None:
    for operand in operands:
        if operand.origin:
            return (operator, *operands)
    return None


def _paired(left: Series, right: Series) -> tuple[Series, Series]:
    """At lengths that meet. One value meets any length as it is, unless something is missing."""
    a, b = len(left.numerators.array), len(right.numerators.array)
    if a == b or ((a == 1 or b == 1) and not (left.missing or right.missing)):
        return left, right
    return (fitted(left, b), right) if a < b else (left, fitted(right, a))


def _alike(left: Series, right: Series) -> tuple[Vector, Vector, Divisor, Missing | None]:
    """`aligned` for two, which is most of a day's work."""
    a, b = _paired(left, right)
    missing = None if a.missing is b.missing is None else united((a.missing, b.missing))
    if a.divisor == b.divisor:
        return a.numerators, b.numerators, a.divisor, missing
    if type(a.divisor) is int and type(b.divisor) is int:
        common = lcm(a.divisor, b.divisor)
        return a.numerators * (common // a.divisor), b.numerators * (common // b.divisor), common, missing
    divisor = _common_multiple({a.divisor, b.divisor}, max(len(a), len(b)))
    return over(a, divisor), over(b, divisor), divisor, missing


def _sum(symbol: str, operator: Callable[[Vector, Vector], Vector], left: Series, right: Series) -> Series:
    a, b, divisor, missing = _alike(left, right)
    return Series(operator(a, b), divisor, missing, traced(symbol, left, right))


def _comparison(symbol: str, operator: Callable[[Any, Any], Any], left: Series, right: Series) -> Series:
    a, b, _, missing = _alike(left, right)
    return Series(flags(operator(a.array, b.array)), 1, missing, traced(symbol, left, right))


def _product(left: Series, right: Series, origin: tuple[Any, ...] | None) -> Series:
    a, b = _paired(left, right)
    missing = None if a.missing is b.missing is None else united((a.missing, b.missing))
    for factor in (a, b) if missing else ():
        # Nothing is needed where it would only multiply a known 0.
        if len(factor.missing or ()) < len(factor):
            missing = within(missing, bits_of(factor.missing) | ~bits_where(factor.numerators.array == 0))
    divisor = b.divisor * a.divisor if isinstance(a.divisor, int) else a.divisor * b.divisor
    return Series(a.numerators * b.numerators, divisor, missing, origin)


def _quotient(left: Series, right: Series) -> Series:
    """Each period keeps its own divisor: a common one would run to hundreds of digits."""
    dividend, scale, below = left, right.divisor, right.numerators
    if isinstance(left.divisor, int) and isinstance(scale, int):
        shared = gcd(left.divisor, scale)
        dividend, scale = Series(left.numerators, left.divisor // shared, left.missing), scale // shared
    missing, sizes = right.missing, abs(below)
    if np.count_nonzero(below.array) < len(below):
        zeros = np.flatnonzero(below.array == 0).tolist()
        lacks = {index: Lack("divisor", "", "", "a formula divides by 0", index + 1) for index in zeros}
        missing, sizes = preferring(missing, lacks), picked(below.array == 0, single(1), sizes)
    signs = Vector(np.sign(below.array), 1)
    reciprocal = Series(signs * scale, sizes[0] if len(sizes) == 1 else sizes, missing)
    return _product(dividend, reciprocal, traced("/", left, right))
