"""One month as a rule sees it, and the shape of a monthly rule and of a figure that it reads.

A value is a `Series`: of one number for the month, or of one for each day. A `Lack`'s period is a day.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from functools import cached_property, wraps
from math import lcm
from typing import Any, Concatenate, Literal, NamedTuple, ParamSpec, Protocol, TypeVar

from ledger.calendar import Instant, each_day, month_end
from ledger.engine.allocation import Allocation, Weights
from ledger.engine.day import Evidence
from ledger.events import Event
from ledger.events.common import RulebookAdopted
from ledger.events.standing import FigurePosted
from ledger.rules.language import Day, Label, Lack, Series, is_zero, rounded, total
from ledger.rules.monthly.loads import DayLoads

Grain = Literal["month", "day"]
Value = Fraction | int | Lack | list[Lack]
P = ParamSpec("P")
R = TypeVar("R")


class DayInputs(Protocol):
    """A day that the ledger has settled."""

    @property
    def loads(self) -> DayLoads: ...

    @property
    def parameters(self) -> Mapping[str, Any]: ...

    @property
    def shortfall_cents(self) -> Mapping[str, int | None]:
        """Each holder's DACRRSAMT; None while a line of it is pending."""

    def facts(self, explaining: bool) -> Day:
        """Slow: it reads the day's log."""


class Stated(NamedTuple):
    """A standing fact, and the days on which it is in force."""

    event: Event
    first_day: date
    last_day: date


class Inputs(NamedTuple):
    days: Mapping[date, DayInputs]
    shortfalls: Mapping[date, DayInputs]  # The same days, but where `diff` changes one thing at a time.
    figures: Sequence[Stated]
    rights: Sequence[Event]
    parameters: Mapping[str, Any]
    earlier: Callable[[Instant], "Month"]  # The month as of an earlier time.


class Month:
    """With `explaining`, every value that it gives out records how it was made."""

    def __init__(self, first_day: date, inputs: Inputs, explaining: bool = False) -> None:
        self.first_day, self.last_day = first_day, month_end(first_day)
        self.name = f"{first_day:%Y-%m}"
        self.dates = each_day(first_day, self.last_day)
        self.inputs = inputs
        self.parameters = inputs.parameters
        self.explaining = explaining
        self.values: dict[tuple[Any, ...], Any] = {}
        self.figures: defaultdict[str, defaultdict[tuple[str, ...], list[Stated]]]
        self.figures = defaultdict(lambda: defaultdict(list))
        for each in inputs.figures:
            data = each.event.data
            self.figures[data.name][tuple(filter(None, (data.qse, data.location)))].append(each)

    def loads(self, day: date) -> DayLoads:
        return self.inputs.days[day].loads if day in self.inputs.days else DayLoads()

    def facts(self, day: date) -> Day:
        return self.inputs.days[day].facts(self.explaining)

    @cached_property
    def load_points(self) -> dict[str, set[str]]:
        """Each QSE that has load on any day, with its points."""
        found = defaultdict(set)
        for day in self.dates:
            for qse, (_, points) in self.loads(day).qses.items():
                found[qse].update(points)
        return dict(sorted(found.items()))

    @cached_property
    def _kinds_of_market(self) -> set[bool]:
        days = self.inputs.days.values()
        return {bool(each.parameters["whole_market"]) for each in days if each.loads.qses}

    @property
    def whole_market(self) -> bool:
        return all(self._kinds_of_market or [self.parameters.get("whole_market")])

    def given(
        self, label: Label, values: Sequence[Value], cite: Callable[[int], Evidence], *operands: Series
    ) -> Series:
        return given(label, values, cite if self.explaining else None, *operands)

    def share_out(
        self, pool: Series, weights: Mapping[str, Series], unborne: Lack, per: Grain = "month"
    ) -> dict[str, Series]:
        """`allocate` a pool by weight, so that it nets to the cent. `unborne` is the gap of no weight."""
        pool = step(rounded(pool), Label("pool", "the amount to share", "$", per=per))
        table = Weights(weights, len(self.dates) if per == "day" else 1)
        shares = Allocation().allocate(pool, table, unborne, per)
        for share in shares.values() if per == "month" else ():
            if share.missing == {0: unborne._replace(period=1)}:
                share.missing = {0: unborne}
        return shares

    def of_one_kind(self, amount: Series) -> Series:
        """Pending where some days hold the whole market and others shadow it: no one share is right."""
        if len(self._kinds_of_market) < 2 or is_zero(amount):
            return amount
        lack = Lack(RulebookAdopted.TYPE, "", "", "whole_market is true on some days of the month only")
        return Series(
            amount.numerators, amount.divisor, dict.fromkeys(range(len(amount)), lack), amount.origin
        )


