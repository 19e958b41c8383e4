"""Filing a dispute, recording ERCOT's answer, and taking a bill back. A refusal is shown beside its form."""

from collections.abc import Callable

from fastapi import APIRouter, Response

from trueup.api import Ledger
from trueup.api.vocabulary import NotFound, Refusal, StoreError
from trueup.console.changes.forms import Form, onward
from trueup.console.pages.billing import bills, disputes
from trueup.console.serving.request_context import RequestContext

router = APIRouter()


def _attempt(
    visit: RequestContext, form: Form, change: Callable[[Ledger], str], again: Callable[..., Response]
) -> Response:
    try:
        with visit.changing() as ledger:
            return onward(change(ledger))
    except (StoreError, NotFound):
        raise
    except Refusal as refusal:
        words = str(refusal)
    return again(refusal=words, typed={name: form[name] for name in form.data})


@router.post("/disputes")
def file(visit: RequestContext, form: Form) -> Response:
    def change(ledger: Ledger) -> str:
        filed = ledger.file_dispute(
            form["bill"],
            charge=form.get("charge"),
            day=None if form["month"] else form.get("day"),
            days=form["day"][: len("YYYY-MM")] if form["month"] else None,
            party=form.get("party"),
            amount=form.get("amount"),
            reason=form["reason"],
            contact=form["contact"],
            contact_details=form["contact_details"],
            kind=form.get("kind"),
            dated=form.get("dated"),
            late=bool(form["late"]),
            by=visit.name,
        )
        return f"/disputes/{filed.dispute}"

    def again(**refused: object) -> Response:
        return bills.difference_page(
            visit, form["bill"], form["day"], form["party"], form["charge"], refused=refused
        )

    return _attempt(visit, form, change, again)


@router.post("/disputes/{id}")
def update(visit: RequestContext, form: Form, id: str) -> Response:
    """The form has one list: `closed:denied` is a status and its outcome, and `::accepted` a step."""
    status, outcome, step, *_ = f"{form['standing']}::".split(":")

    def change(ledger: Ledger) -> str:
        ledger.update_dispute(
            form.get("filing") or id,
            status=status or None,
            outcome=outcome or None,
            step=step or None,
            granted=form.get("granted"),
            paid=form.get("paid"),
            dated=form.get("dated"),
            reference=form.get("reference"),
            note=form["note"],
            by=visit.name,
        )
        return f"/disputes/{ledger.dispute(id).dispute}"

    return _attempt(visit, form, change, lambda **refused: disputes.dispute_page(visit, id, refused))


@router.post("/bills/{id}/withdraw")
def withdraw(visit: RequestContext, form: Form, id: str) -> Response:
    def change(ledger: Ledger) -> str:
        ledger.withdraw_bill(id, reason=form["reason"], by=visit.name)
        return "/bills"

    return _attempt(visit, form, change, lambda **refused: bills.bill_page(visit, id, refused=refused))
