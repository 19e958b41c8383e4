"""The shape of a rule, a parameter and a rulebook."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property, lru_cache
from typing import Any, Literal, NamedTuple

from ledger.business_days import CHRISTMAS, OBSERVED, business_days_after
from ledger.calendar import Instant, at_clock
from ledger.engine.day import Day
from ledger.engine.determinants import Determinant, Period
from ledger.engine.series import Lack, Series
from ledger.errors import Refusal, quoted

PRICES_FINAL_HOUR = 16

Setting = str | bool
StatementName = Literal["day-ahead", "real-time"]
Subjects = Callable[[Day], Iterable[tuple[Any, ...]]]


class Line(NamedTuple):
    """A party's rounded dollars in each period. Positive is owed by the party."""

    party: str
    amounts: Series
    location: str = ""
    resource: str = ""


class Basis(NamedTuple):
    """What a line bills: its amount is quantity × price. The quantity is negative where the party sells."""

    quantity: Series
    unit: Literal["MW", "MWh"]
    price: Series | None = None


def once(day: Day) -> list[tuple[()]]:
    """The subjects of a rule that settles the whole market in one go."""
    return [()]


@dataclass(frozen=True, eq=False)
class Rule:
    """One charge. `settle(day, *subject)` yields its lines, and any Lack that belongs to no line."""

    charge: str
    title: str
    section: str
    per: Period
    subjects: Subjects
    readings: tuple[str, ...]
    settle: Callable[..., Iterable[Line | Lack]]
    family: str = "other"
    statement: StatementName = "real-time"
    reads: tuple[Determinant, ...] = ()
    totals: tuple[Determinant, ...] = ()  # Without `whole_market` it has no lines until one is posted.
    first_day: date = date.min
    last_day: date = date.max
    basis: Callable[..., Basis] | None = None  # Given the day, the party, and any location and resource.
    given: bool = False  # Billed as posted, so nothing checks it.
    needs: str = ""  # A parameter that must be set for it to have lines.

    def applies_on(self, day: date) -> bool:
        return self.first_day <= day <= self.last_day

    def each(self, day: Day) -> Iterable[tuple[Any, ...]]:
        return self.subjects(day) if self.applies_on(day.calendar.date) else ()

    @property
    def by_party(self) -> bool:
        """Whether each subject starts with the one party that it bills, told by that argument's name."""
        code = self.settle.__code__
        return code.co_argcount > 1 and code.co_varnames[1] in ("qse", "party", "holder")


def rule(
    charge: str,
    title: str,
    *,
    section: str,
    per: Period,
    each: Subjects = once,
    readings: Iterable[str] = (),
    family: str = "other",
    statement: StatementName = "real-time",
    reads: Iterable[Determinant] = (),
    totals: Sequence[Determinant] = (),
    first_day: date = date.min,
    last_day: date = date.max,
    basis: Callable[..., Basis] | None = None,
    given: bool = False,
    needs: str = "",
) -> Callable[[Callable[..., Iterable[Line | Lack]]], Rule]:
    """Make a function a rule. It runs for each subject that `each` lists, and is given the subject."""
    return lambda settle: Rule(
        charge, title, section, per, each, tuple(readings), settle, family, statement,
        tuple(dict.fromkeys((*totals, *reads))), tuple(totals), first_day, last_day, basis, given, needs,
    )  # fmt: skip


@dataclass(frozen=True, eq=False)
class Check:
    """Finds what is settled as it stands but looks wrong. `gaps` shows it, at its `level`."""

    each: Subjects
    find: Callable[..., Iterable[Lack]]
    level: Literal["warning", "missing"] = "warning"  # `missing` for an input that no one line waits for.
    statement: StatementName = "real-time"  # A day-ahead statement minds only its own.


def check(each: Subjects) -> Callable[[Callable[..., Iterable[Lack]]], Check]:
    return lambda find: Check(each, find)


class Parameter(NamedTuple):
    """`parse` gives a value's one spelling, or raises ValueError."""

    name: str
    default: Setting
    meaning: str
    parse: Callable[[Any], Setting]


@dataclass(frozen=True, eq=False)
class Rulebook:
    """Rules in the order that they run. A released version never changes: a correction is the next one."""

    name: str
    version: int
    market: Literal["zonal", "nodal"]
    title: str
    standing: str
    rules: tuple[Rule, ...]
    parameters: tuple[Parameter, ...]
    inputs: frozenset[str]  # Event types, with the variety after a colon where only some are used.
    checks: tuple[Check, ...] = ()
    pools: tuple[tuple[str, ...], ...] = ()  # Charges that net to 0.00 together in a whole market.
    constants: Mapping[str, int] = field(default_factory=dict)
    days_until_prices_final: int | None = None
    moves_holidays: bool = False  # A standard holiday on a weekend is observed on the nearest weekday.
    moves_christmas: bool = False  # So are 24 and 25 December.

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "inputs", self.inputs | {each.variety for each in self.determinants.values()}
        )

    @cached_property
    def determinants(self) -> dict[str, Determinant]:
        """Those that its rules read, by name."""
        found: dict[str, Determinant] = {}
        for each in (determinant for rule in self.rules for determinant in rule.reads):
            assert found.setdefault(each.name, each) is each, f"{each.name} is declared twice"
        return found

    def configured(self, settings: Mapping[str, Any] | None = None) -> "Terms":
        known = {parameter.name: parameter for parameter in self.parameters}
        values = {name: parameter.default for name, parameter in known.items()}
        for name, value in (settings or {}).items():
            if name not in known:
                raise Refusal(f"{self.name} has no parameter {quoted(name)}; it has {', '.join(known)}")
            try:
                values[name] = known[name].parse(value)
            except ValueError as error:
                raise Refusal(f"parameter {name}: {error}") from None
        return Terms(self, values)


class Terms(NamedTuple):
    """A rulebook with a value for each of its parameters: all that a day is settled under."""

    rulebook: Rulebook
    parameters: dict[str, Any]

    def named(self) -> dict[str, Any]:
        return {
            "rulebook": self.rulebook.name,
            "version": self.rulebook.version,
            "parameters": self.parameters,
        }

    @property
    def holidays(self) -> str:
        moved = [OBSERVED] * self.rulebook.moves_holidays + [CHRISTMAS] * self.rulebook.moves_christmas
        return ",".join([self.parameters["holidays"], *moved])

    def prices_final(self, day: date) -> Instant | None:
        return _prices_final(day, self.rulebook.days_until_prices_final, self.holidays)


@lru_cache(maxsize=1024)
def _prices_final(day: date, business_days: int | None, holidays: str) -> Instant | None:
    if business_days is None:
        return None
    return at_clock(business_days_after(day, business_days, holidays), PRICES_FINAL_HOUR)
