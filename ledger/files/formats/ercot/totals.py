"""An extract gives a QSE's total at a point. That is never added to the awards, trades or reads in it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import TYPE_CHECKING, Literal

from ledger.errors import InvalidEvent, quoted
from ledger.events import Event
from ledger.events.common import MeterRead
from ledger.events.nodal import SIDES, DamAwarded, TradeReported
from ledger.events.withdrawals import visible
from ledger.files.to_events.identity import SOURCE
from ledger.rules.nodal.shared.extract_totals import AWARDS, PREFIX, Total, counted_in

if TYPE_CHECKING:
    from ledger.day.daybook import DayBook
    from ledger.engine.day import Day

_NAMED = 3

_Whose = Literal["extract", "notice or disclosure", "user"]


def is_held(day: "Day", name: str, keys: Mapping[str, str]) -> bool:
    """Whether the day has one of `TOTALS`, or a part of it."""
    qse, point = keys["qse"], keys.get("location")
    if name in SIDES:
        return (qse, point) in day.distinct(TradeReported, SIDES[name], "location")
    if name == "RTAML":
        return (qse, point, "load") in day.distinct(MeterRead, "qse", "location", "kind")
    awards = day.distinct(DamAwarded, "qse", "kind", "location", "sink")
    return any((qse, kind, point, keys.get("sink")) in awards for kind in AWARDS if AWARDS[kind] == name)


class Overlaps:
    """Fits a table's events to their day. The user's own figures come first, as a shadow settlement needs."""

    def __init__(self, notes: list[str]) -> None:
        self._notes = notes
        self._day: date | None = None
        self._seen = 0
        self._stated_by: dict[Total, set[_Whose]] = defaultdict(set)
        self._left_out: set[str] = set()
        self._added: set[str] = set()

    def __call__(self, book: "DayBook", event: Event) -> Sequence[Event]:
        for total, name in _counted_in(event) if event.source == SOURCE else ():
            self._catch_up(book)
            whose, there = _whose(total, name), self._stated_by[total]
            if there <= {whose} or book.known(event.source, event.id):
                continue
            about = f"{total[0]} of {total[1]} at {'>'.join(filter(None, total[2:]))}"
            if whose == "extract" and whose not in there:
                self._left_out.add(about)
                return ()
            if whose != "extract" and "extract" in there:
                raise InvalidEvent(
                    "",
                    f"{quoted(name)} would count twice on {book.day}, since an extract gave the total, "
                    f"{about}: withdraw the extract, import this, and import the extract again",
                )
            self._added.add(about)
        return (event,)

    def _catch_up(self, book: "DayBook") -> None:
        if self._day != book.day:
            self._day, events = book.day, visible(book.events, None)
            self._stated_by.clear()
        else:
            events = book.events[self._seen :]
        self._seen = len(book.events)
        for event in events:
            for total, name in _counted_in(event):
                self._stated_by[total].add(_whose(total, name))

    def sum_up(self) -> None:
        if self._left_out:
            self._notes.append(
                "Left out the extract's totals where the ledger has its own awards, trades or reads, which "
                f"`reconcile` sets beside them: {_some(self._left_out)}."
            )
        if self._added:
            self._notes.append(
                f"ERCOT's figures and your own are added up at the same point: {_some(self._added)}. "
                "If they are the same awards, trades or load, withdraw one of the two imports."
            )


def _counted_in(event: Event) -> Iterator[tuple[Total, str]]:
    """An award or a trade of 0 MW adds nothing to a total, and does not stand in for one."""
    is_zero = isinstance(event.data, DamAwarded | TradeReported) and not any(event.data.mw.values)
    return iter(()) if is_zero else counted_in(event.data)


def _some(names: set[str]) -> str:
    return f"{len(names):,}, such as {', '.join(sorted(names)[:_NAMED])}"


def _whose(total: Total, name: str) -> _Whose:
    if not name.startswith(PREFIX):
        return "user"
    return "extract" if name.startswith(f"{PREFIX}{total[0]}:") else "notice or disclosure"
