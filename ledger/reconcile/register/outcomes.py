"""A check in the form in which the log holds it."""

from collections import defaultdict
from decimal import Decimal
from typing import Any, cast

from ledger.decimals import EXACT, exact_sum
from ledger.engine.rulebook import Rulebook
from ledger.errors import printable
from ledger.events.disputes import BillChecked, ChargeChecked, Figure, LineChecked
from ledger.files.bills.bill import MARKET_OF
from ledger.reconcile.checks import INVOICE, NET, TOTAL, BillCheck, bill_status
from ledger.reconcile.findings import CHANGED, DIFFERENCES, ZERO, Finding, in_order

TEXT_CHARACTERS = 300
CALCULATION_CHARACTERS = 6000

# Format 1 did not say what a difference was in, but its words did.
_FIGURE_OF = {
    "its BillAmount": "due",
    "the statement's Amount": "total",
    "its Subtotal": "total",
    "its InvoiceTotal": "total",
}


def charges_of(check: BillCheck) -> list[ChargeChecked]:
    found: dict[str, list[tuple[Figure, Finding]]] = defaultdict(list)
    for figure, finding in check.found:
        found[finding.charge].append((figure, finding))
    charges = []
    for name, each in check.charges.items():
        own = found[name]
        status = bill_status(finding.status for _, finding in own).replace("partly checked", "unchecked")
        charge: dict[str, Any] = {
            "charge": printable(name),
            "status": status,
            "billed": each.billed,
            "expected": each.expected,
            "lines": sum(finding.status in DIFFERENCES for _, finding in own),
            "amount": exact_sum(finding.difference or ZERO for _, finding in own),
            "detail": short(
                next((finding.detail for _, finding in own if finding.status not in DIFFERENCES), "")
            ),
            "in_force": each.in_force,
            "market": each.market or "".join(check.markets[-1:]),
            "ours": each.ours,
            "unchecked": each.unchecked,
            "due": exact_sum(finding.difference or ZERO for figure, finding in own if figure == "due"),
            "changed": exact_sum(
                finding.difference or ZERO for _, finding in own if finding.status == CHANGED
            ),
        }
        charges.append(
            cast(ChargeChecked, charge | ({} if each.earlier is None else {"earlier": each.earlier}))
        )
    return charges


def lines_of(check: BillCheck) -> list[LineChecked]:
    """Each that has a difference, largest first."""
    figures = {id(finding): figure for figure, finding in check.found}
    return [_line(figures[id(each)], each) for each in in_order(check.findings) if each.difference]


def _line(figure: Figure, finding: Finding) -> LineChecked:
    names = ("hour", "interval", "billed", "expected", "difference", "status")
    texts = ("charge", "location", "resource", "quantity", "price", "detail", "step")
    line = {name: getattr(finding, name) for name in names} | {
        name: short(str(getattr(finding, name))) for name in texts
    }
    calculation = short(finding.calculation, CALCULATION_CHARACTERS)
    return cast(LineChecked, line | {"figure": figure, "calculation": calculation})


def finding_of(record: BillChecked, line: LineChecked) -> Finding:
    return Finding(record.day, record.party, **cast(Any, {k: v for k, v in line.items() if k != "figure"}))


def short(text: str, most: int = TEXT_CHARACTERS) -> str:
    return printable(text if len(text) <= most else text[: most - 1] + "…")


def from_format_1(
    record: BillChecked, markets: list[str], rulebook: Rulebook
) -> tuple[list[ChargeChecked], list[LineChecked]]:
    """Its charges and lines, with what format 2 adds."""
    market_of = {rule.charge: MARKET_OF[rule.statement] for rule in rulebook.rules}
    lines = [each.copy() for each in record.differences]
    for line in lines:
        line["figure"] = _figure_in_format_1(line)
    charges = [each.copy() for each in record.charges]
    for each in charges:
        due = exact_sum(
            line["difference"]
            for line in lines
            if (line["charge"], line["figure"]) == (each["charge"], "due")
        )
        total = exact_sum(
            line["difference"]
            for line in lines
            if (line["charge"], line["figure"]) == (each["charge"], "total")
        )
        if (
            each["charge"] != TOTAL and total
        ):  # It had the sum of the lines, and not the total that is charged.
            each["billed"] = EXACT.add(each["billed"] or ZERO, total)
        rest = ZERO if each["billed"] is None and each["expected"] is None else _less_differences(each, due)
        checked = each["expected"] is not None and each["status"] != "unchecked"
        each["ours"] = each["expected"] or ZERO if checked else ZERO
        each["unchecked"] = ZERO if checked else rest
        each["market"] = market_of.get(each["charge"], "".join(markets[-1:]))
        each["due"], each["changed"] = due, ZERO
    return charges, lines


def _less_differences(charge: ChargeChecked, due: Decimal) -> Decimal:
    return EXACT.subtract(charge["billed"] or ZERO, EXACT.subtract(charge["amount"], due))


def _figure_in_format_1(line: LineChecked) -> Figure:
    if line["charge"] in (NET, TOTAL):
        return "due" if line["charge"] == NET else "total"
    if line["charge"] == INVOICE and ", and our " in line["detail"]:
        return "statement"
    return cast(
        Figure, next((each for words, each in _FIGURE_OF.items() if line["detail"].startswith(words)), "line")
    )
