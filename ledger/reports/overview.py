"""A month or a year at a glance, from each day's stored totals. Its cost does not grow with the lines."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from ledger.day.summary import Summary
from ledger.day.totals import Figures, added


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
