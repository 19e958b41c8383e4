"""The checks of an event that only the rulebooks can make, such as whether it names one of them."""

from collections.abc import Callable
from typing import Any

from ledger import limits
from ledger.calendar import operating_day
from ledger.engine.determinants import Determinant
from ledger.errors import InvalidEvent, Refusal
from ledger.events import Event
from ledger.events.common import RulebookAdopted
from ledger.events.nodal import DETERMINANT_KEYS, DeterminantPosted
from ledger.events.standing import FigurePosted, InputExpected, InputWaived, NamedInput, Span
from ledger.rules import find_rulebook
from ledger.rules.determinants import find_determinant


def _adoption(data: RulebookAdopted) -> None:
    field = "data.rulebook"
    try:
        find_rulebook(data.rulebook)
        field = "data.version"
        rulebook = find_rulebook(data.rulebook, data.version)
        field = "data.parameters"
        rulebook.configured(data.parameters)
    except Refusal as refusal:
        raise InvalidEvent(field, str(refusal)) from None


def _declared(data: Any, optional: str = "") -> Determinant:
    """The determinant that the data name, with just its keys."""
    try:
        declared = find_determinant(data.name)
    except Refusal as refusal:
        raise InvalidEvent("data.name", str(refusal)) from None
    for key in DETERMINANT_KEYS:
        if key == declared.optional_key:
            continue
        if (getattr(data, key) is not None) != (key in declared.keys) and (
            key != optional or key in declared.keys
        ):
            fault = "needs its" if key in declared.keys else "has no"
            keys = f"its keys are {', '.join(declared.keys)}" if declared.keys else "it has no keys"
            raise InvalidEvent(f"data.{key}", f"{data.name} {fault} {key}: {keys}")
    return declared


def _named_input(data: NamedInput) -> None:
    if data.input == "determinant":
        _declared(data, optional="qse")  # With no such key, `qse` says who waits for it.


def _determinant(data: DeterminantPosted) -> None:
    if _declared(data).per == "hour":
        hours, last = operating_day(data.day).hours, data.first + max(len(data.values), 1) - 1
        if last > hours:
            raise InvalidEvent(
                "data.values", f"{data.name} is hourly, and ends at hour {last}, but {data.day} has {hours}"
            )


def _figure(data: FigurePosted) -> None:
    from ledger.rules.monthly.rulebook import check_figure  # Few commands need the month's rules.

    check_figure(data)


_CHECKS: dict[str, Callable[[Any], None]] = {
    RulebookAdopted.TYPE: _adoption,
    DeterminantPosted.TYPE: _determinant,
    InputExpected.TYPE: _named_input,
    InputWaived.TYPE: _named_input,
    FigurePosted.TYPE: _figure,
}


def vetted(event: Event) -> Event:
    """The event itself, unless it must be refused."""
    if isinstance(event.data, Span) and len(event.text) > limits.STANDING_BYTES:
        raise InvalidEvent("", f"too large: a standing event may have {limits.STANDING_BYTES // 1024} KB")
    if check := _CHECKS.get(event.type):
        check(event.data)
    return event
