"""An outline of every kept bill, from one query. It says which few need to be read whole.

Reading a bill whole takes a hundred times as long, and loads all of the register's code.
"""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

import orjson

from ledger.calendar import parse_log_name
from ledger.day.statements import IN_TURN
from ledger.storage.schema import RECORD_TYPE
from ledger.storage.store import Store

_RUNS = (*IN_TURN, "resettlement")
_FIELDS = ("bill", "party", "kind", "markets", "apart", "version", "dated", "payable", "payout")
_PATHS = ", ".join(f"'$.data.{each}'" for each in _FIELDS)
_QUERY = f"""
SELECT day, position, {RECORD_TYPE}, json_extract(body, {_PATHS}), (
    SELECT json_group_array(
        json_extract(value, '$.charge', '$.status', '$.unchecked', '$.billed', '$.market')
    )
    FROM json_each(body, '$.data.charges') WHERE json_extract(value, '$.status') != 'agrees'
) FROM records WHERE {RECORD_TYPE} IN ('bill.checked', 'bill.withdrawn') ORDER BY +day, position
"""


class OpenCharge(NamedTuple):
    """One that did not agree. `unchecked` is in dollars."""

    charge: str
    status: str
    unchecked: str
    market: str


class Outline(NamedTuple):
    """Of one day of a bill, as it was last checked."""

    day: date
    position: int
    bill: str
    party: str
    kind: str
    markets: tuple[str, ...]
    apart: bool
    revised: bool  # Whether it, or a bill that was withdrawn from its day, has had other content.
    dates: list[str]  # Those that it prints, of its issue and its payment.
    open: list[OpenCharge]


def read_outlines(store: Store) -> list[Outline]:
    """By day, and then in the order in which they were last checked."""
    found: dict[tuple[str, str, str], Outline] = {}
    withdrawn = set()
    for day, position, type, fields, charges in store.query(_QUERY):
        bill, party, kind, markets, apart, version, *dates = orjson.loads(fields)
        found.pop((day, party, bill), None)
        if type == "bill.withdrawn":
            withdrawn.add(day)
            continue
        found[day, party, bill] = Outline(
            parse_log_name(day),
            position,
            bill,
            party,
            kind or "",
            tuple(markets or ()),
            bool(apart),
            (version or 1) > 1,
            [each for each in dates if each],
            # Format 1 did not say how much of a charge was unchecked.
            [
                OpenCharge(name, status, unchecked or billed or "0", market or "")
                for name, status, unchecked, billed, market in orjson.loads(charges)
            ],
        )
    return [each._replace(revised=True) if key[0] in withdrawn else each for key, each in found.items()]


def days_in_doubt(outlines: Iterable[Outline]) -> list[date]:
    """Those on which a bill may differ or be pending. On all others each agrees, as far as it was checked."""
    days, invoiced, unmatched = set(), set(), set()
    turns: dict[tuple[date, str], int] = {}
    for each in outlines:
        # So is a statement beside the one before it, which may show that it bills its whole total again.
        if each.kind in _RUNS:
            turn, latest = _RUNS.index(each.kind), turns.get((each.day, each.party), 0)
            if turn < latest or _RUNS[latest] == "resettlement":
                days.add(each.day)
            turns[each.day, each.party] = max(turn, latest)
        if each.revised or any(charge.status in ("differs", "pending") for charge in each.open):
            days.add(each.day)
        # An invoice is set beside the statements whenever it is read, so one kept after it may undo it.
        if each.kind == "invoice":
            invoiced.add((each.day, each.party))
            unmatched.discard((each.day, each.party))
        elif (each.day, each.party) in invoiced:
            unmatched.add((each.day, each.party))
    return sorted(days.union(day for day, _ in unmatched))
