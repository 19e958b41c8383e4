"""A month or a year at a glance, from each day's stored totals. Its cost does not grow with the lines."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ledger.audit.privacy import pool_withheld
from ledger.day.summary import Summary
from ledger.day.totals import Figures, added
from ledger.engine.rulebook import Terms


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


class Pool(NamedTuple):
    charges: tuple[str, ...]
    state: str
    owed_cents: int | None  # None where withheld.
    paid_cents: int | None


def pools(terms: Terms, parties: Mapping[str, Mapping[str, Figures]], viewer: str | None) -> list[Pool]:
    """None where the ledger shadows a few parties, whose charges are not meant to balance."""
    found = []
    for charges in terms.rulebook.pools if terms.parameters.get("whole_market", True) else ():
        inside = {
            (party, charge): each
            for party, own in parties.items()
            for charge in charges
            if (each := own.get(charge)) and (each.known or each.pending)
        }
        if inside:
            total, used = added(inside.values()), {charge for _, charge in inside}
            state = "pending" if total.pending else "unbalanced" if total.known else "balanced"
            hidden = viewer and pool_withheld(viewer, {key: each.known for key, each in inside.items()})
            sides = (None, None) if hidden else (total.owed, total.paid)
            found.append(Pool(tuple(filter(used.__contains__, charges)), state, *sides))
    return found
