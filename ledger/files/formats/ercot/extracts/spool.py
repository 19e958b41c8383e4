"""Holds an import's extracts on disk, since their tables come in any order, and joins them into cuts."""

import marshal
import sqlite3
import weakref
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date
from functools import lru_cache, partial
from typing import NamedTuple

from ledger.errors import BadFile, Fault, quoted
from ledger.files.containers.forms import Form
from ledger.files.containers.source import Source
from ledger.files.faults import BadCell, Unreadable
from ledger.files.formats.ercot.extracts.cuts import Cut, CutCells, Misfit, reason_for
from ledger.files.formats.ercot.extracts.keys import Keys
from ledger.files.formats.ercot.extracts.look_ups import GIVE_PRDE, LookUps, uid
from ledger.files.formats.ercot.extracts.members import FAULT, Member, Record, records
from ledger.files.formats.ercot.extracts.schema import COLUMNS, LOOK_UPS, SCALARS, VALUES
from ledger.files.options import ReadOptions
from ledger.files.tables.dates import DateOrder
from ledger.rules.monthly.rulebook import FIGURES

# One determinant's rows of one day are all that is in memory at a time.
MOST_CUTS = 50_000
_SCHEMA = """
PRAGMA journal_mode = OFF;
CREATE TABLE headers (family, uid, member, line, cells);
CREATE TABLE cuts (family, uid, member, line, day, cells);
CREATE TABLE scalars (family, uid, member, line, cells);
CREATE TABLE joined (day, name, header, cut);
"""


class Scalar(NamedTuple):
    name: str
    member: Member
    line: int
    header: dict[str, str]
    row: dict[str, str]


