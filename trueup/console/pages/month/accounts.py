"""The month's accounts: the charges billed apart, deals and rights, and clients."""

from functools import partial
from typing import Any

from fastapi import APIRouter, Response

from trueup.api.scope import Scope
from trueup.console.display.tables import listed
from trueup.console.pages.monthly import month_page
from trueup.console.serving.request_context import RequestContext

router = APIRouter()

LINES_EXPLAINED = 31


def _billed_apart(scope: Scope, month: str, party: str | None) -> dict[str, Any]:
    of = partial(listed, scope, month=month, party=party)
    statements, gaps = of("month statements"), listed(scope, "month gaps", month=month)
    return {
        "totals": of("month charges", by="party,charge"),
        "gaps": gaps.gaps_of(party),
        "statements": statements,
        "issued": [each.kind for each in scope.ledger.month_statements(month)],
        "changes": of("month diff") if statements.rows else None,
        "figures": of("month figures"),
        "dates": of("month dates"),
    }


@router.get("/month")
def billed_apart(visit: RequestContext, month: str = "", party: str = "") -> Response:
    return month_page(visit, "month.html", month, party, _billed_apart)


@router.get("/month/line")
def month_line(visit: RequestContext, month: str, party: str, charge: str) -> Response:
    def content(scope: Scope, month: str, party: str | None) -> dict[str, Any]:
        lines = scope.ledger.month_explain(month, str(party), charge, viewer=scope.viewer)
        return {"lines": lines[:LINES_EXPLAINED], "more": len(lines[LINES_EXPLAINED:])}

    return month_page(visit, "month_line.html", month, party, content, charge=charge)


def _positions(scope: Scope, month: str, party: str | None) -> dict[str, Any]:
    of = partial(listed, scope, days=month, party=party)
    return {
        "deals": of("deals"),
        "rights": of("rights"),
        "deals_total": of("deals", by="month").rows,
        "rights_total": of("rights", by="month").rows,
    }


@router.get("/deals")
def deals(visit: RequestContext, month: str = "", party: str = "") -> Response:
    return month_page(visit, "deals.html", month, party, _positions)


@router.get("/clients")
def clients(visit: RequestContext, month: str = "", party: str = "", client: str = "") -> Response:
    def content(scope: Scope, month: str, party: str | None) -> dict[str, Any]:
        of = partial(listed, scope, days=month, party=party, client=client or None)
        return {
            "amounts": of("clients", by="party,charge" if client else "party,client"),
            "assignments": of("client assignments"),
        }

    return month_page(visit, "clients.html", month, party, content, client=client)
