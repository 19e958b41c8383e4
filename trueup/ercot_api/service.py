"""The API's two ways to a report, its rows and its archive, as kept files."""

import io
import json
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, time
from pathlib import Path
from typing import Any, NamedTuple

from ledger.files.containers.archives import BAD_ZIP
from trueup.ercot_api.client import Call, Check, Client
from trueup.ercot_api.download_cache import Downloads
from trueup.ercot_api.products import Product, Table
from trueup.wording import counted

# The widest table, at this many rows, is within the limits on a JSON file.
PAGE_ROWS = 50_000
LISTED_A_PAGE = 1000
# A document's twin in XML, and the corrections of figures that no charge reads.
_UNWANTED = re.compile(r"_xml\b|lmp|sogprice|shadow|_sced", re.IGNORECASE)

Span = tuple[date, date]


@dataclass
class Download:
    """The files that answer one question. Those with no rows are kept, but not listed here."""

    files: list[Path] = field(default_factory=list)
    # How the reply falls short of what it says that it holds.
    short: str = ""
    # Whether the shortfall is only that pages repeated rows, and so may have left out others.
    by_repeats: bool = False


class _Page(NamedTuple):
    items: list[Any]
    records: int
    pages: int


class Service:
    """A kept reply stands for a call where its kind may be reused. `reused` counts the times that one did."""

    def __init__(self, client: Client, downloads: Downloads, tell: Callable[[str], None]) -> None:
        self._client = client
        self._downloads = downloads
        self._tell = tell
        self.reuse_pages = self.reuse_documents = True
        self.reused = 0
        self.downloaded = 0

    def rows(self, product: Product, table: Table, span: Span, filters: Mapping[str, str]) -> Download:
        about = "_".join((table.path, _span_text(span), *filters.values()))
        query = _days_query(span) | dict(filters) | {"size": PAGE_ROWS}
        download = Download()
        for path, _ in self._pages(product, about, f"/{product.id}/{table.path}", query, "data", download):
            download.files.append(path)
        return download

    def has_rows(self, product: Product, table: Table, span: Span) -> bool:
        call = Call(f"/{product.id}/{table.path}", _days_query(span) | {"size": 1, "page": 1})
        about = f"{table.path}_{_span_text(span)}_first-row"
        _, body = self._reply(call, product, about, lambda body: _page(body, "data"))
        return bool(_page(body, "data").items)

    def archive(self, product: Product, span: Span) -> Iterator[Download]:
        """What was posted about these days, a batch at a time and the earliest first."""
        start, end = (
            datetime.combine(day, time()) + by for day, by in zip(span, product.posted, strict=True)
        )
        query: dict[str, str | int] = {
            "postDatetimeFrom": start.isoformat(),
            "postDatetimeTo": end.isoformat(),
            "size": LISTED_A_PAGE,
        }
        path, about, listing = f"/archive/{product.id}", _span_text(span), Download()
        posted = {
            each["docId"]: str(each.get("postDatetime"))
            for _, items in self._pages(product, f"listing_{about}", path, query, "archives", listing)
            for each in items
            if not _UNWANTED.search(str(each.get("friendlyName")))
        }
        if listing.short:
            yield listing
        ids = sorted(posted, key=lambda id: (posted[id], id))
        for first in range(0, len(ids), product.batch):
            batch = ids[first : first + product.batch]
            self._tell(f"  from the archive: {first + len(batch):,} of {counted(len(ids), 'document')}")
            call = Call(f"{path}/download", documents=batch)
            file, body = self._reply(call, product, f"archive_{about}", _documents_in)
            came = _documents_in(body)
            short = f"the archive sent {came:,} of {len(batch):,} documents" * (came < len(batch))
            yield Download([file] if came else [], short)

    def _pages(
        self,
        product: Product,
        about: str,
        path: str,
        query: Mapping[str, str | int],
        key: str,
        whole: Download,
    ) -> Iterator[tuple[Path, list[Any]]]:
        """Each page with something on it. Afterwards `whole` says whether together they are short."""
        number, pages, sent = 0, 1, 0
        stated: set[int] = set()
        distinct: Counter[int] = Counter()
        while (number := number + 1) <= pages:
            if number > 1:
                self._tell(f"  page {number:,} of {pages:,}")
            call = Call(path, {**query, "page": number})
            file, body = self._reply(call, product, f"{about}_p{number}", lambda body: _page(body, key))
            page = _page(body, key)
            stated.add(page.records)
            # Rows that are alike within one page are so in ERCOT's own table.
            rows = Counter(hash(repr(item)) for item in page.items)
            news = rows - distinct
            if page.items:
                yield file, page.items
            sent += len(page.items)
            distinct += news
            # A page with nothing new may be the first of a million.
            pages = page.pages if news else 0
        records = max(stated)
        if len(stated) > 1:
            whole.short = "the reply changed between its pages"
        elif distinct.total() < records:
            whole.short = f"ERCOT sent {distinct.total():,} of the {records:,} rows that it counts"
            whole.by_repeats = sent >= records and number > page.pages

    def _reply(self, call: Call, product: Product, about: str, check: Check) -> tuple[Path, bytes]:
        reuse = self.reuse_documents if call.documents else self.reuse_pages
        if reuse and (kept := self._downloads.find(call)):
            self.reused += 1
            return kept
        body = self._client.get(call, check)
        self.downloaded += 1
        return self._downloads.keep(call, product.id, about, body), body


def _span_text(span: Span) -> str:
    return "_to_".join(map(str, dict.fromkeys(span)))


def _days_query(span: Span) -> dict[str, str | int]:
    return {"deliveryDateFrom": str(span[0]), "deliveryDateTo": str(span[1])}


def _page(body: bytes, key: str) -> _Page:
    try:
        document = json.loads(body, parse_float=str)
        meta = document["_meta"]
        page = _Page(document.get(key) or [], meta["totalRecords"], meta["totalPages"])
        ids = [each["docId"] for each in page.items] if key == "archives" else []
        if isinstance(page.items, list) and all(type(each) is int for each in (*page[1:], *ids)):
            return page
    except (ValueError, TypeError, KeyError, RecursionError):
        pass
    raise ValueError("is not a whole page of the API")


def _documents_in(body: bytes) -> int:
    try:
        return sum(not each.is_dir() for each in zipfile.ZipFile(io.BytesIO(body)).infolist())
    except BAD_ZIP:
        raise ValueError("is not a whole zip") from None
