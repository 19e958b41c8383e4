"""Runs a rulebook over a day's facts, and after a change runs only what depends on it."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from operator import add, sub
from typing import Any, NamedTuple

from ledger.calendar import operating_day, periods_text
from ledger.engine.day import Day
from ledger.engine.facts import key_reader
from ledger.engine.formulas import blanked, in_cents, total
from ledger.engine.graph import MARKED, MOST_REACHED, WAITING, Node, charge_mark, corrects, fact_mark
from ledger.engine.missing import PENDING_LINE, Bits, Missing, positions, waited_for
from ledger.engine.rulebook import Check, Line, Rule, Terms
from ledger.engine.series import Label, Lack, Series, fitted
from ledger.events import Event
from ledger.events.copies import as_stated
from ledger.vectors import Vector, in_blocks, stacked

# Party, charge, location, resource.
LineKey = tuple[str, str, str, str]
# As `waited_for` gives them.
Lacks = frozenset[tuple[Lack, Bits]]


class Gap(NamedTuple):
    day: date
    level: str
    input: str
    party: str
    location: str
    periods: str
    detail: str

    def __str__(self) -> str:
        subject = " ".join(filter(None, (self.input, self.party, self.location)))
        text = f"{subject}: {self.detail}" if subject else self.detail
        return f"{text} ({self.periods})" if self.periods else text


class RuleResult(NamedTuple):
    """What a rule or a check gave for one subject. The lines are in cents."""

    lines: dict[LineKey, Series]
    lacks: Lacks
    waits: bool = False  # It has a gap or a pending line.


_NOTHING: Lacks = frozenset()
_NO_OUTCOME = RuleResult({}, _NOTHING)


def subjects(day: Day, rule: Rule | Check) -> dict[Node, None]:
    """Sorted, so that lines lie in memory as they will be stored, which is the quicker."""
    return dict.fromkeys([(outcome, rule, *subject) for subject in sorted(rule.each(day), key=str)])


def outcome(day: Day, rule: Rule | Check, *subject: Any) -> RuleResult:
    if isinstance(rule, Check):
        found = frozenset((lack, 0) for lack in rule.find(day, *subject))
        return RuleResult({}, found, True) if found else _NO_OUTCOME
    periods = day.hours if rule.per == "hour" else day.intervals
    lines: dict[LineKey, Series] = {}
    waits: list[Missing | Lack] = []
    for line in rule.settle(day, *subject):
        if not isinstance(line, Line):
            waits.append(line)
            continue
        key = (line.party, rule.charge, line.location, line.resource)
        assert key not in lines, f"two amounts for the line {key}"
        amounts = line.amounts
        if amounts.divisor != 100 or len(amounts.numerators.array) != periods or amounts.missing:
            full = fitted(amounts, periods)
            if full.missing:
                waits.append(full.missing)
            cents = blanked(in_cents(full), full.missing)
            amounts = Series(cents, 100, full.missing or None, amounts.origin and ("same", amounts))
        if day.explaining:
            about = ", ".join(filter(None, (line.party, line.location, line.resource)))
            amounts = amounts.with_origin("step", Label(rule.charge, rule.title, "$", about), amounts)
        lines[key] = amounts
    if waits:
        return RuleResult(lines, frozenset(waited_for(waits)), True)
    return RuleResult(lines, _NOTHING)


class _Totals:
    """The sum of each charge's lines, kept up as lines change."""

    def __init__(self) -> None:
        self.lines: defaultdict[str, dict[LineKey, Series]] = defaultdict(dict)
        # In a resumed settlement, the lines of the subjects that it has not run.
        self.stored: defaultdict[str, dict[LineKey, Vector | list[int]]] = defaultdict(dict)
        self._sums: dict[str, tuple[Vector, list[int]]] = {}
        self._read: set[str] = set()

    def __call__(self, day: Day, charge: str) -> Series:
        day.graph.read(("charged", charge), charge_mark(charge))
        self._read.add(charge)
        lines = self.lines[charge].values()
        if not lines and not self.stored[charge]:
            return total([])
        if charge not in self._sums:
            blocks = in_blocks([*(line.numerators for line in lines), *self.stored[charge].values()])
            cents = stacked([stacked(block).sums(0) for block in blocks]).sums(0)
            self._sums[charge] = cents, [0] * len(cents)
            for line in lines:
                if line.missing:
                    self._count_pending(charge, line, 1)
        cents, pending = self._sums[charge]
        if not cents.any() and not any(pending):  # As with no lines, since lines of 0.00 are not stored.
            return total([])
        return Series(cents, 100, {index: PENDING_LINE for index, n in enumerate(pending) if n} or None)

    def replace(self, charge: str, changes: dict[LineKey, Series | None]) -> bool:
        """True if any rule has ever read the sum."""
        lines, stored = self.lines[charge], self.stored[charge]
        superseded = stored and [stored.pop(key) for key in changes if key in stored]
        if superseded or len(changes) * 4 > len(lines):
            self._sums.pop(charge, None)
        for key, new in changes.items():
            old = lines.pop(key, None)
            if new is not None:
                lines[key] = new
            for line, operator, sign in ((old, sub, -1), (new, add, 1)) if charge in self._sums else ():
                if line is not None:
                    cents, pending = self._sums[charge]
                    self._sums[charge] = operator(cents, line.numerators), pending
                    self._count_pending(charge, line, sign)
        return charge in self._read

    def _count_pending(self, charge: str, line: Series, sign: int) -> None:
        for index in line.missing or ():
            self._sums[charge][1][index] += sign


