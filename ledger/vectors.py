"""Vectors of exact integers: NumPy's 64 bits while a bound proves them enough, and Python's own beyond."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, lru_cache
from operator import add, mul, sub
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
T = TypeVar("T")

MOST = 2**63 - 1
_BLOCK_ROWS = 256


class Vector:
    """Integers that never change, in a row or as a table of rows. What it hands out is a Python `int`.

    No value is larger than `bound`, ignoring sign, and the bound is at least 1. Each operation works out
    its result's bound first, and leaves 64 bits where that is over MOST. So nothing overflows.
    """

    __slots__ = ("array", "bound")

    def __init__(self, array: Array, bound: int) -> None:
        self.array = array
        self.bound = bound

    def __len__(self) -> int:
        return len(self.array)

    def __iter__(self) -> Iterator[int]:
        return iter(self.tolist())

    def __getitem__(self, index: int) -> int:
        return self.array.item(index)  # type: ignore[no-any-return]

    def __repr__(self) -> str:
        return f"vector({self.tolist()})"

    def tolist(self) -> list[Any]:
        return self.array.tolist()  # type: ignore[no-any-return]

    def any(self) -> bool:
        return bool(np.count_nonzero(self.array))

    def __neg__(self) -> "Vector":
        return Vector(-self.array, self.bound)

    def __abs__(self) -> "Vector":
        return Vector(abs(self.array), self.bound)

    def __add__(self, other: "Vector") -> "Vector":
        bound = self.bound + other.bound
        return Vector(self.array + other.array, bound) if bound <= MOST else _with_care(add, self, other)

    def __sub__(self, other: "Vector") -> "Vector":
        bound = self.bound + other.bound
        return Vector(self.array - other.array, bound) if bound <= MOST else _with_care(sub, self, other)

    def __mul__(self, other: "Vector | int") -> "Vector":
        if isinstance(other, int):
            if other == 1:
                return self
            if 0 < (bound := self.bound * abs(other)) <= MOST:
                return Vector(self.array * _scalar(other), bound)
            other = single(other)
        bound = self.bound * other.bound
        return Vector(self.array * other.array, bound) if bound <= MOST else _with_care(mul, self, other)

    def rounded_over(self, divisor: "Vector | int") -> "Vector":
        """Each value divided by a divisor above 0, to the nearest integer, halves away from zero."""
        # The shift gives -1 where negative, and else 0: floor division rounds a half up, so those get a push.
        values = self.array
        if isinstance(divisor, int) and not divisor % 2 and self.bound + divisor <= MOST:
            pushed = (values >> _scalar(63)) + values + _scalar(divisor // 2)
            return Vector(pushed // _scalar(divisor), self.bound // divisor + 1)
        push = values >> self.bound.bit_length()
        by = single(divisor) if isinstance(divisor, int) else divisor
        return measured((self + Vector((by.array + push) >> 1, by.bound)).array // by.array)

    def repeated(self, times: int) -> "Vector":
        return Vector(self.array.repeat(times), self.bound)

    def sums(self, axis: int) -> "Vector":
        """A table's sum of each column (axis 0) or of each row (axis 1)."""
        bound = self.bound * max(1, self.array.shape[axis])
        return Vector((self.array if bound <= MOST else self.array.astype(object)).sum(axis), bound)

    def sum(self) -> int:
        return Vector(self.array.reshape(1, -1), self.bound).sums(1)[0]


def vector(values: Sequence[int]) -> Vector:
    try:
        return measured(np.array(values, np.int64))
    except OverflowError:
        return measured(np.array(values, object))


def single(value: int) -> Vector:
    """One value, which meets a vector of any length."""
    bound = abs(value) or 1
    return Vector(np.array([value], np.int64 if bound <= MOST else object), bound)


@lru_cache(maxsize=256)
def _scalar(value: int) -> Array:
    """NumPy takes as long to convert a Python integer as to work on a whole day."""
    return np.array(value, np.int64)


@cache
def zeros(length: int) -> Vector:
    return vector([0] * length)


def measured(array: Array) -> Vector:
    """With the least bound that holds, and in 64 bits if they are enough."""
    bound = max(array.item(array.argmax()), -array.item(array.argmin()), 1) if array.size else 1
    return Vector(array.astype(np.int64 if bound <= MOST else object, copy=False), bound)


def joined(rows: Sequence[Vector | list[int]]) -> Vector:
    """End to end."""
    arrays = [row.array if isinstance(row, Vector) else vector(row).array for row in rows]
    return measured(np.concatenate(arrays)) if arrays else vector([])


def in_blocks(rows: Sequence[T]) -> Iterator[Sequence[T]]:
    """For work on tables small enough to stay in the processor's cache, and to reuse each other's memory."""
    return (rows[start : start + _BLOCK_ROWS] for start in range(0, len(rows), _BLOCK_ROWS))


def stacked(rows: Sequence[Vector | list[int]]) -> Vector:
    """Rows of one length, as a table."""
    whole = joined(rows)
    return Vector(whole.array.reshape(len(rows), -1), whole.bound)


def flags(truths: Array) -> Vector:
    """1 where true, and 0 where not."""
    return Vector(truths.astype(np.int64), 1)


def picked(truths: Array, then: Vector, otherwise: Vector) -> Vector:
    return Vector(np.where(truths, then.array, otherwise.array), max(then.bound, otherwise.bound))


def _with_care(operator: Callable[[Array, Array], Array], left: Vector, right: Vector) -> Vector:
    """A bound grows with each operation, so measure the operands before giving up on 64 bits."""
    if left.array.dtype != object and right.array.dtype != object:
        left, right = measured(left.array), measured(right.array)
    bound = left.bound * right.bound if operator is mul else left.bound + right.bound
    return Vector(operator(left.array if bound <= MOST else left.array.astype(object), right.array), bound)


def allocated(pools: Vector, weights: Vector) -> Vector:
    """`money.allocate_cents` down each column of a table. A column with no weight has a pool of 0."""
    products = (weights * abs(pools)).array
    wholes = np.maximum(weights.sums(0).array, 1)
    shares = products // wholes
    remainders = measured(products - shares * wholes).array
    left_over = abs(pools.array) - shares.sum(0)
    # Each row's place in its column by remainder, largest first; a stable sort leaves ties to the earliest.
    places = np.empty(shares.shape, np.int64)
    order = np.argsort(-remainders, axis=0, kind="stable")
    np.put_along_axis(places, order, np.arange(len(shares))[:, None], axis=0)
    shares = shares + flags(places < left_over).array
    return measured(np.where(pools.array < 0, -shares, shares))
