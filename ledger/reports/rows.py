"""Rows for people and programs: charges, totals and statement lines."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import cache
from io import StringIO
from itertools import chain
from typing import Annotated, Any, NamedTuple

import numpy as np

from ledger.day.lines import Amounts, period_of
from ledger.engine.settlement import LineKey
from ledger.errors import Refusal, quoted
from ledger.files.writers import write_csv
from ledger.money import dollars
from ledger.rules import charge_families
from ledger.vectors import Array, vector

_SERIES_AT_ONCE = 256

# Always with two places. Polars refuses a field that says just `Decimal`, but infers this one.
Dollars = Annotated[Decimal, "two places"]


class Charge(NamedTuple):
    day: date
    party: str
    charge: str
    location: str
    resource: str
    hour: int
    interval: int | None
    amount: Dollars


class QuantifiedCharge(NamedTuple):
    """A line with its MWh or MW and its price, where it has them."""

    day: date
    party: str
    charge: str
    location: str
    resource: str
    hour: int
    interval: int | None
    amount: Dollars
    quantity: Decimal | None
    unit: str
    price: Decimal | None


GROUPS = (*Charge._fields[:-1], "month", "family")


class StatementLine(NamedTuple):
    day: date
    party: str
    charge: str
    location: str
    resource: str
    hour: int
    interval: int | None
    amount: Dollars
    previous: Dollars
    due: Dollars


class StatementTotal(NamedTuple):
    day: date
    kind: str
    number: int
    as_of: str
    rulebook: str
    head: str
    party: str
    amount: Dollars
    previous: Dollars
    due: Dollars


def chosen(keys: Iterable[LineKey], party: str | None, charge: str | None) -> list[LineKey]:
    return sorted(key for key in keys if party in (None, key[0]) and charge in (None, key[1]))


@cache
def _periods(length: int) -> list[tuple[int, int | None]]:
    return [period_of(index, length) for index in range(length)]


def charge_rows(day: date, amounts: Amounts) -> list[Charge]:
    """A line of 0.00 is left out."""
    return [
        Charge(day, party, charge, location, resource, hour, interval, dollars(amount))
        for (party, charge, location, resource), cents in amounts.items()
        for (hour, interval), amount in zip(_periods(len(cents)), cents, strict=True)
        if amount
    ]


def charge_texts(day: date, amounts: Amounts) -> Iterator[str]:
    """What `write_csv` would make of `charge_rows`, without the header, and several times sooner."""
    write_csv(heads := StringIO(), (), [(day, *key) for key in amounts])
    series, rest = list(amounts.values()), iter(heads.getvalue().split("\n")[1:])
    for start in range(0, len(series), _SERIES_AT_ONCE):
        for text in _series_texts(series[start : start + _SERIES_AT_ONCE]):
            yield text.replace("^", next(rest))


def _series_texts(series: list[list[int]]) -> list[str]:
    """A table of characters with a row for each line. Its zeros are padding, and ^ stands for the head."""
    cents = vector(list(chain.from_iterable(series)))
    left, columns = abs(cents.array), [np.full(len(cents), ord("\n"))]
    for place in range(max(3, len(str(cents.bound)))):
        higher = left // 10
        digits = left - higher * 10 + ord("0")
        columns.append(digits if place < 3 else digits * (left != 0))
        columns += [np.full(len(cents), ord("."))] if place == 1 else []
        left = higher
    columns.append((cents.array < 0) * ord("-"))
    periods = np.concatenate([_period_texts(len(each)) for each in series])
    table = np.zeros((len(cents), periods.shape[1] + len(columns) + 1), np.uint8)
    table[:, : periods.shape[1]] = periods
    for at, column in enumerate(columns, 2):
        table[:, -at] = column
    table[cents.array == 0] = 0
    table[np.cumsum(list(map(len, series))) - 1, -1] = ord("|")
    return table.tobytes().translate(None, b"\0").decode().split("|")[:-1]


@cache
def _period_texts(length: int) -> Array:
    texts = [f"^,{hour},{interval or ''},".ljust(9, "\0") for hour, interval in _periods(length)]
    return np.frombuffer("".join(texts).encode(), np.uint8).reshape(length, -1)


def statement_rows(
    day: date, amounts: Amounts, previous: Amounts, party: str | None
) -> Iterator[StatementLine]:
    for key in chosen(amounts.keys() | previous.keys(), party, None):
        nothing = [0] * len(amounts.get(key) or previous[key])
        pairs = zip(
            _periods(len(nothing)), amounts.get(key, nothing), previous.get(key, nothing), strict=True
        )
        for period, now, then in pairs:
            if now or then:
                yield StatementLine(day, *key, *period, dollars(now), dollars(then), dollars(now - then))


def grouping(by: str | Sequence[str]) -> list[str]:
    columns = [column.strip() for column in by.split(",")] if isinstance(by, str) else list(by)
    for column in columns:
        if column not in GROUPS:
            raise Refusal(f"cannot total by {quoted(column)}; choose from {', '.join(GROUPS)}")
    return list(dict.fromkeys(columns))


def total_rows(days: Iterable[tuple[date, Amounts]], by: list[str]) -> list[tuple[Any, ...]]:
    """The columns `by`, then the amount."""
    totals: dict[tuple[Any, ...], int] = {}
    picks, families = [GROUPS.index(column) for column in by], charge_families()
    for day, amounts in days:
        month = f"{day:%Y-%m}"
        for key, cents in amounts.items():
            parts: Iterable[tuple[tuple[int, int | None], int]] = [((0, None), sum(cents))]
            if "hour" in by or "interval" in by:
                parts = (part for part in zip(_periods(len(cents)), cents, strict=True) if part[1])
            for period, amount in parts:
                row = (day, *key, *period, month, families[key[1]])
                group = tuple([row[pick] for pick in picks])
                totals[group] = totals.get(group, 0) + amount
    return [(*group, dollars(totals[group])) for group in in_order(totals)]


def in_order(groups: Iterable[tuple[Any, ...]]) -> list[tuple[Any, ...]]:
    return sorted(groups, key=lambda group: [0 if value is None else value for value in group])
