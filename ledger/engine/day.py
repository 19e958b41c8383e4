"""One day as a rule sees it: its records, its parameters, and the lines of the rules before."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from fractions import Fraction
from functools import wraps
from math import lcm
from typing import Any, Concatenate, NamedTuple, ParamSpec, Protocol, TypeVar

from ledger.calendar import Instant, OperatingDay
from ledger.engine.allocation import NO_LOAD, Allocation, Weights
from ledger.engine.facts import Facts, Fields, InForce, Key, filed_under, key_reader, strength, winner_on
from ledger.engine.formulas import total
from ledger.engine.graph import Graph, Node, fact_mark
from ledger.engine.series import Label, Lack, Series
from ledger.events import Event
from ledger.events.fields import Data

D = TypeVar("D", bound=Data)
P = ParamSpec("P")
R = TypeVar("R")


class Evidence(NamedTuple):
    """The events behind one input: those in force, those that they replaced, and those held."""

    events: Sequence[Event] = ()
    replaced: Sequence[Event] = ()
    held: Sequence[Event] = ()
    note: str = ""


class DayTerms(Protocol):
    """What a rule may know of the terms that it runs under."""

    @property
    def rulebook(self) -> Any: ...

    @property
    def parameters(self) -> dict[str, Any]: ...

    def prices_final(self, day: date) -> Instant | None: ...


class Day:
    """With `explaining`, every value that it gives out records how it was made."""

    def __init__(self, calendar: OperatingDay, terms: DayTerms, explaining: bool = False) -> None:
        self.calendar = calendar
        self.hours = calendar.hours
        self.intervals = calendar.intervals
        self.terms = terms
        self.parameters = terms.parameters
        self.explaining = explaining
        self.facts = Facts()
        self.graph = Graph()
        self.charge_totals: Callable[[Day, str], Series]
        self.laid_reads: dict[str, tuple[InForce, bool]] = {}
        self._sharings: defaultdict[Node, Allocation] = defaultdict(Allocation)

    def events(self, model: type[Data], *key: Any) -> list[Event]:
        """Every event that states this fact."""
        self.graph.read((model, key), fact_mark(model, key))
        return self.facts.events(model, key)

    def has(self, model: type[Data]) -> bool:
        """Whether there is any event of this type. Most days lack most types, and this is quick to ask."""
        return model in self.facts.kinds

    def keys(self, model: type[Data], **values: Any) -> Sequence[Key]:
        """The facts of which some event, perhaps since replaced, has these values."""
        return self.filed(model, tuple(values), tuple(values.values())) if model in self.facts.kinds else ()

    def filed(self, model: type[Data], fields: Fields, values: Key) -> Sequence[Key]:
        """As `keys`."""
        self.graph.read((model, fields, values))
        return self.facts.index(model, fields).get(values, ())

    def distinct(self, model: type[Data], *fields: str) -> Iterable[Key]:
        """The values that these fields have in any event, replaced ones included."""
        self.graph.read((model, fields, None))
        return self.facts.index(model, fields).keys()

    def record(self, model: type[D], *key: Any) -> D | None:
        """The data in force for a fact that is replaced whole."""
        winner = winner_on(self.events(model, *key), self.calendar.date)
        return winner.data if winner else None

    def records(self, model: type[D], **values: Any) -> list[D]:
        """The records in force that have these values, in the order of their keys."""
        if model not in self.facts.kinds:
            return []
        fields, wanted = tuple(values), tuple(values.values())
        if not (keys := self.filed(model, fields, wanted)):
            return []
        read = key_reader(fields)
        return [data for key in sorted(keys) if (data := self.record(model, *key)) and read(data) == wanted]

    def given(self, label: Label, values: Sequence[Fraction | int | Lack], *records: Data) -> Series:
        """An input that comes from these records: one value, or one a period."""
        numbers = [0 if isinstance(value, Lack) else value for value in values]
        denominator = lcm(*[number.denominator for number in numbers])
        series = Series(
            [number.numerator * (denominator // number.denominator) for number in numbers],
            denominator,
            {index: value for index, value in enumerate(values) if isinstance(value, Lack)} or None,
        )
        if self.explaining:
            series.origin = ("input", label, lambda index: self.evidence(*records))
        return series

    def evidence(self, *records: Data) -> Evidence:
        winners, replaced = [], []
        for record in records:
            key = key_reader(record.FACT)(record)
            *weaker, winner = sorted(self.facts.events(filed_under(type(record)), key), key=strength)
            winners.append(winner)
            replaced += weaker
        return Evidence(winners, replaced)

    def charged(self, *charges: str) -> Series:
        """Σ of all parties' rounded lines of these charges, which come earlier in the rulebook."""
        return total([self.charge_totals(self, charge) for charge in charges])

    def allocate(
        self, pool: Series, weights: Mapping[str, Series], periods: int, unborne: Lack = NO_LOAD
    ) -> dict[str, Series]:
        """Share each period's pool among the parties by weight, so that it nets to the cent.

        `unborne` names the gap of a period that has a pool and no weight.
        """
        # Many pools are shared by the same weights, which are made into a table once.
        made = (each.weights for each in self._sharings.values() if each.weights)
        table = next((each for each in made if each.are(weights, periods)), None) or Weights(weights, periods)
        return self._sharings[self.graph.computing].allocate(pool, table, unborne)


def remembered(function: Callable[Concatenate[Day, P], R]) -> Callable[Concatenate[Day, P], R]:
    """Compute once for each set of arguments, and again only when something that it read changes."""

    @wraps(function)
    def recall(day: Day, *arguments: Any) -> Any:
        return day.graph.value((function, *arguments), day)

    return recall  # type: ignore[return-value]


def term(
    name: str, meaning: str, unit: str, market_wide: bool = False
) -> Callable[[Callable[Concatenate[Day, P], Series]], Callable[Concatenate[Day, P], Series]]:
    """A named quantity of the protocol: remembered, and a step of its own in an explanation."""

    def define(function: Callable[Concatenate[Day, P], Series]) -> Callable[Concatenate[Day, P], Series]:
        def step(day: Day, *arguments: Any) -> Series:
            value = function(day, *arguments)  # type: ignore[call-arg]
            return value.with_origin(
                "step", Label(name, meaning, unit, _about(arguments), market_wide), value
            )

        @wraps(function)
        def recall(day: Day, *arguments: Any) -> Any:
            return day.graph.value((step if day.explaining else function, *arguments), day)

        return recall  # type: ignore[return-value]

    return define


def _about(arguments: Iterable[Any]) -> str:
    names = ("+".join(each) if type(each) is tuple else each for each in arguments)
    return ", ".join(name for name in names if name and isinstance(name, str))


def market_total(day: Day, name: str, meaning: str, unit: str, parts: Iterable[Series]) -> Series:
    """Σ over all parties. Each may see the total, but not the others' parts."""
    value = total(parts)
    if not day.explaining:
        return value
    return value.with_origin("step", Label(name, meaning, unit, market_wide=True, summary=True), value)
