"""A bill determinant: an input under ERCOT's own name, declared beside the rule that reads it."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, Literal

from ledger.engine.day import Day, remembered
from ledger.engine.expected import expected_determinants
from ledger.engine.facts import Key, in_force, precedence
from ledger.engine.formulas import or_else
from ledger.engine.inputs import posted
from ledger.engine.series import ZERO, Label, Lack, Series
from ledger.engine.set_aside import any_set_aside, set_aside, unread
from ledger.events.fields import Cause
from ledger.events.nodal import DETERMINANT_KEYS, DeterminantPosted
from ledger.events.standing import InputExpected

Period = Literal["hour", "interval"]

UNKNOWN = "(unknown)"
_TOPICS = {"meter data": "meters", "prices": "prices", "schedules": "schedules"}


@dataclass(frozen=True, eq=False)
class Determinant:
    """Call it with a day and its keys for its values. One not stated is missing, unless it is a position."""

    name: str
    meaning: str
    unit: str
    keys: tuple[str, ...]
    per: Period
    _: KW_ONLY
    position: bool = False  # Where none is stated, it is 0.
    if_absent: str = ""  # In words, what the rule does without it, if it is neither 0 nor missing.
    optional_key: str = ""  # Its last key, if that may be left out.
    shadow_only: bool = False  # A market figure, read only without `whole_market`.
    cause: Cause = "awards"  # The heading under which `diff` reports a change that it makes.

    def __post_init__(self) -> None:
        if self.keys != tuple(key for key in DETERMINANT_KEYS if key in self.keys):
            raise ValueError(f"the keys of {self.name} must be out of {DETERMINANT_KEYS}, in that order")

    @property
    def absence(self) -> str:
        return "0" if self.position else self.if_absent or "missing"

    @property
    def public(self) -> bool:
        return "qse" not in self.keys

    @property
    def topic(self) -> str:
        """The Kafka input topic that carries it."""
        return _TOPICS.get(self.cause, "awards")

    @cached_property
    def variety(self) -> str:
        return f"{DeterminantPosted.TYPE}:{self.name}"

    def __call__(self, day: Day, *keys: str) -> Series:
        if self.position and not self._is_posted(day):
            return ZERO
        return _values(day, self, *keys)

    def or_else(self, day: Day, *keys: str, fallback: Series) -> Series:
        """Its values, with the fallback wherever none is stated or expected."""
        if not self.is_stated(day, *keys):
            return fallback
        if self.fact(keys) in self.expected(day):
            return self(day, *keys)
        return or_else(self(day, *keys), fallback) + self.unread(day, *keys)

    def unread(self, day: Day, *keys: str) -> Series:
        """Missing if an extract's series of it was set aside, and else nothing."""
        if not any_set_aside(day):
            return ZERO
        stated = not self.position and _is_stated(day, self.fact(keys))
        periods = day.hours if self.per == "hour" else day.intervals
        return unread(day, self.name, periods, stated, **dict(zip(self.keys, keys, strict=False)))

    def is_stated(self, day: Day, *keys: str) -> bool:
        """Whether it has a value in any period of the day, or was set aside, or is expected."""
        if not self._is_posted(day):
            return False
        fact = self.fact(keys)
        return _is_stated(day, fact) or self.unread(day, *keys) is not ZERO or fact in self.expected(day)

    def expected(self, day: Day) -> dict[Key, InputExpected]:
        return expected_determinants(day, self.name) if self._is_posted(day) else {}

    def is_whole(self, day: Day, *keys: str) -> bool:
        """Whether it has a value in every period of the day."""
        events = sorted(day.events(DeterminantPosted, *self.fact(keys)), key=precedence)
        return in_force(events, "values", day.hours if self.per == "hour" else day.intervals).complete

    def stated(self, day: Day, **keys: str) -> list[tuple[Any, ...]]:
        """The keys, in order, under which it is stated or expected, among those that have these values."""
        if not self._is_posted(day):
            return []
        facts = day.keys(DeterminantPosted, name=self.name, **keys)
        stated = {tuple(filter(None, fact[1:])) for fact in facts if _has_values(day, fact)}
        for fact, expected in self.expected(day).items():
            if all(getattr(expected, key) == value for key, value in keys.items()):
                stated.add(tuple(filter(None, fact[1:])))
        for series in set_aside(day, self.name, **keys):
            # A sum over resources or runs waits for one that has no name, too.
            known = {"resource": UNKNOWN, "run": UNKNOWN} | keys | series.keys()
            if known.keys() >= set(self.keys):
                stated.add(tuple(known[key] for key in self.keys))
        return sorted(stated)

    def lack(self, detail: str, *keys: str) -> Lack:
        """A gap that names it with its keys. `detail` has `{}` where the name goes."""
        named = dict(zip(self.keys, keys, strict=not self.optional_key))
        qse, ends = named.pop("qse", ""), [named.pop(end) for end in ("location", "sink") if end in named]
        others = ", ".join(f"{key} {value}" for key, value in named.items())
        name = f"{self.name} ({others})" if others else self.name
        return Lack(DeterminantPosted.TYPE, qse, ">".join(ends), detail.format(name))

    def fact(self, keys: tuple[str, ...]) -> Key:
        given = (*keys, None) if self.optional_key and len(keys) < len(self.keys) else keys
        assert len(given) == len(self.keys), f"{self.name} has the keys {self.keys}"
        return (self.name, *[None if place is None else given[place] for place in self._places])

    def _is_posted(self, day: Day) -> bool:
        """A rulebook sees only what its own rules list, so a later version's term changes no earlier one."""
        posted = self.name in day.facts.kinds or any_set_aside(day)
        return posted and self.variety in day.terms.rulebook.inputs

    @cached_property
    def _places(self) -> list[int | None]:
        return [self.keys.index(key) if key in self.keys else None for key in DETERMINANT_KEYS]


def _is_stated(day: Day, fact: Key) -> bool:
    return any(event.data.states_any() for event in day.events(DeterminantPosted, *fact))


def _has_values(day: Day, fact: Key) -> bool:
    """As `_is_stated`. An event is only ever added, so a list of keys need not hear of each new value."""
    events = day.facts.events(DeterminantPosted, fact)
    return any(event.data.states_any() for event in events) or _is_stated(day, fact)


@remembered
def _values(day: Day, determinant: Determinant, *keys: str) -> Series:
    if (missing := determinant.unread(day, *keys)) is not ZERO:
        return missing
    fact = determinant.fact(keys)
    expected = determinant.expected(day).get(fact)
    if determinant.position and not expected and not day.events(DeterminantPosted, *fact):
        return ZERO
    label = Label(determinant.name, determinant.meaning, determinant.unit, ", ".join(keys))
    lack = None if determinant.position else determinant.lack(f"no {{}} in these {determinant.per}s", *keys)
    periods = day.hours if determinant.per == "hour" else day.intervals
    if expected:
        detail = f"no {{}} in these {determinant.per}s, though expected from {expected.first_day}"
        lack = determinant.lack(detail, *keys)
        if not _is_stated(day, fact):
            return day.given(label, [lack._replace(period=index + 1) for index in range(periods)], expected)
    return posted(day, DeterminantPosted, fact, "values", label, lack, periods=periods)
