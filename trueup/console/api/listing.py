"""Rows at hand as a response."""

import io
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from fastapi import Response

from trueup.api.scope import Scope
from trueup.api.vocabulary import write_csv
from trueup.console.api.paging import json_rows
from trueup.console.serving.request_context import Lane, RequestContext


class Listing(NamedTuple):
    columns: Sequence[str]
    rows: Callable[[Scope], Iterable[Any]]
    lane: Lane


whole = Listing


def respond(visit: RequestContext, listing: Listing, cursor: str | None, format: str = "json") -> Response:
    with visit.reading(listing.lane) as scope:
        rows = list(listing.rows(scope))
    if format == "json":
        return json_rows(listing.columns, rows)
    write_csv(text := io.StringIO(), listing.columns, rows)
    return Response(text.getvalue(), media_type="text/csv")
