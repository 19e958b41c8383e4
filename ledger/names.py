"""Names that people mean as one, and the nearest to a mistyped name."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache

from ledger.errors import quoted
from ledger.wording import first_few

_BETWEEN_DIGITS = re.compile(r"(?<=\d)[\s_]+(?=\d)")
_SPACING = re.compile(r"[\s_]+")
_LEADING_ZEROS = re.compile(r"(?<![\d.])0+(?=\d)")
# As a spreadsheet or a data frame writes the name 7001.
_AS_A_NUMBER = re.compile(r"(\d+|\d{1,3}(?:[, ]\d{3})+)(?:\.0+)?")
_LIKENESS = 0.8
_NAMED = 10


@lru_cache(maxsize=65536)
def folded(name: str) -> str:
    """The same for *twins*: names that differ only by case, spacing or a number's leading zeros."""
    if number := _AS_A_NUMBER.fullmatch(name):
        name = re.sub("[, ]", "", number[1])
    # UNIT1_1 and UNIT11 are two units.
    return _SPACING.sub("", _BETWEEN_DIGITS.sub("\0", _LEADING_ZEROS.sub("", name.casefold())))


def nearest(name: str, known: Iterable[str]) -> str | None:
    """Another of the known names that this one may have been meant for."""
    from difflib import get_close_matches

    others = {folded(each): each for each in sorted(known, reverse=True) if each != name}
    wanted = folded(name)
    close = get_close_matches(wanted, others, 1, _LIKENESS) or [
        each
        for each in sorted(others)
        if len(wanted) > 3 and each[2:] == wanted  # NORTH for LZ_NORTH.
    ]
    return others[close[0]] if close else None


class Spelling:
    """Takes a name for its twin among those known, by role: party, location, meter or tdsp."""

    def __init__(self, known: Mapping[str, Iterable[str]]) -> None:
        # Each name that was taken for another.
        self.taken: dict[str, str] = {}
        self._twins: dict[tuple[str, str], set[str]] = {}
        self._new: set[tuple[str, str]] = set()
        self._new.update((role, name) for role, names in known.items() for name in names)
        self.learn()

    def of(self, role: str, name: str) -> str:
        """Raises ValueError for a name with several twins, none of which it is."""
        twins = self._twins.get((role, folded(name)))
        if twins and name not in twins and len(twins) > 1:
            raise ValueError(
                f"{quoted(name)} may be {' or '.join(map(quoted, sorted(twins)))}: spell it as one"
            )
        if twins:
            spelt = name if name in twins else min(twins)
        else:
            spelt = _ZONES_AND_HUBS.get(folded(name), name) if role == "location" else name
            self._new.add((role, spelt))
        if spelt != name:
            self.taken[name] = spelt
        return spelt

    def learn(self) -> None:
        """The new names met so far become known. Until then they are not taken for each other."""
        for role, name in self._new:
            self._twins.setdefault((role, folded(name)), set()).add(name)
        self._new = set()

    def note(self) -> str | None:
        pairs = [f"{quoted(name)} as {quoted(spelt)}" for name, spelt in sorted(self.taken.items())]
        return f"Taken as names that are known already: {first_few(pairs, _NAMED)}." if pairs else None


# ERCOT's own spelling counts even in an empty ledger, since the rules know a load zone by its name.
_ZONES_AND_HUBS = {
    folded(name): name
    for prefix, places in {
        "LZ": "AEN CPS HOUSTON LCRA NORTH RAYBN SOUTH WEST",
        "HB": "BUSAVG HOUSTON HUBAVG NORTH PAN SOUTH WEST",
    }.items()
    for name in (f"{prefix}_{place}" for place in places.split())
}
