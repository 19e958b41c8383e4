"""Filing a dispute, and recording ERCOT's answer."""

from fastapi import APIRouter, Response

from trueup.console.changes.forms import Form, onward
from trueup.console.serving.request_context import RequestContext

router = APIRouter()


@router.post("/disputes")
def file(visit: RequestContext, form: Form) -> Response:
    with visit.changing() as ledger:
        filed = ledger.file_dispute(
            form["bill"],
            charge=form.get("charge"),
            day=form.get("day"),
            party=form.get("party"),
            reason=form["reason"],
            kind=form.get("kind"),
            dated=form.get("dated"),
            late=bool(form["late"]),
            by=visit.name,
        )
    return onward(f"/disputes/{filed.dispute}")


@router.post("/disputes/{id}")
def update(visit: RequestContext, form: Form, id: str) -> Response:
    """The form has one list for both: `closed:denied` is a status and its outcome."""
    status, _, outcome = form["standing"].partition(":")
    with visit.changing() as ledger:
        filed = ledger.update_dispute(
            id,
            status=status or None,
            outcome=outcome or None,
            granted=form.get("granted"),
            reference=form.get("reference"),
            note=form["note"],
            by=visit.name,
        )
    return onward(f"/disputes/{filed.dispute}")
