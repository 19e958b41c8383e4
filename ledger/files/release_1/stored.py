"""Finds the events that release 1 stored for some files. It kept no record of its imports.

It also read some files wrongly, so they are read again as it read them. Their ids then show which it stored.
"""

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from itertools import groupby
from operator import attrgetter
from typing import Any

import orjson

from ledger.calendar import parse_day, time_text
from ledger.day.books import Books, now
from ledger.day.records import has_unrecorded, read_records
from ledger.errors import Fault, Refusal
from ledger.events import Draft, Event
from ledger.events.imports import ImportPublished
from ledger.events.own import ImportRecorded
from ledger.events.withdrawals import withdrawal
from ledger.files import ReadOptions
from ledger.files.to_events.identity import SOURCE
from ledger.ingest.origins import Path

_UNKNOWN = "?"


def stored_events(books: Books, paths: Sequence[Path], options: ReadOptions | None = None) -> list[Event]:
    """Withdrawn ones too. With no `options`, those of the import are worked out from what is stored."""
    if not has_unrecorded(books.store):  # Spares most ledgers a second reading of each file.
        return []
    kept = ("qse", "location", "meter", "map", "board_approved", "encoding", "dates", "decimal", "hours")
    given = ReadOptions(**{name: getattr(options, name) for name in kept} if options else {})
    found: dict[tuple[date, str], Event] = {}
    for path in paths:
        for tried in _likely_options(books, path, given, guess=options is None):
            for day, event in _events(path, tried):
                if known := books.day(day).known(SOURCE, event["id"]):
                    found[day, known.id] = known
    by_day = groupby(sorted(found.values(), key=attrgetter("day")), attrgetter("day"))
    return [event for _, events in by_day for event in unrecorded(books, list(events))]


class Reimport:
    """For files that are imported again: withdraws whatever else release 1 made of them."""

    def __init__(self, books: Books, paths: Sequence[Path], options: ReadOptions) -> None:
        self._books, self._options = books, options
        # A pipe can be read only once.
        again = [path for path in paths if os.path.isfile(path) or os.path.isdir(path)]
        self.stored = stored_events(books, again, options)

    def drafts(self, drafts: Iterator[Draft | Fault], notes: list[str]) -> Iterator[Draft | Fault]:
        """These drafts of the files, and then the withdrawals."""
        misread: dict[bytes, list[Event]] = {}
        for event in self.stored:
            misread.setdefault(_said(orjson.loads(event.text)), []).append(event)
        file = ""
        for draft in drafts:
            if misread and isinstance(draft, Draft) and isinstance(draft.event, dict):
                misread.pop(_said(draft.event), None)
                file = draft.file
            yield draft
        standing = [
            each for events in misread.values() for each in events if file and _stands(self._books, each)
        ]
        moment, reason = self._options.stated_at() or now(), "release 1 read its file otherwise"
        for event in standing:
            yield Draft(file, 1, withdrawal(event.day, event.source, event.id, moment, reason).text)
        if days := [event.day for event in standing]:
            notes.append(
                f"Release 1 imported this too, and read it otherwise. Its events are withdrawn: "
                f"{len(standing):,}, from {min(days)} to {max(days)}."
            )


def _stands(books: Books, event: Event) -> bool:
    return (False, event.source, event.id) not in books.day(event.day).withdrawn


def _said(event: dict[str, Any]) -> bytes:
    return orjson.dumps([event["type"], event["data"]], option=orjson.OPT_SORT_KEYS)


def to_withdraw(books: Books, paths: Sequence[Path]) -> list[tuple[date, str, str]]:
    """The day, source and id of each event of these files that release 1 stored, and that still counts."""
    return [
        (event.day, event.source, event.id) for event in stored_events(books, paths) if _stands(books, event)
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


def _events(path: Path, options: ReadOptions) -> Iterator[tuple[date, dict[str, Any]]]:
    from ledger.files.release_1.reader import Release1FileSet

    with suppress(Refusal):
        for draft in Release1FileSet([path], options).drafts:
            if isinstance(draft, Draft) and isinstance(draft.event, dict):
                yield parse_day(draft.event["data"]["day"]), draft.event


def _likely_options(books: Books, path: Path, given: ReadOptions, guess: bool) -> set[ReadOptions]:
    """From the stored events that have the same values as the first series of the file, or of each in it."""
    likely: set[ReadOptions] = set()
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


def _guessed(options: ReadOptions, read: dict[str, Any], stored: dict[str, Any]) -> list[ReadOptions]:
    names: dict[str, Any] = {
        name: stored.get(name) for name in ("qse", "location") if read.get(name) == _UNKNOWN
    }
    if any(read.get(name) != stored.get(name) for name in ("qse", "location") if name not in names):
        return []
    options = replace(options, board_approved=bool(stored.get("board_approved")), **names)
    named_apart = read.get("meter") != stored.get("meter")
    return [options, *[replace(options, meter=stored.get("meter"))] * named_apart]
