"""Issuing statements, and what they come to."""

from collections.abc import Iterable, Iterator
from datetime import date
from itertools import groupby
from typing import NamedTuple

from ledger.calendar import ONE_DAY, Instant
from ledger.day.books import Books, check_arrived, today
from ledger.day.statements import Statement, due_dates, gaps_named
from ledger.day.summary import read_gaps, read_statements, read_summary, statements_to_come, terms_of
from ledger.engine.settlement import Gap
from ledger.errors import HasGaps, NotFound, OutOfTurn, Refusal
from ledger.events import Event
from ledger.ingest.writer import Writer
from ledger.standing.absences import Absences
from ledger.storage.store import Store

_MOST_DAYS_AHEAD = 200  # Past the day on which today's true-up is due.


class Issued(NamedTuple):
    statements: list[Statement]
    refused: list[Refusal]


def check_as_of(as_of: Instant | None) -> None:
    """A mistyped year would date this statement, and every later one, for good."""
    if (today(as_of) - today()).days > _MOST_DAYS_AHEAD:
        raise Refusal(
            f"the as-of time is in the future, on {today(as_of)}, and no later statement could be dated "
            "before it: check the year"
        )


def statement_request(
    books: Books, day: date, kind: str, as_of: Instant | None, allow_missing: bool
) -> list[Event]:
    check_as_of(as_of)
    books.check_undoubted(day, day)
    if not books.day(day).summary.events:
        if gaps := Absences(books, as_of).of_empty_days((day, day), today(as_of), warnings=False):
            raise _has_no_events(day, gaps)
        raise NotFound(f"the ledger has no events of {day}")
    # `books.statement_request` checks the day, and the standing log.
    if books.day(day).summary.looks_back:
        check_arrived(books.day(day - ONE_DAY))
    return [books.statement_request(day, kind, as_of, allow_missing)]


def issue(writer: Writer, day: date, kind: str, as_of: Instant | None, allow_missing: bool) -> Statement:
    [request], _ = writer.write(lambda books: statement_request(books, day, kind, as_of, allow_missing))
    issued = reversed(read_statements(writer.books.store, day))  # On Kafka, a worker names the request.
    return next(each for each in issued if (each.kind, each.as_of) == (kind, request.data.as_of))


def kinds_due(store: Store, day: date, moment: Instant | None) -> list[str]:
    summary = read_summary(store, day)
    return [kind for kind, due in statements_to_come(day, summary).items() if due <= today(moment)]


def issue_due(writer: Writer, days: Iterable[date], as_of: Instant | None, allow_missing: bool) -> Issued:
    """A day that is refused does not hold up the others."""
    writer.check()
    check_as_of(as_of)
    books, issued = writer.books, Issued([], [])
    # Now, since a refusal midway would not tell of the statements before it.
    due = [day for day in days if kinds_due(books.store, day, as_of)]
    if due:
        books.check_undoubted(min(due), max(due))
    for day in due:
        try:
            for kind in kinds_due(books.store, day, as_of):
                issued.statements.append(issue(writer, day, kind, as_of, allow_missing))
        except (HasGaps, OutOfTurn) as refusal:
            issued.refused.append(refusal)
        books.release(day)
    return issued


def empty_days_due(
    books: Books, span: tuple[date, date] | None, logged: Iterable[date], as_of: Instant | None
) -> Iterator[Refusal]:
    """A refusal for each day whose statement is due, and that has nothing of what it should have."""
    store = books.store
    gaps = Absences(books, as_of).of_empty_days(span, today(as_of), warnings=False)
    for day in logged:
        summary = read_summary(store, day)
        if summary.events == summary.withdrawn and not summary.statements:
            gaps += [gap for gap in read_gaps(store, day) if gap.level == "missing"]
    for day, of_day in groupby(sorted(gaps), lambda gap: gap.day):
        if min(due_dates(day, terms_of(day, read_summary(store, day))).values()) <= today(as_of):
            yield _has_no_events(day, list(of_day))


def _has_no_events(day: date, gaps: list[Gap]) -> HasGaps:
    return HasGaps(
        f"{day} has gaps, and no events to settle; supply these inputs, or waive them:{gaps_named(gaps)}"
    )
