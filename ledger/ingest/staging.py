"""An import's lines, sorted by day in bounded memory, so that each day is loaded once, whatever the file."""

import marshal
import re
from collections.abc import Iterator
from datetime import date
from functools import lru_cache
from typing import IO

from ledger.calendar import parse_day
from ledger.events import parse_event

_BYTES_IN_MEMORY = 16_000_000
# The first object inside the event is its data, and the day is one of that object's own fields.
_DAY = re.compile(rb'\s*\{[^{]*+(?:(?<="data":)|(?<="data": ))\{[^{}\\]*?"day":\s*"(\d{4}-\d\d-\d\d)"').match

# A file, the number of a line in it, and the event's text.
StagedLine = tuple[str, int, bytes]


def day_of(text: bytes) -> date:
    """Without parsing the event, where nothing else in it could pass for its day."""
    found = _DAY(text)
    return (found and _day(found[1])) or parse_event(text).day


@lru_cache(maxsize=4096)
def _day(text: bytes) -> date | None:
    try:
        return parse_day(text.decode())
    except ValueError:
        return None


class Staged:
    def __init__(self) -> None:
        self.bytes = 0
        self.files: set[str] = set()
        self._held: dict[date, list[StagedLine]] = {}
        self._spill_at = _BYTES_IN_MEMORY
        self._spilled: dict[date, list[tuple[int, int]]] = {}
        self._file: IO[bytes] | None = None

    def add(self, file: str, line: int, text: bytes) -> None:
        self._held.setdefault(day_of(text), []).append((file, line, text))
        self.files.add(file)
        self.bytes += len(text) + 150
        if self.bytes > self._spill_at and len(self._held) > 1:  # One day must fit in memory anyway.
            self._spill()

    def _spill(self) -> None:
        from tempfile import TemporaryFile

        self._file = self._file or TemporaryFile()  # noqa: SIM115
        for day, lines in self._held.items():
            if lines:
                place = self._file.tell(), self._file.write(marshal.dumps(lines))
                self._spilled.setdefault(day, []).append(place)
                lines.clear()
        self._spill_at = self.bytes + _BYTES_IN_MEMORY

    def days(self) -> list[date]:
        return sorted(self._held)

    def take(self, day: date) -> Iterator[StagedLine]:
        for offset, size in self._spilled.get(day, ()):
            assert self._file
            self._file.seek(offset)
            yield from marshal.loads(self._file.read(size))
        held = self._held.pop(day, [])
        held.reverse()
        while held:  # Each line's memory is free for the events that follow it.
            yield held.pop()

    def close(self) -> None:
        if self._file:
            self._file.close()
