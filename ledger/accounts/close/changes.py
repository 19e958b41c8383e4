"""Closing a month and reopening it, and the proof of both."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from datetime import date
from fractions import Fraction
from functools import cache, partial
from hashlib import sha256
from typing import Any

import orjson

from ledger.accounts.close.by_client import ClientCost, clients_of
from ledger.accounts.close.costs import MonthCosts
from ledger.accounts.close.ercot_bills import billed_by_ercot, invoice_days
from ledger.accounts.close.gaps import cost_warnings, lost_figures, month_gaps
from ledger.accounts.close.records import ERCOTS, OWN, PENDING, UNCHECKED, Booking, Close, CloseGap, History
from ledger.accounts.close.stamps import month_stamps
from ledger.billing.monthly.inputs import View, standing_in_view
from ledger.billing.monthly.statements import check_whole, in_parts
from ledger.calendar import STANDING, each_day, month_end, parse_month
from ledger.day.books import Books, now
from ledger.day.statements import gaps_named
from ledger.errors import HasGaps, InvalidEvent, NotFound, OutOfTurn, Refusal, quoted
from ledger.events import Event, own_fields, parse_event
from ledger.events.fields import Data
from ledger.events.months import SOURCE, CloseItemized, MonthClosed, MonthReopened
from ledger.events.standing import HOUSE
from ledger.money import dollars
from ledger.standing.snapshots import lost_heads, take_heads

# A close names it. Once released it never changes what it gives: a correction is the next version.
VERSION = 1


class Workings:
    """The months' costs in one view, each able to look back to what a party's earlier closes saw."""

    def __init__(self, books: Books, history: History) -> None:
        self._books, self._history = books, history
        self.invoiced_on = invoice_days(books.store)

    def costs(self, month: str, view: View, number: int = 2**62) -> MonthCosts:
        """`number` is that of the close whose view it is."""

        @cache
        def at(close: Close) -> MonthCosts:
            return self.costs(month, close.view, close.number)

        def before(party: str) -> tuple[MonthCosts, bool] | None:
            close = self._history.last_booking(party, month, number)
            return (at(close), close.is_on_ercots_bills(party)) if close else None

        return MonthCosts(self._books, parse_month(month), view, self.invoiced_on.get(month, ()), before)

    def bookings(
        self,
        month: MonthCosts,
        party: str,
        costs: list[ClientCost],
        is_prior: bool,
        disputed: Mapping[tuple[str, str], int],
    ) -> list[Booking]:
        sums = defaultdict[tuple[str, str], list[int]](lambda: [0] * 6)
        notes = defaultdict[tuple[str, str], set[str]](set)
        for each in costs:
            key, whole = (each.client, each.whole.charge), each.whole
            sums[key][0] += each.billed
            sums[key][1] += each.accrued
            sums[key][4] += whole.differs * (each.client == HOUSE)
            notes[key].update([PENDING] * each.pending)
            notes[key].update(
                [UNCHECKED] * (whole.checked is None and bool(each.billed or each.client == HOUSE))
            )
        if last := self._history.last_booking(party, month.name):
            for row in last.booked(party, month.name):
                sums[row.client, row.charge][2:4] = row.billed, row.accrued
        elif is_prior and not self._history.latest_month(party):  # It was booked elsewhere, as it stands.
            for figures in sums.values():
                figures[2:4] = figures[:2]
        for (its, charge), cents in disputed.items():
            if its == party:
                sums[HOUSE, charge][5] = cents
        return [
            Booking._make(
                (party, client, month.name, charge, *figures, " ".join(sorted(notes[client, charge])))
            )
            for (client, charge), figures in sorted(sums.items())
            if any(figures) or notes[client, charge]
        ]


def _mwh_text(mwh: Fraction) -> str:
    thousandths = int(abs(mwh) * 1000 + Fraction(1, 2))
    return f"{'-' * (mwh < 0 < thousandths)}{thousandths // 1000}.{thousandths % 1000:03}"


def _loads(month: MonthCosts, parties: Collection[str]) -> list[list[str]]:
    return [
        [party, _mwh_text(mwh)] for party in sorted(parties) if (mwh := month.load_mwh(party)) is not None
    ]


def _totals(bookings: list[Booking], parties: Collection[str]) -> dict[str, str]:
    cents = Counter[str]()
    for row in bookings:
        cents[row.party] += row.change
    return {party: str(dollars(cents[party])) for party in sorted(parties)}


def _event(model: type[Data], id: str, data: dict[str, Any]) -> Event:
    try:
        return parse_event(own_fields(model.TYPE, id, now(), data, SOURCE))
    except InvalidEvent as error:
        raise Refusal(str(error).removeprefix("data.")) from None


def _id(history: History) -> str:
    """Closes and reopenings share one count, so that of two which race on Kafka the second is refused."""
    return f"close/{len(history.entries) + 1}"


class Draft:
    """The close of a month as the ledger stands. Use it inside `store.reading()` or a change."""

    def __init__(self, books: Books, first: date, party: str | None) -> None:
        self._books, self._name, self._history = books, f"{first:%Y-%m}", History(books)
        self._workings = Workings(books, self._history)
        self._month = self._workings.costs(self._name, View())
        self._stamps = month_stamps(books, first, self._workings.invoiced_on)
        self._gaps = month_gaps(self._month)
        waiting = {gap.party for gap in self._gaps if gap.level == "missing"} - {""}
        known = self._month.parties | waiting | self._history.parties
        self._known = sorted(each for each in known if party in (None, each))
        self._whose = "" if party is None else f" for {quoted(party)}"
        self._parts: dict[str, Event] = {}

    def _in_turn(self) -> list[str]:
        """The parties for which the month is the next to close."""
        history, name = self._history, self._name
        if not self._known:
            raise NotFound(f"the ledger has nothing of {name} to close{self._whose}")
        parties = [party for party in self._known if history.latest_month(party) < name]
        if not parties:
            latest = max(map(history.latest_month, self._known))
            if history.of_month(name).keys() >= set(self._known):
                raise OutOfTurn(
                    f"{name} is closed already{self._whose}. A later change goes into the next close"
                    + "; `trueup month reopen` undoes this one" * (latest == name)
                )
            raise OutOfTurn(f"months close in order, and {latest} is closed already{self._whose}")
        for month in (each for each in self._stamps if each < name):
            behind = {party for party in parties if "" < history.latest_month(party) < month}
            if behind and (skipped := behind & self._workings.costs(month, View()).parties):
                raise OutOfTurn(f"months close in order: close {month} for {min(skipped)} first")
        return parties

    def close(self, strict: bool = True) -> Close:
        """Unless `strict` it is never refused, and leaves out what later closes have booked."""
        books, history, name = self._books, self._history, self._name
        if strict:
            parties = self._in_turn()
        else:
            closed = history.of_month(name)
            parties = [party for party in self._known if party not in closed]
            for closes in history.standing.values():
                closes[:] = [each for each in closes if each.month < name]
        shown_by = billed_by_ercot(books.store, parties, standing_in_view(books, View()), View())
        months = self._months(parties, shown_by)
        for month in months if strict else ():
            check_whole(books, parse_month(month), MonthClosed.TITLE)

        bookings, warnings = list[Booking](), list[CloseGap]()
        for month in months:
            costs = self._month if month == name else self._workings.costs(month, View())
            disputed = costs.bills.in_dispute()
            for party in parties:
                own = list(clients_of(costs).of(party, party in shown_by))
                rows = self._workings.bookings(costs, party, own, month != name, disputed)
                bookings += rows
                if month == name or history.latest_month(party):
                    wholes = list(dict.fromkeys(each.whole for each in own))
                    warnings += cost_warnings(costs, party, wholes, party in shown_by, month != name)
                    warnings += lost_figures(costs, party, rows) if month != name else ()
        gaps = [*self._gaps_of(parties, bookings), *warnings, *self._first_closes(bookings)]

        days = {day for month in months for day in self._workings.invoiced_on.get(month, ())}
        for first in (parse_month(month) for month in months):
            days.update(each_day(first, month_end(first)))
        heads = take_heads(books.store, sorted(days.union(filter(None, shown_by.values()))))
        own_heads = {day: head for day, head in heads.items() if day.startswith((name, str(STANDING)))}
        self._add("amounts", [row.texts() for row in bookings])
        self._add("loads", _loads(self._month, parties))
        self._add("gaps", list(map(list, gaps)))
        self._add("heads", [[day, head] for day, head in heads.items() if day not in own_heads])
        data = {
            "month": name,
            "number": len(history.entries) + 1,
            "version": VERSION,
            "bills": {party: ERCOTS if party in shown_by else OWN for party in parties},
            "totals": _totals(bookings, parties),
            "gaps": sum(gap.level == "missing" for gap in gaps),
            "stamps": {month: self._stamps.get(month, "none") for month in months},
            "parts": [*self._parts],
            "heads": own_heads,
        }
        return Close(_event(MonthClosed, _id(history), data), self._parts.get)

    def events(self, allow_missing: bool) -> list[Event]:
        """The close itself is the last."""
        close = self.close()
        if close.missing and not allow_missing:
            raise gaps_refusal(close)
        known = partial(self._books.day(STANDING).known, SOURCE)
        return [*(part for id, part in self._parts.items() if not known(id)), close.event]

    def _months(self, parties: Collection[str], on_ercots: Collection[str]) -> list[str]:
        """This month, and the earlier ones in which anything has changed for any of the parties."""
        changed = {self._name}
        for party in parties:
            booked = {
                month: stamp if close.is_on_ercots_bills(party) == (party in on_ercots) else ""
                for close in self._history.standing.get(party, ())
                for month, stamp in close.event.data.stamps.items()
            }
            changed.update(
                each
                for each in (*booked, *self._stamps)
                if booked.get(each) != self._stamps.get(each, "none")
            )
        return sorted(changed)

    def _gaps_of(self, parties: Collection[str], bookings: list[Booking]) -> list[CloseGap]:
        """Another party's missing input counts only while one of these has lines that wait."""
        waits = any(PENDING in row.note for row in bookings if row.month == self._name)
        named = {"", *parties}
        return [gap for gap in self._gaps if gap.party in named or (waits and gap.level == "missing")]

    def _first_closes(self, bookings: list[Booking]) -> Iterator[CloseGap]:
        earlier = defaultdict[str, list[Booking]](list)
        for row in bookings:
            if row.month != self._name and not self._history.latest_month(row.party):
                earlier[row.party].append(row)
        for party, rows in sorted(earlier.items()):
            cost = dollars(sum(row.billed + row.accrued for row in rows))
            detail = (
                f"this is {party}'s first close: its earlier months, "
                f"{cost:,f} in all, count as booked elsewhere"
            )
            yield CloseGap("warning", "", party, detail)

    def _add(self, table: str, rows: list[list[str]]) -> None:
        for some in in_parts(rows):
            data = {"table": table, "rows": some}
            id = f"close/{sha256(orjson.dumps(data)).hexdigest()[:32]}"
            self._parts[id] = _event(CloseItemized, id, data)


