"""Pydantic validators for the declared events, built on its core alone wherever their fields allow.

Importing the rest of pydantic takes a tenth of a second, which every command would pay.
"""

from collections.abc import Callable
from dataclasses import MISSING, Field, dataclass, fields
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic_core import CoreSchema, SchemaValidator, ValidationError, core_schema

from ledger.errors import InvalidEvent, quoted


@dataclass(frozen=True, eq=False)
class Kind:
    """In an `Annotated`: how a value is read, and its JSON Schema where that does not follow."""

    schema: CoreSchema
    json_schema: dict[str, Any] | None = None

    def __get_pydantic_core_schema__(self, *_: object) -> Any:
        return dict(self.schema)

    def __get_pydantic_json_schema__(self, schema: CoreSchema, describe: Callable[[CoreSchema], Any]) -> Any:
        return dict(self.json_schema) if self.json_schema else describe(schema)


class _Unusual(Exception):
    """An annotation that only pydantic itself can read."""


def _validator(model: Any) -> Callable[[Any], Any]:
    """Makes the dataclass from a dict. Built on first use, so a command pays only for the types it meets."""
    try:
        declared = [_field(field) for field in fields(model)]
    except _Unusual:
        from pydantic import TypeAdapter

        return TypeAdapter(model).validator.validate_python
    arguments = core_schema.dataclass_args_schema(model.__name__, declared, extra_behavior="forbid")
    names = [field["name"] for field in declared]
    # `slots` sets the fields one by one, so Python gives the object no dict of its own.
    return SchemaValidator(core_schema.dataclass_schema(model, arguments, names, slots=True)).validate_python


validator: Callable[[Any], Callable[[Any], Any]] = cache(_validator)


def dict_validator(declared: Any) -> Callable[[Any], Any]:
    """For a TypedDict. It gives the declared keys, and passes over any other."""
    keys = {
        name: core_schema.typed_dict_field(_schema(kind), required=True)
        if name in declared.__required_keys__
        else core_schema.typed_dict_field(_schema(*get_args(kind)), required=False)
        for name, kind in declared.__annotations__.items()
    }
    return SchemaValidator(core_schema.typed_dict_schema(keys)).validate_python


def _field(field: Field[Any]) -> core_schema.DataclassField:
    schema = _schema(field.type)
    if field.default is not MISSING:
        schema = core_schema.with_default_schema(schema, default=field.default)
    elif field.default_factory is not MISSING:
        raise _Unusual
    return core_schema.dataclass_field(field.name, schema, kw_only=True)


def _schema(annotation: Any) -> CoreSchema:
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Annotated and len(parts) == 2 and isinstance(parts[1], Kind):
        return parts[1].schema
    if origin is Literal:
        return core_schema.literal_schema(list(parts))
    if origin in (Union, UnionType):
        choices = [_schema(part) for part in parts if part is not NoneType]
        schema = choices[0] if len(choices) == 1 else core_schema.union_schema([*choices])
        return core_schema.nullable_schema(schema) if NoneType in parts else schema
    if origin is list:
        return core_schema.list_schema(*map(_schema, parts))
    if origin is dict:
        return core_schema.dict_schema(*map(_schema, parts))
    for plain, name in ((str, "str"), (bool, "bool"), (Any, "any")):
        if annotation is plain:
            return {"type": name}
    raise _Unusual


def refusal(error: ValidationError, within: tuple[str, ...]) -> InvalidEvent:
    """Every fault of the event in one line, led by the first."""
    faults = []
    for detail in error.errors(include_url=False)[:5]:
        field = ".".join(quoted(part, 40).strip("'") for part in (*within, *detail["loc"]))
        match detail["type"]:
            case "value_error":
                cause = str(detail["ctx"]["error"])
            case "missing":
                cause = "is missing"
            case "unexpected_keyword_argument":
                cause = "is not a field of this event"
            case "dataclass_type":
                cause = "must be a JSON object"
            case "string_pattern_mismatch":
                cause = "holds a control character"
            case _:
                cause = f"{detail['msg'][0].lower()}{detail['msg'][1:]}, not {quoted(detail['input'])}"
        faults.append((field, cause))
    (field, cause), *others = faults
    return InvalidEvent(field, "; ".join([cause, *(": ".join(other) for other in others)]))
