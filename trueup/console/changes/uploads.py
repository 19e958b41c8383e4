"""Dropping files in: an import is previewed and then confirmed, and a bill is checked and kept."""

import re
from typing import Literal

from fastapi import APIRouter, Response

from trueup.api.vocabulary import Refusal, StoreError, quoted
from trueup.console.changes.forms import Form, onward
from trueup.console.display.rendering import link, render
from trueup.console.serving.request_context import RequestContext
from trueup.console.serving.upload_import import OPTIONS, check_upload, give_options, import_upload
from trueup.console.serving.uploads import Upload, files_in

router = APIRouter()

Notice = Literal["overtaken", "edited"]
NOTICES = {
    "overtaken": "The ledger changed while you were looking, so nothing was imported. "
    "This is what it would do now.",
    "edited": "The fields or files are not those of the last preview, so nothing was imported. "
    "This is what they would do.",
}


@router.post("/uploads")
def upload(visit: RequestContext, form: Form) -> Response:
    uploads = visit.server.uploads
    id = form["upload"] or uploads.add(visit.owner, files_in(form.data, "files")).id
    with uploads.held(id, visit.owner) as sent:
        action = form["action"] or sent.purpose
        if action not in (*OPTIONS, "confirm", "discard"):
            raise Refusal(f"files are imported or checked as a bill, not {quoted(action)}")
        if sent.stored and action in ("import", "confirm"):
            return onward(f"/uploads/{id}")
        is_edited = action != "discard" and _edit(sent, form, action)
        if action == "discard" or not sent.paths:
            uploads.discard(sent)
            return onward("/bills" if sent.purpose == "bill" else "/imports")
        if action != "confirm":
            return _try(visit, sent)
        if is_edited or form["previewed"] != str(sent.tries):
            return _try(visit, sent, "edited") if sent.purpose == "import" else onward(f"/uploads/{id}")
        return _confirm(visit, sent)


def _edit(sent: Upload, form: Form, action: str) -> bool:
    """Take in the form's files and fields. Gives whether they differ from those of the last try."""
    before = sent.as_given()
    purpose = sent.purpose if action == "confirm" else action
    if form["upload"]:
        sent.remove([each for each in form.data.getlist("remove") if isinstance(each, str)])
        sent.add_files(files_in(form.data, "files"))
    if action != "confirm" or any(each.name in form.data for each in OPTIONS[purpose]):
        give_options(sent, purpose, {each.name: form[each.name] for each in OPTIONS[purpose]}, form.data)
    return sent.as_given() != before


def _try(visit: RequestContext, sent: Upload, notice: Notice | None = None) -> Response:
    """A refusal is shown beside the options that may settle it, with the files still here."""
    sent.tries, sent.stored, sent.outcome = sent.tries + 1, False, None
    try:
        with visit.changing(storing=sent.purpose == "bill") as ledger:
            if sent.purpose == "bill":
                bill = max(
                    check_upload(ledger, sent), key=lambda each: (bool(each.lines), abs(each.difference))
                ).bill
                visit.server.uploads.discard(sent)
                return onward(f"/bills/{bill}")
            sent.stamp = ledger.stamp()
            sent.outcome = import_upload(ledger, sent, dry_run=True)
            sent.in_the_way = ledger.imports_in_the_way(sent.outcome)
    except StoreError:
        raise
    except Refusal as refusal:
        sent.outcome = refusal
    return onward(link(f"/uploads/{sent.id}", notice=notice))


def _confirm(visit: RequestContext, sent: Upload) -> Response:
    """Only what she saw is stored: the same options, on the same ledger."""
    if sent.purpose != "import" or isinstance(sent.outcome, Refusal | None):
        return onward(f"/uploads/{sent.id}")
    with visit.changing() as ledger:
        if sent.stamp == ledger.stamp():
            sent.outcome, sent.stored = import_upload(ledger, sent, dry_run=False), True
            return onward(f"/uploads/{sent.id}")
    return _try(visit, sent, "overtaken")


@router.get("/uploads/{id}")
def uploaded(visit: RequestContext, id: str, notice: Notice | None = None) -> Response:
    with visit.server.uploads.held(id, visit.owner) as sent:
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
            notice=NOTICES[notice] if notice and not sent.stored else None,
        )
