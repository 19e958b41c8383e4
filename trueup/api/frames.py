"""Listings as Arrow tables, for pandas, polars and DuckDB."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

from ledger.billing.statements import check_kind
from ledger.day.prices_and_reads import Price, Read
from ledger.engine.settlement import Gap
from ledger.errors import Refusal, quoted
from ledger.reports.rows import Charge, QuantifiedCharge, StatementLine, grouping
from ledger.reports.status import DayStatus
from trueup.api.base import Parameters
from trueup.api.listings import Listings
from trueup.api.statements import StatementMethods
from trueup.api.withdrawals import WithdrawalMethods
from trueup.arguments import Days, TimeLike

if TYPE_CHECKING:
    import pyarrow

Listing = Literal["charges", "totals", "prices", "reads", "gaps", "status", "statement", "imports"]

_WHAT_IF = ("as_of", "rulebook", "parameters")
_FILTERS = {
    "charges": ("party", "charge", "by", "quantities", *_WHAT_IF),
    "totals": ("party", "charge", "by", *_WHAT_IF),
    "prices": ("kind", "location"),
    "reads": ("party", "meter"),
    "gaps": _WHAT_IF,
    "status": (),
    "statement": ("party", "kind", "number"),
    "imports": (),
}


class Frames(Listings, StatementMethods, WithdrawalMethods):
    def frame(
        self,
        name: Listing,
        days: Days = None,
        *,
        party: str | None = None,
        charge: str | None = None,
        by: str | Sequence[str] | None = None,
        quantities: bool = False,
        kind: str | None = None,
        number: int | None = None,
        location: str | None = None,
        meter: str | None = None,
        as_of: TimeLike = None,
        rulebook: str | None = None,
        parameters: Parameters = None,
    ) -> "pyarrow.Table":
        """A listing as an Arrow table, with the command's columns and filters. Amounts are exact decimals.

        Use `polars.from_arrow(table)` or `table.to_pandas()`. "statement" gives the lines of each day's
        latest statement that fits, and nothing for a day that has none.
        """
        given = {key: value for key, value in locals().items() if key not in ("self", "name", "days")}
        given = {key: value for key, value in given.items() if value is not None and value is not False}
        from ledger.reports.frames import arrow_table

        if name not in _FILTERS:
            raise Refusal(f"there is no listing {quoted(name)}; there are {', '.join(_FILTERS)}")
        if others := [key for key in given if key not in _FILTERS[name]]:
            raise Refusal(f"{name} takes no {others[0]}; it takes {', '.join(_FILTERS[name]) or 'no filter'}")
        return arrow_table(*self._listed(name, days, given), dates=["due"] * (name == "status"))

    def _listed(
        self, name: str, days: Days, given: dict[str, Any]
    ) -> tuple[Sequence[str], Sequence[Sequence[Any]]]:
        if name == "totals" or "by" in given:
            if "quantities" in given:
                raise Refusal("quantities belong to lines, not to totals")
            by = grouping(given.pop("by", "party"))
            return [*by, "amount"], self.totals(days, by, **given)
        if given.pop("quantities", False):
            return QuantifiedCharge._fields, self.quantities(days, **given)
        if name == "statement":
            return StatementLine._fields, self._billed(days, **given)
        if name == "imports":
            from ledger.ingest.history import Import

            return Import._fields, self.imports(days)
        rows: Any = {"charges": Charge, "prices": Price, "reads": Read, "gaps": Gap, "status": DayStatus}[
            name
        ]
        return rows._fields, getattr(self, name)(days, **given)

    def _billed(
        self, days: Days, party: str | None = None, kind: str | None = None, number: int | None = None
    ) -> list[StatementLine]:
        check_kind(kind)
        fitting = (
            each
            for each in self.statements(days)
            if kind in (None, each.kind) and number in (None, each.number)
        )
        latest = {each.day: each for each in fitting}
        return [line for statement in latest.values() for line in self.statement_lines(statement, party)]