class Settlement:
    """One day under one set of terms. `add` events, then `settle`."""

    def __init__(self, day: date, terms: Terms, events: Iterable[Event] = ()) -> None:
        self.terms = terms
        self.day = Day(operating_day(day), terms)
        self.lines: dict[LineKey, Series] = {}
        self.gaps: list[Gap] = []
        self.outcomes: dict[Rule | Check, dict[Node, RuleResult]] = defaultdict(dict)
        self.day.charge_totals = self._totals = _Totals()
        self._lacking: dict[Node, Lacks] = {}
        self._stale: defaultdict[Rule | Check, set[Node]] = defaultdict(set)
        self._gaps_changed = False
        self._steps: list[Rule | Check] = [*terms.rulebook.rules, *terms.rulebook.checks]
        self._marks: defaultdict[Rule | Check, dict[Node, int]] = defaultdict(dict)
        # For each step, in hex: the mark of its list of subjects, and then that of each subject.
        self.marks: dict[Rule | Check, str] = {}
        self.is_partial = False
        for event in events:
            self.add(event)

    def add(self, event: Event) -> None:
        self.day.facts.add(as_stated(event))

    def settle(self) -> dict[LineKey, Series | None]:
        """Bring `lines` and `gaps` up to date. Gives the lines that were recomputed; None for one gone."""
        self._drop(self.day.facts.take_changes())
        changes: dict[LineKey, Series | None] = {}
        for rule in self._steps:
            if rule in self._stale or (subjects, rule) not in self.day.graph.values:
                changes |= self._step(rule)
        assert not self._stale, "a rule reads a charge that comes after it in the rulebook"
        for key, line in changes.items():
            if line is None:
                del self.lines[key]
            else:
                self.lines[key] = line
        if self._gaps_changed:
            self.gaps, self._gaps_changed = self._collect_gaps(), False
        return changes

    def resume(
        self, marks: Sequence[str], lines: Mapping[LineKey, Vector | list[int]], late: Sequence[Event]
    ) -> bool:
        """Go on from the run of the events added so far, which left these `marks` and `lines`.

        It runs only the subjects that the `late` events can reach, and then adds those events. So `settle`
        gives all that they change, but `lines` stays partial. False, with nothing done, if that cannot be.
        """
        reached = self._marks_of(late)
        if reached is None or len(marks) != len(self._steps):
            return False
        self.day.facts.take_changes()
        self.is_partial, self.marks = True, dict(zip(self._steps, marks, strict=True))
        for key, cents in lines.items():
            self._totals.stored[key[1]][key] = cents
        self._steps, reached = [], reached | WAITING
        for rule, text in list(self.marks.items()):
            of_list, *of_each = found = [int(mark, 16) for mark in text.split()]
            if not any(mark & reached for mark in found):
                continue
            nodes = self.day.graph.value((subjects, rule), self.day)
            self._marks[rule] = dict(zip([(subjects, rule), *nodes], found, strict=True))
            self._stale[rule] = {
                node for node, mark in zip(nodes, of_each, strict=True) if (mark | of_list) & reached
            }
            self._steps.append(rule)
            self._step(rule)
            reached |= charge_mark(rule.charge) if isinstance(rule, Rule) else 0
        self.lines = {key: line for each in self._totals.lines.values() for key, line in each.items()}
        for event in late:
            self.add(event)
        return True

    def _marks_of(self, late: Sequence[Event]) -> int | None:
        """None unless they are a few corrections, each to the values of a known meter or price."""
        marks = 0
        for event in late:
            model = type(event.data)
            if model not in MARKED:
                return None
            key = key_reader(model.FACT)(event.data)
            if not any(corrects(event.data, each.data) for each in self.day.facts.events(model, key)):
                return None
            marks |= fact_mark(model, key)
            if marks.bit_count() > MOST_REACHED:
                return None
        return marks

    def _step(self, rule: Rule | Check) -> dict[LineKey, Series | None]:
        changed = self._run(rule)
        if changed and isinstance(rule, Rule) and self._totals.replace(rule.charge, changed):
            self._drop([("charged", rule.charge)])
        return changed

    def _drop(self, changed: Iterable[Any] | None) -> None:
        for node in self.day.graph.drop(changed):
            if node[0] is outcome:
                self._stale[node[1]].add(node)

    def _run(self, rule: Rule | Check) -> dict[LineKey, Series | None]:
        day, graph, outcomes = self.day, self.day.graph, self.outcomes[rule]
        stale: Collection[Node] = self._stale.pop(rule, ())
        relisted = (subjects, rule) not in graph.values
        wanted = graph.value((subjects, rule), day)
        if relisted:
            stale = (wanted.keys() ^ outcomes.keys()).union(stale) if outcomes else wanted

        gone: list[LineKey] = []
        changes: dict[LineKey, Series | None] = {}
        for node in stale:
            old, new = outcomes.pop(node, _NO_OUTCOME), _NO_OUTCOME
            if node in wanted:
                new = outcomes[node] = graph.value(node, day)
            else:
                graph.values.pop(node, None)
            assert changes.keys().isdisjoint(new.lines), f"two subjects of {rule} share a line"
            if old.lines:
                gone += old.lines.keys() - new.lines.keys()
                changes |= {key: line for key, line in new.lines.items() if line is not old.lines.get(key)}
            else:
                changes |= new.lines
            if old.lacks != new.lacks:
                self._gaps_changed = True
                self._lacking[node] = new.lacks
        self._note_marks(rule, wanted, stale, relisted)
        return dict.fromkeys(gone) | changes

    def _note_marks(
        self, rule: Rule | Check, wanted: Collection[Node], ran: Iterable[Node], relisted: bool
    ) -> None:
        values, marks = self.day.graph.values, self._marks[rule]
        found = {node: known[1] | known[0].waits * WAITING for node in ran if (known := values.get(node))}
        found[subjects, rule] = values[subjects, rule][1]
        if relisted or not found.items() <= marks.items():
            marks |= found
            self.marks[rule] = " ".join([f"{marks[node]:x}" for node in ((subjects, rule), *wanted)])

    def _collect_gaps(self) -> list[Gap]:
        self._lacking = {node: lacks for node, lacks in self._lacking.items() if lacks}
        periods: defaultdict[tuple[str, tuple[str, str, str, str]], Bits] = defaultdict(int)
        for node, lacks in self._lacking.items():
            level = "missing" if isinstance(node[1], Rule) else node[1].level
            for lack, bits in lacks:
                periods[level, lack[:4]] |= bits or (1 << lack.period - 1 if lack.period else 0)
        texts = {bits: periods_text([at + 1 for at in positions(bits)]) for bits in set(periods.values())}
        return [
            Gap(self.day.calendar.date, level, input, party, location, texts[bits], detail)
            for (level, (input, party, location, detail)), bits in sorted(periods.items())
        ]


def settled(day: date, terms: Terms, events: Iterable[Event]) -> Settlement:
    settlement = Settlement(day, terms, events)
    settlement.settle()
    return settlement
