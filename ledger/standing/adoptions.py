"""Adopting a rulebook: for some days, one event a day; from a day on, one standing event."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

from ledger.calendar import ONE_DAY, Instant, each_day
from ledger.day.books import Books, now
from ledger.day.summary import read_summary
from ledger.errors import Refusal
from ledger.events import Event, own_fields, parse_event
from ledger.events.common import RulebookAdopted
from ledger.events.standing import StandingAdoption
from ledger.rules import default_rulebook, find_rulebook
from ledger.standing.facts import in_force

MOST_DAYS = 3660


class Choice(NamedTuple):
    """`parameters` are those that are set. Without a `version`, the latest counts."""

    rulebook: str
    parameters: dict[str, Any]
    version: int | None

    @classmethod
    def checked(cls, rulebook: str, parameters: Mapping[str, Any] | None, version: int | None) -> "Choice":
        terms = find_rulebook(rulebook, version).configured(parameters)
        return cls(rulebook, {name: terms.parameters[name] for name in parameters or ()}, version)

    @classmethod
    def of(cls, adoption: Event | None, day: date) -> "Choice":
        if adoption is None:
            return cls(default_rulebook(day), {}, None)
        return cls.checked(adoption.data.rulebook, adoption.data.parameters, adoption.data.version)

    def values(self) -> dict[str, Any]:
        return find_rulebook(self.rulebook, self.version).configured(self.parameters).parameters

    def is_like(self, other: "Choice") -> bool:
        return (self.rulebook, self.version, self.values()) == (other.rulebook, other.version, other.values())

    def event(self, first: date, last: date | None, after: Instant = 0) -> Event:
        """For one day, or from `first` on. It is timed to beat one at `after`."""
        data = {
            **({"day": first} if last else {"first_day": first}),
            "rulebook": self.rulebook,
            "parameters": self.parameters,
            **({} if self.version is None else {"version": self.version}),
        }
        moment = max(now(), after + 1000)
        fields = own_fields(RulebookAdopted.TYPE, f"adopt/{moment}", moment, data)
        return parse_event(fields | {"source": "trueup:adopt"})


def days_adopted(first: date, last: date | None) -> list[date]:
    if last and (last - first).days >= MOST_DAYS:
        raise Refusal(f"a rulebook is adopted for at most {MOST_DAYS:,} days; for more, give no last day")
    return each_day(first, last or first)


@dataclass
class Adoption:
    """A change: call it with the books. With `keep`, all that is not given stays as it is."""

    first: date
    last: date | None
    rulebook: str | None
    parameters: Mapping[str, Any]
    version: int | None
    keep: bool = False
    # What it found.
    dropped: dict[str, list[date]] = field(default_factory=dict)  # Each KEY=VALUE, with its days.
    own_days: list[date] = field(default_factory=list)  # They keep an adoption of their own.
    until: date | None = None  # The last day before a later standing adoption.

    def __call__(self, books: Books) -> Iterator[Event]:
        standing = in_force(books, StandingAdoption)
        for day in days_adopted(self.first, self.last):
            span = next((each for each in standing if each.covers(day)), None)
            book = books.day(day) if self.last else None
            earlier = (book and book.adoption) or (span and span.event)
            before = Choice.of(earlier, day)
            choice = self._choice(before)
            self._note_dropped(day, before, choice)
            is_there = book.adoption if book else span and not span.data.last_day
            if not (is_there and choice.is_like(before)):
                yield choice.event(day, self.last, earlier.time if earlier else 0)
            elif book and (run := books.run_request(day)):  # It last ran under an older version.
                yield run
        if self.last is None:
            later = [each.first_day for each in standing if each.first_day > self.first]
            self.until = later[0] - ONE_DAY if later else None
            reached = (day for day in books.store.days() if self.first <= day <= (self.until or day))
            self.own_days = [day for day in reached if read_summary(books.store, day).adopted]

    def _choice(self, before: Choice) -> Choice:
        rulebook = self.rulebook or before.rulebook
        if not self.keep:
            return Choice.checked(rulebook, self.parameters, self.version)
        version = self.version or (before.version if rulebook == before.rulebook else None)
        known = find_rulebook(rulebook, version).configured().parameters
        kept = {name: value for name, value in before.parameters.items() if name in known}
        return Choice.checked(rulebook, {**kept, **self.parameters}, version)

    def _note_dropped(self, day: date, before: Choice, choice: Choice) -> None:
        values = choice.values()
        dropped = {
            name: value
            for name, value in before.parameters.items()
            if name not in self.parameters and values.get(name) != value
        }
        if before.version and not choice.version:
            dropped["version"] = before.version
        for name, value in dropped.items():
            spelt = str(value).lower() if isinstance(value, bool) else value
            self.dropped.setdefault(f"{name}={spelt}", []).append(day)
