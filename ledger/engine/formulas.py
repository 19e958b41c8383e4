"""The functions that rules are written in, beyond + − × /. Periods count from 1."""

from collections.abc import Callable, Collection, Iterable
from functools import reduce
from math import gcd
from operator import add
from typing import Any

import numpy as np

from ledger.engine.missing import (
    Missing,
    bits_of,
    bits_where,
    grouped,
    missing_throughout,
    preferring,
    truths_of,
    united,
    within,
)
from ledger.engine.series import (
    ZERO,
    Lack,
    Operand,
    Series,
    aligned,
    any_missing,
    as_series,
    evened,
    fitted,
    grain_of,
    over,
    traced,
)
from ledger.money import allocate_cents
from ledger.vectors import Vector, picked, single, zeros

_NOUGHT = single(0)


def rounded(dollars: Series) -> Series:
    """To cents, halves away from zero."""
    return Series(_in_units(dollars, 100), 100, dollars.missing, dollars.origin and ("round", dollars))


def rounded_to(series: Series, places: int) -> Series:
    """To so many decimals, halves away from zero."""
    origin = series.origin and ("round to", places, series)
    return Series(_in_units(series, 10**places), 10**places, series.missing, origin)


def _in_units(series: Series, per_one: int) -> Vector:
    numerators, divisor = series.numerators, series.divisor
    if series.missing and len(series.missing) == len(series):
        return zeros(len(series))
    if isinstance(divisor, int):
        shared = gcd(divisor, per_one)
        numerators, divisor = numerators * (per_one // shared), divisor // shared
    else:
        numerators *= per_one
    return blanked(numerators if divisor == 1 else numerators.rounded_over(divisor), series.missing)


def blanked(values: Vector, missing: Missing | None) -> Vector:
    """With 0 at the missing positions."""
    if not missing:
        return values
    length = len(values)
    return (
        zeros(length)
        if len(missing) == length
        else picked(truths_of(bits_of(missing), length), _NOUGHT, values)
    )


def total(parts: Iterable[Series]) -> Series:
    """Σ, period by period."""
    operands = []
    for part in parts:  # Most sums are of nothing, and a comprehension would be most of their cost.
        if part is not ZERO:
            operands.append(part)
    if len(operands) < 2:
        return operands[0] if operands else ZERO
    return _across("Σ", add, operands)


def greatest(*operands: Operand) -> Series:
    return _across("max", _greater, list(map(as_series, operands)))


def least(*operands: Operand) -> Series:
    return _across("min", _lesser, list(map(as_series, operands)))


def _greater(a: Vector, b: Vector) -> Vector:
    return Vector(np.maximum(a.array, b.array), max(a.bound, b.bound))


def _lesser(a: Vector, b: Vector) -> Vector:
    return Vector(np.minimum(a.array, b.array), max(a.bound, b.bound))


def _across(name: str, combine: Callable[[Vector, Vector], Vector], operands: list[Series]) -> Series:
    parts, numerators, divisor = aligned(operands)
    return Series(reduce(combine, numerators), divisor, any_missing(parts), traced(name, *operands))


def greatest_of(candidates: Iterable[tuple[Series, Series]]) -> Series:
    """In each period, the greatest value whose condition holds; 0 where none holds."""
    return _among("greatest of", _greater, list(candidates))


def least_of(candidates: Iterable[tuple[Series, Series]]) -> Series:
    """In each period, the least value whose condition holds; 0 where none holds."""
    return _among("least of", _lesser, list(candidates))


def _among(name: str, pick: Callable[[Vector, Vector], Vector], pairs: list[tuple[Series, Series]]) -> Series:
    if not pairs:
        return ZERO
    operands = [operand for pair in pairs for operand in pair]
    parts, numerators, divisor = aligned(operands)
    best, found = _NOUGHT, np.zeros(len(parts[0]), bool)
    for holds, values in zip(numerators[::2], numerators[1::2], strict=True):
        best = picked(holds.array != 0, picked(found, pick(best, values), values), best)
        found |= holds.array != 0
    pairs = list(zip(parts[::2], parts[1::2], strict=True))
    missing = any_missing(holds * value for holds, value in pairs if holds.missing or value.missing)
    for condition, _ in pairs:
        missing = preferring(missing, condition.missing)
    return Series(best, divisor, missing or None, traced(name, *operands))


def where(condition: Series, then: Operand, otherwise: Operand) -> Series:
    """Choose in each period. Only the branch that is taken needs its inputs."""
    then, otherwise = as_series(then), as_series(otherwise)
    test = fitted(condition, max(len(condition), len(then), len(otherwise)))
    (yes, no), numerators, divisor = aligned([fitted(then, len(test)), fitted(otherwise, len(test))])
    truths = test.numerators.array != 0
    missing = None
    if yes.missing or no.missing:
        taken = bits_where(truths)
        missing = united((within(yes.missing, taken), within(no.missing, ~taken)))
    if test.missing:
        unknown = bits_of(yes.missing) | bits_of(no.missing)
        matters = unknown | bits_where(numerators[0].array != numerators[1].array)
        missing = preferring(within(test.missing, matters), missing)
    origin = traced("where", condition, then, otherwise)
    return Series(picked(truths, *numerators), divisor, missing or None, origin)


def or_else(preferred: Series, fallback: Operand) -> Series:
    """The fallback wherever the preferred value is missing."""
    if not preferred.missing:
        return preferred
    fallback = as_series(fallback)
    (first, second), (own, other), divisor = aligned([preferred, fallback])
    absent = first.missing or {}
    values = (
        other if len(absent) == len(first) else picked(truths_of(bits_of(absent), len(first)), other, own)
    )
    missing = within(second.missing, bits_of(absent))
    return Series(values, divisor, missing or None, traced("or else", preferred, fallback))


def lacking(lack: Lack, of: int) -> Series:
    """Missing in every period of a day with `of`, each for want of this input."""
    return Series(zeros(of), 1, missing_throughout(lack, of))


def is_zero(series: Series) -> bool:
    """Whether it is 0 throughout, with nothing missing."""
    return series is ZERO or not (series.missing or series.numerators.any())


def periods_where(condition: Series, of: int) -> list[int]:
    """The periods, of a day with `of`, in which it is known and is not 0."""
    full = fitted(condition, of)
    return [index + 1 for index in blanked(full.numerators, full.missing).array.nonzero()[0].tolist()]


def hourly_max(by_interval: Series) -> Series:
    """The greatest of each hour's four intervals."""
    if grain_of(len(by_interval)) == "hour":
        return by_interval
    return _by_hour("hourly max", lambda hours: Vector(hours.array.max(1), hours.bound), by_interval)


def hourly_sum(by_interval: Series) -> Series:
    """Σ over each hour's four intervals."""
    if grain_of(len(by_interval)) == "hour":
        return 4 * by_interval
    return _by_hour("hourly sum", lambda hours: hours.sums(1), by_interval)


def _by_hour(name: str, pick: Callable[[Vector], Vector], series: Series) -> Series:
    missing = series.missing and grouped(series.missing, 4)
    even = evened(series)
    hours = Vector(even.numerators.array.reshape(-1, 4), even.numerators.bound)
    return Series(pick(hours), even.divisor, missing or None, traced(name, series))


def only(series: Series, periods: Collection[int], of: int) -> Series:
    """The value in these periods, out of a day with `of`; nothing in the others."""
    full = fitted(series, of)
    values = np.zeros(of, full.numerators.array.dtype)
    for period in periods:
        values[period - 1] = full.numerators.array[period - 1]
    missing = full.missing and within(full.missing, sum({1 << period - 1 for period in periods}))
    origin = series.origin and ("only", periods, series)
    return Series(Vector(values, full.numerators.bound), full.divisor, missing or None, origin)


def sum_over(series: Series, periods: Iterable[int], stop: Series | None = None) -> Series:
    """One value: Σ over these periods, ending before the period `stop` if there is one."""
    if stop is not None and stop.missing:
        return stop
    indexes = [period - 1 for period in periods if stop is None or period < stop.values[0]]
    if len(series) == 1:
        return len(indexes) * series
    lacks = [series.missing[index] for index in indexes if index in series.missing] if series.missing else []
    even = evened(series)
    value = sum(map(even.numerators.tolist().__getitem__, indexes))
    origin = series.origin and ("sum over", indexes, series, stop)
    return Series(single(value), even.divisor, {0: lacks} if lacks else None, origin)


def first_period(condition: Series, start: int, stop: Series) -> Series:
    """The first period from `start` in which the condition holds, or else `stop`."""
    found, missing = stop.values[0], None
    for period in range(start, stop.values[0]):
        if condition.missing and period - 1 in condition.missing:
            found, missing = period, {0: condition.missing[period - 1]}
            break
        if condition.numerators[period - 1]:
            found = period
            break
    tried = range(start - 1, min(found, stop.values[0] - 1))
    return Series([found], 1, missing, condition.origin and ("first", tried, condition, stop))


def in_cents(dollars: Series) -> Vector:
    assert 100 % dollars.denominator == 0, "an amount must be rounded before it is billed or shared"
    return over(dollars, 100)


def split_over_hours(dollars: Series, hours: list[int], of: int) -> Series:
    """`allocate` one amount equally over these hours, out of a day with `of`."""
    origin = dollars.origin and ("split", len(hours), dollars)
    return _split(dollars, dict.fromkeys(hours, 1), of, dollars.missing and dollars.missing[0], origin)


def split_by(dollars: Series, weights: Series, hours: list[int], of: int) -> Series:
    """`allocate` one amount over these hours, out of a day with `of`, by weights that are above 0 there."""
    full = evened(fitted(weights, of))
    lacks = [full.missing[hour - 1] for hour in hours if hour - 1 in full.missing] if full.missing else []
    lacks += (dollars.missing or {}).values()
    origin = (dollars.origin or weights.origin) and ("split by", hours, dollars, weights)
    return _split(dollars, {hour: full.numerators[hour - 1] for hour in hours}, of, lacks, origin)


def _split(dollars: Series, weights: dict[int, int], of: int, lack: Any, origin: Any) -> Series:
    cents = [0] * of
    if not lack:
        for hour, share in zip(
            weights, allocate_cents(in_cents(dollars)[0], [*weights.values()]), strict=True
        ):
            cents[hour - 1] = share
    missing = {hour - 1: lack for hour in weights} if lack else None
    return only(Series(cents, 100, missing, origin), list(weights), of)


def split_over_intervals(hourly_dollars: Series, hours: int) -> Series:
    """`allocate` each hour's amount equally over its four intervals."""
    by_hour = fitted(hourly_dollars, hours)
    cents = [share for amount in in_cents(by_hour) for share in allocate_cents(amount, [1] * 4)]
    origin = hourly_dollars.origin and ("split", 4, hourly_dollars)
    return Series(cents, 100, fitted(by_hour, 4 * hours).missing, origin)
