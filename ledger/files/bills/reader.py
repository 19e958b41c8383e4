"""Reads a bill: ERCOT's statement, extract or invoice, or a table of billed lines."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import islice
from xml.etree.ElementTree import Element

from ledger.calendar import operating_day
from ledger.errors import FAULTS_SHOWN, BadFile, Fault, Refusal, quoted
from ledger.files.bills.bill import Bill, BilledLine, at_period
from ledger.files.bills.codes import charge_of, without_noise
from ledger.files.bills.extract_charges import extract_bills
from ledger.files.bills.invoice_xml import Invoice, read_invoice
from ledger.files.bills.month_invoices import ROOTS, MonthInvoice, read_month_invoice
from ledger.files.bills.statement_xml import read_statement
from ledger.files.containers.documents import load_xml
from ledger.files.containers.folders import sources
from ledger.files.containers.forms import form_of
from ledger.files.containers.source import Source
from ledger.files.containers.tables import tables_of
from ledger.files.faults import BadCell, NotData, Unreadable
from ledger.files.formats.ercot.extracts.members import member_of
from ledger.files.formats.ercot.extracts.schema import PRDE_TABLES
from ledger.files.formats.ercot.extracts.spool import Spool
from ledger.files.options import ReadOptions
from ledger.files.tables import cells, clock_change
from ledger.files.tables.clock_change import Entry
from ledger.files.tables.grid import Grid
from ledger.files.tables.periods import PERIOD_ROLES, Cells, HourBasis, row_day
from ledger.files.tables.unused_columns import account

# One file, folder or archive, or several that belong together.
Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]

_NAME_ROLES = ("qse", "charge", "location", "sink", "resource")
# What bills have beside an amount, those that trueup writes among them.
_ASIDES = (
    "previous|due|family|month|market(type)?|(charge|amount)(name|description)"
    "|quantity|qty|volume|[km]wh?|rate|price"
)
_ENERGY_UNITS = frozenset(("mw", "mwh", "kw", "kwh"))
_DOCUMENTS: dict[str, Callable[[str, Element], Bill | Invoice | MonthInvoice]] = {
    "Statement": read_statement,
    "STL_Invoice": read_invoice,
    **dict.fromkeys(ROOTS, read_month_invoice),
}


class NoBill(BadFile):
    """Files that can be read, and hold no bill."""


def read_bills(
    path: Paths, options: ReadOptions, notes: list[str], refused: list[Refusal]
) -> list[Bill | Invoice | MonthInvoice]:
    """The bills in a file, a folder or an archive. One with faults joins `refused`, and stops no other."""
    bills: list[Bill | Invoice | MonthInvoice] = []
    left_out: list[Fault] = []
    spool = Spool()
    paths = [path] if isinstance(path, str | os.PathLike) else path
    for place, file in enumerate((*options.reference, *paths)):
        for source in sources(os.fspath(file)):
            try:
                for each in _bills(
                    source, options, notes, spool, is_reference=place < len(options.reference)
                ):
                    if isinstance(each, Fault):
                        left_out.append(each)
                    else:
                        bills.append(each)
            except NotData as refusal:
                left_out += refusal.faults
            except Unreadable as refusal:
                refused.append(BadFile(refusal.faults))
    try:
        bills += list(extract_bills(spool, notes))
    except BadFile as refusal:
        refused.append(refusal)
    if not bills and refused:
        raise BadFile([fault for each in refused if isinstance(each, BadFile) for fault in each.faults])
    if not bills and spool.members:
        cause = "is an extract with none of a party's charges: those are in the output tables of CODE"
        raise NoBill([Fault(os.fspath(paths[0]), 0, "", cause)])
    if not bills:
        raise NoBill(left_out or [Fault(os.fspath(paths[0]), 0, "", "holds no bill")])
    notes += (f"Left out {fault}" for fault in left_out)
    return bills


def _bills(
    source: Source, options: ReadOptions, notes: list[str], spool: Spool, is_reference: bool
) -> Iterator[Bill | Invoice | MonthInvoice | Fault]:
    form = form_of(source, options.encoding)
    member = member_of(source, form, options.encoding)
    if is_reference and not (member and member.table in PRDE_TABLES):
        raise NotData(source.name, "is no look-up table that --reference can use")
    if member:
        if faults := list(islice(spool.add(source, form, member, options, notes), FAULTS_SHOWN + 1)):
            raise BadFile(faults)
        return
    if form == "xml":
        root = load_xml(source, options.encoding)
        if root.tag not in _DOCUMENTS:
            cause = (
                f"is XML, but its root is {quoted(root.tag)} and not one of ERCOT's: {', '.join(_DOCUMENTS)}"
            )
            raise NotData(source.name, cause)
        yield _DOCUMENTS[root.tag](source.name, root)
        return
    for table in tables_of(source, form, options.encoding, notes):
        grid = Grid(table, options, notes)
        lacks = [role for role in ("charge", "amount") if role not in grid.header]
        lacks += ["day"] * (not grid.header.has_any("day", "start", "end"))
        if lacks:
            cause = (
                f"is no bill: it has no column for the {' or the '.join(lacks)}; see `trueup template bill`"
            )
            yield Fault(grid.name, grid.line, "", cause)
        elif lines := _lines(grid, options.hours):
            yield Bill(grid.name, lines, by_location="location" in grid.header)
        else:
            yield Fault(grid.name, grid.line, "", "has the header of a bill, but no rows")


def _account(grid: Grid) -> None:
    """A column of units is harmless only where it says dollars, or is that of a quantity."""
    units = {cells.word(cell) for cell in grid.distinct(grid.columns("unit"))} - {"", "usd", "dollars"}
    harmless = "unit" in grid.header and (not units or ("quantity" in grid.header and units <= _ENERGY_UNITS))
    ignores = f"{_ASIDES}|{grid.header['unit'].word}" if harmless else _ASIDES
    account(grid, (*_NAME_ROLES, "amount", *PERIOD_ROLES), ignores)


def _lines(grid: Grid, hours: str | None) -> list[BilledLine]:
    _account(grid)
    grid.survey([grid.header["amount"]])
    names = grid.reader(_NAME_ROLES, _names)
    whole_day = grid.reader(("day",), lambda row: row_day(row, grid.order))
    periods = [
        grid.header[role].place for role in ("hour", "interval", "start", "end") if role in grid.header
    ]
    lines: list[BilledLine] = []
    faults: list[Fault] = []
    changing: dict[date, list[Entry]] = defaultdict(list)
    for each in grid.rows():
        if len(faults) > FAULTS_SHOWN:
            break
        if isinstance(each, Fault):
            faults.append(each)
            continue
        line, row = each
        try:
            timed = "day" not in grid.header or any(row[place].strip() for place in periods)
            day, label = grid.period(row) if timed else (whole_day(row), None)
            amount = grid.number(row, grid.header["amount"])
            billed = BilledLine(
                day, *names(row), None, None, None if amount is None else without_noise(Decimal(amount)), line
            )
            if label is None:
                lines.append(billed)
            elif operating_day(day).hours == 24:
                lines.append(at_period(billed, clock_change.plain_period(day, label), not label.quarter))
            else:
                # A column named `hour` counts as the ledger's own does.
                if label.counting is HourBasis.UNKNOWN:
                    label = label._replace(counting=HourBasis.INTERVALS)
                changing[day].append(Entry(names(row), label, amount, line, billed))
        except BadCell as bad:
            if not grid.is_furniture(line, row):
                faults.append(grid.fault(line, bad))
    for day, entries in changing.items():
        for entry, period in clock_change.place(day, entries, hours):
            if not isinstance(period, BadCell):
                lines.append(at_period(entry.subject, period, not entry.label.quarter))
            elif entry.value is not None:
                faults.append(grid.fault(entry.line, period))
    if faults:
        raise Unreadable.of(faults)
    codes = {line.charge for line in lines}
    charges = {code: charge_of(code, codes) for code in codes}
    return [line._replace(charge=charges[line.charge]) for line in lines]


def _name(cell: str) -> str:
    if not (name := cells.name(cell)).isprintable():
        raise ValueError(f"{quoted(name)} has a control character")
    return name


def _names(row: Cells) -> tuple[str, str, str, str]:
    party, charge, location, sink, resource = (row.read(role, _name) for role in _NAME_ROLES)
    for role, name in (("qse", party), ("charge", charge)):
        if role in row.header and not name:
            raise row.fault(role, "is empty")
    return party, charge.upper(), f"{location}>{sink}" if sink else location, resource
