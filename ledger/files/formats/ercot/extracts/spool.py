"""Holds an import's extracts on disk, since their tables come in any order, and joins them into cuts."""

import marshal
import sqlite3
import weakref
from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date
from functools import lru_cache

from ledger.errors import BadFile, Fault, printable, quoted
from ledger.files.containers.forms import Form
from ledger.files.containers.source import Source
from ledger.files.faults import BadCell, Unreadable
from ledger.files.formats.ercot.extracts.cuts import Cut, CutCells
from ledger.files.formats.ercot.extracts.look_ups import GIVE_PRDE, LookUps, uid
from ledger.files.formats.ercot.extracts.members import Member, records
from ledger.files.formats.ercot.extracts.schema import COLUMNS, LOOK_UPS
from ledger.files.options import ReadOptions
from ledger.files.tables import cells
from ledger.files.tables.dates import DateOrder

# One determinant's rows of one day are all that is in memory at a time.
MOST_CUTS = 50_000
_SCHEMA = """
PRAGMA journal_mode = OFF;
CREATE TABLE headers (family, uid, member, line, cells);
CREATE TABLE cuts (family, uid, member, line, day, cells);
CREATE TABLE joined (day, name, header, cut);
"""


class Spool:
    def __init__(self) -> None:
        self.look_ups = LookUps()
        self.members: list[Member] = []
        self._options = ReadOptions()
        self._unread_tables: set[str] = set()
        # With no name, SQLite keeps a small cache and puts the rest in a file that it deletes.
        self._db = sqlite3.connect("", check_same_thread=False)
        self._db.executescript(_SCHEMA)
        weakref.finalize(self, self._db.close)

    def add(
        self, source: Source, form: Form, member: Member, options: ReadOptions, notes: list[str]
    ) -> Iterator[Fault]:
        self._options = options
        if member.table not in COLUMNS:
            self._unread_tables.add(member.table)
            return
        self.members.append(member)
        known = set(COLUMNS[member.table])
        for each in records(source, form, member, options.encoding, notes):
            if isinstance(each, Fault):
                yield each
                continue
            line, row = each
            # Beside values, a column that the schema lacks might change what they mean.
            if not known.issuperset(row) and member.table not in LOOK_UPS:
                unknown = quoted(min(row.keys() - known))
                raise Unreadable(member.name, f"{unknown} is no column of {member.table}", line)
            try:
                self._add(member, line, {column: str(cell) for column, cell in row.items() if cell})
            except BadCell as bad:
                if bad.ambiguous:
                    raise Unreadable(member.name, bad.cause, line, bad.field) from None
                yield Fault(member.name, line, bad.field, bad.cause)

    def _add(self, member: Member, line: int, row: dict[str, str]) -> None:
        table, number = member.table, len(self.members) - 1
        if table in LOOK_UPS:
            self.look_ups.add(table, row, DateOrder(self._options.dates, month_first_slashes=True))
            return
        is_header = table.endswith("HEADER")
        id_column = COLUMNS[table][0 if is_header else 1]
        if not (header := uid(row.pop(id_column, ""))):
            raise BadCell(id_column, "is empty")
        place = table.removesuffix("HEADER").removesuffix("INTERVAL"), header, number, line
        if is_header:
            self._db.execute("INSERT INTO headers VALUES (?, ?, ?, ?, ?)", (*place, marshal.dumps(row)))
        else:
            day = CutCells(row, member.delimiter, self._options).day().toordinal()
            self._db.execute("INSERT INTO cuts VALUES (?, ?, ?, ?, ?, ?)", (*place, day, marshal.dumps(row)))

    def has_cuts(self) -> bool:
        return bool(self._db.execute("SELECT 1 FROM cuts LIMIT 1").fetchone())

    def join(self, notes: list[str]) -> Iterator[Fault]:
        """Give each cut its header and its determinant's name, after the last file."""
        db = self._db
        if self._unread_tables:
            tables = ", ".join(sorted(self._unread_tables))
            notes.append(f"Left out the extract's tables that no rule reads: {tables}.")
        if not (first := db.execute("SELECT member FROM cuts LIMIT 1").fetchone()):
            return
        if not self.look_ups.has("BILLDETERMINANT"):
            cause = f"names its series by ids that only the table BILLDETERMINANT explains: {GIVE_PRDE}"
            raise BadFile([Fault(self.members[first[0]].name, 0, "", cause)])
        db.execute("CREATE INDEX by_uid ON headers (family, uid)")
        for cut, family, header_uid, number, line, day in db.execute(
            "SELECT rowid, family, uid, member, line, day FROM cuts"
        ):
            at = self.members[number].name, line
            try:
                header, at, row = self._header(family, header_uid, self.members[number])
                if not (name := self.look_ups.name("BILLDETERMINANT", "UIDBILLDETERMINANT", row)):
                    raise BadCell("UIDBILLDETERMINANT", "is empty")
            except BadCell as bad:
                yield Fault(*at, bad.field, bad.cause)
            else:
                db.execute(
                    "INSERT INTO joined VALUES (?, ?, ?, ?)", (day, printable(name.upper()), header, cut)
                )
        db.execute("CREATE INDEX by_name ON joined (day, name)")

    def _header(self, family: str, key: str, of: Member) -> tuple[int, tuple[str, int], dict[str, str]]:
        """The one in the cut's own extract, else in its folder, else anywhere."""
        nearest = defaultdict(list)
        query = "SELECT rowid, member, line, cells FROM headers WHERE family = ? AND uid = ?"
        for header, number, line, row in self._db.execute(query, (family, key)):
            member = self.members[number]
            nearness = member.extract == of.extract, member.extract[0] == of.extract[0], member.run == of.run
            nearest[nearness].append((header, (member.name, line), marshal.loads(row)))
        if not nearest:
            raise BadCell("", f"no row of {family}HEADER has the id {quoted(key)}, which names this series")
        found = nearest[max(nearest)]
        if len({_identity(row) for _, _, row in found}) > 1:
            raise BadCell("", f"two rows of {family}HEADER have the id {quoted(key)}, and they differ")
        return found[0]

    def names(self) -> list[tuple[date, str, int]]:
        """Each day and determinant, with its number of cuts."""
        counts = self._db.execute("SELECT day, name, count(*) FROM joined GROUP BY day, name")
        return [(date.fromordinal(day), name, count) for day, name, count in counts]

    def cuts(self, day: date, name: str) -> Iterator[Cut | Fault]:
        rows = self._db.execute(
            "SELECT h.member, h.line, h.cells, c.member, c.line, c.cells FROM joined j "
            "JOIN headers h ON h.rowid = j.header JOIN cuts c ON c.rowid = j.cut "
            "WHERE j.day = ? AND j.name = ?",
            (day.toordinal(), name),
        )
        for count, (its_member, its_line, its_cells, number, line, row) in enumerate(rows):
            member, header = self.members[number], marshal.loads(its_cells)
            if count >= MOST_CUTS:
                cause = f"is over the limit of {MOST_CUTS:,} rows for one determinant and day: {name}"
                raise BadFile([Fault(member.name, line, "", cause)])
            at = self.members[its_member].name, its_line
            try:
                named = self._keys(header), _identity(header), _channel(header.get("SAVECHANNEL", ""))
                at = member.name, line
                cut = CutCells(marshal.loads(row), member.delimiter, self._options)
                yield Cut(member, line, *named, cut.time(), cut.hourly(), cut.values(), cut.total())
            except BadCell as bad:
                yield Fault(*at, bad.field, bad.cause)

    def points_of_resources(self) -> dict[str, str]:
        """The settlement point of each resource that the headers put at just one."""
        points = defaultdict(set)
        for (stored,) in self._db.execute("SELECT cells FROM headers"):
            row = marshal.loads(stored)
            if "UIDRESOURCE" in row and "UIDSETLPOINT" in row:
                try:
                    keys = self._keys(row)
                except BadCell:
                    continue  # a fault only where that series is used
                points[keys.get("resource", "")].add(keys.get("location", ""))
        return {resource: its.pop() for resource, its in points.items() if len(its) == 1}

    def _keys(self, header: Mapping[str, str]) -> dict[str, str]:
        name = self.look_ups.name
        keys = {
            "qse": name("CRRACCTHOLDER", "CRRACCTHLDRCODE", header) or name("QSE", "QSECODE", header),
            "resource": name("RESOURCENODAL", "UIDRESOURCE", header),
            "location": name("SETTLEMENTPOINT", "UIDSOURCESETLPOINT", header)
            or name("SETTLEMENTPOINT", "UIDSETLPOINT", header),
            "sink": name("SETTLEMENTPOINT", "UIDSINKSETLPOINT", header),
            "run": name("RUCPROCESSHISTORY", "RUCID", header),
            "tdsp": cells.clean(header.get("TDSPCODE", "")),
            "loss_code": cells.clean(header.get("LOSSCODE", "")),
        }
        return {key: value for key, value in keys.items() if value}


def _identity(header: Mapping[str, str]) -> tuple[str, ...]:
    others = sorted(header.keys() - {"SAVECHANNEL", "LSTIME"})
    return tuple(f"{column}={uid(header[column])}" for column in others)


@lru_cache(256)
def _channel(cell: str) -> int:
    number = uid(cell) or "0"
    if not (number.isascii() and number.isdigit() and len(number) < 9):
        raise BadCell("SAVECHANNEL", f"{quoted(cell)} is not a whole number")
    return int(number)