def closed_or_draft(books: Books, first: date, party: str | None) -> dict[str, Close]:
    """By party. A draft is never refused, and is of those that have not closed the month."""
    closed = History(books).of_month(f"{first:%Y-%m}", party)
    if party in closed:
        return closed
    draft = Draft(books, first, party).close(strict=False)
    return dict(sorted((dict.fromkeys(draft.parties, draft) | closed).items()))


def gaps_refusal(close: Close) -> HasGaps:
    return HasGaps(
        f"{close.month} has gaps; supply these inputs, or close with --allow-missing:"
        + gaps_named(close.missing)
    )


def reopen(books: Books, month: str | None, party: str | None, reason: str | None) -> list[Event]:
    """A change. With no month, it is the latest that is closed."""
    history = History(books)
    latest = {name: history.latest_month(name) for name in history.parties if party in (None, name)}
    if month is None and not latest:
        raise NotFound("no month is closed" + ("" if party is None else f" for {quoted(party)}"))
    month = month or max(latest.values())
    parties = list(history.find(month, party))
    if later := [name for name in parties if latest[name] != month]:
        raise OutOfTurn(
            f"only the latest close can be undone: reopen {latest[later[0]]} for {later[0]} first"
        )
    data = {"month": month, "number": len(history.entries) + 1, "parties": parties}
    data |= {
        "heads": take_heads(books.store, ()),
        **({"reason": reason.strip()} if reason and reason.strip() else {}),
    }
    return [_event(MonthReopened, _id(history), data)]


