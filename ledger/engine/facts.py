"""A day's events, filed by the fact that each states. Nothing here depends on the order of arrival."""

from bisect import insort
from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import date
from functools import cache
from operator import attrgetter
from typing import Any

from ledger.engine.graph import MARKED, VALUE_FIELDS
from ledger.engine.missing import Missing, Waiting, missing_throughout
from ledger.engine.series import Lack, Series
from ledger.events import Event
from ledger.events.fields import Data
from ledger.events.nodal import DeterminantPosted
from ledger.events.standing import InputExpected, Span
from ledger.vectors import Vector, vector, zeros

Key = tuple[Any, ...]
Fields = tuple[str, ...]
Index = dict[Key, list[Key]]

precedence = attrgetter("time", "source", "id")


def strength(event: Event) -> tuple[Any, ...]:
    """As `precedence`; but among a subject's spans, the latest to begin wins, and a day's own beats all."""
    data = event.data
    begins = data.first_day if isinstance(data, Span) and not data.WHOLE else date.max
    return begins, event.time, event.source, event.id


def winner_on(events: list[Event], day: date) -> Event | None:
    """Of one fact's events in a day's log, the one in force. A span that has ended leaves none."""
    if not events:
        return None
    winner = max(events, key=strength) if len(events) > 1 else events[0]
    return None if isinstance(winner.data, Span) and not winner.data.covers(day) else winner


def _declaring(model: type[Data]) -> type[Data]:
    """The standing form of a day's type states the same facts."""
    return next(each for each in model.__mro__ if "TYPE" in vars(each))


filed_under: Callable[[Any], type[Data]] = cache(_declaring)


@cache
def key_reader(fields: Fields) -> Callable[[Data], Key]:
    if len(fields) > 1:
        return attrgetter(*fields)
    if not fields:
        return lambda data: ()
    read = attrgetter(*fields)
    return lambda data: (read(data),)


class Facts:
    """`kinds` has the type of each event, and the name of each determinant that is posted or expected.

    A day lacks most kinds, and rules ask for them again and again. So no one notes having asked: the first
    event of a kind counts as a change to everything.
    """

    def __init__(self) -> None:
        self.kinds: set[type[Data] | str] = set()
        self._changed: set[Key] | None = None
        self._stated: dict[type[Data], dict[Key, list[Event]]] = {}
        self._arrived: defaultdict[type[Data], list[Data]] = defaultdict(list)
        self._indexes: defaultdict[type[Data], dict[Fields, Index]] = defaultdict(dict)

    def add(self, event: Event) -> None:
        data = event.data
        model = filed_under(type(data))
        name = data.name if model is DeterminantPosted or model is InputExpected else None
        if model not in self.kinds or (name and name not in self.kinds):
            self.kinds |= {model, name or model}
            self._stated.setdefault(model, {})
            self._changed = None
        key, changed = key_reader(model.FACT)(data), self._changed
        earlier = self._stated[model].setdefault(key, [])
        if changed is not None:
            changed.add((model, key))
        for fields, index in self._indexes[model].items():
            read = key_reader(fields)
            values = read(data)
            for each in reversed(earlier):
                if read(each.data) == values:
                    break
            else:
                if changed is not None:
                    changed.add((model, fields, values))
                    changed.update([] if values in index else [(model, fields, None)])
                index.setdefault(values, []).append(key)
        earlier.append(event)
        self._arrived[model].append(data)

    def take_changes(self) -> set[Key] | None:
        """What events have touched since the last call: facts, and new index entries. None for everything."""
        changed, self._changed = self._changed, set()
        return changed

    def events(self, model: type[Data], key: Key) -> list[Event]:
        return self._stated[model].get(key, []) if model in self._stated else []

    def index(self, model: type[Data], fields: Fields) -> Index:
        """The facts that any event, in force or replaced, has filed under each value of these fields."""
        index = self._indexes[model].get(fields)
        if index is None:
            assert model not in MARKED or VALUE_FIELDS.isdisjoint(fields)
            index, count = self._indexes[model].setdefault(fields, {}), len(fields)
            # In the order of arrival, which is that of memory: fact by fact takes twice as long.
            for both in dict.fromkeys(map(key_reader(fields + model.FACT), self._arrived[model])):
                index.setdefault(both[:count], []).append(both[count:])
        return index


