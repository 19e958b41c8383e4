"""Finds the events that release 1 stored for some files. It kept no record of its imports.

It also read some files wrongly, so they are read again as it read them. Their ids then show which it stored.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from itertools import groupby
from operator import attrgetter
from typing import Any, ClassVar

import orjson

from ledger.calendar import parse_day, time_text
from ledger.day.books import Books
from ledger.day.records import has_unrecorded, read_records
from ledger.errors import Refusal
from ledger.events import Draft, Event
from ledger.events.imports import ImportPublished
from ledger.events.own import ImportRecorded
from ledger.files import ReadOptions, read_file
from ledger.files.to_events.identity import SOURCE
from ledger.ingest.origins import Path

_UNKNOWN = "?"


class Options(ReadOptions):
    AS_RELEASE_1: ClassVar[bool] = True


def stored_events(books: Books, paths: Sequence[Path], options: ReadOptions | None = None) -> list[Event]:
    """Withdrawn ones too. With no `options`, those of the import are worked out from what is stored."""
    if not has_unrecorded(books.store):  # Spares most ledgers a second reading of each file.
        return []
    kept = ("qse", "location", "meter", "map", "board_approved", "encoding", "dates", "decimal", "hours")
    given = Options(**{name: getattr(options, name) for name in kept} if options else {})
    found: dict[tuple[date, str], Event] = {}
    for path in paths:
        for tried in _likely_options(books, path, given, guess=options is None):
            for day, event in _events(path, tried):
                if known := books.day(day).known(SOURCE, event["id"]):
                    found[day, known.id] = known
    by_day = groupby(sorted(found.values(), key=attrgetter("day")), attrgetter("day"))
    return [event for _, events in by_day for event in unrecorded(books, list(events))]


def to_withdraw(books: Books, paths: Sequence[Path]) -> list[tuple[date, str, str]]:
    """The day, source and id of each event of these files that release 1 stored, and that still counts."""
    return [
        (event.day, event.source, event.id)
        for event in stored_events(books, paths)
        if (False, event.source, event.id) not in books.day(event.day).withdrawn
    ]


def unrecorded(books: Books, events: list[Event]) -> list[Event]:
    """Those of one day's events from tables that no record of an import covers."""
    day = events[0].day
    records = read_records(books.store, [ImportRecorded.TYPE, ImportPublished.TYPE], day, day)
    first = min((each.data.first for each in records if each.type == ImportRecorded.TYPE), default=math.inf)
    published = {
        id for each in records if each.type == ImportPublished.TYPE for id in each.data.events.get(SOURCE, ())
    }
    return [
        each
        for each in events
        if each.source == SOURCE and each.position < first and each.id not in published
    ]


def _events(path: Path, options: Options) -> Iterator[tuple[date, dict[str, Any]]]:
    with suppress(Refusal):
        for draft in read_file(path, options).drafts:
            if isinstance(draft, Draft) and isinstance(draft.event, dict) and "day" in draft.event["data"]:
                yield parse_day(draft.event["data"]["day"]), draft.event


def _likely_options(books: Books, path: Path, given: Options, guess: bool) -> set[Options]:
    """From the stored events that have the same values as the first series of the file, or of each in it."""
    likely: set[Options] = set()
    probe = replace(given, qse=_UNKNOWN, location=_UNKNOWN) if guess else given
    days, seen = set(books.store.days()), set[tuple[date, str]]()
    for day, event in _events(path, probe):
        if day not in days or (day, event["type"]) in seen:
            continue
        seen.add((day, event["type"]))
        values = {name: each for name, each in event["data"].items() if name == "first" or type(each) is list}
        for stored in books.day(day).events:
            if stored.source != SOURCE or stored.type != event["type"]:
                continue
            data = orjson.loads(stored.text)["data"]
            if all(data.get(name) == each for name, each in values.items()):
                timed = "timeassumed" in event and not stored.time_assumed
                option = replace(given, time=time_text(stored.time) if timed else None)
                likely.update(_guessed(option, event["data"], data) if guess else [option])
    return likely


def _guessed(options: Options, read: dict[str, Any], stored: dict[str, Any]) -> list[Options]:
    names: dict[str, Any] = {
        name: stored.get(name) for name in ("qse", "location") if read.get(name) == _UNKNOWN
    }
    if any(read.get(name) != stored.get(name) for name in ("qse", "location") if name not in names):
        return []
    options = replace(options, board_approved=bool(stored.get("board_approved")), **names)
    named_apart = read.get("meter") != stored.get("meter")
    return [options, *[replace(options, meter=stored.get("meter"))] * named_apart]
