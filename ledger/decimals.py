"""Decimal text to exact integers, and back."""

import re
from collections.abc import Callable, Iterable
from decimal import Context, Decimal
from fractions import Fraction
from functools import cache, reduce
from typing import Any

import numpy as np
import orjson

from ledger.errors import quoted
from ledger.limits import DECIMAL_PLACES, WHOLE_DIGITS
from ledger.vectors import Vector, measured, vector

_NUMBER = re.compile(r"([+-]?)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d{1,3}))?", re.ASCII)
_ONE = re.compile(rf"(-?[0-9]{{1,{WHOLE_DIGITS}}})(?:\.([0-9]{{1,{DECIMAL_PLACES}}}))?").fullmatch
_LONGEST_TEXT = 120
_DIGITS_IN_64_BITS = 18
_FEW_DIGITS = 4  # Before the point. Most lists have no more, which bounds them without measuring.
_TENS = [10**places for places in range(DECIMAL_PLACES + 1)]
_POWERS = 10 ** np.arange(_DIGITS_IN_64_BITS, dtype=np.int64)


class Numbers:
    """A list of decimals as integers over one power of ten. None says nothing about a period."""

    __slots__ = ("_held", "complete", "denominator", "length")

    def __init__(self, values: list[Any] | Vector, denominator: int, complete: bool = True) -> None:
        self._held = values
        self.denominator = denominator
        self.complete = complete
        self.length = len(values if isinstance(values, list) else values.array)

    @property
    def values(self) -> list[Any]:
        return self._held if isinstance(self._held, list) else self._held.tolist()

    @property
    def vector(self) -> Vector:
        """With 0 for each None."""
        return vector([value or 0 for value in self._held]) if isinstance(self._held, list) else self._held

    def __len__(self) -> int:
        return self.length

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Numbers) and self._over(other.denominator) == other._over(self.denominator)

    def _over(self, factor: int) -> list[int | None]:
        return [value and value * factor for value in self.values]


class StoredNumbers(Numbers):
    """A list of the log, checked when it was stored. Its text is read only if its numbers are asked for."""

    __slots__ = ("_text",)

    def __init__(self, text: bytes) -> None:
        self._text, self.length = text, text.count(b",") + bool(text)
        self.complete = text.find(b"n") < 0  # Of a null.

    def __getattr__(self, name: str) -> Any:
        if name not in Numbers.__slots__:
            raise AttributeError(name)
        read = parse_numbers(orjson.loads(b"[%b]" % self._text))
        self._held, self.denominator = read._held, read.denominator
        del self._text
        return getattr(self, name)


def parse_decimal(number: object) -> tuple[int, int]:
    """A number's digits and its decimal places: "-1.50" is (-150, 2)."""
    if type(number) is int and abs(number) < 10**WHOLE_DIGITS:
        return number, 0
    if type(number) not in (str, int):
        raise ValueError(f"{quoted(number)} is not a number")
    text = str(number)
    if len(text) > _LONGEST_TEXT:
        raise ValueError(f"{quoted(text)} is too long for a number")
    match = _NUMBER.fullmatch(text)
    if match is None or not (match[2] or match[3]):
        raise ValueError(f"{quoted(text)} is not a number")
    sign, whole, fraction, exponent = match.groups("")
    digits, places = int(sign + whole + fraction), len(fraction) - int(exponent or 0)
    if places < 0:
        digits, places = digits * 10**-places, 0
    if places > DECIMAL_PLACES:
        raise ValueError(f"{quoted(text)} has more than {DECIMAL_PLACES} decimal places")
    if abs(digits) >= 10 ** (WHOLE_DIGITS + places):
        raise ValueError(f"{quoted(text)} has more than {WHOLE_DIGITS} digits before the point")
    return digits, places


def parse_fraction(number: object) -> Fraction:
    digits, places = parse_decimal(number)
    return Fraction(digits, 10**places)


