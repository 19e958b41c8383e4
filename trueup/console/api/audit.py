"""The API's routes for why: explanations, causes, what-ifs and the log."""

import json
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response

from ledger.audit.explanations import event_json
from ledger.errors import NotFound, Refusal
from ledger.events.schema import event_schema
from ledger.reports.diff import Change
from ledger.reports.rulebooks import DeterminantRow, KindRow, RuleRow, determinant_rows, kind_rows, rule_rows
from ledger.reports.what_if import Gain
from ledger.rules import find_rulebook, latest_rulebooks
from trueup.arguments import to_day, to_settings
from trueup.console.access.scope import Scope
from trueup.console.api.listing import Listing, among, respond, unchanging, whole
from trueup.console.serving import parameters as p
from trueup.console.serving.request_context import RequestContext

router = APIRouter()

CLOUD_EVENT = dict.fromkeys(("specversion", "id", "source", "type", "time"), str) | {"data": dict}
EXPLANATION = (
    {"day": date, "hour": int, "interval": int | None, "amount": Decimal | None, "version": int}
    | dict.fromkeys(("party", "charge", "location", "resource", "title", "section", "rulebook"), str)
    | dict.fromkeys(("formula", "filled", "note"), str)
    | dict.fromkeys(("parameters", "working"), dict)
    | dict.fromkeys(("readings", "events", "missing", "withdrawn"), list)
)


@router.get("/explain", responses=p.list_of(EXPLANATION))
def explain(
    visit: RequestContext,
    what_if: p.WhatIf,
    day: p.Day,
    party: Annotated[str, Query(description="Whose lines.")],
    charge: Annotated[str, Query(description="Such as USRP.")],
    location: p.Location = None,
    resource: Annotated[str | None, Query(description="Only this resource.")] = None,
    hour: p.Hour = None,
    interval: p.Interval = None,
    kind: p.Kind = None,
    number: p.Number = None,
    format: p.JsonOnly = "json",
    cursor: p.Cursor = None,
) -> Response:
    """The formula, values and events behind lines: now, or as a statement had them."""
    visit.party(party)
    choice = {"location": location, "resource": resource, "hour": hour, "interval": interval}

    def rows(scope: Scope) -> Iterator[dict[str, Any]]:
        found = scope.explain(to_day(day), party, charge, kind=kind, number=number, **choice, **what_if)
        return (each.as_json() for each in found)

    return respond(visit, whole(None, rows, "what-if" if what_if else "working"), cursor)


@router.get("/diff", responses=p.list_of(Change))
def diff(
    visit: RequestContext,
    day: p.Day,
    start: Annotated[
        str | None, Query(alias="from", description="A kind or a statement's number. Default: the latest.")
    ] = None,
    end: Annotated[str, Query(alias="to", description="The same, or now.")] = "now",
    party: p.Party = None,
    events: Annotated[bool, Query(description="In JSON, list the events behind each cause.")] = False,
    format: p.Format = "json",
    cursor: p.Cursor = None,
) -> Response:
    """The change between two statements, split by cause."""
    party, width = visit.party(party), None if events and format == "json" else -1

    def rows(scope: Scope) -> Iterator[tuple[Any, ...]]:
        for change in scope.diff(to_day(day), start, end):
            if party in (None, change.party):
                yield change[:-1] if width else (*change[:-1], list(map(event_json, change.events)))

    return respond(visit, whole(Change._fields[:width], rows, "working"), cursor, format)


