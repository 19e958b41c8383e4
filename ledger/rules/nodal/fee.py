"""ERCOT's system administration fee (§9.16.1)."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from ledger.engine.rulebook import Parameter
from ledger.events.common import RulebookAdopted
from ledger.rules.language import Basis, Day, Label, Lack, Line, Series, rounded, rule
from ledger.rules.nodal.shared.load import LOSS_FACTORS, load_points, load_weight
from ledger.rules.parameters import quantity

ADMIN_FEE = Parameter(
    "admin_fee",
    "0",
    "ERCOT's fee on load, in $/MWh. It was 0.555 from 2016 to 2023, and 0.63 in 2024 and 2025.",
    quantity,
)

STANDARD = "standard"
RATES = {**dict.fromkeys(range(2016, 2024), "0.555"), 2024: "0.63", 2025: "0.63", 2026: "0.61"}
PROPOSED = "With admin_fee=standard, the rate of 2026 is $0.61, which we know only as ERCOT's proposal."


def rate_or_standard(value: Any) -> str:
    return STANDARD if str(value).lower() == STANDARD else quantity(value)


# From version 3.
YEARLY_FEE = ADMIN_FEE._replace(
    meaning="ERCOT's fee on load, in $/MWh, or `standard` for each year's rate: 0.555 from 2016 to 2023, "
    "0.63 in 2024 and 2025, and 0.61, as proposed, in 2026.",
    parse=rate_or_standard,
)


def fee_rate(day: Day) -> Series:
    label, year = Label("LAFF", "the parameter admin_fee", "$/MWh"), day.calendar.date.year
    if (rate := day.parameters[ADMIN_FEE.name]) == STANDARD and not (rate := RATES.get(year)):
        detail = f"admin_fee=standard has no rate for {year}: set the rate itself"
        return day.given(label, [Lack(RulebookAdopted.TYPE, "", "", detail)])
    return day.given(label, [Fraction(rate)])


def payers(day: Day) -> list[tuple[str]]:
    return [(qse,) for qse in load_points(day)] if day.parameters[ADMIN_FEE.name] != ADMIN_FEE.default else []


@rule(
    "ESACAMT", "System administration fee", section="9.16.1", per="interval", each=payers, reads=LOSS_FACTORS,
    family="fees", needs=ADMIN_FEE.name,
    basis=lambda day, qse: Basis(load_weight(day, qse, "interval"), "MWh", fee_rate(day)),
)  # fmt: skip
def administration_fee(day: Day, qse: str) -> Iterator[Line]:
    yield Line(qse, rounded(fee_rate(day) * load_weight(day, qse, "interval")))


RULES = (administration_fee,)
