"""The query parameters that routes share, named as the commands name them, and their OpenAPI description."""

from collections.abc import Collection, Mapping
from datetime import date
from decimal import Decimal
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

from fastapi import Query, Request
from pydantic import BeforeValidator

from trueup.api.vocabulary import Refusal, quoted

Days = Annotated[
    str | None, Query(description="2021-02-15, 2021-02 or 2021-02-01..2021-02-28. Default: every day.")
]
Party = Annotated[str | None, Query(description="Only this party.")]
Number = Annotated[
    Annotated[int, Query(ge=1)] | None,
    BeforeValidator(lambda text: text or None),  # A form sends "" for "now".
    Query(description="The statement with this number."),
]
Hour = Annotated[int | None, Query(ge=1, le=25, description="Only this hour.")]
Interval = Annotated[int | None, Query(ge=1, le=100, description="Only this interval.")]
Cursor = Annotated[
    str | None, Query(description="Where a page starts, from the Link header of the one before.")
]
Format = Annotated[Literal["json", "csv"], Query(description="JSON comes in pages; CSV comes whole.")]
JsonOnly = Annotated[Literal["json"], Query(description="These rows are nested, so there is no CSV.")]


def with_underscores(query: bytes) -> bytes:
    """A flag may be spelt as on the command line: as-of for as_of."""
    pairs = (pair.partition(b"=") for pair in query.split(b"&"))
    return b"&".join(name.replace(b"-", b"_") + equals + value for name, equals, value in pairs)


def only_known(request: Request) -> None:
    """A misspelt filter that was ignored would give a wrong total that looks right."""
    described = request.app.openapi()["paths"][request.scope["path"]][request.method.lower()].get(
        "parameters", []
    )
    known = {each["name"]: "'type': 'array'" in repr(each["schema"]) for each in described}
    for name in request.query_params:
        if name not in known:
            raise Refusal(
                f"there is no parameter {quoted(name)} here; there are: {', '.join(known) or 'none'}"
            )
        if not known[name] and len(request.query_params.getlist(name)) > 1:
            raise Refusal(f"give {name} once")


_HEADERS = {
    "Link": 'With rel="next", past 10,000 rows.',
    "Trueup-Notes": "What the command would say beside the rows, as a JSON array.",
    "Trueup-Lines-Pending": "If the amounts leave out pending lines: how many.",
    "Trueup-Inputs-Missing": "If inputs are missing on these days: how many.",
    "Trueup-Days-Unsettled": "If days have events that no worker has settled yet: how many.",
}
_SCHEMAS: dict[Any, dict[str, Any]] = {
    str: {"type": "string"},
    int: {"type": "integer"},
    bool: {"type": "boolean"},
    date: {"type": "string", "format": "date"},
    Decimal: {"type": "string", "format": "decimal", "pattern": r"^-?\d+(\.\d+)?$"},
    type(None): {"type": "null"},
    dict: {"type": "object"},
    list: {"type": "array", "items": {}},
}


def _schema(annotation: Any) -> dict[str, Any]:
    origin = get_origin(annotation)
    if origin in (Union, UnionType):
        return {"anyOf": list(map(_schema, get_args(annotation)))}
    if origin is Annotated:
        return _schema(get_args(annotation)[0])
    # A tuple of texts is sent joined by commas.
    return _SCHEMAS[str if origin in (Literal, tuple) else origin or annotation]


def fields_of(shape: type, names: Collection[str] = ()) -> dict[str, Any]:
    return {name: kind for name, kind in get_type_hints(shape).items() if not names or name in names}


def list_of(*shapes: type | Mapping[str, Any]) -> dict[int | str, dict[str, Any]]:
    """A route's `responses`, from the rows' NamedTuple or from their fields' types."""
    fields = (shape if isinstance(shape, Mapping) else fields_of(shape) for shape in shapes)
    rows = [{"type": "object", "properties": {name: _schema(each[name]) for name in each}} for each in fields]
    headers = {name: {"description": text, "schema": {"type": "string"}} for name, text in _HEADERS.items()}
    schema = {"type": "array", "items": rows[0] if len(rows) == 1 else {"anyOf": rows}}
    return {200: {"headers": headers, "content": {"application/json": {"schema": schema}}}}
