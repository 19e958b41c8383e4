"""Where each day and party stands, and what is still lacking."""

from collections import Counter
from datetime import date
from functools import cached_property
from itertools import groupby

from ledger.calendar import STANDING, Instant, market_time
from ledger.day.books import now, today
from ledger.day.known_at import arrivals, last_run_by
from ledger.day.summary import read_gaps, read_summary
from ledger.day.totals import Balance, Figures, read_figures, read_parties
from ledger.day.warnings import WarningFinder
from ledger.engine.settlement import Gap, Settlement
from ledger.reports.expected_bills import BillWatch
from ledger.reports.incomplete import Incomplete, missing_for
from ledger.reports.status import DayStatus, PartyBalance, day_status
from ledger.reports.what_if import WhatIf
from ledger.standing.absences import Absences
from trueup.api.base import Base, Parameters, to_what_if
from trueup.api.listing import Effort, Filter, Rows, listing
from trueup.arguments import DayLike, Days, TimeLike, to_day, to_span


def _days_of(gaps: list[Gap], party: str | None) -> tuple[date, ...]:
    return tuple(dict.fromkeys(gap.day for gap in gaps if party in (None, gap.party or party)))


class StatusMethods(Base):
    _last_absences: tuple[object, Absences] | None = None

    @cached_property
    def _warning_finder(self) -> WarningFinder:
        return WarningFinder(self.books.store)

    def _absences(self, as_of: Instant | None = None) -> Absences:
        if self._last_absences is None or self._last_absences[0] != (self.stamp(), as_of):
            self._last_absences = (self.stamp(), as_of), Absences(self.books, as_of)
        return self._last_absences[1]

    def _empty_days(self, days: Days, what_if: WhatIf, warnings: bool = False) -> list[Gap]:
        as_of = what_if.as_of
        if what_if.known_at is not None:
            return self._empty_days_then(days, as_of, what_if.known_at)
        span = None if days is None else to_span(days)
        return self._absences(as_of).of_empty_days(span, today(as_of), warnings)

    def _empty_days_then(self, days: Days, as_of: Instant | None, known_at: Instant) -> list[Gap]:
        standing = arrivals(self.books.day(STANDING)).items()
        held = [event for event, came in standing if (event.time if came is None else came) <= known_at]
        if not held:
            return []
        later = {day for day in self.days(days) if not last_run_by(self.books.day(day), known_at, now())}
        span, on = None if days is None else to_span(days), min(today(as_of), today(known_at))
        return Absences(self.books, as_of, held, later).of_empty_days(span, on, warnings=False)

    @cached_property
    def _what_if_counts(self) -> dict[tuple[date, str, str], tuple[Counter[tuple[str, str]], list[Gap]]]:
        """The pending lines and the gaps of the last what-if on each day, so that it is settled once."""
        return {}

    @listing(
        DayStatus,
        seen_by="party",
        filters={
            "today": None,
            "party": Filter("This party's amounts, with everyone's counts.", role="party"),
        },
        totals=False,
        effort=Effort.READ,
        empty="No days. `trueup import FILE` adds some, and `trueup demo` makes some up.",
        example="trueup status 2021-02-01..2021-02-28",
    )
    def status(
        self, days: Days = None, *, today: DayLike | None = None, party: str | None = None
    ) -> list[DayStatus]:
        """Each day at a glance: its counts, its totals, and the statement that is due next.

        `unused` counts events that the day's rulebook ignores. `owed` adds up the parties that owe on
        balance. `unbilled` adds up each party's change since the last statement, ignoring sign. The last five
        columns have signs, and are those of `balances`: known = billed − waiting + changed + not_yet_billed.
        """
        on = market_time(now()).date() if today is None else to_day(today)
        absences, bills = self._absences(), BillWatch(self.books, on)
        finder, store = self._warning_finder.refresh(), self.books.store
        with store.reading():
            rows = [
                day_status(
                    day, summary, on, read_figures(store, day, summary, party).values(), party,
                    len(finder.warnings(day)) + len(absences.quiet(day)) + len(bills.absent(day)),
                    bills.stand_for_statements(day, party),
                )
                for day in self._logged(days)
                if (summary := read_summary(store, day)).events
            ]  # fmt: skip
        return Rows(rows, notes=Incomplete(empty=_days_of(self._empty_days(days, WhatIf()), party)).notes())

    @listing(
        PartyBalance, seen_by="party", empty="No lines.", example="trueup balances 2025-07 --party ALAMO"
    )
    def balances(self, days: Days = None, *, party: str | None = None) -> list[PartyBalance]:
        """Where each party stands on each day: known = billed − waiting + changed + unbilled.

        `known` is its lines that are not pending, and `billed` its lines on the latest statement. `changed`
        is the change since, and `unbilled` is what is known in a market that has no statement yet. `waiting`
        was billed on lines that are now pending, and `pending` counts the lines that are.
        """
        store = self.books.store

        def of_day(day: date) -> dict[str, dict[str, Figures]]:
            with store.reading():
                summary = read_summary(store, day)
                if party is None:
                    return read_parties(store, day, summary)
                return {party: read_figures(store, day, summary, party)}

        return [
            PartyBalance(day, name, *Balance.of(*charges.values()))
            for day in self._logged(days)
            for name, charges in of_day(day).items()
            if charges
        ]

    def incomplete(
        self,
        days: Days = None,
        *,
        party: str | None = None,
        charge: str | None = None,
        as_of: TimeLike = None,
        rulebook: str | None = None,
        parameters: Parameters = None,
        known_at: TimeLike = None,
    ) -> Incomplete:
        """What a total over these days leaves out: pending lines, missing inputs, and unsettled days."""
        what_if, store = to_what_if(as_of, rulebook, parameters, known_at), self.books.store
        pending, missing, unsettled, standing = 0, 0, [], read_summary(store, STANDING)
        awaited, unfinished = standing.awaited, bool(standing.unfinished)
        for day in self._logged(days):
            with store.reading():
                summary = read_summary(store, day)
                awaited, unfinished = awaited + summary.awaited, unfinished or bool(summary.unfinished)
                if what_if.asked() and summary.events:
                    if (key := (day, summary.head, repr(what_if))) not in self._what_if_counts:
                        self._what_if(day, what_if)
                    lines, gaps = self._what_if_counts[key]
                    own = sum(
                        n for at, n in lines.items() if party in (None, at[0]) and charge in (None, at[1])
                    )
                else:
                    unsettled += [day] * bool(summary.unsettled and summary.events)
                    figures = read_figures(store, day, summary, party) if summary.pending else {}
                    own = sum(each.pending for code, each in figures.items() if charge in (None, code))
                    gaps = read_gaps(store, day) if summary.missing else []
            pending, missing = pending + own, missing + missing_for(gaps, party, own > 0)
        absent = self._empty_days(days, what_if)
        missing += missing_for(absent, party, False)
        awaited, doubted = (0, False) if known_at else (awaited, bool(self.books.doubts(None)))
        empty, unfinished = _days_of(absent, party), unfinished and not known_at
        return Incomplete(pending, missing, tuple(unsettled), awaited, empty, doubted, unfinished)

    def _what_if(self, day: date, what_if: WhatIf) -> Settlement:
        book, known, pending = self.books.day(day), self._what_if_counts, Counter[tuple[str, str]]()
        settlement = what_if.settlement(book)
        for key, line in settlement.lines.items():
            if line.missing:
                pending[key[:2]] += len(line.missing)
        for older in [key for key in known if key[0] == day]:
            del known[older]
        known[day, book.head.hex(), repr(what_if)] = pending, settlement.gaps
        return settlement

    @listing(
        Gap,
        seen_by="party",
        totals=False,
        effort=Effort.READ,
        empty="No gaps.",
        example="trueup gaps 2021-02-15",
    )
    def gaps(
        self,
        days: Days = None,
        *,
        as_of: TimeLike = None,
        rulebook: str | None = None,
        parameters: Parameters = None,
        known_at: TimeLike = None,
        viewer: str | None = None,
    ) -> list[Gap]:
        """The inputs that a charge lacks, at level `missing` (exit 1), and warnings."""
        what_if = to_what_if(as_of, rulebook, parameters, known_at)
        finder, absences, gaps = self._warning_finder.refresh(), self._absences(what_if.as_of), []
        for day in self.days(days):
            own = (
                what_if.settlement(self.books.day(day)).gaps
                if what_if.asked()
                else read_gaps(self.books.store, day)
            )
            gaps += (
                own
                if known_at
                else [*finder.with_hints(day, own), *finder.warnings(day), *absences.quiet(day)]
            )
        gaps += self._empty_days(days, what_if, warnings=True)
        if not known_at:
            bills = BillWatch(self.books, today(what_if.as_of), what_if.as_of)
            gaps += bills.absent_in(None if days is None else to_span(days))
        gaps = self._seen_by(viewer, sorted(gaps, key=lambda gap: gap.day))
        notes = ["Warnings that compare days are not kept, and so are left out."] if known_at else []
        if known_at and None in arrivals(self.books.day(STANDING)).values():
            notes.append(
                "Some standing events came straight from Kafka, with no record of when. "
                "For a day that had no events, they count from their own time."
            )
        return Rows(gaps, failed=any(gap.level == "missing" for gap in gaps), notes=notes)

    def _seen_by(self, viewer: str | None, gaps: list[Gap]) -> list[Gap]:
        if viewer is None:
            return gaps
        from ledger.audit.privacy import Viewer

        # A withdrawal's gap quotes an id that may be anyone's.
        by_day = groupby((gap for gap in gaps if gap.input != "event.withdrawn"), lambda gap: gap.day)
        return [gap for day, own in by_day for gap in Viewer(self.books, day, viewer).gaps(list(own))]
