"""Each deal's month: its fixed and floating legs, what is due to the counterparty, and the gain."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ledger.accounts.positions import Days, Rate, amount, mwh_of, value_of_one_mw
from ledger.engine.day import Day
from ledger.engine.formulas import hourly_sum
from ledger.engine.series import Series
from ledger.events.standing import DealAgreed
from ledger.money import dollars, round_cents
from ledger.rules.monthly.deliveries import deliveries
from ledger.rules.nodal.shared.market import day_ahead_price, real_time_price


class DealMonth(NamedTuple):
    """`mwh` is negative for a sale. What rests on the floating leg is None while a price is missing."""

    month: str
    party: str
    deal: str
    counterparty: str
    mwh: Decimal
    fixed: Decimal
    floating: Decimal | None
    due: Decimal | None  # Owed to the counterparty.
    gain: Decimal | None


def deal_months(deals: Iterable[DealAgreed], first: date, last: date, days: Days) -> list[DealMonth]:
    """Over each deal's hours on these days."""
    months = [(deal, delivery) for deal in deals for delivery in deliveries(deal, first, last)]
    values = value_of_one_mw(((_index(deal), delivery) for deal, delivery in months), days)
    rows = []
    for deal, delivery in months:
        mw, value = deal.sign * deal.mw, values.get((_index(deal), delivery))
        fixed = round_cents(deal.price * mw * delivery.hours)
        floating = None if value is None else round_cents(mw * value)
        gain = None if floating is None else floating - fixed
        due = fixed if deal.delivery == "physical" else None if floating is None else fixed - floating
        names = delivery.month, deal.qse, deal.deal, deal.counterparty
        rows.append(
            DealMonth(
                *names, mwh_of(deal, delivery), dollars(fixed), amount(floating), amount(due), amount(gain)
            )
        )
    return sorted(rows, key=lambda row: row[:3])


def _index(deal: DealAgreed) -> Rate:
    return day_ahead_price if deal.index == "day_ahead" else _mean_real_time_price, deal.location


def _mean_real_time_price(day: Day, point: str) -> Series:
    return hourly_sum(real_time_price(day, point)) / 4
