"""The JSON Schema of the input events."""

from typing import Any

from pydantic import TypeAdapter

from ledger.events.envelope import INPUT_TYPES, Envelope
from ledger.events.fields import Standing


def event_schema() -> dict[str, Any]:
    envelope = TypeAdapter(Envelope).json_schema()
    envelope["properties"]["type"] = {"enum": sorted(INPUT_TYPES)}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **envelope,
        "additionalProperties": True,
        "title": "trueup event",
        "description": "A CloudEvents 1.0 object. The ledger also checks that a list ends within its day.",
        "allOf": [
            {
                "if": {"properties": {"type": {"const": name}}},
                "then": {"properties": {"data": {"$ref": f"#/$defs/{name}"}}},
            }
            for name in sorted(INPUT_TYPES)
        ],
        "$defs": {name: _data_schema(name) for name in sorted(INPUT_TYPES)},
    }


def _data_schema(name: str) -> dict[str, Any]:
    forms = [
        TypeAdapter(model).json_schema(ref_template=f"#/$defs/{name}/$defs/{{model}}")
        for model in (INPUT_TYPES[name], Standing.SECOND_FORMS.get(name))
        if model
    ]
    return {"anyOf": forms} if len(forms) > 1 else forms[0]
