"""A finding, and our side of it: the quantity, the price and the calculation."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from ledger.audit.explanations import Explanation
from ledger.decimals import EXACT, number_text
from ledger.engine.trace import Step

DIFFERENCES = ("differs", "not billed", "not expected")
CHANGED = "changed since"
STATUSES = (*DIFFERENCES, CHANGED, "pending", "unchecked")
ZERO = Decimal("0.00")
_PARTS_SHOWN = 8


class Place(NamedTuple):
    """Where and when a line is. What is empty is summed over."""

    location: str = ""
    resource: str = ""
    hour: int | None = None
    interval: int | None = None

    def order(self) -> tuple[int, int, str, str]:
        return self.hour or 0, self.interval or 0, self.location, self.resource


class Grain(NamedTuple):
    """Which parts of a place are given."""

    location: bool
    resource: bool
    hour: bool
    interval: bool

    @classmethod
    def shared_by(cls, *sides: Collection[Place]) -> "Grain":
        """The finest that all have."""
        return cls(*(all(any(place[at] for place in side) for side in sides if side) for at in range(4)))

    def of(self, location: str, resource: str, hour: int | None, interval: int | None) -> Place:
        return Place(
            location if self.location else "",
            resource if self.resource else "",
            hour if self.hour else None,
            interval if self.interval else None,
        )


class Finding(NamedTuple):
    """`difference` is billed less expected: positive where the party was billed too much."""

    day: date
    party: str
    charge: str
    location: str = ""
    resource: str = ""
    hour: int | None = None
    interval: int | None = None
    billed: Decimal | None = None
    expected: Decimal | None = None
    difference: Decimal | None = None
    status: str = ""
    # A number, or where several went into the amount, each by name.
    quantity: Decimal | str = ""
    price: Decimal | str = ""
    detail: str = ""
    calculation: str = ""
    # Against an extract: the step at which our working and ERCOT's part.
    step: str = ""


class Checked(NamedTuple):
    """One charge of one day and party of a bill, agreeing or not, with its totals for the day."""

    day: date
    party: str
    charge: str
    billed: Decimal | None
    # None unless all of it could be worked out.
    expected: Decimal | None
    # The kind of statement, or `invoice`, and its date, where the file gives them.
    kind: str = ""
    dated: date | None = None


def in_order(findings: Iterable[Finding]) -> list[Finding]:
    def order(finding: Finding) -> tuple[object, ...]:
        group = 0 if finding.status in DIFFERENCES else STATUSES.index(finding.status)
        size = (finding.difference or finding.billed or ZERO).copy_abs().copy_negate()
        return group, size, *finding[:5], finding.hour or 0, finding.interval or 0

    return sorted(findings, key=order)


def quantity_of(lines: Sequence[Explanation]) -> Decimal | str:
    sums: dict[str, Fraction] = defaultdict(Fraction)
    for line in lines:
        for step in _inputs(line.working):
            if step.unit in ("MW", "MWh") and step.value:
                sums[step.meaning.split()[0] if step.name == "read" else step.name] += Fraction(step.value)
    return (
        _one_or_each({name: number_text(value) for name, value in sums.items() if value} or {"": "0"})
        if sums
        else ""
    )


def price_of(lines: Sequence[Explanation]) -> Decimal | str:
    steps = [
        step for line in lines for step in _inputs(line.working) if step.unit.startswith("$/") and step.value
    ]
    values = sorted({step.value for step in steps if step.value}, key=Fraction)
    places = len({step.about for step in steps}) > 1
    named = {f"{step.name} {step.about}" if places else step.name: step.value or "" for step in steps}
    if len(values) > _PARTS_SHOWN or set(values) != set(named.values()):
        return f"from {values[0]} to {values[-1]}"
    return _one_or_each(named if len(values) > 1 else dict(list(named.items())[:1]))


def calculation_of(lines: Sequence[Explanation]) -> str:
    if len(lines) > _PARTS_SHOWN:
        return f"the sum of {len(lines)} lines, which `trueup explain` shows"
    parts = []
    for line in lines:
        step = line.working
        # A rule may do no more than name one other step.
        while len(step.inputs) == 1 and step.formula == step.inputs[0].name and step.inputs[0].formula:
            step = step.inputs[0]
        place = " ".join(filter(None, (line.location, line.resource))) if len(lines) > 1 else ""
        parts.append(f"{place + ': ' if place else ''}{step.formula} = {step.filled} = {line.amount}")
    return "; ".join(parts)


def _inputs(step: Step) -> Iterator[Step]:
    """The quantities and prices nearest the amount, looking through the steps that are dollars."""
    for each in step.inputs:
        if each.unit == "$":
            yield from _inputs(each)
        else:
            yield each


def _one_or_each(named: dict[str, str]) -> Decimal | str:
    values = list(named.values())
    if len(values) == 1 and "/" not in values[0]:
        return Decimal(values[0])
    return "; ".join(f"{name} {value}" for name, value in named.items())


def distance(billed: Decimal | None, ours: Decimal) -> Decimal:
    """What a bill leaves off, it bills at 0.00."""
    return EXACT.subtract(billed or ZERO, ours).copy_abs()