def given(
    label: Label, values: Sequence[Value], cite: Callable[[int], Evidence] | None, *operands: Series
) -> Series:
    """An input. `cite` gives the events behind a value, and `operands` are shown beneath it."""
    missing = {index: value for index, value in enumerate(values) if isinstance(value, Lack | list)}
    numbers = [0 if isinstance(value, Lack | list) else value for value in values]
    denominator = lcm(*[number.denominator for number in numbers])
    numerators = [number.numerator * (denominator // number.denominator) for number in numbers]
    return Series(numerators, denominator, missing or None, cite and ("input", label, cite, *operands))


def step(value: Series, label: Label) -> Series:
    """Show this as a step of its own in an explanation."""
    return value.with_origin("step", label, value) if value.origin else value


def remembered(function: Callable[Concatenate[Month, P], R]) -> Callable[Concatenate[Month, P], R]:
    @wraps(function)
    def recall(month: Month, *arguments: Any) -> Any:
        if (key := (function, *arguments)) not in month.values:
            month.values[key] = function(month, *arguments)  # type: ignore[call-arg]
        return month.values[key]

    return recall  # type: ignore[return-value]


@dataclass(frozen=True, eq=False)
class Figure:
    """What ERCOT posts. Call it with the month and its keys, for its value."""

    name: str
    meaning: str
    unit: str
    published: str  # Where ERCOT gives it.
    keys: tuple[str, ...] = ()
    lasts: Literal["month", "day", "until changed"] = "month"
    by_auction: bool = False  # It may be posted for each auction, and is then their sum.
    if_absent: Literal["missing", "0", "optional"] = "missing"
    least: int | None = None
    most: int | None = None
    whole: bool = False

    def stated(self, month: Month) -> Iterable[tuple[str, ...]]:
        """The keys under which it is posted."""
        return month.figures[self.name].keys()

    def postings(self, month: Month, *keys: str) -> list[Stated]:
        return month.figures[self.name].get(keys, [])

    def lack(self, detail: str, *keys: str, day: int | None = None) -> Lack:
        named = dict(zip(self.keys, keys, strict=False))
        party, location = named.get("qse", ""), named.get("location", "")
        return Lack(FigurePosted.TYPE, party, location, detail.format(self.name), day)

    def __call__(self, month: Month, *keys: str, divides: bool = False) -> Series:
        """If it `divides`, it is missing where it is 0."""
        return _figure(month, self, keys, divides)

    def value(self, event: Event | None, keys: tuple[str, ...], divides: bool, day: int | None) -> Value:
        if event is None:
            return 0 if self.if_absent == "0" else self.lack(f"no {{}}, {self.meaning}", *keys, day=day)
        value: Fraction = event.data.value
        return (
            self.lack("{} is 0, and a share is divided by it", *keys, day=day)
            if divides and not value
            else value
        )


def _posted_by(event: Event | None) -> Evidence:
    return Evidence([event]) if event else Evidence(note="not posted")


@remembered
def _figure(month: Month, figure: Figure, keys: tuple[str, ...], divides: bool) -> Series:
    postings = figure.postings(month, *keys)
    label = Label(figure.name, figure.meaning, figure.unit, ", ".join(keys))
    if figure.lasts != "month":
        by_day = [
            next((each.event for each in postings if each.first_day <= day <= each.last_day), None)
            for day in month.dates
        ]
        values = [figure.value(event, keys, divides, day) for day, event in enumerate(by_day, 1)]
        return month.given(label._replace(per="day"), values, lambda index: _posted_by(by_day[index]))

    events = [each.event for each in postings]
    if len({event.data.auction is None for event in events}) > 1:
        lack = figure.lack("{} is posted both with and without an auction: withdraw one or the other", *keys)
        return month.given(label, [lack], lambda _: Evidence(events))

    def one(event: Event | None) -> Series:
        about = ", ".join(filter(None, (*keys, event.data.auction if event else "")))
        value = figure.value(event, keys, divides, None)
        return month.given(label._replace(about=about), [value], lambda _: _posted_by(event))

    return total(map(one, events)) if events else one(None)


class Line(NamedTuple):
    """A party's rounded dollars: one amount, or one for each day, as its rule says."""

    party: str
    amounts: Series
    location: str = ""
    right: str = ""


@dataclass(frozen=True, eq=False)
class Rule:
    """One charge that is billed apart. It has no lines unless one of its `figures` is posted."""

    charge: str
    title: str
    section: str
    invoice: str
    settle: Callable[[Month], Iterable[Line]]
    per: Grain = "month"
    figures: tuple[Figure, ...] = ()
    readings: tuple[str, ...] = ()

    def is_posted(self, month: Month) -> bool:
        return not self.figures or any(figure.stated(month) for figure in self.figures)


def rule(
    charge: str,
    title: str,
    *,
    section: str,
    invoice: str,
    per: Grain = "month",
    figures: Iterable[Figure] = (),
    readings: Iterable[str] = (),
) -> Callable[[Callable[[Month], Iterable[Line]]], Rule]:
    return lambda settle: Rule(charge, title, section, invoice, settle, per, (*figures,), (*readings,))
