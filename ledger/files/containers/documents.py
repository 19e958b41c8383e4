"""Reads JSON and XML documents: pages of ERCOT's API, lists of records, and error replies."""

import json
import re
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, ParseError

import orjson
from defusedxml import DefusedXmlException, ElementTree

from ledger.errors import quoted
from ledger.files import limits
from ledger.files.containers.forms import text_of
from ledger.files.containers.source import Source
from ledger.files.faults import NotData, Unreadable, fatal, too_large
from ledger.files.tables.cells import Typed, word
from ledger.files.tables.table import Table

NO_ENTITIES = "declares a DTD or XML entities, which are never expanded"
# A declaration that can be read as ASCII is wrong to say UTF-16, as some libraries have it do.
_DECLARED = re.compile(rb"""(?i)\s*<\?xml[^>]*encoding=["'](?!utf-?(?:8|16))([\w.-]+)""")
_ERROR_WORDS = ("message", "errormessage", "errordescription", "error", "errors", "faultstring", "statuscode")


class Page(NamedTuple):
    """Where a reply of the API stands among the pages of its query."""

    query: str
    number: int
    pages: int


class Repeated(dict[str, Any]):
    """A JSON object that gives a field twice. `pairs` has all that it gives."""

    pairs: list[tuple[str, Any]]

    def cause(self) -> str:
        ((name, _),) = Counter(name for name, _ in self.pairs).most_common(1)
        return f"the field {quoted(name)} is given twice"


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        fields = Repeated(fields)
        fields.pairs = pairs
    return fields


def load_json(source: Source, encoding: str | None) -> Any:
    _require_small(source, "a JSON document", b",")
    with text_of(source, encoding) as text:
        content = text.read()
    try:
        return json.loads(
            content, parse_float=Typed, parse_int=Typed, parse_constant=str, object_pairs_hook=_object
        )
    except json.JSONDecodeError as error:
        raise Unreadable(
            source.name, f"is not valid JSON, or is cut short: {error.msg}", error.lineno
        ) from None
    except RecursionError:
        raise Unreadable(source.name, "is JSON that is nested too deeply") from None


def event_text(event: Any) -> bytes:
    """One event of a JSON array, as the line that a file of events would hold."""
    try:
        return orjson.dumps(event, _as_given, orjson.OPT_PASSTHROUGH_SUBCLASS)
    except TypeError:
        return b"null"  # nested too deeply, or not Unicode: no event either way


def _as_given(value: Typed | Repeated) -> orjson.Fragment:
    if isinstance(value, Typed):
        return orjson.Fragment(value.encode())
    fields = (orjson.dumps(name) + b":" + event_text(each) for name, each in value.pairs)
    return orjson.Fragment(b"{%s}" % b",".join(fields))


def json_table(name: str, document: Any) -> Table:
    """Line 1 is the names of the fields, and each record is one line more, as in the same report's CSV."""
    records, fields = document, None
    if isinstance(document, Repeated):
        raise Unreadable(name, document.cause())
    if isinstance(document, dict):
        records, fields = document.get("data"), document.get("fields")
        if not isinstance(records, list) and not (fields and records is None):
            _refuse_error(name, ((key, str(value)) for key, value in document.items()))
            raise NotData(name, "is JSON, but neither events nor a page of ERCOT's API")
    if not records:
        raise NotData(name, "is a reply with no rows")
    if all(isinstance(record, dict) for record in records):
        return _records(name, records)
    if not isinstance(fields, list):
        raise Unreadable(name, "is JSON whose rows have no `fields` to name them")
    titles = [
        _cell(field.get("name") or field.get("label") if isinstance(field, dict) else field)
        for field in fields
    ]
    rows = [(1, titles)]
    for line, record in enumerate(records, 2):
        if not isinstance(record, list) or len(record) != len(titles):
            raise Unreadable(name, f"row {line - 1} of `data` does not have the page's {len(titles)} fields")
        rows.append((line, list(map(_cell, record))))
    return Table(name, rows.__iter__, page=True)


def page_of(document: Any) -> Page | None:
    try:
        meta = document["_meta"]
        query = json.dumps(
            [document.get("report"), meta.get("query"), meta.get("totalRecords")], sort_keys=True
        )
        return Page(query, int(meta["currentPage"]), int(meta["totalPages"]))
    except (AttributeError, KeyError, TypeError, ValueError, RecursionError):
        return None


def load_xml(source: Source, encoding: str | None) -> Element:
    """The document's root, with no namespaces. A DTD is refused, so no entity is ever expanded."""
    _require_small(source, "an XML document", b"<")
    declared = _DECLARED.match(source.head(200))
    try:
        with text_of(source, encoding or (declared[1].decode().lower() if declared else None)) as text:
            root: Element = ElementTree.fromstring(text.read().lstrip(), forbid_dtd=True)
    except DefusedXmlException:
        raise Unreadable(source.name, NO_ENTITIES) from None
    except ParseError as error:
        cause = str(error).partition(":")[0]
        raise Unreadable(
            source.name, f"is not valid XML, or is cut short: {cause}", error.position[0]
        ) from None
    except (LookupError, ValueError):
        raise Unreadable(
            source.name, "is not in the encoding that it declares: give its --encoding"
        ) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag.lower() in ("error", "errors", "fault", "envelope"):
        _refuse_error(source.name, ((element.tag, element.text or "") for element in root.iter()))
    return root


def xml_table(name: str, root: Element) -> Table:
    if root.tag == "Statement":
        raise NotData(name, "is a statement from ERCOT: check it with `trueup reconcile`")
    if root.tag.endswith(("_Invoice", "AuctionInvoice")):
        raise NotData(name, "is an invoice from ERCOT: check it with `trueup reconcile`")
    if not len(root):
        raise NotData(name, "is a reply with no rows")
    return _records(name, [_object([(field.tag, field.text) for field in record]) for record in root])


def _require_small(source: Source, what: str, mark: bytes) -> None:
    if source.size > limits.DOCUMENT_BYTES:
        raise too_large(source.name, what, limits.DOCUMENT_BYTES)
    if source.head(source.size).count(mark) > limits.DOCUMENT_ITEMS:
        raise fatal(source.name, f"is over the limit of {limits.DOCUMENT_ITEMS:,} items for {what}: split it")


def _records(name: str, records: list[dict[str, Any]]) -> Table:
    for line, record in enumerate(records, 2):
        if isinstance(record, Repeated):
            raise Unreadable(name, record.cause(), line)
    titles = list(dict.fromkeys(key for record in records for key in record))
    if len(titles) > limits.COLUMNS:
        raise Unreadable(name, f"is over the limit of {limits.COLUMNS:,} columns")

    def rows() -> Iterable[tuple[int, list[str]]]:
        yield 1, titles
        for line, record in enumerate(records, 2):
            if record:
                yield line, [_cell(record.get(title)) for title in titles]

    return Table(name, rows)


def _cell(value: Any) -> str:
    if isinstance(value, dict | list):
        return "[…]"
    return value if isinstance(value, str) else "" if value is None else str(value)


def _refuse_error(name: str, fields: Iterable[tuple[str, str]]) -> None:
    said = {word(key): value for key, value in fields}
    for key in _ERROR_WORDS:
        if key in said:
            raise Unreadable(
                name, f"is an error reply ({quoted(said[key], 120)}) and no data: download it again"
            )
