"""One day's part of an import. Or the standing log's."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

from ledger.calendar import Instant
from ledger.day.daybook import DayBook
from ledger.day.totals import Figures, Movement
from ledger.errors import Fault, InvalidEvent
from ledger.events import Event, own_fields, parse_event
from ledger.events.common import EventWithdrawn
from ledger.events.imports import recorded
from ledger.events.own import ImportRecorded
from ledger.ingest.staging import StagedLine
from ledger.ingest.value_counts import Values, tally
from ledger.ingest.withdrawals import restated, taken_back

# Adapts an event to its day in the ledger: the events to store in its place, or none if the day has it.
Fit = Callable[[DayBook, Event], Sequence[Event]]


class Plan(NamedTuple):
    """What all the days of an import share."""

    number: int
    # For each name that a line bears: the file that was given, and what a record says of it.
    origins: dict[str, tuple[str, dict[str, Any]]] | None
    most_faults: int
    fit: Fit | None = None
    moment: Instant = 0
    user: str = ""


@dataclass
class DayReport:
    day: date
    new: int = 0
    repeats: int = 0
    restated: int = 0
    recorded: bool = False
    carried: bool = False
    faults: list[Fault] = field(default_factory=list)
    values: Values = field(default_factory=Values)
    lines_changed: int = 0
    moved_cents: int = 0
    movement: Movement | None = None
    figures: Figures = field(default_factory=Figures)
    held: int = 0
    missing: int = 0


class DayImport:
    """Made with the day's lines. Then `accept`, `carry` and `settle`."""

    def __init__(self, book: DayBook, lines: Iterable[StagedLine], plan: Plan) -> None:
        self.book, self.report, self._plan = book, DayReport(book.day), plan
        self._lines = lines
        self.added: list[Event] = []
        self._spans: list[list[Any]] = []  # The name of a file, and its first and last position.

    def accept(self) -> None:
        book, fit = self.book, self._plan.fit
        start = book.summary.length + 1
        for file, line, text in self._lines:
            try:
                stated = parse_event(text)
                events = fit(book, stated) if fit else (stated,)
                self.report.repeats += not events
                for event in events:
                    self._append(self._restated(event, start) if book.withdrawn else event, file)
            except InvalidEvent as error:
                if self._is_one_fault_too_many(file, line, error):
                    break
        self._lines = ()
        for span in self._spans:
            self._record(*span)

    def carry(self, entries: Iterable[Event], standing: "DayImport | None") -> None:
        """`standing` is the same import's part in the standing log."""
        book = self.book
        for entry in entries:
            self.report.carried |= book.append(entry) is not None
        if self.report.carried and standing and standing._spans and not self._spans:
            # A record of no entries, so that what the next run moves is put down to this import.
            self._record(standing._spans[0][0], book.summary.length + 1, book.summary.length)

    def settle(self) -> None:
        book, report = self.book, self.report
        # Repeats change nothing, not even the version of the rulebook that an old day last ran under.
        if (
            book.summary.unsettled
            and (report.new or report.repeats or report.carried)
            and book.settle(self._plan.moment)
        ):
            (report.lines_changed, report.moved_cents), report.movement = book.moved, book.movement
        prices = ("price.posted", "lmp.posted")
        report.held = sum(gap.level == "warning" and gap.input in prices for gap in book.gaps)
        report.missing, report.figures = book.summary.missing, book.figures()
        if added := [each for each in self.added if each.type != EventWithdrawn.TYPE]:
            report.values = tally(book.running(), added, added[0].position)

    def _restated(self, event: Event, start: int) -> Event:
        again = restated(event, lambda source, id: taken_back(self.book, source, id, start))
        self.report.restated += again is not event and not self.book.known(again.source, again.id)
        return again

    def _append(self, event: Event, file: str) -> None:
        position = self.book.append(event)
        if position is None:
            self.report.repeats += 1
            return
        self.report.new += 1
        if not event.data.SETTLES:
            return
        self.added.append(event)
        if origins := self._plan.origins:
            last = self._spans[-1] if self._spans else None
            if last and last[2] == position - 1 and origins[last[0]][0] == origins[file][0]:
                last[2] = position
            else:
                self._spans.append([file, position, position])

    def _record(self, file: str, first: int, last: int) -> None:
        assert self._plan.origins
        book, about = self.book, self._plan.origins[file][1]
        data = {"day": book.day, "number": self._plan.number, **about, "first": first, "last": last}
        fields = own_fields(ImportRecorded.TYPE, f"import/{first}", book.latest, data)
        book.append(parse_event(fields | recorded(self._plan.moment, self._plan.user), own=True))
        self.report.recorded = True

    def _is_one_fault_too_many(self, file: str, line: int, error: InvalidEvent) -> bool:
        self.report.faults.append(Fault(file, line, error.field, error.cause))
        return len(self.report.faults) >= self._plan.most_faults
