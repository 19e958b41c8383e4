"""PRDE's look-up tables, which turn the ids in an extract into names. A row is judged only if used."""

import re
from collections.abc import Mapping
from contextlib import suppress
from functools import cache

from ledger.calendar import Instant
from ledger.errors import printable, quoted
from ledger.events.nodal import STATED_BY
from ledger.files.faults import BadCell
from ledger.files.formats.ercot.extracts.members import FAULT
from ledger.files.formats.ercot.extracts.schema import COLUMNS, LOOK_UPS
from ledger.files.tables import cells
from ledger.files.tables.dates import DateOrder, stamp
from ledger.rules import charge_titles
from ledger.rules.determinants import all_determinants
from ledger.rules.monthly.rulebook import FIGURES

MOST_ROWS = 1_000_000
GIVE_PRDE = "give the PRDE extract too, in the same import or by --reference"
_WHOLE = re.compile(r"0*(\d+)(?:[.,]0*)?")
_ALSO_READ = ("IDENTIFIER", "RESOURCETYPE", "PROCESSTIME", "CSTPROCESSTIME", "LSTIME", FAULT)
LIKE_A_DETERMINANT = re.compile(r"[A-Z][A-Z0-9_]{1,31}").fullmatch


def uid(cell: str) -> str:
    """An id in one spelling, since the schemas make most of them decimals."""
    text = cells.clean(cell)
    return match[1] if (match := _WHOLE.fullmatch(text)) else printable(text)


@cache
def _known_names() -> frozenset[str]:
    return frozenset((*all_determinants(), *STATED_BY, *charge_titles(), *FIGURES))


class LookUps:
    def __init__(self) -> None:
        self.order = DateOrder(None, month_first_slashes=True)
        self.resource_types: dict[str, str] = {}
        self._rows: dict[str, dict[str, list[dict[str, str]]]] = {table: {} for table in LOOK_UPS}
        self._names: dict[tuple[str, str], str] = {}
        self._count = 0

    def add(self, table: str, row: Mapping[str, str]) -> None:
        id_column, name_column = COLUMNS[table][:2]
        self._count += 1
        if self._count > MOST_ROWS:
            raise BadCell("", f"is over the limit of {MOST_ROWS:,} rows for the look-up tables")
        if key := uid(row.get(id_column, "")):
            kept = {column: row[column] for column in (name_column, *_ALSO_READ) if column in row}
            self._rows[table].setdefault(key, []).append(kept)

    def has(self, table: str) -> bool:
        return bool(self._rows[table])

    def name(self, table: str, column: str, row: Mapping[str, str]) -> str:
        """The name for the id in a header's column; nothing where that is empty."""
        if not (key := uid(row.get(column, ""))):
            return ""
        if table == "RUCPROCESSHISTORY" and not self.has(table):
            return _numbered_run(key)
        if key not in self._rows[table]:
            remedy = "give a newer PRDE extract" if self.has(table) else GIVE_PRDE
            raise BadCell(column, f"{quoted(key)} is not in the table {table}: {remedy}")
        if (table, key) not in self._names:
            try:
                self._names[table, key] = self._latest_name(table, key)
            except ValueError as error:
                raise BadCell(column, f"{quoted(key)} in the table {table}: {error}") from None
        return self._names[table, key]

    def _latest_name(self, table: str, key: str) -> str:
        """The daily PRDE states again what has changed since the monthly one."""
        latest = max(map(self._stated, self._rows[table][key]))
        rows = [row for row in self._rows[table][key] if self._stated(row) == latest]
        name, *others = sorted({self._name_in(table, key, row) for row in rows})
        if others:
            raise ValueError(f"it is both {quoted(name)} and {quoted(others[0])}")
        if not name:
            raise ValueError("its name is empty")
        if table == "RESOURCENODAL":
            self.resource_types[name] = cells.word(rows[0].get("RESOURCETYPE", ""))
        return name

    def _stated(self, row: Mapping[str, str]) -> tuple[bool, Instant]:
        with suppress(ValueError):
            return True, stamp(row.get("LSTIME", ""), self.order).instant()
        return False, 0

    def _name_in(self, table: str, key: str, row: Mapping[str, str]) -> str:
        if FAULT in row:
            raise ValueError(f"its row {row[FAULT]}")
        if table == "BILLDETERMINANT":
            return _determinant(row)
        if table != "RUCPROCESSHISTORY":
            return cells.name(row.get(COLUMNS[table][1], ""))
        # Rules take RUC runs in the order of their names. Standard time never repeats an hour.
        if not (text := row.get("CSTPROCESSTIME", "").strip() or row.get("PROCESSTIME", "").strip()):
            return _numbered_run(key)
        at = stamp(text, self.order)
        hour, minute = divmod((at.seconds or 0) // 60, 60)
        return f"{at.day}T{hour:02}:{minute:02}/{key}"


def _determinant(row: Mapping[str, str]) -> str:
    """The schema does not say which of two columns has the protocols' name."""
    names = [printable(cells.clean(row.get(each, ""))).upper() for each in ("BILLDETERMCODE", "IDENTIFIER")]
    if len(known := _known_names().intersection(names)) > 1:
        raise ValueError(f"it is both {' and '.join(names)}")
    return next(iter(known), None) or next(filter(LIKE_A_DETERMINANT, names), names[0])


def _numbered_run(key: str) -> str:
    return f"RUC{key:0>12}"
