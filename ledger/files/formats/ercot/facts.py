"""The events that ERCOT's files become, named alike whichever file states them.

A notice and a disclosure give one award the same name, so the later replaces the earlier. An extract gives
only a QSE's total at a point, under a name that `totals` knows for one.
"""

from collections.abc import Mapping
from functools import lru_cache

from ledger.events.nodal import SIDES, STATED_BY
from ledger.files.tables import cells
from ledger.files.to_events.subjects import Fields, Subject, filled
from ledger.rules.determinants import find_determinant
from ledger.rules.nodal.shared.extract_totals import PREFIX

# The letters that determinants have for each service, by ERCOT's words for it and for its sub-types.
SERVICE_WORDS = {
    word: code
    for code, words in {
        "RU": "regup regulationup",
        "RD": "regdn regdown regulationdown",
        "RR": "rrs rrspfr rrsffr rrsufr rrspf rrsff rrsuf rrsforgen rrsforclr rrsfornclr responsivereserves",
        "NS": "nspin nonspin nspnm onns offns onnonspin offnonspin nonspinningreserves",
        "ECR": "ecrs ecrss ecrsm ecrssd ecrsmd offec ercotcontingencyreserveservice",
    }.items()
    for word in words.split()
}
_RESOURCE_TYPES = {
    **dict.fromkeys(("esr", "pwrstr", "storage"), "storage"),
    **dict.fromkeys(("wind", "pvgr", "intermittent"), "intermittent"),
    **dict.fromkeys(
        "ccgt90 ccle90 scgt90 scle90 gsnonr gsreh gssup cllig nuc hydro dsl renew".split(),  # noqa: SIM905
        "generator",
    ),
}


def service_code(cell: str) -> str:
    return cells.keyword(cell, SERVICE_WORDS, "REGUP, REGDN, RRS, NSPIN or ECRS, or a sub-type of one")


def resource_type(cell: str) -> str | None:
    return _RESOURCE_TYPES.get(cells.word(cell))


def bids(qse: str, kind: str, location: str, sink: str = "") -> Subject:
    """All of a QSE's awards of one kind at a point or on a path, other than those of its resources."""
    return _award(_name(kind, qse, location, sink), qse, kind, location, sink)


def resource_award(qse: str, kind: str, resource: str, location: str) -> Subject:
    return _award(_name(f"resource-{kind}", qse, resource), qse, kind, location)


def trades(buyer: str, seller: str, location: str, sides: Mapping[str, str]) -> Subject:
    """All that one QSE sold another at a point. `sides` has those of the two that are to be settled."""
    return _trade(_name("trade", seller, buyer, location), location, sides)


def registration(resource: str, qse: str, type: str) -> Subject:
    data = filled(resource=resource, qse=qse, type=type)
    return Subject("resource.registered", f"the type of {resource}", data, "")


def keys_of(name: str) -> tuple[str, ...]:
    """Those that tell one series of a determinant from another."""
    if name not in STATED_BY:
        return find_determinant(name).keys
    type, fields = STATED_BY[name]
    if type in ("price.posted", "total.posted"):
        return ("location",) * (type == "price.posted" and "location" not in fields)
    if name == "RTMG":
        return "qse", "resource", "location"
    return ("qse", "location", "sink") if name == "RTOBL" else ("qse", "location")


def stated(name: str, approved: bool = False, **keys: str) -> Subject:
    """A determinant's series, as whichever event states it."""
    if name not in STATED_BY:
        hourly = find_determinant(name).per == "hour"
        fact = " ".join((name, *keys.values()))
        return Subject("determinant.posted", fact, filled(name=name, **keys), "values", hourly=hourly)
    type, fields = STATED_BY[name]
    total = _name(name, *keys.values())
    if type == "price.posted":
        named = fields | keys
        data: Fields = (*named.items(), *[("board_approved", True)] * approved)
        fact = f"the {named['kind']} price at {named['location']}"
        hourly = named["kind"] in ("day_ahead", "capacity")
        return Subject(type, fact, data, "prices", rank="approved" * approved, hourly=hourly)
    if type == "dam.awarded":
        return _award(total, keys["qse"], fields["kind"], keys["location"], keys.get("sink", ""))
    if type == "trade.reported":
        return _trade(total, keys["location"], {SIDES[name]: keys["qse"]})
    if type == "meter.read":
        meter = keys.get("resource", total)
        data = filled(meter=meter, qse=keys["qse"], location=keys["location"], **fields, quality="actual")
        return Subject(type, f"meter {meter}", data, "mwh", rank="actual")
    return Subject(type, f"the total {fields['name']}", filled(**fields), "values")


def _name(what: str, *names: str) -> str:
    return PREFIX + ":".join([what, *map(_upper, filter(None, names))])


@lru_cache(1 << 16)
def _upper(name: str) -> str:
    return cells.plain(name).upper()


def _award(name: str, qse: str, kind: str, location: str, sink: str = "") -> Subject:
    data = filled(award=name, qse=qse, kind=kind, location=location, sink=sink)
    return Subject("dam.awarded", f"award {name}", data, "mw", hourly=True)


def _trade(name: str, location: str, sides: Mapping[str, str]) -> Subject:
    return Subject("trade.reported", f"trade {name}", filled(trade=name, **sides, location=location), "mw")
