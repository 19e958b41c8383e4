"""Charges gathered into their families."""

from collections.abc import Mapping
from typing import Generic, NamedTuple, TypeVar

from trueup.api.vocabulary import Figures, added, charge_families, latest_rulebooks
from trueup.console.display.words import family_title

T = TypeVar("T")

COLOURS = 12
_FAMILY_OF = charge_families()
# Today's market comes first, and so has the first colours. A family keeps its colour on every page.
_ORDER = [
    *dict.fromkeys(
        [
            "energy",
            *(rule.family for book in reversed(latest_rulebooks()) for rule in book.rules),
            *_FAMILY_OF.values(),
        ]
    )
]


class Family(NamedTuple, Generic[T]):
    name: str
    key: int
    charges: dict[str, T]

    @property
    def total(self: "Family[Figures]") -> Figures:
        return added(self.charges.values())


def families(by_charge: Mapping[str, T]) -> list[Family[T]]:
    """In the order of the rules."""
    gathered: dict[str, dict[str, T]] = {family: {} for family in _ORDER}
    for charge, family in _FAMILY_OF.items():
        if charge in by_charge:
            gathered[family][charge] = by_charge[charge]
    return [
        Family(family_title(family), index % COLOURS, charges)
        for index, (family, charges) in enumerate(gathered.items())
        if charges
    ]
