"""Reads back how one value was made, from the origins that its series kept."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, NamedTuple

from ledger.calendar import MINUTE, periods_text, time_text
from ledger.decimals import number_text
from ledger.engine.series import Label, Series, grain_of
from ledger.events import Event
from ledger.events.midnight import START_UP_INTERVALS
from ledger.money import dollars

TERMS_SHOWN = 12
WITHHELD = "made from other parties' data, which is not shown"
GIVES_AWAY = "withheld, since it would give away one other party's figure"

_CHOICE, _AND, _COMPARISON, _SUM, _PRODUCT, _ATOM = range(6)
_BINDING = {"and": _AND, "+": _SUM, "−": _SUM, "×": _PRODUCT, "/": _PRODUCT} | dict.fromkeys(
    "<>≤≥", _COMPARISON
)


@dataclass(eq=False)
class Step:
    """A named quantity: an input with its events, or a formula with the steps that it uses."""

    name: str
    meaning: str
    about: str
    period: str
    value: str | None  # Exact: decimals, or a fraction where they never end. None if missing or withheld.
    unit: str
    formula: str = ""
    filled: str = ""
    notes: list[str] = field(default_factory=list)
    inputs: list["Step"] = field(default_factory=list)
    events: Sequence[Event] = ()
    replaced: Sequence[Event] = ()
    held: Sequence[Event] = ()
    # The events in force of all its inputs.
    beneath: dict[Event, None] = field(default_factory=dict, repr=False)
    withheld: bool = False  # A market total that the viewer may not see, or a value made from one.


class _Text(NamedTuple):
    """Part of a formula, by name and by value."""

    formula: str
    filled: str
    binding: int = _ATOM

    def within(self, binding: int) -> "_Text":
        return self if self.binding >= binding else _call("", [self])


def _call(name: str, parts: list[_Text], separator: str = ", ") -> _Text:
    formulas = separator.join(dict.fromkeys(part.formula for part in parts))
    return _Text(f"{name}({formulas})", f"{name}({separator.join(part.filled for part in parts)})")


def _sum(parts: list[_Text]) -> _Text:
    if len(parts) < 2:
        return parts[0] if parts else _Text("0", "0")
    formulas = list(dict.fromkeys(part.within(_SUM).formula for part in parts))
    filled = [part.within(_PRODUCT).filled for part in parts[:TERMS_SHOWN]]
    filled += [f"… {len(parts) - TERMS_SHOWN} more"] * (len(parts) > TERMS_SHOWN)
    if len(formulas) == len(parts):
        return _Text(" + ".join(formulas), " + ".join(filled), _SUM)
    return _Text(f"Σ({', '.join(formulas[:TERMS_SHOWN])})", f"({' + '.join(filled)})")


def index_in(series: Series, index: int, length: int) -> int:
    """Where a shorter operand has the value for this index of its result."""
    own = len(series)
    return index if own == length else 0 if own == 1 else index // 4


def value_text(value: Fraction | None, unit: str = "") -> str | None:
    if value is None:
        return None
    if unit == "time":
        return time_text(int(value))
    if unit == "duration":
        return f"{number_text(value / MINUTE)} min"
    if unit.startswith("$") and (value * 100).denominator == 1:
        return str(dollars(int(value * 100)))
    return number_text(value)


def _number(text: str | None) -> str:
    return "?" if text is None else f"({text})" if text[0] == "-" or "/" in text else text


def _period(label: Label, series: Series, index: int) -> str:
    length = len(series)
    if label.per == "day":
        return f"day {index + 1}"
    if length == START_UP_INTERVALS:
        return f"{START_UP_INTERVALS - index} intervals before midnight"
    return "" if length == 1 else f"{grain_of(length)} {index + 1}"


class Trace:
    """With `may_see`, it is for one party: a market total hides its parts, and its value if `withholds`."""

    def __init__(
        self,
        may_see: Callable[[Event], bool] | None,
        withholds: Callable[[Label, Series, int], bool] = lambda label, total, index: False,
    ) -> None:
        self._may_see = may_see
        self._withholds = withholds
        self._steps: dict[tuple[Series, int], Step] = {}
        self._step = Step("", "", "", "", None, "")

    def of(self, series: Series, index: int) -> Step:
        """The working of a named series at one index."""
        if (series, index) not in self._steps:
            assert series.origin
            kind, label, *source = series.origin
            outer, value = self._step, value_text(series.at(index), label.unit)
            step = self._step = Step(
                label.name, label.meaning, label.about, _period(label, series, index), value, label.unit
            )
            if kind == "input":
                self._input(series, index, *source)
            else:
                step.formula, step.filled = self._formula(label, source[0], index)
            step.inputs = list(dict.fromkeys(step.inputs))
            for each in step.inputs:
                step.beneath |= each.beneath
            if label.summary:
                step.inputs = [replace(each, inputs=[], events=list(each.beneath)) for each in step.inputs]
            if step.withheld:
                step.value = None
            self._steps[series, index], self._step = step, outer
        return self._steps[series, index]

    def _input(self, series: Series, index: int, cite: Any, *operands: Series) -> None:
        step, evidence = self._step, cite(index)
        step.events, step.replaced, step.held = (
            list(filter(self._may_see, events)) for events in evidence[:3]
        )
        step.notes += [evidence.note] if evidence.note else []
        step.beneath = dict.fromkeys(step.events)
        for operand in operands:
            self._text(operand, index_in(operand, index, len(series)))

    def _formula(self, label: Label, source: Series, index: int) -> tuple[str, str]:
        if label.market_wide and self._may_see:
            self._step.withheld = self._withholds(label, source, index)
            self._note(GIVES_AWAY if self._step.withheld else WITHHELD)
            return "", ""
        return self._text(source, index)[:2]

    def _text(self, series: Series, index: int) -> _Text:
        """The formula of a value, down to its named steps, which become inputs of the current one."""
        if not series.origin:
            constant = _number(value_text(series.at(index)))
            return _Text(constant, constant)
        operator, *operands = series.origin
        if operator in ("step", "input"):
            self._step.inputs.append(step := self.of(series, index))
            self._step.withheld |= step.withheld
            return _Text(step.name, "withheld" if step.withheld else _number(step.value))
        return self._operation(series, index, operator, operands)

    def _test(self, condition: Series, index: int) -> _Text:
        """A total that only decides a branch does not show in the value that the branch gives."""
        withheld, test = self._step.withheld, self._text(condition, index)
        self._step.withheld = withheld
        return test

    def _operation(self, series: Series, index: int, operator: str, operands: list[Any]) -> _Text:
        def at(operand: Series) -> int:
            return index_in(operand, index, len(series))

        def text(operand: Series) -> _Text:
            return self._text(operand, at(operand))

        match operator, operands:
            case _, [left, right] if operator in _BINDING:
                binding = _BINDING[operator]
                a, b = text(left).within(binding), text(right).within(binding + (operator in "−/"))
                return _Text(
                    f"{a.formula} {operator} {b.formula}", f"{a.filled} {operator} {b.filled}", binding
                )
            case "negative", [operand]:
                inner = text(operand).within(_PRODUCT)
                return _Text(f"−{inner.formula}", f"−{inner.filled}", _PRODUCT)
            case "round", [operand]:
                inner, exact, cents = text(operand), operand.at(at(operand)), series.at(index)
                if exact is not None and exact != cents and not self._step.withheld:
                    self._note(
                        f"exactly {number_text(exact)}, rounded to {value_text(cents, '$')} "
                        "(halves away from zero)"
                    )
                return _call("round", [inner])
            case "round to", [places, operand]:
                return _call("round", [text(operand), _Text(f"{places} places", f"{places} places")])
            case "same", [operand]:
                return text(operand)
            case "note", [note, operand]:
                self._note(note)
                return text(operand)
            case "only", [periods, operand]:
                return text(operand) if index + 1 in periods else _Text("0", "0")
            case "Σ", _:
                return _sum([text(operand) for operand in operands if self._counts(operand, at(operand))])
            case "or else", [preferred, fallback]:
                return text(fallback if preferred.at(at(preferred)) is None else preferred)
            case "where", [condition, then, otherwise]:
                test, holds = self._test(condition, at(condition)), condition.at(at(condition))
                if holds is None:
                    self._note(f"cannot tell yet whether {test.formula}")
                    return _call("either", [text(then), text(otherwise)])
                self._note(f"{test.formula} is {'true' if holds else 'false'}: {test.filled}")
                return text(then if holds else otherwise)
            case (("greatest of" | "least of"), _):
                pairs = [
                    pair
                    for pair in zip(operands[::2], operands[1::2], strict=True)
                    if pair[0].at(at(pair[0])) != 0
                ]
                parts = [(self._test(holds, at(holds)), text(value))[1] for holds, value in pairs]
                return (
                    _call("max" if operator == "greatest of" else "min", parts)
                    if len(parts) > 1
                    else _sum(parts)
                )
            case (("hourly max" | "hourly sum"), [operand]):
                parts = [self._text(operand, 4 * index + quarter) for quarter in range(4)]
                return _call("max", parts) if operator == "hourly max" else _sum(parts)
            case "sum over", [indexes, operand, stop]:
                if stop is not None:
                    self._text(stop, 0)
                return _sum([self._text(operand, each) for each in indexes])
            case "first", [tried, condition, stop]:
                end, tests = self._text(stop, 0), [self._text(condition, each) for each in tried]
                span = periods_text([each + 1 for each in tried])
                return _Text(
                    f"the first with {tests[0].formula}, or {end.formula}", f"intervals {span} tried", _CHOICE
                )
            case "split", [count, operand]:
                return _call(
                    "allocate", [text(operand), _Text(f"equally over {count}", f"equally over {count}")]
                )
            case "split by", [hours, operand, weights]:
                whole = _sum(
                    [self._text(weights, index_in(weights, hour - 1, len(series))) for hour in hours]
                )
                return _call("allocate", [text(operand), text(weights), whole])
            case "allocate", _:
                parts = list(map(text, operands))
                if not self._step.withheld:
                    self._note_share(series.at(index), *(each.at(at(each)) for each in operands))
                return _call("allocate", parts)
        return _call(operator, [text(operand) for operand in operands])

    def _counts(self, series: Series, index: int) -> bool:
        """False for a term of a sum that says nothing about this period, such as an award for other hours."""
        if series.at(index) != 0 or not series.origin:
            return series.at(index) != 0
        operator, *operands = series.origin
        if operator == "only":
            return index + 1 in operands[0]
        return operator != "input" or bool(operands[1](index).events)

    def _note(self, note: str) -> None:
        if note not in self._step.notes:
            self._step.notes.append(note)

    def _note_share(self, share: Fraction | None, *operands: Fraction | None) -> None:
        pool, weight, whole = operands
        if share is None or pool is None or weight is None or not whole:
            return
        exact = pool * weight / whole
        if exact != share:
            millionths = number_text(Fraction(int(exact * 10**6), 10**6))
            cent = ", plus a cent left over for its large remainder" if abs(share) > abs(exact) else ""
            self._note(
                f"its share, pool × weight / Σ weights, is about {millionths}: rounded down to cents{cent}"
            )
