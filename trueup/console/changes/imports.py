"""The list of imports, and taking one back."""

from fastapi import APIRouter, Response

from trueup.api.vocabulary import NotFound
from trueup.console.changes.forms import Form, onward
from trueup.console.display.rendering import link, page, render
from trueup.console.serving.request_context import RequestContext

router = APIRouter()

IMPORTS_SHOWN = 200


@router.get("/imports")
def imports(visit: RequestContext, withdrawn: int | None = None) -> Response:
    with visit.reading("working") as scope:
        listed = scope.imports()
    return page(
        visit,
        "imports.html",
        imports=listed[::-1][:IMPORTS_SHOWN],
        more=len(listed[IMPORTS_SHOWN:]),
        withdrawn=next(
            (each for each in listed if (each.number, each.state) == (withdrawn, "withdrawn")), None
        ),
        megabytes=visit.desk.uploads.megabytes,
    )


@router.post("/imports/{number}/withdraw")
def withdraw(visit: RequestContext, form: Form, number: int) -> Response:
    """First what it would change. It is done once the form comes back from that page, on the same ledger."""
    with visit.changing() as ledger:
        stamp, listed = ledger.stamp(), {each.number: each for each in ledger.imports()}
        if number not in listed:
            raise NotFound(f"there is no import {number}")
        report = ledger.withdraw(number, reason=form.get("reason"), dry_run=form["stamp"] != stamp)
    if form["stamp"] == stamp:
        return onward(link("/imports", withdrawn=number))
    return render(
        visit.request,
        "withdraw.html",
        listed=listed[number],
        report=report,
        seen=stamp,
        overtaken=bool(form["stamp"]),
    )
