"""Reads a charge's code and its dollars in each of the ways that ERCOT's schemas allow."""

import re
from collections.abc import Collection
from decimal import Decimal
from functools import cache

from ledger.decimals import EXACT, exact_sum
from ledger.files.formats.ercot.elements import number
from ledger.rules import RULEBOOKS
from ledger.rules.monthly.rulebook import RULES

_CENT = Decimal("0.01")
# A double holds 15 digits or more, so even a hundred million dollars is right to this.
_NOISE = Decimal("0.000001")
# The protocols' names for a party's total of a charge, and for the change in it that a run bills.
_OTHER_CODE = re.compile(r"(.+?)(?:AMT(?:QSETOT|OTOT)|BILLAMT)")


@cache
def statement_of_charge() -> dict[str, str]:
    return {rule.charge: rule.statement for rulebook in RULEBOOKS for rule in rulebook.rules}


def charge_of(code: str, codes: Collection[str]) -> str:
    """`RTEIAMTQSETOT` and `RTEIBILLAMT` are `RTEIAMT`, unless another of the bill's `codes` is that too."""
    charge = _plain(code)
    alone = charge != code and [_plain(each) for each in set(codes)].count(charge) == 1
    return charge if alone else code


def _plain(code: str) -> str:
    other = _OTHER_CODE.fullmatch(code)
    return f"{other[1]}AMT" if other and f"{other[1]}AMT" in (*statement_of_charge(), *RULES) else code


def without_noise(amount: Decimal) -> Decimal:
    """305.00000000000006 is 305.00. A real fraction of a cent stays."""
    cents = amount.quantize(_CENT, context=EXACT)
    return EXACT.add(cents, 0) if 0 < EXACT.subtract(amount, cents).copy_abs() < _NOISE else amount


def amount(text: str) -> Decimal:
    """With at least its cents."""
    return exact_sum([without_noise(number(text))])
