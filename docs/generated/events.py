"""The types of event, and their limits."""

from pydantic import TypeAdapter

from generated.markdown import codes, table
from ledger import limits
from ledger.events import INPUT_TYPES
from ledger.events.fields import Data, Standing
from ledger.events.standing import Span

BY_KIND = ("price.posted", "determinant.posted")  # Their kind or name says whether a list is hourly.
_SUBJECTS = {("subject",): "the meter; the determinant with its keys; or else the input and `qse`"}


def events() -> str:
    return _table({name: model for name, model in INPUT_TYPES.items() if not issubclass(model, Span)})


def standing() -> str:
    models = {**INPUT_TYPES, **Standing.SECOND_FORMS}
    return _table({name: model for name, model in models.items() if issubclass(model, Span)})


def _fact(model: type[Data]) -> str:
    named = _SUBJECTS.get(model.FACT) or codes(model.FACT)
    if issubclass(model, Span) and not model.WHOLE:
        return f"{named}, and `first_day`" if named else "`first_day`"
    return named or "the day"


def _table(models: dict[str, type[Data]]) -> str:
    rows = []
    for name, model in models.items():
        schema, fields = TypeAdapter(model).json_schema(), []
        for field, about in schema["properties"].items():
            if field not in ("day", "first", "first_day", "last_day"):
                listed = field in getattr(model, "LISTS", ())
                period = "[]" if name in BY_KIND else "[h]" if getattr(model, "HOURLY", False) else "[i]"
                choices = about.get("enum") or about.get("anyOf", [{}])[0].get("enum")
                text = f"`{field}{period * listed}{'?' * (field not in schema['required'])}`"
                fields.append(f"{text} ({', '.join(choices)})" if choices else text)
        rows.append(
            [
                f"`{name}`",
                (model.__doc__ or "").partition("\n")[0],
                ", ".join(fields),
                _fact(model),
                "by its name" if name == "determinant.posted" else getattr(model, "CAUSE", ""),
            ]
        )
    return table("type,what it says,fields of `data`,one fact for each,cause in `diff`", rows)


def event_limits() -> str:
    return table(
        "what,limit",
        [
            ["An event", f"{limits.EVENT_BYTES // 1024} KB"],
            [
                "A name",
                f"{limits.NAME_CHARACTERS} characters; no control character, and no space at either end",
            ],
            ["`id`, `source`", f"{limits.ID_CHARACTERS} characters"],
            ["A number", f"{limits.WHOLE_DIGITS} digits before the point, {limits.DECIMAL_PLACES} after"],
            ["A curve", f"{limits.CURVE_POINTS} points"],
            ["A day", f"{limits.FIRST_DAY} to {limits.LAST_DAY}"],
            ["A time", f"The years {limits.FIRST_YEAR} to {limits.LAST_YEAR}, to the nanosecond"],
            ["Nesting", "No deeper than the fields above; an extension attribute holds one value"],
        ],
    )


MAKERS = {"events": events, "standing": standing, "limits": event_limits}
