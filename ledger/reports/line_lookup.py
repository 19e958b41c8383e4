"""Finds the lines that a question is about, has them explained, and checks them against what is stored."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from ledger.audit.explanations import Explainer, Explanation
from ledger.audit.privacy import Viewer
from ledger.day.books import Books
from ledger.day.lines import Amounts, period_of
from ledger.day.statements import Statement, billed_under
from ledger.day.summary import named_terms, read_billed
from ledger.engine.rulebook import Terms
from ledger.engine.settlement import LineKey
from ledger.engine.trace import Step
from ledger.errors import Damaged, NotFound, Refusal, quoted
from ledger.events import Event
from ledger.events.copies import original
from ledger.events.withdrawals import counting, in_time, target, withdrawals
from ledger.money import dollars
from ledger.reports.rows import chosen
from ledger.reports.what_if import WhatIf
from ledger.storage.store import REBUILD


class LineChoice(NamedTuple):
    party: str
    charge: str
    location: str | None = None
    resource: str | None = None
    hour: int | None = None
    interval: int | None = None

    def indexes(self, key: LineKey, length: int) -> Iterator[int]:
        if self.location in (None, key[2]) and self.resource in (None, key[3]):
            for index in range(length):
                hour, interval = period_of(index, length)
                if self.hour in (None, hour) and self.interval in (None, interval):
                    yield index


class LineLookup:
    """Keeps the last day's working, since one question about a line usually leads to another."""

    def __init__(self, books: Books) -> None:
        self._books = books
        self._last: tuple[object, Explainer] | None = None

    def explain(
        self, day: date, choice: LineChoice, statement: Statement | None, what_if: WhatIf, viewer: str | None
    ) -> list[Explanation]:
        book = self._books.day(day)
        if not book.summary.events or viewer not in (None, choice.party):
            raise NotFound(f"{day} has no lines of {quoted(choice.party)}")
        events, as_of, terms = book.events, what_if.as_of, what_if.terms(book)
        stored: Amounts | None = None
        if statement:
            if what_if.asked():
                raise Refusal("a statement is explained as it was issued, not under another time or rulebook")
            events = [event for event in events if event.position < statement.position]
            as_of, terms = statement.as_of, billed_under(named_terms(vars(statement)), statement.kind)
            stored = read_billed(self._books.store, day, statement.position)
        elif not what_if.asked() and book.summary.terms and not book.summary.unsettled:
            terms, stored = (
                named_terms(book.summary.terms),
                {key: row.in_force() for key, row in book.lines.rows.items()},
            )

        stated = in_time(events, as_of)
        question = (day, book.head, len(events), as_of, terms)
        if self._last is None or self._last[0] != question:
            self._last = question, Explainer(day, terms, counting(stated))
        explainer = self._last[1]
        lines = explainer.lines(choice.charge, choice.party)
        found = [
            (key, index)
            for key in chosen(lines, choice.party, None)
            for index in choice.indexes(key, len(lines[key].values))
        ]
        # A line of 0.00 is shown only if nothing else fits: someone is asking why it is nothing.
        wanted = [(key, index) for key, index in found if lines[key].at(index) != 0]
        if not wanted and (choice.hour or choice.interval):
            wanted = found
        sight = Viewer(self._books, day, viewer) if viewer else None
        if not wanted:
            taken = _withdrawn(day, terms, stated, choice, None, sight)
            raise _no_line(day, choice, stored or {}, [each for events in taken.values() for each in events])

        explanations = list(explainer.explain(wanted, sight))
        taken = _withdrawn(day, terms, stated, choice, set(wanted), sight)
        for line, explanation in zip(wanted, explanations, strict=True) if taken else ():
            explanation.withdrawn = taken.get(line, [])
        for (key, index), explanation in zip(wanted, explanations, strict=True) if stored is not None else ():
            amount = dollars(stored[key][index] if stored and key in stored else 0)
            if statement and explanation.amount is None:
                explanation.amount, explanation.note = (
                    amount,
                    "Pending, so it keeps the previous statement's amount.",
                )
            elif (explanation.amount or 0) != amount:
                raise Damaged(
                    f"{day}: the stored {key[1]} of {key[0]} is not what its events give; {REBUILD}"
                )
        return explanations


def _withdrawn(
    day: date,
    terms: Terms,
    stated: list[Event],
    choice: LineChoice,
    wanted: set[tuple[LineKey, int]] | None,
    viewer: Viewer | None,
) -> dict[tuple[LineKey, int], list[Event]]:
    """For each line, the withdrawals of the events that its working would otherwise cite."""
    by = {named[1:]: original(event) for named, event in withdrawals(stated).items()}
    if not by:
        return {}
    explainer = Explainer(day, terms, [event for event in stated if not target(event)])
    lines = explainer.lines(choice.charge, choice.party)
    found = [
        (key, index)
        for key in chosen(lines, choice.party, None)
        for index in choice.indexes(key, len(lines[key].values))
        if wanted is None or (key, index) in wanted
    ]
    taken = {}
    for line, explanation in zip(found, explainer.explain(found, viewer), strict=True):
        cited = {(each.source, each.id) for each in _cited(explanation.working)}
        taken[line] = [withdrawal for named, withdrawal in by.items() if named in cited]
    return taken


def _cited(step: Step) -> Iterator[Event]:
    yield from (*step.events, *step.replaced, *step.held)
    for each in step.inputs:
        yield from _cited(each)


def _no_line(day: date, choice: LineChoice, stored: Amounts, withdrawn: list[Event]) -> NotFound:
    charges = sorted({key[1] for key, cents in stored.items() if key[0] == choice.party and any(cents)})
    hint = f"; it has lines of {', '.join(charges)}" if charges else ""
    if withdrawn:
        ids = list(dict.fromkeys(each.data.id for each in withdrawn))
        hint = f": it rested on withdrawn events, {', '.join(ids[:3])}{'…' * (len(ids) > 3)}"
    return NotFound(f"{quoted(choice.party)} has no such line of {quoted(choice.charge)} on {day}{hint}")
