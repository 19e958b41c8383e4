"""Reads the `--map` table, which gives each meter its QSE and location."""

import os
from typing import NamedTuple

from ledger.errors import BadFile, Fault, quoted
from ledger.files.containers.folders import sources
from ledger.files.containers.forms import form_of
from ledger.files.containers.tables import tables_of
from ledger.files.faults import BadCell, Unreadable
from ledger.files.options import ReadOptions
from ledger.files.tables import cells
from ledger.files.tables.grid import Grid
from ledger.files.tables.periods import Cells

# ERCOT's lists of resource nodes: the columns that make a generator's name, and that of its node.
_NODE_LISTS = {("UNIT_NAME", "UNIT_SUBSTATION"): "RESOURCE_NODE", ("CCP_NAME",): "LOGICALREOURCENODENAME"}


class Placement(NamedTuple):
    qse: str | None
    location: str | None


def read_map(path: str | os.PathLike[str], options: ReadOptions, notes: list[str]) -> dict[str, Placement]:
    placements: dict[str, Placement] = {}
    try:
        for source in sources(os.fspath(path)):
            for table in tables_of(source, form_of(source, options.encoding), options.encoding, notes):
                _add(Grid(table, options, notes), placements)
    except Unreadable as refusal:
        # No other file of a folder can be read without it.
        raise BadFile(refusal.faults) from None
    if not placements:
        cause = "--map needs a table with the columns meter, qse and location, and a row for each meter"
        raise BadFile([Fault(os.fspath(path), 0, "", cause)])
    return placements


def _add(grid: Grid, placements: dict[str, Placement]) -> None:
    for names, node in _NODE_LISTS.items():
        if grid.header.has_titles(*names, node):
            grid.header.assign({"location": node, **dict(zip(("meter", "station"), names, strict=False))})
    role = "meter" if "meter" in grid.header else "resource"
    if role not in grid.header or not grid.header.has_any("qse", "location"):
        return
    grid.survey([])

    def entry(row: Cells) -> tuple[str, Placement]:
        placement = Placement(row.read("qse", cells.name) or None, row.read("location", cells.name) or None)
        return "_".join(filter(None, (row.read(each, cells.name) for each in ("station", role)))), placement

    read = grid.reader((role, "station", "qse", "location"), entry)
    lines: dict[str, int] = {}
    for each in grid.rows():
        if isinstance(each, Fault):
            raise BadFile([each])
        line, row = each
        try:
            meter, placement = read(row)
        except BadCell as bad:
            raise BadFile([grid.fault(line, bad)]) from None
        if placements.setdefault(meter, placement) != placement:
            where = f"line {lines[meter]}" if meter in lines else "an earlier sheet"
            raise Unreadable(grid.name, f"{quoted(meter)} is placed otherwise on {where}", line)
        lines.setdefault(meter, line)
