"""Reading a case file: the kinds of value that it holds, and refusals by line and field."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, PlainValidator, ValidationError

from ledger import limits
from ledger.decimals import parse_decimal
from ledger.errors import BadFile, Fault, quoted
from ledger.events.fields import Day, Name
from trueup.simulator.solver import Floats

# Beyond this the solver's floats no longer hold a cent or a kilowatt.
LARGEST = 10_000_000
_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,7}(\.[0-9]{1,20})?").fullmatch

Source = str | PathLike[str] | Mapping[str, Any]
Place = tuple[str | int, ...]
Flaws = Iterator[tuple[Place, str]]
Points = Sequence[tuple[Decimal, Decimal]]


def exact(value: object) -> Decimal:
    text = str(value) if isinstance(value, int | float | Decimal | np.integer) else value
    if isinstance(text, str) and _PLAIN_NUMBER(text):
        return Decimal(text)
    digits, places = parse_decimal(text)
    if abs(digits) > LARGEST * 10**places:
        raise ValueError(f"{quoted(value)} is beyond ±{LARGEST:,}")
    return Decimal(f"{digits}E-{places}")


def _not_negative(value: Any) -> Any:
    if value < 0 if isinstance(value, Decimal) else (value < 0).any():
        raise ValueError("may not be negative")
    return value


def _float(value: object) -> float:
    return value if type(value) is float and abs(value) <= LARGEST else float(exact(value))


def _series(value: object) -> Floats:
    return np.array([_float(item) for item in value] if isinstance(value, list) else _float(value))


def _shift_factor(value: object) -> float:
    if abs(factor := _float(value)) > 1:
        raise ValueError(f"a shift factor lies between -1 and 1, not at {factor:g}")
    return factor


def _points(value: object) -> Points:
    if not isinstance(value, list) or not 0 < len(value) <= limits.CURVE_POINTS:
        raise ValueError(f"must be a list of 1 to {limits.CURVE_POINTS} [mw, price] pairs")
    if any(not isinstance(pair, list | tuple) or len(pair) != 2 for pair in value):
        raise ValueError("each point must be a pair, [mw, price]")
    points = [(exact(mw), exact(price)) for mw, price in value]
    if any(mw < 0 for mw, _ in points):
        raise ValueError("MW may not be negative")
    return points


def _points_or_price(value: object) -> Points:
    return _points(value) if isinstance(value, list) else [(Decimal(0), exact(value))]


Number = Annotated[Decimal, PlainValidator(exact)]
Quantity = Annotated[Number, AfterValidator(_not_negative)]
Count = Annotated[int, Field(strict=True, ge=0, le=LARGEST)]
# One number for every period, or a list with one for each.
Series = Annotated[Floats, PlainValidator(_series)]
Quantities = Annotated[Series, AfterValidator(_not_negative)]
Curve = Annotated[Points, PlainValidator(_points)]
CurveOrPrice = Annotated[Points, PlainValidator(_points_or_price)]


class Part(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True, validate_default=True)


class Constraint(Part):
    limit_mw: Quantity
    reverse_limit_mw: Quantity | None = None
    shift_factors: dict[Name, Annotated[float, PlainValidator(_shift_factor)]]

    def limits_mw(self) -> tuple[float, float]:
        reverse = self.limit_mw if self.reverse_limit_mw is None else self.reverse_limit_mw
        return float(self.limit_mw), float(reverse)


class Case(Part):
    version: Literal[1] = 1
    description: str = ""
    day: Day

    def flaws(self) -> Flaws:
        """Fields that are each valid but do not fit together."""
        raise NotImplementedError


AnyCase = TypeVar("AnyCase", bound=Case)


class CaseFile:
    """A case as the user gave it: a JSON file, or the same as a dict."""

    def __init__(self, source: Source) -> None:
        self._text = ""
        self._name = "the case" if isinstance(source, Mapping) else str(source)
        self._fields = source if isinstance(source, Mapping) else self._decode(Path(source).read_bytes())

    def read(self, model: type[AnyCase]) -> AnyCase:
        try:
            case = model.model_validate(self._fields)
        except ValidationError as error:
            raise self.refusal([(each["loc"], _cause(each)) for each in error.errors()]) from None
        if flaws := list(case.flaws()):
            raise self.refusal(flaws)
        return case

    def refusal(self, flaws: Sequence[tuple[Place, str]]) -> BadFile:
        return BadFile([Fault(self._name, self._line(place), _field(place), cause) for place, cause in flaws])

    def _decode(self, content: bytes) -> Any:
        line = 0
        try:
            self._text = content.decode(json.detect_encoding(content))
            return json.loads(self._text, parse_float=str, parse_constant=str, object_pairs_hook=_object)
        except json.JSONDecodeError as error:
            line, cause = error.lineno, f"not JSON: {error.msg.lower()} (column {error.colno})"
        except UnicodeError:
            cause = "not UTF-8 text"
        except RecursionError:
            cause = "nested too deeply for a case"
        except ValueError as error:
            cause = str(error)
        raise BadFile([Fault(self._name, line, "", cause)])

    def _line(self, place: Place) -> int:
        """The line of a field, or of the nearest object around it."""
        position = len(self._text) - len(self._text.lstrip())
        for part in place:
            found = next((start for key, start in _members(self._text, position) if key == part), None)
            if found is None:
                break
            position = found
        return self._text.count("\n", 0, position) + 1 if self._text else 0


def wrong_length(place: Place, series: Any, periods: int, unit: str) -> Flaws:
    if series.ndim and len(series) != periods:
        yield place, f"has {len(series)} values; give one number, or one for each of the {periods} {unit}"


def unknown(place: Place, names: Any, known: Any, what: str) -> Flaws:
    yield from (((*place, name), f"is not {what}") for name in names if name not in known)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        name, _ = Counter(name for name, _ in pairs).most_common(1)[0]
        raise ValueError(f"the field {quoted(name)} is given twice")
    return fields


_BETWEEN_VALUES = re.compile(r"[^\s,:]")


def _members(text: str, position: int) -> Iterator[tuple[str, int]]:
    """The keys of the JSON object at `position`, each with the place where its value starts."""
    if text[position : position + 1] != "{":
        return
    decode, key, position = json.JSONDecoder().raw_decode, None, position + 1
    while (match := _BETWEEN_VALUES.search(text, position)) and match[0] != "}":
        value, position = decode(text, match.start())
        if key is not None:
            yield key, match.start()
        key = value if key is None else None


def _field(place: Place) -> str:
    parts = (part + 1 if isinstance(part, int) else part for part in place if part != "[key]")
    return ".".join(quoted(part).strip("'") for part in parts)


def _cause(detail: Any) -> str:
    match detail["type"]:
        case "value_error":
            return str(detail["ctx"]["error"])
        case "missing":
            return "is missing"
        case "extra_forbidden":
            return "is not a field of this kind of case"
        case "model_type" | "dict_type":
            return "must be a JSON object"
        case "too_short":
            return "may not be empty"
    return f"{detail['msg'][0].lower()}{detail['msg'][1:]}, not {quoted(detail['input'])}"
