"""One day's lines and own statements, as they stood at an entry of its log."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from functools import cached_property
from typing import NamedTuple

from ledger.day.lines import Amounts, Lines
from ledger.day.summary import read_billed, read_lines, read_runs, read_summary
from ledger.day.totals import read_parties
from ledger.storage.store import Store


class ChargeTotal(NamedTuple):
    known: int = 0
    billed: int = 0  # On the ledger's own latest statement.
    pending: int = 0  # Lines.


class DayAt:
    def __init__(self, store: Store, day: date, length: int) -> None:
        self._store, self.day, self._length = store, day, length
        self.summary = read_summary(store, day)
        self.is_current = length >= self.summary.length
        # The kind and the position of each.
        self.statements: list[tuple[str, int]] = [
            (kind, position) for kind, _, position in self.summary.statements if position <= length
        ]

    @cached_property
    def lines(self) -> Lines:
        if self.is_current:
            return read_lines(self._store, self.day)
        lines = Lines()
        for _, run in read_runs(self._store, self.day, last=self._length):
            lines.apply(run)
        return lines

    @cached_property
    def in_force(self) -> Amounts:
        return {key: row.in_force() for key, row in self.lines.rows.items()}

    @cached_property
    def billed(self) -> Amounts:
        return read_billed(self._store, self.day, self.statements[-1][1]) if self.statements else {}

    @cached_property
    def totals(self) -> Mapping[str, Mapping[str, ChargeTotal]]:
        """By party and charge. They are stored only for the end of the log."""
        if self.is_current:
            return {
                party: {
                    charge: ChargeTotal(own.known, own.billed, own.pending) for charge, own in charges.items()
                }
                for party, charges in read_parties(self._store, self.day, self.summary).items()
            }
        sums = defaultdict[tuple[str, str], list[int]](lambda: [0, 0, 0])
        for key, row in self.lines.rows.items():
            sums[key[:2]][0] += sum(self.in_force[key])
            sums[key[:2]][2] += len(row.pending)
        for key, cents in self.billed.items():
            sums[key[:2]][1] += sum(cents)
        totals = defaultdict[str, dict[str, ChargeTotal]](dict)
        for (party, charge), figures in sums.items():
            if any(figures):
                totals[party][charge] = ChargeTotal(*figures)
        return dict(totals)
