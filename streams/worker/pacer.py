"""When a day that has changed gets its next run."""

import time
from collections.abc import Iterable
from datetime import date

# A partition's days whose run is put off are committed with its offset, and Kafka allows 4 KB for that.
MOST_PUT_OFF = 300


class Pacer:
    """For one partition. A day has one run on its way at a time, so runs cover more as the load grows."""

    def __init__(self, least_seconds: float) -> None:
        self.least_seconds = least_seconds
        self._unsettled: set[date] = set()
        self._on_its_way: set[date] = set()
        self._not_before: dict[date, float] = {}

    def changed(self, days: Iterable[date]) -> None:
        self._unsettled.update(days)

    def settled(self, day: date) -> None:
        self._unsettled.discard(day)

    def asked(self, day: date) -> None:
        self._on_its_way.add(day)
        self._not_before[day] = time.monotonic() + self.least_seconds

    def arrived(self, day: date) -> None:
        self._on_its_way.discard(day)

    def forget_asked(self) -> None:
        """Another worker may have read those requests meanwhile."""
        self._on_its_way.clear()

    def put_off(self) -> tuple[date, ...]:
        return tuple(sorted(self._unsettled - self._on_its_way))

    def due(self, hold: bool) -> list[date]:
        days, now = self.put_off(), time.monotonic()
        self._not_before = {day: moment for day, moment in self._not_before.items() if moment > now}
        if len(days) > MOST_PUT_OFF:
            return list(days)
        return [] if hold else [day for day in days if day not in self._not_before]
