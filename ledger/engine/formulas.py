"""The functions that rules are written in, beyond + − × /. Periods count from 1."""

from collections.abc import Callable, Collection, Iterable
from typing import Any

from ledger.engine.series import (
    MOST_HOURS,
    ZERO,
    Missing,
    Operand,
    Series,
    aligned,
    any_missing,
    as_series,
    fitted,
    traced,
)
from ledger.money import allocate_cents, round_all


def rounded(dollars: Series) -> Series:
    """To cents, halves away from zero."""
    cents = round_all(dollars.values, dollars.denominator)
    for index in dollars.missing or ():
        cents[index] = 0
    return Series(cents, 100, dollars.missing, dollars.origin and ("round", dollars))


def total(parts: Iterable[Series]) -> Series:
    """Σ, period by period."""
    operands = [part for part in parts if part is not ZERO]
    if len(operands) < 2:
        return operands[0] if operands else ZERO
    return _across("Σ", sum, operands)


def greatest(*operands: Operand) -> Series:
    return _across("max", max, list(map(as_series, operands)))


def least(*operands: Operand) -> Series:
    return _across("min", min, list(map(as_series, operands)))


def _across(name: str, pick: Callable[[Any], int], operands: list[Series]) -> Series:
    parts = aligned(operands)
    values = list(map(pick, zip(*[part.values for part in parts], strict=True)))
    return Series(values, parts[0].denominator, any_missing(parts), traced(name, *operands))


def greatest_of(candidates: Iterable[tuple[Series, Series]]) -> Series:
    """In each period, the greatest value whose condition holds; 0 where none holds."""
    return _among("greatest of", max, list(candidates))


def least_of(candidates: Iterable[tuple[Series, Series]]) -> Series:
    """In each period, the least value whose condition holds; 0 where none holds."""
    return _among("least of", min, list(candidates))


def _among(name: str, pick: Callable[..., int], candidates: list[tuple[Series, Series]]) -> Series:
    if not candidates:
        return ZERO
    operands = [operand for candidate in candidates for operand in candidate]
    parts = aligned(operands)
    pairs = list(zip(parts[::2], parts[1::2], strict=True))
    values = [
        pick([value.values[index] for holds, value in pairs if holds.values[index]], default=0)
        for index in range(len(parts[0].values))
    ]
    missing = any_missing(holds * value for holds, value in pairs if holds.missing or value.missing)
    for holds, _ in pairs:
        missing = {**(holds.missing or {}), **(missing or {})}
    return Series(values, parts[0].denominator, missing or None, traced(name, *operands))


def where(condition: Series, then: Operand, otherwise: Operand) -> Series:
    """Choose in each period. Only the branch that is taken needs its inputs."""
    then, otherwise = as_series(then), as_series(otherwise)
    length = max(len(condition.values), len(then.values), len(otherwise.values))
    test = fitted(condition, length)
    yes, no = (fitted(branch, length) for branch in aligned([then, otherwise]))
    values = [a if holds else b for holds, a, b in zip(test.values, yes.values, no.values, strict=True)]
    missing: Missing = {index: lack for index, lack in (yes.missing or {}).items() if test.values[index]}
    missing |= {index: lack for index, lack in (no.missing or {}).items() if not test.values[index]}
    for index, lack in (test.missing or {}).items():
        if yes.at(index) is None or yes.at(index) != no.at(index):
            missing[index] = lack
    return Series(values, yes.denominator, missing or None, traced("where", condition, then, otherwise))


def or_else(preferred: Series, fallback: Operand) -> Series:
    """The fallback wherever the preferred value is missing."""
    fallback = as_series(fallback)
    if not preferred.missing:
        return preferred
    first, second = aligned([preferred, fallback])
    absent = first.missing or {}
    values = [second.values[index] if index in absent else value for index, value in enumerate(first.values)]
    missing = {index: lack for index, lack in (second.missing or {}).items() if index in absent}
    return Series(values, first.denominator, missing or None, traced("or else", preferred, fallback))


def hourly_max(by_interval: Series) -> Series:
    """The greatest of each hour's four intervals."""
    return _by_hour("hourly max", max, by_interval) if len(by_interval.values) > MOST_HOURS else by_interval


def hourly_sum(by_interval: Series) -> Series:
    """Σ over each hour's four intervals."""
    return (
        _by_hour("hourly sum", sum, by_interval) if len(by_interval.values) > MOST_HOURS else 4 * by_interval
    )


def _by_hour(name: str, pick: Callable[[Any], int], series: Series) -> Series:
    missing: Missing = {}
    for index, lack in (series.missing or {}).items():
        missing.setdefault(index // 4, []).append(lack)
    values = list(map(pick, zip(*[iter(series.values)] * 4, strict=True)))
    return Series(values, series.denominator, missing or None, traced(name, series))


def only(series: Series, periods: Collection[int], of: int) -> Series:
    """The value in these periods, out of a day with `of`; nothing in the others."""
    full = fitted(series, of)
    values = [0] * of
    for period in periods:
        values[period - 1] = full.values[period - 1]
    missing = {index: lack for index, lack in (full.missing or {}).items() if index + 1 in periods}
    return Series(values, series.denominator, missing or None, series.origin and ("only", periods, series))


def sum_over(series: Series, periods: Iterable[int], stop: Series | None = None) -> Series:
    """One value: Σ over these periods, ending before the period `stop` if there is one."""
    if stop is not None and stop.missing:
        return stop
    indexes = [period - 1 for period in periods if stop is None or period < stop.values[0]]
    if len(series.values) == 1:
        return len(indexes) * series
    lacks = [series.missing[index] for index in indexes if index in series.missing] if series.missing else []
    value = sum(series.values[index] for index in indexes)
    origin = series.origin and ("sum over", indexes, series, stop)
    return Series([value], series.denominator, {0: lacks} if lacks else None, origin)


def first_period(condition: Series, start: int, stop: Series) -> Series:
    """The first period from `start` in which the condition holds, or else `stop`."""
    found, missing = stop.values[0], None
    for period in range(start, stop.values[0]):
        if condition.missing and period - 1 in condition.missing:
            found, missing = period, {0: condition.missing[period - 1]}
            break
        if condition.values[period - 1]:
            found = period
            break
    tried = range(start - 1, min(found, stop.values[0] - 1))
    return Series([found], 1, missing, condition.origin and ("first", tried, condition, stop))


def in_cents(dollars: Series) -> list[int]:
    assert 100 % dollars.denominator == 0, "an amount must be rounded before it is billed or shared"
    return fitted(dollars, len(dollars.values), 100).values


def split_over_hours(dollars: Series, hours: list[int], of: int) -> Series:
    """`allocate` one amount equally over these hours, out of a day with `of`."""
    cents = [0] * of
    for hour, share in zip(hours, allocate_cents(in_cents(dollars)[0], [1] * len(hours)), strict=True):
        cents[hour - 1] = 0 if dollars.missing else share
    missing = dollars.missing and {hour - 1: dollars.missing[0] for hour in hours}
    split = Series(cents, 100, missing, dollars.origin and ("split", len(hours), dollars))
    return only(split, hours, of)


def split_over_intervals(hourly_dollars: Series, hours: int) -> Series:
    """`allocate` each hour's amount equally over its four intervals."""
    by_hour = fitted(hourly_dollars, hours)
    cents = [share for amount in in_cents(by_hour) for share in allocate_cents(amount, [1] * 4)]
    origin = hourly_dollars.origin and ("split", 4, hourly_dollars)
    return Series(cents, 100, fitted(by_hour, 4 * hours).missing, origin)
