"""Adopting a rulebook, and issuing and reading statements."""

import io
from collections.abc import Iterator
from datetime import date
from functools import partial
from typing import Any, get_type_hints

from ledger.billing import issue
from ledger.billing.issue import Issued
from ledger.billing.statements import NetDue, check_kind, find_statement, invoice_of, net_due
from ledger.calendar import time_text
from ledger.day.lines import Amounts
from ledger.day.statements import Statement
from ledger.day.summary import read_billed, read_statements
from ledger.engine.settlement import LineKey
from ledger.errors import NotFound, Refusal, quoted
from ledger.events.common import RulebookAdopted
from ledger.ingest.imports import ImportReport
from ledger.reports.rows import StatementLine, StatementTotal, chosen, statement_rows
from ledger.standing.adoptions import Adoption
from trueup.api.base import Base, Parameters
from trueup.api.listing import ByDay, Effort, Filter, Part, Rows, listing
from trueup.arguments import (
    DayLike,
    Days,
    OpenDays,
    TimeLike,
    is_range,
    to_day,
    to_instant,
    to_open_span,
    to_span,
)
from trueup.wording import counted, days_text


class Adopted(list[date]):
    """The days for which an adoption is a change, and what else came of it."""

    def __init__(self, days: list[date], adoption: Adoption, report: ImportReport) -> None:
        super().__init__(days)
        self.dropped = adoption.dropped  # Each setting, as KEY=VALUE, with its days.
        self.own_days = adoption.own_days  # In an open span, those that keep an adoption of their own.
        self.until = adoption.until  # The last day of an open span, if a later one has been adopted.
        self.report = report  # The money that moved.


