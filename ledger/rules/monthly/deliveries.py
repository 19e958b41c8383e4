"""A deal's or a right's hours, month by month."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from ledger.blocks import hour_count
from ledger.calendar import ONE_DAY, month_end
from ledger.events.standing import Position


class Delivery(NamedTuple):
    """A block's hours on some days of one month."""

    block: str
    first_day: date
    last_day: date

    @property
    def month(self) -> str:
        return f"{self.first_day:%Y-%m}"

    @property
    def hours(self) -> int:
        return hour_count(*self)


def deliveries(record: Position, first: date, last: date) -> Iterator[Delivery]:
    """The months in which it delivers anything on these days."""
    first, last = max(first, record.first_day), min(last, record.end)
    while first <= last and record.mw:
        following = month_end(first) + ONE_DAY
        if (delivery := Delivery(record.block, first, min(last, following - ONE_DAY))).hours:
            yield delivery
        first = following
