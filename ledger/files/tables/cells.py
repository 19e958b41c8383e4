"""Reads names, keywords and numbers from cells, as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Mapping
from typing import TypeVar

from ledger.decimals import parse_decimal
from ledger.errors import quoted
from ledger.files.writers import unguarded

T = TypeVar("T")

_ESCAPED = re.compile("[\udc80-\udcff]+")
_WESTERN_SIGNS = "\u00a0€£°–—‘’“”®™"  # noqa: RUF001
_NOT_WORD = re.compile(r"[\W_]+")
_ROUNDED_NAME = re.compile(r"\d(?:[.,]\d+)?[eE]\+\d\d")
# What a spreadsheet, a database or a data frame writes where it has no value.
_NO_VALUE = re.compile(
    r"(?i)#(?:n/a|[a-z/0_]+[!?]|getting_data)|n/a|nan|null|none|<na>|\\N|a formula never calculated"
)
_LONGEST_NUMBER = 120
# Most cells are already in their shortest form.
_USUAL = re.compile(r"0|-?[1-9]\d{0,14}|-?(?:0|[1-9]\d{0,14})\.\d{0,19}[1-9]", re.ASCII)
_PADDED = re.compile(r"-?(?:0|[1-9]\d{0,14})\.\d{1,19}", re.ASCII)
_DRESSED = re.compile(
    r"(?P<before>[-+($ ]*)(?:USD ?)?(?P<body>[\d.,](?:[\d.,' ]*[\d.,])?)(?P<exponent>[eE][-+]?\d{1,3})?"
    r"(?P<after>[-) ]*)(?P<unit>[$/A-Za-z ]*)(?P<close>\)?)",
    re.ASCII,
)
_SIGNS = {"": "", "+": "", "-": "-", "()": "-"}
_BODIES = {
    "point": re.compile(r"(\d*|[1-9]\d{0,2}(?:[,' ]\d{3})+)(?:\.(\d*))?"),
    "comma": re.compile(r"(\d*|[1-9]\d{0,2}(?:[.' ]\d{3})+)(?:,(\d*))?"),
}
MONEY_UNITS = frozenset({"", "usd", "mwh", "usdmwh", "dollars"})


class Typed(str):
    """A number or a date that a workbook or JSON stored as one, so that no convention applies to it."""

    __slots__ = ()


class Merged(str):
    """The text of a workbook's cell that is merged with its neighbours."""

    __slots__ = ()


class MergedTyped(Merged, Typed):
    __slots__ = ()


class Ambiguous(ValueError):
    """A cell that can be read in two ways, which only an option settles."""


def clean(cell: str) -> str:
    if not cell.isascii():
        if is_western(cell):
            cell = _ESCAPED.sub(lambda run: _cp1252(run[0]), cell)
        cell = unicodedata.normalize("NFC", cell).replace("\u00a0", " ").strip("\ufeff\u200b")
    return cell.strip().strip("\0")


def is_western(cell: str) -> bool:
    """Whether bytes that are not UTF-8 read as Windows-1252: a few accents among plain letters."""
    runs = [_cp1252(run) for run in _ESCAPED.findall(cell)]
    accents = [each for run in runs for each in run if each not in _WESTERN_SIGNS]
    return (
        bool(runs)
        and all(len(run) <= 2 for run in runs)
        and all("À" <= each <= "ÿ" for each in accents)
        and len(accents) <= sum(map(str.isalpha, cell))
    )


def _cp1252(escaped: str) -> str:
    return escaped.encode("ascii", "surrogateescape").decode("cp1252", "replace")


def plain(cell: str) -> str:
    """With full-width letters and digits, and typographic minus signs, made ASCII."""
    text = clean(cell)
    if text.isascii():
        return text
    return unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-").replace("’", "'")


def word(cell: str) -> str:
    """Lower-case letters and digits only, so that `Delivery Date` and `DELIVERY_DATE` are one word."""
    return _NOT_WORD.sub("", plain(cell).lower())


