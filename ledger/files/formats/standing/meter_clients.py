"""Sets the `Client` column of a sheet of reads beside the assignments in force."""

from collections import defaultdict

import orjson

from ledger.day.daybook import DayBook
from ledger.events import Event, parse_event
from ledger.events.standing import ClientAssigned
from ledger.files.to_events.client_column import LAST_READ
from ledger.files.to_events.identity import plain_id, short_hash
from ledger.standing.assignments import spans_to_state
from ledger.standing.facts import spans_among


class MeterClients:
    """A meter stays its client's after its last read, unless it is someone's then already."""

    def __init__(self, notes: list[str]) -> None:
        self._notes = notes
        self._stated: defaultdict[tuple[str, str | None], list[Event]] | None = None
        self._changed: set[str] = set()
        self._unchanged: set[str] = set()

    @staticmethod
    def takes(event: Event) -> bool:
        return event.type == ClientAssigned.TYPE and LAST_READ in orjson.loads(event.text)

    def __call__(self, book: DayBook, event: Event) -> list[Event]:
        if self._stated is None:
            self._stated = defaultdict(list)
            for each in book.counting():
                if each.type == ClientAssigned.TYPE:
                    self._stated[each.data.qse, each.data.meter].append(each)
        data, whole = event.data, orjson.loads(event.text)
        stated = self._stated[data.qse, data.meter]
        own = spans_among(stated, ClientAssigned)
        spans = spans_to_state(own, data.client, data.first_day, data.last_day)
        # A file that comes again must not undo a later change.
        if not spans or any(plain_id(each.id) == event.id for each in stated):
            self._unchanged.add(data.meter)
            return []
        if whole[LAST_READ] and all(each.last_day and each.last_day <= data.last_day for each in own):
            spans = spans_to_state(own, data.client, data.first_day, None)
        self._changed.add(data.meter)
        events = []
        for number, (client, first, last) in enumerate(spans):
            fields = {"qse": data.qse, "meter": data.meter, "client": client, "first_day": str(first)}
            id = short_hash(f"{event.id}/{number}".encode()) if number else event.id
            span = fields | ({"last_day": str(last)} if last else {})
            events.append(parse_event(whole | {"id": id, "data": span}))
        stated += events
        return events

    def sum_up(self) -> None:
        if self._changed:
            self._notes.append(
                f"Meters assigned to their clients: {len(self._changed):,}. Each stays its client's after "
                "these days, unless it is another's then. `trueup client assignments` lists them."
            )
        if kept := self._unchanged - self._changed:
            self._notes.append(
                f"Meters whose clients an earlier import or command has stated: {len(kept):,}."
            )
