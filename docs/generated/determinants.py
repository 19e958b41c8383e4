"""The determinants, by the family of the first charge that reads each."""

from collections import defaultdict

from generated.markdown import codes, table
from ledger.engine.determinants import Determinant
from ledger.events.nodal import STATED_BY
from ledger.rules import find_rulebook


def row(each: Determinant) -> list[str]:
    name = f"`{each.name}`{' ‡' * each.shadow_only}"
    return [name, each.meaning, each.unit, codes(each.keys), each.per, each.absence, each.cause]


def by_family() -> str:
    rules = find_rulebook("nodal").rules
    families: dict[Determinant, str] = {}
    # A given charge is its own determinant, though another family may read it first.
    for rule in sorted(rules, key=lambda rule: not rule.given):
        for each in rule.reads:
            families.setdefault(each, "billed as given" if rule.given else rule.family)
    rows = defaultdict(list)
    for each in find_rulebook("nodal").determinants.values():
        rows[families[each]].append(row(each))
    columns = "name,meaning,unit,keys,a value each,if absent,cause"
    titles = {family: "RUC" if family == "ruc" else family.capitalize() for family in rows}
    return "\n".join(f"### {titles[family]}\n\n{table(columns, listed)}" for family, listed in rows.items())


def stated_by() -> str:
    return table(
        "name,event,with",
        (
            [f"`{name}`", f"`{each.type}`", codes(f"{key}={value}" for key, value in each.fields.items())]
            for name, each in STATED_BY.items()
        ),
    )


MAKERS = {"determinants": by_family, "stated_by": stated_by}
