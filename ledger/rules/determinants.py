"""Every determinant that a rulebook reads, and the names that other events state."""

from ledger.engine.determinants import Determinant
from ledger.errors import Refusal, quoted
from ledger.events.nodal import STATED_BY
from ledger.rules import RULEBOOKS, charge_titles


def all_determinants() -> dict[str, Determinant]:
    """By name, in the order of the rules that read them."""
    return {name: each for rulebook in RULEBOOKS for name, each in rulebook.determinants.items()}


def find_determinant(name: str) -> Determinant:
    for rulebook in reversed(RULEBOOKS):
        if found := rulebook.determinants.get(name):
            return found
    if name in STATED_BY:
        raise Refusal(f"{name} is not posted as a determinant: it is stated by {STATED_BY[name]}")
    if name in charge_titles():
        raise Refusal(f"{name} is a charge that trueup computes, not an input; `reconcile` checks ERCOT's")
    nearest = _nearest(name, [*all_determinants(), *STATED_BY])
    raise Refusal(f"{quoted(name)} is not a determinant; {nearest}`trueup rules --determinants` lists them")


def determinants_for(charge: str) -> list[Determinant]:
    """Those that a charge reads, under the last rulebook that has it. Many are optional."""
    rules = {rule.charge: rule for rulebook in RULEBOOKS for rule in rulebook.rules}
    if charge not in rules:
        raise Refusal(
            f"{quoted(charge)} is not a charge; {_nearest(charge, [*rules])}`trueup rules` lists them"
        )
    return list(rules[charge].reads)


def _nearest(name: str, known: list[str]) -> str:
    from difflib import get_close_matches

    return f"the nearest are {', '.join(get_close_matches(name.upper(), known, cutoff=0))}; "
