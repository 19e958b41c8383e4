"""What one party may see of a day: what is public, and its own."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from functools import cached_property

from ledger.day.books import Books
from ledger.day.statements import Statement
from ledger.day.warnings import TWINS
from ledger.engine.facts import precedence
from ledger.engine.series import Label, Lack, Series
from ledger.engine.settlement import Gap
from ledger.engine.trace import Trace, index_in
from ledger.events import INPUT_TYPES, Event
from ledger.events.common import EventWithdrawn
from ledger.events.copies import only, original
from ledger.events.own import FactsCarried
from ledger.rules.nodal.shared.market import path
from ledger.rules.nodal.shared.services import SERVICES

OTHERS_GAPS = "inputs of other parties are missing; a line that shares a pool with them is pending"

# Gaps that have no party, but name somebody's award or event.
_NAMING_OTHERS = ("rprs.awarded", EventWithdrawn.TYPE)


def pool_withheld(viewer: str, cents: Mapping[tuple[str, str], int]) -> bool:
    """Whether just one other party owes into a pool, or is paid from it. `cents` is by party and charge."""
    sides = ({party for (party, _), each in cents.items() if sign * each > 0} for sign in (1, -1))
    return any(len(side - {viewer}) == 1 for side in sides)


class Viewer:
    """Most events say whose they are, so the day is loaded only when it has to be."""

    def __init__(self, books: Books, day: date, party: str) -> None:
        self._books = books
        self._day = day
        self._party = party

    def may_see(self, event: Event) -> bool:
        return not original(event).data.SEALED and self._concerns(event)

    def entry(self, event: Event) -> Event | None:
        """As much of an entry of the log as it may see: one may carry the facts of many parties."""
        if event.type == FactsCarried.TYPE:
            return only(event, self.may_see)
        return event if self.may_see(event) else None

    def is_own(self, event: Event) -> bool:
        return self._concerns(event) and not original(event).data.public()

    def _concerns(self, event: Event) -> bool:
        data = original(event).data
        if data.TYPE == EventWithdrawn.TYPE:
            named = self._books.day(data.day).known(data.source, data.id)
            if named is None or named.type == data.TYPE:
                return False
            # A file has prices among private rows, and the reason for taking it back may tell of those.
            return self.may_see(named) and not (data.reason and named.data.public())
        return data.public() or self._party in self._owners(event)

    def may_know(self, lack: Lack | Gap) -> bool:
        """That a price is missed where a party has no business would tell it that another has some there."""
        if lack.input == TWINS:
            return False  # The other name may be another party's, or one of its meters.
        if lack.party:
            return lack.party == self._party
        warning = isinstance(lack, Gap) and lack.level == "warning"
        return lack.input not in _NAMING_OTHERS and (warning or lack.location in self._places)

    def gaps(self, gaps: list[Gap]) -> list[Gap]:
        """Its own and the market's, then one row for all the others."""
        hidden = any(gap.level == "missing" and not self.may_know(gap) for gap in gaps)
        others = Gap(self._day, "missing", "", "", "", "", OTHERS_GAPS)
        return [*filter(self.may_know, gaps), *[others] * hidden]

    def statement(self, statement: Statement) -> Statement:
        totals, previous = (
            {party: cents for party, cents in by_party.items() if party == self._party}
            for by_party in (statement.total_cents, statement.previous_cents)
        )
        return replace(statement, total_cents=totals, previous_cents=previous, gaps=self.gaps(statement.gaps))

    def withholds_pool(self, charges: tuple[str, ...]) -> bool:
        """As the day's page does."""
        cents: Counter[tuple[str, str]] = Counter()
        for (party, charge, _, _), row in self._books.day(self._day).lines.rows.items():
            if charge in charges:
                cents[party, charge] += sum(row.in_force())
        return pool_withheld(self._party, cents)

    def withholds_total(self, label: Label, total: Series, index: int) -> bool:
        """Whether one period of a market total has just one other party in it, and so is its figure."""
        others: list[set[str]] = []
        for part, at in _parts(total, index):
            step = self._unfiltered.of(part.with_origin("step", Label("part", "", ""), part), at)
            if step.withheld and not label.summary:
                return True
            owners = list(filter(None, map(self._owners, step.beneath)))
            # A part is the party's that all its events name. A trade alone does not tell its two sides apart.
            common = set.intersection(*owners) if owners else set()
            for parties in [common] if common else owners:
                if parties := parties - {self._party}:
                    if any(parties.isdisjoint(each) for each in others):
                        return False
                    others.append(parties)
        return bool(others)

    @cached_property
    def _unfiltered(self) -> Trace:
        """Cites every party's events, but none from inside a market total."""
        return Trace(lambda event: True, self.withholds_total)

    def _owners(self, event: Event) -> set[str]:
        data = original(event).data
        if data.HELD_THROUGH:
            holding, name = data.HELD_THROUGH
            named = [self._holders.get((holding, getattr(data, name)))]
        else:
            named = [getattr(data, name) for name in data.PARTIES]
        return set(filter(None, named))

    @cached_property
    def _holders(self) -> dict[tuple[str, str], str]:
        names = dict(model.HELD_THROUGH for model in INPUT_TYPES.values() if model.HELD_THROUGH)
        events = self._books.day(self._day).counting()
        holdings = sorted((each for each in events if each.type in names), key=precedence)
        return {(each.type, getattr(each.data, names[each.type])): each.data.qse for each in holdings}

    @cached_property
    def _places(self) -> set[str]:
        book, places = self._books.day(self._day), {""}
        for event in book.counting():
            if self._party in self._owners(event):
                data = original(event).data
                source, sink, service = (
                    getattr(data, name, None) or "" for name in ("location", "sink", "service")
                )
                places |= {source, sink, service, path(source, sink)}
        # Today all load bears the cost of every service.
        return places | {each.name for each in SERVICES if book.terms().rulebook.market == "nodal"}


def _parts(total: Series, index: int) -> Iterator[tuple[Series, int]]:
    """The terms of a sum that are not 0 in this period, each with its own index."""
    if total.origin and total.origin[0] == "Σ":
        for part in total.origin[1:]:
            yield from _parts(part, index_in(part, index, len(total)))
    elif total.at(index) != 0:
        yield total, index
