"""Words what a dispute must state (Nodal Protocols §9.14.3), one for each party and charge."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ledger.calendar import operating_day
from ledger.day.summary import read_summary, terms_of
from ledger.decimals import EXACT, exact_sum
from ledger.reconcile.findings import DIFFERENCES, Finding
from ledger.rules.monthly.rulebook import RULES
from ledger.storage.store import Store
from ledger.wording import numbered

BLANK = "________"


class Grounds(NamedTuple):
    """The rule that a day's charge was settled by, and the statement that billed it."""

    title: str
    section: str
    rulebook: str
    statement: str


class Dispute(NamedTuple):
    """`amount` is billed less expected, over the periods in dispute."""

    party: str
    charge: str
    days: str
    periods: str
    billed: Decimal
    expected: Decimal
    amount: Decimal
    statements: str
    rule: str
    calculation: str

    def text(self, more: Mapping[str, str] | None = None) -> str:
        """`more` has the fields of a notice that only its filing can give."""
        side = "billed too much" if self.amount > 0 else "billed too little" if self.amount else "net"
        fields = {
            "Party": self.party,
            **(more or {}),
            "Charge": self.charge,
            "Statement": self.statements,
            "Operating days": self.days,
            "Periods": self.periods,
            "Billed": f"{self.billed:f}",
            "Expected": f"{self.expected:f}",
            "Amount": f"{self.amount:f} ({side})",
            "Rule": self.rule,
        }
        head = "".join(f"{name + ':':15} {value}\n" for name, value in fields.items() if value)
        working = "".join(f"  {line}\n" for line in self.calculation.split("\n"))
        return f"Dispute of {self.charge} by {self.party}\n\n{head}\nOur calculation:\n{working}"


def grounds_of(store: Store, day: date, charge: str, statement: str) -> Grounds:
    if apart := RULES.get(charge):
        return Grounds(apart.title, apart.section, "billed apart", statement)
    rulebook = terms_of(day, read_summary(store, day)).rulebook
    rule = next((rule for rule in rulebook.rules if rule.charge == charge), None)
    return Grounds(rule.title if rule else "", rule.section if rule else "", rulebook.name, statement)


def disputes(findings: list[Finding], grounds: Mapping[tuple[date, str, str], Grounds]) -> list[Dispute]:
    groups: dict[tuple[str, str], list[Finding]] = defaultdict(list)
    for finding in findings:
        if finding.status in DIFFERENCES:
            groups[finding.party, finding.charge].append(finding)
    return [_dispute(group, [grounds[each[:3]] for each in group]) for _, group in sorted(groups.items())]


def _dispute(findings: list[Finding], grounds: list[Grounds]) -> Dispute:
    by_day: dict[date, list[Finding]] = defaultdict(list)
    for finding in sorted(
        findings, key=lambda each: (each.day, each.hour or 0, each.interval or 0, each[3:5])
    ):
        by_day[finding.day].append(finding)
    rules = {f"{each.title}, §{each.section} ({each.rulebook})" for each in grounds if each.section}
    billed = exact_sum(map(_billed, by_day.values()))
    amount = exact_sum(each.difference or Decimal(0) for each in findings)
    return Dispute(
        findings[0].party,
        findings[0].charge,
        ", ".join(map(str, by_day)),
        "; ".join(f"{day} {_periods(group)}" for day, group in by_day.items()),
        billed,
        EXACT.subtract(billed, amount),
        amount,
        ", ".join(sorted({each.statement for each in grounds} - {""})),
        "; ".join(sorted(rules)),
        "\n".join(_line(each) for group in by_day.values() for each in group),
    )


def _billed(findings: list[Finding]) -> Decimal:
    """Of one day. The charge's total has its lines in it already."""
    totals = [each.billed or Decimal(0) for each in findings if not any(each[3:7])]
    if 0 < len(totals) < len(findings):
        return max(totals, key=abs)
    return exact_sum(each.billed or Decimal(0) for each in findings)


def _periods(findings: list[Finding]) -> str:
    intervals = sorted({each.interval for each in findings if each.interval})
    hours = sorted({each.hour for each in findings if each.hour and not each.interval})
    parts = [numbered(unit, each) for unit, each in (("interval", intervals), ("hour", hours)) if each]
    whole = "its whole amount" if findings[0].charge in RULES else "the day's total"
    return ", ".join(parts + [whole] * any(not each.hour for each in findings))


def _line(finding: Finding) -> str:
    clock = f"({operating_day(finding.day).clock(finding.hour, finding.interval)})" if finding.hour else ""
    place = " ".join(filter(None, (str(finding.day), _periods([finding]), clock, *finding[3:5])))
    billed = "not billed" if finding.billed is None else f"billed {finding.billed:f}"
    reasons = "".join(f"\n  {each}" for each in (finding.detail, finding.calculation, finding.step) if each)
    return f"{place}: {billed}, expected {finding.expected or 0:f}{reasons}"
