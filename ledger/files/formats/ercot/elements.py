"""Reads values from the elements of an XML document, naming the element where one is wrong."""

import re
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import TypeVar
from xml.etree.ElementTree import Element

from ledger.files.containers.forms import text_of
from ledger.files.containers.source import Source
from ledger.files.faults import BadCell
from ledger.files.tables import cells
from ledger.files.tables.dates import DateOrder, stamp

T = TypeVar("T")

# A start tag, a line's end, or what may hold either without being one.
_MARKS = re.compile(r"<!--.*?-->|<!\[CDATA\[.*?]]>|<\?.*?\?>|(<)(?!/)|\n", re.DOTALL)


def lines_of(root: Element, source: Source, encoding: str | None) -> dict[Element, int]:
    """The line of each element of a document that has been parsed, since the parser keeps none."""
    line, lines = 1, []
    source.stream.seek(0)
    with text_of(source, encoding) as text:
        for mark in _MARKS.finditer(text.read()):
            line += mark[0].count("\n")
            lines += [line] * bool(mark[1])
    return dict(zip(root.iter(), lines, strict=False))


def optional(parent: Element, path: str, parse: Callable[[str], T]) -> T | None:
    tag = path.rpartition("/")[2]
    texts = {cells.clean(each.text or "") for each in parent.iterfind(path)}
    if len(texts) > 1:
        raise BadCell(tag, "is given twice, and differently")
    text = texts.pop() if texts else ""
    try:
        return parse(text) if cells.plain(text) else None
    except ValueError as error:
        raise BadCell(tag, str(error)) from None


def required(parent: Element, path: str, parse: Callable[[str], T | None]) -> T:
    value = optional(parent, path, parse)
    if value is None:
        raise BadCell(path.rpartition("/")[2], "is missing")
    return value


def number(text: str) -> Decimal:
    if (plain := cells.number(text, "point", cells.MONEY_UNITS, ",")) is None:
        raise ValueError("is empty")
    return Decimal(plain)


def day(text: str) -> date | None:
    return stamp(text, DateOrder("mdy")).day
