"""Deals and congestion rights, month by month."""

from collections.abc import Sequence
from typing import Any

from ledger import limits
from ledger.accounts.deals import DealMonth, deal_months
from ledger.accounts.positions import days_of, totals
from ledger.accounts.rights import RightMonth, right_months
from ledger.errors import Refusal, quoted
from ledger.events.standing import DealAgreed, RightAwarded
from ledger.standing.facts import in_force
from trueup.api.base import Base
from trueup.api.listing import Filter, Rows, listing
from trueup.api.listing.filters import FILTERS
from trueup.arguments import Days, TimeLike, to_instant, to_span

_EVERY_DAY = limits.FIRST_DAY, limits.LAST_DAY
_NO_PRICE = "Rows that lack a price, and so have no {}: {:,}. A month that has not ended lacks some."


def _listed(rows: list[Any], row_type: Any, by: str | Sequence[str] | None, notes: list[str]) -> Rows[Any]:
    """The rows as they are, or their totals. A right's `location` may be asked for as `path`."""
    if not by:
        return Rows(rows, notes=notes)
    names = [name for name, kind in row_type.__annotations__.items() if kind is str]
    figures = [name for name in row_type._fields if name not in names]
    choices = {name: name for name in names} | ({"path": "location"} if "location" in names else {})
    asked = list(dict.fromkeys(map(str.strip, by.split(",") if isinstance(by, str) else by)))
    for name in asked:
        if name not in choices:
            raise Refusal(f"cannot total by {quoted(name)}; choose from {', '.join(choices)}")
    return Rows(
        totals(rows, [choices[name] for name in asked], figures), columns=[*asked, *figures], notes=notes
    )


class PositionMethods(Base):
    @listing(
        DealMonth,
        seen_by="party",
        filters={
            "counterparty": Filter("Only this counterparty."),
            "by": FILTERS["by"]._replace(help="Totals by month, party, deal or counterparty."),
        },
        totals=False,
        empty="No deals.",
        example="trueup deals 2026-07 --by counterparty",
    )
    def deals(
        self,
        days: Days = None,
        *,
        party: str | None = None,
        counterparty: str | None = None,
        by: str | Sequence[str] | None = None,
        as_of: TimeLike = None,
    ) -> Rows[Any]:
        """Each deal's month, over its hours on these days: its two legs, what is due, and the gain.

        `mwh` is negative for a sale. `fixed` is at the deal's price, and `floating` at its index, which is
        blank while a price is missing. `due` is owed to the counterparty: fixed for a physical deal, and
        fixed − floating for a financial one. gain = floating − fixed.
        """
        (first, last), moment = _EVERY_DAY if days is None else to_span(days), to_instant(as_of)
        with self.books.store.reading():
            deals = (
                span.data
                for span in in_force(self.books, DealAgreed, moment)
                if party in (None, span.data.qse) and counterparty in (None, span.data.counterparty)
            )
            rows = deal_months(deals, first, last, days_of(self.books, moment))
        blank = sum(row.floating is None for row in rows)
        return _listed(rows, DealMonth, by, [_NO_PRICE.format("floating leg", blank)] * bool(blank))

    @listing(
        RightMonth,
        {"path": str, "auction": str},
        columns=RightMonth._fields[:-1],
        seen_by="party",
        filters={
            "auction": Filter("Only this auction."),
            "by": FILTERS["by"]._replace(help="Totals by month, party, right, kind, path, block or auction."),
        },
        totals=False,
        empty="No rights.",
        example="trueup rights 2026-07 --by auction,path",
    )
    def rights(
        self,
        days: Days = None,
        *,
        party: str | None = None,
        auction: str | None = None,
        by: str | Sequence[str] | None = None,
        as_of: TimeLike = None,
    ) -> Rows[Any]:
        """Each congestion right's month, over its hours on these days: its cost, payout and gain.

        `mwh` is negative for a sale. `cost` is what its auction bills. `payout` is negative where the holder
        is paid, and blank while a price is missing. gain = −(cost + payout).
        """
        (first, last), moment = _EVERY_DAY if days is None else to_span(days), to_instant(as_of)
        with self.books.store.reading():
            rights = (
                span.data
                for span in in_force(self.books, RightAwarded, moment)
                if party in (None, span.data.holder) and auction in (None, span.data.auction)
            )
            rows = right_months(rights, first, last, days_of(self.books, moment))
        unpaid, uncosted = (sum(getattr(row, name) is None for row in rows) for name in ("payout", "cost"))
        notes = [_NO_PRICE.format("payout", unpaid)] * bool(unpaid)
        notes += [f"Rows with no cost, for want of a `factor` or a price: {uncosted:,}."] * bool(uncosted)
        return _listed(rows, RightMonth, by, notes)
