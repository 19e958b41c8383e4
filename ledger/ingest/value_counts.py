"""What became of the values that an import stated: new, replacing others, or lost to what is in force."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple

from ledger.calendar import periods_text, time_text
from ledger.engine.day import Day
from ledger.engine.facts import InForce, Key, in_force, key_reader, precedence
from ledger.engine.meters import laid_reads
from ledger.engine.prices import is_held, ranked_prices
from ledger.events import Event
from ledger.events.common import MeterRead
from ledger.events.fields import MOST_PERIODS
from ledger.rules.inputs import is_hourly

# A later event replaces all of one of these, not only the periods that it lists.
WHOLE = ("dam.awarded", "trade.reported", "rprs.awarded", "ancillary.awarded")
_PLACING = ("qse", "buyer", "seller", "location", "sink", "kind", "tdsp", "loss_code")
_PRICES = ("price.posted", "lmp.posted")


class Loss(NamedTuple):
    reason: str
    remedy: str


_OR_WITHDRAW = "`trueup withdraw` the import that has the value in force"
ESTIMATE = Loss(
    "they are estimates, as hourly reads are unless marked, and an actual read is in force",
    f"give the file a quality column that says actual, or {_OR_WITHDRAW}",
)
HELD = Loss(
    "they came after the prices were final, and are held",
    f"give --board-approved if the Board corrected them, or {_OR_WITHDRAW}",
)
UNAPPROVED = Loss("a board-approved price is in force", f"give --board-approved, or {_OR_WITHDRAW}")
EARLIER = Loss("what is in force was stated later", f"state them with a later time, or {_OR_WITHDRAW}")
TIED = Loss("what is in force has the same time, and a greater source or id", "state them with a later time")
WITHIN = Loss("another event of this import states them too, and wins", "")
WITHDRAWN = Loss("their events have been withdrawn", "state them again under other ids")


@dataclass
class Values:
    """A value is one number of a list, or a whole event that has no list."""

    new: int = 0
    replaced: int = 0
    unchanged: int = 0  # Stated again, as they stood.
    losses: Counter[Loss] = field(default_factory=Counter)
    examples: dict[Loss, str] = field(default_factory=dict)
    # The periods that an award or a trade lost, because the event that replaced it does not list them.
    dropped: list[str] = field(default_factory=list)
    # The day, source and id of each event that stays in force against a value of this import.
    winners: set[tuple[date, str, str]] = field(default_factory=set)

    @property
    def lost(self) -> int:
        return self.losses.total()

    def add(self, other: "Values") -> None:
        self.new, self.replaced = self.new + other.new, self.replaced + other.replaced
        self.unchanged += other.unchanged
        self.losses += other.losses
        self.examples = other.examples | self.examples
        self.dropped += other.dropped
        self.winners |= other.winners

    def lose(self, loss: Loss, event: Event, count: int, winner: Event | None = None) -> None:
        self.losses[loss] += count
        if winner and loss is not WITHIN:
            self.winners.add((winner.day, winner.source, winner.id))
        if loss not in self.examples:
            since = f"; in force since {time_text(winner.time)}" if winner and loss is EARLIER else ""
            self.examples[loss] = f"{_subject(event)} on {event.day}{since}"


def tally(day: Day, added: Iterable[Event], since: int) -> Values:
    """`added` are the inputs from position `since` on, and `day` has all that count."""
    values = Values()
    facts: defaultdict[tuple[Any, Key], list[Event]] = defaultdict(list)
    for model, alike in groupby(added, attrgetter("data.__class__")):
        key_of = key_reader(model.FACT)
        for event in alike:
            facts[model, key_of(event.data)].append(event)
    for (model, key), events in facts.items():
        stating = day.facts.events(model, key)
        if stating == events and len(events) == 1:
            values.new += _size(events[0])
            continue
        if stating[-len(events) :] != events:
            for event in sorted(set(events).difference(stating), key=precedence):
                values.lose(WITHDRAWN, event, _size(event))
        if model is MeterRead and stating:  # The run has laid them already.
            _tally_list(values, day, laid_reads(day, stating)[0], since)
        elif model.TYPE in WHOLE or not hasattr(model, "LISTS"):
            _tally_whole(values, day, _ranked(day, stating), since)
        else:
            ranked = _ranked(day, stating)
            for name in model.LISTS:
                _tally_list(values, day, in_force(ranked, name, MOST_PERIODS), since)
    return values


def _ranked(day: Day, events: list[Event]) -> list[Event]:
    """Weakest first."""
    if events and events[0].type in _PRICES:
        return ranked_prices(day, events)
    return sorted(events, key=precedence)


def _tally_list(values: Values, day: Day, now: InForce, since: int) -> None:
    """A value that won is set beside the one that stood before, and any other beside the winner."""
    before = in_force([each for each in now.ranked if each.position < since], now.field, len(now.numerators))
    winners, stood = now.winners, (before.winners, before.values, before.denominator)
    standing = winners, now.values, now.denominator
    met: defaultdict[tuple[Event, Event, bool, bool], int] = defaultdict(int)
    for event in reversed(now.ranked):
        if event.position < since or (numbers := getattr(event.data, now.field)) is None:
            continue
        for index, value in enumerate(numbers.values, event.data.first - 1):
            if value is None:
                continue
            won = winners[index] is event
            rivals, theirs, denominator = stood if won else standing
            same = value * denominator == theirs[index] * numbers.denominator
            if (rival := rivals[index]) is None:
                values.new += 1
            elif same or not won:
                met[event, rival, won, same] += 1
            else:
                values.replaced += 1
    for (event, rival, won, same), count in met.items():
        if same and _whose(event) == _whose(rival):
            values.unchanged += count
        elif won:
            values.replaced += count
        else:
            values.lose(_loss(day, event, rival, since), event, count, rival)


def _by_period(event: Event) -> dict[int, Fraction]:
    mw, first = event.data.mw, event.data.first
    return {
        at: Fraction(value, mw.denominator) for at, value in enumerate(mw.values, first) if value is not None
    }


def _tally_whole(values: Values, day: Day, ranked: list[Event], since: int) -> None:
    old = next((event for event in reversed(ranked) if event.position < since), None)
    for event in (each for each in ranked if each.position >= since):
        winner, other = ranked[-1], old if ranked[-1] is event else ranked[-1]
        if other is None:
            values.new += _size(event)
        elif vars(other.data) == vars(event.data):
            values.unchanged += _size(event)
        elif winner is not event:
            values.lose(_loss(day, event, winner, since), event, _size(event), winner)
        elif event.type not in WHOLE:
            values.replaced += 1
        else:
            now, then = _by_period(event), _by_period(other)
            shared = now.keys() & then.keys()
            same = (
                sum(now[period] == then[period] for period in shared) if _whose(event) == _whose(other) else 0
            )
            gone = [period for period, mw in then.items() if mw and period not in now]
            values.new += len(now) - len(shared)
            values.unchanged += same
            values.replaced += len(shared) - same + len(gone)
            if gone:
                unit = "hours" if is_hourly(event.data) else "intervals"
                values.dropped.append(f"{_subject(event)} on {event.day} lost {unit} {periods_text(gone)}")


def _loss(day: Day, event: Event, winner: Event, since: int) -> Loss:
    if winner.position >= since:
        return WITHIN
    if event.type == "meter.read" and event.data.quality != winner.data.quality:
        return ESTIMATE
    if event.type in _PRICES and is_held(day, event):
        return HELD
    if event.type in _PRICES and event.data.board_approved != winner.data.board_approved:
        return UNAPPROVED
    return EARLIER if event.time < winner.time else TIED


def _size(event: Event) -> int:
    names, size = getattr(event.data, "LISTS", ()), 0
    for name in names:
        if (numbers := getattr(event.data, name)) is not None:
            size += numbers.length if numbers.complete else numbers.length - numbers.values.count(None)
    return size if names else 1


def _whose(event: Event) -> list[Any]:
    return [getattr(event.data, name, None) for name in _PLACING]


def _subject(event: Event) -> str:
    named = key_reader(event.data.FACT)(event.data)
    return " ".join([event.type, *(name for name in named if isinstance(name, str))])
