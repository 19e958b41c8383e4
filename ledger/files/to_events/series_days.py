"""What an import has said of each day so far. The days of a long import wait on disk."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date

from ledger.files.batches.on_disk import TemporaryStore
from ledger.files.to_events.subjects import Subject

_SERIES_HELD = 10_000


class Claims:
    """For each period of a fact: which line first stated it, its value, and a hash of its other fields."""

    __slots__ = ("places", "salts", "values")

    def __init__(self, periods: int) -> None:
        self.places = array("q", bytes(8 * periods))
        self.values: list[str | None] = [None] * periods
        self.salts = [0] * periods

    def take(self, periods: slice, values: Sequence[str | None], places: "array[int]", salt: int) -> None:
        self.places[periods], self.values[periods], self.salts[periods] = places, values, [salt] * len(values)


class Series:
    __slots__ = ("claims", "overrules", "place", "salt", "values")

    def __init__(self, claims: Claims, place: int, salt: int) -> None:
        self.claims = claims
        self.place = place
        self.salt = salt
        self.overrules = False  # Whether a file that was given earlier has other values.
        self.values: list[str | None] = [None] * len(claims.places)


@dataclass
class SeriesDay:
    claims: dict[tuple[object, ...], Claims] = field(default_factory=dict)
    # Those of the file with this number.
    series: dict[Subject, Series] = field(default_factory=dict)
    file: int = 0
    # Those of ERCOT's postings, joined.
    postings: dict[Subject, Series] = field(default_factory=dict)
    # A hash of each award or trade that ERCOT's files state, with its file and line.
    wholes: dict[tuple[object, ...], tuple[int, str, int]] = field(default_factory=dict)


class SeriesDays:
    def __init__(self) -> None:
        # The facts of the days in memory.
        self.held = 0
        self._days: dict[date, SeriesDay] = {}
        self._disk = TemporaryStore()
        self._places: dict[date, int] = {}
        # A day that was wanted back stays, or files that each run through a year would move it to and fro.
        self._staying: set[date] = set()

    def open(self, day: date) -> SeriesDay:
        """To change."""
        if day not in self._days:
            if day in self._places:
                self._staying.add(day)
            self._days[day] = self._disk.get(self._places.pop(day)) if day in self._places else SeriesDay()
            self.held += len(self._days[day].claims)
        return self._days[day]

    def each(self, days: Iterable[date]) -> Iterator[tuple[date, SeriesDay]]:
        """To look at, in order."""
        for day in sorted(days):
            yield day, self._days.get(day) or self._disk.get(self._places[day])

    def make_room(self) -> None:
        """Writes out the days that were opened first. The last may be wanted by the next file."""
        for day in list(self._days)[:-1] if self.held > _SERIES_HELD else ():
            if day not in self._staying and self.held > _SERIES_HELD:
                self.held -= len(self._days[day].claims)
                self._places[day] = self._disk.put(self._days.pop(day))
