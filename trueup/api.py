"""The Python API. The commands and the console are thin over it."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from datetime import date, timedelta
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from ledger import billing, exporting, journal, views
from ledger.books import Books, adoption, now
from ledger.calendar import market_time
from ledger.drafts import Draft
from ledger.engine.settlement import Gap, LineKey
from ledger.errors import Refusal, quoted
from ledger.files import ReadOptions, read_file
from ledger.importing import ImportReport, Progress, import_drafts
from ledger.lines import Amounts
from ledger.rules import charge_titles, find_rulebook
from ledger.statements import Statement
from ledger.status import DayStatus, day_status
from ledger.summary import read_billed, read_gaps, read_lines, read_statements, read_summary
from trueup.arguments import DayLike, Days, TimeLike, to_day, to_instant, to_span

if TYPE_CHECKING:
    from ledger.changes import Change
    from ledger.explain import Explanation
    from ledger.inquiries import Comparison, Explaining
    from ledger.reconcile import Reconciliation
    from ledger.replay import Verification
    from ledger.reports import Posting, RampInterval, RampMinute

MOST_DAYS_ADOPTED = 3660

Parameters = Mapping[str, Any] | None
Path = str | os.PathLike[str]


class DayAmounts(NamedTuple):
    """A day's lines as series of cents, by party, charge, location and resource."""

    day: date
    amounts: Amounts
    pending: int  # Lines left out for want of an input.
    settled: bool  # False on a follower whose newest events await a run.


