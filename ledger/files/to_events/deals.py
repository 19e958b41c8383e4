"""Joins the awards and trades of the spreadsheets that are imported together."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from functools import reduce
from itertools import combinations
from typing import Any

from ledger.calendar import periods_text
from ledger.errors import Fault
from ledger.files.to_events.identity import Stated, short_hash
from ledger.files.to_events.subjects import EXACT, plain_text
from ledger.limits import NAME_CHARACTERS
from ledger.names import folded

# The field that names each kind of deal. A later event replaces all of one, not only the periods it lists.
NAMED_BY = {"dam.awarded": "award", "trade.reported": "trade"}


def parties(data: Mapping[str, Any]) -> frozenset[str]:
    return frozenset(filter(None, map(data.get, ("qse", "buyer", "seller", "counterparty"))))


def made_up_name(data: Mapping[str, Any]) -> str:
    """For a deal that has no id."""
    if "qse" in data:
        return ":".join(filter(None, map(data.get, ("qse", "kind", "location", "sink", "client"))))
    sides = f"{data.get('seller') or ''}>{data.get('buyer') or ''}"
    return ":".join(filter(None, (sides, data["location"], data.get("client"))))


def own_name(name: str, of: frozenset[str]) -> str:
    """For a deal whose id another party has used too."""
    full = f"{name} ({', '.join(sorted(of))})"
    return full if len(full) <= NAME_CHARACTERS else f"{name[:20]} ({short_hash(full.encode())})"


class _Clash(Exception):
    def __init__(self, first: Stated, later: Stated, cause: str) -> None:
        where = f"line {first.line}" if first.file == later.file else f"{first.file}, line {first.line}"
        about = f"conflict: {later.subject.fact} on {later.day} {cause.format(where)}"
        self.fault = Fault(later.file, later.line, "", about)


class Deals:
    """`joined` collects the files whose values went into one event with another's."""

    def __init__(self, joined: set[str], note: Callable[[str], None]) -> None:
        self._joined = joined
        self._note = note
        self._parts: dict[tuple[object, ...], dict[str, Stated]] = defaultdict(dict)

    def __len__(self) -> int:
        return len(self._parts)

    def add(self, part: Stated) -> None:
        subject = part.subject
        # A file that is given twice has the same ids.
        first = self._parts[folded(subject.fact), subject.time, part.day].setdefault(part.id, part)
        if first.file != part.file:
            self._note(f"{part.file} has the same values as {first.file}, and counts once.")

    def wholes(self) -> Iterator[tuple[Stated, list[str]] | Fault]:
        """Each deal, with the ids of its parts if it has several."""
        for parts in self._parts.values():
            owners: dict[frozenset[str], list[Stated]] = defaultdict(list)
            for part in sorted(parts.values(), key=lambda each: (each.path, each.file, each.line)):
                owners[parties(dict(part.subject.data))].append(part)
            try:
                _require_apart(owners)
                for owner, own in owners.items():
                    whole, ids = self._whole(own)
                    yield _renamed(whole, owner) if len(owners) > 1 else whole, ids
            except _Clash as clash:
                yield clash.fault

    def _whole(self, parts: list[Stated]) -> tuple[Stated, list[str]]:
        kept: list[Stated] = []
        for part in parts:
            for earlier in [each for each in kept if _is_at_odds(each, part)]:
                if earlier.path == part.path:
                    raise _Clash(earlier, part, "is stated otherwise on {}")
                self._note(f"{part.file} replaces {part.subject.fact} of {earlier.file}, being given later.")
                kept.remove(earlier)
            kept.append(part)
        if len(parts) == 1:
            return parts[0], []
        if parts[0].subject.unnamed:
            self._check_sum(parts)
        self._joined.update(part.file for part in parts)
        ids = sorted(part.id for part in parts)
        whole = reduce(_added if parts[0].subject.unnamed else _overlaid, kept)
        return whole._replace(id=short_hash(" ".join(ids).encode())), ids

    def _check_sum(self, parts: list[Stated]) -> None:
        for first, later in combinations(parts, 2):
            pairs = list(zip(first.values, later.values, strict=True))
            shared = [period for period, pair in enumerate(pairs, 1) if None not in pair and "0" not in pair]
            same_periods = all((one is None) == (other is None) for one, other in pairs)
            if same_periods and any(pairs[period - 1][0] == pairs[period - 1][1] for period in shared):
                raise _Clash(
                    first,
                    later,
                    "is on {} too, and may be a copy or another deal: "
                    "give each deal an id, or import the files in turn for the later to replace the earlier",
                )
            if shared:
                unit = "hours" if later.subject.hourly else "intervals"
                self._note(
                    f"Added up {first.file} and {later.file}, which both have {later.subject.fact} on "
                    f"{later.day}, {unit} {periods_text(shared)}. If one corrects the other, import it alone."
                )


def _require_apart(owners: Mapping[frozenset[str], list[Stated]]) -> None:
    """Parties that have no deal with each other may each have used an id."""
    if sum(map(len, owners)) == len(frozenset[str]().union(*owners)):
        return
    first: dict[str, Stated] = {}
    for owner, (part, *_) in owners.items():
        for party in owner:
            if first.setdefault(party, part) is not part:
                raise _Clash(first[party], part, "is stated otherwise on {}, with other parties")


def _is_at_odds(earlier: Stated, later: Stated) -> bool:
    if earlier.subject.data[1:] != later.subject.data[1:]:
        return True
    pairs = zip(earlier.values, later.values, strict=True)
    return not later.subject.unnamed and any(one and other and one != other for one, other in pairs)


def _overlaid(earlier: Stated, later: Stated) -> Stated:
    return earlier._replace(values=[a or b for a, b in zip(earlier.values, later.values, strict=True)])


def _added(earlier: Stated, later: Stated) -> Stated:
    pairs = zip(earlier.values, later.values, strict=True)
    sums = [plain_text(EXACT.add(Decimal(a), Decimal(b))) if a and b else a or b for a, b in pairs]
    return earlier._replace(values=sums)


def _renamed(deal: Stated, owner: frozenset[str]) -> Stated:
    (field, name), *rest = deal.subject.data
    return deal._replace(subject=deal.subject._replace(data=((field, own_name(str(name), owner)), *rest)))
