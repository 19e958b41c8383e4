"""A monthly line's explanation: its rule runs again with its working kept."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple

from ledger.audit.explanations import event_json, step_json
from ledger.audit.privacy import OTHERS_GAPS, Viewer
from ledger.billing.monthly.inputs import View, read_month
from ledger.day.books import Books
from ledger.engine.missing import lacks_in
from ledger.engine.series import Label, Series
from ledger.engine.trace import Step, Trace, value_text
from ledger.errors import NotFound, quoted
from ledger.events import Event
from ledger.money import dollars
from ledger.rules.monthly.month import Month, step
from ledger.rules.monthly.rulebook import RULES, VERSION, MonthGap, day_of, series_of


class MonthChoice(NamedTuple):
    party: str
    charge: str
    day: date | None = None
    location: str | None = None
    right: str | None = None


@dataclass
class MonthExplanation:
    """One line. `amount` is None while it is pending, and `missing` then says what it waits for."""

    month: str
    day: date | None
    party: str
    charge: str
    location: str
    right: str
    amount: Decimal | None
    title: str
    section: str
    version: int
    readings: list[str]
    working: Step
    events: list[Event]
    missing: list[str]

    def as_json(self) -> dict[str, Any]:
        return vars(self) | {
            "day": self.day and str(self.day),
            "amount": None if self.amount is None else str(self.amount),
            "formula": self.working.formula,
            "filled": self.working.filled,
            "working": step_json(self.working),
            "events": list(map(event_json, self.events)),
        }


def gaps_seen_by(viewer: str | None, gaps: list[MonthGap]) -> list[MonthGap]:
    """Its own and the market's, then one row for all the others."""
    seen = [gap for gap in gaps if viewer is None or gap.party in ("", viewer)]
    hidden = [gap for gap in gaps if gap.level == "missing" and viewer and gap.party not in ("", viewer)]
    return seen + [MonthGap(gap.month, None, "missing", "", "", "", OTHERS_GAPS) for gap in hidden[:1]]


def events_seen_by(books: Books, viewer: str) -> Callable[[Event], bool]:
    of_day = cache(lambda day: Viewer(books, day, viewer))
    return lambda event: of_day(event.day).may_see(event)


def _trace(books: Books, month: Month, viewer: str | None) -> Trace:
    if viewer is None:
        return Trace(None)
    may_see, whole = events_seen_by(books, viewer), Trace(None)

    def withholds(label: Label, total: Series, index: int) -> bool:
        """A total with just one other party in it is that party's figure."""
        parts = total.origin[1:] if total.origin and total.origin[0] == "Σ" else [total]
        others = set[str]()
        for part in (each for each in parts if each.at(index) != 0):
            named, unvisited = set[str](), [whole.of(step(part, label._replace(summary=False)), index)]
            while unvisited:
                unvisited += (each := unvisited.pop()).inputs
                named.add(each.about.partition(", ")[0])
            others |= named & parties - {viewer}
        return len(others) == 1

    parties = {*month.load_points, *(q for day in month.inputs.days.values() for q in day.shortfall_cents)}
    return Trace(may_see, withholds)


def explain(
    books: Books, first: date, view: View, choice: MonthChoice, viewer: str | None
) -> list[MonthExplanation]:
    if not (rule := RULES.get(choice.charge)):
        raise NotFound(
            f"{quoted(choice.charge)} is no charge that is billed apart; they are {', '.join(RULES)}"
        )
    month = read_month(books, first, view, explaining=True)
    chosen = [
        (key, day, amounts, index)
        for key, amounts in sorted(series_of(month, rule).items())
        if key.party == choice.party
        and choice.location in (None, key.location)
        and choice.right in (None, key.right)
        for index, day in enumerate(month.dates if rule.per == "day" else [None])
        if choice.day in (None, day)
    ]
    # A line of 0.00 is explained only where there is no other.
    if not (chosen := [each for each in chosen if each[2].at(each[3]) != 0] or chosen):
        raise NotFound(f"{month.name} has no such line of {choice.charge} for {quoted(choice.party)}")
    trace, explanations = _trace(books, month, viewer), []
    for key, day, amounts, index in chosen:
        about = ", ".join(filter(None, (key.party, key.location, key.right)))
        label = Label(rule.charge, rule.title, "$", about, per=rule.per)
        working = trace.of(amounts.with_origin("step", label, amounts), index)
        working = replace(working, value=value_text(amounts.at(index), "$"), withheld=False)
        lacks = (
            lacks_in({0: amounts.missing[index]})
            if index in (amounts.missing or ()) and amounts.missing
            else ()
        )
        gaps = [MonthGap(month.name, day_of(first, each.period), "missing", *each[:4]) for each in lacks]
        explanations.append(
            MonthExplanation(
                month.name,
                day,
                *key[1:],
                amount=None if lacks else dollars(amounts.numerators[index]),
                title=rule.title,
                section=rule.section,
                version=VERSION,
                readings=list(rule.readings),
                working=working,
                events=sorted(working.beneath, key=lambda event: (event.day, event.position)),
                missing=sorted(map(str, gaps_seen_by(viewer, gaps))),
            )
        )
    return explanations
