"""Tells which table of which run a file is, and streams its rows, from CSV or XML."""

import re
from collections.abc import Iterator
from typing import NamedTuple
from xml.parsers import expat

from ledger.errors import Fault, quoted
from ledger.files import limits
from ledger.files.containers.documents import NO_ENTITIES
from ledger.files.containers.forms import Form, encoding_of, text_of
from ledger.files.containers.source import Source
from ledger.files.containers.tables import tables_of
from ledger.files.containers.text import text_rows
from ledger.files.faults import Unreadable
from ledger.files.formats.ercot.extracts.schema import COLUMNS, LOOK_UPS, PRDE_TABLES, TABLES
from ledger.files.tables.cells import clean

# A row's line, and its cells by column.
Record = tuple[int, dict[str, str]]
# In a record, what is wrong with its shape. It is judged only if the row is used.
FAULT = "!"

_TABLE_IN_NAME = re.compile(rf"(?<![A-Z])({'|'.join(sorted(TABLES, key=len, reverse=True))})(?![A-Z])")
_XML_TAGS = re.compile(r"<(?:\w+:)?(?:SID_)?(\w+)_DATA\b[^>]*>(?:\s*<(?:\w+:)?(?:SID_)?(\w+))?")
_RUN = re.compile(r"(?<![A-Z])(INITIAL|FINAL|TRUE_?UP|RESETTLE(?:MENT)?)(\d{0,3})(?![A-Z\d])")
_MARKET = re.compile(r"(?<![A-Z])(DAM|RTM)(?![A-Z])")
_KIND = re.compile(r"(?<![A-Z])(CODE|MODE|SID)(?![A-Z])")
_RUN_NUMBERS = {"I": 1, "F": 2, "T": 3, "R": 4}
_TIME = re.compile(r"[\d/-]{8,10}[ T][\d:]{4,8}")
_DELIMITERS = ",;\t|"


class Member(NamedTuple):
    name: str
    table: str
    # What the files of one extract have in common: their folder, and their name less the table's.
    extract: tuple[str, str]
    market: str
    run: str
    run_number: int
    delimiter: str

    @property
    def kind(self) -> str:
        """CODE, MODE or SID, if its name says."""
        found = _KIND.findall(self.name.upper())
        return str(found[-1]) if found else ""


def member_of(source: Source, form: Form, encoding: str | None) -> Member | None:
    head = source.head(4096)
    top = head.decode(encoding_of(head, encoding), "replace").lstrip("\ufeff \r\n")
    folder, _, own_name = source.name.upper().rpartition("/")
    first_line = top.partition("\n")[0]
    delimiter = max(_DELIMITERS, key=first_line.count) if form == "text" else ""
    if form == "xml":
        tags = _XML_TAGS.search(top)
        table = next((tag for tag in tags.groups() if tag in TABLES), None) if tags else None
    else:
        first_row = [cell.strip('" \r').upper() for cell in first_line.split(delimiter)] if delimiter else []
        table = _table_named(own_name, folder, first_row)
    if table is None:
        return None
    places = own_name.replace(table, ""), folder.rpartition("/")[2]
    market, run = (next(filter(None, map(pattern.search, places)), None) for pattern in (_MARKET, _RUN))
    return Member(
        source.name,
        table,
        (folder, places[0].rpartition(".")[0]),
        market[1] if market else "",
        run[0] if run else "",
        int(run[2] or _RUN_NUMBERS[run[1][0]]) if run else 0,
        delimiter,
    )


def _table_named(own_name: str, folder: str, first_row: list[str]) -> str | None:
    for table, columns in COLUMNS.items():
        if first_row[:3] == columns[:3]:
            return table
    named: str | None = max(_TABLE_IN_NAME.findall(own_name), key=len, default=None)
    if named is None or named not in PRDE_TABLES:
        return named
    # A user's own file may well have QSE or MARKET in its name.
    in_prde = "PRDE" in own_name or re.match(rf"\d{{9,16}}[-_]{named}(?![A-Z_])", own_name)
    if in_prde or (named in LOOK_UPS and _is_bare_row(named, first_row)):
        return named
    return named if "PRDE" in folder.rpartition("/")[2] and re.fullmatch(rf"{named}\W.*", own_name) else None