def check_close(books: Books, event: Event) -> Iterator[str]:
    """Work a close out again, from the logs at its heads."""
    data, about = event.data, f"the close of {event.data.month}"
    if data.version != VERSION:
        yield f"{about} is of version {data.version} of the rules for closing, which this release lacks"
        return
    try:
        close = Close(event, partial(books.day(STANDING).known, SOURCE))
        lost = list(lost_heads(books.store, close.view.heads or {}))
        wrong = [] if lost else list(_differences(books, close))
    except Refusal as refusal:
        yield f"{about}: {refusal}"
        return
    yield from lost
    if wrong:
        yield f"{about} is not what its days, bills and earlier closes give: it differs in {', '.join(wrong)}"


def _differences(books: Books, close: Close) -> Iterator[str]:
    data, view, parties = close.event.data, close.view, close.parties
    history = History(books, close.event.position)
    if data.number != len(history.entries) + 1 or any(
        history.latest_month(each) >= close.month for each in parties
    ):
        yield "its turn"
    on_ercots = billed_by_ercot(books.store, parties, standing_in_view(books, view), view)
    if set(on_ercots) != set(filter(close.is_on_ercots_bills, parties)):
        yield "whose bills it counts"
    workings, bookings, loads = Workings(books, history), list[Booking](), None
    for month in sorted({*data.stamps, close.month}):
        costs = workings.costs(month, view)
        # What was open of a dispute is a remark, as a warning is: the chain guards it, and it is no figure.
        disputed = {
            (row.party, row.charge): row.disputed
            for row in close.bookings
            if row.month == month and row.disputed
        }
        for party in parties:
            own = list(clients_of(costs).of(party, party in on_ercots))
            bookings += workings.bookings(costs, party, own, month != close.month, disputed)
        loads = _loads(costs, parties) if month == close.month else loads
    if bookings != close.bookings:
        yield "its amounts"
    if _totals(bookings, parties) != data.totals:
        yield "its totals"
    if loads != [[party, str(mwh)] for party, mwh in close.load_mwh.items()]:
        yield "its MWh"
    if len(close.missing) != data.gaps:
        yield "its gaps"


def check_reopening(books: Books, event: Event) -> Iterator[str]:
    history, data = History(books, event.position), event.data
    if data.number != len(history.entries) + 1 or any(
        history.latest_month(each) != data.month for each in data.parties
    ):
        yield f"it reopens {data.month}, which was not the latest close of each of its parties"
