"""Tells a file's form and encoding from its first bytes."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Literal

from ledger.errors import quoted
from ledger.files.containers.source import Source
from ledger.files.faults import NotData, Unreadable

Form = Literal["events", "workbook", "parquet", "json", "xml", "text"]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_OTHER_FORMS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file: save it as .xlsx or CSV",
    b"%PDF": "a PDF document, not a table",
    **dict.fromkeys(
        (b"\x89PNG", b"\xff\xd8\xff", b"GIF87a", b"GIF89a", b"II*\0", b"MM\0*"),
        "a picture, not a table: send the file that it shows",
    ),
    b"SQLite format 3": "a database; `trueup export` writes a ledger in a form that can be imported",
    **dict.fromkeys(
        (b"7z\xbc\xaf", b"Rar!", b"\xfd7zXZ", b"BZh9"), "not a zip or gzip archive: unpack it first"
    ),
}
_EVENT_SUFFIXES = (".jsonl", ".ndjson")
_DATA_SUFFIXES = (
    ".csv",
    ".tsv",
    ".json",
    ".xml",
    ".xlsx",
    ".xlsm",
    ".xls",
    ".zip",
    ".parquet",
    *_EVENT_SUFFIXES,
)
_PAGE = r"(?i)<(?:!doctype\s+html|html|head|body|title|h1)\b"
_REPLY = r'(?i)"(?:_meta|fields|_links|status_?code|status|errors?|message)"\s*:|"data"\s*:\s*\['
_ERROR = (
    r"(?i)(?:http\S* )?(?:[45]\d\d\b[ :-]+[a-z]|error\b|access denied|forbidden|unauthorized|not found"
    r"|service unavailable|too many requests|bad gateway|internal server error|request unsuccessful)"
)


def form_of(source: Source, encoding: str | None) -> Form:
    if source.workbook:
        return "workbook"
    head = source.head()
    if head.startswith(b"PAR1"):
        return "parquet"
    for magic, what in _OTHER_FORMS.items():
        if head.startswith(magic):
            raise misfit(source, f"is {what}")
    text = head.decode(encoding_of(head, encoding), "replace").lstrip("\ufeff \t\r\n")
    named_events = _suffixed(source, _EVENT_SUFFIXES)
    if text.startswith("{"):
        spread = text[1:].lstrip(" \t").startswith(("\r", "\n"))
        reply = '"specversion"' not in text and re.search(_REPLY, text)
        return "json" if reply or (spread and not named_events) else "events"
    if text.startswith("<"):
        if re.search(_PAGE, text[:2000]):
            title = re.search(r"(?i)<(?:title|h1)>([^<]+)", text)
            says = f" ({quoted(title[1].strip())})" if title else ""
            raise misfit(source, f"is a web page{says}, likely an error page, and no data: download it again")
        return "xml"
    if re.match(r"\[\s*[\[{\]]", text) and not (named_events and "\n{" in text):
        return "json"
    if re.search(r'(?m)^\{.{0,2000}"specversion"', text):
        return "events"
    if head[257:262] == b"ustar":
        raise Unreadable(source.name, "is a tar archive, not a zip or gzip one: unpack it first")
    if text.count("\0") * 10 > len(text):
        raise misfit(source, "is not text, a workbook, or a zip or gzip archive")
    if source.size < 1000 and re.match(_ERROR, text):
        raise misfit(source, f"is an error page ({quoted(text.strip())}) and no data: download it again")
    if named_events and not re.match(r"[^{\n]*[,;\t][^{\n]*[,;\t]", text):
        return "events"
    if not text and source.size == len(head):
        # An archive's checksum shows that an empty member was not cut short.
        raise (
            NotData(source.name, "is empty")
            if source.member and source.packed
            else misfit(source, "is empty")
        )
    return "text"


def misfit(source: Source, cause: str, line: int = 0) -> Unreadable:
    """A file named as data must be read. Any other may lie in a folder for some other purpose."""
    return (Unreadable if _suffixed(source, _DATA_SUFFIXES) else NotData)(source.name, cause, line)


def encoding_of(head: bytes, given: str | None) -> str:
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    if given:
        return given
    even, odd = head[0:16:2], head[1:16:2]
    if odd and all(even) and not any(odd):
        return "utf-16-le"
    return "utf-16-be" if odd and all(odd) and not any(even) else "utf-8"


@contextmanager
def text_of(source: Source, given: str | None) -> Iterator[IO[str]]:
    """The file as text. Bytes that are not UTF-8 stay escaped, and matter only in a cell that is used."""
    encoding = encoding_of(source.head(16), given)
    errors = "surrogateescape" if encoding.startswith("utf-8") else "strict"
    stream = io.TextIOWrapper(source.stream, encoding, errors)
    try:
        yield stream
    except UnicodeError:
        raise Unreadable(source.name, f"is not valid {encoding} text: give its --encoding") from None
    finally:
        if not source.stream.closed:
            stream.detach()


def _suffixed(source: Source, suffixes: tuple[str, ...]) -> bool:
    return source.name.lower().removesuffix(".gz").endswith(suffixes)
