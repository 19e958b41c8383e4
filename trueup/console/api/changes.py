"""The API's routes that change the ledger. The gate lets only those who may do so reach them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Response
from starlette.datastructures import FormData

from trueup.api.listing import LISTINGS
from trueup.api.vocabulary import (
    BillKind,
    DisputeStep,
    ImportReport,
    Outcome,
    Refusal,
    Statement,
    StatementKind,
    Status,
    quoted,
)
from trueup.console.api.paging import json_rows
from trueup.console.serving import parameters as p
from trueup.console.serving.request_context import RequestContext
from trueup.console.serving.upload_import import OPTIONS, check_upload, give_options, import_upload
from trueup.console.serving.uploads import Upload, files_in, sent_form

router = APIRouter()

Files = Annotated[FormData, Depends(sent_form)]
DryRun = Annotated[bool, Query(description="Say what it would change, and store nothing.")]
BILLS, DISPUTES = (p.list_of(*LISTINGS[name].types) for name in ("bills", "disputes"))


def _as_listed(name: str, rows: Sequence[object]) -> Response:
    columns = [*LISTINGS[name].types[0]]
    return json_rows(columns, [[getattr(row, column) for column in columns] for row in rows])


def _parts(purpose: str) -> list[str]:
    return ["files", *(each.name for each in OPTIONS[purpose] if each.form == "file")]


def _described(purpose: str) -> dict[str, Any]:
    """The options of a form, and its files, as OpenAPI has them."""
    text, file = {"type": "string"}, {"type": "string", "format": "binary"}
    parameters = [
        {
            "name": each.name,
            "in": "query",
            "description": each.label,
            "schema": {"lines": {"type": "array", "items": text}, "tick": {"type": "boolean"}}.get(
                each.form, text
            ),
        }
        for each in OPTIONS[purpose]
        if each.form != "file"
    ]
    parts = {name: {"type": "array", "items": file} for name in _parts(purpose)}
    body = {"multipart/form-data": {"schema": {"type": "object", "properties": parts, "required": ["files"]}}}
    return {"parameters": parameters, "requestBody": {"required": True, "content": body}}


@contextmanager
def _sent(visit: RequestContext, form: FormData, purpose: str) -> Iterator[Upload]:
    parts, query = _parts(purpose), visit.request.query_params
    for name, value in form.multi_items():
        if name not in parts or isinstance(value, str):
            raise Refusal(
                f"{quoted(name)}: the body holds only files, as {' or '.join(parts)}; options go in the query"
            )
    with visit.server.uploads.briefly(files_in(form, "files")) as upload:
        give_options(upload, purpose, {name: "\n".join(query.getlist(name)) for name in query}, form)
        yield upload


def report_json(report: ImportReport, dry_run: bool) -> dict[str, Any]:
    counts = ("number", "new", "repeats", "restated", "held", "missing", "lines_changed", "layouts", "notes")
    values = report.values
    return {name: getattr(report, name) for name in counts} | {
        "stored": not dry_run,
        "days": list(map(str, report.days)),
        "values": {
            name: getattr(values, name) for name in ("new", "replaced", "unchanged", "lost", "dropped")
        },
        "losses": [loss._asdict() | {"values": count} for loss, count in values.losses.items()],
        "skipped": list(map(str, report.faults)),
        "moved": str(report.moved),
        **{
            name: [each._asdict() | {"amount": str(each.amount)} for each in getattr(report, name)]
            for name in ("money", "to_pending", "from_pending")
        },
        "lines_pending": report.lines_pending,
        "balance": {name: n if name == "pending" else str(n) for name, n in report.balance._asdict().items()},
    }


@router.post("/import", openapi_extra=_described("import"))
def import_files(visit: RequestContext, form: Files, dry_run: DryRun = False) -> dict[str, Any]:
    """Store the files of the form's part `files`, and settle."""
    with _sent(visit, form, "import") as upload, visit.changing(storing=not dry_run) as ledger:
        return report_json(import_upload(ledger, upload, dry_run), dry_run)


@router.post("/withdraw")
def withdraw(
    visit: RequestContext,
    number: Annotated[int, Query(description="The import's number.")],
    reason: Annotated[str | None, Query(description="Kept in the log.")] = None,
    dry_run: DryRun = False,
) -> dict[str, Any]:
    """Take back an import. Nothing is deleted, and the next statement bills the difference."""
    with visit.changing() as ledger:
        return report_json(ledger.withdraw(number, reason=reason, dry_run=dry_run), dry_run)


