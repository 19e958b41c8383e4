"""The names that a day's events use, stored so that other days and new files can be set beside them."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields
from datetime import date
from functools import cache
from itertools import groupby
from typing import Any, NamedTuple

from ledger.engine.facts import key_reader
from ledger.events.common import MeterRead, PricePosted
from ledger.events.fields import Data
from ledger.events.nodal import DamAwarded, TradeReported
from ledger.storage.store import Store, encode

# The kind of name that each field holds. A generator's meter is named after its resource.
ROLES = {
    **dict.fromkeys(("qse", "buyer", "seller", "party", "holder"), "party"),
    **dict.fromkeys(("location", "sink"), "location"),
    **dict.fromkeys(("meter", "resource", "train"), "meter"),
    "tdsp": "tdsp",
    "client": "client",
}


class Names(NamedTuple):
    """Of the events that count, as of the day's last run."""

    roles: dict[str, list[str]]
    read: list[list[str]]  # Meter, QSE and location.
    priced: list[str]
    unmatched: list[list[str]]  # The source and id of each withdrawn event that the day does not hold.
    awarded: Sequence[str] = ()  # The QSEs with day-ahead awards, and those with trades.
    traded: Sequence[str] = ()


def read_names(store: Store, day: date) -> Names:
    return Names(**store.get("names", day) or {"roles": {}, "read": [], "priced": [], "unmatched": []})


def known_names(store: Store) -> dict[str, set[str]]:
    """Those of every day, by role: party, location, meter or tdsp."""
    known: dict[str, set[str]] = {role: set() for role in ROLES.values()}
    # Most days have the same names as the day before.
    for (roles,) in store.query("SELECT DISTINCT json_extract(body, '$.roles') FROM names"):
        for role, names in json.loads(roles or "{}").items():
            known[role].update(names)
    return known


def names_stamp(store: Store) -> str:
    """Differs once the names of any day do."""
    # A row that is replaced takes a greater rowid, unless it had the greatest: its checksum tells then.
    return str(store.query("SELECT rowid, checksum FROM names ORDER BY rowid DESC LIMIT 1"))


@cache
def _naming(model: type) -> tuple[tuple[str, ...], Callable[[Data], tuple[Any, ...]]]:
    named = tuple(field.name for field in fields(model) if field.name in ROLES)
    return named, key_reader(named)


class Roster:
    """Collects the names in events. `row` gives the row to store, or None if it is as it was."""

    def __init__(self) -> None:
        self._seen: defaultdict[type, set[tuple[Any, ...]]] = defaultdict(set)
        self._stored: object = None

    def add(self, stated: Iterable[Data]) -> None:
        for model, alike in groupby(stated, type):
            self._seen[model].update(map(_naming(model)[1], alike))

    def row(self, unmatched: list[list[str]]) -> bytes | None:
        state = (sum(map(len, self._seen.values())), unmatched)
        if state == self._stored:
            return None
        self._stored = state
        roles: defaultdict[str, set[str]] = defaultdict(set)
        for model, seen in self._seen.items():
            for field, names in zip(_naming(model)[0], zip(*seen, strict=True), strict=False):
                roles[ROLES[field]].update(filter(None, names))
        read = sorted({named[:3] for named in self._seen[MeterRead]})
        priced = sorted(location for (location,) in self._seen[PricePosted])
        listed = {role: sorted(names) for role, names in roles.items()}
        awarded = sorted({named[0] for named in self._seen[DamAwarded]})
        traded = sorted({qse for named in self._seen[TradeReported] for qse in named[:2] if qse})
        return encode(Names(listed, [*map(list, read)], priced, unmatched, awarded, traded)._asdict())
