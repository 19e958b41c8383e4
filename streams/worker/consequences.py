"""What an entry of the log causes, but for runs and carried facts. It follows from the log alone."""

import hashlib
from collections.abc import Iterator

import orjson

from ledger import limits
from ledger.audit.journal import month_issued, statement_issued
from ledger.calendar import ONE_DAY, SECOND, STANDING, time_text
from ledger.day.books import check_arrived
from ledger.day.summary import read_statements
from ledger.errors import HasGaps, InvalidEvent, OutOfTurn, Refusal
from ledger.events import Event
from ledger.events.months import MonthIssued
from ledger.events.own import StatementRequested
from streams.connection import topics
from streams.connection.messages import (
    CHECK_BEFORE,
    WHOLE_BEFORE,
    Ask,
    Origin,
    Outgoing,
    Record,
    Stamp,
    log_entry,
    parse_ask,
    rejection,
)
from streams.replica.replica import Applied, Replica
from streams.worker.republished import Republisher

ADOPT_SOURCE = "trueup:adopt"


class Consequences:
    def __init__(
        self, replica: Replica, restating: Republisher, log_partitions: int, restored_ms: int
    ) -> None:
        self._restored = restored_ms * SECOND // 1000
        self._replica = replica
        self._books = replica.books
        self._restating = restating
        self._partitions = log_partitions

    def of(self, record: Record, outcome: Applied) -> Iterator[Outgoing]:
        stamp, entry, position, refusal = outcome
        origin = (stamp and stamp.origin) or Origin.of(record)
        if stamp and CHECK_BEFORE in record.headers:
            yield from self._check_day_before(record.value or b"", origin)
        elif isinstance(entry, Event) and (again := self._restating.again(record, entry, origin)):
            yield log_entry(again.day, again.text, Stamp(self._partitions, origin))
        elif isinstance(entry, Event) and (notice := self._restating.stays_withdrawn(record, entry)):
            yield rejection(origin, notice, entry.text)
        elif refusal:
            yield rejection(origin, refusal, record.value or b"")
        elif isinstance(entry, Ask):
            yield from self._statement_request(entry, origin, record)
        elif entry and entry.type == MonthIssued.TYPE:
            # Not by `position`: this file may have had the entry's copy from another partition first.
            if record.key == topics.key_of(STANDING):
                yield Outgoing(topics.MONTHS, entry.data.month.encode(), orjson.dumps(month_issued(entry)))
        elif entry is None or position is None:
            return
        elif entry.type == StatementRequested.TYPE:
            event = statement_issued(read_statements(self._books.store, entry.day)[-1])
            # The stamp tells whoever asked that this statement is the answer.
            answers = Stamp(self._partitions, origin).header()
            yield Outgoing(topics.STATEMENTS, topics.key_of(entry.day), orjson.dumps(event), (answers,))
        elif entry.source == ADOPT_SOURCE and entry.day is not STANDING and stamp and stamp.origin:
            yield from self._outranked(entry, origin)

    def _outranked(self, adoption: Event, origin: Origin) -> Iterator[Outgoing]:
        """`adopt` cannot see the day, so it is told when its choice is not the one in force."""
        winner = self._books.day(adoption.day).adoption
        if winner and winner.position != adoption.position:
            reason = (
                f"{adoption.day} stays under {winner.data.rulebook}, "
                f"whose adoption is timed later: {time_text(winner.time)}"
            )
            yield rejection(origin, Refusal(reason), adoption.text)

    def _check_day_before(self, text: bytes, origin: Origin) -> Iterator[Outgoing]:
        if ask := parse_ask(text):
            try:
                check_arrived(self._books.day(ask.day - ONE_DAY))
            except HasGaps as refusal:
                yield rejection(origin, refusal, text)
            else:
                yield log_entry(ask.day, text, Stamp(self._partitions, origin), WHOLE_BEFORE)

    def _statement_request(self, ask: Ask, origin: Origin, record: Record) -> Iterator[Outgoing]:
        id = "statement/" + hashlib.sha256(orjson.dumps([ask.source, ask.id])).hexdigest()[:32]
        if self._replica.checkpoint.is_answered(ask.day, id):
            return
        wanted, text = ask.wanted, record.value or b""
        looks_back = self._books.day(ask.day).summary.looks_back and ask.day > limits.FIRST_DAY
        if looks_back and WHOLE_BEFORE not in record.headers:
            yield log_entry(ask.day - ONE_DAY, text, Stamp(self._partitions, origin), CHECK_BEFORE)
            return
        try:
            # An export holds no refused request, so an old one could get another answer this time.
            if ask.time < self._restored:
                raise OutOfTurn(
                    f"it was asked before the log was restored, at {time_text(self._restored)}. "
                    "If the statement is still wanted, ask again with the time now"
                )
            request = self._books.statement_request(
                ask.day, wanted.kind, wanted.as_of, wanted.allow_missing, id
            )
        except (InvalidEvent, HasGaps, OutOfTurn) as refusal:
            yield rejection(origin, refusal, text)
        else:
            yield log_entry(ask.day, request.text, Stamp(self._partitions, origin))
