"""The changes that were sent through Kafka, and of which one log still lacks a part."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from ledger.calendar import STANDING, time_text
from ledger.events import Event
from ledger.events.imports import ChangePublished, recorded_user, subject


class Unfinished(NamedTuple):
    record: Event  # Its first.
    named: set[tuple[str, str]]
    awaited: dict[str, set[tuple[str, str]]]  # By subject.

    def text(self, day: date) -> str:
        data, user = self.record.data, recorded_user(self.record)
        lacking = sum(map(len, self.awaited.values()))
        return (
            f"only a part of a change has arrived ({data.title}, {f'by {user} ' * bool(user)}"
            f"at {time_text(self.record.time)}): it lacks {lacking:,} of its events"
            f"{'' if day is STANDING else f' for {day}'}. If it is no longer being sent, make it again, "
            f"or give up the rest with `trueup withdraw {data.change}`"
        )


class SentChanges:
    """An event is awaited until it comes, or one from elsewhere speaks of its subject.

    So making a change again finishes it, although the events then have other times and ids.
    """

    def __init__(self, known: dict[tuple[str, str], Event]) -> None:
        self._known = known
        self.changes: dict[str, Unfinished] = {}

    def __iter__(self) -> Iterator[Unfinished]:
        return iter(self.changes.values())

    def file(self, event: Event) -> None:
        if event.type == ChangePublished.TYPE:
            self._record(event)
        else:
            self._arrived(event)
        self.changes = {id: change for id, change in self.changes.items() if change.awaited}

    def _record(self, record: Event) -> None:
        change = self.changes.setdefault(record.data.change, Unfinished(record, set(), {}))
        if record.data.abandoned:
            change.awaited.clear()
        for about, source, id in record.data.events:
            change.named.add((source, id))
            if (source, id) not in self._known:
                change.awaited.setdefault(about, set()).add((source, id))

    def _arrived(self, event: Event) -> None:
        key = (event.source, event.id)
        for change in self:
            if key not in change.named:
                change.awaited.pop(subject(event), None)
                continue
            own = subject(event)
            for about in [own] if key in change.awaited.get(own, ()) else list(change.awaited):
                change.awaited[about].discard(key)
                if not change.awaited[about]:
                    del change.awaited[about]
