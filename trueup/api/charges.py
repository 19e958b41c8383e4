"""The lines in force, their quantities and their totals."""

from collections.abc import Iterator, Sequence, Sized
from datetime import date
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypedDict, Unpack

from ledger.day.lines import Amounts
from ledger.day.summary import read_lines, read_summary
from ledger.engine.settlement import LineKey
from ledger.errors import Refusal, quoted
from ledger.names import nearest
from ledger.reports.rows import (
    Charge,
    QuantifiedCharge,
    charge_rows,
    charge_texts,
    chosen,
    grouping,
    total_rows,
)
from ledger.reports.what_if import WhatIf
from ledger.rules import charge_titles
from trueup.api.base import Parameters, to_what_if
from trueup.api.listing import ByDay, Effort, Filter, Rows, listing
from trueup.api.listing.filters import FILTERS
from trueup.api.status import StatusMethods
from trueup.arguments import Days, TimeLike

if TYPE_CHECKING:
    from ledger.reports.quantities import Measure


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


class _Question(NamedTuple):
    party: str | None
    charge: str | None
    what_if: WhatIf


def _question(
    party: str | None = None, charge: str | None = None, as_of: TimeLike = None, rulebook: str | None = None,
    parameters: Parameters = None, known_at: TimeLike = None,
) -> _Question:  # fmt: skip
    """Whatever is wrong with it is refused, even where it covers no day."""
    what_if = to_what_if(as_of, rulebook, parameters, known_at)
    if charge is not None and charge not in (charges := sorted(charge_titles())):
        # A short code with two letters swapped is too unlike for `nearest`.
        swapped = (each for each in charges if sorted(each) == sorted(str(charge).upper()))
        near = nearest(str(charge), charges) or next(swapped, None)
        hint = f"did you mean {near}?" if near else "`trueup rules` lists them"
        raise Refusal(f"there is no charge {quoted(charge)}; {hint}")
    return _Question(party, charge, what_if)


class ChargeMethods(StatusMethods):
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
        yield from self._amounts(days, _question(party, charge, as_of, rulebook, parameters, known_at))

    def _amounts(self, days: Days, asked: _Question) -> Iterator[DayAmounts]:
        (party, charge, what_if), store = asked, self.books.store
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
        asked = _question(party, charge, as_of, rulebook, parameters, known_at)
        return [row for each in self._amounts(days, asked) for row in charge_rows(each.day, each.amounts)]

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
        asked = _question(party, charge, as_of, rulebook, parameters, known_at)
        return list(self._quantified(days, asked))

    def measures(
        self, days: Days = None, by: str | Sequence[str] = "charge", **filters: Unpack[LineFilters]
    ) -> "dict[tuple[Any, ...], Measure]":
        """By the columns `by`: the amount, quantity, unit and price. Lines that round to 0.00 count."""
        return self._measures(days, by, _question(**filters))

    def _measures(
        self, days: Days, by: str | Sequence[str], asked: _Question
    ) -> "dict[tuple[Any, ...], Measure]":
        from ledger.reports.quantities import measures

        return measures(self._quantified(days, asked, with_zeros=True), grouping(by))

    def _quantified(
        self, days: Days, asked: _Question, with_zeros: bool = False
    ) -> Iterator[QuantifiedCharge]:
        from ledger.reports.quantities import quantified

        zeros_of = (asked.party, asked.charge) if with_zeros else None
        for each in self._amounts(days, asked):
            yield from quantified(self.books.day(each.day), asked.what_if, each.amounts, zeros_of)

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
        asked = _question(party, charge, as_of, rulebook, parameters, known_at)
        return total_rows((each[:2] for each in self._amounts(days, asked)), grouping(by))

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
        asked = _question(party, charge, as_of, rulebook, parameters, known_at)
        if by and quantities:
            found = self._measures(days, by, asked)
            rows = [(*group, m.amount, m.quantity, m.unit, m.price) for group, m in found.items()]
            apart = (
                charge is None and "charge" not in grouping(by) and not all(m.unit for m in found.values())
            )
            notes = ["The quantities of different charges are not added up: total by charge too."] * apart
            return Rows(rows, columns=[*grouping(by), *QuantifiedCharge._fields[-4:]], notes=notes)
        if by:
            totals = total_rows((each[:2] for each in self._amounts(days, asked)), grouping(by))
            return Rows(totals, columns=[*grouping(by), "amount"])
        if quantities:
            return ByDay(
                self.days(days),
                lambda ledger, day: [lambda: list(ledger._quantified(day, asked))],
                QuantifiedCharge._fields,
            )

        def amounts(ledger: ChargeMethods, day: date) -> Amounts:
            return next((each.amounts for each in ledger._amounts(day, asked)), {})

        return ByDay(
            self.days(days),
            lambda ledger, day: [
                partial(charge_rows, day, dict([each])) for each in amounts(ledger, day).items()
            ],
            csv=lambda ledger, day: charge_texts(day, amounts(ledger, day)),
        )
