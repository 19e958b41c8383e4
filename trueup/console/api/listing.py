"""Lists of any length over HTTP: JSON a page at a time, or CSV whole.

A day's rows come in parts, such as one series of lines, each built only if the page reaches it.
"""

import io
import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from itertools import chain, islice
from typing import Any, NamedTuple

from fastapi import Response
from fastapi.responses import StreamingResponse

from ledger.errors import Refusal
from ledger.files.writers import write_csv, write_json
from trueup.arguments import to_day
from trueup.console.access.scope import Scope
from trueup.console.serving.request_context import Lane, RequestContext

PAGE_ROWS = 10_000
_CURSOR = re.compile(r"([\d-]{10})\.(\d{1,9})\.(\d{1,9})\.([0-9a-f]{0,12})", re.ASCII)

Part = Callable[[], Iterable[Any]]


class Moved(Refusal):
    """Rows changed between two pages, so the next would skip or repeat some."""


class Cursor(NamedTuple):
    day: date
    part: int
    row: int
    mark: str  # Of the rows' state when the page before was made.

    @classmethod
    def parse(cls, text: str) -> "Cursor":
        if not (match := _CURSOR.fullmatch(text)):
            raise Refusal("cursor: take it as it is from the Link header of the page before")
        return cls(to_day(match[1]), int(match[2]), int(match[3]), match[4])

    def __str__(self) -> str:
        return ".".join(map(str, self))


class Listing(NamedTuple):
    """With `columns` a row is a tuple; without, it is already a JSON object."""

    columns: Sequence[str] | None
    days: Callable[[Scope], Sequence[date]]
    parts: Callable[[Scope, date], Sequence[Part]]
    mark: Callable[[Scope, date], str] = lambda scope, day: scope.summary(day).head[:12]
    lane: Lane = "pages"


def among(days: str | None) -> Callable[[Scope], Sequence[date]]:
    return lambda scope: scope.ledger.days(days)


def unchanging(scope: Scope, day: date) -> str:
    """The mark of rows that are only ever added to, at their end."""
    return ""


def whole(columns: Sequence[str] | None, rows: Callable[[Scope], Iterable[Any]], lane: Lane) -> Listing:
    """A list that is not made day by day. Any new event may change it."""
    return Listing(
        columns,
        lambda scope: [date(2000, 1, 1)],
        lambda scope, _: [lambda: rows(scope)],
        lambda scope, _: scope.stamp()[:12],
        lane,
    )


def respond(visit: RequestContext, listing: Listing, cursor: str | None, format: str = "json") -> Response:
    if format == "csv":
        if cursor is not None:
            raise Refusal("cursor: CSV comes whole, not in pages")
        texts = _csv(visit, listing)
        # The first day is made now, so that a refusal gets its own status.
        return StreamingResponse(chain([next(texts)], texts), media_type="text/csv")
    with visit.reading(listing.lane) as scope:
        rows, following = _page(scope, listing, None if cursor is None else Cursor.parse(cursor))
    text = io.StringIO()
    if listing.columns is None:
        text.write(json.dumps(rows, ensure_ascii=False))
    else:
        write_json(text, listing.columns, rows)
    response = Response(text.getvalue(), media_type="application/json")
    if following:
        response.headers["Link"] = f'<{visit.request.url.include_query_params(cursor=following)}>; rel="next"'
    return response


def _page(scope: Scope, listing: Listing, start: Cursor | None) -> tuple[list[Any], Cursor | None]:
    if start and start.mark != listing.mark(scope, start.day):
        raise Moved("the ledger has changed these rows since the page before; start again from the first")
    rows: list[Any] = []
    for day in listing.days(scope):
        if start and day < start.day:
            continue
        first_part, skipped = (start.part, start.row) if start and day == start.day else (0, 0)
        for number, part in islice(enumerate(listing.parts(scope, day)), first_part, None):
            room = PAGE_ROWS - len(rows)
            rows += islice(part(), skipped, skipped + room + 1)
            if len(rows) > PAGE_ROWS:
                return rows[:-1], Cursor(day, number, skipped + room, listing.mark(scope, day))
            skipped = 0
    return rows, None


def _csv(visit: RequestContext, listing: Listing) -> Iterator[str]:
    """The ledger goes back on its shelf after each day, so that a slow download holds none."""
    assert listing.columns is not None
    with visit.reading(listing.lane) as scope:
        days = listing.days(scope)
    for number, day in enumerate(days or [None]):
        text = io.StringIO()
        with visit.reading("working" if listing.lane == "pages" else listing.lane) as scope:
            parts = listing.parts(scope, day) if day else []
            write_csv(text, listing.columns, chain.from_iterable(part() for part in parts))
        yield text.getvalue().partition("\n")[2] if number else text.getvalue()
