"""The inputs that are expected, day by day; the settings that days are settled under; and blank sheets."""

import io
from itertools import groupby
from typing import Any, NamedTuple

from fastapi import APIRouter, Response

from trueup.api.scope import Scope
from trueup.api.vocabulary import (
    Input,
    InputDay,
    NotFound,
    kinds,
    latest_rulebooks,
    quoted,
    template,
    terms_of,
    write_csv,
)
from trueup.arguments import to_month
from trueup.console.display.tables import listed
from trueup.console.pages.monthly import month_page
from trueup.console.serving.request_context import RequestContext

router = APIRouter()

INPUTS_SHOWN = 100


class GridRow(NamedTuple):
    input: Input
    days: dict[int, InputDay]  # By the day of the month.
    holes: int


def _expected(scope: Scope, month: str, party: str | None) -> dict[str, Any]:
    days: dict[Input, dict[int, InputDay]] = {}
    for each in scope.rows("coverage", days=month, party=party):
        days.setdefault(Input.of(each), {})[each.day.day] = each
    grid = [
        GridRow(input, own, sum(each.state in ("missing", "part") for each in own.values()))
        for input, own in days.items()
    ]
    return {
        "grid": sorted(grid, key=lambda row: not row.holes)[:INPUTS_SHOWN],
        "inputs": len(grid),
        "holes": sum(row.holes for row in grid),
        "expectations": listed(scope, "expectations", days=month, party=party)._replace(notes=[]),
        "gaps": listed(scope, "gaps", days=month).gaps_of(party),
        "logged": set(scope.ledger.days(month)),
    }


@router.get("/expected")
def expected(visit: RequestContext, month: str = "", party: str = "") -> Response:
    return month_page(visit, "expected.html", month, party, _expected)


def _settings(scope: Scope, month: str, _: str | None) -> dict[str, Any]:
    terms = {day: terms_of(day, summary) for day, summary in scope.summaries(*to_month(month)).items()}
    spans = [(own, [*days]) for own, days in groupby(terms, terms.__getitem__)]
    return {"spans": spans, "rulebooks": latest_rulebooks()}


@router.get("/settings")
def settings(visit: RequestContext, month: str = "") -> Response:
    return month_page(visit, "settings.html", month, "", _settings)


@router.get("/sheets/{kind}")
def sheet(kind: str) -> Response:
    if kind not in kinds():
        raise NotFound(f"there is no example sheet of {quoted(kind)}")
    write_csv(text := io.StringIO(), *template(kind))
    headers = {"Content-Disposition": f'attachment; filename="{kind}.csv"'}
    return Response(text.getvalue(), media_type="text/csv", headers=headers)
