"""A day settled under another time or other terms, and two rulebooks side by side. Nothing is stored."""

from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from ledger.calendar import Instant
from ledger.day.books import Books, now
from ledger.day.daybook import DayBook
from ledger.day.known_at import last_run_by
from ledger.day.summary import named_terms
from ledger.engine.rulebook import Rulebook, Terms
from ledger.engine.settlement import Gap, Settlement
from ledger.events import Event
from ledger.events.own import SOURCE
from ledger.events.withdrawals import visible
from ledger.money import dollars
from ledger.rules import find_rulebook


class WhatIf(NamedTuple):
    """Another time or terms. `rulebook` starts from its defaults; `parameters` alone, from the day's."""

    as_of: Instant | None = None
    rulebook: str | None = None
    parameters: Mapping[str, Any] | None = None
    known_at: Instant | None = None  # Only what the ledger held by then, under the terms that it had then.

    def asked(self) -> bool:
        return bool(self.parameters) or (self.as_of, self.rulebook, self.known_at) != (None, None, None)

    def terms(self, book: DayBook) -> Terms:
        if self.rulebook is not None:
            return find_rulebook(self.rulebook).configured(self.parameters)
        run = None if self.known_at is None else last_run_by(book, self.known_at, now())
        terms = named_terms(vars(run.data)) if run else book.terms()
        return terms.rulebook.configured({**terms.parameters, **(self.parameters or {})})

    def held(self, book: DayBook) -> list[Event]:
        if self.known_at is None:
            return book.events
        run = last_run_by(book, self.known_at, now())
        return book.events_from(0, run.position) if run else []

    def settlement(self, book: DayBook) -> Settlement:
        held = self.held(book)
        settlement = Settlement(book.day, self.terms(book), visible(held, self.as_of))
        if book.summary.events and held:
            settlement.settle()
        return settlement


class Gain(NamedTuple):
    """A positive `change` means that the party pays more under the second rulebook."""

    party: str
    charge: str
    first: Decimal
    second: Decimal
    change: Decimal


class _Compared(NamedTuple):
    rows: list[Gain]
    days: list[date]
    gaps: list[Gap]


class Comparison(_Compared):
    """A day with gaps under either rulebook is left out of `rows` whole: half a pool would mislead."""

    # Beside the tuple, which programs unpack in three.
    carried: tuple[str, ...] = ()  # As KEY=VALUE, where that is not both rulebooks' default.
    unused: tuple[int, int] = (0, 0)  # The events that the first and the second did not read.


def _carried(book: DayBook, first: Rulebook, second: Rulebook) -> dict[str, Any]:
    """The day's value of each parameter that both have, or else the first's default: like with like."""
    own, others = book.terms().parameters, second.configured().parameters
    values = {
        name: (own.get(name, default), default) for name, default in first.configured().parameters.items()
    }
    return {
        name: value
        for name, (value, default) in values.items()
        if name in others and not value == default == others[name]
    }


def compare(books: Books, days: Iterable[date], first: WhatIf, second: WhatIf, by_charge: bool) -> Comparison:
    totals: list[Counter[tuple[str, str]]] = [Counter(), Counter()]
    rulebooks = [find_rulebook(str(each.rulebook)) for each in (first, second)]
    compared, gaps, unused, settings = [], [], [0, 0], set()
    for day in days:
        book = books.day(day)
        carried = _carried(book, *rulebooks)
        settings |= {f"{name}={str(value).lower()}" for name, value in carried.items()}
        settlements = [
            each._replace(parameters={**carried, **(each.parameters or {})}).settlement(book)
            for each in (first, second)
        ]
        if missing := sorted({gap for each in settlements for gap in each.gaps if gap.level == "missing"}):
            gaps += missing
            continue
        compared.append(day)
        varieties = [event.data.variety() for event in book.counting() if event.source != SOURCE]
        for index, (total, settlement) in enumerate(zip(totals, settlements, strict=True)):
            unused[index] += sum(variety not in rulebooks[index].inputs for variety in varieties)
            for key, line in settlement.lines.items():
                if any(line.values):
                    total[key[0], key[1] if by_charge else ""] += sum(line.values)
    a, b = totals
    rows = [
        Gain(*key, dollars(a[key]), dollars(b[key]), dollars(b[key] - a[key]))
        for key in sorted(a.keys() | b.keys())
    ]
    comparison = Comparison(rows, compared, gaps)
    comparison.carried, comparison.unused = tuple(sorted(settings)), (unused[0], unused[1])
    return comparison
