"""A change that is a few fields and a method of `Ledger`. Its form, preview and API route follow from it."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from hashlib import sha256
from typing import Any, NamedTuple

from fastapi import APIRouter, Response

from trueup.api.listing import Forbidden
from trueup.api.scope import Scope
from trueup.api.vocabulary import ImportReport, NotFound, Refusal, StoreError, quoted
from trueup.console.api.changes import report_json
from trueup.console.changes.forms import Form, onward
from trueup.console.display.rendering import link, render
from trueup.console.display.tables import Table
from trueup.console.serving.request_context import RequestContext

Typed = Mapping[str, str]


class Field(NamedTuple):
    """`form` is text, sentence, date, month, tick, lines or hidden; or days, asked as two dates."""

    name: str
    label: str
    form: str = "text"
    required: bool = False
    choices: Sequence[str] = ()
    example: str = ""
    rare: bool = False


class Outcome(NamedTuple):
    """What a change did, or would do."""

    report: ImportReport | None = None
    notes: Sequence[str] = ()
    tables: Mapping[str, Table] = {}  # Only of a preview.
    answer: Mapping[str, Any] = {}  # For the API.

    @property
    def is_change(self) -> bool:
        return self.report is None or bool(self.report.new)


class Change(NamedTuple):
    name: str  # The form is /change/NAME, and the route /api/NAME.
    title: str
    lead: str
    verb: str
    fields: Sequence[Field]
    # Takes a `Scope`, then `dry_run` if it `previews`, and each field that was given.
    run: Callable[..., Outcome]
    page: str  # Where it is seen afterwards.
    previews: bool = True
    subject: Callable[[Scope, Typed], str] | None = None  # What a hidden field stands for.

    @property
    def form_fields(self) -> Iterator[Field]:
        for field in self.fields:
            if field.form == "days":
                yield Field("first_day", "First day", "date", True)
                yield Field("last_day", field.label, "date", not field.example)
            else:
                yield field

    def attempt(self, scope: Scope, typed: Typed, dry_run: bool) -> Outcome:
        given: dict[str, Any] = {"dry_run": dry_run} if self.previews else {}
        for field in self.fields:
            if text := typed.get(field.name, "").strip():
                given[field.name] = _value(field, text)
            elif field.required:
                raise Refusal(f"{field.name}: it must be given")
        return self.run(scope, **given)


def _value(field: Field, text: str) -> Any:
    choices = ("true", "false") if field.form == "tick" else field.choices
    if choices and text not in choices:
        raise Refusal(f"{field.name}: {quoted(text)} is not one of {', '.join(choices)}")
    if field.form == "lines":
        return [each.strip() for each in text.splitlines() if each.strip()]
    return text == "true" if field.form == "tick" else text


def _with_days(typed: Typed) -> Typed:
    days = f"{typed['first_day']}..{typed.get('last_day', '')}" if typed.get("first_day") else ""
    return {**typed, "days": days}


def _seen(scope: Scope, typed: Typed) -> str:
    """Only what was previewed is stored: the same fields, on the same ledger."""
    fields = [each for each in typed.items() if each[0] != "allow_missing"]  # It changes no figure.
    return sha256(repr([scope.ledger.stamp(), *fields]).encode()).hexdigest()[:24]


def _destination(change: Change, typed: Typed, **more: Any) -> str:
    day = typed.get("month") or typed.get("first_day") or typed.get("last_day") or ""
    return link(change.page, month=day[: len("YYYY-MM")], party=typed.get("party"), **more)


def _page(visit: RequestContext, change: Change, typed: Typed, **values: Any) -> Response:
    subject = ""
    if change.subject:
        with visit.reading("working") as scope:
            subject = change.subject(scope, typed)
    name, colon, cause = str(values.pop("refusal", "")).partition(": ")
    labels = {each.name: f"“{each.label}”" for each in change.form_fields} | {"days": "“First day”"}
    return render(
        visit.request,
        "change.html",
        400 if name else 200,
        change.page,
        change=change,
        fields=[*change.form_fields],
        typed=typed,
        back=_destination(change, typed),
        subject=subject,
        refusal=labels.get(name, name) + colon + cause,
        **{"outcome": None, "seen": "", "overtaken": False} | values,
    )


def form_routes(changes: Iterable[Change]) -> APIRouter:
    router, by_name = APIRouter(), {each.name: each for each in changes}

    def find(visit: RequestContext, name: str) -> Change:
        if visit.viewer is not None:
            raise Forbidden("a party's token changes nothing")
        if name not in by_name:
            raise NotFound(f"there is no change {quoted(name)}")
        return by_name[name]

    @router.get("/change/{name:path}")
    def form(visit: RequestContext, name: str, preview: bool = False, overtaken: bool = False) -> Response:
        change, request = find(visit, name), visit.request
        typed = {each.name: request.query_params.get(each.name, "") for each in change.form_fields}
        if not (preview and change.previews) or request.app.state.access.why_read_only(request):
            return _page(visit, change, typed)
        try:
            with visit.changing(storing=False) as ledger:
                scope = Scope(ledger, None, visit.server.recent)
                seen, outcome = _seen(scope, typed), change.attempt(scope, _with_days(typed), dry_run=True)
        except StoreError:
            raise
        except Refusal as refusal:
            return _page(visit, change, typed, refusal=refusal)
        return _page(visit, change, typed, outcome=outcome, seen=seen, overtaken=overtaken)

    @router.post("/change/{name:path}")
    def send(visit: RequestContext, form: Form, name: str) -> Response:
        change = find(visit, name)
        typed = {each.name: form[each.name] for each in change.form_fields}
        if change.previews and (form["preview"] or not form["seen"]):
            return onward(link(f"/change/{name}", **typed, preview="true"))
        try:
            with visit.changing() as ledger:
                scope = Scope(ledger, None, visit.server.recent)
                if change.previews and form["seen"] != _seen(scope, typed):
                    return onward(link(f"/change/{name}", **typed, preview="true", overtaken="true"))
                change.attempt(scope, _with_days(typed), dry_run=False)
        except StoreError:
            raise
        except Refusal as refusal:
            return _page(visit, change, typed, refusal=refusal)
        return onward(_destination(change, typed, done="true"))

    return router


def api_routes(changes: Iterable[Change]) -> APIRouter:
    router = APIRouter()
    for change in changes:
        _add_route(router, change)
    return router


_DRY_RUN = Field("dry_run", "Say what it would change, and store nothing.", "tick")


def _add_route(router: APIRouter, change: Change) -> None:
    def route(visit: RequestContext) -> dict[str, Any]:
        query = visit.request.query_params
        typed = {name: "\n".join(query.getlist(name)) for name in query}
        dry_run = _value(_DRY_RUN, typed.get("dry_run", "false"))
        with visit.changing(storing=not dry_run) as ledger:
            outcome = change.attempt(Scope(ledger, None, visit.server.recent), typed, dry_run)
        answer: dict[str, Any] = (
            report_json(outcome.report, dry_run) if outcome.report else {"stored": not dry_run}
        )
        return {**answer, "notes": [*answer.get("notes", ()), *outcome.notes], **outcome.answer}

    fields = [*change.fields, _DRY_RUN] if change.previews else change.fields
    router.post(
        f"/{change.name}",
        name=change.name.replace("/", "_"),
        description=f"{change.title}. {change.lead}",
        openapi_extra={"parameters": list(map(_parameter, fields))},
    )(route)


def _parameter(field: Field) -> dict[str, Any]:
    text = {"type": "string", **({"enum": list(field.choices)} if field.choices else {})}
    schemas = {"lines": {"type": "array", "items": text}, "tick": {"type": "boolean"}}
    return {
        "name": field.name,
        "in": "query",
        "required": field.required,
        "description": f"2021-02, or 2021-02-01..2021-02-28. {field.example}".strip()
        if field.form == "days"
        else field.label,
        "schema": schemas.get(field.form, text),
    }
