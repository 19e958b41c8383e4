"""The balancing account: it refunds the holders' shortfall, and pays load the rest (§7.9.3.4, §7.9.3.5)."""

from collections.abc import Iterator
from datetime import date
from fractions import Fraction

from ledger.engine.day import Evidence
from ledger.events.common import PricePosted
from ledger.rules.language import Label, Lack, Series, greatest, least, rounded, sum_over, total, where
from ledger.rules.monthly.loads import SHORTFALL_CHARGE
from ledger.rules.monthly.month import Figure, Line, Month, Value, remembered, rule, step
from ledger.rules.monthly.shares import ROUNDED_ONCE, by_share
from ledger.rules.nodal.shared.month_parameters import FUND_CAP

INVOICE = "balancing account"
_PUBLISHED = "the market's extract (MODE) that comes with the balancing account's invoice"

rent = Figure("CRRBACRTOT", "the month's congestion rent left over", "$", _PUBLISHED, least=0)
fees = Figure("CRRFEETOT", "the month's fees on options", "$", _PUBLISHED, least=0)
all_shortfall = Figure("CRRSAMTTOT", "all shortfall charged in the month", "$", _PUBLISHED, least=0)
fund = Figure("CRRBAFBBAL", "the fund's opening balance", "$", _PUBLISHED, least=0)
FIGURES = (rent, fees, all_shortfall, fund)


@remembered
def holders(month: Month) -> list[str]:
    charged = (holder for day in month.inputs.shortfalls.values() for holder in day.shortfall_cents)
    return sorted({*charged, *(right.data.holder for right in month.inputs.rights)} - {""})


@remembered
def _unsettled(month: Month) -> set[tuple[str, date]]:
    """Each holder with a day that has no events, and on which one of its rights delivers."""
    empty = [day for day in month.dates if day not in month.inputs.shortfalls]
    rights = [right.data for right in month.inputs.rights]
    return {(right.holder, day) for day in empty for right in rights if right.delivers_on(day)}


def _charged_on(month: Month, holder: str, day: date) -> Value:
    if (holder, day) in _unsettled(month):
        detail = f"this day has no events, so its {SHORTFALL_CHARGE} is not known"
        return Lack(PricePosted.TYPE, holder, "", detail, day.day)
    days = month.inputs.shortfalls
    if (cents := days[day].shortfall_cents.get(holder, 0) if day in days else 0) is None:
        return Lack(SHORTFALL_CHARGE, holder, "", "the charge is pending: see the day's own gaps", day.day)
    return Fraction(cents, 100)


@remembered
def charged(month: Month, holder: str) -> Series:
    values = [_charged_on(month, holder, day) for day in month.dates]
    by_day = month.given(
        Label(SHORTFALL_CHARGE, "its shortfall charges of the day", "$", holder, per="day"),
        values,
        lambda index: Evidence(note=f"`trueup explain {month.dates[index]}` has these lines"),
    )
    in_month = sum_over(by_day, [day for day, value in enumerate(values, 1) if value])
    return step(in_month, Label("charged", f"its {SHORTFALL_CHARGE} of the month", "$", holder))


@remembered
def own_shortfall(month: Month) -> Series:
    label = Label(all_shortfall.name, all_shortfall.meaning, "$", market_wide=True, summary=True)
    return step(total(charged(month, holder) for holder in holders(month)), label)


def shortfall(month: Month) -> Series:
    """A ledger of the whole market knows it without being told."""
    is_own = month.whole_market and not all_shortfall.postings(month)
    return own_shortfall(month) if is_own else all_shortfall(month)


@remembered
def paid_in(month: Month) -> Series:
    return step(rent(month) + fees(month), Label("in", "what the account took in", "$"))


@remembered
def refunds(month: Month) -> Series:
    # With no shortfall, nothing else is needed to know that there are none.
    owed = where(shortfall(month) > 0, least(paid_in(month) + fund(month), shortfall(month)), 0)
    return step(owed, Label("refunds", "all that is refunded to holders", "$"))


@rule(
    "CRRRAMT", "Refund of shortfall charges", section="7.9.3.4", invoice=INVOICE, figures=FIGURES,
    readings=[ROUNDED_ONCE],
)  # fmt: skip
def refund(month: Month) -> Iterator[Line]:
    charges = {holder: charged(month, holder) for holder in holders(month)}
    if month.whole_market:
        lack = all_shortfall.lack(f"{{}} is above 0, but no holder has any {SHORTFALL_CHARGE}")
        amounts = month.share_out(
            -refunds(month), {q: greatest(0, each) for q, each in charges.items()}, lack
        )
    else:
        amounts = {q: rounded(-refunds(month) * each / shortfall(month)) for q, each in charges.items()}
    yield from (Line(holder, month.of_one_kind(amount)) for holder, amount in amounts.items())


@rule(
    "LACRRAMT", "The balancing account's surplus", section="7.9.3.5", invoice=INVOICE, figures=FIGURES,
    readings=[ROUNDED_ONCE],
)  # fmt: skip
def surplus_payment(month: Month) -> Iterator[Line]:
    label = Label("cap", f"the parameter {FUND_CAP.name}", "$")
    cap = month.given(label, [Fraction(month.parameters[FUND_CAP.name])], lambda _: Evidence())
    yield from by_share(month, -greatest(0, paid_in(month) - refunds(month) - (cap - fund(month))))


RULES = (refund, surplus_payment)
