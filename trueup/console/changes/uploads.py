"""Dropping files in: an import is previewed and then confirmed, and a bill is checked and kept."""

import re

from fastapi import APIRouter, Response

from trueup.api.vocabulary import Refusal, StoreError, quoted
from trueup.console.changes.forms import Form, onward
from trueup.console.display.rendering import link, render
from trueup.console.serving.request_context import RequestContext
from trueup.console.serving.upload_import import OPTIONS, check_upload, give_options, import_upload
from trueup.console.serving.uploads import Upload, files_in

router = APIRouter()

OVERTAKEN = (
    "The ledger changed while you were looking, so nothing was imported. This is what it would do now."
)


@router.post("/uploads")
def upload(visit: RequestContext, form: Form) -> Response:
    uploads = visit.desk.uploads
    if form["upload"]:
        sent = uploads.find(form["upload"], visit.owner)
    else:
        sent = uploads.add(visit.owner, files_in(form.data, "files"))
    action = form["action"] or "import"
    if action == "discard":
        uploads.discard(sent)
        return onward("/bills" if sent.purpose == "bill" else "/imports")
    if action == "confirm":
        return _confirm(visit, sent, form["previewed"])
    if action not in OPTIONS:
        raise Refusal(f"files are imported or checked as a bill, not {quoted(action)}")
    give_options(sent, action, {each.name: form[each.name] for each in OPTIONS[action]}, form.data)
    return _try(visit, sent)


def _try(visit: RequestContext, sent: Upload, overtaken: bool = False) -> Response:
    """A refusal is shown beside the options that may settle it, with the files still here."""
    sent.tries, sent.stored = sent.tries + 1, False
    try:
        with visit.changing(storing=sent.purpose == "bill") as ledger:
            if sent.purpose == "bill":
                bill = max(
                    check_upload(ledger, sent), key=lambda each: (bool(each.lines), abs(each.difference))
                ).bill
                visit.desk.uploads.discard(sent)
                return onward(f"/bills/{bill}")
            sent.stamp = ledger.stamp()
            sent.outcome = import_upload(ledger, sent, dry_run=True)
    except StoreError:
        raise
    except Refusal as refusal:
        sent.outcome = refusal
    return onward(link(f"/uploads/{sent.id}", overtaken=overtaken or None))


def _confirm(visit: RequestContext, sent: Upload, previewed: str) -> Response:
    """Only what she saw is stored: the same options, on the same ledger."""
    if sent.purpose != "import" or sent.stored or isinstance(sent.outcome, Refusal | None):
        return onward(f"/uploads/{sent.id}")
    with visit.changing() as ledger:
        if previewed == str(sent.tries) and sent.stamp == ledger.stamp():
            sent.outcome, sent.stored = import_upload(ledger, sent, dry_run=False), True
            return onward(f"/uploads/{sent.id}")
    return _try(visit, sent, overtaken=True)


@router.get("/uploads/{id}")
def uploaded(visit: RequestContext, id: str, overtaken: bool = False) -> Response:
    sent = visit.desk.uploads.find(id, visit.owner)
    refused = isinstance(sent.outcome, Refusal)
    said = str(sent.outcome) if refused else " ".join(sent.outcome.notes if sent.outcome else ())
    flags, given = set(re.findall(r"--[a-z-]+", said)), sent.options | sent.tables
    first = [each for each in OPTIONS[sent.purpose] if each.flag in flags or given.get(each.name)]
    return render(
        visit.request,
        "upload.html",
        section="Bills" if sent.purpose == "bill" else "Imports",
        upload=sent,
        first=first,
        others=[each for each in OPTIONS[sent.purpose] if each not in first],
        refusal=str(sent.outcome) if refused else None,
        report=None if refused else sent.outcome,
        notice=OVERTAKEN if overtaken else None,
    )
