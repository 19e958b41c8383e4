"""Issuing statements, and what they come to."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from ledger.calendar import ONE_DAY, Instant, market_time
from ledger.day.books import Books, check_arrived, now
from ledger.day.statements import Statement
from ledger.day.summary import read_statements, read_summary, statements_to_come
from ledger.errors import HasGaps, NotFound, OutOfTurn, Refusal
from ledger.events import Event
from ledger.ingest.writer import Writer
from ledger.storage.store import Store


class Issued(NamedTuple):
    statements: list[Statement]
    refused: list[Refusal]


def statement_request(
    books: Books, day: date, kind: str, as_of: Instant | None, allow_missing: bool
) -> list[Event]:
    if not books.day(day).summary.events:
        raise NotFound(f"the ledger has no events of {day}")
    # A worker cannot see the day before. `books.statement_request` checks the day, and the standing log.
    if books.day(day).summary.looks_back and read_summary(books.store, day - ONE_DAY).awaited:
        check_arrived(books.day(day - ONE_DAY))
    return [books.statement_request(day, kind, as_of, allow_missing)]


def issue(writer: Writer, day: date, kind: str, as_of: Instant | None, allow_missing: bool) -> Statement:
    [request], _ = writer.write(lambda books: statement_request(books, day, kind, as_of, allow_missing))
    issued = reversed(read_statements(writer.books.store, day))  # On Kafka, a worker names the request.
    return next(each for each in issued if (each.kind, each.as_of) == (kind, request.data.as_of))


def kinds_due(store: Store, day: date, moment: Instant | None) -> list[str]:
    summary, today = read_summary(store, day), market_time(now() if moment is None else moment).date()
    return [kind for kind, due in statements_to_come(day, summary).items() if due <= today]


def issue_due(writer: Writer, days: Iterable[date], as_of: Instant | None, allow_missing: bool) -> Issued:
    """A day that is refused does not hold up the others."""
    writer.check()
    books, issued = writer.books, Issued([], [])
    for day in days:
        try:
            for kind in kinds_due(books.store, day, as_of):
                issued.statements.append(issue(writer, day, kind, as_of, allow_missing))
        except (HasGaps, OutOfTurn) as refusal:
            issued.refused.append(refusal)
        books.release(day)
    return issued
