"""A month or a year at a glance, from each day's stored totals. Its cost does not grow with the lines."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from datetime import date
from typing import NamedTuple

from ledger.day.statements import DAY_AHEAD
from ledger.day.summary import Summary, terms_of
from ledger.day.totals import Total, read_totals
from ledger.storage.store import Store


class Figures(NamedTuple):
    """Cents of one charge on one day, or of any sum of those. Pending lines are left out of all."""

    net: int = 0
    owed: int = 0  # Of the net, the charges that a party owes on the day's balance.
    billed: int = 0  # On the last statement.
    changed: int = 0  # Since that statement.
    moved: int = 0  # The same with each party's sign ignored, since a whole market's changes net to 0.
    unbilled: int = 0  # On no statement yet.
    pending: int = 0  # Lines.

    @property
    def paid(self) -> int:
        return self.net - self.owed


def added(parts: Iterable[Figures]) -> Figures:
    return Figures(*map(sum, zip(*parts, strict=True)))


def day_figures(
    store: Store, day: date, summary: Summary, party: str | None, only: str | None = None
) -> dict[str, Figures]:
    """By charge, for one party or the whole market. `only` picks one charge."""
    kinds = {kind for kind, *_ in summary.statements}
    stated: Collection[str] | None = None if kinds else ()
    if kinds == {DAY_AHEAD}:
        stated = {
            rule.charge for rule in terms_of(day, summary).rulebook.rules if rule.statement == DAY_AHEAD
        }
    return {
        charge: _figures(total, stated is None or charge in stated)
        for charge, total in read_totals(store, day, party).items()
        if any(total) and only in (None, charge)
    }


def _figures(total: Total, stated: bool) -> Figures:
    now, billed, pending, owed, moved = total
    if not stated:
        return Figures(now, owed, 0, 0, 0, now, pending)
    # A pending line is billed at its last amount, so the change of its charge is not known.
    return Figures(now, owed, billed, 0 if pending else now - billed, 0 if pending else moved, 0, pending)


def by_charge(days: Iterable[dict[str, Figures]]) -> dict[str, Figures]:
    parts = defaultdict(list)
    for charges in days:
        for charge, figures in charges.items():
            parts[charge].append(figures)
    return {charge: added(each) for charge, each in parts.items()}


def net_by_party(summaries: Iterable[Summary]) -> dict[str, int]:
    """Most days list the same parties, and those are added up a column at a time."""
    alike = defaultdict(list)
    for summary in summaries:
        alike[tuple(summary.total_cents)].append(summary.total_cents.values())
    cents: Counter[str] = Counter()
    for parties, days in alike.items():
        cents.update(dict(zip(parties, map(sum, zip(*days, strict=True)), strict=True)))
    return cents
