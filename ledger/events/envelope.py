"""The CloudEvents envelope: JSON in, a validated event and its one canonical encoding out."""

import json
import re
from base64 import b64decode
from collections import Counter, UserDict
from decimal import Decimal
from functools import cached_property
from importlib import import_module
from typing import Any, Literal, NamedTuple, NotRequired

import orjson
from pydantic_core import ValidationError
from typing_extensions import TypedDict

from ledger import limits
from ledger.calendar import STANDING, Instant, operating_day, time_text
from ledger.errors import InvalidEvent, quoted
from ledger.events.fields import Data, Identifier, Standing, Time
from ledger.events.own import SOURCE
from ledger.events.validation import dict_validator, refusal, validator


def _declared_in(*modules: str) -> dict[str, type[Data]]:
    return {
        model.TYPE: model
        for module in modules
        for model in vars(import_module(f"ledger.events.{module}")).values()
        if isinstance(model, type) and issubclass(model, Data) and "TYPE" in vars(model)
    }


SETTLED_TYPES = _declared_in("common", "zonal", "nodal", "standing", "months")


class _InputTypes(UserDict[str, type[Data]]):
    """The modules of records are slow to import, so they wait until someone looks here."""

    def __init__(self) -> None:
        pass

    @cached_property
    def data(self) -> dict[str, type[Data]]:  # type: ignore[override]
        return SETTLED_TYPES | _declared_in("imports", "disputes")

    def __or__(self, other: Any) -> Any:
        return self.data | other


INPUT_TYPES = _InputTypes()
OWN_TYPES = _declared_in("own")

_ATTRIBUTE_NAME = re.compile("[a-z0-9]+")


class Envelope(TypedDict):
    specversion: Literal["1.0"]
    id: Identifier
    source: Identifier
    type: Identifier
    time: Time
    data: Any
    timeassumed: NotRequired[bool]


_ATTRIBUTES = frozenset(Envelope.__annotations__)
_validate_envelope = dict_validator(Envelope)


class Draft(NamedTuple):
    """An event not yet validated, with its place in a file."""

    file: str
    line: int
    # One CloudEvent: JSON in UTF-8, or a dict whose numbers are str, int or Decimal.
    event: bytes | dict[str, Any]


class Event:
    """A valid event. `text` is its canonical JSON; `position` is its place once it is in a day's log."""

    __slots__ = ("data", "day", "id", "position", "source", "text", "time", "time_assumed", "type")

    def __init__(self, source: str, id: str, time: Instant, data: Data, text: bytes, assumed: bool) -> None:
        self.source = source
        self.id = id
        self.time = time
        self.data: Any = data
        self.text = text
        self.time_assumed = assumed
        self.type = data.TYPE
        self.day = data.day
        self.position = 0

    def repeats(self, other: "Event") -> bool:
        """Whether it says the same, however its numbers and times are spelt."""
        if self.text == other.text:
            return True
        same_time = self.time == other.time or (self.time_assumed and other.time_assumed)
        return same_time and self.type == other.type and vars(self.data) == vars(other.data)

    def __repr__(self) -> str:
        return f"<{self.type} {self.source}/{self.id} of {self.day}>"


def parse_event(event: bytes | dict[str, Any], own: bool = False) -> Event:
    """Validate one event. The ledger's own types are refused unless `own`."""
    given = event if isinstance(event, bytes) else encode_dict(event)
    fields = decode(given)
    # A field given twice takes a colon with it when it is dropped, unless an escape hides the count.
    unsure = given.find(b"\\") >= 0
    if len(fields) > 6 or "data" not in fields:
        unsure |= _simplify(fields)
    within: tuple[str, ...] = ()
    try:
        envelope = _validate_envelope(fields)
        source, name, within = envelope["source"], envelope["type"], ("data",)
        model = (source != SOURCE and SETTLED_TYPES.get(name)) or _other_model(name, source, own)
        data = validator(_form_of(model, envelope["data"]))(envelope["data"])
    except ValidationError as error:
        raise refusal(error, within) from None
    data.check(operating_day(data.day))
    if len(fields) > 6:
        _check_extensions(fields)
    try:
        text = canonical(fields)
    except orjson.JSONEncodeError as error:
        raise InvalidEvent("", f"cannot be stored: {error}") from None
    if len(text) > limits.EVENT_BYTES:
        raise _too_large()
    if unsure or text.count(b":") != given.count(b":"):
        json.loads(given, object_pairs_hook=_refuse_repeated_field)
    return Event(source, envelope["id"], envelope["time"], data, text, "timeassumed" in envelope)


def _form_of(model: type[Data], data: Any) -> type[Data]:
    """Some types have a standing form, with no `day`."""
    if type(data) is not dict or "day" in data or not (form := Standing.SECOND_FORMS.get(model.TYPE)):
        return model
    return form if "first_day" in data or not hasattr(form, "last_day") else model


