"""Keeps the outcome of checking a bill: a record for each day, party and statement in it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from itertools import zip_longest
from typing import Any

from ledger.day.books import Books
from ledger.day.records import read_records
from ledger.day.summary import read_summary, terms_of
from ledger.decimals import exact_sum
from ledger.engine.rulebook import Terms
from ledger.errors import Refusal, printable, quoted
from ledger.events import Event
from ledger.events.disputes import BILL_KINDS, BillChecked, LineChecked
from ledger.reconcile import Reconciliation
from ledger.reconcile.disputes import Grounds, disputes
from ledger.reconcile.findings import DIFFERENCES, Checked, Finding
from ledger.reconcile.invoices import INVOICE
from ledger.reconcile.register.bills import part_of, totals_in_force
from ledger.reconcile.register.entries import record, short_id

# An event has a limit, so a day's record holds its largest differences. Its totals are always of them all.
LINES_KEPT = 300
NOTICE_CHARACTERS = 60_000
TEXT_CHARACTERS = 300
NOTES_KEPT = 10

Key = tuple[date, str, str]  # A day, a party and a charge.


def keep(
    books: Books, result: Reconciliation, file: str, kind: str | None, dated: date | None
) -> list[Event]:
    """The bill's id is made from what it bills. The same outcome again gives the records that are there."""
    if kind not in (None, *BILL_KINDS):
        raise Refusal(f"{quoted(kind)} is no kind of statement; the kinds are {', '.join(BILL_KINDS)}")
    found: dict[Key, list[Finding]] = defaultdict(list)
    for finding in result.findings:
        found[finding[:3]].append(finding)
    statements: dict[tuple[date, str, str | None, date | None], list[Checked]] = defaultdict(list)
    for each in _charges(result.checked, found):
        its_kind = _agreed(each.kind or None, kind, "is the {} statement")
        statements[each.day, each.party, its_kind, _agreed(each.dated, dated, "is dated {}")].append(each)
    if not statements:
        raise Refusal(f"{file} bills no charge of an operating day, so there is nothing to keep")
    bill = short_id(
        *sorted(
            f"{key} {each.charge} {each.billed.normalize():f}"
            for key, charges in statements.items()
            for each in charges
            if each.billed is not None
        )
    )
    about = {
        "bill": bill,
        "file": _short(file),
        "several_parties": len({party for _, party, _, _ in statements}) > 1,
        "tolerance": result.tolerance,
        "notes": list(map(_short, result.notes[:NOTES_KEPT])),
    }
    # ERCOT's own name for the statement, where the file gives it.
    names = {(each.days, each.party, each.charge): each.statements for each in result.disputes}
    events: list[Event] = []
    for (day, party, its_kind, its_date), charges in statements.items():
        own = {each.charge: found[each[:3]] for each in charges}
        plain = " of ".join(map(str, filter(None, (its_kind, its_date))))
        named = {charge: names.get((str(day), party, charge)) or plain for charge in own}
        data: dict[str, Any] = about | {"party": party, "kind": its_kind, "dated": its_date}
        data |= _outcome(terms_of(day, read_summary(books.store, day)), charges, own, named)
        totals = totals_in_force(books.store, day, party)
        for each in data["charges"]:
            each["in_force"] = totals[each["charge"]]
        event = record(books, BillChecked, day, data, sum(each.day == day for each in events))
        earlier = read_records(books.store, [BillChecked.TYPE], day, day)
        same = [each for each in earlier if part_of(each) == part_of(event)]
        events.append(same[-1] if same and vars(same[-1].data) == vars(event.data) else event)
    return events


def _charges(checked: Sequence[Checked], found: Iterable[Key]) -> Iterable[Checked]:
    """One for each day, party and charge, and one for each finding about a statement's own sums."""
    charges: dict[Key, Checked] = {}
    for each in sorted(checked, key=lambda each: each.dated or date.max):
        # Several invoices may bill one day. The first has the soonest deadline.
        if first := charges.get(each[:3]):
            each = first._replace(
                billed=_added(first.billed, each.billed), expected=_added(first.expected, each.expected)
            )
        charges[each[:3]] = each
    for key in found:
        if key not in charges:
            day, party, name = key
            beside = max(
                (each for each in checked if each.party == party),
                key=lambda each: (each.charge == name == INVOICE, each.day == day, each.charge != INVOICE),
                default=Checked(*key, None, None),
            )
            charges[key] = beside._replace(day=day, charge=name, billed=None, expected=None)
    return charges.values()


def _added(one: Decimal | None, other: Decimal | None) -> Decimal | None:
    return None if one is None or other is None else exact_sum([one, other])


def _agreed(stated: Any, given: Any, saying: str) -> Any:
    if stated and given and stated != given:
        raise Refusal(f"the bill says that it {saying.format(stated)}, not that it {saying.format(given)}")
    return stated or given


def _outcome(
    terms: Terms, charges: list[Checked], found: dict[str, list[Finding]], statements: dict[str, str]
) -> dict[str, Any]:
    differing = {
        charge: lines
        for charge, findings in found.items()
        if (lines := [each for each in findings if each.status in DIFFERENCES])
    }
    totals = []
    for each in charges:
        lines = differing.get(each.charge, [])
        left = next((finding for finding in found[each.charge] if finding.status not in DIFFERENCES), None)
        total = {
            "charge": printable(each.charge),
            "status": "differs" if lines else left.status if left else "agrees",
            "billed": each.billed,
            "expected": each.expected,
            "lines": len(lines),
            "amount": exact_sum(line.difference or Decimal(0) for line in lines),
            "detail": _short(left.detail) if left else "",
        }
        if lines:
            total["notice"] = _notice(
                terms, lines, statements[each.charge], NOTICE_CHARACTERS // len(differing)
            )
        totals.append(total)
    # The largest of every charge come first, so that one with many lines cannot crowd out another.
    in_turn = [line for rank in zip_longest(*differing.values()) for line in rank if line]
    return {"charges": totals, "differences": list(map(_line, in_turn[:LINES_KEPT]))}


def _notice(terms: Terms, lines: list[Finding], statement: str, most: int) -> str:
    first = lines[0]
    rule = next((rule for rule in terms.rulebook.rules if rule.charge == first.charge), None)
    grounds = Grounds(
        rule.title if rule else "", rule.section if rule else "", terms.rulebook.name, statement
    )
    text = disputes(lines, {first[:3]: grounds})[0].text()
    if len(text) <= most:
        return text
    return text[:most].rpartition("\n")[0] + "\n  … `trueup reconcile --dispute` lists every line.\n"


def _line(finding: Finding) -> dict[str, Any]:
    values = {name: getattr(finding, name) for name in LineChecked.__annotations__}
    texts = ("charge", "location", "resource", "quantity", "price", "detail", "step")
    return values | {name: _short(str(values[name])) for name in texts}


def _short(text: str) -> str:
    return printable(text if len(text) <= TEXT_CHARACTERS else text[: TEXT_CHARACTERS - 1] + "…")
