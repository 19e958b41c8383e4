"""The shape of a file, for a bug report. Only our own words and ERCOT's schemas' come out, and counts."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

from ledger.errors import BadFile, Fault, InvalidEvent, Refusal
from ledger.events import Draft, parse_event
from ledger.events.nodal import DeterminantPosted, SeriesSetAside
from ledger.files import ReadOptions, read_files
from ledger.files.bills.bill import Bill
from ledger.files.bills.reader import read_bills
from ledger.files.containers.documents import load_xml
from ledger.files.containers.folders import sources
from ledger.files.containers.forms import Form, form_of
from ledger.files.containers.source import Source
from ledger.files.containers.tables import tables_of
from ledger.files.findings import Extracts
from ledger.files.formats import all_formats
from ledger.files.formats.ercot.extracts.keys import is_input
from ledger.files.formats.ercot.extracts.look_ups import LIKE_A_DETERMINANT
from ledger.files.formats.ercot.extracts.members import FAULT, Member, member_of, records
from ledger.files.formats.ercot.extracts.schema import COLUMNS, VALUES
from ledger.files.tables.cells import word
from ledger.files.tables.table import Table
from ledger.files.tables.vocabulary import role_of
from ledger.rules import charge_titles

_WITHHELD = "(withheld)"
_FAULTS_PLACED = 10
_VALUES = frozenset(VALUES)


class Shape(NamedTuple):
    """One fact about the files. Each file has a number in place of its name, and None is all of them."""

    file: int | None
    table: str
    item: str
    name: str
    count: int | None  # type: ignore[assignment]


def inspect_files(paths: Sequence[str | os.PathLike[str]], options: ReadOptions) -> list[Shape]:
    shapes: list[Shape] = []
    numbers: dict[str, int] = {}
    for source in (each for path in (*paths, *options.reference) for each in sources(os.fspath(path))):
        number = numbers.setdefault(source.name, len(numbers) + 1)
        try:
            for fact in _of_file(source, options):
                shapes.append(Shape(number, *fact))
        except BadFile as refusal:
            shapes += _refused("unreadable", refusal.faults, numbers)
    tables = {each.table.partition(" ")[0] for each in shapes}
    if any(each.endswith("INTERVAL") for each in tables) and "BILLDETERMINANT" not in tables:
        shapes.append(Shape(None, "", "needs", "PRDE, to name the determinants", None))
    imported = list(_as_imported(paths, options, numbers))
    billed = [each for path in paths for each in _as_bill(path, options, numbers)]
    # A file is for one of the two commands, or for both, and the other's refusal says nothing.
    read = [each for each in (imported, billed) if any(shape.item in ("event", "bill") for shape in each)]
    return shapes + [shape for each in read or (imported, billed) for shape in each]


_Fact = tuple[str, str, str, int | None]


def _of_file(source: Source, options: ReadOptions) -> Iterator[_Fact]:
    form = form_of(source, options.encoding)
    yield "", "form", form, None
    if member := member_of(source, form, options.encoding):
        yield from _of_extract_table(source, form, member, options)
    elif form == "xml":
        tags = Counter(each.tag for each in load_xml(source, options.encoding).iter())
        yield from (("", "element", tag, count) for tag, count in tags.items())
    elif form != "events":
        for number, table in enumerate(tables_of(source, form, options.encoding, []), 1):
            yield from _of_table(f"table {number}", table)


def _of_extract_table(source: Source, form: Form, member: Member, options: ReadOptions) -> Iterator[_Fact]:
    title = " ".join(filter(None, (member.table, member.kind, member.market, member.run)))
    if member.table not in COLUMNS:
        yield title, "left out", "no rule reads this table", None
        return
    rows, filled = Counter[str](), Counter[str]()
    for each in records(source, form, member, options.encoding, []):
        if not isinstance(each, Fault):
            row = each[1]
            rows[row.pop(FAULT, "")] += 1
            filled.update(
                "INT001 to INT100" if name in _VALUES else name for name, cell in row.items() if cell
            )
    yield from ((title, "rows", fault, count) for fault, count in (rows or {"": 0}).items())
    yield from ((title, "column", name, count) for name, count in filled.items())


def _of_table(title: str, table: Table) -> Iterator[_Fact]:
    top, header = table.header()
    rows, filled = 0, Counter[int]()
    for line, row in table.rows():
        if line > top:
            rows += 1
            filled.update(place for place, cell in enumerate(row) if cell.strip())
    yield title, "header", "on line", top
    yield title, "rows", "", rows
    periods = {each.column.place for each in header.periods}
    for place, text in enumerate(header.titles):
        if place not in periods:
            yield title, "column", _title(text), filled[place]
    if periods:
        yield title, "column", f"{len(periods)} of periods", sum(filled[place] for place in periods)


@cache
def _known_titles() -> frozenset[str]:
    of_formats = (title for each in all_formats() for title in each.columns)
    return frozenset(map(word, (*of_formats, *(title for each in COLUMNS.values() for title in each))))


def _title(text: str) -> str:
    """A title that we do not know may be a meter's or a party's name, or a row of data."""
    return word(text) if word(text) in _known_titles() or role_of(word(text)) else _WITHHELD


def _code(name: str) -> str:
    return name if LIKE_A_DETERMINANT(name) else _WITHHELD


def _as_imported(
    paths: Sequence[str | os.PathLike[str]], options: ReadOptions, numbers: dict[str, int]
) -> Iterator[Shape]:
    reading, events, faults = read_files(paths, options), Counter[str](), list[Fault]()
    try:
        for draft in reading.drafts:
            if isinstance(kind := _kind_of(draft) if isinstance(draft, Draft) else draft, Fault):
                faults.append(kind)
            elif kind != SeriesSetAside.TYPE:
                events[kind] += 1
    except Refusal as refusal:
        faults += getattr(refusal, "faults", [Fault("", 0, "", "")])
    yield from (Shape(None, "", "layout", title, None) for title in reading.layouts)
    yield from _counted("event", events)
    yield from _of_extracts(reading.found.extracts)
    yield from _refused("import refuses", faults, numbers)


def _kind_of(draft: Draft) -> str | Fault:
    try:
        data: Any = parse_event(draft.event, own=True).data
    except InvalidEvent as error:
        return Fault(draft.file, draft.line, error.field, error.cause)
    known = isinstance(data, DeterminantPosted) and is_input(data.name)
    return f"{data.TYPE} {data.name}" if known else str(data.TYPE)


def _of_extracts(found: Extracts) -> Iterator[Shape]:
    charges = charge_titles()
    for name, count in sorted(found.series.items()):
        item = "determinant" if is_input(name) else "charge" if name in charges else "left out"
        yield Shape(None, "", item, _code(name), count)
    for (table, name, reason), count in found.misfits.items():
        yield Shape(None, table, "set aside", f"{name}: {reason}" if name else reason, count)


def _as_bill(path: str | os.PathLike[str], options: ReadOptions, numbers: dict[str, int]) -> Iterator[Shape]:
    refused: list[Refusal] = []
    try:
        found = read_bills(path, options, [], refused)
    except BadFile as refusal:
        yield from _refused("reconcile refuses", refusal.faults, numbers)
        return
    if faults := [fault for each in refused if isinstance(each, BadFile) for fault in each.faults]:
        yield from _refused("reconcile refuses", faults, numbers)
    bills, charges = [each for each in found if isinstance(each, Bill)], charge_titles()
    yield from _counted(
        "bill", Counter("of charges" if isinstance(each, Bill) else "invoice" for each in found)
    )
    codes = (line.charge for bill in bills for line in bill.lines)
    of_ercot = (_code(each) if each in charges or "AMT" in each else _WITHHELD for each in codes)
    yield from _counted("billed lines", Counter(of_ercot))


def _counted(item: str, counts: Counter[str]) -> Iterable[Shape]:
    return (Shape(None, "", item, name, count) for name, count in sorted(counts.items()))


def _refused(item: str, faults: Sequence[Fault], numbers: dict[str, int]) -> Iterator[Shape]:
    """Where, but not why: a cause quotes the file."""
    for fault in faults[:_FAULTS_PLACED]:
        place = f"line {fault.line}" if fault.line else "as a whole"
        column = f", {_title(fault.field.removeprefix('data.'))}" * bool(fault.field)
        yield Shape(numbers.get(fault.file), "", item, place + column, 1)
    if len(faults) > _FAULTS_PLACED:
        yield Shape(None, "", item, "other lines", len(faults) - _FAULTS_PLACED)
