"""The terms of ERCOT's formulas that we leave out. Where an extract holds one, our line checks nothing."""

from ledger.engine.rulebook import Rule
from ledger.rules import RULEBOOKS

_OMITTED = {
    "LARMRAMT": ("RMRNPAMTTOT",),
}


def terms_left_out(charge: str, rule: Rule | None = None) -> list[str]:
    """With `rule`, also those that only a later version reads than the one that the day is kept on."""
    # ERCOT names a manual adjustment after its charge: ADJSPD is that of SPDAMT.
    terms = [f"ADJ{charge.removesuffix('AMT')}", *_OMITTED.get(charge, ())]
    if rule:
        versions = (each for rulebook in RULEBOOKS for each in rulebook.rules if each.charge == charge)
        terms += sorted({read.name for each in versions for read in each.reads if read not in rule.reads})
    return terms
