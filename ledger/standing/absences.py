"""What no one day can tell: that it has no events at all, or lacks what the days before it had."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import date, timedelta
from functools import cached_property
from typing import Any

from ledger import limits
from ledger.calendar import ONE_DAY, STANDING, Instant, each_day
from ledger.day.books import Books
from ledger.day.names import read_names
from ledger.day.summary import read_summary
from ledger.engine.settlement import Gap
from ledger.events import Event
from ledger.events.common import PricePosted
from ledger.events.standing import (
    LOAD_TOTAL,
    REGISTRY_SOURCE,
    SUPPLIED_BY,
    DealAgreed,
    InputExpected,
    InputWaived,
    Position,
    RightAwarded,
    expected_as,
)
from ledger.standing.facts import InForce, by_subject, in_force
from ledger.wording import first_few

DAYS_LOOKED_BACK = 7
# A ledger may hold months that lie years apart. The days between are warned of only if they are asked for.
LONGEST_HOLE_DAYS = 31

# An expectation's `subject`, such as ("meter", "M1") or ("awards", "ALAMO").
Subject = tuple[Any, ...]
# The QSE and the location of each subject.
Inputs = dict[Subject, tuple[str, str]]


class Absences:
    """Of the ledger as it stands: make another after a change.

    For an earlier moment, `held` has the standing events of then, and `later` the days that have come since.
    """

    def __init__(
        self,
        books: Books,
        as_of: Instant | None = None,
        held: list[Event] | None = None,
        later: Collection[date] = (),
    ) -> None:
        self._books, self._as_of, self._held, self._later = books, as_of, held, later
        self._inputs: dict[date, Inputs] = {}
        self._quiet: dict[date, list[Gap]] = {}

    def quiet(self, day: date) -> list[Gap]:
        """For a day with events: what came in the week before, is not expected, and did not come."""
        if day not in self._quiet:
            self._quiet[day] = self._gone_quiet(day)
        return self._quiet[day]

    def _gone_quiet(self, day: date) -> list[Gap]:
        if not any(read_names(self._books.store, day).roles.values()):
            return []
        come, gaps = self.inputs(day), []
        places = {place for subject, place in come.items() if subject[0] == "meter"}
        totalled = {place for subject, place in come.items() if _is_total(subject)}
        seen = set(come)
        for back in range(1, DAYS_LOOKED_BACK + 1):
            earlier = self.inputs(last_seen := day - timedelta(back))
            for subject in sorted(earlier.keys() - seen):
                place = earlier[subject]
                # An extract's total of load and the meters at its point stand for each other.
                covered = place in (places if _is_total(subject) else totalled)
                if not covered and not self._is_spoken_for(subject, last_seen, day):
                    when = "the day before" if back == 1 else f"last on {last_seen}"
                    detail = f"{_came(subject)} {when}, but not on this day"
                    gaps.append(Gap(day, "warning", SUPPLIED_BY[subject[0]], *place, "", detail))
            seen.update(earlier)
        return gaps

    def of_empty_days(self, span: tuple[date, date] | None, today: date, warnings: bool = True) -> list[Gap]:
        """Of the ended days with no events in a span, or else up to the ledger's last day."""
        if not (warnings or self._books.store.last_entry(STANDING)[0]) or not (span or self._days):
            return []
        first, last = span or (limits.FIRST_DAY, self._days[-1])
        last = min(last, today - ONE_DAY)
        if span is None or (last - first).days > LONGEST_HOLE_DAYS:  # No earlier day can have a gap.
            first = max(first, min([*self._days[:1], *(each.first_day for each in self._due)], default=last))
        # Only the span's own summaries are read, so a month costs the same however long the ledger is.
        logged, gaps = set(self._with_events(first, last)), []
        for day in each_day(first, last):
            missing = [] if day in logged else self._missing(day)
            gaps += missing
            if warnings and not missing and (day not in logged or self._has_no_names(day)):
                gaps += self._between(day, any_length=span is not None)
        return gaps

    def inputs(self, day: date) -> Inputs:
        """The meters, awards and trades that came."""
        if day not in self._inputs:
            names = read_names(self._books.store, day)
            self._inputs[day] = {
                **{("meter", expected_as(meter, qse, at)): (qse, at) for meter, qse, at in names.read},
                **{("awards", qse): (qse, "") for qse in names.awarded},
                **{("trades", qse): (qse, "") for qse in names.traded},
            }
        return self._inputs[day]

    def _with_events(self, first: date, last: date) -> list[date]:
        store = self._books.store
        days = [first] if first == last else [day for day in store.days() if first <= day <= last]
        return [day for day in days if day not in self._later and read_summary(store, day).events]

    @cached_property
    def _days(self) -> list[date]:
        return self._with_events(date.min, date.max)

    @cached_property
    def _expected(self) -> dict[Subject, list[InForce[InputExpected]]]:
        return by_subject(in_force(self._books, InputExpected, self._as_of, self._held))

    @cached_property
    def _waived(self) -> dict[Subject, list[InForce[InputWaived]]]:
        return by_subject(in_force(self._books, InputWaived, self._as_of, self._held))

    @cached_property
    def _due(self) -> list[InForce[Any]]:
        """All that makes an empty day a gap."""
        spans: list[InForce[Any]] = [each for spans in self._expected.values() for each in spans]
        spans += in_force(self._books, DealAgreed, self._as_of, self._held)
        spans += in_force(self._books, RightAwarded, self._as_of, self._held)
        # A premise may have been served for years before the ledger was begun.
        begun = self._days[0] if self._days else date.max
        return [
            each._replace(first_day=max(each.first_day, begun))
            if each.event.source == REGISTRY_SOURCE
            else each
            for each in spans
            if each.data.is_carried()
        ]

    def _has_no_names(self, day: date) -> bool:
        """As where all its events are withdrawn. If anything was expected, its own gaps say so."""
        summary = read_summary(self._books.store, day)
        return summary.events == summary.withdrawn and not summary.missing

    def _is_waived(self, subject: Subject, day: date) -> bool:
        return any(each.covers(day) for each in self._waived.get(subject, ()))

    def _is_spoken_for(self, subject: Subject, last_seen: date, day: date) -> bool:
        """Whether it is expected, and so a gap; or waived; or its expectation has been ended."""
        spans = self._expected.get(subject, ())
        is_known = any(each.first_day <= day and (each.last_day or day) >= last_seen for each in spans)
        return is_known or self._is_waived(subject, day)

    def _missing(self, day: date) -> list[Gap]:
        needs: defaultdict[tuple[str, str, str], list[str]] = defaultdict(list)
        for data in (each.data for each in self._due if each.covers(day)):
            if isinstance(data, Position):
                if data.delivers_on(day):
                    needs[PricePosted.TYPE, data.party, data.location].append(f"prices for {data.title}")
            elif not self._is_waived(data.subject, day):
                needs[data.supplied_by, data.qse or "", data.location or ""].append(data.title)
        return [
            Gap(day, "missing", *key, "", f"this day has no events at all; expected: {_some(titles)}")
            for key, titles in sorted(needs.items())
        ]

    def _between(self, day: date, any_length: bool) -> Iterator[Gap]:
        at = bisect_left(self._days, day)
        if not any_length and 0 < at < len(self._days) and _is_long(self._days[at - 1], self._days[at]):
            return
        before = next(filter(self.inputs, reversed(self._days[:at])), None)
        after = before and next(filter(self.inputs, self._days[at:]), None)
        if before and after:
            inputs = self.inputs(before).items()
            open = (each for each in inputs if not self._is_spoken_for(each[0], before, day))
            detail = f"this day has no events at all, though {before} and {after} have"
            for input, qse in sorted({(SUPPLIED_BY[subject[0]], qse) for subject, (qse, _) in open}):
                yield Gap(day, "warning", input, qse, "", "", detail)


def _is_long(before: date, after: date) -> bool:
    return (after - before).days - 1 > LONGEST_HOLE_DAYS


def _is_total(subject: Subject) -> bool:
    return bool(subject[0] == "meter" and subject[1].startswith(LOAD_TOTAL))


def _came(subject: Subject) -> str:
    input, name = subject
    if input != "meter":
        return f"its {input} came"
    return (
        f"part {name.split('/')[1]} of the premises was read"
        if name.startswith("premises/")
        else f"meter {name} was read"
    )


def _some(titles: list[str]) -> str:
    return first_few(titles, 3)