@router.post("/issue")
def issue(
    visit: RequestContext,
    day: Annotated[str | None, Query(description="The day of one statement. It needs kind.")] = None,
    kind: Annotated[StatementKind | None, Query(description="Its kind.")] = None,
    due: Annotated[bool, Query(description="Instead, issue all that the calendar has due.")] = False,
    days: p.Days = None,
    as_of: Annotated[str | None, Query(description="Count only events up to this time.")] = None,
    allow_missing: Annotated[bool, Query(description="Issue even where inputs are missing.")] = False,
) -> dict[str, Any]:
    """Issue one statement, or all that are due. Those of the latter that are refused do not stop the rest."""
    refused: list[Refusal] = []
    statements: list[Statement]
    with visit.changing() as ledger:
        if day and kind and not (due or days):
            statements = [ledger.issue(day, kind, as_of=as_of, allow_missing=allow_missing)]
        elif due and not (day or kind):
            statements, refused = ledger.issue_due(days, as_of=as_of, allow_missing=allow_missing)
        else:
            raise Refusal("give day and kind, or else due=true and perhaps days")
    issued = [{"day": str(each.day), "kind": each.kind, "number": each.number} for each in statements]
    return {"issued": issued, "refused": list(map(str, refused))}


@router.post("/bills", responses=BILLS, openapi_extra=_described("bill"))
def check_bill(visit: RequestContext, form: Files) -> Response:
    """Check the bill in the form's part `files`, and keep the outcome."""
    with _sent(visit, form, "bill") as upload, visit.changing() as ledger:
        parts = check_upload(ledger, upload)
    return _as_listed("bills", parts)


@router.post("/bills/withdraw", responses=BILLS)
def withdraw_bill(
    visit: RequestContext,
    id: Annotated[str, Query(description="The id of a kept bill.")],
    reason: Annotated[str, Query(description="Why, for the log.")] = "",
) -> Response:
    """Take back a bill that was kept by mistake."""
    with visit.changing() as ledger:
        return _as_listed("bills", ledger.withdraw_bill(id, reason=reason, by=visit.name))


@router.post("/disputes", responses=DISPUTES)
def file_dispute(
    visit: RequestContext,
    bill: Annotated[str, Query(description="The id of a checked bill.")],
    charge: Annotated[str | None, Query(description="The charge, where several differ.")] = None,
    day: Annotated[str | None, Query(description="The operating day, where several differ.")] = None,
    party: p.Party = None,
    reason: Annotated[str, Query(description="Why the bill is wrong.")] = "",
    kind: Annotated[
        BillKind | None, Query(description="Which statement it is, if the bill does not say.")
    ] = None,
    dated: Annotated[str | None, Query(description="The statement's date, if the bill does not say.")] = None,
    filed: Annotated[str | None, Query(description="When it was filed with ERCOT. Default: today.")] = None,
    late: Annotated[bool, Query(description="Record it even past the deadline.")] = False,
    contact: Annotated[str, Query(description="The person whom ERCOT should ask.")] = "",
    contact_details: Annotated[str, Query(description="That person's telephone and email.")] = "",
    amount: Annotated[str | None, Query(description="What was billed too much, if it is unchecked.")] = None,
    days: Annotated[str | None, Query(description="One filing for these days of a month.")] = None,
) -> Response:
    """Record a dispute of one charge on one day of a bill. Nothing is sent to ERCOT."""
    with visit.changing() as ledger:
        dispute = ledger.file_dispute(
            bill, charge=charge, day=day, party=party, reason=reason, kind=kind, dated=dated, filed=filed,
            late=late, by=visit.name, contact=contact, contact_details=contact_details, amount=amount,
            days=days,
        )  # fmt: skip
    return _as_listed("disputes", [dispute])


@router.post("/disputes/update", responses=DISPUTES)
def update_dispute(
    visit: RequestContext,
    id: Annotated[str, Query(description="The dispute's id.")],
    status: Annotated[Status | None, Query(description="Where it stands.")] = None,
    outcome: Annotated[
        Outcome | None, Query(description="It closes the dispute, unless status is given.")
    ] = None,
    granted: Annotated[str | None, Query(description="The dollars granted with exceptions.")] = None,
    reference: Annotated[str | None, Query(description="ERCOT's own number for it.")] = None,
    note: Annotated[str, Query(description="Anything else to keep.")] = "",
    step: Annotated[DisputeStep | None, Query(description="A request for data, or a reply.")] = None,
    paid: Annotated[str | None, Query(description="All that has been paid so far.")] = None,
    dated: Annotated[str | None, Query(description="When this happened. Default: today.")] = None,
) -> Response:
    """Record what ERCOT has said of a dispute."""
    with visit.changing() as ledger:
        dispute = ledger.update_dispute(
            id, status=status, outcome=outcome, granted=granted, reference=reference, note=note,
            by=visit.name, step=step, paid=paid, dated=dated,
        )  # fmt: skip
    return _as_listed("disputes", [dispute])
