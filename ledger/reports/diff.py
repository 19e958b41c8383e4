"""Why a bill changed: the new events are applied one cause at a time, and each cause keeps what it moved."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple, get_args

from ledger.audit.privacy import Viewer
from ledger.billing.statements import find_statement
from ledger.calendar import Instant, operating_day
from ledger.day.books import Books
from ledger.day.daybook import DayBook
from ledger.day.lines import Amounts, period_of
from ledger.day.statements import DAY_AHEAD, billed, billed_under
from ledger.day.summary import named_terms, read_billed, read_statements
from ledger.engine.allocation import differing
from ledger.engine.facts import filed_under, key_reader
from ledger.engine.graph import Node
from ledger.engine.rulebook import Terms
from ledger.engine.series import Series
from ledger.engine.settlement import Settlement, outcome, settled
from ledger.events import Event
from ledger.events.copies import as_stated, original
from ledger.events.fields import Cause
from ledger.events.withdrawals import counting, identity, in_time, withdrawals
from ledger.money import dollars
from ledger.rules.inputs import cause_of, hours_of

NOW = "now"
CAUSES: tuple[Cause, ...] = get_args(Cause)
# Charges that a day-ahead statement leaves to the next one have not changed: they were unbilled.
UNBILLED = "unbilled"
HEADINGS: tuple[str, ...] = (*CAUSES, UNBILLED)
# Of a cause's events, this many are settled one at a time, to learn which moved most.
_WEIGHED = 12


class Change(NamedTuple):
    day: date
    party: str
    charge: str
    cause: str
    amount: Decimal
    events: list[Event]  # The new events of this cause that the moved lines depend on, largest first.


class Moment(NamedTuple):
    """What a statement settled, or what the next one would."""

    position: int
    as_of: Instant | None
    terms: Terms
    amounts: Callable[[], Amounts]
    has_gaps: bool
    day_ahead: bool = False  # Only the day-ahead market is billed.

    def stated(self, book: DayBook) -> list[Event]:
        return in_time((event for event in book.events if event.position < self.position), self.as_of)


def changes_between(book: DayBook, moments: list[Moment], backwards: bool = False) -> list[Change]:
    """From the first moment to the last; the others are the statements in between."""
    # A pending line keeps the amount of the statement just before, so with gaps go statement by statement.
    steps = pairwise(moments if moments[-1].has_gaps else _without_detours(moments))
    cents: defaultdict[tuple[str, str, int], int] = defaultdict(int)
    events: defaultdict[tuple[str, str, int], list[Event]] = defaultdict(list)
    for start, end in steps:
        for party, charge, cause, moved, behind in _step(book, start, end):
            key = (party, charge, HEADINGS.index(cause))
            cents[key] += -moved if backwards else moved
            events[key] = [*events[key], *behind] if events[key] else behind
    return [
        Change(book.day, party, charge, HEADINGS[cause], dollars(moved), events[party, charge, cause])
        for (party, charge, cause), moved in sorted(cents.items())
        if moved
    ]


def _without_detours(moments: list[Moment]) -> list[Moment]:
    """The two ends, and the statement on which the real-time market was first billed."""
    return [moments[0], *(moments[1:-1][:1] if moments[0].day_ahead else ()), moments[-1]]


def _step(book: DayBook, start: Moment, end: Moment) -> Iterator[tuple[str, str, str, int, list[Event]]]:
    if not start.day_ahead:
        yield from _by_cause(book, start, end)
        return
    start, early = (each._replace(terms=billed_under(each.terms, DAY_AHEAD)) for each in (start, end))
    yield from _by_cause(book, start, early)
    charges = {rule.charge for rule in early.terms.rulebook.rules}
    for (party, charge, _, _), cents in end.amounts().items():
        if charge not in charges:
            yield party, charge, UNBILLED, sum(cents), []


def _by_cause(
    book: DayBook, start: Moment, end: Moment
) -> Iterator[tuple[str, str, Cause, int, list[Event]]]:
    before, after = counting(start.stated(book)), counting(end.stated(book))
    known, new = set(before), defaultdict(list)
    for event in after:
        if event not in known:
            new[cause_of(original(event))].append(event)
    withdrawn = withdrawals(end.stated(book))
    new["withdrawals"] = [event for event in before if identity(event) in withdrawn] if withdrawn else []
    # Each withdrawn event is listed with its withdrawal.
    by = {named[1:]: original(event) for named, event in withdrawn.items()}

    last = settled(book.day, end.terms, after) if end.has_gaps or end.terms != start.terms else None
    frozen = {key: line.missing for key, line in last.lines.items() if line.missing} if last else {}
    settlement, amounts = settled(book.day, start.terms, before), start.amounts()
    causes = _in_order(start.terms, end.terms, [event for event in after if event not in known])
    for cause in causes:
        reach, weights = _Reach(settlement, new[cause]), _Weights(new[cause], before)
        if cause == "rulebook":
            settlement = settled(book.day, end.terms, before) if cause == causes[0] else last or settlement
        elif cause == "withdrawals":
            settlement = settled(book.day, settlement.terms, after) if new[cause] else settlement
        else:
            weights.apply(settlement)
        reach.extend()
        moved = billed(settlement, amounts)
        for key, missing in frozen.items():
            # Pending at the end, so it is billed as at the start, whatever happened on the way.
            if cents := moved.get(key) or amounts.get(key):
                nothing = [0] * len(cents)
                old, now = amounts.get(key, nothing), moved.get(key, nothing)
                moved[key] = [old[index] if index in missing else now[index] for index in range(len(cents))]
        for (party, charge), (total, hours) in _moves(amounts, moved).items():
            behind = (
                [*map(as_stated, new[cause])] if cause == "rulebook" else reach.events(party, charge, hours)
            )
            behind = weights.largest_first(behind, party, charge)
            if cause == "withdrawals":
                behind = [
                    each for event in map(original, behind) for each in (event, by[event.source, event.id])
                ]
            yield party, charge, cause, total, behind
        amounts = moved


def _in_order(start: Terms, end: Terms, new: list[Event]) -> tuple[Cause, ...]:
    """The rulebook comes last. But an input that only its later version reads keeps what it moved."""
    old, later = start.rulebook, end.rulebook
    gained = later.inputs - old.inputs if old.name == later.name else frozenset()
    if gained and any(as_stated(event).data.variety() in gained for event in new):
        return ("rulebook", *(cause for cause in CAUSES if cause != "rulebook"))
    return CAUSES


def _moves(before: Amounts, after: Amounts) -> dict[tuple[str, str], tuple[int, frozenset[int]]]:
    """For each party and charge that moved: by how many cents, and in which hours."""
    moves: dict[tuple[str, str], tuple[int, frozenset[int]]] = {}
    for key in before.keys() | after.keys():
        nothing = [0] * len(before.get(key) or after[key])
        old, new = before.get(key, nothing), after.get(key, nothing)
        if old != new:
            cents, hours = moves.get(key[:2], (0, frozenset()))
            moved_hours = {period_of(index, len(old))[0] for index in differing(old, new)}
            moves[key[:2]] = cents + sum(new) - sum(old), hours | moved_hours
    return moves


class _Weights:
    """Which of some events matter most: by the money that each moves, and then by how far its values do."""

    def __init__(self, events: list[Event], before: list[Event]) -> None:
        self._events = events
        self._cents: defaultdict[tuple[str, str], Counter[int]] = defaultdict(Counter)
        self._sizes: dict[int, Fraction] = {}
        if len(events) > 1:
            new = set(events)
            earlier = {_fact(each): each for each in before if each not in new}
            self._sizes = {
                each.position: abs(_size(each) - _size(earlier.get(_fact(each)))) for each in events
            }

    def apply(self, settlement: Settlement) -> None:
        events = sorted(self._events, key=lambda each: -self._sizes.get(each.position, 0))
        alone = _WEIGHED if len(events) > 1 else 0
        for event in events[:alone]:
            old = dict(settlement.lines)
            settlement.add(event)
            for key, line in settlement.settle().items():
                moved = _cents(line) - _cents(old.get(key))
                self._cents[key[:2]][event.position] += moved
        for event in events[alone:]:
            settlement.add(event)
        settlement.settle()

    def largest_first(self, events: list[Event], party: str, charge: str) -> list[Event]:
        cents = self._cents[party, charge]
        return sorted(
            events, key=lambda each: (-abs(cents[each.position]), -self._sizes.get(each.position, 0))
        )


def _cents(line: Series | None) -> int:
    return 0 if line is None else line.numerators.sum()


def _fact(event: Event) -> Node:
    return filed_under(type(event.data)), key_reader(event.data.FACT)(event.data)


def _size(event: Event | None) -> Fraction:
    lists = [getattr(event.data, name) for name in getattr(event.data, "LISTS", ())] if event else []
    return sum((Fraction(each.vector.sum(), each.denominator) for each in lists if each), Fraction())


class _Reach:
    """Which of some events each party's charge depends on, before they are applied or after."""

    def __init__(self, settlement: Settlement, events: list[Event]) -> None:
        self._settlement = settlement
        self._by_fact: defaultdict[Node, list[Event]] = defaultdict(list)
        for event in map(as_stated, events):
            self._by_fact[_fact(event)].append(event)
        self._facts: defaultdict[Node, set[Node]] = defaultdict(set)
        self._nodes: defaultdict[tuple[str, str], set[Node]] = defaultdict(set)
        self._found: dict[tuple[frozenset[Node], frozenset[int]], list[Event]] = {}
        self.extend()

    def extend(self) -> None:
        graph = self._settlement.day.graph
        for fact in self._by_fact:
            seen, unvisited = {fact}, [fact]
            while unvisited:
                for node in graph.readers_of(unvisited.pop()) - seen:
                    seen.add(node)
                    unvisited.append(node)
                    if node[0] is outcome and hasattr(node[1], "charge"):
                        self._facts[node].add(fact)
                        unvisited.append(("charged", node[1].charge))
        for outcomes in self._settlement.outcomes.values() if self._by_fact else ():
            for node, result in outcomes.items():
                for key in result.lines if node in self._facts else ():
                    self._nodes[key[:2]].add(node)

    def events(self, party: str, charge: str, hours: frozenset[int]) -> list[Event]:
        """Those that speak of the hours that moved; all of them where a rule looks at other hours."""
        key = (frozenset(self._nodes[party, charge]), hours)
        if key not in self._found:
            facts = {fact for node in key[0] for fact in self._facts[node]}
            events = sorted(
                (each for fact in facts for each in self._by_fact[fact]), key=lambda each: each.position
            )
            calendar = operating_day(self._settlement.day.calendar.date)
            timely = [event for event in events if not hours.isdisjoint(hours_of(event.data, calendar))]
            self._found[key] = list(map(original, timely or events))
        return self._found[key]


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
            issued.kind == DAY_AHEAD,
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
