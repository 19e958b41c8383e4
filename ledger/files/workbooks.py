"""Reads the sheets of an Excel workbook as tables."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from typing import Any

import openpyxl

from ledger.errors import Refusal
from ledger.files import limits
from ledger.files.cells import Typed
from ledger.files.faults import Unreadable, fatal, too_large
from ledger.files.forms import misfit
from ledger.files.sources import Source, printable
from ledger.files.tables import Row, Table
from ledger.files.writers import SHEET_ROWS


def sheets(source: Source, notes: list[str]) -> Iterator[Table]:
    parts = zipfile.ZipFile(source.stream).infolist()
    if not any(part.filename.lower().endswith("workbook.xml") for part in parts):
        raise misfit(source, "is an office document but no Excel workbook: save it as .xlsx or CSV")
    for part in parts:
        # Sheets are streamed; the other parts are held whole.
        limit = limits.TABLE_BYTES if "worksheets/" in part.filename else limits.DOCUMENT_BYTES
        if part.file_size > limit:
            raise too_large(f"{source.name}/{printable(part.filename)}", "that part of a workbook", limit)
    with _sound(source.name):
        workbook = openpyxl.load_workbook(source.stream, read_only=True, data_only=True, keep_links=False)
    # openpyxl passes over a sheet whose part is missing.
    if len(workbook.worksheets) < sum(
        "worksheets/" in part.filename and part.filename.endswith(".xml") for part in parts
    ):
        raise Unreadable(source.name, _DAMAGED)
    for sheet in workbook.worksheets:
        name = f"{source.name}, sheet {printable(str(sheet.title))}"
        if sheet.sheet_state != "visible":
            notes.append(f"Left out {name}: it is hidden")
            continue
        with _sound(name):
            rows = list(_rows(name, sheet))
        if rows:
            yield Table(name, rows.__iter__)


_DAMAGED = "is a damaged workbook, or one that declares XML entities: open it and save it again"


@contextmanager
def _sound(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (Refusal, MemoryError):
        raise
    except Exception:  # openpyxl meets a bad part with whatever error it happens upon
        raise Unreadable(name, _DAMAGED) from None


def _rows(name: str, sheet: Any) -> Iterator[Row]:
    # Some of ERCOT's workbooks state a size of one cell.
    sheet.reset_dimensions()
    for line, values in enumerate(sheet.iter_rows(max_col=None, values_only=True), 1):
        if line > SHEET_ROWS:
            raise fatal(name, f"is over the limit of {SHEET_ROWS:,} rows for a sheet")
        if values.count(None) < len(values):
            if values[limits.COLUMNS :].count(None) < len(values) - limits.COLUMNS:
                raise fatal(name, f"is over the limit of {limits.COLUMNS:,} columns", line)
            row = [value if type(value) is str else _text(value) for value in values[: limits.COLUMNS]]
            if "".join(row).strip():
                yield line, row


def _text(value: object) -> str:
    if value is None or isinstance(value, bool):
        return "" if value is None else str(value)
    if isinstance(value, datetime):
        # A cell of one day, formatted as a time: hour ending 24:00.
        if value.year == 1900:
            return _text(value - datetime(1899, 12, 31))  # noqa: DTZ001
        return Typed((value + timedelta(milliseconds=500)).isoformat(" ", "seconds"))
    if isinstance(value, time):
        return _text(datetime.combine(date.min, value) - datetime.min)  # noqa: DTZ901
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    # A number cell is a binary float, and its shortest decimal form is the number that was typed.
    return Typed(value)
