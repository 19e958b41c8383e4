"""Reads the parts of an Excel workbook, and gives its sheets as tables.

openpyxl's own reader takes twice as long over ERCOT's yearly workbooks, and takes a formula that was
never calculated for a blank.
"""

import io
import posixpath
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache
from xml.etree.ElementTree import Element
from xml.parsers.expat import ExpatError

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format
from openpyxl.utils.escape import unescape

from ledger.errors import printable
from ledger.files import limits
from ledger.files.containers.archives import BAD_ZIP
from ledger.files.containers.documents import load_xml
from ledger.files.containers.forms import misfit
from ledger.files.containers.sheets import sheet_rows
from ledger.files.containers.source import Source
from ledger.files.faults import Unreadable, too_large
from ledger.files.tables.cells import Typed
from ledger.files.tables.dates import DAY_SECONDS
from ledger.files.tables.table import Table

# A number cell is a binary float, which holds 15 digits; Excel writes 17, of which the last are noise.
_FLOAT_DIGITS = 15


def sheets(source: Source, notes: list[str]) -> Iterator[Table]:
    archive = zipfile.ZipFile(source.stream)
    if not any(name.lower().endswith("workbook.xml") for name in archive.namelist()):
        raise misfit(source, "is an office document but no Excel workbook: save it as .xlsx or CSV")
    try:
        yield from _Workbook(source.name, archive).tables(notes)
    except (*BAD_ZIP, ExpatError, LookupError, ArithmeticError):
        raise Unreadable(source.name, "is a damaged workbook: open it and save it again") from None


class _Workbook:
    def __init__(self, name: str, archive: zipfile.ZipFile) -> None:
        self._name = name
        self._archive = archive
        self._parts = {part.filename.lower(): part for part in archive.infolist()}
        path = min((each for each in self._parts if each.endswith("workbook.xml")), key=len)
        folder, file = posixpath.split(path)
        self._book = self._xml(path)
        self._links = {
            link.attrib["Id"]: (
                link.attrib["Type"].rpartition("/")[2],
                posixpath.normpath(posixpath.join("/", folder, link.attrib["Target"])).lstrip("/").lower(),
            )
            for link in self._xml(posixpath.join(folder, "_rels", file + ".rels"))
        }
        paths = dict(self._links.values())
        self._strings = (
            [_string(each) for each in self._xml(paths["sharedStrings"])] if "sharedStrings" in paths else []
        )
        self._date_styles = _date_styles(self._xml(paths["styles"])) if "styles" in paths else set()
        from_1904 = any(each.get("date1904") in ("1", "true") for each in self._book.iter("workbookPr"))
        self._day_zero = datetime.combine(date(1904, 1, 1) if from_1904 else date(1899, 12, 30), time())

    def tables(self, notes: list[str]) -> Iterator[Table]:
        text = lru_cache(1 << 16)(self._text)
        for sheet in self._book.iterfind("sheets/sheet"):
            name = f"{self._name}, sheet {printable(sheet.get('name', '')[:60])}"
            # Each part is read once, however many sheets name it.
            kind, path = self._links.pop({key.rpartition("}")[2]: id for key, id in sheet.items()}["id"])
            if sheet.get("state", "visible") != "visible":
                notes.append(f"Left out {name}: it is hidden")
            elif kind == "worksheet":
                part = self._parts.pop(path)
                if part.file_size > limits.SHEET_BYTES:
                    raise too_large(name, "a sheet", limits.SHEET_BYTES)
                with self._archive.open(part) as stream:
                    rows, merged = sheet_rows(name, stream, text)
                if rows:
                    title, zero = sheet.get("name", ""), self._day_zero.date()
                    yield Table(name, rows.__iter__, sheet=title, serial_zero=zero, merged=merged)

    def _xml(self, path: str) -> Element:
        part = self._parts[path]
        name = f"{self._name}/{printable(part.filename)}"
        if part.file_size > limits.DOCUMENT_BYTES:
            raise too_large(name, "an XML document", limits.DOCUMENT_BYTES)
        return load_xml(Source(name, io.BytesIO(self._archive.read(part)), part.file_size), None)

    def _text(self, kind: str, style: str, stored: str) -> str:
        if kind == "s":
            return self._strings[abs(int(stored))]
        if kind == "d":
            return Typed(stored.removesuffix("Z"))
        if kind != "n":
            return unescape(stored) if "_x" in stored else stored
        if style in self._date_styles and 0 <= float(stored) < 100_000:
            return self._moment(round(Decimal(stored) * DAY_SECONDS))
        digits = stored.lower().partition("e")[0].replace(".", "").strip("-0")
        return Typed(repr(float(stored)) if len(digits) > _FLOAT_DIGITS else stored)

    def _moment(self, seconds: int) -> str:
        if seconds < 2 * DAY_SECONDS:  # a time of day, up to hour ending 25:00
            return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
        return Typed((self._day_zero + timedelta(seconds=seconds)).isoformat(" "))


def _string(item: Element) -> str:
    return str(unescape("".join(each.text or "" for each in (*item.iterfind("t"), *item.iterfind("r/t")))))


def _date_styles(styles: Element) -> set[str]:
    formats = {str(number): code for number, code in BUILTIN_FORMATS.items()}
    formats |= {
        each.attrib["numFmtId"]: each.get("formatCode", "") for each in styles.iterfind("numFmts/numFmt")
    }
    codes = (formats.get(each.get("numFmtId", "0"), "")[:255] for each in styles.iterfind("cellXfs/xf"))
    return {str(style) for style, code in enumerate(codes) if is_date_format(code)}
