"""Rows as an Arrow table, in which every number that is not a count is an exact decimal."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, get_args, get_origin

import pyarrow as pa

_PLAIN = {date: pa.date32(), int: pa.int64(), bool: pa.bool_(), str: pa.string()}
_MOST_DIGITS = 38  # Of decimal128, which is all that most libraries read.


def arrow_table(
    columns: Sequence[str], rows: Iterable[Sequence[Any]], shapes: Sequence[Mapping[str, Any]]
) -> pa.Table:
    """A column has the type that the first shape with its name declares, so an empty table has it too."""
    types = {name: kind for shape in reversed(shapes) for name, kind in shape.items()}
    values = list(zip(*rows, strict=True)) or [()] * len(columns)
    return pa.table(
        {
            name: pa.array(column, _type(types.get(name), column))
            for name, column in zip(columns, values, strict=True)
        }
    )


def _type(declared: Any, values: Sequence[Any]) -> pa.DataType:
    if get_origin(declared) in (tuple, list):
        return pa.list_(pa.string())
    kinds = {declared, *get_args(declared)} if declared else set(map(type, values))
    if Decimal not in kinds:
        return next((_PLAIN[kind] for kind in _PLAIN if kind in kinds), pa.string())
    numbers: set[Decimal] = {value for value in values if value}
    places = max([2, *(-int(each.as_tuple().exponent) for each in numbers)])
    digits = places + max((each.adjusted() + 1 for each in numbers), default=1)
    return (
        pa.decimal128(_MOST_DIGITS, places)
        if max(digits, places) <= _MOST_DIGITS
        else pa.decimal256(76, places)
    )
