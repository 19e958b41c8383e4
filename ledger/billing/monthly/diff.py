"""Why a month's bill changed: its inputs are replaced one kind at a time, and each keeps what it moved."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

from ledger.billing.monthly.inputs import View, read_month, settled_days
from ledger.billing.monthly.statements import MonthStatement, find_statement, month_statements
from ledger.calendar import STANDING
from ledger.day.books import Books
from ledger.events import Event
from ledger.events.common import MeterRead
from ledger.events.nodal import DeterminantPosted, TotalPosted
from ledger.events.withdrawals import counting, identity, in_time, withdrawals
from ledger.money import dollars
from ledger.rules.monthly import balancing, shares
from ledger.rules.monthly.month import Month
from ledger.rules.monthly.rulebook import RULES, LineKey, MonthCharges
from ledger.rules.nodal.shared.load import LOSS_FACTORS

NOW = "now"
# Each cause, in its turn, and the field of `Inputs` that it replaces.
CAUSES = {
    "meter data": "days",
    "shortfall": "shortfalls",
    "figures": "figures",
    "awards": "rights",
    "rulebook": "parameters",
}
_LOSS_FACTORS = {each.name for each in LOSS_FACTORS}


class MonthChange(NamedTuple):
    month: str
    party: str
    charge: str
    cause: str
    amount: Decimal
    detail: str
    events: list[Event]  # The new events, and the withdrawals, that the moved lines rest on.


class _Moved(NamedTuple):
    cents: list[int]
    details: dict[str, None]
    events: dict[Event, None]


def month_diff(books: Books, first: date, start: str | int | None, end: str | int) -> list[MonthChange]:
    """Each end is a kind, a statement's number, or `now`. The start defaults to the latest statement."""
    moments: list[MonthStatement | None] = [*month_statements(books, first), None]

    def place(which: str | int | None) -> int:
        if which == NOW:
            return len(moments)
        if isinstance(which, int) or (which and which.isascii() and which.isdigit() and len(which) < 10):
            return find_statement(books, first, None, int(which)).number
        return find_statement(books, first, which).number

    places = place(start), place(end)
    moved = defaultdict[tuple[str, str, int], _Moved](lambda: _Moved([], {}, {}))
    # A pending line keeps the amount of the statement just before, so go statement by statement.
    for before, after in pairwise(moments[min(places) - 1 : max(places)]):
        assert before
        for key, cause, cents, detail, events in _Step(books, before, after).moves():
            each = moved[key.party, key.charge, [*CAUSES].index(cause)]
            each.cents.append(cents if places[0] < places[1] else -cents)
            each.details.update(dict.fromkeys(filter(None, [detail])))
            each.events.update(dict.fromkeys(events))
    return [
        MonthChange(
            f"{first:%Y-%m}",
            party,
            charge,
            [*CAUSES][cause],
            dollars(sum(cents)),
            "; ".join(details),
            [*events],
        )
        for (party, charge, cause), (cents, details, events) in sorted(moved.items())
        if sum(cents)
    ]


class _Step:
    """From one statement to the next, or to now."""

    def __init__(self, books: Books, before: MonthStatement, after: MonthStatement | None) -> None:
        self._books, self._first, self._billed = books, before.first_day, before.cents
        self._views = before.view, after.view if after else View()
        self._old, self._new = (read_month(books, self._first, view) for view in self._views)
        self._days = [settled_days(books, self._first, view) for view in self._views]
        self._news = cache(self._find_news)

    def moves(self) -> Iterator[tuple[LineKey, str, int, str, Iterable[Event]]]:
        still = MonthCharges(self._new).pending
        inputs, amounts = self._old.inputs, self._billed
        for cause, field in CAUSES.items():
            inputs = inputs._replace(**{field: getattr(self._new.inputs, field)})
            charges = MonthCharges(month := Month(self._first, inputs))
            # What is pending at the end is billed as at the start, whatever happens on the way.
            moved = {key: cents for key, cents in charges.billed(amounts).items() if key not in still}
            moved |= {key: amounts[key] for key in still & amounts.keys()}
            for key in sorted(moved.keys() | amounts.keys()):
                if cents := moved.get(key, 0) - amounts.get(key, 0):
                    yield key, cause, cents, *self._behind(key, cause, month)
            amounts = moved

    def _behind(self, key: LineKey, cause: str, month: Month) -> tuple[str, list[Event]]:
        rule = RULES[key.charge]
        if cause == "meter data":
            return self._loads_behind(key, month)
        if cause == "shortfall":
            return "DACRRSAMT changed: `trueup diff` of each day says why", []
        if cause == "rulebook":
            old, new = self._old.parameters, self._new.parameters
            return ", ".join(f"{name}={new[name]}" for name in new if new[name] != old.get(name)), []
        found = []
        for data, event in self._news(STANDING):
            if cause == "awards":
                is_behind = (
                    data.TYPE == "right.awarded"
                    and data.holder == key.party
                    and key.right in ("", data.right)
                )
            else:
                read = [
                    *rule.figures,
                    *shares.FIGURES * (rule.per == "month" and rule is not balancing.refund),
                ]
                is_behind = (
                    data.TYPE == "figure.posted"
                    and data.name in [each.name for each in read]
                    and (data.qse in (None, key.party) or month.whole_market)
                    and data.location in (None, key.location)
                    and data.first_day <= month.last_day
                    and data.end >= month.first_day
                )
            found += [event] * is_behind
        return self._peak_moved(self._old, month) if cause == "figures" and not key.day else "", found

    def _peak_moved(self, before: Month, after: Month) -> str:
        was, now = shares.peak(before), shares.peak(after)
        known = isinstance(was, shares.Peak) and isinstance(now, shares.Peak)
        return f"the peak moved from {was} to {now}" if known and was != now else ""

    def _loads_behind(self, key: LineKey, month: Month) -> tuple[str, list[Event]]:
        peaks = [each for each in map(shares.peak, (month, self._old)) if isinstance(each, shares.Peak)]
        days = [self._first.replace(day=key.day)] if key.day else dict.fromkeys(each.day for each in peaks)
        events = [
            (getattr(data, "qse", None) != key.party, event)
            for day in days
            for data, event in self._news(day)
            if (
                isinstance(data, MeterRead)
                and data.kind == "load"
                and (month.whole_market or data.qse == key.party)
            )
            or (isinstance(data, TotalPosted) and data.name == "load_mwh" and not key.day)
            or (isinstance(data, DeterminantPosted) and data.name in _LOSS_FACTORS)
        ]
        at_peak = f"the load changed at the peak, {peaks[0]}" if len(peaks) == 2 else "the peak became known"
        detail = "" if key.day else self._peak_moved(self._old, month) or at_peak
        return detail, [event for _, event in sorted(events, key=lambda each: each[0])]

    def _find_news(self, day: date) -> list[tuple[Any, Event]]:
        """Each event that began or ceased to count: its data, and itself or its withdrawal."""
        if day is STANDING:
            book = self._books.day(STANDING)
            before, after = (
                in_time(book.events_from(0, each.length(day)), each.as_of) for each in self._views
            )
        else:
            before, after = (days[day].stated if day in days else [] for days in self._days)
        known, gone = set(map(identity, counting(before))), withdrawals(after)
        return [(each.data, each) for each in counting(after) if identity(each) not in known] + [
            (each.data, gone[identity(each)]) for each in counting(before) if identity(each) in gone
        ]