def keyword(cell: str, meanings: Mapping[str, T], choices: str) -> T:
    if word(cell) not in meanings:
        raise ValueError(f"{quoted(clean(cell))} is not {choices}")
    return meanings[word(cell)]


def is_no_value(cell: str) -> bool:
    return bool(_NO_VALUE.fullmatch(cell.strip()))


def name(cell: str) -> str:
    text = clean(cell)
    if _ESCAPED.search(text):
        raise Ambiguous(
            "the text is neither UTF-8 nor Windows-1252: give the file's --encoding, such as cp1251"
        )
    if is_no_value(text):
        raise ValueError(f"{quoted(text)} is no name, but the mark of an error or of a missing value")
    # Spreadsheets keep 15 digits of a number, and meter numbers have 17 or more.
    if _ROUNDED_NAME.fullmatch(text) or (isinstance(cell, Typed) and text.isdigit() and len(text) > 15):
        raise ValueError(f"a spreadsheet has rounded this name to {quoted(text)}: format the column as text")
    if text.startswith('="') and text.endswith('"') and text[2:-1].isdigit():
        return text[2:-1]
    return text[1:] if text.startswith("'") and text[1:].isdigit() else unguarded(text)


def number(cell: str, decimal: str | None, units: frozenset[str], delimiter: str) -> str | None:
    """A number as plain text with no spare zeros, or None for a blank.

    Where no `decimal` mark is known, the delimiter may tell what `1,234` and `1.234` are: commas come from
    the countries that use a decimal point, and semicolons from both kinds.
    """
    if isinstance(cell, Merged):
        raise Ambiguous(f"{quoted(cell)} is in merged cells, and may be of each or of all: fill in each cell")
    if (decimal == "point" or isinstance(cell, Typed) or cell.isdigit()) and _USUAL.fullmatch(cell):
        return str(cell)
    if decimal == "point" and _PADDED.fullmatch(cell):
        return cell.rstrip("0").rstrip(".").replace("-0", "0" if not cell.strip("-0.") else "-0")
    text = plain(cell)
    if not text:
        return None
    if isinstance(cell, Typed):
        return _shortest(text)
    if text.replace(" ", "") == "$-":
        return "0"  # Excel's accounting format
    readings = _readings(text, units)
    if decimal is None and len(set(readings.values())) > 1:
        if delimiter == ";" or ("," in text and delimiter != ","):
            raise Ambiguous(
                f"{quoted(text)} is {readings['point']} or {readings['comma']}: "
                "give --decimal point or --decimal comma"
            )
        decimal = "point"
    if not readings:
        raise ValueError(f"{quoted(text)} is not a number; a missing value is an empty cell")
    if decimal is not None and decimal not in readings:
        raise ValueError(f"{quoted(text)} is not a number with a decimal {decimal}, as this file's are")
    return _shortest(readings[decimal or next(iter(readings))])


def decimal_mark(cell: str) -> str | None:
    """The decimal mark that this cell proves its file to use, if any."""
    if isinstance(cell, Typed) or ("." not in cell and "," not in cell):
        return None
    readings = _readings(plain(cell), None)
    return next(iter(readings)) if len(readings) == 1 else None


def _readings(text: str, units: frozenset[str] | None) -> dict[str, str]:
    match = _DRESSED.fullmatch(text) if len(text) <= _LONGEST_NUMBER else None
    if match is None or (units is not None and word(match["unit"]) not in units):
        return {}
    sign = _SIGNS.get(re.sub("[$ ]", "", match["before"] + match["after"] + match["close"]))
    readings = {}
    for mark, pattern in _BODIES.items():
        body = pattern.fullmatch(match["body"])
        if sign is not None and body and (body[1] or body[2]):
            whole = re.sub(r"\D", "", body[1])
            readings[mark] = sign + whole + (f".{body[2]}" if body[2] else "") + (match["exponent"] or "")
    return readings


def _shortest(text: str) -> str:
    digits, places = parse_decimal(text)
    whole, fraction = divmod(abs(digits), 10**places)
    decimals = f".{fraction:0{places}}".rstrip("0") if fraction else ""
    return f"{'-' * (digits < 0)}{whole}{decimals}"
