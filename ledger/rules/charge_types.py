"""The 72 kinds of charge on ERCOT's two statements (Nodal Protocols §9.2.3, §9.5.3), as we treat them."""

from typing import Literal, NamedTuple

from ledger.engine.rulebook import StatementName
from ledger.rules.nodal.shared.services import SERVICES
from ledger.rules.nodal.versions.rulebooks import NODAL_3

_RULES = {rule.charge: rule for rule in NODAL_3.rules}


class ChargeType(NamedTuple):
    """One item of the protocol's lists. It may have several codes, and a code may serve several items."""

    statement: StatementName
    section: str
    title: str
    family: str
    treatment: Literal["computed", "given", "none"]
    charges: tuple[str, ...]


def _settled(section: str, *charges: str, title: str = "") -> ChargeType:
    rule = _RULES[charges[0]]
    treatment: Literal["computed", "given"] = "given" if rule.given else "computed"
    return ChargeType(rule.statement, section, title or rule.title, rule.family, treatment, charges)


def _left(statement: StatementName, section: str, title: str, family: str) -> ChargeType:
    return ChargeType(statement, section, title, family, "none", ())


CHARGE_TYPES = (
    _settled("4.6.2.1", "DAESAMT"),
    _settled("4.6.2.2", "DAEPAMT"),
    _settled("4.6.2.3.1", "DAMWAMT"),
    _settled("4.6.2.3.2", "LADAMWAMT"),
    _settled("4.6.3", "DARTOBLAMT", "DARTOBLLOAMT"),
    *(_settled(f"4.6.4.1.{x.number}", f"PC{x.code}AMT", f"DAPC{x.code}OAMT") for x in SERVICES),
    *(_settled(f"4.6.4.2.{x.number}", f"DA{x.code}AMT") for x in SERVICES),
    _settled("7.9.1.1", "DAOBLAMT"),
    _settled("7.9.1.2", "DAOPTAMT"),
    _left("day-ahead", "7.9.1.4", "Flowgate rights, of which none exist", "rights"),
    _settled("7.9.1.5", "DAOBLRAMT"),
    _settled("7.9.1.6", "DAOPTRAMT"),
    _settled("7.9.3.3", "DACRRSAMT"),
    _settled("5.7.1", "RUCMWAMT"),
    _settled("5.7.2", "RUCCBAMT"),
    _settled("5.7.3", "RUCDCAMT"),
    _settled("5.7.4.1", "RUCCSAMT"),
    _settled("5.7.4.2", "LARUCAMT"),
    _settled("5.7.5", "LARUCCBAMT"),
    _settled("5.7.6", "LARUCDCAMT"),
    _settled("6.6.3.1", "RTEIAMT", title="Real-time energy imbalance at a resource node"),
    _settled("6.6.3.2", "RTEIAMT", title="Real-time energy imbalance at a load zone"),
    _settled("6.6.3.3", "RTEIAMT", title="Real-time energy imbalance at a hub"),
    _settled("6.6.3.4", "RTDCIMPAMT", "RTEDCIMPAMT"),
    _settled("6.6.3.5", "BLTRAMT"),
    _settled("6.6.3.6", "HDLOEAMT"),
    _settled("6.6.3.7", "LAHDLOEAMT"),
    _settled("6.6.3.8", "RTESOGAMT"),
    _settled("6.6.4", "RTCCAMT"),
    _settled("6.6.5.2", "SPDAMT", title="Set point deviation: over-generation"),
    _settled("6.6.5.2.1", "SPDAMT", title="Set point deviation: under-generation"),
    _left("real-time", "6.6.5.3", "Set point deviation: a controllable load's over-consumption", "deviation"),
    _left(
        "real-time", "6.6.5.3.1", "Set point deviation: a controllable load's under-consumption", "deviation"
    ),
    _settled("6.6.5.4", "SPDAMT", title="Set point deviation: wind and solar"),
    _settled("6.6.5.7", "LASPDAMT"),
    _settled("6.6.6.1", "RMRSBAMT"),
    _settled("6.6.6.2", "RMREAMT"),
    _settled("6.6.6.3", "RMRAAMT"),
    _settled("6.6.6.4", "RMRNPAMT"),
    _settled("6.6.6.5", "LARMRAMT"),
    _left("real-time", "6.6.6.6", "Reconciliation of RMR costs", "reliability"),
    _settled("6.6.7.1(3)", "VSSVARAMT"),
    _settled("6.6.7.1(5)", "VSSEAMT"),
    _settled("6.6.7.2", "LAVSSAMT"),
    _settled("6.6.8.1", "BSSAMT"),
    _settled("6.6.8.2", "LABSSAMT"),
    _settled("6.6.9.1", "EMREAMT"),
    _settled("6.6.9.2", "LAEMREAMT"),
    _settled("6.6.10", "LARTRNAMT"),
    _settled("6.6.11.1", "ERSPAMT"),
    _settled("6.6.11.2", "LAERSAMT"),
    _settled("6.6.14.2", "FFSSAMT"),
    _settled("6.6.14.3", "LAFFSSAMT"),
    _settled(
        "6.7.1",
        *(f"DARTPC{x.code}AMT" for x in SERVICES),
        title="Ancillary service charges, shared again by metered load",
    ),
    *(
        _settled(
            f"6.7.2.{x.number + 1}",
            *(f"RT{x.code}{part}AMT" for part in ("IMB", "O", "TO")),
            title=f"{x.title} in real time",
        )
        for x in SERVICES
    ),
    _settled("6.7.2.7", "RTDASAMT"),
    _settled("6.7.2.8", "LARTDASAMT"),
    _settled("6.7.3", *(f"LART{x.code}AMT" for x in SERVICES), title="Ancillary service revenue neutrality"),
    _settled("7.9.2.1", "RTOBLAMT", "RTOBLLOAMT"),
    _settled("9.16.1", "ESACAMT"),
)
