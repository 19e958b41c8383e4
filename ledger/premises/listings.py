"""How each day's premises were counted, and the story of one premise's day."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np

from ledger.calendar import time_text
from ledger.errors import NotFound, Refusal, quoted
from ledger.premises.estimates import by_the_clock, choose
from ledger.premises.log import imports_that_count
from ledger.premises.readers import values
from ledger.premises.readers.shapes import place
from ledger.premises.records import BASES, Cut, PremisesDay, PremiseVersion, import_name
from ledger.premises.storage.database import database
from ledger.premises.storage.facts import Facts, in_force
from ledger.premises.storage.part import Part
from ledger.premises.tallies import Tally
from ledger.storage.store import Store


def status(store: Store | None, part: Part, first: date, last: date) -> Iterator[PremisesDay]:
    imports = len(imports_that_count(store, part))
    for day in part.history(imports):
        if not first <= day <= last:
            continue
        sums = Tally.stored(part, day, imports)
        counts = [sums.counts()[name] for name in (*BASES, "missing")]
        yield PremisesDay._make((day, part.name, sum(counts), *counts, sums.unregistered, *_load(sums)))


def _load(sums: Tally) -> tuple[Decimal | None, Decimal | None]:
    """The net MWh, and the estimated percent of the load channel to two places, halves up."""
    net = read = estimated = 0
    for each in sums.cuts.values():
        if (estimate := each.estimated()) is None:
            return None, None
        load, export = (each.actual() + estimate).sum(axis=1).tolist()
        net += load - export
        read += int(each.actual()[0].sum())
        estimated += int(estimate[0].sum())
    whole = read + estimated
    percent = Decimal((20_000 * estimated + whole) // (2 * whole)).scaleb(-2) if whole else None
    return Decimal(net).scaleb(-6), percent


def versions(store: Store | None, parts: list[Part], esiid: str, day: date) -> list[PremiseVersion]:
    """What has counted for the premise, oldest first, and then its reads that never have."""
    try:
        esiid = values.esiid(esiid)
    except ValueError as error:
        raise Refusal(f"the ESI ID {error}") from None
    found: list[PremiseVersion] = []
    for part in parts:
        with database(part.folder) as db:
            db.execute("CREATE TEMP TABLE chosen AS SELECT ?::TEXT AS esiid", [esiid])
            facts = Facts(db, part, imports_that_count(store, part), chosen=True)
            found += _Story(facts, day, len(found)).told()
    if found:
        return found
    if not any(day in part.history(len(imports_that_count(store, part))) for part in parts):
        raise NotFound(f"no premise has a read of {day}, so that day is not added up")
    raise NotFound(f"{quoted(esiid)} is neither registered nor read on {day}")


class _Story:
    def __init__(self, facts: Facts, day: date, told_before: int) -> None:
        self._facts, self._day, self._told_before = facts, day, told_before
        self._last = len(facts.imports)
        self._versions: list[PremiseVersion] = []
        self._counted: set[int] = set()

    def told(self) -> list[PremiseVersion]:
        changed_by = self._facts.part.history(self._last).get(self._day)
        if not changed_by:
            return []
        current = None
        for number in sorted({*changed_by, self._last}):
            version = self._after(number)
            if version == current:
                continue
            if current:
                by = f"version {self._next()}" if version else "a registry row that leaves it out"
                reason = f"by {by}, in {import_name(self._facts.part.name, number)}"
                self._versions[-1] = self._versions[-1]._replace(state="replaced", reason=reason)
            if version:
                self._versions.append(version._replace(version=self._next()))
            current = version
        self._add_uncounted(current)
        return self._versions

    def _next(self) -> int:
        return self._told_before + len(self._versions) + 1

    def _after(self, number: int) -> PremiseVersion | None:
        """What counted after this import."""
        choose(self._facts, self._day, number)
        rows = self._facts.all(f"SELECT basis, load, export, {', '.join(Cut._fields)} FROM bases")
        if not rows or rows[0][0] is None:
            return None
        basis, load, export, *names = rows[0]
        cut = Cut(*names)
        if basis == "mean":
            sums = Tally.stored(self._facts.part, self._day, number).cut(cut)
            if not (read := sums.counts()["read"]):
                origin = "no read to copy, and no premise of its cut was read"
                return PremiseVersion(0, "in force", "missing", cut, origin, "", None, None)
            origin = f"the mean of the {read:,} read in its cut"
            return PremiseVersion(0, "in force", basis, cut, origin, "", *map(_kwh, sums.mean()))
        self._counted |= {load, export}
        origin = self._origin(load) + (f"; export: {self._origin(export)}" if export is not None else "")
        if basis != "read":
            origin = f"its read of {self._facts.day_of(load)}: {origin}"
        return PremiseVersion(0, "in force", basis, cut, origin, "", self._values(load), self._values(export))

    def _add_uncounted(self, current: PremiseVersion | None) -> None:
        rows = self._facts.rows(self._facts.files("reads", self._last, [self._day]))
        winners = {at for (at,) in self._facts.all(f"SELECT place FROM ({in_force('reads', rows)})")}
        for at, channel in self._facts.all(f"SELECT place, channel FROM ({rows}) ORDER BY place"):
            if at in self._counted:
                continue
            reason = "an export read needs a load read" if current else "it is not registered that day"
            reason = reason if at in winners else "another read is the later"
            channels = (self._values(at), None) if channel == "load" else (None, self._values(at))
            version = PremiseVersion(
                self._next(), "not counted", "read", None, self._origin(at), reason, *channels
            )
            self._versions.append(version)

    def _origin(self, at: int) -> str:
        rows = self._facts.rows(self._facts.files("reads", self._last, [self._facts.day_of(at)]))
        [(number, source, line, stated_at)] = self._facts.all(
            f"SELECT import, source, line, stated_at FROM ({rows}) WHERE place = {at}"
        )
        origin = place(self._facts.imports[number - 1].sources[source], line)
        return origin if stated_at is None else f"{origin}, stated {time_text(stated_at)}"

    def _values(self, at: int | None) -> list[Decimal] | None:
        if at is None:
            return None
        copied = by_the_clock(self._facts.day_of(at), self._day)
        return _kwh(self._facts.wh_of(np.array([at]))[0][copied])


def _kwh(wh: Any) -> list[Decimal]:
    return [Decimal(each).scaleb(-3) for each in wh.tolist()]
