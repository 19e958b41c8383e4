"""Reads each dispatch's LMPs (NP6-788-CD) and the price adders (NP6-324-CD), for `check-prices`."""

import os
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import lru_cache
from itertools import islice

from ledger.calendar import Instant, operating_day, time_text
from ledger.decimals import exact_sum
from ledger.errors import FAULTS_SHOWN, BadFile, Fault
from ledger.files.containers.folders import sources
from ledger.files.containers.forms import form_of
from ledger.files.containers.tables import tables_of
from ledger.files.faults import BadCell, NotData, fatal
from ledger.files.formats.ercot.dispatches import DISPATCH_ROLES, dispatch_reader
from ledger.files.formats.ercot.report import Titled, assign, has_columns, name_in, walk
from ledger.files.options import ReadOptions
from ledger.files.tables import clock_change
from ledger.files.tables.clock_change import Entry
from ledger.files.tables.grid import Grid

# About a month of every settlement point.
MOST_LMPS = 10_000_000
_LMP_ROLES = DISPATCH_ROLES | {
    "location": Titled("the settlement point", "SettlementPoint|SettlementPointName|Location"),
    "lmp": Titled("dollars a MWh", "CappedLMP|LMP", is_number=True),
}
_ADDER_ROLES = {
    name: Titled("dollars a MWh", name, needed=False, is_number=True)
    for name in ("RTRDPA", "RTRSVPOR", "RTRDP")
}
_decimal = lru_cache(1 << 16)(Decimal)


@dataclass
class Dispatched:
    lmps: dict[Instant, dict[str, Decimal]] = field(default_factory=lambda: defaultdict(dict))
    adders: dict[tuple[date, int], Decimal] = field(default_factory=dict)


def read_lmps(paths: Iterable[str | os.PathLike[str]], options: ReadOptions, notes: list[str]) -> Dispatched:
    """Any fault refuses them all."""
    found, left_out = Dispatched(), []
    for source in (source for path in paths for source in sources(os.fspath(path))):
        try:
            for table in tables_of(source, form_of(source, options.encoding), options.encoding, notes):
                grid = Grid(table, options, notes)
                if faults := list(islice(_read(grid, found, options), FAULTS_SHOWN + 1)):
                    raise BadFile(faults)
        except NotData as refusal:
            left_out += refusal.faults
        if sum(map(len, found.lmps.values())) > MOST_LMPS:
            raise fatal(source.name, f"is over the limit of {MOST_LMPS:,} LMPs: check fewer days at a time")
    if not found.lmps:
        raise BadFile(left_out or [Fault("check-prices", 0, "", "needs LMPs by dispatch, NP6-788-CD")])
    notes += (f"Left out {fault}" for fault in left_out)
    return found


def _read(grid: Grid, found: Dispatched, options: ReadOptions) -> Iterator[Fault]:
    header = grid.header
    if has_columns(header, _LMP_ROLES):
        return _lmps(grid, found)
    if header.column(*_ADDER_ROLES) and header.has_any("quarter", "start"):
        return _adders(grid, found, options.hours)
    cause = (
        "holds neither LMPs by dispatch and settlement point (NP6-788-CD) nor adders by interval (NP6-324-CD)"
    )
    raise NotData(grid.name, cause, grid.line)


def _lmps(grid: Grid, found: Dispatched) -> Iterator[Fault]:
    assign(grid, _LMP_ROLES, keep=())
    began, column = dispatch_reader(grid), grid.header["lmp"]
    point = grid.reader(("location",), lambda row: sys.intern(name_in(row, "location")))

    def take(_line: int, row: list[str]) -> None:
        moment, location, text = began(row), point(row), grid.number(row, column)
        if text and (first := found.lmps[moment].setdefault(location, _decimal(text))) != _decimal(text):
            cause = f"conflict: {location} at {time_text(moment)} is {text} here, but {first:f} elsewhere"
            raise BadCell(column.title, cause)

    return walk(grid, take)


def _adders(grid: Grid, found: Dispatched, hours: str | None) -> Iterator[Fault]:
    assign(grid, _ADDER_ROLES)
    columns = [grid.header[name] for name in _ADDER_ROLES if name in grid.header]
    by_day: dict[date, list[Entry]] = defaultdict(list)

    def take(line: int, row: list[str]) -> None:
        day, label = grid.period(row)
        if not label.quarter:
            raise BadCell("", "an adder is for a quarter hour")
        if given := [Decimal(text) for column in columns if (text := grid.number(row, column))]:
            if operating_day(day).hours == 24:
                add(day, clock_change.plain_period(day, label), exact_sum(given))
            else:
                by_day[day].append(Entry("adders", label, str(exact_sum(given)), line))

    def add(day: date, interval: int, adder: Decimal) -> None:
        if found.adders.setdefault((day, interval), adder) != adder:
            raise BadCell(
                "", f"conflict: the adders of {day}, interval {interval}, are stated otherwise elsewhere"
            )

    yield from walk(grid, take)
    for day, entries in by_day.items():
        for entry, interval in clock_change.place(day, entries, hours):
            try:
                if isinstance(interval, BadCell):
                    raise interval
                add(day, interval, Decimal(entry.value or 0))
            except BadCell as bad:
                yield grid.fault(entry.line, bad)
