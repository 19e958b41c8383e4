"""Reads the files that people have, whatever their form, as drafts of events."""

from collections.abc import Iterator
from os import PathLike

from ledger import limits
from ledger.drafts import Draft
from ledger.errors import Fault
from ledger.files.options import ReadOptions

__all__ = ["ReadOptions", "Reading", "read_file"]


class Reading:
    """One file, folder or archive. `layouts` and `notes` are complete once `drafts` is used up."""

    def __init__(self, path: str | PathLike[str], options: ReadOptions) -> None:
        self.layouts: list[str] = []
        self.notes: list[str] = []
        self.drafts: Iterator[Draft | Fault] = self._read(str(path))

    def _read(self, name: str) -> Iterator[Draft | Fault]:
        self.layouts.append("events")
        with open(name, "rb") as stream:
            for number, line in enumerate(iter(lambda: stream.readline(limits.EVENT_BYTES + 3), b""), 1):
                if len(line) > limits.EVENT_BYTES + 2:
                    yield Fault(name, number, "", f"an event is longer than {limits.EVENT_BYTES:,} bytes")
                    return
                if not line.isspace():
                    yield Draft(name, number, line)


def read_file(path: str | PathLike[str], options: ReadOptions | None = None) -> Reading:
    return Reading(path, options or ReadOptions())
