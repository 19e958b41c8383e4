"""The questions asked of a day: which statement, why this amount, why this change, and what if."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ledger.books import Books
from ledger.changes import Change, Moment, changes_between
from ledger.engine.settlement import Gap, LineKey
from ledger.errors import Damaged, NotFound, Refusal, quoted
from ledger.events.own import STATEMENT_KINDS
from ledger.explain import Explainer, Explanation
from ledger.lines import Amounts, period_of
from ledger.money import dollars
from ledger.privacy import Viewer
from ledger.statements import Statement, visible
from ledger.store import REBUILD
from ledger.summary import named_terms, read_billed, read_statements
from ledger.views import WhatIf, chosen

NOW = "now"


def find_statement(
    statements: list[Statement], day: date, kind: str | None, number: int | None = None
) -> Statement:
    """The latest that fits."""
    if kind is not None and kind not in STATEMENT_KINDS:
        raise Refusal(f"{quoted(kind)} is no kind of statement; the kinds are {', '.join(STATEMENT_KINDS)}")
    for statement in reversed(statements):
        if kind in (None, statement.kind) and number in (None, statement.number):
            return statement
    wanted = " ".join(filter(None, (kind, "statement", None if number is None else f"number {number}")))
    issued = ", ".join(f"{each.number} ({each.kind})" for each in statements)
    raise NotFound(
        f"{day} has no {wanted}; " + (f"it has {issued}" if issued else "`trueup issue` issues one")
    )


def check_billed(statements: list[Statement], day: date, party: str | None) -> None:
    """A mistyped party must not look like one that owes nothing."""
    if party is not None and not any(party in each.total_cents for each in statements):
        raise NotFound(f"no statement of {day} has a line of {quoted(party)}")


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


class Explaining:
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
            as_of, terms = statement.as_of, named_terms(vars(statement))
            stored = read_billed(self._books.store, day, statement.position)
        elif not what_if.asked() and book.summary.terms and not book.summary.unsettled:
            terms, stored = (
                named_terms(book.summary.terms),
                {key: row.in_force() for key, row in book.lines.rows.items()},
            )

        question = (day, book.head, len(events), as_of, terms)
        if self._last is None or self._last[0] != question:
            self._last = question, Explainer(day, terms, visible(events, as_of))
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
        if not wanted:
            charges = ", ".join(
                sorted(
                    {key[1] for key, cents in (stored or {}).items() if key[0] == choice.party and any(cents)}
                )
            )
            hint = f"; it has lines of {charges}" if charges else ""
            raise NotFound(
                f"{quoted(choice.party)} has no such line of {quoted(choice.charge)} on {day}{hint}"
            )

        explanations = list(explainer.explain(wanted, Viewer(self._books, day, viewer) if viewer else None))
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


def diff(
    books: Books, day: date, start: str | int | None, end: str | int, viewer: str | None
) -> list[Change]:
    """Each end is a kind, a statement's number, or `now`. The start defaults to the latest statement."""
    book, statements = books.day(day), read_statements(books.store, day)

    def place(which: str | int | None) -> int:
        if which == NOW:
            return len(statements) + 1
        if isinstance(which, int) or (which and which.isascii() and which.isdigit() and len(which) < 10):
            return find_statement(statements, day, None, int(which)).number
        return find_statement(statements, day, which).number

    def moment(number: int) -> Moment:
        if number > len(statements):
            unsure = book.summary.unsettled or book.summary.terms != book.terms().named()
            return Moment(
                book.summary.length + 1, None, book.terms(), dict, bool(book.summary.missing or unsure)
            )
        issued = statements[number - 1]
        terms = named_terms(vars(issued))
        return Moment(
            issued.position,
            issued.as_of,
            terms,
            lambda: read_billed(books.store, day, issued.position),
            bool(issued.gaps),
        )

    first, last = place(start), place(end)
    if first == last:
        return []
    moments = [moment(number) for number in range(min(first, last), max(first, last) + 1)]
    changes = changes_between(book, moments, backwards=last < first)
    if viewer is None:
        return changes
    may_see = Viewer(books, day, viewer).may_see
    return [
        each._replace(events=list(filter(may_see, each.events))) for each in changes if each.party == viewer
    ]


class Gain(NamedTuple):
    """A positive `change` means that the party pays more under the second rulebook."""

    party: str
    charge: str
    first: Decimal
    second: Decimal
    change: Decimal


class Comparison(NamedTuple):
    """A day with gaps under either rulebook is left out of `rows` whole: half a pool would mislead."""

    rows: list[Gain]
    days: list[date]
    gaps: list[Gap]


def compare(books: Books, days: Iterable[date], first: WhatIf, second: WhatIf, by_charge: bool) -> Comparison:
    totals: list[Counter[tuple[str, str]]] = [Counter(), Counter()]
    compared, gaps = [], []
    for day in days:
        settlements = [what_if.settlement(books.day(day)) for what_if in (first, second)]
        if missing := sorted({gap for each in settlements for gap in each.gaps if gap.level == "missing"}):
            gaps += missing
            continue
        compared.append(day)
        for total, settlement in zip(totals, settlements, strict=True):
            for key, line in settlement.lines.items():
                if any(line.values):
                    total[key[0], key[1] if by_charge else ""] += sum(line.values)
    a, b = totals
    rows = [
        Gain(*key, dollars(a[key]), dollars(b[key]), dollars(b[key] - a[key]))
        for key in sorted(a.keys() | b.keys())
    ]
    return Comparison(rows, compared, gaps)
