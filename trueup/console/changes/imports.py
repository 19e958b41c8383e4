"""The list of imports, and taking one back."""

from fastapi import APIRouter, Response

from trueup.api import Ledger
from trueup.api.listing import Forbidden
from trueup.api.vocabulary import LAST_DAY, Import, NotFound, kinds
from trueup.console.changes.forms import Form, onward
from trueup.console.display.rendering import link, page, render
from trueup.console.serving.request_context import SMALL_WAIT_SECONDS, RequestContext

router = APIRouter()

IMPORTS_SHOWN = 200


@router.get("/imports")
def imports(visit: RequestContext, withdrawn: int | None = None) -> Response:
    with visit.reading("working") as scope:
        listed = scope.imports()
    shown = listed[::-1][:IMPORTS_SHOWN]
    numbers = tuple(each.number for each in shown)
    return page(
        visit,
        "imports.html",
        imports=shown,
        parties=visit.later(
            ("parties of", numbers),
            (),
            lambda scope, _: scope.ledger.parties_imported(numbers),
            seconds=SMALL_WAIT_SECONDS / 4,
            also=visit.first_stamp,
        ),
        last_day=LAST_DAY,
        sheets=kinds(),
        more=len(listed[IMPORTS_SHOWN:]),
        withdrawn=next(
            (each for each in listed if (each.number, each.state) == (withdrawn, "withdrawn")), None
        ),
        megabytes=visit.server.uploads.megabytes,
    )


def _find(ledger: Ledger, number: int) -> Import:
    if listed := next((each for each in ledger.imports() if each.number == number), None):
        return listed
    raise NotFound(f"there is no import {number}")


@router.get("/imports/{number}/withdraw")
def preview(visit: RequestContext, number: int, overtaken: bool = False) -> Response:
    """What it would change. It has an address of its own, so that Back leads to a page."""
    if why := visit.request.app.state.access.why_read_only(visit.request):
        raise Forbidden(why)
    with visit.changing(storing=False) as ledger:
        if (listed := _find(ledger, number)).state == "withdrawn":
            return onward(link("/imports", withdrawn=number))
        seen, report = ledger.stamp(), ledger.withdraw(number, dry_run=True)
    return render(
        visit.request, "withdraw.html", listed=listed, report=report, seen=seen, overtaken=overtaken
    )


@router.post("/imports/{number}/withdraw")
def withdraw(visit: RequestContext, form: Form, number: int) -> Response:
    """It is done only if the form comes from the preview, on the same ledger."""
    with visit.changing(storing=False) as ledger:
        if form["stamp"] != ledger.stamp():
            return onward(link(f"/imports/{number}/withdraw", overtaken=bool(form["stamp"]) or None))
        ledger.withdraw(number, reason=form.get("reason"))
    return onward(link("/imports", withdrawn=number))