class Spool:
    def __init__(self) -> None:
        self.look_ups = LookUps()
        self.members: list[Member] = []
        # Those of the tables that no rule reads.
        self.unread: list[Member] = []
        self.other_scalars = 0
        self.days: dict[Member, set[date]] = {}
        self._options = ReadOptions()
        # With no name, SQLite keeps a small cache and puts the rest in a file that it deletes.
        self._db = sqlite3.connect("", check_same_thread=False)
        self._db.executescript(_SCHEMA)
        self._keys = Keys(self.look_ups, partial(_headers, self._db))
        weakref.finalize(self, self._db.close)

    def add(
        self, source: Source, form: Form, member: Member, options: ReadOptions, notes: list[str]
    ) -> Iterator[Fault]:
        """Only a damaged file has faults. What is wrong with a row waits until the row is used."""
        self._options = options
        self.look_ups.order = DateOrder(options.dates, month_first_slashes=True)
        if member.table not in COLUMNS or member.table in SCALARS:
            self.unread.append(member)
            for each in (
                records(source, form, member, options.encoding, notes) if member.table in SCALARS else ()
            ):
                self._add_scalar(member, each, notes)
            return
        self.members.append(member)
        known = {*COLUMNS[member.table], FAULT}
        for each in records(source, form, member, options.encoding, notes):
            if isinstance(each, Fault):
                yield each
                continue
            line, row = each
            # Beside values, a column that the schema lacks might change what they mean.
            if not known.issuperset(row) and member.table not in LOOK_UPS:
                row[FAULT] = f"{quoted(min(row.keys() - known))} is no column of {member.table}"
            try:
                self._add(member, line, {column: str(cell) for column, cell in row.items() if cell}, notes)
            except BadCell as bad:
                raise Unreadable(member.name, bad.cause, line, bad.field) from None

    def _add_scalar(self, member: Member, record: Record | Fault, notes: list[str]) -> None:
        """Most of these tables hold nothing that is read, so a fault in one refuses no import."""
        if isinstance(record, Fault):
            notes.append(f"A monthly figure may be lost: {record}")
            return
        family, (line, row) = member.table.removesuffix("SCALAR"), record
        place = family, uid(str(row.get(f"UID{family}HEADER", ""))), len(self.unread) - 1, line
        cells = marshal.dumps({column: str(cell) for column, cell in row.items() if cell})
        self._db.execute("INSERT INTO scalars VALUES (?, ?, ?, ?, ?)", (*place, cells))

    def figures(self) -> Iterator[Scalar]:
        """The scalars that are monthly figures. Ask before `join`, which names the tables left out."""
        self._db.execute("CREATE INDEX IF NOT EXISTS by_uid ON headers (family, uid)")
        read = set()
        for family, key, number, line, row in self._db.execute("SELECT * FROM scalars"):
            try:
                header = self._header(family, key, member := self.unread[number])[2]
                name = self.look_ups.name("BILLDETERMINANT", "UIDBILLDETERMINANT", header)
            except BadCell:
                name = ""
            if name in FIGURES:
                read.add(member)
                yield Scalar(name, member, line, header, marshal.loads(row))
            else:
                self.other_scalars += 1
        self.unread = [each for each in self.unread if each not in read]

    def _add(self, member: Member, line: int, row: dict[str, str], notes: list[str]) -> None:
        table, number = member.table, len(self.members) - 1
        if table in LOOK_UPS:
            self.look_ups.add(table, row)
            return
        is_header = table.endswith("HEADER")
        header = uid(row.pop(COLUMNS[table][0 if is_header else 1], ""))
        place = table.removesuffix("HEADER").removesuffix("INTERVAL"), header, number, line
        if not is_header:
            day = None
            with suppress(BadCell):
                day = CutCells(row, member.delimiter, self._options).day().toordinal()
            if not (day or header.isdigit() or row.keys() & VALUES):
                notes.append(f"Ignored the title on line {line} of {member.name}.")
                return
            self._db.execute("INSERT INTO cuts VALUES (?, ?, ?, ?, ?, ?)", (*place, day, marshal.dumps(row)))
        elif header:
            self._db.execute("INSERT INTO headers VALUES (?, ?, ?, ?, ?)", (*place, marshal.dumps(row)))

    def join(self, notes: list[str]) -> Iterator[Misfit]:
        """Give each cut its header and its determinant's name, after the last file. Yields the rest."""
        db = self._db
        if self.unread:
            tables = ", ".join(sorted({each.table for each in self.unread}))
            notes.append(f"Left out the extract's tables that no rule reads: {tables}.")
        if not (first := db.execute("SELECT member FROM cuts LIMIT 1").fetchone()):
            return
        if not self.look_ups.has("BILLDETERMINANT"):
            cause = f"names its series by ids that only the table BILLDETERMINANT explains: {GIVE_PRDE}"
            raise BadFile(
                [Fault(self.members[first[0]].name, 0, "", f"{cause}. {self.absent()}".rstrip(". "))]
            )
        for number, day in db.execute("SELECT DISTINCT member, day FROM cuts WHERE day IS NOT NULL"):
            self.days.setdefault(self.members[number], set()).add(date.fromordinal(day))
        db.execute("CREATE INDEX IF NOT EXISTS by_uid ON headers (family, uid)")
        for cut, family, header_uid, number, line, ordinal in db.execute(
            "SELECT rowid, family, uid, member, line, day FROM cuts"
        ):
            member = self.members[number]
            at, reason = (member.name, line), "it has no header of its own"
            days = [date.fromordinal(ordinal)] if ordinal else self._days_beside(member, cut, line)
            try:
                header, at, row = self._header(family, header_uid, member)
                reason = "PRDE does not name its determinant"
                if not (name := self.look_ups.name("BILLDETERMINANT", "UIDBILLDETERMINANT", row)):
                    raise BadCell("UIDBILLDETERMINANT", "is empty")
            except BadCell as bad:
                yield from (Misfit(Fault(*at, bad.field, bad.cause), reason, day, "", member) for day in days)
            else:
                rows = [(day.toordinal(), name, header, cut) for day in days]
                db.executemany("INSERT INTO joined VALUES (?, ?, ?, ?)", rows)
        db.execute("CREATE INDEX by_name ON joined (day, name)")

    def absent(self) -> str:
        """In words, the extracts that a CODE file needs beside it and does not have."""
        kinds = {each.kind for each in self.members}
        needed = ["MODE, for the market's prices and totals"] * kinds.isdisjoint(("MODE", "SID"))
        needed += ["PRDE, for the names"] * (not self.look_ups.has("BILLDETERMINANT"))
        return (
            f"A CODE extract needs the same run's {', and '.join(needed)}."
            if needed and "CODE" in kinds
            else ""
        )

    def _days_beside(self, member: Member, cut: int, line: int) -> list[date]:
        """A cut whose day cannot be read may be of any that its file has, or else its import."""
        if days := self.days.get(member) or set[date]().union(*self.days.values()):
            return sorted(days)
        (stored,) = self._db.execute("SELECT cells FROM cuts WHERE rowid = ?", (cut,)).fetchone()
        try:
            return [CutCells(marshal.loads(stored), member.delimiter, self._options).day()]
        except BadCell as bad:
            raise BadFile([Fault(member.name, line, bad.field, bad.cause)]) from None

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

    def cuts(self, day: date, name: str) -> Iterator[Cut | Misfit]:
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
            cut, time = CutCells(marshal.loads(row), member.delimiter, self._options), None
            keyed, unnamed = self._keys.of(name, header)
            at = member.name, line
            try:
                time = cut.time()
                figures = cut.hourly(), cut.values(), cut.total()
                at = self.members[its_member].name, its_line
                if bad := BadCell("", header[FAULT]) if FAULT in header else unnamed:
                    raise bad
                identity, channel = _identity(header), _channel(header.get("SAVECHANNEL", ""))
                yield from (Cut(member, line, keys, identity, channel, time, *figures) for keys in keyed)
            except BadCell as bad:
                reason = f"PRDE does not name its {bad.field}" if bad is unnamed else reason_for(bad.field)
                fault = Fault(*at, bad.field, bad.cause)
                yield from (Misfit(fault, reason, day, name, member, keys, time) for keys in keyed)


def _headers(db: sqlite3.Connection) -> Iterator[dict[str, str]]:
    return (marshal.loads(stored) for (stored,) in db.execute("SELECT cells FROM headers"))


def _identity(header: Mapping[str, str]) -> tuple[str, ...]:
    others = sorted(header.keys() - {"SAVECHANNEL", "LSTIME"})
    return tuple(f"{column}={uid(header[column])}" for column in others)


@lru_cache(256)
def _channel(cell: str) -> int:
    number = uid(cell) or "0"
    if not (number.isascii() and number.isdigit() and len(number) < 9):
        raise BadCell("SAVECHANNEL", f"{quoted(cell)} is not a whole number")
    return int(number)
