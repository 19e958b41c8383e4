"""Charges that rest on contracts or on ERCOT's judgement. Each is billed as it is posted."""

from collections.abc import Iterator

from ledger.rules.language import Day, Determinant, Line, Period, Rule, Series, rounded, rule
from ledger.rules.nodal.shared.market import QSE, QSE_RESOURCE

AS_GIVEN = "We bill this as ERCOT gives it, and do not check it."


def given(
    charge: str,
    title: str,
    section: str,
    per: Period,
    family: str,
    keys: tuple[str, ...] = QSE_RESOURCE,
    optional_key: str = "",
) -> Rule:
    meaning = f"{title}, as ERCOT gives it" + f"; with or without its {optional_key}" * bool(optional_key)
    posted = Determinant(
        charge, meaning, "$", keys, per, position=True, optional_key=optional_key, cause="claims"
    )

    @rule(
        charge, title, section=section, per=per, each=posted.stated, reads=[posted], readings=[AS_GIVEN],
        family=family, given=True,
    )  # fmt: skip
    def bill(day: Day, qse: str, *resource: str) -> Iterator[Line]:
        yield Line(qse, rounded(posted(day, qse, *resource)), "", *resource)

    return bill


def billed(day: Day, charge: Rule, qse: str, resource: str) -> Series:
    """A resource's line of one of these charges."""
    return rounded(charge.reads[0](day, qse, resource))


reactive_power = given("VSSVARAMT", "Voltage support payment", "6.6.7.1(3)", "interval", "reliability")
lost_opportunity = given("VSSEAMT", "Voltage support lost energy", "6.6.7.1(5)", "interval", "reliability")
emergency = given("EMREAMT", "Emergency operations payment", "6.6.9.1", "interval", "reliability")
override = given("HDLOEAMT", "High dispatch limit override payment", "6.6.3.6", "interval", "reliability")
decommitment = given("RUCDCAMT", "RUC decommitment payment", "5.7.3", "hour", "ruc")
black_start = given("BSSAMT", "Black start standby payment", "6.6.8.1", "hour", "reliability")
firm_fuel = given("FFSSAMT", "Firm fuel supply payment", "6.6.14.2", "hour", "reliability")
must_run_standby = given("RMRSBAMT", "RMR standby payment", "6.6.6.1", "hour", "reliability")
must_run_energy = given("RMREAMT", "RMR energy payment", "6.6.6.2", "hour", "reliability")
must_run_adjustment = given(
    "RMRAAMT", "RMR adjustment charge", "6.6.6.3", "hour", "reliability", optional_key="resource"
)
block_transfer = given("BLTRAMT", "Block load transfer payment", "6.6.3.5", "interval", "energy", QSE)
settlement_only = given("RTESOGAMT", "Settlement-only generation", "6.6.3.8", "interval", "energy", QSE)
derated_capability = given("RTDASAMT", "Derated service payment", "6.7.2.7", "interval", "ancillary", QSE)

# From version 3.
emergency_import = given(
    "RTEDCIMPAMT", "Emergency DC tie import payment", "6.6.3.4", "interval", "energy", QSE
)
misconduct = given("RMRNPAMT", "RMR charge for unexcused misconduct", "6.6.6.4", "hour", "reliability", QSE)
response_payment = given(
    "ERSPAMT", "Emergency response service payment", "6.6.11.1", "hour", "reliability", QSE
)
response_charge = given(
    "LAERSAMT", "Emergency response service charge", "6.6.11.2", "hour", "reliability", QSE
)

RULES = (
    reactive_power, lost_opportunity, emergency, override, decommitment, black_start, firm_fuel,
    must_run_standby, must_run_energy, must_run_adjustment, block_transfer, settlement_only,
    derated_capability,
)  # fmt: skip
