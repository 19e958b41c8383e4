"""All the month's rules and figures, and what they come to."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

from ledger.calendar import month_end
from ledger.engine.missing import lacks_in
from ledger.errors import InvalidEvent, quoted
from ledger.events.standing import FigurePosted
from ledger.money import dollars
from ledger.names import nearest
from ledger.rules.language import Lack, Series
from ledger.rules.monthly import auction, balancing, revenue, shares, uplift, warnings
from ledger.rules.monthly.month import Month, Rule
from ledger.rules.nodal.shared.month_parameters import ZONES

# A statement names it. Once released it never changes what it gives: a correction is the next version.
VERSION = 1

RULES = {each.charge: each for family in (revenue, balancing, auction, uplift) for each in family.RULES}
FIGURES = {
    each.name: each for each in (*(f for rule in RULES.values() for f in rule.figures), *shares.FIGURES)
}


class LineKey(NamedTuple):
    day: int  # Of the month; 0 for a line of the whole month.
    party: str
    charge: str
    location: str
    right: str


Amounts = dict[LineKey, int]


class MonthCharge(NamedTuple):
    """`day` is None for a line of the whole month."""

    month: str
    day: date | None
    party: str
    charge: str
    location: str
    right: str
    amount: Decimal


class MonthGap(NamedTuple):
    month: str
    day: date | None
    level: str
    input: str
    party: str
    location: str
    detail: str

    def __str__(self) -> str:
        subject = " ".join(filter(None, (str(self.day or ""), self.input, self.party, self.location)))
        return f"{subject}: {self.detail}" if subject else self.detail


def day_of(first_day: date, number: int | None) -> date | None:
    return first_day.replace(day=number) if number else None


def series_of(month: Month, rule: Rule) -> dict[LineKey, Series]:
    """A rule's amounts, under day 0 whatever their grain."""
    found: dict[LineKey, Series] = {}
    for party, amounts, location, right in rule.settle(month) if rule.is_posted(month) else ():
        assert len(amounts) == (len(month.dates) if rule.per == "day" else 1) and amounts.divisor == 100
        key = LineKey(0, party, rule.charge, location, right)
        # A pre-assigned right may be both bought and sold.
        found[key] = found[key] + amounts if key in found else amounts
    return found


class MonthCharges:
    """`cents` has the lines in force that are not 0.00. The `pending` ones wait for what is `missing`."""

    def __init__(self, month: Month) -> None:
        self.month = month
        self.cents: Amounts = {}
        self.pending: set[LineKey] = set()
        waiting: list[Any] = []
        for rule in RULES.values():
            for key, amounts in series_of(month, rule).items():
                missing, first = amounts.missing or {}, int(rule.per == "day")
                waiting += missing.values()
                for index, cents in enumerate(amounts.values):
                    if index in missing:
                        self.pending.add(LineKey(first + index, *key[1:]))
                    elif cents:
                        self.cents[LineKey(first + index, *key[1:])] = cents
        self.missing = self._gaps("missing", lacks_in(dict(enumerate(waiting))))

    @cached_property
    def warnings(self) -> list[MonthGap]:
        """Slower than the lines: it may read days again as of an earlier time."""
        return self._gaps("warning", (lack for check in warnings.CHECKS for lack in check(self.month)))

    def rows(self) -> list[MonthCharge]:
        name, days = self.month.name, [None, *self.month.dates]
        return [
            MonthCharge(name, days[key.day], *key[1:], dollars(self.cents[key])) for key in sorted(self.cents)
        ]

    def billed(self, previous: Mapping[LineKey, int]) -> Amounts:
        """What a statement would bill: each pending line keeps its previous amount."""
        return self.cents | {key: previous[key] for key in self.pending if key in previous}

    def _gaps(self, level: str, lacks: Iterable[Lack]) -> list[MonthGap]:
        month = self.month
        return [
            MonthGap(month.name, day_of(month.first_day, lack.period), level, *lack[:4])
            for lack in sorted(set(lacks), key=lambda lack: (lack.period or 0, lack[:4]))
        ]


def check_figure(data: FigurePosted) -> None:
    """Refuse a figure that no rule would read as it was meant."""
    name, first, last = data.name, data.first_day, data.last_day
    if not (figure := FIGURES.get(name)):
        hint = (
            f"did you mean {near}?" if (near := nearest(name, FIGURES)) else f"there are {', '.join(FIGURES)}"
        )
        raise InvalidEvent("data.name", f"there is no figure {quoted(name)}; {hint}")
    for key in ("qse", "location", "auction"):
        has = getattr(data, key) is not None
        if has != (key in figure.keys) and not (key == "auction" and figure.by_auction):
            raise InvalidEvent(f"data.{key}", f"{name} {'has no' if has else 'needs its'} {key}")
    if data.location not in (None, *ZONES):
        raise InvalidEvent("data.location", f"{quoted(data.location)} is not one of {', '.join(ZONES)}")
    if figure.lasts == "month" and (first, last) != (first.replace(day=1), month_end(first)):
        span = f"{first.replace(day=1)} to {month_end(first)}"
        raise InvalidEvent(
            "data.last_day" if first.day == 1 else "data.first_day", f"{name} spans exactly its month: {span}"
        )
    if figure.lasts == "day" and last is None:
        raise InvalidEvent("data.last_day", f"is missing: {name} is of one day")
    least, most = figure.least, month_end(first).day if figure is shares.peak_day else figure.most
    if (
        (figure.whole and data.value.denominator != 1)
        or (least is not None and data.value < least)
        or (most is not None and data.value > most)
    ):
        bounds = f"of {least} or more" if most is None else f"from {least} to {most}"
        raise InvalidEvent("data.value", f"{name} is a {'whole ' * figure.whole}number {bounds}")
