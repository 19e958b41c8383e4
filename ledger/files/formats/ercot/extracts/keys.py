"""The keys of a series, out of its header. What one header leaves out, the others of its resource may say."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import cache, cached_property

from ledger.events.nodal import DETERMINANT_KEYS, STATED_BY
from ledger.files.faults import BadCell
from ledger.files.formats.ercot import facts
from ledger.files.formats.ercot.extracts.look_ups import LookUps
from ledger.files.tables import cells
from ledger.rules import find_rulebook
from ledger.rules.determinants import all_determinants
from ledger.rules.nodal.shared.extract_totals import TOTALS

Header = Mapping[str, str]

# The look-up table and the header's column that may give each key, the likelier first.
_SOURCES = {
    "qse": (("QSE", "QSECODE"), ("CRRACCTHOLDER", "CRRACCTHLDRCODE")),
    "resource": (("RESOURCENODAL", "UIDRESOURCE"),),
    "location": (("SETTLEMENTPOINT", "UIDSETLPOINT"), ("SETTLEMENTPOINT", "UIDSOURCESETLPOINT")),
    "sink": (("SETTLEMENTPOINT", "UIDSINKSETLPOINT"),),
    "run": (("RUCPROCESSHISTORY", "RUCID"),),
}
_CODES = {"tdsp": "TDSPCODE", "loss_code": "LOSSCODE"}
_METER = "RESOURCEID"
# A resource's energy is the sum of its meters'.
_METERED = ("RTMG", "MEBL", "MEBR")


@cache
def is_input(name: str) -> bool:
    return name in STATED_BY or name in all_determinants()


@cache
def is_position(name: str) -> bool:
    """Whether a period with no value is 0."""
    declared = all_determinants().get(name)
    return declared.position if declared else name in TOTALS and name != "RTAML"


def adds_up(name: str) -> bool:
    """Whether series that differ only in keys that we do not keep are parts of one."""
    return is_position(name) or name in TOTALS or name in _METERED


@cache
def _of_account_holders() -> frozenset[str]:
    rules = [rule for rule in find_rulebook("nodal").rules if rule.family == "rights"]
    return frozenset(name for rule in rules for name in (rule.charge, *(each.name for each in rule.reads)))


class Keys:
    def __init__(self, look_ups: LookUps, headers: Callable[[], Iterable[Header]]) -> None:
        self._look_ups = look_ups
        self._headers = headers

    def of(self, name: str, header: Header) -> tuple[list[dict[str, str]], BadCell | None]:
        """One set of keys, or for a meter's price one for each of its resources; and an id that has no name.

        An input has only the keys that it is declared with, so no other id is looked up.
        """
        wanted = facts.keys_of(name) if is_input(name) else DETERMINANT_KEYS
        on_a_path = "sink" in wanted and "UIDSINKSETLPOINT" in header
        keys, unnamed = {}, None
        for key in wanted:
            other_first = on_a_path if key == "location" else name in _of_account_holders()
            try:
                if value := self._key(key, header, other_first):
                    keys[key] = value
            except BadCell as bad:
                unnamed = unnamed or bad
        if unnamed or not is_input(name) or "resource" not in wanted or len(keys) == len(wanted):
            return [keys], unnamed
        on_meter = self._links[_METER, cells.clean(header.get(_METER, ""))]
        resources = [keys["resource"]] if "resource" in keys else sorted(on_meter)
        if not resources or (len(resources) > 1 and adds_up(name)):
            return [keys], None
        placed = [self._placed(resource) | keys for resource in resources]
        return [{key: each[key] for key in wanted if key in each} for each in placed], None

    def _key(self, key: str, header: Header, other_first: bool = False) -> str:
        if key in _CODES:
            return cells.clean(header.get(_CODES[key], ""))
        sources = _SOURCES[key][:: -1 if other_first else 1]
        return next(filter(None, (self._look_ups.name(*source, header) for source in sources)), "")

    def _placed(self, resource: str) -> dict[str, str]:
        """With its QSE and its point, where the headers give it just one."""
        known = {key: self._links[key, resource] for key in ("qse", "location")}
        return {"resource": resource} | {key: min(names) for key, names in known.items() if len(names) == 1}

    @cached_property
    def _links(self) -> defaultdict[tuple[str, str], set[str]]:
        """Each meter's resources, and each resource's QSEs and points."""
        links = defaultdict[tuple[str, str], set[str]](set)
        for header in self._headers():
            # An id with no name is a fault only where its own series is used.
            with suppress(BadCell):
                if resource := self._key("resource", header):
                    if meter := cells.clean(header.get(_METER, "")):
                        links[_METER, meter].add(resource)
                    for key in ("qse", "location"):
                        links[key, resource] |= {self._look_ups.name(*_SOURCES[key][0], header)} - {""}
        return links