@router.get("/compare", responses=p.list_of(Gain))
def compare(
    visit: RequestContext,
    first: Annotated[str, Query(description="A rulebook.")],
    second: Annotated[str, Query(description="The rulebook to set against it.")],
    days: p.Days = None,
    pairs: p.Settings = None,
    set_first: Annotated[list[str] | None, Query(description="As set, for the first rulebook.")] = None,
    by_charge: Annotated[bool, Query(description="A row for each party and charge.")] = False,
    format: p.Format = "json",
    cursor: p.Cursor = None,
) -> Response:
    """Who gains and loses between two rulebooks.

    Headers count the days left out for gaps, name the parameters carried over, and count the unused events.
    """
    columns = [name for name in Gain._fields if by_charge or name != "charge"]
    terms = {"first_parameters": to_settings(set_first), "second_parameters": to_settings(pairs)}
    left_out: set[date] = set()
    headers: dict[str, str] = {}

    def rows(scope: Scope) -> list[list[Any]]:
        comparison = scope.compare(days, first, second, by_charge=by_charge, **terms)
        headers["Trueup-Parameters-Carried"] = " ".join(comparison.carried)
        headers["Trueup-Events-Unused"] = "{}, {}".format(*comparison.unused)
        left_out.update(gap.day for gap in comparison.gaps)
        return [[getattr(row, name) for name in columns] for row in comparison.rows]

    response = respond(visit, whole(columns, rows, "what-if"), cursor, format)
    response.headers.update(headers | {"Trueup-Days-Left-Out": str(len(left_out))})
    return response


@router.get("/journal", responses=p.list_of(CLOUD_EVENT))
def journal(
    visit: RequestContext, days: p.Days = None, format: p.JsonOnly = "json", cursor: p.Cursor = None
) -> Response:
    """The emitted CloudEvents, in order."""
    listing = Listing(
        None,
        among(days),
        lambda scope, day: [partial(scope.journal, day)],
        unchanging,
        "working",
    )
    return respond(visit, listing, cursor)


@router.get("/events", responses=p.list_of({"day": date, "position": int, "event": dict}))
def events(
    visit: RequestContext,
    days: p.Days = None,
    q: Annotated[str, Query(max_length=200, description="Words that the event's JSON must hold.")] = "",
    type: Annotated[str | None, Query(description="Only this type, such as meter.read.")] = None,
    party: p.Party = None,
    format: p.JsonOnly = "json",
    cursor: p.Cursor = None,
) -> Response:
    """The log's entries, in order."""
    visit.party(party)

    def row(day: date, event: Any) -> list[dict[str, Any]]:
        return [{"day": str(day), "position": event.position, "event": json.loads(event.text)}]

    listing = Listing(
        None,
        among(days),
        lambda scope, day: [partial(row, day, each) for each in scope.entries(day, q.split(), type, party)],
        lane="working",
    )
    return respond(visit, listing, cursor)


@router.get("/rules", responses=p.list_of(RuleRow, KindRow, DeterminantRow))
def rules(
    visit: RequestContext,
    rulebook: Annotated[str | None, Query(description="Only this rulebook.")] = None,
    version: Annotated[int | None, Query(ge=1, description="Its version. Default: the latest.")] = None,
    kinds: Annotated[bool, Query(description="Instead, ERCOT's kinds of charge.")] = False,
    determinants: Annotated[bool, Query(description="Instead, the determinants that rules read.")] = False,
    format: p.Format = "json",
) -> Response:
    """The rulebooks' charges, protocol sections, parameters and our readings of unclear text."""
    if (version and not rulebook) or (kinds and (rulebook or determinants)):
        raise Refusal("version needs a rulebook, and kinds takes no other parameter")
    rulebooks = [find_rulebook(rulebook, version)] if rulebook else latest_rulebooks()
    if kinds:
        listing = whole(KindRow._fields, lambda _: kind_rows(), "pages")
    elif determinants:
        listing = whole(DeterminantRow._fields, lambda _: determinant_rows(rulebooks), "pages")
    else:
        listing = whole(RuleRow._fields, lambda _: rule_rows(rulebooks), "pages")
    return respond(visit, listing, None, format)


@router.get("/schema")
def schema() -> dict[str, Any]:
    """The JSON Schema of the events that the ledger accepts."""
    return event_schema()


@router.get("/verification")
def verification(visit: RequestContext) -> dict[str, Any]:
    """The time, fingerprint and faults of the last verification."""
    with visit.reading() as scope:
        if outcome := scope.verification():
            return outcome
    raise NotFound("no verification is recorded; `trueup verify` makes one")


@router.get("/stamp")
def stamp(visit: RequestContext) -> dict[str, str]:
    """A short text that changes with every new event. Cheap enough to ask for each second."""
    with visit.reading() as scope:
        return {"stamp": scope.stamp()}
