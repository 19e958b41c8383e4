"""Sets a sheet's rows beside the standing log: what is as it was, what is corrected, and what has gone."""

from typing import Any

import orjson

from ledger.calendar import Instant
from ledger.day.daybook import DayBook
from ledger.engine.facts import precedence
from ledger.errors import quoted
from ledger.events import Event, own_fields, parse_event
from ledger.events.standing import DealAgreed, RightAwarded, RowsRepeated, Span
from ledger.files.formats.standing.sheet import SHEET, fact_of
from ledger.files.to_events.identity import SOURCE, plain_id, short_hash
from ledger.ingest.withdrawals import first_name, is_kept
from ledger.limits import LAST_DAY, STANDING_BYTES
from ledger.wording import first_few

_NAMED = 10


class Corrections:
    """A row that changes nothing is not stored again, since an event is copied into each of its days.

    A `rows.repeated` names it instead, so that it outlasts the import that first stated it.
    """

    def __init__(self, notes: list[str], has_time: bool) -> None:
        self._notes, self._has_time = notes, has_time
        self._in_force: dict[tuple[Any, ...], Event] | None = None
        self._stated: dict[tuple[Any, ...], Span] = {}
        # The QSE and the name of each sheet of deals that has come again, under this name or another.
        self._sheets: set[tuple[str, str]] = set()
        self._corrected: list[str] = []
        self._unchanged = 0
        # Of the file that is being read: its rows' ids, and the stored events that they repeat.
        self._ids: list[str] = []
        self._repeated: list[Event] = []

    def __call__(self, book: DayBook, event: Event) -> list[Event]:
        if event.source != SOURCE or not plain_id(event.id) or not isinstance(event.data, Span):
            return [event]
        if self._in_force is None:
            ranked = sorted(book.counting(), key=precedence)
            self._in_force = {fact_of(each.data): each for each in ranked if isinstance(each.data, Span)}
        self._ids.append(event.id)
        self._stated[fact := fact_of(event.data)] = event.data
        stored = self._in_force.get(fact)
        if isinstance(event.data, DealAgreed):
            self._sheets.update(
                (event.data.qse, _sheet(each)) for each in (event, stored) if each and _sheet(each)
            )
        if stored is None:
            return [event]
        event = _named_as(stored, event)
        if vars(stored.data) != vars(event.data):
            if event.data.WHOLE and event.time >= stored.time and not book.known(event.source, event.id):
                self._corrected.append(_id(event))
            return [event]
        self._unchanged += plain_id(stored.id) != event.id
        if self._has_time and event.time < stored.time:
            return [event]
        if plain_id(stored.id) != event.id or is_kept(stored):
            self._repeated.append(stored)
        return []

    def end_of_file(self, book: DayBook, time: Instant) -> list[Event]:
        """The `rows.repeated` of the file whose last row has just come, unless they are stored already."""
        sheet, rows = short_hash("".join(sorted(self._ids)).encode()), self._repeated
        self._ids, self._repeated = [], []
        stored = (each.data for each in (book.counting() if rows else ()) if each.type == RowsRepeated.TYPE)
        known = {named for each in stored if each.sheet == sheet for named in each.named()}
        rows = [each for each in rows if first_name(each) not in known]
        return [_repeats(sheet, part, time) for part in _in_parts(rows)]

    def sum_up(self) -> None:
        absent = [
            _id(each)
            for fact, each in (self._in_force or {}).items()
            if isinstance(each.data, DealAgreed) and each.data.mw and fact not in self._stated
            if (each.data.qse, _sheet(each)) in self._sheets
        ]
        notes = [
            absent
            and f"Not in this sheet, and still counted from an earlier one: {_some(absent)}. To take a deal "
            "back, import its row with 0 MW, or with the status cancelled. `trueup withdraw` takes back a "
            "whole import.",
            self._corrected and f"Corrected: {_some(self._corrected)}.",
            self._unchanged and f"Rows that are as they were: {self._unchanged:,}.",
        ]
        self._notes[:0] = [note for note in notes if isinstance(note, str)]
        if spans := self._stated.values():
            first, last = min(each.first_day for each in spans), max(each.end for each in spans)
            until = "on" if last == LAST_DAY else f"to {last}"
            self._notes.append(f"The rows run from {first} {until}, and count on those days as they come.")


def _in_parts(rows: list[Event]) -> list[list[Event]]:
    """So that each part's ids fit in a standing event."""
    parts: list[list[Event]] = []
    room = 0
    for row in rows:
        if (size := len(orjson.dumps(first_name(row)))) > room:
            parts.append([])
            room = STANDING_BYTES // 2
        parts[-1].append(row)
        room -= size
    return parts


def _repeats(sheet: str, rows: list[Event], time: Instant) -> Event:
    events: dict[str, list[str]] = {}
    for source, id in sorted(map(first_name, rows)):
        events.setdefault(source, []).append(id)
    first, last = min(each.data.first_day for each in rows), max(each.data.end for each in rows)
    data = {"first_day": first, "last_day": last, "sheet": sheet, "events": events}
    id = short_hash(orjson.dumps(data))
    return parse_event(own_fields(RowsRepeated.TYPE, id, time, data, SOURCE))


def _sheet(event: Event) -> str:
    return str(orjson.loads(event.text).get(SHEET, ""))


def _named_as(stored: Event, event: Event) -> Event:
    """With the stored event's spelling of its id, and its auction where a file's name stood in for that."""
    fields = list(event.data.FACT) if event.data.WHOLE else []
    if isinstance(event.data, RightAwarded) and event.data.auction == _sheet(event):
        fields.append("auction")
    names = {field: getattr(stored.data, field) for field in fields}
    if names.items() <= vars(event.data).items():
        return event
    whole = orjson.loads(event.text)
    return parse_event(whole | {"data": whole["data"] | names})


def _id(event: Event) -> str:
    return quoted(event.data.deal if isinstance(event.data, DealAgreed) else event.data.right)


def _some(names: list[str]) -> str:
    return first_few(sorted(names), _NAMED)
