"""What a listing's method may return, and the one answer that the frame, command and route are made from."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import chain
from typing import Any, NamedTuple, TypeVar

from ledger.day.summary import read_summary
from ledger.reports.incomplete import Incomplete

T = TypeVar("T")

# Some rows, such as one series of lines. It is called only if a page reaches it.
Part = Callable[[], Iterable[Any]]


class Rows(list[T]):
    """Rows with more to say. `notes` are sentences for the reader. If `failed`, the command exits 1."""

    def __init__(
        self,
        rows: Iterable[T] = (),
        *,
        columns: Sequence[str] | None = None,
        notes: Iterable[str] = (),
        failed: bool = False,
        headers: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(rows)
        self.columns, self.notes, self.failed, self.headers = columns, list(notes), failed, headers or {}


class ByDay(NamedTuple):
    """Rows too many to hold, made a day at a time. A download may bring another open ledger for each day."""

    days: Sequence[date]
    parts: Callable[[Any, date], Sequence[Part]]
    columns: Sequence[str] | None = None
    notes: Sequence[str] = ()
    mark: str | None = None  # For rows that do not change with their day's log, or only grow at their end.
    csv: Callable[[Any, date], Iterable[str]] | None = None  # A quicker way to a day's lines of CSV.


@dataclass
class Answer:
    """With `columns` a row is a tuple; without, it is already a JSON object."""

    columns: Sequence[str] | None
    rows: ByDay
    failed: bool = False
    headers: Mapping[str, str] = field(default_factory=dict)
    incomplete: Callable[[Any], Incomplete] = lambda ledger: Incomplete()
    unknown_names: Callable[[Any], list[str]] = lambda ledger: []

    def of_day(self, ledger: Any, day: date) -> Iterator[Any]:
        return chain.from_iterable(part() for part in self.rows.parts(ledger, day))

    def every_row(self, ledger: Any) -> Iterator[Any]:
        return chain.from_iterable(self.of_day(ledger, day) for day in self.rows.days)

    def mark(self, ledger: Any, day: date) -> str:
        """Differs once this day's rows may have changed."""
        return (read_summary(ledger.books.store, day).head if self.rows.mark is None else self.rows.mark)[:12]

    def notes(self, ledger: Any, empty: bool) -> tuple[list[str], Incomplete]:
        """All that is to be said beside the rows. Names are looked up only if there were none."""
        incomplete = self.incomplete(ledger)
        return [
            *(self.unknown_names(ledger) if empty else ()),
            *self.rows.notes,
            *incomplete.notes(),
        ], incomplete
