"""Writes rows as CSV, JSON or a workbook, so that text stays text and numbers stay numbers."""

import json
import os
import re
import stat
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import date, datetime
from decimal import Decimal
from itertools import islice
from typing import IO, Any

from ledger.errors import Refusal

Rows = Iterable[Sequence[Any]]

SHEET_ROWS = 1_048_576
_BATCH_ROWS = 4096
# What a spreadsheet would run. Apostrophes before it count too, so that `unguarded` is an exact inverse.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n])")
# Semicolons and tabs too: a spreadsheet may split on them, and would run what follows.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_NOT_IN_TITLE = re.compile(r"[\\/*?:\[\]'\x00-\x1f]")


def guarded(text: str) -> str:
    """Text that a spreadsheet will not run: `=SUM(A1)` gains an apostrophe."""
    return "'" + text if _FORMULA.match(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


@contextmanager
def replacing(path: str | os.PathLike[str], binary: bool = False) -> Iterator[IO[Any]]:
    """A file to write, which takes the place of the one at `path` only once it is whole."""
    how: dict[str, Any] = {"mode": "wb"} if binary else {"mode": "w", "encoding": "utf-8", "newline": ""}
    exists = os.path.exists(path)
    if exists and not (os.path.isfile(path) and os.access(path, os.W_OK)):
        # A pipe or a device has no old content to keep. For a folder or a read-only file, this fails.
        with open(path, **how) as stream:
            yield stream
        return
    target = os.path.realpath(path)
    unfinished = os.path.join(os.path.dirname(target), f".trueup-{os.urandom(6).hex()}.part")
    try:
        with open(unfinished, **how) as stream:
            if exists:
                os.chmod(unfinished, stat.S_IMODE(os.stat(target).st_mode))
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(unfinished, target)
    except BaseException as error:
        with suppress(OSError):
            os.unlink(unfinished)
        if isinstance(error, OSError) and error.filename in (None, unfinished):
            error.filename = os.fspath(path)
        raise


def write_csv(stream: IO[str], columns: Sequence[str], rows: Rows) -> None:
    stream.write(",".join(map(_csv_cell, columns)) + "\n")
    for texts in _batches(rows, _csv_cell, "{}"):
        stream.write("\n".join(map(",".join, texts)) + "\n")


def write_json(stream: IO[str], columns: Sequence[str], rows: Rows) -> None:
    """An array of objects, one a line. Decimals are strings, so that no reader makes floats of them."""
    template = "{" + ", ".join(_json_cell(name).replace("%", "%%") + ": %s" for name in columns) + "}"
    before = "[\n"
    for texts in _batches(rows, _json_cell, '"{}"'):
        stream.write(before + ",\n".join(map(template.__mod__, texts)))
        before = ",\n"
    stream.write("[]\n" if before == "[\n" else "\n]\n")


def write_workbook(stream: IO[bytes], sheets: Mapping[str, tuple[Sequence[str], Rows]]) -> None:
    """`sheets` maps each title to its columns and rows."""
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    workbook = Workbook(write_only=True)
    for title, (columns, rows) in sheets.items():
        sheet = workbook.create_sheet(_NOT_IN_TITLE.sub("_", title)[:31] or None)
        sheet.freeze_panes = "A2"
        header = [_sheet_cell(sheet, name) for name in columns]
        for number, cell in enumerate(header, 1):
            cell.font = Font(bold=True)
            sheet.column_dimensions[get_column_letter(number)].width = max(16, len(cell.value) + 2)
        sheet.append(header)
        for number, row in enumerate(rows, 2):
            if number > SHEET_ROWS:
                sheet.close()
                raise Refusal(f"a sheet holds at most {SHEET_ROWS:,} rows: ask for fewer, or for CSV")
            sheet.append([_sheet_cell(sheet, value) for value in row])
    workbook.save(stream)


def _batches(rows: Rows, cell: Callable[[Any], str], number: str) -> Iterator[Iterable[tuple[str, ...]]]:
    """Rows as texts, converted a column at a time, which is several times faster than cell by cell."""
    rest = iter(rows)
    while batch := list(islice(rest, _BATCH_ROWS)):
        yield zip(*(_column(values, cell, number) for values in zip(*batch, strict=True)), strict=True)


def _column(values: tuple[Any, ...], cell: Callable[[Any], str], number: str) -> Iterable[str]:
    types = set(map(type, values))
    if types == {Decimal}:
        texts = list(map(str, values))
        if "E" not in "".join(texts):
            return texts if number == "{}" else map(number.format, texts)
    elif types <= {str, int, date, type(None)}:
        return map({value: cell(value) for value in set(values)}.__getitem__, values)
    return map(cell, values)


def _plain(value: Any) -> str:
    if isinstance(value, Decimal):
        return f"{value:f}"
    return value.isoformat() if isinstance(value, date) else str(value)


def _csv_cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, Decimal | int):
        return _plain(value)
    text = guarded(_plain(value))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _json_cell(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, default=_plain)


def _sheet_cell(sheet: Any, value: Any) -> Any:
    from openpyxl.cell import WriteOnlyCell

    if value is None or isinstance(value, int):
        return value
    if isinstance(value, Decimal):
        # Given as text and marked as a number, because openpyxl would round it through a float.
        cell = WriteOnlyCell(sheet, _plain(value))
        cell.data_type = "n"
        places = len(cell.value.partition(".")[2])
        cell.number_format = "#,##0." + "0" * min(places, 15) if places else "#,##0"
    elif isinstance(value, date) and not isinstance(value, datetime):
        cell = WriteOnlyCell(sheet, value)
    else:
        cell = WriteOnlyCell(sheet, _NOT_XML.sub("\ufffd", _plain(value)))
        cell.data_type = "s"
    return cell