def parse_numbers(items: list[Any]) -> Numbers:
    if len(items) == 1 and type(items[0]) is str and (one := _ONE(items[0])):  # As a late read is.
        whole_part, fraction = one.groups("")
        return Numbers([int(whole_part + fraction)], _TENS[len(fraction)])
    stated = items
    try:
        text = '","'.join(items)
    except TypeError:
        stated = [item for item in items if item is not None]
        text = '","'.join(map(str, stated)) if {str, int}.issuperset(map(type, stated)) else ""
    whole = _parse_quoted(f'"{text}"'.encode(errors="replace")) if text else None
    if whole is None or whole.length != len(stated):  # One item could pass for two.
        return _parse_each(items)
    if len(stated) == len(items):
        return whole
    values = iter(whole.values)
    return Numbers([None if item is None else next(values) for item in items], whole.denominator, False)


@cache
def _plain_list(places: int, even: bool, digits: int = WHOLE_DIGITS) -> Callable[[bytes], object]:
    """Matches numbers with just these places if `even`, or else with up to so many, that fit in 64 bits."""
    whole = rf"-?+[0-9]{{1,{min(digits, _DIGITS_IN_64_BITS - places)}}}+"
    fraction = rf"\.[0-9]{{{places}}}+" if even else rf"(?:\.[0-9]{{1,{places}}}+)?+"
    number = whole + (fraction if places else "")
    return re.compile(f'"(?:{number}",")*+{number}"'.encode()).fullmatch


def _parse_quoted(text: bytes) -> Numbers | None:
    """The usual list, such as `"12.50","7"`, checked as one text and read into a vector. None if unusual."""
    places = len(text[: text.find(b'"', 1)].partition(b".")[2])
    if places + _FEW_DIGITS <= _DIGITS_IN_64_BITS and _plain_list(places, True, _FEW_DIGITS)(text):
        return Numbers(Vector(_digits_of_each(text), _TENS[places + _FEW_DIGITS]), _TENS[places])
    if places < _DIGITS_IN_64_BITS and _plain_list(places, True)(text):
        return Numbers(measured(_digits_of_each(text)), 10**places)
    own = _places_of_each(text + b",")
    places = own.item(own.argmax())
    if 0 <= places < _DIGITS_IN_64_BITS and _plain_list(places, False)(text):
        return Numbers(measured(_digits_of_each(text) * _POWERS[places - own]), 10**places)
    return None


def _digits_of_each(text: bytes) -> Any:
    return np.fromstring(text.translate(None, b'".'), np.int64, sep=",")


def _places_of_each(text: bytes) -> Any:
    """Of numbers that each end in a quote and a comma."""
    characters = np.frombuffer(text, np.uint8)
    (ends,), (points,) = (characters == ord(",")).nonzero(), (characters == ord(".")).nonzero()
    places, pointed = np.zeros(len(ends), np.int64), ends.searchsorted(points)
    places[pointed] = ends[pointed] - points - 2
    return places


def _parse_each(items: list[Any]) -> Numbers:
    parsed: list[tuple[int, int] | None] = []
    for index, item in enumerate(items, 1):
        try:
            parsed.append(None if item is None else parse_decimal(item))
        except ValueError as error:
            raise ValueError(f"item {index}: {error}") from None
    places = max((number[1] for number in parsed if number), default=0)
    values = [number[0] * 10 ** (places - number[1]) if number else None for number in parsed]
    return Numbers(values, 10**places, None not in parsed)


def exact_decimal(value: Fraction) -> Decimal | None:
    """The value with no trailing zeros, or None where its decimals never end."""
    rest = value.denominator
    if 10 ** rest.bit_length() % rest:
        return None
    places = 0
    while 10**places % rest:
        places += 1
    # Built from text, because Decimal arithmetic rounds to its context.
    return Decimal(f"{value.numerator * 10**places // rest}E-{places}")


def number_text(value: Fraction) -> str:
    """Plain decimals where they end, else a fraction such as 245/3."""
    decimal = exact_decimal(value)
    return str(value) if decimal is None else f"{decimal:f}"


EXACT = Context(prec=200)


def exact_sum(amounts: Iterable[Decimal]) -> Decimal:
    return reduce(EXACT.add, amounts, Decimal("0.00"))
