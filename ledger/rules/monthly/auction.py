"""What a right costs at its auction (§7.5.6, §7.7.1): one amount a charge, for each month of delivery."""

from fractions import Fraction

from ledger.events.standing import RightAwarded
from ledger.money import round_cents

MINIMUM_OPTION_PRICE = Fraction("0.010")

_BOUGHT = {"obligation": "OBLPAMT", "option": "OPTPAMT"}
_SOLD = {"obligation": "OBLSAMT", "option": "OPTSAMT"}
_PRE_ASSIGNED = {"obligation": "PCRROBLAMT", "option": "PCRROPTAMT"}


def auction_cents(right: RightAwarded, hours: int) -> dict[str, int] | None:
    """By charge, for so many hours of its block in one month. None while its price or factor is not known."""
    mwh = right.mw * hours
    if right.refund:
        return {}
    if right.unpriced or (right.preassigned and right.factor is None):
        return None
    if right.factor is not None:
        factor = 1 if right.kind == "obligation" and right.price <= 0 else right.factor
        return {_PRE_ASSIGNED[right.kind]: round_cents(right.sign * factor * right.price * mwh)}
    if right.side == "sell":
        return {_SOLD[right.kind]: round_cents(-right.price * mwh)}
    cents = {_BOUGHT[right.kind]: round_cents(right.price * mwh)}
    if right.kind == "option" and right.price < MINIMUM_OPTION_PRICE:
        cents["OPTAFAMT"] = round_cents((MINIMUM_OPTION_PRICE - right.price) * mwh)
    return cents
