"""Explanations: the rules run again with their working kept, and that working is read back for one line."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any

from ledger.audit.privacy import OTHERS_GAPS, Viewer
from ledger.calendar import operating_day, time_text
from ledger.day.lines import period_of
from ledger.engine.day import Day
from ledger.engine.facts import winner_on
from ledger.engine.formulas import total
from ledger.engine.missing import lacks_in
from ledger.engine.rulebook import Terms
from ledger.engine.series import Label, Series
from ledger.engine.settlement import LineKey, subjects
from ledger.engine.trace import Step, Trace, value_text
from ledger.events import Event
from ledger.events.common import RulebookAdopted
from ledger.events.copies import as_stated
from ledger.money import dollars


@dataclass
class Explanation:
    """One line. `amount` is None while it is pending, and `missing` then says what it waits for."""

    day: date
    party: str
    charge: str
    location: str
    resource: str
    hour: int
    interval: int | None
    amount: Decimal | None
    title: str
    section: str
    rulebook: str
    version: int
    parameters: dict[str, Any]
    readings: list[str]
    working: Step
    events: list[Event]  # Settling just these gives the amount again.
    missing: list[str] = field(default_factory=list)
    note: str = ""
    withdrawn: list[Event] = field(default_factory=list)  # Withdrawals of what would be among its inputs.

    def as_json(self) -> dict[str, Any]:
        return vars(self) | {
            "day": str(self.day),
            "amount": None if self.amount is None else str(self.amount),
            "formula": self.working.formula,
            "filled": self.working.filled,
            "working": step_json(self.working),
            "events": list(map(event_json, self.events)),
            "withdrawn": list(map(event_json, self.withdrawn)),
        }


def event_json(event: Event) -> dict[str, Any]:
    return {
        "day": str(event.day),
        "source": event.source,
        "id": event.id,
        "type": event.type,
        "time": time_text(event.time),
    }


def step_json(step: Step) -> dict[str, Any]:
    cited = {name: list(map(event_json, getattr(step, name))) for name in ("events", "replaced", "held")}
    shown = {name: value for name, value in vars(step).items() if name != "beneath"}
    return shown | cited | {"inputs": list(map(step_json, step.inputs))}


class Explainer:
    def __init__(self, day: date, terms: Terms, events: list[Event]) -> None:
        self.terms = terms
        self.day = Day(operating_day(day), terms, explaining=True)
        self.day.charge_totals = self._charged
        self._rules = {rule.charge: rule for rule in terms.rulebook.rules}
        self._lines: dict[LineKey, Series] = {}
        self._totals: dict[str, Series] = {}
        for event in events:
            self.day.facts.add(as_stated(event))
        self._adoption = list(filter(None, [winner_on(self.day.facts.events(RulebookAdopted, ()), day)]))

    def lines(self, charge: str, party: str | None = None) -> dict[LineKey, Series]:
        """The lines of a charge: at least those of the party, and all if none is given."""
        day, rule = self.day, self._rules.get(charge)
        if rule is None:
            return {}
        nodes = [node for node in subjects(day, rule) if not (party and rule.by_party and node[2] != party)]
        lines = {key: line for node in nodes for key, line in day.graph.value(node, day).lines.items()}
        self._lines |= lines
        return dict(sorted(lines.items()))

    def _charged(self, day: Day, charge: str) -> Series:
        if charge not in self._totals:
            summed = total(self.lines(charge).values())
            name = f"{charge}TOT" if self.terms.rulebook.market == "nodal" else f"Σ {charge}"
            label = Label(name, f"all lines of {charge}", "$", market_wide=True, summary=True)
            self._totals[charge] = summed.with_origin("step", label, summed)
        return self._totals[charge]

    def _workings(self, viewer: Viewer | None) -> Callable[[str, Series, int], Step]:
        if viewer is None:
            whole = Trace(None)
            return lambda charge, line, index: whole.of(line, index)

        @cache
        def in_withheld_pool(charge: str) -> bool:
            return any(charge in pool and viewer.withholds_pool(pool) for pool in self.terms.rulebook.pools)

        def withholds(label: Label, total: Series, index: int) -> bool:
            charge = label.name.removeprefix("Σ ").removesuffix("TOT")
            return in_withheld_pool(charge) or viewer.withholds_total(label, total, index)

        usual, without_totals = Trace(viewer.may_see, withholds), Trace(viewer.may_see, lambda *_: True)

        def working(charge: str, line: Series, index: int) -> Step:
            if not in_withheld_pool(charge) and not (step := usual.of(line, index)).withheld:
                return step
            # The line's amount and its other totals would give the withheld one back, so all of them go.
            step = without_totals.of(line, index)
            return replace(step, value=value_text(line.at(index), "$"), withheld=False)

        return working

    def explain(self, lines: Iterable[tuple[LineKey, int]], viewer: Viewer | None) -> Iterator[Explanation]:
        """Explain lines that `lines` has listed. A `viewer` is shown only what it may know."""
        working = self._workings(viewer)
        for key, index in lines:
            line, rule = self._lines[key], self._rules[key[1]]
            step = working(key[1], line, index)
            events = sorted(step.beneath, key=lambda event: (event.day, event.position))
            pending = line.missing is not None and index in line.missing
            lacks = lacks_in({index: line.missing[index]}) if line.missing and pending else set()
            shown = set(filter(viewer.may_know, lacks)) if viewer else lacks
            missing = sorted({" ".join(filter(None, lack[:3])) + f": {lack.detail}" for lack in shown})
            yield Explanation(
                self.day.calendar.date,
                *key,
                *period_of(index, len(line)),
                amount=None if pending else dollars(line.numerators[index]),
                title=rule.title,
                section=rule.section,
                **self.terms.named(),
                readings=list(rule.readings),
                working=step,
                events=[*self._adoption, *events],
                missing=missing + [OTHERS_GAPS] * (shown != lacks),
            )
