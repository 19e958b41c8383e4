"""Which charges a bill answers for, what the ledger has of them, and which it cannot check."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date
from decimal import Decimal

from ledger.audit.explanations import Explainer
from ledger.day.summary import read_summary
from ledger.day.totals import read_figures
from ledger.engine.rulebook import Rulebook
from ledger.events.nodal import TotalPosted
from ledger.files.bills.bill import MARKET_OF, STATEMENT_OF
from ledger.money import dollars
from ledger.reconcile.checks import Part
from ledger.storage.store import Store

AS_GIVEN = "it is given, not checked: it rests on a contract or on ERCOT's judgement"


def markets_of(part: Part, rulebook: Rulebook) -> list[str]:
    """Which of ERCOT's two statements the bill stands for."""
    if part.bill.account and part.bill.account.market in STATEMENT_OF:
        return [part.bill.account.market]
    return markets_with({line.charge for line in part.lines}, rulebook)


def markets_with(charges: Collection[str], rulebook: Rulebook) -> list[str]:
    found = {MARKET_OF[rule.statement] for rule in rulebook.rules if rule.charge in charges}
    return sorted(found or STATEMENT_OF)


def totals_in_force(store: Store, day: date, party: str) -> dict[str, Decimal]:
    """By charge. One with no lines is 0.00."""
    totals = read_figures(store, day, read_summary(store, day), party)
    return defaultdict(lambda: dollars(0), {charge: dollars(each.known) for charge, each in totals.items()})


def why_unchecked(explainer: Explainer, charge: str) -> str:
    """For a party that has no line of the charge. Nothing, where the ledger does expect none."""
    day, (rulebook, parameters) = explainer.day, explainer.terms
    rule = next((rule for rule in rulebook.rules if rule.charge == charge), None)
    date = day.calendar.date
    if rule is None:
        return f"{rulebook.name} does not settle this charge"
    if not rule.applies_on(date):
        days = f"from {rule.first_day}" if date < rule.first_day else f"until {rule.last_day}"
        return f"{rulebook.name} settles this charge only {days}"
    if rule.given:
        return AS_GIVEN
    if rule.needs and parameters[rule.needs] == rulebook.configured().parameters[rule.needs]:
        return f"set {rule.needs} to check it: `trueup adopt {rulebook.name} {date} --set {rule.needs}=…`"
    pool_may_be_posted = f"{TotalPosted.TYPE}:{charge}" in rulebook.inputs
    if parameters.get("whole_market") or not (rule.totals or pool_may_be_posted):
        return ""
    if any(each.stated(day) for each in rule.totals) or day.events(TotalPosted, charge):
        return ""
    totals = [each.name for each in rule.totals][:3] + ["…"] * (len(rule.totals) > 3)
    return f"the ledger has no market total ({', '.join(totals) or TotalPosted.TYPE}) to share out"
