"""What a right costs at its auction (§7.5.6, §7.7.1): one amount a charge, for each month of delivery."""

from collections.abc import Callable, Iterator
from fractions import Fraction

from ledger.blocks import hour_count
from ledger.engine.day import Evidence
from ledger.events.standing import RightAwarded
from ledger.rules.language import Label, Lack, Series, greatest, rounded
from ledger.rules.monthly.month import Line, Month, Rule, Value, given, remembered
from ledger.rules.nodal.shared.market import path

INVOICE = "auction"
FEE = "OPTAFAMT"
MINIMUM_OPTION_PRICE = Fraction("0.010")
EACH_MONTH = "A right has one line for each month of delivery, which is rounded once."

_BOUGHT = {"obligation": "OBLPAMT", "option": "OPTPAMT"}
_SOLD = {"obligation": "OBLSAMT", "option": "OPTSAMT"}
_PRE_ASSIGNED = {"obligation": "PCRROBLAMT", "option": "PCRROPTAMT"}


def charge_for(kind: str, side: str, preassigned: bool) -> str:
    return (_PRE_ASSIGNED if preassigned else _SOLD if side == "sell" else _BOUGHT)[kind]


def amounts(right: RightAwarded, hours: int, cite: Callable[[int], Evidence] | None) -> dict[str, Series]:
    """By charge, for so many hours of its block in one month."""

    def stated(name: str, meaning: str, unit: str, value: Value | None) -> Series:
        if value is None:
            value = Lack(
                right.TYPE, right.holder, path(right.location, right.sink), f"{right.title} has no {name}"
            )
        return given(Label(name, meaning, unit, right.right), [value], cite)

    if right.refund:
        return {}
    price = stated("price", "the clearing price", "$/MWh", None if right.unpriced else right.price)
    mw = stated("mw", "awarded", "MW", right.mw)
    block = stated("H", f"the hours of {right.block} in the month", "h", hours)
    if right.preassigned or right.factor is not None:
        in_full = right.factor is not None and right.kind == "obligation" and right.price <= 0
        meaning = "1, since the price is not above 0" if in_full else "the part of the price that it pays"
        cost = stated("factor", meaning, "", 1 if in_full else right.factor) * price * mw * block
        return {_PRE_ASSIGNED[right.kind]: rounded(cost if right.side == "buy" else -cost)}
    if right.side == "sell":
        return {_SOLD[right.kind]: rounded(-price * mw * block)}
    dollars = {_BOUGHT[right.kind]: rounded(price * mw * block)}
    if right.kind == "option" and (right.unpriced or right.price < MINIMUM_OPTION_PRICE):
        minimum = stated("minimum", "the least price of an option", "$/MWh", MINIMUM_OPTION_PRICE)
        dollars[FEE] = rounded(greatest(0, minimum - price) * mw * block)
    return dollars


def auction_cents(right: RightAwarded, hours: int) -> dict[str, int] | None:
    """The same in cents. None while its price or factor is not known."""
    dollars = amounts(right, hours, None)
    if any(each.missing for each in dollars.values()):
        return None
    return {charge: each.numerators[0] for charge, each in dollars.items()}


@remembered
def _lines(month: Month) -> list[tuple[str, Line]]:
    lines = []
    for event in month.inputs.rights:
        right, cite = event.data, lambda _, event=event: Evidence([event])
        hours = hour_count(right.block, max(right.first_day, month.first_day), min(right.end, month.last_day))
        for charge, amount in amounts(right, hours, cite if month.explaining else None).items():
            lines.append((charge, Line(right.holder, amount, path(right.location, right.sink), right.right)))
    return lines


def _rule(charge: str, title: str, section: str) -> Rule:
    def settle(month: Month) -> Iterator[Line]:
        return (line for its_charge, line in _lines(month) if its_charge == charge)

    return Rule(charge, title, section, INVOICE, settle, readings=(EACH_MONTH,))


RULES = (
    _rule("OBLPAMT", "Obligation bought at auction", "7.5.6"),
    _rule("OPTPAMT", "Option bought at auction", "7.5.6"),
    _rule("OBLSAMT", "Obligation sold at auction", "7.5.6"),
    _rule("OPTSAMT", "Option sold at auction", "7.5.6"),
    _rule(FEE, "Fee on an option bought below the minimum price", "7.7.1"),
    _rule("PCRROBLAMT", "Pre-assigned obligation", "7.5.6"),
    _rule("PCRROPTAMT", "Pre-assigned option", "7.5.6"),
)
