"""The API's routes for what is in force, and for statements."""

import base64
import hashlib
import io
import re
from datetime import date
from decimal import Decimal
from functools import partial
from itertools import groupby
from typing import Annotated, Any, Literal, NamedTuple

from fastapi import APIRouter, Query, Response

from ledger.billing.statements import NetDue, check_billed
from ledger.calendar import time_text
from ledger.day.daybook import DayBook
from ledger.day.prices_and_reads import Price, Read, price_rows, read_rows
from ledger.engine.settlement import Gap
from ledger.errors import Refusal
from ledger.events.common import PriceKind
from ledger.reports.rows import (
    Charge,
    QuantifiedCharge,
    StatementLine,
    charge_rows,
    grouping,
    statement_rows,
)
from ledger.reports.status import DayStatus
from ledger.reports.zonal import Posting, RampInterval, RampMinute
from trueup.arguments import to_day
from trueup.console.access.scope import Scope
from trueup.console.api.listing import Listing, Part, among, respond, unchanging, whole
from trueup.console.serving import parameters as p
from trueup.console.serving.request_context import Lane, RequestContext
from trueup.documents import write_statement

router = APIRouter()

DOCUMENTS = {
    "csv": "text/csv",
    "html": "text/html",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


class StatementTotal(NamedTuple):
    day: date
    kind: str
    number: int
    as_of: str
    rulebook: str
    head: str
    party: str
    amount: Decimal
    previous: Decimal
    due: Decimal


@router.get("/status", responses=p.list_of(DayStatus))
def status(
    visit: RequestContext, days: p.Days = None, format: p.Format = "json", cursor: p.Cursor = None
) -> Response:
    """Each day at a glance. For a party's token the amounts are its own, and the counts are the market's."""
    listing = Listing(
        DayStatus._fields, among(days), lambda scope, day: [lambda: [scope.status(day)]], unchanging
    )
    return respond(visit, listing, cursor, format)


@router.get("/charges", responses=p.list_of(Charge, QuantifiedCharge))
def charges(
    visit: RequestContext,
    what_if: p.WhatIf,
    days: p.Days = None,
    party: p.Party = None,
    charge: Annotated[str | None, Query(description="Only this charge, such as RTEIAMT.")] = None,
    by: Annotated[list[str] | None, Query(description="Totals by these columns: month,family.")] = None,
    quantities: Annotated[bool, Query(description="Add each line's MWh or MW, and its price.")] = False,
    format: p.Format = "json",
    cursor: p.Cursor = None,
) -> Response:
    """The lines in force, their totals, or a what-if. Pending lines are left out: see gaps."""
    lane: Lane = "what-if" if what_if else "pages"
    with visit.reading() as scope:
        # Whatever is wrong with the question is refused even where it covers no day.
        scope.amounts(date(2000, 1, 1), party, charge=charge, **what_if)

    def totals(scope: Scope) -> list[tuple[Any, ...]]:
        return scope.ledger.totals(days, columns, party=scope.party(party), charge=charge, **what_if)

    def series(scope: Scope, day: date) -> list[Part]:
        amounts = scope.amounts(day, party, charge=charge, **what_if).amounts
        return [partial(charge_rows, day, {key: cents}) for key, cents in amounts.items()]

    if by and quantities:
        raise Refusal("quantities belong to lines, not to totals: leave out by")
    if quantities:
        listing = Listing(
            QuantifiedCharge._fields,
            among(days),
            lambda scope, day: [partial(scope.quantities, day, party, charge, **what_if)],
            lane="what-if" if what_if else "working",
        )
    elif by:
        columns = grouping(",".join(by))
        listing = whole([*columns, "amount"], totals, "what-if" if what_if else "working")
    else:
        listing = Listing(Charge._fields, among(days), series, lane=lane)
    return respond(visit, listing, cursor, format)


@router.get("/gaps", responses=p.list_of(Gap))
def gaps(
    visit: RequestContext,
    what_if: p.WhatIf,
    days: p.Days = None,
    format: p.Format = "json",
    cursor: p.Cursor = None,
) -> Response:
    """The inputs that a charge lacks, and warnings."""
    listing = Listing(
        Gap._fields,
        among(days),
        lambda scope, day: [partial(scope.gaps, day, **what_if)],
        lane="what-if" if what_if else "pages",
    )
    return respond(visit, listing, cursor, format)


def _by_fact(book: DayBook, type: str, *fields: str) -> list[DayBook]:
    """The day cut down to the events of one meter, or of one price, at a time."""

    def fact(event: Any) -> list[str]:
        return [getattr(event.data, field) for field in fields]

    parts = []
    for _, events in groupby(sorted((each for each in book.counting() if each.type == type), key=fact), fact):
        parts.append(part := DayBook(book.day))
        part.events, part.adoption = list(events), book.adoption
    return parts


@router.get("/prices", responses=p.list_of(Price))
def prices(
    visit: RequestContext,
    days: p.Days = None,
    kind: Annotated[PriceKind | None, Query(description="Only this kind.")] = None,
    location: p.Location = None,
    format: p.Format = "json",
    cursor: p.Cursor = None,
) -> Response:
    """The prices in force."""

    def series(scope: Scope, day: date) -> list[Part]:
        parts = _by_fact(scope.ledger.books.day(day), "price.posted", "kind", "location")
        return [
            partial(price_rows, part, None, None)
            for part in parts
            if kind in (None, part.events[0].data.kind) and location in (None, part.events[0].data.location)
        ]

    return respond(visit, Listing(Price._fields, among(days), series), cursor, format)


@router.get("/reads", responses=p.list_of(Read))
def reads(
    visit: RequestContext,
    days: p.Days = None,
    party: p.Party = None,
    meter: Annotated[str | None, Query(description="Only this meter.")] = None,
    format: p.Format = "json",
    cursor: p.Cursor = None,
) -> Response:
    """The meter reads in force."""
    party = visit.party(party)

    def series(scope: Scope, day: date) -> list[Part]:
        return [
            partial(read_rows, part, party, None)
            for part in _by_fact(scope.ledger.books.day(day), "meter.read", "meter")
            if meter in (None, part.events[0].data.meter)
            and any(party in (None, event.data.qse) for event in part.events)
        ]

    return respond(visit, Listing(Read._fields, among(days), series), cursor, format)


@router.get("/statements", responses=p.list_of(StatementTotal))
def statements(
    visit: RequestContext,
    days: p.Days = None,
    party: p.Party = None,
    format: p.Format = "json",
    cursor: p.Cursor = None,
) -> Response:
    """The statements issued, with a row for each party's total."""
    party = visit.party(party)

    def rows(scope: Scope, day: date) -> list[StatementTotal]:
        return [
            StatementTotal(
                day, each.kind, each.number, time_text(each.as_of), each.rulebook, each.head, *total
            )
            for each in scope.statements(day)
            for total in each.totals
            if party in (None, total.party)
        ]

    listing = Listing(StatementTotal._fields, among(days), lambda *at: [partial(rows, *at)], unchanging)
    return respond(visit, listing, cursor, format)


@router.get("/statement", responses=p.list_of(StatementLine))
def statement(
    visit: RequestContext,
    day: p.Day,
    kind: p.Kind = None,
    number: p.Number = None,
    party: p.Party = None,
    format: Annotated[
        Literal["json", "csv", "xlsx", "html"], Query(description="html is a page to print.")
    ] = "json",
    cursor: p.Cursor = None,
) -> Response:
    """The lines of an issued statement: by default the latest, for all parties."""
    party, on = visit.party(party), to_day(day)
    with visit.reading() as scope:
        issued, every = scope.ledger.statement(on, kind, number, viewer=party), scope.statements(on)
        check_billed(every, on, party)
        amounts = scope.billed(issued, party)
        previous = scope.billed(every[issued.number - 2], party) if issued.number > 1 else {}

    def rows(key: Any) -> Any:
        now, then = ({key: each[key]} if key in each else {} for each in (amounts, previous))
        return statement_rows(on, now, then, None)

    if format == "json":
        parts = [partial(rows, key) for key in sorted(amounts.keys() | previous.keys())]
        listing = Listing(
            StatementLine._fields, lambda _: [on], lambda *_: parts, lambda *_: issued.head[:12]
        )
        return respond(visit, listing, cursor)
    if cursor is not None:
        raise Refusal("cursor: a document comes whole, not in pages")
    document = io.BytesIO()
    write_statement(document, format, issued, list(statement_rows(on, amounts, previous, None)), party)
    name = "-".join(
        re.findall("[A-Za-z0-9_]+", f"statement {on} {issued.number} {issued.kind} {party or ''}")
    )
    return _document(document.getvalue(), name, format)


def _document(content: bytes, name: str, format: str) -> Response:
    headers = {
        "Content-Disposition": f'{"inline" if format == "html" else "attachment"}; filename="{name}.{format}"'
    }
    if format == "html" and (style := re.search(b"<style>(.*?)</style>", content, re.DOTALL)):
        # The page stands alone, so its one style sheet is inline, and is admitted by its hash.
        digest = base64.b64encode(hashlib.sha256(style[1]).digest()).decode()
        headers["Content-Security-Policy"] = (
            f"default-src 'none'; style-src 'sha256-{digest}'; frame-ancestors 'none'"
        )
    return Response(content, media_type=DOCUMENTS[format], headers=headers)


@router.get("/invoice", responses=p.list_of(p.fields_of(NetDue) | {"payment_date": date}))
def invoice(
    visit: RequestContext,
    dated: Annotated[str, Query(alias="date", description="The date of the statements' as-of time.")],
    format: p.Format = "json",
    cursor: p.Cursor = None,
) -> Response:
    """The net due by party on all the statements of one date, and when it is to be paid."""

    def rows(scope: Scope) -> list[tuple[Any, ...]]:
        dates = scope.ledger.payment_dates(dated)
        return [(*row, dates[row.party]) for row in scope.invoice(to_day(dated))]

    return respond(visit, whole([*NetDue._fields, "payment_date"], rows, "working"), cursor, format)


@router.get("/ramp", responses=p.list_of(RampInterval, RampMinute))
def ramp(
    visit: RequestContext,
    day: p.Day,
    qse: Annotated[str, Query(description="The party.")],
    minutes: Annotated[bool, Query(description="MW by minute, in place of MWh by interval.")] = False,
    format: p.Format = "json",
    cursor: p.Cursor = None,
) -> Response:
    """A QSE's Balancing Energy power schedule."""
    visit.party(qse)
    columns = RampMinute._fields if minutes else RampInterval._fields
    listing = whole(columns, lambda scope: scope.ledger.ramp(day, qse, minutes=minutes), "working")
    return respond(visit, listing, cursor, format)


@router.get("/postings", responses=p.list_of(Posting))
def postings(
    visit: RequestContext, day: p.Day, format: p.Format = "json", cursor: p.Cursor = None
) -> Response:
    """The replacement reserve that ERCOT must post. A party's token gets only the hourly totals."""
    listing = whole(Posting._fields, lambda scope: scope.postings(to_day(day)), "working")
    return respond(visit, listing, cursor, format)
