"""Imports files into a ledger: reads them by its names, fits them to its days, and stores them."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from datetime import date
from itertools import islice

import orjson

from ledger.calendar import STANDING, parse_day
from ledger.day.books import Books
from ledger.day.daybook import DayBook
from ledger.day.names import known_names
from ledger.errors import BadFile, Fault, InvalidEvent
from ledger.events import Draft, Event, parse_event
from ledger.events.envelope import encode_dict
from ledger.files import FileSet, ReadOptions, read_files
from ledger.files.containers.event_lines import event_lines
from ledger.files.containers.folders import sources
from ledger.files.containers.forms import form_of
from ledger.files.containers.source import Source
from ledger.files.findings import Findings
from ledger.ingest.imports import ImportReport, Progress, import_drafts
from ledger.ingest.origins import Path, base_name
from ledger.ingest.restore import is_export
from ledger.ingest.staging import Staged

_OF_ONE_FILE = ("Left out", "Ignored the title", "Rows of")


def import_files(
    books: Books,
    files: Sequence[Path | Source],
    options: ReadOptions,
    *,
    skip_bad: bool = False,
    dry_run: bool = False,
    progress: Progress | None = None,
) -> ImportReport:
    reading = read_files(files, options, lambda: known_names(books.store))
    paths = [each for each in files if not isinstance(each, Source)]
    tables = (
        None if reading.has_only_events() else _Tables(books, reading.drafts, reading.found, paths, options)
    )
    report = import_drafts(
        books,
        tables.drafts() if tables else reading.drafts,
        skip_bad=skip_bad,
        dry_run=dry_run,
        progress=progress,
        files=paths,
        joined=reading.joined,
        fit=tables.fit if tables else None,
    )
    return _described(report, reading.found, tables)


def holds_export(path: str) -> bool:
    """Whether a file, packed or not, begins as an exported ledger does."""
    if os.path.isfile(path):
        with suppress(BadFile):
            for source in sources(path):
                return form_of(source, None) == "events" and any(
                    map(is_export, islice(event_lines(source, None), 1))
                )
    return False


def import_selection(
    books: Books,
    drafts: Iterator[Draft],
    found: Findings,
    files: Sequence[Path],
    progress: Progress | None = None,
) -> ImportReport:
    """Some of the drafts of these files, which the caller has read. What release 1 made of them stands."""
    tables = _Tables(books, drafts, found, (), ReadOptions())
    report = import_drafts(books, drafts, progress=progress, files=files, joined=found.joined, fit=tables.fit)
    return _described(report, found, tables)


def _described(report: ImportReport, found: Findings, tables: "_Tables | None") -> ImportReport:
    if tables:
        tables.sum_up()
    # Only the first notes are printed, and a folder may have one about each of its files.
    report.notes = sorted(found.notes, key=lambda note: note.startswith(_OF_ONE_FILE))
    report.layouts = found.layouts
    report.values.winners |= found.winners
    return report


def read_beside(books: Books, paths: Sequence[Path], options: ReadOptions) -> FileSet:
    """A reading whose drafts are what an import would add to these books. It stores nothing."""
    reading = read_files(paths, options, lambda: known_names(books.store))
    if not reading.has_only_events():
        reading.drafts = _fitted(books, _Tables(books, reading.drafts, reading.found, paths, options))
    return reading


def _fitted(books: Books, tables: "_Tables") -> Iterator[Draft | Fault]:
    with closing(Staged()) as staged:
        for draft in tables.drafts():
            try:
                if isinstance(draft, Fault):
                    yield draft
                else:
                    text = draft.event if isinstance(draft.event, bytes) else encode_dict(draft.event)
                    staged.add(draft.file, draft.line, text)
            except InvalidEvent as error:
                yield Fault(draft.file, draft.line, error.field, error.cause)
        for day in staged.days():
            book = DayBook.load(books.store, day)
            for file, line, text in staged.take(day):
                try:
                    for event in tables.fit(book, parse_event(text)):
                        if not book.known(event.source, event.id):
                            book.append(event)
                        yield Draft(file, line, event.text)
                except InvalidEvent as error:
                    yield Fault(file, line, error.field, error.cause)
    tables.sum_up()


class _Tables:
    """What an import of tables needs beyond one of events, which are stored as they are."""

    def __init__(
        self,
        books: Books,
        drafts: Iterator[Draft | Fault],
        found: Findings,
        paths: Sequence[Path],
        options: ReadOptions,
    ) -> None:
        # Imported late: a file of events pays for none of the table code.
        from ledger.files import release_1
        from ledger.files.deduplicate import Deduplicator
        from ledger.files.formats.ercot.totals import Overlaps
        from ledger.files.formats.standing.corrections import Corrections
        from ledger.files.formats.standing.meter_clients import MeterClients

        self._books, self._options = books, options
        self._drafts, self._notes, self._deals = drafts, found.notes, found.deals
        self._paths, self._files = paths, set(map(base_name, paths))
        self._extracts = found.extracts
        self._release_1 = release_1.Reimport(books, paths, options)
        self._fitting = Deduplicator(
            books, found, options, {(each.day, each.id) for each in self._release_1.stored}
        )
        self._overlaps = Overlaps(found.notes)
        self._corrections = Corrections(found.notes, options.time is not None)
        self._meter_clients = MeterClients(found.notes)
        self._last_rows: dict[str, str] = {}  # The id of each file's last standing event.

    def fit(self, book: DayBook, stated: Event) -> Sequence[Event]:
        if book.day is STANDING:
            rows = self._meter_clients if self._meter_clients.takes(stated) else self._corrections
            events = [event for row in rows(book, stated) for event in self._fitting(book, row)]
            is_last = stated.id in self._last_rows.values()
            return events + self._corrections.end_of_file(book, stated.time) if is_last else events
        return [event for fitted in self._fitting(book, stated) for event in self._overlaps(book, fitted)]

    def sum_up(self) -> None:
        self._overlaps.sum_up()
        self._corrections.sum_up()
        self._meter_clients.sum_up()

    def drafts(self) -> Iterator[Draft | Fault]:
        """The files' own, and a withdrawal of whatever else release 1 made of them."""
        from ledger.files.absent_deals import Deal, absent_deals, deal_of
        from ledger.files.formats.ercot.extracts.set_aside import read_since
        from ledger.files.formats.ercot.older_auctions import older_auctions

        deals: dict[date, set[Deal]] = defaultdict(set)
        rights: list[Draft] = []
        for draft in self._release_1.drafts(self._drafts, self._notes):
            if not isinstance(draft, Draft) or not isinstance(event := draft.event, dict):
                yield draft
                continue
            if "first_day" in event["data"]:
                self._last_rows[draft.file] = event["id"]
            if event["type"] == "right.awarded":
                rights.append(draft)
            if event["id"] in self._deals:
                deals[parse_day(event["data"]["day"])].add(deal_of(event["type"], event["data"]))
            yield _encoded(draft)
        if rights:
            yield from older_auctions(self._books, rights, self._paths, self._notes)
        yield from read_since(self._books, self._extracts, self._options.qse)
        if deals:
            self._notes[:0] = absent_deals(self._books, deals, self._files)


def _encoded(draft: Draft) -> Draft:
    """A table's event holds no float, so orjson may write it, ten times sooner than `encode_dict`."""
    try:
        # Copied, because orjson keeps a buffer many times the size of the text.
        return Draft(draft.file, draft.line, bytes(memoryview(orjson.dumps(draft.event))))
    except TypeError:
        return draft
