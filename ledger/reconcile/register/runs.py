"""Which of two bills of one day, party and market is the later, and when they are the same."""

from collections.abc import Iterable
from datetime import date
from functools import cmp_to_key
from typing import NamedTuple, Protocol, TypeVar

from ledger.day.statements import DAY_AHEAD, IN_TURN

_IN_TURN = (DAY_AHEAD, *IN_TURN)


class Run(NamedTuple):
    """`posted` is the statement's date, or the calendar's. `position` is its record's, in the day's log."""

    kind: str
    number: int | None
    posted: date | None
    position: int

    def order(self, other: "Run") -> int:
        """Above 0 if this is the later, and 0 where nothing that they state tells."""
        if self.number and other.number and self.number != other.number:
            return self.number - other.number
        if self.kind in _IN_TURN and other.kind in _IN_TURN:
            return _IN_TURN.index(self.kind) - _IN_TURN.index(other.kind)
        if self.posted and other.posted and self.posted != other.posted:
            return (self.posted - other.posted).days
        return (other.kind in _IN_TURN[:2]) - (self.kind in _IN_TURN[:2])

    def is_same(self, other: "Run") -> bool:
        if self.kind != other.kind:
            return False
        if self.number and other.number:
            return self.number == other.number
        return self.kind != "resettlement" or self.posted == other.posted

    def is_after(self, other: "Run") -> bool:
        """Where nothing else tells, the one that was kept later."""
        if order := self.order(other):
            return order > 0
        return not self.is_same(other) and self.position > other.position

    def follows(self, other: "Run") -> bool:
        """Whether no statement can have come between."""
        if self.number and other.number:
            return self.number == other.number + 1
        if self.kind == "resettlement":
            return other.kind not in ("", "initial", "final")
        return (other.kind, self.kind) in (("initial", "final"), ("final", "true-up"))


class HasRun(Protocol):
    @property
    def run(self) -> Run: ...


T = TypeVar("T", bound=HasRun)


def in_turn(bills: Iterable[T]) -> list[T]:
    """Earliest first. A true-up is taken to follow a statement that gives no date."""

    def order(one: T, other: T) -> int:
        one_last, other_last = ((each.run.kind == "true-up", each.run.position) for each in (one, other))
        return one.run.order(other.run) or (one_last > other_last) - (one_last < other_last)

    return sorted(bills, key=cmp_to_key(order))
