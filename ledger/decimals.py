"""Decimal text to exact integers, and back."""

import re
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import cache
from operator import mul
from typing import Any

from ledger.errors import quoted
from ledger.limits import DECIMAL_PLACES, WHOLE_DIGITS

_NUMBER = re.compile(r"([+-]?)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d{1,3}))?", re.ASCII)
_PLAIN = re.compile(rf"-?[0-9]{{1,{WHOLE_DIGITS}}}(?:\.([0-9]{{1,{DECIMAL_PLACES}}}))?").fullmatch
_LONGEST_TEXT = 120
_COMMON_PLACES = 6


class Numbers:
    """A list of decimals as integers over one power of ten. None says nothing about a period."""

    __slots__ = ("complete", "denominator", "values")

    def __init__(self, values: list[Any], denominator: int, complete: bool = True) -> None:
        self.values = values
        self.denominator = denominator
        self.complete = complete

    def __len__(self) -> int:
        return len(self.values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Numbers) and self._over(other.denominator) == other._over(self.denominator)

    def _over(self, factor: int) -> list[int | None]:
        return [value and value * factor for value in self.values]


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


@cache
def _plain_list(fewest_places: int, most_places: int) -> Callable[[str], object]:
    number = rf"-?[0-9]{{1,{WHOLE_DIGITS}}}+\.[0-9]{{{fewest_places},{most_places}}}+"
    return re.compile(rf"(?:{number},)*+{number}").fullmatch


def parse_numbers(items: list[Any]) -> Numbers:
    """The usual list, of texts such as "12.50", is checked and converted whole: five times faster."""
    if len(items) == 1 and type(text := items[0]) is str and (plain := _PLAIN(text)):
        return Numbers([int(text.replace(".", ""))], 10 ** len(plain[1] or ""))
    try:
        text = ",".join(items)
    except TypeError:
        return _parse_each(items)
    digits = text.replace(".", "").split(",")
    if len(digits) == len(items):
        places = len(items[0]) - items[0].find(".") - 1
        if 0 < places <= DECIMAL_PLACES and _plain_list(places, places)(text):
            return Numbers(list(map(int, digits)), 10**places)
        if _plain_list(1, _COMMON_PLACES)(text):
            lengths = list(map(len, text.replace(".", ",").split(",")[1::2]))
            places = max(lengths)
            scales = [10 ** (places - length) for length in range(places + 1)]
            return Numbers(list(map(mul, map(int, digits), map(scales.__getitem__, lengths))), 10**places)
    return _parse_each(items)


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
