"""A close as it is listed, with what must be said beside it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from ledger.accounts.close.records import PENDING, Booking, Close, CloseGap, Entry, History
from ledger.calendar import time_text
from ledger.events.imports import recorded_user
from ledger.events.standing import HOUSE
from ledger.money import dollars, round_cents

Closes = Mapping[str, Close]  # By party.


class CloseRow(NamedTuple):
    """total = billed + accrued + prior. `differs` is in `billed`, and `disputed` is what is open of that."""

    month: str
    party: str
    client: str
    charge: str
    billed: Decimal
    accrued: Decimal
    prior: Decimal
    total: Decimal
    differs: Decimal
    disputed: Decimal
    note: str  # "pending" or "unchecked", where the row is not complete.


class PartyClose(NamedTuple):
    """`per_mwh` is the month's own cost, without `prior`, for each MWh of load."""

    month: str
    party: str
    bills: str  # "ercot", or "own" for the ledger's statements.
    billed: Decimal
    accrued: Decimal
    prior: Decimal
    total: Decimal
    differs: Decimal
    disputed: Decimal
    mwh: Decimal | None
    per_mwh: Decimal | None
    note: str


class CloseEntry(NamedTuple):
    entry: int
    month: str
    party: str
    state: str  # "closed", "undone" once it has been reopened, or "reopened" for the entry that did so.
    total: Decimal
    gaps: int
    time: str
    by: str
    reason: str


def _summed(month: str, rows: Iterable[Booking]) -> tuple[list[Decimal], str]:
    billed = accrued = prior = differs = disputed = 0
    notes, of_prior = set[str](), set[str]()
    for row in rows:
        if row.month == month:
            billed, accrued = billed + row.billed, accrued + row.accrued
            differs, disputed = differs + row.differs, disputed + row.disputed
            notes.update(row.note.split())
        else:
            prior += row.change
            of_prior.update(row.note.split() if row.change else ())
    notes.update(of_prior if prior else ())  # Money that only moves between clients is no row of the party's.
    cents = billed, accrued, prior, billed + accrued + prior, differs, disputed
    return list(map(dollars, cents)), " ".join(sorted(notes))


def close_rows(closes: Closes, by_client: bool = False, by_month: bool = False) -> list[CloseRow]:
    """By party and charge. `by_month` puts each `prior` under the earlier month that it belongs to."""
    rows = []
    for party, close in sorted(closes.items()):
        groups = defaultdict(list)
        for row in close.booked(party):
            groups[row.client * by_client, row.month if by_month else close.month, row.charge].append(row)
        for client, month, charge in sorted(groups, key=lambda key: (key[0] == HOUSE, key)):
            amounts, note = _summed(close.month, groups[client, month, charge])
            if any(amounts) or note:
                rows.append(CloseRow._make((month, party, client, charge, *amounts, note)))
    return rows


def party_rows(closes: Closes) -> list[PartyClose]:
    rows = []
    for party, close in sorted(closes.items()):
        amounts, note = _summed(close.month, close.booked(party))
        if not note and any(gap.party in ("", party) for gap in close.missing):
            note = PENDING
        mwh, cost = close.load_mwh.get(party), Fraction(amounts[0]) + Fraction(amounts[1])
        each = dollars(round_cents(cost / Fraction(mwh))) if mwh else None
        rows.append(
            PartyClose._make((close.month, party, close.event.data.bills[party], *amounts, mwh, each, note))
        )
    return rows


def gaps_of(closes: Closes, viewer: str | None = None) -> list[CloseGap]:
    """Those that bear on these parties. A `viewer` learns no more of another's than that there are some."""
    gaps: list[CloseGap] = []
    for close in dict.fromkeys(closes.values()):
        parties = {party for party in closes if closes[party] is close}
        waits = any(PENDING in row.note for party in parties for row in close.booked(party, close.month))
        for gap in close.gaps:
            if gap.party in parties or (not gap.party and (viewer is None or gap.level != "missing")):
                gaps.append(gap)
            elif gap.level == "missing" and (waits or not gap.party):
                others = CloseGap("missing", "", "", "inputs of the market or of other parties are missing")
                gaps.append(gap if viewer is None else others)
    return sorted(dict.fromkeys(gaps), key=lambda gap: gap.level)


def entry_rows(history: History) -> Iterator[CloseEntry]:
    for entry in history.entries:
        for party, close in sorted(entry.closes.items()):
            cents = sum(row.change for row in close.booked(party))
            stands = close in history.standing[party]
            yield CloseEntry(
                entry.event.data.number,
                close.month,
                party,
                "reopened" if entry.reopens else "closed" if stands else "undone",
                dollars(-cents if entry.reopens else cents),
                0 if entry.reopens else sum(gap.party in ("", party) for gap in close.missing),
                time_text(entry.event.time // 10**9 * 10**9),
                recorded_user(entry.event),
                _reason(entry),
            )


def _reason(entry: Entry) -> str:
    return entry.event.data.reason or "" if entry.reopens else ""
