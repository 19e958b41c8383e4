"""What is in force."""

from collections.abc import Iterator, Sequence, Sized
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from ledger.calendar import market_time
from ledger.day.books import now
from ledger.day.lines import Amounts
from ledger.day.prices_and_reads import Price, Read, price_rows, read_rows
from ledger.day.summary import read_gaps, read_lines, read_summary
from ledger.day.warnings import WarningFinder
from ledger.engine.settlement import Gap, LineKey
from ledger.errors import Refusal, quoted
from ledger.names import nearest
from ledger.reports.rows import (
    Charge,
    QuantifiedCharge,
    charge_rows,
    chosen,
    grouping,
    total_rows,
)
from ledger.reports.status import DayStatus, day_status
from ledger.reports.what_if import quantified
from ledger.rules import charge_titles
from trueup.api.base import Base, Parameters, to_what_if
from trueup.arguments import DayLike, Days, TimeLike, to_day

if TYPE_CHECKING:
    from ledger.reports.zonal import Posting, RampInterval, RampMinute


class DayAmounts(NamedTuple):
    """A day's lines as series of cents, by party, charge, location and resource."""

    day: date
    amounts: Amounts
    pending: int  # Lines left out for want of an input.
    settled: bool  # False on a follower whose newest events await a run.


class Listings(Base):
    @cached_property
    def _lookout(self) -> WarningFinder:
        return WarningFinder(self.books.store)

    def status(self, days: Days = None, *, today: DayLike | None = None) -> list[DayStatus]:
        """Each day at a glance: its counts, its totals, and the statement that is due next."""
        on = market_time(now()).date() if today is None else to_day(today)
        lookout = self._lookout.refresh()
        summaries = ((day, read_summary(self.books.store, day)) for day in self._logged(days))
        return [
            day_status(day, summary, on, len(lookout.warnings(day)))
            for day, summary in summaries
            if summary.events
        ]

    def amounts(
        self,
        days: Days = None,
        *,
        party: str | None = None,
        charge: str | None = None,
        as_of: TimeLike = None,
        rulebook: str | None = None,
        parameters: Parameters = None,
    ) -> Iterator[DayAmounts]:
        """What `charges` lists, a day at a time. The last three arguments ask "what if"."""
        what_if, store = to_what_if(as_of, rulebook, parameters), self.books.store
        charges = sorted(charge_titles())
        if charge not in (None, *charges):
            # A short code with two letters swapped is too unlike for `nearest`.
            swapped = (each for each in charges if sorted(each) == sorted(str(charge).upper()))
            near = nearest(str(charge), charges) or next(swapped, None)
            hint = f"did you mean {near}?" if near else "`trueup rules` lists them"
            raise Refusal(f"there is no charge {quoted(charge)}; {hint}")
        rows: dict[LineKey, tuple[list[int], Sized]]
        for day in self.days(days):
            if what_if.asked():
                lines = what_if.settlement(self.books.day(day)).lines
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
    ) -> list[Charge]:
        """The lines in force, or under a what-if. Pending lines are left out: see `gaps`."""
        amounts = self.amounts(
            days, party=party, charge=charge, as_of=as_of, rulebook=rulebook, parameters=parameters
        )
        return [row for each in amounts for row in charge_rows(each.day, each.amounts)]

    def quantities(
        self,
        days: Days = None,
        *,
        party: str | None = None,
        charge: str | None = None,
        as_of: TimeLike = None,
        rulebook: str | None = None,
        parameters: Parameters = None,
    ) -> list[QuantifiedCharge]:
        """The lines of `charges`, each with its MWh or MW and its price where it has them."""
        amounts = self.amounts(
            days, party=party, charge=charge, as_of=as_of, rulebook=rulebook, parameters=parameters
        )
        what_if = to_what_if(as_of, rulebook, parameters)
        return [
            row for each in amounts for row in quantified(self.books.day(each.day), what_if, each.amounts)
        ]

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
    ) -> list[tuple[Any, ...]]:
        """Tuples of the columns `by`, then the amount. `by` also takes `month` and `family`."""
        amounts = self.amounts(
            days, party=party, charge=charge, as_of=as_of, rulebook=rulebook, parameters=parameters
        )
        return total_rows((each[:2] for each in amounts), grouping(by))

    def gaps(
        self,
        days: Days = None,
        *,
        as_of: TimeLike = None,
        rulebook: str | None = None,
        parameters: Parameters = None,
    ) -> list[Gap]:
        """The inputs that a charge lacks, at level "missing", and warnings."""
        what_if = to_what_if(as_of, rulebook, parameters)
        lookout, gaps = self._lookout.refresh(), []
        for day in self.days(days):
            own = (
                what_if.settlement(self.books.day(day)).gaps
                if what_if.asked()
                else read_gaps(self.books.store, day)
            )
            gaps += [*lookout.with_hints(day, own), *lookout.warnings(day)]
        return gaps

    def prices(
        self, days: Days = None, *, kind: str | None = None, location: str | None = None
    ) -> list[Price]:
        """The prices in force."""
        return [row for day in self.days(days) for row in price_rows(self.books.day(day), kind, location)]

    def reads(self, days: Days = None, *, party: str | None = None, meter: str | None = None) -> list[Read]:
        """The meter reads in force, as read: without losses."""
        return [row for day in self.days(days) for row in read_rows(self.books.day(day), party, meter)]

    def ramp(
        self, day: DayLike, qse: str, *, minutes: bool = False
    ) -> "list[RampInterval] | list[RampMinute]":
        """A QSE's Balancing Energy power schedule in the zonal market, by interval or by minute."""
        from ledger.reports.zonal import ramp_by_interval, ramp_by_minute

        return (ramp_by_minute if minutes else ramp_by_interval)(self.books, to_day(day), qse)

    def postings(self, day: DayLike) -> "list[Posting]":
        """The replacement reserve that ERCOT must post for a zonal day."""
        from ledger.reports.zonal import postings

        return postings(self.books.day(to_day(day)))
