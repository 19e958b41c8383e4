"""Rows as an Arrow table, in which every number that is not a count is an exact decimal."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

import pyarrow as pa

_DOLLARS = {"amount", "previous", "due", "total", "owed", "unbilled", "moved"}
_MEASURES = {"price", "mwh", "quantity"}
_DATES = {"day", "date", "first_day", "last_day"}
_COUNTS = {"hour", "interval", "period", "number", "events", "unused", "lines", "pending", "gaps", "warnings"}
_MOST_DIGITS = 38  # Of decimal128, which is all that most libraries read.


def arrow_table(columns: Sequence[str], rows: Iterable[Sequence[Any]], dates: Sequence[str] = ()) -> pa.Table:
    """A column's type comes from its name, so an empty table has it too. `dates` names more of those."""
    values = list(zip(*rows, strict=True)) or [()] * len(columns)
    return pa.table(
        {
            name: pa.array(column, pa.date32() if name in (*_DATES, *dates) else _type(name, column))
            for name, column in zip(columns, values, strict=True)
        }
    )


def _type(name: str, values: Sequence[Any]) -> pa.DataType:
    if name not in _DOLLARS | _MEASURES:
        return pa.int64() if name in _COUNTS else pa.list_(pa.string()) if name == "files" else pa.string()
    numbers: set[Decimal] = {value for value in values if value}
    places = 2 if name in _DOLLARS else max([2, *(-int(each.as_tuple().exponent) for each in numbers)])
    digits = places + max((each.adjusted() + 1 for each in numbers), default=1)
    return (
        pa.decimal128(_MOST_DIGITS, places)
        if max(digits, places) <= _MOST_DIGITS
        else pa.decimal256(76, places)
    )
