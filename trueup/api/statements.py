"""Adopting a rulebook, and issuing and reading statements."""

from collections.abc import Iterator
from datetime import date, timedelta

from ledger.billing import issue
from ledger.billing.issue import Issued
from ledger.billing.statements import NetDue, find_statement, invoice_of, net_due
from ledger.day.books import Books, adoption
from ledger.day.statements import Statement
from ledger.day.summary import read_billed, read_statements
from ledger.errors import Refusal
from ledger.events import Event
from ledger.events.common import RulebookAdopted
from ledger.reports.rows import StatementLine, statement_rows
from ledger.rules import find_rulebook
from trueup.api.base import Base, Parameters
from trueup.arguments import DayLike, Days, TimeLike, to_day, to_instant, to_span

MOST_DAYS_ADOPTED = 3660


class StatementMethods(Base):
    def adopt(
        self,
        rulebook: str,
        days: str | date | tuple[date, date],
        parameters: Parameters = None,
        *,
        version: int | None = None,
    ) -> list[date]:
        """Settle these days under a rulebook from now on. Gives the days for which that is a change.

        With a `version` the days stay on it; without one they follow the latest.
        """
        terms = find_rulebook(rulebook, version).configured(parameters)

        def adoptions(books: Books) -> Iterator[Event]:
            for day in every_day(days):
                book = books.day(day)
                if book.adoption is None or book.terms() != terms or book.adoption.data.version != version:
                    yield adoption(
                        day, rulebook, parameters, book.adoption.time if book.adoption else 0, version
                    )
                elif run := book.run_request():  # It last ran under an older version.
                    yield run

        return [each.day for each in self.writer.write(adoptions).events if each.type == RulebookAdopted.TYPE]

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
        return issue.issue_due(self.writer, self.days(days), to_instant(as_of), allow_missing)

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
        day, store = statement.day, self.books.store
        earlier = self.statements(day)[: statement.number - 1]
        previous = read_billed(store, day, earlier[-1].position) if earlier else {}
        return list(statement_rows(day, read_billed(store, day, statement.position), previous, party))

    def invoice(self, dated: DayLike) -> list[NetDue]:
        """The net due by party on all the statements whose as-of time falls on this date."""
        return net_due(invoice_of(self.books.store, to_day(dated)))

    def payment_date(self, dated: DayLike) -> date:
        """When a party that owes money is to pay the invoice of this date (Nodal Protocols §9.7.1)."""
        return invoice_of(self.books.store, to_day(dated)).payable

    def payment_dates(self, dated: DayLike) -> dict[str, date]:
        """When each party's money moves. ERCOT pays a party that is owed a day after the others pay."""
        return invoice_of(self.books.store, to_day(dated)).payment_dates()


def every_day(days: str | date | tuple[date, date]) -> list[date]:
    first, last = to_span(days)
    if (last - first).days >= MOST_DAYS_ADOPTED:
        raise Refusal(f"a rulebook is adopted for at most {MOST_DAYS_ADOPTED:,} days at a time")
    return [first + timedelta(offset) for offset in range((last - first).days + 1)]
