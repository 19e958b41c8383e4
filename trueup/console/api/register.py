"""The API's routes that list imports, bills and disputes."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Response

from ledger.events.disputes import LineChecked
from ledger.reconcile.register.bills import BILL_COLUMNS, CheckedBill
from ledger.reconcile.register.dispute_records import find_bill
from ledger.reconcile.register.dispute_status import DISPUTE_COLUMNS, FiledDispute
from trueup.api.scope import Scope
from trueup.console.api.listing import Listing, respond, whole
from trueup.console.serving import parameters as p
from trueup.console.serving.request_context import RequestContext

router = APIRouter()

BILLS = p.list_of(p.fields_of(CheckedBill, BILL_COLUMNS))
DISPUTES = p.list_of(p.fields_of(FiledDispute, DISPUTE_COLUMNS))
_DIFFERENCE = p.fields_of(CheckedBill, ("day", "party")) | p.fields_of(LineChecked)


def bill_listing(bills: list[CheckedBill]) -> Listing:
    return whole(BILL_COLUMNS, lambda _: [each[: len(BILL_COLUMNS)] for each in bills], "pages")


def dispute_listing(disputes: list[FiledDispute]) -> Listing:
    return whole(DISPUTE_COLUMNS, lambda _: [each[: len(DISPUTE_COLUMNS)] for each in disputes], "pages")


@router.get("/bills", responses=BILLS)
def bills(
    visit: RequestContext,
    days: p.Days = None,
    party: p.Party = None,
    format: p.Format = "json",
    cursor: p.Cursor = None,
) -> Response:
    """The bills that were checked, with the deadline for disputing each."""
    with visit.reading() as scope:
        found = scope.bills(days, party)
    return respond(visit, bill_listing(found), cursor, format)


@router.get("/differences", responses=p.list_of(_DIFFERENCE))
def differences(
    visit: RequestContext,
    bill: Annotated[str, Query(description="The bill's id.")],
    format: p.Format = "json",
    cursor: p.Cursor = None,
) -> Response:
    """The lines of a checked bill that differ, largest first: at most 300 for each day and party."""

    def rows(scope: Scope) -> list[list[Any]]:
        lines = [(part, line) for part in find_bill(scope.bills(), bill) for line in part.differences]
        lines.sort(key=lambda each: -abs(each[1]["difference"]))
        return [
            [({"day": part.day, "party": part.party} | dict(line))[name] for name in _DIFFERENCE]
            for part, line in lines
        ]

    return respond(visit, whole([*_DIFFERENCE], rows, "pages"), cursor, format)


@router.get("/disputes", responses=DISPUTES)
def disputes(
    visit: RequestContext,
    days: p.Days = None,
    party: p.Party = None,
    format: p.Format = "json",
    cursor: p.Cursor = None,
) -> Response:
    """The disputes: where each stands, its notice, and whether a later statement paid it."""
    with visit.reading() as scope:
        found = scope.disputes(days, party)
    return respond(visit, dispute_listing(found), cursor, format)
