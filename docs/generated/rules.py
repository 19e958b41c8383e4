"""The rulebooks, charges, parameters and readings."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date

from generated.markdown import codes, table
from ledger.engine.rulebook import Rule, Rulebook
from ledger.rules import latest_rulebooks
from ledger.rules.charge_types import CHARGE_TYPES
from ledger.rules.monthly import rulebook as monthly
from ledger.rules.nodal.pools import POOLS

ZONAL, NODAL = ([each for each in latest_rulebooks() if each.market == name] for name in ("zonal", "nodal"))
TREATMENTS = {"computed": "computed", "given": "billed as given", "none": "no lines"}


def under(names: Iterable[str], rulebooks: list[Rulebook]) -> str:
    names = list(dict.fromkeys(names))
    return "all" if len(names) == len(rulebooks) else codes(names)


def listed(columns: str, rows: Iterable[tuple[Rulebook, tuple[str, ...]]], rulebooks: list[Rulebook]) -> str:
    """A table with each row once, and the rulebooks that have it."""
    having = defaultdict(list)
    for rulebook, row in rows:
        having[row].append(rulebook.name)
    return table(f"{columns},rulebooks", ([*row, under(names, rulebooks)] for row, names in having.items()))


def parameters(rulebooks: list[Rulebook]) -> str:
    rows = (
        (
            rulebook,
            (
                f"`{each.name}`",
                f"`{each.default if isinstance(each.default, str) else str(each.default).lower()}`",
                each.meaning,
            ),
        )
        for rulebook in rulebooks
        for each in rulebook.parameters
    )
    return listed("parameter,default,meaning", rows, rulebooks)


def readings(rulebooks: list[Rulebook]) -> str:
    uses = defaultdict(list)
    for rulebook in rulebooks:
        for rule in rulebook.rules:
            for reading in rule.readings:
                uses[reading].append((rule.charge, rulebook.name))
    return table(
        "charge,rulebooks,our reading",
        (
            [codes(charge for charge, _ in used), under((name for _, name in used), rulebooks), reading]
            for reading, used in uses.items()
        ),
    )


def charge(rule: Rule) -> tuple[str, ...]:
    return f"`{rule.charge}`", rule.title, f"§{rule.section}", rule.per


def zonal() -> str:
    books = ([f"`{each.name}`", str(each.version), each.title, each.standing] for each in ZONAL)
    rows = ((rulebook, charge(rule)) for rulebook in ZONAL for rule in rulebook.rules)
    charges = listed("charge,what it is,section,a line each", rows, ZONAL)
    return "\n".join(
        [table("rulebook,version,the idea,standing", books), charges, parameters(ZONAL), readings(ZONAL)]
    )


def nodal_charges() -> str:
    def days(rule: Rule) -> str:
        ends = (("from", rule.first_day, date.min), ("until", rule.last_day, date.max))
        return " ".join(f"{word} {day}" for word, day, open_end in ends if day != open_end) or "all"

    rows = (
        (rulebook, (*charge(rule), rule.family, rule.statement, days(rule)))
        for rulebook in NODAL
        for rule in rulebook.rules
    )
    return listed("charge,what it is,section,a line each,family,statement,days", rows, NODAL)


def kinds() -> str:
    return table(
        "statement,section,kind,what trueup does,codes",
        (
            [each.statement, f"§{each.section}", each.title, TREATMENTS[each.treatment], codes(each.charges)]
            for each in CHARGE_TYPES
        ),
    )


def pools() -> str:
    return table(
        "charge,a line each,shares out",
        (
            [f"`{pool.charge}`{' †' * (pool.first_day > date.min)}", pool.per, codes(pool.balanced()[:-1])]
            for pool in POOLS
        ),
    )


def month_charges() -> str:
    rows = (
        [f"`{each.charge}`", each.title, f"§{each.section}", each.per, each.invoice]
        for each in monthly.RULES.values()
    )
    return table("charge,what it is,section,a line each,invoice", rows)


def month_figures() -> str:
    rows = (
        [
            f"`{each.name}`",
            ", in ".join(filter(None, (each.meaning, each.unit))),
            codes([*each.keys, *["auction?"] * each.by_auction]),
            each.lasts,
            each.if_absent,
            each.published,
        ]
        for each in monthly.FIGURES.values()
    )
    return table("figure,meaning,keys,for,if not posted,where to look", rows)


MAKERS = {
    "month_charges": month_charges,
    "month_figures": month_figures,
    "zonal": zonal,
    "nodal_charges": nodal_charges,
    "nodal_parameters": lambda: parameters(NODAL),
    "nodal_readings": lambda: readings(NODAL),
    "kinds": kinds,
    "pools": pools,
}
