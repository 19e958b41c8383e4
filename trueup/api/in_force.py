"""What is in force."""

from collections import Counter
from collections.abc import Iterator, Sequence, Sized
from datetime import date
from functools import cached_property, partial
from itertools import groupby
from typing import TYPE_CHECKING, Any, NamedTuple, TypedDict, Unpack

from ledger.calendar import STANDING, Instant, market_time, operating_day
from ledger.day.books import now, today
from ledger.day.known_at import arrivals, last_run_by
from ledger.day.lines import Amounts
from ledger.day.prices_and_reads import Price, Read, price_rows, price_series, read_series
from ledger.day.summary import read_gaps, read_lines, read_summary
from ledger.day.totals import Balance, Figures, read_figures, read_parties
from ledger.day.warnings import WarningFinder
from ledger.engine.settlement import Gap, LineKey, Settlement
from ledger.errors import Refusal, quoted
from ledger.events.common import HOURLY_PRICES
from ledger.names import nearest
from ledger.reports.expected_bills import BillWatch
from ledger.reports.incomplete import Incomplete, missing_for
from ledger.reports.rows import (
    Charge,
    QuantifiedCharge,
    charge_rows,
    charge_texts,
    chosen,
    grouping,
    total_rows,
)
from ledger.reports.status import DayStatus, PartyBalance, day_status
from ledger.reports.what_if import WhatIf
from ledger.rules import charge_titles
from ledger.standing.absences import Absences
from trueup.api.base import Base, Parameters, to_what_if
from trueup.api.listing import ByDay, Effort, Filter, Rows, listing
from trueup.api.listing.filters import FILTERS, PRICE_KIND
from trueup.arguments import DayLike, Days, TimeLike, to_day, to_span

if TYPE_CHECKING:
    from ledger.reports.quantities import Measure
    from ledger.reports.zonal import Posting, RampInterval, RampMinute


class DayAmounts(NamedTuple):
    """A day's lines as series of cents, by party, charge, location and resource."""

    day: date
    amounts: Amounts
    pending: int  # Lines left out for want of an input.
    settled: bool  # False on a follower whose newest events await a run.


class LineFilters(TypedDict, total=False):
    party: str | None
    charge: str | None
    as_of: TimeLike
    rulebook: str | None
    parameters: Parameters
    known_at: TimeLike


def _check_charge(charge: str | None) -> None:
    if charge is not None and charge not in (charges := sorted(charge_titles())):
        # A short code with two letters swapped is too unlike for `nearest`.
        swapped = (each for each in charges if sorted(each) == sorted(str(charge).upper()))
        near = nearest(str(charge), charges) or next(swapped, None)
        hint = f"did you mean {near}?" if near else "`trueup rules` lists them"
        raise Refusal(f"there is no charge {quoted(charge)}; {hint}")


def _days_of(gaps: list[Gap], party: str | None) -> tuple[date, ...]:
    return tuple(dict.fromkeys(gap.day for gap in gaps if party in (None, gap.party or party)))


def _with_time(columns: Sequence[str], rows: list[Price]) -> tuple[Sequence[str], list[Any]]:
    def clock(row: Price) -> str:
        return operating_day(row.day).clock(row.period, None if row.kind in HOURLY_PRICES else row.period)

    return [*columns[:-1], "time", "price"], [(*row[:-1], clock(row), row.price) for row in rows]


