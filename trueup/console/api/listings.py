"""The route of each listing, made from its declaration."""

import base64
import hashlib
import re
from inspect import Parameter, Signature
from typing import Annotated, Any, Literal, get_args

from fastapi import APIRouter, Query, Response
from pydantic import BeforeValidator

from trueup.api.listing import LISTINGS, Filter, Listing
from trueup.api.vocabulary import Refusal
from trueup.arguments import is_range, to_settings
from trueup.console.api.paging import respond
from trueup.console.serving import parameters as p
from trueup.console.serving.request_context import RequestContext

router = APIRouter()

_MEDIA = {
    "html": "text/html",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
_StatementFormat = Annotated[
    Literal["json", "csv", "xlsx", "html"], Query(description="html is a page to print.")
]


def _parameter(declared: Parameter, filter: Filter) -> Parameter:
    kind: Any = Annotated[str, Query(max_length=filter.most)]
    if filter.choices:
        kind = Literal[*filter.choices]
    elif filter.kind == "number":
        kind = Annotated[int, Query(ge=1, le=filter.most)]
    elif filter.kind != "text":
        kind = bool if filter.kind == "flag" else list[str]
    # Without `days` a route covers every day, if its method can.
    optional = declared.default is not declared.empty or type(None) in get_args(declared.annotation)
    blank = [BeforeValidator(lambda text: text or None)] * (filter.kind == "number")  # As a form sends it.
    query = Query(description=filter.help, alias=filter.spelt)
    annotation: Any = Annotated[kind | None if optional else kind, *blank, query]
    default = None if optional else Parameter.empty
    return Parameter(declared.name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _filters(listing: Listing, given: dict[str, Any]) -> dict[str, Any]:
    filters: dict[str, Any] = {}
    for declared, filter in listing.asked:
        if (value := given[declared.name]) is None:
            filters |= {declared.name: None} if declared.default is declared.empty else {}
            continue
        if filter.check:
            filter.check(value)
        convert: Any = {"settings": to_settings, "many": ",".join}.get(filter.kind)
        filters[declared.name] = convert(value) if convert else value
    return filters


def _add_route(listing: Listing) -> None:
    is_statement = listing.name == "statement"

    def route(visit: RequestContext, format: str, cursor: str | None, **given: Any) -> Response:
        filters = _filters(listing, given)
        if is_statement and format != "json" and not (format == "csv" and is_range(filters["day"])):
            return _statement_file(visit, listing.allowed(filters, visit.viewer), format, cursor)
        return respond(visit, listing, filters, format, cursor)

    formats = _StatementFormat if is_statement else p.JsonOnly if listing.nested else p.Format
    route.__signature__ = Signature(  # type: ignore[attr-defined]
        [
            Parameter("visit", Parameter.KEYWORD_ONLY, annotation=RequestContext),
            *(_parameter(*each) for each in listing.asked),
            Parameter("format", Parameter.KEYWORD_ONLY, default="json", annotation=formats),
            Parameter("cursor", Parameter.KEYWORD_ONLY, default=None, annotation=p.Cursor),
        ]
    )
    router.get(
        "/" + listing.name.replace(" ", "/"),
        name=listing.name.replace(" ", "_"),
        description=listing.help + "\n\nNot for a party's token." * (listing.seen_by == "market"),
        responses=p.list_of(*listing.types),
    )(route)


def _statement_file(
    visit: RequestContext, choice: dict[str, Any], format: str, cursor: str | None
) -> Response:
    if cursor is not None:
        raise Refusal("cursor: a document comes whole, not in pages")
    day, party = choice["day"], choice.get("party")
    with visit.reading() as scope:
        issued = scope.ledger.statement(day, choice.get("kind"), choice.get("number"))
        content = b""
        if format != "csv":
            content = scope.ledger.statement_file(day, number=issued.number, party=party, format=format)
    title = f"statement {day} {issued.number} {issued.kind} {party or ''}"
    if format != "csv":
        return document(content, format, title)
    return _named(
        respond(visit, LISTINGS["statement"], choice | {"number": issued.number}, format), format, title
    )


def _named(response: Response, format: str, title: str) -> Response:
    name, how = "-".join(re.findall("[A-Za-z0-9_]+", title)), "inline" if format == "html" else "attachment"
    response.headers["Content-Disposition"] = f'{how}; filename="{name}.{format}"'
    return response


def document(content: bytes, format: str, title: str) -> Response:
    """A workbook, or a page to print."""
    response = _named(Response(content, media_type=_MEDIA[format]), format, title)
    if format == "html" and (style := re.search(b"<style>(.*?)</style>", content, re.DOTALL)):
        # The page stands alone, so its one style sheet is inline, and is admitted by its hash.
        digest = base64.b64encode(hashlib.sha256(style[1]).digest()).decode()
        response.headers["Content-Security-Policy"] = (
            f"default-src 'none'; style-src 'sha256-{digest}'; frame-ancestors 'none'"
        )
    return response


for each in LISTINGS.values():
    _add_route(each)