def _is_bare_row(table: str, row: list[str]) -> bool:
    """Whether this is as wide as the table, and its data: a header has no id first, and no time."""
    if len(row) != len(COLUMNS[table]) or not all(row[:2]):
        return False
    return row[0].isdigit() or any(_TIME.fullmatch(cell) for cell in row)


def records(
    source: Source, form: Form, member: Member, encoding: str | None, notes: list[str]
) -> Iterator[Record | Fault]:
    if form == "xml":
        yield from _xml_records(source, encoding)
    elif form == "text":
        yield from _records(member, text_rows(source, encoding, member.delimiter))
    else:
        for table in tables_of(source, form, encoding, notes):
            yield from _records(member, iter(table.rows()))


def _records(member: Member, rows: Iterator[tuple[int, list[str]]]) -> Iterator[Record | Fault]:
    known = columns = COLUMNS[member.table]
    cut_short = None
    for line, row in rows:
        if line == 1 and row[0].lower().startswith("sep="):  # Excel's own
            continue
        if clean(row[0]).upper() in known and known[0] in (titles := [clean(cell).upper() for cell in row]):
            columns = titles[: max(place for place, title in enumerate(titles, 1) if title)]
            if doubled := next((title for title in columns if columns.count(title) > 1), None):
                raise Unreadable(member.name, f"has the column {quoted(doubled)} twice", line)
            continue
        # Older schemas end at LSTIME, and a spreadsheet drops the empty cells after it.
        fewest = columns.index("LSTIME") + 1 if "LSTIME" in columns else len(columns)
        record, short = dict(zip(columns, row, strict=False)), len(row) < fewest and member.delimiter
        if short or "".join(row[len(columns) :]).strip():
            record[FAULT] = f"has {len(row)} cells, but {member.table} has {len(columns)}"
        cut_short = (
            Fault(member.name, line, "", f"{record[FAULT]}: is the file cut short?") if short else None
        )
        yield line, record
    # Whole series may be lost with the end of a file, and nothing would name them.
    if cut_short and member.table not in LOOK_UPS:
        yield cut_short


def _xml_records(source: Source, encoding: str | None) -> Iterator[Record]:
    parser = expat.ParserCreate()
    rows = _XmlRows(source.name, parser)
    try:
        with text_of(source, encoding) as text:
            block, unbroken = text.read(limits.MB).lstrip(), 0
            while block:
                parser.Parse(block, False)
                unbroken = 0 if rows.done else unbroken + 1
                if unbroken > 2:
                    raise Unreadable(source.name, "a row is over the limit of 2 MB", parser.CurrentLineNumber)
                yield from rows.done
                rows.done.clear()
                block = text.read(limits.MB)
            parser.Parse("", True)
            yield from rows.done
    except expat.ExpatError as error:
        cause = f"is not valid XML, or is cut short: {expat.ErrorString(error.code)}"
        raise Unreadable(source.name, cause, error.lineno) from None


class _XmlRows:
    """Gathers the rows as expat meets them, so that no tree is ever built."""

    def __init__(self, name: str, parser: expat.XMLParserType) -> None:
        self.done: list[Record] = []
        self._name = name
        self._parser = parser
        self._depth = 0
        self._row: Record = (0, {})
        self._text: list[str] = []
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = self._refuse_entities
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._text.append

    def _refuse_entities(self, *_: object) -> None:
        raise Unreadable(self._name, NO_ENTITIES)

    def _start(self, tag: str, _attributes: object) -> None:
        self._depth += 1
        self._text.clear()
        if self._depth == 2:
            self._row = self._parser.CurrentLineNumber, {}
        elif self._depth > 3:
            raise Unreadable(self._name, f"{quoted(tag)} is inside a column", self._parser.CurrentLineNumber)

    def _end(self, tag: str) -> None:
        self._depth -= 1
        line, cells = self._row
        if self._depth == 1:
            self.done.append(self._row)
        elif self._depth == 2:
            column = tag.rpartition(":")[2]
            if column in cells:
                raise Unreadable(self._name, "is given twice in one row", line, column)
            cells[column] = "".join(self._text)
