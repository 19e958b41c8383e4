"""A short text for each month, which differs once anything that its cost rests on has changed.

So a close works out again only the earlier months whose stamps are not those that were last booked.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import date
from functools import lru_cache
from hashlib import sha256

from ledger.billing.monthly.inputs import View, standing_in_view
from ledger.billing.monthly.statements import month_statements
from ledger.calendar import month_end
from ledger.day.books import Books
from ledger.events.standing import (
    ClientAssigned,
    DealAgreed,
    FigurePosted,
    RightAwarded,
    Span,
    StandingAdoption,
)
from ledger.standing.facts import InForce, spans_among

_READ_BY_A_MONTH: tuple[type[Span], ...] = (
    DealAgreed,
    RightAwarded,
    FigurePosted,
    ClientAssigned,
    StandingAdoption,
)


@lru_cache(4096)  # Most deals share their spans.
def months_between(first: date, last: date) -> list[str]:
    counts = range(first.year * 12 + first.month - 1, last.year * 12 + last.month)
    return [f"{count // 12}-{count % 12 + 1:02}" for count in counts]


def month_stamps(books: Books, first: date, invoiced_on: Mapping[str, Collection[date]]) -> dict[str, str]:
    """Of the months up to this one that may cost anything."""
    last, store = month_end(first), books.store
    parts: defaultdict[str, list[object]] = defaultdict(list, {f"{first:%Y-%m}": []})
    sql = (
        "SELECT substr(day, 1, 7), group_concat(day || hex(checksum)) FROM summaries"
        " WHERE position = 0 AND day <= ? GROUP BY 1"
    )
    for month, days in store.query(sql, str(last)):
        parts[month] += sorted(days.split(","))
    for month, days in invoiced_on.items():
        parts[month] += [store.last_entry(day) for day in sorted(days)]
    for statement in month_statements(books):
        parts[statement.month].append(statement.event.position)

    standing = standing_in_view(books, View())
    spans = [span for model in _READ_BY_A_MONTH for span in spans_among(standing, model)]
    for span in sorted(spans, key=_gives_cost, reverse=True):
        end = min(span.last_day or last, last)
        # A later span may cut this one short, without changing its event.
        last_day = {f"{end:%Y-%m}": end.day} if end != month_end(end) else {}
        for month in months_between(span.first_day, end):
            if month in parts or _gives_cost(span):
                parts[month].append((span.event.position, last_day.get(month)))
    return {
        month: sha256(repr(own).encode()).hexdigest()[:16]
        for month, own in sorted(parts.items())
        if month <= f"{first:%Y-%m}"
    }


def _gives_cost(span: InForce[Span]) -> bool:
    """Only a party's own deal, right or share can give a cost to a month that has no days."""
    return span.data.WHOLE or (isinstance(span.data, FigurePosted) and span.data.qse is not None)