def _simplify(fields: dict[str, Any]) -> bool:
    """Unpack `data_base64`, and drop those of our attributes that are null, so unset. True if it did."""
    # Any other null stays: stored events have them, and their text is hashed.
    unset = [name for name in ("data", "data_base64", "timeassumed") if fields.get(name, "") is None]
    for name in unset:
        del fields[name]
    if "data_base64" not in fields:
        return bool(unset)
    if "data" in fields:
        raise InvalidEvent("data_base64", "give data or data_base64, not both")
    try:
        text = b64decode(fields.pop("data_base64"), validate=True)
    except (ValueError, TypeError):
        raise InvalidEvent("data_base64", "is not Base64") from None
    try:
        fields["data"] = decode(text)
        json.loads(text, object_pairs_hook=_refuse_repeated_field)
    except InvalidEvent as error:
        raise InvalidEvent("data_base64", error.cause.replace("an event is", "must hold")) from None
    return True


def canonical(fields: dict[str, Any]) -> bytes:
    """Sorted keys, no spaces, UTF-8. Copied, because orjson leaves each result in a buffer of 4 KB."""
    return memoryview(orjson.dumps(fields, option=orjson.OPT_SORT_KEYS)).tobytes()


def own_fields(
    type: str, id: str, time: Instant, data: dict[str, Any], source: str = SOURCE
) -> dict[str, Any]:
    """The envelope of an event that the ledger writes or emits."""
    return {
        "specversion": "1.0",
        "id": id,
        "source": source,
        "type": type,
        "time": time_text(time),
        "data": {name: value for name, value in data.items() if value is not STANDING},
    }


def decode(text: bytes) -> dict[str, Any]:
    """One JSON object. A number with a point or an exponent becomes the string that spells it."""
    if len(text) > limits.EVENT_BYTES:
        raise _too_large()
    try:
        spelt = text.strip(b" \t\r\n").decode()
        fields, end = _decode(spelt)
        if end != len(spelt):
            raise json.JSONDecodeError("more follows the event", spelt, end)
    except UnicodeDecodeError:
        raise InvalidEvent("", "not UTF-8 text") from None
    except json.JSONDecodeError as error:
        raise InvalidEvent("", f"not JSON: {error.msg.lower()} (column {error.colno})") from None
    except RecursionError:
        raise InvalidEvent("", "nested too deeply for an event") from None
    except ValueError:
        raise InvalidEvent("", f"a number has more than {limits.WHOLE_DIGITS} digits") from None
    if type(fields) is not dict:
        raise InvalidEvent("", "an event is a JSON object")
    return fields


def _refuse_repeated_field(pairs: list[tuple[str, Any]]) -> None:
    for name, count in Counter(name for name, _ in pairs).items():
        if count > 1:
            raise InvalidEvent("", f"the field {quoted(name)} is given twice")


def _not_a_number(word: str) -> None:
    raise InvalidEvent("", f"not JSON: {word} is not a number")


_decode = json.JSONDecoder(parse_float=str, parse_constant=_not_a_number).raw_decode


def encode_dict(event: dict[str, Any]) -> bytes:
    def spell(value: Any) -> str:
        if isinstance(value, Decimal):
            return str(value)
        if hasattr(value, "isoformat"):
            return str(value.isoformat())
        raise TypeError(f"{quoted(value)} has no JSON form")

    # Not orjson, which would write NaN as null: a missing value in place of a refusal.
    try:
        return json.dumps(event, default=spell, separators=(",", ":")).encode()
    except (TypeError, ValueError, RecursionError) as error:
        raise InvalidEvent("", f"not JSON: {error}") from None


def _other_model(type: str, source: str, own_allowed: bool) -> type[Data]:
    if type in OWN_TYPES:
        if own_allowed and source == SOURCE:
            return OWN_TYPES[type]
        raise InvalidEvent("type", f"only the ledger writes {type}; a whole export restores it")
    if source == SOURCE:
        raise InvalidEvent("source", f"{SOURCE} marks what the ledger emits, which is not an input")
    if type in INPUT_TYPES:
        return INPUT_TYPES[type]
    raise InvalidEvent("type", f"{quoted(type)} is not one of {', '.join(sorted(INPUT_TYPES))}")


def _check_extensions(fields: dict[str, Any]) -> None:
    if fields.get("timeassumed", True) is not True:
        raise InvalidEvent("timeassumed", "is true, or left out")
    for name in fields.keys() - _ATTRIBUTES:
        if not _ATTRIBUTE_NAME.fullmatch(name):
            raise InvalidEvent(quoted(name), "a CloudEvents attribute is named in a-z and 0-9")
        if isinstance(fields[name], list | dict):
            raise InvalidEvent(quoted(name), "a CloudEvents attribute holds a single value")


def _too_large() -> InvalidEvent:
    return InvalidEvent("", f"too large: an event may have {limits.EVENT_BYTES // 1024} KB")
