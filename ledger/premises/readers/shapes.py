"""What the readers make, and what they share during one import."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ledger.errors import FAULTS_SHOWN, BadFile, Fault
from ledger.files.options import ReadOptions
from ledger.names import Spelling

# `stated_at` is in nanoseconds since 1970. `source` is the file's number among those of its import.
_ORIGIN = [("stated_at", pa.int64()), ("source", pa.int32()), ("line", pa.int64())]
_TEXT, _DAY = pa.string(), pa.date32()
SCHEMAS = {
    "registry": pa.schema(
        [("esiid", _TEXT), ("start", _DAY), ("stop", _DAY)]
        + [(name, _TEXT) for name in ("qse", "location", "tdsp", "loss_code", "weather_zone")]
        + _ORIGIN
    ),
    "reads": pa.schema([("esiid", _TEXT), ("day", _DAY), ("channel", _TEXT), *_ORIGIN]),
    "proxy_days": pa.schema(
        [("day", _DAY), ("weather_zone", _TEXT), ("proxy_day", _DAY), ("rank", pa.int32()), *_ORIGIN]
    ),
}
_MOST_NOTES = 100
# Release 2 numbered the rows of a Parquet file from 1, and stored its name with this ending.
_BY_ROW = ", row"


class WholeDays(NamedTuple):
    """Reads of one day: a row of `keys` and a row of `wh` for each premise and channel."""

    day: date
    keys: pa.Table
    wh: NDArray[np.int32]


class Intervals(NamedTuple):
    """Reads that came a row an interval. Rows from one of `starts` to the next share a row of `keys`."""

    keys: pa.Table
    starts: NDArray[np.intp]
    interval: NDArray[np.int32]
    wh: NDArray[np.int32]
    lines: NDArray[np.int64]


class Rows(NamedTuple):
    """Rows of the registry or of the proxy days."""

    table: str
    rows: pa.Table


Piece = WholeDays | Intervals | Rows


@dataclass
class Job:
    """One import's options, and what it has met so far."""

    options: ReadOptions
    # Gives the names that are already stored, by role.
    find_known: Callable[[], dict[str, set[str]]]
    sources: list[str] = field(default_factory=list)
    # For each source, the file and the line that one of its lines is.
    places: list[Callable[[int], tuple[str, int]]] = field(default_factory=list)
    layouts: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    spelt: dict[tuple[str, str], str] = field(default_factory=dict)
    columns_met: set[str] = field(default_factory=set)

    @cached_property
    def spelling(self) -> Spelling:
        return Spelling(self.find_known())

    def source(self, name: str, place: Callable[[int], tuple[str, int]] | None = None) -> int:
        self.sources.append(name)
        self.places.append(place or (lambda line: (name, line)))
        return len(self.sources) - 1

    def note(self, text: str) -> None:
        if len(self.notes) >= _MOST_NOTES:
            text = "There was more to note than is shown."
        if text not in self.notes:
            self.notes.append(text)

    def fault(self, source: int, line: int, field: str, cause: str) -> None:
        self.faults.append(Fault(*self.places[source](line), field, cause))
        if len(self.faults) > FAULTS_SHOWN:
            self.refuse_faults()

    def refuse_faults(self) -> None:
        if self.faults:
            raise BadFile(sorted(self.faults, key=lambda fault: (len(fault.file), fault)))


def place(source: str, line: int) -> str:
    return f"{source} {line}" if source.endswith(_BY_ROW) else f"{source}, line {line}"
