"""Sets an extract's determinants beside the steps of our working that have the same names."""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from ledger.audit.explanations import Explanation
from ledger.calendar import hour_of
from ledger.decimals import EXACT, exact_sum
from ledger.engine.day import Day
from ledger.engine.rulebook import Rule
from ledger.engine.trace import Step
from ledger.files.bills.bill import Figure
from ledger.files.formats.ercot.extracts.omitted import terms_left_out
from ledger.files.formats.ercot.totals import is_held
from ledger.names import folded
from ledger.reconcile.findings import Finding
from ledger.rules.nodal.shared.extract_totals import TOTALS

Figures = Callable[[str], Sequence[Figure]]

_terms_left_out = lru_cache(256)(terms_left_out)
_STEPS_SHOWN = 4
_ADDS_UP = ("MW", "MWh", "$")
# ERCOT writes what it has worked out rounded, and leaves off the zeros at the end.
_CENTS, _OTHER_PLACES = 2, 5


class _Pair(NamedTuple):
    name: str
    about: str
    ours: str
    theirs: Decimal

    def __str__(self) -> str:
        about = f" ({self.about})" if self.about else ""
        theirs = self.theirs.normalize(EXACT)
        return f"{self.name}{about} is {self.ours} in our working and {theirs:f} in ERCOT's"


def parting_step(day: Day, rule: Rule, line: Finding, ours: Sequence[Explanation], figures: Figures) -> str:
    """The first steps that differ: those whose own inputs all agree, as far as the extract shows them."""
    walk = _Walk(line, figures)
    for each in ours:
        for step in each.working.inputs:
            walk.differs(step)
    lacking = list(_lacking(day, rule, line, figures, walk.names))
    # What ERCOT has and we lack is an input, so it comes before any step that was worked out.
    if parted := [*lacking, *walk.parted]:
        more = f"; and {len(parted) - _STEPS_SHOWN} more" * (len(parted) > _STEPS_SHOWN)
        return "; ".join(map(str, parted[:_STEPS_SHOWN])) + more
    if not ours:
        return f"the extract shows no position behind this amount of {rule.charge}"
    if not walk.agreed:
        return "the step that differs is not known, since the extract shows none of ours"
    unseen = f"; the extract does not show {', '.join(walk.unseen)}" * bool(walk.unseen)
    agreed = ", ".join(walk.agreed)
    return f"only the amount of {rule.charge} differs, and ERCOT's figures match ours for {agreed}{unseen}"


def terms_held(rule: Rule, line: Finding, figures: Figures) -> str:
    """The terms of this line's formula that ERCOT's extract holds, and our rule does not have."""
    place = {"location": line.location, "resource": line.resource}
    return ", ".join(
        name
        for name in _terms_left_out(line.charge, rule)
        if any(
            all(folded(figure.keys.get(key, own)) == folded(own) for key, own in place.items() if own)
            and _any_in(figure, line)
            for figure in figures(name)
        )
    )


def _any_in(figure: Figure, line: Finding) -> bool:
    if not line.hour:
        return any(figure.values)
    if figure.hourly or line.interval:
        return bool(_at(figure, *_period_of(line)))
    return any(figure.values[line.hour * 4 - 4 : line.hour * 4])


class _Walk:
    def __init__(self, line: Finding, figures: Figures) -> None:
        self.parted: list[_Pair] = []
        self.agreed: dict[str, None] = {}
        self.unseen: dict[str, None] = {}
        self.names: set[str] = set()
        self._line = line
        self._figures = figures
        self._seen: dict[Step, bool] = {}

    def differs(self, step: Step) -> bool:
        """Whether the workings have parted at this step, or before it."""
        if step not in self._seen:
            self._seen[step] = self._differs(step)
        return self._seen[step]

    def _differs(self, step: Step) -> bool:
        before = any([self.differs(each) for each in step.inputs])  # noqa: C419
        self.names.add(step.name)
        if before or step.value is None or step.unit in ("time", "duration"):
            return before
        unit, _, number = step.period.partition(" ")
        period = (int(number), unit == "hour") if number.isdigit() else _period_of(self._line)
        fitting = [each for each in self._figures(step.name) if _is_about(each, step.about, self._line.party)]
        values = [value for each in fitting if (value := _at(each, *period)) is not None]
        if not values or (len(set(values)) > 1 and step.unit not in _ADDS_UP):
            if step.name.isupper() and Fraction(step.value) and (not step.inputs or step.name in TOTALS):
                self.unseen[step.name] = None
            return False
        theirs = exact_sum(values) if step.unit in _ADDS_UP else values[0]
        if _agrees(step, Fraction(step.value), theirs):
            self.agreed[step.name] = None
            # Such a step stands for those beneath it.
            for each in step.inputs:
                self.unseen.pop(each.name, None)
            return False
        about = ", ".join(filter(None, (step.about, step.period * (period != _period_of(self._line)))))
        self.parted.append(_Pair(step.name, about, step.value, theirs))
        return True


def _period_of(line: Finding) -> tuple[int, bool]:
    return line.interval or line.hour or 1, not line.interval


def _at(figure: Figure, period: int, hourly: bool) -> Decimal | None:
    if figure.hourly or not hourly:
        return figure.values[(period if figure.hourly == hourly else hour_of(period)) - 1]
    quarters = set(figure.values[period * 4 - 4 : period * 4])
    return quarters.pop() if len(quarters) == 1 else None


def _is_about(figure: Figure, about: str, party: str) -> bool:
    """A step lists its keys by value. ERCOT's series may have more keys than ours, or fewer."""
    ours = [folded(each) for each in about.split(", ") if each and each != party]
    theirs = [folded(name) for key, name in figure.keys.items() if key != "qse"]
    shorter, longer = sorted((ours, theirs), key=len)
    return [each for each in longer if each in shorter] == shorter


def _agrees(step: Step, ours: Fraction, theirs: Decimal) -> bool:
    if not step.formula or step.name in TOTALS:
        return ours == Fraction(theirs)
    written = -int(theirs.normalize(EXACT).as_tuple().exponent)
    places = max(written, _CENTS if step.unit == "$" else _OTHER_PLACES)
    return abs(ours - Fraction(theirs)) <= Fraction(1, 2 * 10**places)


def _lacking(day: Day, rule: Rule, line: Finding, figures: Figures, used: set[str]) -> Iterator[_Pair]:
    """The party's inputs at this line's place that ERCOT has, and the ledger does not."""
    ends, period = set(map(folded, filter(None, line.location.split(">")))), _period_of(line)
    declared = {each.name: each for each in rule.reads if "qse" in each.keys}
    for name in (*declared, *(TOTALS if ends else ())):
        for figure in figures(name):
            keys = {**figure.keys, "qse": line.party}
            places = {folded(keys[end]) for end in ("location", "sink") if end in keys}
            elsewhere = (ends and places and not ends <= places) or (
                line.resource and folded(keys.get("resource", line.resource)) != folded(line.resource)
            )
            if "qse" not in figure.keys or elsewhere or not (value := _at(figure, *period)):
                continue
            if name in declared:
                own = [keys.get(key, "") for key in declared[name].keys]
                held = declared[name].is_stated(day, *own) if all(own) else name in used
            else:
                held = places != ends or is_held(day, name, keys)
            if not held:
                yield _Pair(name, ", ".join(keys.values()), "not stated", value)
