"""Which charges a bill answers for, and which of them the ledger cannot check. The rules say both."""

from collections.abc import Mapping

from ledger.audit.explanations import Explainer
from ledger.engine.rulebook import Rule
from ledger.events.nodal import TotalPosted
from ledger.files.bills.bill import STATEMENT_OF, Bill

AS_GIVEN = "it is given, not checked: it rests on a contract or on ERCOT's judgement"


def statements_of(bill: Bill, rules: Mapping[str, Rule]) -> set[str]:
    """Which of ERCOT's two statements the bill stands for."""
    if bill.partial:
        return set()
    found: set[str] = {rules[charge].statement for charge in bill.charges if charge in rules}
    if bill.account and bill.account.market in STATEMENT_OF:
        found.add(STATEMENT_OF[bill.account.market])
    return found or set(STATEMENT_OF.values())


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