class StatementMethods(Base):
    def adopt(
        self,
        rulebook: str | None,
        days: OpenDays,
        parameters: Parameters = None,
        *,
        version: int | None = None,
        keep: bool = False,
        dry_run: bool = False,
    ) -> Adopted:
        """Settle these days under a rulebook from now on. Gives the days for which that is a change.

        With a `version` the days stay on it; without one they follow the latest. An open span, such as
        "2026-01-01..", holds for every later day with no adoption of its own. `keep` changes only what is
        given, and lets `rulebook` be None.
        """
        if rulebook is None and not keep:
            raise Refusal("name a rulebook, or keep the one in force")
        adoption = Adoption(*to_open_span(days), rulebook, parameters or {}, version, keep)
        events, report = self.writer.write(adoption, dry_run=dry_run)
        if adoption.last is None:
            reached = (day for day in report.days if day <= (adoption.until or day))
            return Adopted([day for day in reached if day not in adoption.own_days], adoption, report)
        return Adopted([each.day for each in events if each.type == RulebookAdopted.TYPE], adoption, report)

    def issue(
        self, day: DayLike, kind: str, *, as_of: TimeLike = None, allow_missing: bool = False
    ) -> Statement:
        """Issue a statement on the events stated by `as_of`, which defaults to now.

        A day with gaps is refused, unless `allow_missing`: pending lines then keep their previous amounts.
        """
        return issue.issue(self.writer, to_day(day), kind, to_instant(as_of), allow_missing)

    def issue_due(self, days: Days = None, *, as_of: TimeLike = None, allow_missing: bool = False) -> Issued:
        """Issue all that the calendar has due by `as_of`, which defaults to now."""
        self.writer.refresh()
        issued = issue.issue_due(self.writer, self.days(days), to_instant(as_of), allow_missing)
        if not allow_missing:
            span = None if days is None else to_span(days)
            issued.refused.extend(issue.empty_days_due(self.books, span, self.days(days), to_instant(as_of)))
        return issued

    def due(self, days: Days = None, *, as_of: TimeLike = None) -> dict[date, list[str]]:
        """The kinds of statement that `issue_due` would issue."""
        due = {day: issue.kinds_due(self.books.store, day, to_instant(as_of)) for day in self.days(days)}
        return {day: kinds for day, kinds in due.items() if kinds}

    def statements(self, days: Days = None) -> list[Statement]:
        """Every statement issued for these days, in order."""
        return [each for day in self._logged(days) for each in read_statements(self.books.store, day)]

    def statement(
        self, day: DayLike, kind: str | None = None, number: int | None = None, *, viewer: str | None = None
    ) -> Statement:
        """The latest, or the latest of a kind, or the one with a number. `viewer` is as for `explain`."""
        from ledger.audit.privacy import Viewer

        found = find_statement(self.statements(to_day(day)), to_day(day), kind, number)
        return found if viewer is None else Viewer(self.books, found.day, viewer).statement(found)

    def statement_lines(self, statement: Statement, party: str | None = None) -> list[StatementLine]:
        """Its lines, each with the previous statement's amount and the difference due."""
        return list(statement_rows(statement.day, *self._with_previous(statement), party))

    def _check_billed(self, day: date, party: str | None) -> None:
        """A mistyped party must not look like one that owes nothing."""
        if party is not None and not any(party in each.total_cents for each in self.statements(day)):
            raise NotFound(f"no statement of {day} has a line of {quoted(party)}")

    def _with_previous(self, statement: Statement) -> tuple[Amounts, Amounts]:
        day, store = statement.day, self.books.store
        earlier = self.statements(day)[: statement.number - 1]
        previous = read_billed(store, day, earlier[-1].position) if earlier else {}
        return read_billed(store, day, statement.position), previous

    def _billed(
        self, days: Days, party: str | None = None, kind: str | None = None, number: int | None = None
    ) -> list[StatementLine]:
        latest = self._latest_fitting(days, kind, number)
        return [line for statement in latest for line in self.statement_lines(statement, party)]

    def _latest_fitting(self, days: Days, kind: str | None, number: int | None) -> list[Statement]:
        check_kind(kind)
        fitting = (
            each
            for each in self.statements(days)
            if kind in (None, each.kind) and number in (None, each.number)
        )
        return [*{each.day: each for each in fitting}.values()]

    def statement_file(
        self,
        day: DayLike,
        kind: str | None = None,
        number: int | None = None,
        *,
        party: str | None = None,
        format: str = "xlsx",
    ) -> bytes:
        """A statement to send, as "xlsx" or as "html" to print. For a party it holds nothing of another."""
        from trueup.documents import write_statement

        if format not in ("xlsx", "html"):
            raise Refusal(f"a statement's file is xlsx or html, not {quoted(format)}")
        issued, file = self.statement(day, kind, number, viewer=party), io.BytesIO()
        self._check_billed(issued.day, party)
        write_statement(file, format, issued, self.statement_lines(issued, party), party)
        return file.getvalue()

    @listing(
        StatementLine,
        name="statement",
        seen_by="party",
        filters={"day": Filter("An operating day, a month or a range of days.", check=to_span)},
        totals=False,
        effort=Effort.READ,
        empty="It has no lines.",
        example="trueup statement 2021-02-15 --party ALAMO --output alamo.xlsx",
    )
    def _statement(
        self, day: DayLike, *, kind: str | None = None, number: int | None = None, party: str | None = None
    ) -> ByDay:
        """The lines of an issued statement: by default the latest, for all parties.

        For a month or a range, it is that of each day which has one that fits.
        """
        if is_range(day):
            return self._statement_range(day, kind, number, party)
        issued = self.statement(day, kind, number, viewer=party)
        self._check_billed(issued.day, party)
        amounts, previous = self._with_previous(issued)

        def rows(key: LineKey) -> Iterator[StatementLine]:
            now, then = ({key: each[key]} if key in each else {} for each in (amounts, previous))
            return statement_rows(issued.day, now, then, None)

        parts = [partial(rows, key) for key in chosen(amounts.keys() | previous.keys(), party, None)]
        notes = [f"Issued despite a gap: {gap}" for gap in issued.gaps]
        return ByDay([issued.day], lambda *_: parts, notes=notes, mark=issued.head)

    def _statement_range(self, days: Days, kind: str | None, number: int | None, party: str | None) -> ByDay:
        issued = {each.day: each for each in self._latest_fitting(days, kind, number)}
        notes = []
        if lacking := [day for day in self.days(days) if day not in issued]:
            notes.append(f"Left out, with no such statement: {days_text(lacking)}.")
        if gapped := [day for day, each in issued.items() if each.gaps]:
            notes.append(f"Issued despite gaps: {days_text(gapped)}.")

        def parts(ledger: StatementMethods, day: date) -> list[Part]:
            return [partial(ledger.statement_lines, issued[day], party)]

        return ByDay([*issued], parts, notes=notes)

    @listing(
        StatementTotal,
        name="statements",
        seen_by="party",
        totals=False,
        effort=Effort.READ,
        empty="No statements.",
        example="trueup statements 2021-02 --party ALAMO",
    )
    def _statements(self, days: Days = None, *, party: str | None = None) -> ByDay:
        """The statements issued, with a row for each party's total."""

        def rows(ledger: StatementMethods, day: date) -> Iterator[StatementTotal]:
            for each in ledger.statements(day):
                heading = (each.kind, each.number, time_text(each.as_of), each.rulebook, each.head)
                yield from (
                    StatementTotal(day, *heading, *own) for own in each.totals if party in (None, own.party)
                )

        return ByDay(self.days(days), lambda *at: [partial(rows, *at)], mark="")

    @listing(
        get_type_hints(NetDue) | {"payment_date": date},
        name="invoice",
        seen_by="party",
        filters={"dated": Filter("The date of the statements' as-of time.", check=to_day, spelt="date")},
        empty="No statement bears that date.",
        example="trueup invoice 2021-05-05",
    )
    def _invoice(self, dated: DayLike, *, party: str | None = None) -> Rows[Any]:
        """The net due by party on all the statements of one date, and when it is to be paid.

        A statement's date is that of its as-of time.
        """
        invoice = invoice_of(self.books.store, to_day(dated)).of(party)
        issued = (each for day in {line.day for line in invoice.lines} for each in self.statements(day))
        gapped = sum(bool(each.gaps) for each in issued if each.dated == invoice.dated)
        notes = [f"It holds {counted(gapped, 'statement')} issued with inputs missing."] * bool(gapped)
        dates = invoice.payment_dates()
        return Rows(((*row, dates[row.party]) for row in net_due(invoice)), notes=notes)

    def invoice(self, dated: DayLike) -> list[NetDue]:
        """The net due by party on all the statements whose as-of time falls on this date."""
        return net_due(invoice_of(self.books.store, to_day(dated)))

    def payment_date(self, dated: DayLike) -> date:
        """When a party that owes money is to pay the invoice of this date (Nodal Protocols §9.7.1)."""
        return invoice_of(self.books.store, to_day(dated)).payable

    def payment_dates(self, dated: DayLike) -> dict[str, date]:
        """When each party's money moves. ERCOT pays a party that is owed a day after the others pay."""
        return invoice_of(self.books.store, to_day(dated)).payment_dates()
