"""Writing records into the days' logs."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any, TypeVar

from ledger.calendar import market_time
from ledger.day.books import now
from ledger.errors import InvalidEvent, Refusal
from ledger.events import Event, own_fields, parse_event
from ledger.events.disputes import SOURCE
from ledger.events.envelope import encode_dict
from ledger.events.fields import Data
from ledger.limits import EVENT_BYTES
from ledger.storage.store import Store

T = TypeVar("T")

# Two lists of this size, and the rest of an event, are within its limit.
_PIECE_BYTES = EVENT_BYTES // 3


class Entries:
    """The records of one change. Each takes its id from its place in the log, so that a race is refused."""

    def __init__(self, store: Store) -> None:
        self.events: list[Event] = []
        self._store = store
        self._ahead: Counter[date] = Counter()

    def draft(self, model: type[Data], day: date, data: dict[str, Any]) -> Event:
        """What would be the day's next entry. Fields that are None are left out."""
        stated = {"day": day} | {name: value for name, value in data.items() if value is not None}
        before = self._store.last_entry(day)[0] + self._ahead[day]
        try:
            event = parse_event(own_fields(model.TYPE, f"{model.TYPE}/{before}", now(), stated, SOURCE))
        except InvalidEvent as error:
            raise Refusal(str(error).removeprefix("data.")) from None
        event.position = before + 1
        return event

    def add(self, model: type[Data], day: date, data: dict[str, Any]) -> None:
        self.events.append(self.draft(model, day, data))
        self._ahead[day] += 1


def in_pieces(items: Iterable[T]) -> Iterator[list[T]]:
    """Each small enough for an event."""
    piece: list[T] = []
    size = 0
    for item in items:
        more = len(encode_dict({"": item}))
        if piece and size + more > _PIECE_BYTES:
            yield piece
            piece, size = [], 0
        piece.append(item)
        size += more
    if piece:
        yield piece


def today() -> date:
    return market_time(now()).date()
