"""What the formats of one import share."""

import shutil
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from typing import Any, TypeVar

from ledger.files.containers.source import Source
from ledger.files.findings import Findings
from ledger.files.options import ReadOptions
from ledger.files.to_events.placements import read_map
from ledger.files.to_events.series import SeriesSet
from ledger.names import Spelling

T = TypeVar("T")

_NAMED = 3


class Job:
    def __init__(
        self,
        options: ReadOptions,
        found: Findings,
        names: Mapping[str, Iterable[str]],
        series: type[SeriesSet] = SeriesSet,
    ) -> None:
        self.options, self.found = options, found

        self.notes = found.notes
        self.spelling = Spelling(names)
        self.placements = read_map(options.map, options, found.notes) if options.map else {}
        self.series = series(options, found, self.spelling, self.note, names.get("party", ()))
        self.blanks = 0
        self._layouts = found.layouts
        self._shared: dict[object, Any] = {}
        self._left_out: dict[str, set[str]] = defaultdict(set)
        self._kept = ExitStack()

    def note(self, text: str) -> None:
        if text not in self.notes[-20:]:
            self.notes.append(text)

    def recognised(self, title: str) -> None:
        if title not in self._layouts:
            self._layouts.append(title)

    def leave_out(self, what: str, name: str) -> None:
        """Count a name for one closing note: `Left out the {what}: 12, such as A, B, C.`"""
        self._left_out[what].add(name)

    def shared(self, make: Callable[[], T]) -> T:
        """The import's one instance of a class, through which formats join their files."""
        if make not in self._shared:
            self._shared[make] = make()
        found: T = self._shared[make]
        return found

    def keep(self, source: Source) -> Source:
        """A copy on disk that stays open until the import ends, for a format that reads it in `finish`."""
        copy = self._kept.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        source.stream.seek(0)
        shutil.copyfileobj(source.stream, copy)
        copy.seek(0)
        return source._replace(stream=copy)

    def sum_up(self) -> None:
        if respelt := self.spelling.note():
            self.note(respelt)
        if self.blanks:
            self.note(f"Blank cells, taken as missing and not as zero: {self.blanks:,}.")
        for what, names in self._left_out.items():
            self.note(f"Left out the {what}: {len(names):,}, such as {', '.join(sorted(names)[:_NAMED])}.")

    def close(self) -> None:
        self._kept.close()
