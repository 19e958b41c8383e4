"""A day's running lines: the last amount and version of each, and which are pending.

A run's changes are plain lists, stored as they are:
    opened:  [party, charge, location, resource, cents by period, pending indexes]
    changed: [party, charge, location, resource, [[index, cents, delta, version], …], pending indexes, periods]
"""

from collections.abc import Mapping
from typing import Any

from ledger.engine.series import MOST_HOURS, Series
from ledger.engine.settlement import LineKey
from ledger.engine.sharing import differing

Amounts = dict[LineKey, list[int]]
Changes = dict[str, Any]


def period_of(index: int, length: int) -> tuple[int, int | None]:
    """The hour and interval at this index of a series."""
    return (index + 1, None) if length <= MOST_HOURS else (index // 4 + 1, index + 1)


class Row:
    """One series of lines. A pending line keeps its last amount here, but is not in force."""

    __slots__ = ("cents", "count", "net_cents", "pending", "versions")

    def __init__(self, cents: list[int], pending: list[int], versions: list[int] | None = None) -> None:
        self.cents = cents
        self.pending = pending
        self.versions = versions  # None until one changes: 1 where there is an amount.
        in_force = self.in_force() if pending else cents
        self.net_cents = sum(in_force)
        self.count = len(in_force) - in_force.count(0)

    def in_force(self) -> list[int]:
        cents = self.cents.copy() if self.pending else self.cents
        for index in self.pending:
            cents[index] = 0
        return cents


class Lines:
    def __init__(self, checkpoint: list[Any] | None = None) -> None:
        self.rows: dict[LineKey, Row] = {}
        self.totals: dict[str, int] = {}
        self.count = self.pending = 0
        for party, charge, location, resource, *row in checkpoint or ():
            self._set((party, charge, location, resource), Row(*row))

    def checkpoint(self) -> list[Any]:
        return [[*key, row.cents, row.pending, row.versions] for key, row in sorted(self.rows.items())]

    def amounts(self) -> Amounts:
        return {key: row.in_force() for key, row in self.rows.items() if row.count}

    def changes_to(self, recomputed: Mapping[LineKey, Series | None]) -> Changes:
        opened, changed = [], []
        for key in sorted(recomputed):
            line, row = recomputed[key], self.rows.get(key)
            pending = sorted(line.missing) if line is not None and line.missing else []
            if row is None:
                if line is not None and (pending or any(line.values)):
                    opened.append([*key, line.values, pending])
                continue
            old, versions = row.cents, row.versions
            new = [0] * len(old) if line is None else line.values
            waiting = set(pending) if pending else ()
            moves = [
                (i, new[i], new[i] - old[i], 1 + (versions[i] if versions else old[i] != 0))
                for i in (differing(old, new) if old != new else ())
                if i not in waiting
            ]
            if moves or pending != row.pending:
                changed.append([*key, moves, pending, len(old)])
        return {"opened": opened, "changed": changed}

    def apply(self, changes: Changes) -> None:
        for party, charge, location, resource, cents, pending in changes["opened"]:
            self._set((party, charge, location, resource), Row(cents, pending))
        for party, charge, location, resource, moves, pending, _ in changes["changed"]:
            row = self.rows[key := (party, charge, location, resource)]
            cents = row.cents.copy()
            versions = row.versions or [1 if amount else 0 for amount in cents]
            for index, amount, _, version in moves:
                cents[index], versions[index] = amount, version
            self._set(key, Row(cents, pending, versions))

    def _set(self, key: LineKey, row: Row) -> None:
        net_cents = self.totals.pop(key[0], 0) + row.net_cents
        self.count += row.count
        self.pending += len(row.pending)
        if old := self.rows.get(key):
            net_cents -= old.net_cents
            self.count -= old.count
            self.pending -= len(old.pending)
        if net_cents:
            self.totals[key[0]] = net_cents
        self.rows[key] = row


def size_of(changes: Changes) -> tuple[int, int]:
    """How many lines a run moved, and by how many cents, ignoring sign."""
    lines = sum(len(row[4]) - row[4].count(0) for row in changes["opened"])
    cents = sum(sum(map(abs, row[4])) for row in changes["opened"])
    deltas = [abs(move[2]) for row in changes["changed"] for move in row[4]]
    return lines + len(deltas), cents + sum(deltas)
