"""A day's running lines: the last amount and version of each, and which are pending.

A run's changes are lists, stored as they are. Until then an opened row's cents are a Vector.
    opened:  [party, charge, location, resource, cents by period, pending indexes]
    changed: [party, charge, location, resource, moves, pending indexes, periods]
    a move:  [index, cents, delta, version]
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ledger.engine.allocation import differing
from ledger.engine.series import Series, grain_of
from ledger.engine.settlement import LineKey
from ledger.vectors import Vector, in_blocks, stacked, zeros

Amounts = dict[LineKey, list[int]]
Changes = dict[str, Any]
Move = tuple[int, int, int, int]


def period_of(index: int, length: int) -> tuple[int, int | None]:
    """The hour and interval at this index of a series."""
    return (index + 1, None) if grain_of(length) == "hour" else (index // 4 + 1, index + 1)


class LineSeries:
    """One series of lines. A pending line keeps its last amount here, but is not in force.

    `cents` is the engine's own vector where that holds them all, and otherwise a list.
    """

    __slots__ = ("cents", "pending", "versions")

    def __init__(
        self, cents: Vector | list[int], pending: list[int], versions: list[int] | None = None
    ) -> None:
        self.cents = cents
        self.pending = pending
        self.versions = versions  # None until a line moves: each amount is version 1.

    def in_force(self) -> list[int]:
        cents = list(self.cents)
        for index in self.pending:
            cents[index] = 0
        return cents

    def moved(self, index: int, old: int, new: int) -> Move:
        """Count a new version of one line, before `cents` changes."""
        if self.versions is None:
            self.versions = [1 if amount else 0 for amount in self.cents]
        self.versions[index] += 1
        return index, new, new - old, self.versions[index]


class Lines:
    """`totals` by party and `count` cover the lines in force; `pending` counts the others.

    Of the last run, `shifts` has by party and charge the change in cents in force and in lines pending.
    `flipped` has the lines that it made pending (None), or brought back into force (their cents).
    `moved` is how many lines it moved, and by how many cents, ignoring sign.
    """

    def __init__(self, checkpoint: list[Any] | None = None) -> None:
        self.rows: dict[LineKey, LineSeries] = {}
        self.totals: defaultdict[str, int] = defaultdict(int)
        self.count = self.pending = 0
        self.shifts: defaultdict[tuple[str, str], list[int]] = defaultdict(lambda: [0, 0])
        self.flipped: dict[LineKey, dict[int, int | None]] = {}
        self.moved = (0, 0)
        for party, charge, location, resource, *row in checkpoint or ():
            self._open((party, charge, location, resource), LineSeries(*row))

    def checkpoint(self) -> list[Any]:
        return [[*key, row.cents, row.pending, row.versions] for key, row in sorted(self.rows.items())]

    def post(self, recomputed: Mapping[LineKey, Series | None]) -> Changes:
        """Take the lines that a run recomputed, and give what changed."""
        self._start_run()
        opened, changed = list[list[Any]](), list[list[Any]]()
        # Those with nothing pending are taken many at once, by their length.
        new: defaultdict[int, list[tuple[LineKey, Vector]]] = defaultdict(list)
        known: defaultdict[int, list[tuple[LineKey, Vector]]] = defaultdict(list)
        for key, line in recomputed.items():
            row = self.rows.get(key)
            if line is not None:
                cents, pending = line.numerators, sorted(line.missing) if line.missing else []
            elif row is not None:
                cents, pending = zeros(len(row.cents)), []
            else:
                continue
            if not (pending or (row and row.pending)):
                (known if row else new)[len(cents.array)].append((key, cents))
            elif row is None:
                opened.append([*key, cents, pending])
                self._open(key, LineSeries(cents, pending))
                self._count(key, 1)
                self._count_moved(cents)
            else:
                indexes = sorted(set(differing(row.cents, cents)).difference(pending))
                if indexes or pending != row.pending:
                    moves = self._change(key, [(index, cents[index]) for index in indexes], pending)
                    changed.append([*key, moves, pending, len(cents)])
        for lines in new.values():
            for block in in_blocks(lines):
                opened += self._open_all(dict(block))
        for lines in known.values():
            for block in in_blocks(lines):
                changed += self._change_all(dict(block))
        deltas = [abs(move[2]) for row in changed for move in row[4]]
        self.moved = self.moved[0] + len(deltas), self.moved[1] + sum(deltas)
        return {"opened": sorted(opened), "changed": sorted(changed)}

    def apply(self, changes: Changes) -> None:
        """Take a stored run. Its new lines are not added up: the day's summary has the totals."""
        self._start_run()
        for party, charge, location, resource, cents, pending in changes["opened"]:
            self._open((party, charge, location, resource), LineSeries(cents, pending))
        for party, charge, location, resource, moves, pending, _ in changes["changed"]:
            self._change((party, charge, location, resource), moves, pending)

    def _start_run(self) -> None:
        self.shifts.clear()
        self.flipped, self.moved = {}, (0, 0)

    def _count_moved(self, cents: Vector) -> None:
        if count := int(np.count_nonzero(cents.array)):
            self.moved = self.moved[0] + count, self.moved[1] + abs(cents).sum()

    def _open_all(self, lines: dict[LineKey, Vector]) -> Iterator[list[Any]]:
        table = stacked(list(lines.values()))
        self._count_moved(table)
        counts = np.count_nonzero(table.array, axis=1).tolist()
        for (key, cents), total, count in zip(lines.items(), table.sums(1), counts, strict=True):
            if count:
                self.rows[key] = LineSeries(cents, [])
                self._shift(key, total, count)
                yield [*key, cents, []]

    def _change_all(self, lines: dict[LineKey, Vector]) -> list[list[Any]]:
        keys, rows = list(lines), [self.rows[key] for key in lines]
        old, new = stacked([row.cents for row in rows]).array, stacked(list(lines.values())).array
        cells = (old != new).nonzero()
        moves: defaultdict[int, list[Move]] = defaultdict(list)
        columns: list[Any] = [*cells, old[cells], new[cells]]
        for at, index, was, now in zip(*[each.tolist() for each in columns], strict=True):
            moves[at].append(rows[at].moved(index, was, now))
        for at, moved in moves.items():
            self._shift(keys[at], sum([move[2] for move in moved]), 0)
        self.count += int(np.count_nonzero(new) - np.count_nonzero(old))
        for row, cents in zip(rows, lines.values(), strict=True):
            row.cents = cents
        length = new.shape[1]
        return [[*keys[at], moved, [], length] for at, moved in moves.items()]

    def _open(self, key: LineKey, row: LineSeries) -> None:
        self.rows[key] = row
        if row.pending:
            self.flipped[key] = dict.fromkeys(row.pending)

    def _change(self, key: LineKey, amounts: Iterable[Sequence[int]], pending: list[int]) -> list[Move]:
        row, moves = self.rows[key], []
        if recount := bool(pending or row.pending):
            self._count(key, -1)
        cents = row.cents = row.cents if isinstance(row.cents, list) else row.cents.tolist()
        for index, amount, *_ in amounts:
            moves.append(row.moved(index, cents[index], amount))
            if not recount:
                self._shift(key, amount - cents[index], (amount != 0) - (cents[index] != 0))
            cents[index] = amount
        if recount:
            if flips := sorted(set(pending).symmetric_difference(row.pending)):
                self.flipped[key] = {index: None if index in pending else cents[index] for index in flips}
            row.pending = pending
            self._count(key, 1)
        return moves

    def _count(self, key: LineKey, sign: int) -> None:
        row = self.rows[key]
        cents = row.in_force()
        self._shift(key, sign * sum(cents), sign * (len(cents) - cents.count(0)))
        self.shifts[key[:2]][1] += sign * len(row.pending)
        self.pending += sign * len(row.pending)

    def _shift(self, key: LineKey, cents: int, lines: int) -> None:
        self.totals[key[0]] += cents
        self.shifts[key[:2]][0] += cents
        self.count += lines
