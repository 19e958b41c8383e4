"""Reads the files that people have, whatever their form, as drafts of events."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING

from ledger.errors import BadFile, Fault
from ledger.events import Draft
from ledger.files.containers.event_lines import event_lines, names_in
from ledger.files.containers.folders import sources
from ledger.files.containers.forms import form_of
from ledger.files.containers.source import Source
from ledger.files.faults import NotData, Unreadable
from ledger.files.findings import Findings
from ledger.files.options import ReadOptions

if TYPE_CHECKING:
    from ledger.files.reader import Reader

__all__ = ["FileSet", "ReadOptions", "read_file", "read_files"]

Given = str | os.PathLike[str] | Source
# Gives the names that a ledger knows, by role. Asked only if there is a table to read.
Names = Callable[[], Mapping[str, Iterable[str]]]


class FileSet:
    """The files of one import. `layouts`, `notes` and `joined` are whole once `drafts` is used up.

    `drafts` yields a Fault for a row or a member that can be skipped, and raises BadFile for all else.
    `joined` names the files whose values were added up with another's.
    """

    def __init__(self, files: Sequence[Given], options: ReadOptions, names: Names = dict) -> None:
        self.found = found = Findings()
        self.layouts, self.notes, self.joined = found.layouts, found.notes, found.joined
        self.drafts: Iterator[Draft | Fault] = self._drafts()
        named = (each if isinstance(each, Source) else os.fspath(each) for each in files)
        self._files = list(dict.fromkeys(named))
        self._options, self._names = options, names

    def has_only_events(self) -> bool:
        """As far as can be told without unpacking anything."""
        return all(any(self._plain_events(each)) for each in self._files)

    def _plain_events(self, file: str | Source) -> Iterator[Source]:
        if isinstance(file, str) and os.path.isfile(file):
            with suppress(BadFile, OSError), open(file, "rb") as stream:
                source = Source(file, stream, os.path.getsize(file))
                if form_of(source, self._options.encoding) == "events":
                    yield source

    @cached_property
    def _tables(self) -> "Reader":
        names = {role: set(each) for role, each in self._names().items()}
        # Events keep their names as they are, so a table that comes with them takes theirs.
        for source in (source for each in self._files for source in self._plain_events(each)):
            for role, name in names_in(source):
                names.setdefault(role, set()).add(name)
        return self._reader(names)

    def _reader(self, names: Mapping[str, Iterable[str]]) -> "Reader":
        # Imported late: a file of events pays for none of the table code.
        from ledger.files.reader import Reader

        return Reader(self._options, self.found, names)

    def _drafts(self) -> Iterator[Draft | Fault]:
        for file in self._files:
            yield from (
                self._path(file.name, [file]) if isinstance(file, Source) else self._path(file, sources(file))
            )
            if "_tables" in vars(self):
                yield from self._tables.end_path()
        if "_tables" in vars(self):
            yield from self._tables.finish()

    def _path(self, path: str, members: Iterable[Source]) -> Iterator[Draft | Fault]:
        read = False
        unread: list[Fault] = []
        left_out: list[Fault] = []
        for source in members:
            try:
                yield from self._file(source)
                read = True
            except Unreadable as refusal:
                if not source.member:
                    raise
                if isinstance(refusal, NotData):
                    left_out += refusal.faults
                else:
                    unread += refusal.faults
                    # A fault with no line could not be skipped.
                    yield from (fault._replace(line=fault.line or 1) for fault in refusal.faults)
        if not read:
            raise BadFile([*unread, *left_out, Fault(path, 0, "", "holds nothing that can be imported")])
        self.notes += (f"Left out {fault}" for fault in left_out)

    def _file(self, source: Source) -> Iterator[Draft | Fault]:
        form = form_of(source, self._options.encoding)
        if form != "events":
            return self._tables.drafts(source, form)
        if "events" not in self.layouts:
            self.layouts.append("events")
        options = self._options
        if not source.member and (
            options.states_time or options.qse or options.location or options.board_approved
        ):
            self.notes.append(
                "Events state their own time, QSE, location and approval: those options were not used."
            )
        return event_lines(source, options.encoding)


def read_file(path: str | os.PathLike[str], options: ReadOptions | None = None) -> FileSet:
    return read_files([path], options)


def read_files(files: Sequence[Given], options: ReadOptions | None = None, names: Names = dict) -> FileSet:
    """Files given together are one import: they add up, and may be joined to each other."""
    return FileSet(files, options or ReadOptions(), names)