class Ledger:
    """A ledger file. Not for use by two threads at once; any number of processes may share the file.

    `days` is "2021-02-15", "2021-02-01..2021-02-28", a date, or None for every day. Amounts are Decimals,
    positive where the party owes. Whatever cannot be done raises `Refusal`, and stores nothing.
    """

    def __init__(self, path: Path = "trueup.db", create: bool = True) -> None:
        self.books = Books(path, create=create)
        self._explaining: Explaining | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.books.close()

    # Writing

    def import_file(
        self,
        path: Path,
        *,
        skip_bad: bool = False,
        dry_run: bool = False,
        progress: Progress | None = None,
        **options: Any,
    ) -> ImportReport:
        """Store a file, folder or archive and settle. `options` are those of `ledger.files.ReadOptions`."""
        reading = read_file(path, ReadOptions(**options))
        report = import_drafts(
            self.books, reading.drafts, skip_bad=skip_bad, dry_run=dry_run, progress=progress
        )
        report.layouts, report.notes = reading.layouts, reading.notes
        return report

    def import_events(
        self, events: Iterable[dict[str, Any] | bytes], *, skip_bad: bool = False, dry_run: bool = False
    ) -> ImportReport:
        """Store CloudEvents, as dicts or JSON, and settle. They are on disk when this returns."""
        drafts = (Draft("events", line, event) for line, event in enumerate(events, 1))
        return import_drafts(self.books, drafts, skip_bad=skip_bad, dry_run=dry_run)

    def adopt(
        self, rulebook: str, days: str | date | tuple[date, date], parameters: Parameters = None
    ) -> list[date]:
        """Settle these days under a rulebook from now on. Gives the days for which that is a change."""
        terms = find_rulebook(rulebook).configured(parameters)
        changed = []
        with self.books.transaction():
            for day in every_day(days):
                book = self.books.day(day)
                if book.adoption is None or book.terms() != terms:
                    self.books.accept(
                        adoption(day, rulebook, parameters, book.adoption.time if book.adoption else 0)
                    )
                    changed.append(day)
                self.books.settle(day)
        return changed

    def issue(
        self, day: DayLike, kind: str, *, as_of: TimeLike = None, allow_missing: bool = False
    ) -> Statement:
        return billing.issue(self.books, to_day(day), kind, to_instant(as_of), allow_missing)

    def issue_due(
        self, days: Days = None, *, as_of: TimeLike = None, allow_missing: bool = False
    ) -> billing.Issued:
        """Issue all that the calendar has due by `as_of`, which defaults to now."""
        return billing.issue_due(self.books, self.days(days), to_instant(as_of), allow_missing)

    def due(self, days: Days = None, *, as_of: TimeLike = None) -> dict[date, list[str]]:
        """The kinds of statement that `issue_due` would issue."""
        due = {day: billing.kinds_due(self.books.store, day, to_instant(as_of)) for day in self.days(days)}
        return {day: kinds for day, kinds in due.items() if kinds}

    def rebuild(self) -> list[date]:
        from ledger.replay import rebuild

        return rebuild(self.books)

    # The present

    def days(self, days: Days = None) -> list[date]:
        """Those of these days that have events of their own."""
        return [day for day in self._logged(days) if read_summary(self.books.store, day).events]

    def status(self, days: Days = None, *, today: DayLike | None = None) -> list[DayStatus]:
        on = market_time(now()).date() if today is None else to_day(today)
        summaries = ((day, read_summary(self.books.store, day)) for day in self._logged(days))
        return [day_status(day, summary, on) for day, summary in summaries if summary.events]

    def amounts(
        self,
        days: Days = None,
        *,
        party: str | None = None,
        charge: str | None = None,
        as_of: TimeLike = None,
        rulebook: str | None = None,
        parameters: Parameters = None,
    ) -> Iterator[DayAmounts]:
        """What `charges` lists, a day at a time. The last three arguments ask "what if"."""
        what_if, store = _what_if(as_of, rulebook, parameters), self.books.store
        charges = sorted(charge_titles())
        if charge not in (None, *charges):
            raise Refusal(f"there is no charge {quoted(charge)}; there are {', '.join(charges)}")
        rows: dict[LineKey, tuple[list[int], Sized]]
        for day in self.days(days):
            if what_if.asked():
                lines = what_if.settlement(self.books.day(day)).lines
                rows, settled = {key: (line.values, line.missing or ()) for key, line in lines.items()}, True
            else:
                with store.reading():
                    rows = {
                        key: (row.in_force(), row.pending) for key, row in read_lines(store, day).rows.items()
                    }
                    settled = not read_summary(store, day).unsettled
            keys = views.chosen(rows, party, charge)
            amounts = {key: rows[key][0] for key in keys if any(rows[key][0])}
            yield DayAmounts(day, amounts, sum(len(rows[key][1]) for key in keys), settled)

    def charges(self, days: Days = None, **choice: Any) -> list[views.Charge]:
        """The lines in force. Takes the keywords of `amounts`. Pending lines are left out: see `gaps`."""
        return [
            row for each in self.amounts(days, **choice) for row in views.charge_rows(each.day, each.amounts)
        ]

    def totals(
        self, days: Days = None, by: str | Sequence[str] = "party", **choice: Any
    ) -> list[tuple[Any, ...]]:
        """Tuples of the columns `by`, then the amount. Takes the keywords of `amounts`."""
        return views.total_rows((each[:2] for each in self.amounts(days, **choice)), views.grouping(by))

    def gaps(
        self,
        days: Days = None,
        *,
        as_of: TimeLike = None,
        rulebook: str | None = None,
        parameters: Parameters = None,
    ) -> list[Gap]:
        what_if = _what_if(as_of, rulebook, parameters)
        if what_if.asked():
            return [gap for day in self.days(days) for gap in what_if.settlement(self.books.day(day)).gaps]
        return [gap for day in self.days(days) for gap in read_gaps(self.books.store, day)]

    def prices(
        self, days: Days = None, *, kind: str | None = None, location: str | None = None
    ) -> list[views.Price]:
        return [
            row for day in self.days(days) for row in views.price_rows(self.books.day(day), kind, location)
        ]

    def reads(
        self, days: Days = None, *, party: str | None = None, meter: str | None = None
    ) -> list[views.Read]:
        return [row for day in self.days(days) for row in views.read_rows(self.books.day(day), party, meter)]

    def ramp(
        self, day: DayLike, qse: str, *, minutes: bool = False
    ) -> "list[RampInterval] | list[RampMinute]":
        from ledger.reports import ramp_by_interval, ramp_by_minute

        return (ramp_by_minute if minutes else ramp_by_interval)(self.books, to_day(day), qse)

    def postings(self, day: DayLike) -> "list[Posting]":
        from ledger.reports import postings

        return postings(self.books.day(to_day(day)))

    # Statements

    def statements(self, days: Days = None) -> list[Statement]:
        return [each for day in self._logged(days) for each in read_statements(self.books.store, day)]

    def statement(
        self, day: DayLike, kind: str | None = None, number: int | None = None, *, viewer: str | None = None
    ) -> Statement:
        """The latest, or the latest of a kind, or the one with a number. `viewer` is as for `explain`."""
        from ledger.inquiries import find_statement
        from ledger.privacy import Viewer

        found = find_statement(self.statements(to_day(day)), to_day(day), kind, number)
        return found if viewer is None else Viewer(self.books, found.day, viewer).statement(found)

    def statement_lines(self, statement: Statement, party: str | None = None) -> list[views.StatementLine]:
        day, store = statement.day, self.books.store
        earlier = self.statements(day)[: statement.number - 1]
        previous = read_billed(store, day, earlier[-1].position) if earlier else {}
        return list(views.statement_rows(day, read_billed(store, day, statement.position), previous, party))

    def invoice(self, dated: DayLike) -> list[billing.NetDue]:
        """The net due by party on all the statements whose as-of time falls on this date."""
        return billing.net_due(self.books.store, to_day(dated))

    # Audit

    def explain(
        self,
        day: DayLike,
        party: str,
        charge: str,
        *,
        location: str | None = None,
        resource: str | None = None,
        hour: int | None = None,
        interval: int | None = None,
        kind: str | None = None,
        number: int | None = None,
        as_of: TimeLike = None,
        rulebook: str | None = None,
        parameters: Parameters = None,
        viewer: str | None = None,
    ) -> "list[Explanation]":
        """Now, or as of the statement `kind` or `number`. A `viewer` is a party, shown nothing of another."""
        from ledger.inquiries import Explaining, LineChoice

        self._explaining = self._explaining or Explaining(self.books)
        with self.books.store.reading():
            statement = None if kind is None and number is None else self.statement(day, kind, number)
            choice = LineChoice(party, charge, location, resource, hour, interval)
            return self._explaining.explain(
                to_day(day), choice, statement, _what_if(as_of, rulebook, parameters), viewer
            )

    def diff(
        self,
        day: DayLike,
        start: str | int | None = None,
        end: str | int = "now",
        *,
        viewer: str | None = None,
    ) -> "list[Change]":
        """The change by cause. An end is a kind, a number or "now"; `start` defaults to the last issued."""
        from ledger.inquiries import diff

        with self.books.store.reading():
            return diff(self.books, to_day(day), start, end, viewer)

    def compare(
        self,
        days: Days,
        first: str,
        second: str,
        *,
        first_parameters: Parameters = None,
        second_parameters: Parameters = None,
        by_charge: bool = False,
    ) -> "Comparison":
        from ledger.inquiries import compare

        what_ifs = _what_if(None, first, first_parameters), _what_if(None, second, second_parameters)
        return compare(self.books, self.days(days), *what_ifs, by_charge)

    def reconcile(
        self,
        path: Path,
        *,
        tolerance: Decimal | int | str = 0,
        party: str | None = None,
        as_of: TimeLike = None,
        **options: Any,
    ) -> "Reconciliation":
        """A bill against the ledger. `options` settle what a table leaves ambiguous, as for `import_file`."""
        from ledger.reconcile import reconcile

        moment, reading = to_instant(as_of), ReadOptions(**options)
        return reconcile(self.books, path, tolerance=tolerance, party=party, as_of=moment, options=reading)

    def journal(self, days: Days = None) -> Iterator[dict[str, Any]]:
        """The emitted CloudEvents, in order."""
        return (event for day in self._logged(days) for event in journal.emitted(self.books.store, day))

    def verify(
        self, *, against: Path | None = None, receipt: Path | None = None, jobs: int = 1
    ) -> "Verification":
        """Check the chains and replay every day. A receipt is written only if all is well."""
        from ledger import receipts, replay

        result = replay.verify(self.books.store, receipts.read_receipt(against) if against else (), jobs)
        if receipt and result.ok:
            receipts.write_receipt(receipt, result.heads)
        receipts.note_verification(self.books.store.path, now(), result.fingerprint, result.faults)
        return result

    def export(self) -> Iterator[bytes]:
        """The whole log, a line of JSON at a time, without line ends."""
        return exporting.export(self.books.store)

    def _logged(self, days: Days) -> list[date]:
        first, last = (date.min, date.max) if days is None else to_span(days)
        return [first] if first == last else [day for day in self.books.store.days() if first <= day <= last]


def every_day(days: str | date | tuple[date, date]) -> list[date]:
    first, last = to_span(days)
    if (last - first).days >= MOST_DAYS_ADOPTED:
        raise Refusal(f"a rulebook is adopted for at most {MOST_DAYS_ADOPTED:,} days at a time")
    return [first + timedelta(offset) for offset in range((last - first).days + 1)]


def _what_if(as_of: TimeLike, rulebook: str | None, parameters: Parameters) -> views.WhatIf:
    if rulebook is not None:
        find_rulebook(rulebook).configured(parameters)  # Refused even where there is no day to settle.
    return views.WhatIf(to_instant(as_of), rulebook, parameters)
