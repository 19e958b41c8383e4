"""A month read from the books: as it stands, as of a time, or at the heads of a snapshot."""

from collections.abc import Mapping
from datetime import date
from functools import cache, cached_property
from typing import Any, NamedTuple

from ledger.calendar import STANDING, Instant, each_day, month_end, operating_day
from ledger.day.books import Books
from ledger.day.summary import named_terms, read_loads
from ledger.engine.day import Day
from ledger.engine.rulebook import Terms
from ledger.engine.settlement import settled
from ledger.events import Event
from ledger.events.copies import as_stated
from ledger.events.own import RunRequested
from ledger.events.standing import FigurePosted, RightAwarded, StandingAdoption
from ledger.events.withdrawals import counting, in_time
from ledger.rules import find_rulebook
from ledger.rules.monthly.loads import SHORTFALL_CHARGE, DayLoads, day_loads
from ledger.rules.monthly.month import Inputs, Month, Stated
from ledger.rules.monthly.rulebook import MonthCharges
from ledger.rules.nodal.rights import holders
from ledger.rules.nodal.shared.month_parameters import PARAMETERS
from ledger.standing.facts import spans_among


class View(NamedTuple):
    """How much of the logs counts: the events stated by `as_of`, among the entries up to `heads`."""

    as_of: Instant | None = None
    heads: Mapping[str, str] | None = None  # A snapshot's.
    with_assumed: bool = False  # Whether an event whose time was assumed counts, whatever that time.

    def stated(self, events: list[Event]) -> list[Event]:
        timely = in_time(events, self.as_of)
        if not self.with_assumed:
            return timely
        counted = set(timely)
        return [each for each in events if each in counted or as_stated(each).time_assumed]

    def length(self, day: date) -> int:
        return 2**62 if self.heads is None else int(self.heads.get(str(day), "0").split()[0])


class SettledDay:
    """A day as its last run in view left it. The stored row serves, unless the view ends before that run."""

    def __init__(self, books: Books, day: date, view: View, row: dict[str, Any]) -> None:
        self._books, self._day, self._view, self._row = books, day, view, row
        self._facts: dict[bool, Day] = {}
        self._has_last_run = row["run"] <= view.length(day)
        self._is_stored = self._has_last_run and (view.as_of is None or row["latest"] <= view.as_of)

    @cached_property
    def _run(self) -> tuple[int, dict[str, Any]]:
        """Its position, which is 0 if there is none, and its terms."""
        if self._has_last_run:
            return self._row["run"], self._row["terms"]
        entries, length = self._books.day(self._day).entries(), self._view.length(self._day)
        runs = [each for each in entries if each.type == RunRequested.TYPE and each.position <= length]
        return (runs[-1].position, vars(runs[-1].data)) if runs else (0, {})

    @property
    def exists(self) -> bool:
        if self._is_stored:
            return bool(self._row["events"])
        return any(each.day == self._day for each in map(as_stated, counting(self.stated)))

    @property
    def parameters(self) -> Mapping[str, Any]:
        return dict(self._run[1]["parameters"])

    @cached_property
    def stated(self) -> list[Event]:
        """Its events in view, with the withdrawals and what those name."""
        return self._view.stated(self._books.day(self._day).events_from(0, self._run[0]))

    @cached_property
    def _terms(self) -> Terms:
        return named_terms(self._run[1])

    def facts(self, explaining: bool) -> Day:
        if explaining not in self._facts:
            day = self._facts[explaining] = Day(operating_day(self._day), self._terms, explaining)
            for event in counting(self.stated):
                day.facts.add(as_stated(event))
        return self._facts[explaining]

    @cached_property
    def loads(self) -> DayLoads:
        return DayLoads(*self._row["loads"]) if self._is_stored else day_loads(self.facts(False))

    @cached_property
    def shortfall_cents(self) -> Mapping[str, int | None]:
        if self._is_stored:
            return dict(self._row["shortfall"])
        if self._terms.rulebook.market != "nodal" or not holders(self.facts(False)):
            return {}
        lines = settled(self._day, self._terms, counting(self.stated)).lines.items()
        return {
            key[0]: None if line.missing else line.numerators.sum()
            for key, line in lines
            if key[1] == SHORTFALL_CHARGE and (line.missing or line.numerators.sum())
        }


def standing_in_view(books: Books, view: View) -> list[Event]:
    return counting(view.stated(books.day(STANDING).events_from(0, view.length(STANDING))))


def settled_days(books: Books, first: date, view: View) -> dict[date, SettledDay]:
    """Those that have been run at some time, though perhaps not in view."""
    rows = {day: read_loads(books.store, day) for day in each_day(first, month_end(first))}
    return {day: SettledDay(books, day, view, row) for day, row in rows.items() if row}


def read_month(books: Books, first: date, view: View, explaining: bool = False) -> Month:
    """Call it inside `store.reading()` or a change, and use the month there: it reads days as needed."""
    last, standing = month_end(first), standing_in_view(books, view)
    days = {day: each for day, each in settled_days(books, first, view).items() if each.exists}
    figures = [
        Stated(span.event, max(span.first_day, first), min(span.last_day or last, last))
        for span in spans_among(standing, FigurePosted)
        if span.first_day <= last and (span.last_day or last) >= first
    ]
    rights = [
        span.event
        for span in spans_among(standing, RightAwarded)
        if span.first_day <= last and span.data.end >= first and span.data.mw
    ]

    @cache
    def earlier(moment: Instant) -> Month:
        return read_month(books, first, view._replace(as_of=min(moment, view.as_of or moment)))

    parameters = {each.name: each.default for each in PARAMETERS} | _parameters(days, standing, last)
    return Month(first, Inputs(days, days, figures, rights, parameters, earlier), explaining)


def _parameters(days: Mapping[date, SettledDay], standing: list[Event], last: date) -> dict[str, Any]:
    """Those of the month's last day with events, or else of the rulebook adopted for its end."""
    if days:
        return dict(days[max(days)].parameters)
    for adopted in (span.data for span in spans_among(standing, StandingAdoption) if span.covers(last)):
        return find_rulebook(adopted.rulebook, adopted.version).configured(adopted.parameters).parameters
    return {}


def month_charges(
    books: Books, first: date, as_of: Instant | None = None, heads: Mapping[str, str] | None = None
) -> MonthCharges:
    """The lines and gaps of the month that begins on `first`."""
    return MonthCharges(read_month(books, first, View(as_of, heads)))
