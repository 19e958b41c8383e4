"""Issuing statements: what they would bill, and then the statements."""

import secrets
from datetime import date
from typing import NamedTuple

from fastapi import APIRouter, Response

from trueup.api.scope import Scope
from trueup.api.vocabulary import (
    DAY_AHEAD,
    DayStatus,
    Figures,
    Issued,
    NotFound,
    Refusal,
    StatementKind,
    added,
    day_ahead_charges,
)
from trueup.arguments import to_day
from trueup.console.changes.forms import Form, onward
from trueup.console.display.rendering import link, render
from trueup.console.serving.request_context import RequestContext

router = APIRouter()

OUTCOMES_KEPT = 20


class Due(NamedTuple):
    status: DayStatus
    kinds: list[str]
    figures: Figures
    ready: list[str]  # Those of `kinds` that no gap holds up.


def _due(scope: Scope, day: date, kinds: list[str]) -> Due:
    summary = scope.summary(day)
    figures = scope.figures(day, summary, None)
    status, billed = scope.status(day), day_ahead_charges(day, summary)
    ahead = added(each for charge, each in figures.items() if charge in billed)
    ready = [kind for kind in kinds if not status.gaps or (kind == DAY_AHEAD and not ahead.pending)]
    return Due(status, kinds, ahead if kinds == [DAY_AHEAD] else added(figures.values()), ready)


@router.get("/issue")
def preview(
    visit: RequestContext,
    days: str,
    kind: StatementKind | None = None,
    overtaken: bool = False,
    done: str = "",
) -> Response:
    """One kind on one day, or else all that the calendar has due. `done` names what a press has issued."""
    if visit.viewer is None and (issued := visit.server.issued.get(done)):
        return render(visit.request, "issued.html", statements=issued.statements, refused=issued.refused)
    with visit.reading() as scope:
        kinds = {to_day(days): [str(kind)]} if kind else scope.ledger.due(days)
        due = [_due(scope, day, own) for day, own in kinds.items()]
        seen = scope.ledger.stamp()
    total = added(each.figures for each in due)
    return render(
        visit.request,
        "issue.html",
        days=days,
        kind=kind,
        due=due,
        total=total,
        seen=seen,
        overtaken=overtaken,
    )


@router.post("/issue")
def issue(visit: RequestContext, form: Form) -> Response:
    days, kind, allow_missing = form["days"], form["kind"], bool(form["allow_missing"])
    refused: list[Refusal]
    with visit.changing() as ledger:
        if form["stamp"] != ledger.stamp():
            return onward(link("/issue", days=days, kind=kind, overtaken=True))
        if kind:
            statements, refused = [ledger.issue(days, kind, allow_missing=allow_missing)], []
        else:
            statements, refused = ledger.issue_due(days, allow_missing=allow_missing)
        if refused:
            outcomes = visit.server.issued
            outcomes[done := secrets.token_hex(8)] = Issued(statements, refused)
            for old in list(outcomes)[:-OUTCOMES_KEPT]:
                del outcomes[old]
    if refused:
        return onward(link("/issue", days=days, done=done))
    if not statements:
        raise NotFound("no statement is due on those days")
    return onward(f"/invoices/{statements[-1].dated}")
