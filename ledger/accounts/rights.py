"""Each right's month: what it cost at auction, what it paid out, and the gain."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ledger.accounts.positions import Days, Rate, amount, mwh_of, value_of_one_mw
from ledger.events.standing import RightAwarded
from ledger.money import round_cents
from ledger.rules.monthly.auction import auction_cents
from ledger.rules.monthly.deliveries import deliveries
from ledger.rules.nodal.rights import value_per_mw
from ledger.rules.nodal.shared.holdings import held_as
from ledger.rules.nodal.shared.market import path


class RightMonth(NamedTuple):
    """`mwh` is negative for a sale, and `payout` where the holder is paid. What is not known is None."""

    month: str
    party: str
    right: str
    kind: str
    location: str
    block: str
    mwh: Decimal
    cost: Decimal | None
    payout: Decimal | None
    gain: Decimal | None
    auction: str


def right_months(rights: Iterable[RightAwarded], first: date, last: date, days: Days) -> list[RightMonth]:
    """Over each right's hours on these days."""
    months = [(right, delivery) for right in rights for delivery in deliveries(right, first, last)]
    values = value_of_one_mw(((_value(right), delivery) for right, delivery in months), days)
    rows = []
    for right, delivery in months:
        charges, value = auction_cents(right, delivery.hours), values.get((_value(right), delivery))
        cost = None if charges is None else sum(charges.values())
        payout = None if value is None else round_cents(-right.sign * right.mw * value)
        gain = None if cost is None or payout is None else -(cost + payout)
        names = (
            delivery.month,
            right.holder,
            right.right,
            right.kind,
            path(right.location, right.sink),
            right.block,
        )
        rows.append(
            RightMonth(
                *names, mwh_of(right, delivery), amount(cost), amount(payout), amount(gain), right.auction
            )
        )
    return sorted(rows, key=lambda row: (*row[:3], -row.mwh))


def _value(right: RightAwarded) -> Rate:
    return value_per_mw, held_as(right), right.holder, right.location, right.sink