class Listings(Base):
    _last_absences: tuple[object, Absences] | None = None

    @cached_property
    def _lookout(self) -> WarningFinder:
        return WarningFinder(self.books.store)

    def _absences(self, as_of: Instant | None = None) -> Absences:
        if self._last_absences is None or self._last_absences[0] != (self.stamp(), as_of):
            self._last_absences = (self.stamp(), as_of), Absences(self.books, as_of)
        return self._last_absences[1]

    def _empty_days(self, days: Days, what_if: WhatIf, warnings: bool = False) -> list[Gap]:
        as_of = what_if.as_of
        if what_if.known_at is not None:
            return self._empty_days_then(days, as_of, what_if.known_at)
        span = None if days is None else to_span(days)
        return self._absences(as_of).of_empty_days(span, today(as_of), warnings)

    def _empty_days_then(self, days: Days, as_of: Instant | None, known_at: Instant) -> list[Gap]:
        standing = arrivals(self.books.day(STANDING)).items()
        held = [event for event, came in standing if (event.time if came is None else came) <= known_at]
        if not held:
            return []
        later = {day for day in self.days(days) if not last_run_by(self.books.day(day), known_at, now())}
        span, on = None if days is None else to_span(days), min(today(as_of), today(known_at))
        return Absences(self.books, as_of, held, later).of_empty_days(span, on, warnings=False)

    @cached_property
    def _what_if_counts(self) -> dict[tuple[date, str, str], tuple[Counter[tuple[str, str]], list[Gap]]]:
        """The pending lines and the gaps of the last what-if on each day, so that it is settled once."""
        return {}

    @listing(
        DayStatus,
        seen_by="party",
        filters={
            "today": None,
            "party": Filter("This party's amounts, with everyone's counts.", role="party"),
        },
        totals=False,
        effort=Effort.READ,
        empty="No days. `trueup import FILE` adds some, and `trueup demo` makes some up.",
        example="trueup status 2021-02-01..2021-02-28",
    )
    def status(
        self, days: Days = None, *, today: DayLike | None = None, party: str | None = None
    ) -> list[DayStatus]:
        """Each day at a glance: its counts, its totals, and the statement that is due next.

        `unused` counts events that the day's rulebook ignores. `owed` adds up the parties that owe on
        balance. `unbilled` adds up each party's change since the last statement, ignoring sign. The last five
        columns have signs, and are those of `balances`: known = billed − waiting + changed + not_yet_billed.
        """
        on = market_time(now()).date() if today is None else to_day(today)
        absences, bills = self._absences(), BillWatch(self.books, on)
        lookout, store = self._lookout.refresh(), self.books.store
        with store.reading():
            rows = [
                day_status(
                    day, summary, on, read_figures(store, day, summary, party).values(), party,
                    len(lookout.warnings(day)) + len(absences.quiet(day)) + len(bills.absent(day)),
                    bills.stand_for_statements(day, party),
                )
                for day in self._logged(days)
                if (summary := read_summary(store, day)).events
            ]  # fmt: skip
        return Rows(rows, notes=Incomplete(empty=_days_of(self._empty_days(days, WhatIf()), party)).notes())

    @listing(
        PartyBalance, seen_by="party", empty="No lines.", example="trueup balances 2025-07 --party ALAMO"
    )
    def balances(self, days: Days = None, *, party: str | None = None) -> list[PartyBalance]:
        """Where each party stands on each day: known = billed − waiting + changed + unbilled.

        `known` is its lines that are not pending, and `billed` its lines on the latest statement. `changed`
        is the change since, and `unbilled` is what is known in a market that has no statement yet. `waiting`
        was billed on lines that are now pending, and `pending` counts the lines that are.
        """
        store = self.books.store

        def of_day(day: date) -> dict[str, dict[str, Figures]]:
            with store.reading():
                summary = read_summary(store, day)
                if party is None:
                    return read_parties(store, day, summary)
                return {party: read_figures(store, day, summary, party)}

        return [
            PartyBalance(day, name, *Balance.of(*charges.values()))
            for day in self._logged(days)
            for name, charges in of_day(day).items()
            if charges
        ]

    def incomplete(
        self,
        days: Days = None,
        *,
        party: str | None = None,
        charge: str | None = None,
        as_of: TimeLike = None,
        rulebook: str | None = None,
        parameters: Parameters = None,
        known_at: TimeLike = None,
    ) -> Incomplete:
        """What a total over these days leaves out: pending lines, missing inputs, and unsettled days."""
        what_if, store = to_what_if(as_of, rulebook, parameters, known_at), self.books.store
        pending, missing, unsettled, awaited = 0, 0, [], read_summary(store, STANDING).awaited
        for day in self._logged(days):
            with store.reading():
                summary = read_summary(store, day)
                awaited += summary.awaited
                if what_if.asked() and summary.events:
                    if (key := (day, summary.head, repr(what_if))) not in self._what_if_counts:
                        self._what_if(day, what_if)
                    lines, gaps = self._what_if_counts[key]
                    own = sum(
                        n for at, n in lines.items() if party in (None, at[0]) and charge in (None, at[1])
                    )
                else:
                    unsettled += [day] * bool(summary.unsettled and summary.events)
                    figures = read_figures(store, day, summary, party) if summary.pending else {}
                    own = sum(each.pending for code, each in figures.items() if charge in (None, code))
                    gaps = read_gaps(store, day) if summary.missing else []
            pending, missing = pending + own, missing + missing_for(gaps, party, own > 0)
        absent = self._empty_days(days, what_if)
        missing += missing_for(absent, party, False)
        awaited, doubted = (0, False) if known_at else (awaited, bool(self.books.doubts(None)))
        return Incomplete(pending, missing, tuple(unsettled), awaited, _days_of(absent, party), doubted)

    def _what_if(self, day: date, what_if: WhatIf) -> Settlement:
        book, known, pending = self.books.day(day), self._what_if_counts, Counter[tuple[str, str]]()
        settlement = what_if.settlement(book)
        for key, line in settlement.lines.items():
            if line.missing:
                pending[key[:2]] += len(line.missing)
        for older in [key for key in known if key[0] == day]:
            del known[older]
        known[day, book.head.hex(), repr(what_if)] = pending, settlement.gaps
        return settlement

    def amounts(
        self,
        days: Days = None,
        *,
        party: str | None = None,
        charge: str | None = None,
        as_of: TimeLike = None,
        rulebook: str | None = None,
        parameters: Parameters = None,
        known_at: TimeLike = None,
    ) -> Iterator[DayAmounts]:
        """What `charges` lists, a day at a time. The last four arguments ask "what if"."""
        what_if, store = to_what_if(as_of, rulebook, parameters, known_at), self.books.store
        _check_charge(charge)
        rows: dict[LineKey, tuple[list[int], Sized]]
        for day in self.days(days):
            if what_if.asked():
                lines = self._what_if(day, what_if).lines
                rows, settled = {key: (line.values, line.missing or ()) for key, line in lines.items()}, True
            else:
                with store.reading():
                    rows = {
                        key: (row.in_force(), row.pending) for key, row in read_lines(store, day).rows.items()
                    }
                    settled = not read_summary(store, day).unsettled
            keys = chosen(rows, party, charge)
            amounts = {key: rows[key][0] for key in keys if any(rows[key][0])}
            yield DayAmounts(day, amounts, sum(len(rows[key][1]) for key in keys), settled)

    def charges(
        self,
        days: Days = None,
        *,
        party: str | None = None,
        charge: str | None = None,
        as_of: TimeLike = None,
        rulebook: str | None = None,
        parameters: Parameters = None,
        known_at: TimeLike = None,
    ) -> list[Charge]:
        """The lines in force, or under a what-if. Pending lines are left out: see `gaps`."""
        filters = LineFilters(
            party=party,
            charge=charge,
            as_of=as_of,
            rulebook=rulebook,
            parameters=parameters,
            known_at=known_at,
        )
        return [row for each in self.amounts(days, **filters) for row in charge_rows(each.day, each.amounts)]

    def quantities(
        self,
        days: Days = None,
        *,
        party: str | None = None,
        charge: str | None = None,
        as_of: TimeLike = None,
        rulebook: str | None = None,
        parameters: Parameters = None,
        known_at: TimeLike = None,
    ) -> list[QuantifiedCharge]:
        """The lines of `charges`, each with its MWh or MW and its price where it has them."""
        filters = LineFilters(
            party=party,
            charge=charge,
            as_of=as_of,
            rulebook=rulebook,
            parameters=parameters,
            known_at=known_at,
        )
        return list(self._quantified(days, filters, with_zeros=False))

    def measures(
        self, days: Days = None, by: str | Sequence[str] = "charge", **filters: Unpack[LineFilters]
    ) -> "dict[tuple[Any, ...], Measure]":
        """By the columns `by`: the amount, quantity, unit and price. Lines that round to 0.00 count."""
        from ledger.reports.quantities import measures

        return measures(self._quantified(days, filters, with_zeros=True), grouping(by))

    def _quantified(self, days: Days, filters: LineFilters, with_zeros: bool) -> Iterator[QuantifiedCharge]:
        from ledger.reports.quantities import quantified

        what_if = to_what_if(
            filters.get("as_of"), filters.get("rulebook"), filters.get("parameters"), filters.get("known_at")
        )
        zeros_of = (filters.get("party"), filters.get("charge")) if with_zeros else None
        for each in self.amounts(days, **filters):
            yield from quantified(self.books.day(each.day), what_if, each.amounts, zeros_of)

    def totals(
        self,
        days: Days = None,
        by: str | Sequence[str] = "party",
        *,
        party: str | None = None,
        charge: str | None = None,
        as_of: TimeLike = None,
        rulebook: str | None = None,
        parameters: Parameters = None,
        known_at: TimeLike = None,
    ) -> list[tuple[Any, ...]]:
        """Tuples of the columns `by`, then the amount. `by` also takes `month` and `family`."""
        filters = LineFilters(
            party=party,
            charge=charge,
            as_of=as_of,
            rulebook=rulebook,
            parameters=parameters,
            known_at=known_at,
        )
        return total_rows((each[:2] for each in self.amounts(days, **filters)), grouping(by))

    @listing(
        Charge,
        QuantifiedCharge,
        name="charges",
        seen_by="party",
        filters={
            "by": FILTERS["by"]._replace(help="Totals by these columns, or by month or family."),
            "quantities": Filter(
                "Add the MWh or MW and the price, where there are any.", "flag", effort=Effort.WORK
            ),
        },
        effort=Effort.READ,
        empty="No charges.",
        example="trueup charges 2025-07 --party ALAMO --by day,family --output july.xlsx",
    )
    def _charges(
        self,
        days: Days = None,
        *,
        party: str | None = None,
        charge: str | None = None,
        by: str | Sequence[str] | None = None,
        quantities: bool = False,
        as_of: TimeLike = None,
        rulebook: str | None = None,
        parameters: Parameters = None,
        known_at: TimeLike = None,
    ) -> Rows[Any] | ByDay:
        """The lines in force, their totals, or a what-if, which stores nothing.

        A positive amount is owed by the party. Lines of 0.00 are left out, but their quantities count in a
        total. Pending lines are left out too: see `gaps`.
        """
        filters = LineFilters(
            party=party,
            charge=charge,
            as_of=as_of,
            rulebook=rulebook,
            parameters=parameters,
            known_at=known_at,
        )
        # Whatever is wrong with the question is refused even where it covers no day.
        to_what_if(as_of, rulebook, parameters, known_at)
        _check_charge(charge)
        if by and quantities:
            found = self.measures(days, by, **filters)
            rows = [(*group, m.amount, m.quantity, m.unit, m.price) for group, m in found.items()]
            apart = (
                charge is None and "charge" not in grouping(by) and not all(m.unit for m in found.values())
            )
            notes = ["The quantities of different charges are not added up: total by charge too."] * apart
            return Rows(rows, columns=[*grouping(by), *QuantifiedCharge._fields[-4:]], notes=notes)
        if by:
            return Rows(self.totals(days, by, **filters), columns=[*grouping(by), "amount"])
        if quantities:
            return ByDay(
                self.days(days),
                lambda ledger, day: [partial(ledger.quantities, day, **filters)],
                QuantifiedCharge._fields,
            )

        def amounts(ledger: Listings, day: date) -> Amounts:
            return next((each.amounts for each in ledger.amounts(day, **filters)), {})

        return ByDay(
            self.days(days),
            lambda ledger, day: [
                partial(charge_rows, day, dict([each])) for each in amounts(ledger, day).items()
            ],
            csv=lambda ledger, day: charge_texts(day, amounts(ledger, day)),
        )

    @listing(
        Gap,
        seen_by="party",
        totals=False,
        effort=Effort.READ,
        empty="No gaps.",
        example="trueup gaps 2021-02-15",
    )
    def gaps(
        self,
        days: Days = None,
        *,
        as_of: TimeLike = None,
        rulebook: str | None = None,
        parameters: Parameters = None,
        known_at: TimeLike = None,
        viewer: str | None = None,
    ) -> list[Gap]:
        """The inputs that a charge lacks, at level `missing` (exit 1), and warnings."""
        what_if = to_what_if(as_of, rulebook, parameters, known_at)
        lookout, absences, gaps = self._lookout.refresh(), self._absences(what_if.as_of), []
        for day in self.days(days):
            own = (
                what_if.settlement(self.books.day(day)).gaps
                if what_if.asked()
                else read_gaps(self.books.store, day)
            )
            gaps += (
                own
                if known_at
                else [*lookout.with_hints(day, own), *lookout.warnings(day), *absences.quiet(day)]
            )
        gaps += self._empty_days(days, what_if, warnings=True)
        if not known_at:
            bills = BillWatch(self.books, today(what_if.as_of), what_if.as_of)
            gaps += bills.absent_in(None if days is None else to_span(days))
        gaps = self._seen_by(viewer, sorted(gaps, key=lambda gap: gap.day))
        notes = ["Warnings that compare days are not kept, and so are left out."] if known_at else []
        if known_at and None in arrivals(self.books.day(STANDING)).values():
            notes.append(
                "Some standing events came straight from Kafka, with no record of when. "
                "For a day that had no events, they count from their own time."
            )
        return Rows(gaps, failed=any(gap.level == "missing" for gap in gaps), notes=notes)

    def _seen_by(self, viewer: str | None, gaps: list[Gap]) -> list[Gap]:
        if viewer is None:
            return gaps
        from ledger.audit.privacy import Viewer

        # A withdrawal's gap quotes an id that may be anyone's.
        by_day = groupby((gap for gap in gaps if gap.input != "event.withdrawn"), lambda gap: gap.day)
        return [gap for day, own in by_day for gap in Viewer(self.books, day, viewer).gaps(list(own))]

    @listing(
        Price,
        seen_by="anyone",
        filters={"kind": PRICE_KIND},
        totals=False,
        parts=lambda ledger, day, kind=None, location=None: price_series(
            ledger.books.day(day), kind, location
        ),
        table=_with_time,
        effort=Effort.READ,
        empty="No prices.",
        example="trueup prices 2021-02-15 --location LZ_NORTH",
    )
    def prices(
        self, days: Days = None, *, kind: str | None = None, location: str | None = None
    ) -> list[Price]:
        """The prices in force. `period` is an interval or an hour, as the kind has it."""
        return [row for day in self.days(days) for row in price_rows(self.books.day(day), kind, location)]

    @listing(
        Read,
        seen_by="party",
        totals=False,
        parts=lambda ledger, day, party=None, meter=None: read_series(ledger.books.day(day), party, meter),
        effort=Effort.READ,
        empty="No reads.",
        example="trueup reads 2021-02-15 --party ALAMO",
    )
    def reads(self, days: Days = None, *, party: str | None = None, meter: str | None = None) -> list[Read]:
        """The meter reads in force, as read: without losses."""
        meters = (each for day in self.days(days) for each in read_series(self.books.day(day), party, meter))
        return [row for rows in meters for row in rows()]

    @listing(
        "ledger.reports.zonal:RampInterval",
        "ledger.reports.zonal:RampMinute",
        seen_by="party",
        filters={
            "qse": Filter("The party.", role="party"),
            "minutes": Filter("MW at the start of each minute, in place of MWh by interval.", "flag"),
        },
        totals=False,
        example="trueup ramp 2006-08-17 ALAMO --minutes",
    )
    def ramp(
        self, day: DayLike, qse: str, *, minutes: bool = False
    ) -> "list[RampInterval] | list[RampMinute]":
        """A QSE's Balancing Energy power schedule (Zonal Protocols §6.10.4.3)."""
        from ledger.reports.zonal import RampMinute, ramp_by_interval, ramp_by_minute

        if minutes:
            return Rows(ramp_by_minute(self.books, to_day(day), qse), columns=RampMinute._fields)
        return ramp_by_interval(self.books, to_day(day), qse)

    @listing(
        "ledger.reports.zonal:Posting",
        seen_by="party",
        totals=False,
        empty="No replacement reserve was bought.",
        example="trueup postings 2006-08-17",
    )
    def postings(self, day: DayLike, *, viewer: str | None = None) -> "list[Posting]":
        """The reserve bought by hour, and the resources bought for congestion (Zonal Protocols §6.5.6).

        A party's token gets only the hourly totals.
        """
        from ledger.reports.zonal import postings

        return [row for row in postings(self.books.day(to_day(day))) if viewer is None or not row.resource]
