"""Streams the XML of one worksheet into rows, whatever size the sheet states: that is often wrong."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import IO
from xml.parsers import expat

from openpyxl.utils import column_index_from_string

from ledger.files import limits
from ledger.files.containers.documents import NO_ENTITIES
from ledger.files.faults import Unreadable, fatal
from ledger.files.tables.table import Row
from ledger.files.writers import SHEET_ROWS

# The text of a cell, from its type, its style and what it stores.
CellText = Callable[[str, str, str], str]

_BLOCK = re.compile(r"([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})")
_UNCALCULATED = "a formula never calculated"


def sheet_rows(name: str, stream: IO[bytes], text: CellText) -> tuple[list[Row], list[tuple[int, int, int]]]:
    """The rows, and the blocks of merged cells as `Table` has them."""
    sheet = _Sheet(name, text)
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = sheet.refuse_entities
    parser.StartElementHandler = sheet.start
    parser.EndElementHandler = sheet.end
    parser.CharacterDataHandler = sheet.characters.append
    while block := stream.read(limits.MB):
        parser.Parse(block, False)
    parser.Parse(b"", True)
    return sheet.rows, sheet.merged


class _Sheet:
    def __init__(self, name: str, text: CellText) -> None:
        self.rows: list[Row] = []
        self.merged: list[tuple[int, int, int]] = []
        self.characters: list[str] = []
        self._name = name
        self._text = text
        self._row: list[str] = []
        self._cell: dict[str, str] = {}
        self._stored = ""
        self._formula = False
        self._line = self._column = self._cells = self._depth = 0

    def refuse_entities(self, *_: object) -> None:
        raise Unreadable(self._name, NO_ENTITIES)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = _local(tag)
        self.characters.clear()
        self._depth += 1
        if tag == "c":
            self._cell, self._stored, self._formula = attributes, "", False
        elif tag == "row":
            self._row, self._column = [], 0
            self._line = int(attributes.get("r", self._line + 1))
            if not 0 < self._line <= SHEET_ROWS:
                raise fatal(self._name, f"is over the limit of {SHEET_ROWS:,} rows for a sheet")
        elif tag == "mergeCell" and (block := _BLOCK.fullmatch(attributes.get("ref", ""))):
            self.merged.append((_column(block[1]) - 1, int(block[2]), int(block[3])))
        elif self._depth > limits.NESTED_ELEMENTS:
            raise fatal(self._name, f"nests XML past the limit of {limits.NESTED_ELEMENTS} deep")

    def end(self, tag: str) -> None:
        tag = _local(tag)
        self._depth -= 1
        if tag == "v" or tag == "t":
            self._stored += "".join(self.characters)
        elif tag == "c":
            self._end_cell()
        elif tag == "f":
            self._formula = True
        elif tag == "row" and "".join(self._row).strip():
            self.rows.append((self._line, self._row))
            self._cells += len(self._row)
            if self._cells > limits.SHEET_CELLS:
                raise fatal(self._name, f"is over the limit of {limits.SHEET_CELLS:,} cells for a sheet")

    def _end_cell(self) -> None:
        cell, row = self._cell, self._row
        self._column = _column(cell["r"].rstrip("0123456789")) if "r" in cell else self._column + 1
        if self._stored:
            text = self._text(cell.get("t", "n"), cell.get("s", "0"), self._stored)
        elif self._formula and cell.get("t") != "str":
            text = _UNCALCULATED
        else:
            return
        if self._column > limits.COLUMNS:
            raise fatal(self._name, f"is over the limit of {limits.COLUMNS:,} columns", self._line)
        if self._column == len(row) + 1:
            row.append(text)
        else:
            row += [""] * (self._column - len(row))
            row[self._column - 1] = text


@lru_cache(256)
def _local(tag: str) -> str:
    return tag.rpartition(":")[2]


_column: Callable[[str], int] = lru_cache(256)(column_index_from_string)