class InForce:
    """One list field after all its events: the winning value of each period, and its event."""

    __slots__ = ("_winners", "denominator", "field", "numerators", "ranked")

    def __init__(
        self,
        numerators: Vector,
        denominator: int,
        winners: list[Event | None] | None,
        ranked: list[Event],
        field: str,
    ) -> None:
        self.numerators = numerators
        self.denominator = denominator
        self._winners = winners  # None where the last of `ranked` won every period.
        self.ranked = ranked
        self.field = field

    @property
    def values(self) -> list[int]:
        return self.numerators.tolist()

    @property
    def winners(self) -> list[Event | None]:
        return self._winners or [self.ranked[-1]] * len(self.numerators)

    @property
    def complete(self) -> bool:
        return self._winners is None or all(self._winners)

    def unstated(self, lack: Lack) -> Missing | None:
        """The periods that no event gave a value, each for want of this input."""
        if self.complete:
            return None
        if not self.ranked:
            return missing_throughout(lack, len(self.numerators))
        return Waiting(sum(1 << index for index, winner in enumerate(self.winners) if not winner), [lack])

    def series(self, lack: Lack | None = None) -> Series:
        """A period never stated is 0, or missing if `lack` names the gap."""
        return Series(self.numerators, self.denominator, lack and self.unstated(lack))

    def stating(self, index: int) -> list[Event]:
        """The events that gave this period a value, the winner last."""
        return [event for event in self.ranked if stated_at(event, self.field, index) is not None]


def stated_at(event: Event, field: str, index: int) -> int | None:
    numbers, offset = getattr(event.data, field), index + 1 - event.data.first
    return numbers.values[offset] if numbers and 0 <= offset < len(numbers) else None


def in_force(ranked: list[Event], field: str, periods: int) -> InForce:
    """Lay each event's list over those of the weaker events before it."""
    last = getattr(ranked[-1].data, field) if ranked else None
    if last is not None and last.complete and last.length == periods:
        return InForce(last.vector, last.denominator, None, ranked, field)
    values, events, denominator = [0] * periods, [], 1
    winners: list[Event | None] = [None] * periods
    for event in ranked:
        if (numbers := getattr(event.data, field)) is None:
            continue
        events.append(event)
        if numbers.denominator > denominator:
            factor, denominator = numbers.denominator // denominator, numbers.denominator
            values = [value * factor for value in values] if len(events) > 1 else values
        start, factor, stated = event.data.first - 1, denominator // numbers.denominator, numbers.values
        if not numbers.complete:
            for index, value in enumerate(stated, start):
                if value is not None:
                    values[index], winners[index] = value * factor, event
        elif numbers.length == 1:
            values[start], winners[start] = stated[0] * factor, event
        else:
            end = start + numbers.length
            values[start:end] = stated if factor == 1 else [value * factor for value in stated]
            winners[start:end] = [event] * numbers.length
    return InForce(vector(values) if events else zeros(periods), denominator, winners, events, field)


def amended(known: InForce, added: Iterable[Event], rank: Callable[[Event], Any]) -> InForce:
    """What `in_force` would give with these events too, at the cost of only them. Each has the field."""
    values, winners, ranked = known.values, known.winners.copy(), known.ranked.copy()
    denominator, strongest = known.denominator, rank(ranked[-1])
    for event in added:
        numbers, strength = getattr(event.data, known.field), rank(event)
        if beats_all := strength > strongest:  # As the latest usually does.
            ranked.append(event)
            strongest = strength
        else:
            insort(ranked, event, key=rank)
        if numbers.denominator > denominator:
            factor, denominator = numbers.denominator // denominator, numbers.denominator
            values = [value * factor for value in values]
        for index, value in enumerate(numbers.values, event.data.first - 1):
            if value is not None and (
                beats_all or (winner := winners[index]) is None or strength > rank(winner)
            ):
                values[index], winners[index] = value * (denominator // numbers.denominator), event
    return InForce(vector(values), denominator, winners, ranked, known.field)
