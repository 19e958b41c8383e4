"""Checks each bill in a file or a folder, and gathers what was found."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from ledger.calendar import Instant
from ledger.day.books import Books
from ledger.day.summary import read_summary, terms_of
from ledger.decimals import EXACT, exact_sum
from ledger.errors import Refusal, StoreError, quoted
from ledger.events.disputes import BillChecked
from ledger.files.bills.bill import Bill
from ledger.files.bills.invoice_xml import Invoice
from ledger.files.bills.month_invoices import MonthInvoice
from ledger.files.bills.reader import Paths, read_bills
from ledger.files.options import ReadOptions
from ledger.reconcile.checks import Before, BillCheck, Part
from ledger.reconcile.comparison import Workings
from ledger.reconcile.deadlines import bills_only_changes
from ledger.reconcile.disputes import Dispute, disputes, grounds_of
from ledger.reconcile.findings import CHANGED, DIFFERENCES, ZERO, Checked, Finding, in_order
from ledger.reconcile.invoices import OtherBill, add_statements, invoice_days
from ledger.reconcile.month_invoices import MonthChecker
from ledger.reconcile.names import Parties
from ledger.reconcile.register.bills import read_bills as kept_bills
from ledger.reconcile.register.claims import (
    amount_of,
    cap_text,
    changed_lines,
    differing_lines,
    statement_before,
    to_dispute,
)
from ledger.reconcile.register.items import read_items
from ledger.reconcile.register.outcomes import lines_of
from ledger.reconcile.register.payments import within
from ledger.reconcile.register.runs import Run
from ledger.reconcile.statements import check_statement, content_of
from ledger.reconcile.sums import bills_in_full, shows_nothing_earlier


@dataclass(frozen=True)
class Reconciliation:
    # Differences, largest first; then what has changed since, what is pending and what is unchecked.
    findings: list[Finding]
    # How many amounts agree, and the sum of their differences within the tolerance.
    agreed: int
    tolerated: Decimal
    notes: list[str]
    disputes: list[Dispute]
    # Every charge of the bill, agreeing or not.
    checked: list[Checked] = field(default_factory=list)
    tolerance: Decimal = Decimal(0)
    # Each bill apart, and why any other in the folder could not be checked.
    bills: list[BillCheck] = field(default_factory=list)
    refused: list[str] = field(default_factory=list)
    as_of: Instant | None = None

    @property
    def differences(self) -> list[Finding]:
        return [each for each in self.findings if each.status in DIFFERENCES]

    @property
    def changed(self) -> list[Finding]:
        """Lines that differ only through inputs later than their bill."""
        return [each for each in self.findings if each.status == CHANGED]

    @property
    def agrees(self) -> bool:
        """Whether every charge that the ledger settles could be checked, and agrees."""
        return not self.refused and all(each.status == "unchecked" for each in self.findings)


def reconcile(
    books: Books,
    path: Paths,
    *,
    tolerance: Decimal | int | str = 0,
    party: str | None = None,
    as_of: Instant | None = None,
    kind: str | None = None,
    dated: date | None = None,
    options: ReadOptions | None = None,
) -> Reconciliation:
    """`party` picks one from a bill of several, or says whose a bill is under the ledger's name."""
    notes: list[str] = []
    refused: list[Refusal] = []
    allowed = to_tolerance(tolerance)
    read = read_bills(path, options or ReadOptions(), notes, refused)
    parties, workings = Parties(books, party, notes), Workings(books, as_of)
    parts = _each_once(list(parties.split([each for each in read if isinstance(each, Bill)], refused)), notes)
    invoices = [each for each in read if isinstance(each, Invoice)]
    apart = [each for each in read if isinstance(each, MonthInvoice)]
    is_its_run = not invoices and all(kind in [run.kind for run in each.versions] for each in apart)
    dates = [each.dated for each in invoices] + [each.dated for each in apart]
    check_given(parts, dates, None if is_its_run and not parts else kind, dated)

    checks: list[BillCheck] = []
    elsewhere: set[tuple[date, str, str]] = set()
    for part in sorted(parts, key=lambda each: (each.day, _channel(each))):
        part = part._replace(kind=kind, dated=dated, before=_before(books, part, checks))
        try:
            check, others = check_statement(workings, part, allowed)
        except StoreError:
            raise
        except Refusal as refusal:
            refused.append(refusal)
            continue
        checks.append(check)
        elsewhere |= {(part.day, part.party, charge) for charge in others}
    elsewhere -= {(check.day, check.party, charge) for check in checks for charge in check.charges}
    if others := sorted({charge for _, _, charge in elsewhere}):
        notes.append(f"Not checked, since ERCOT bills them on its other statement: {', '.join(others)}.")
    checks += _invoices(books, invoices, parties, checks, allowed, notes, refused)
    checks += _month_invoices(books, apart, MonthChecker(books, parties, allowed, as_of), notes, refused)
    if refused and not checks:
        raise refused[0]
    return _gathered(books, checks, notes, refused, allowed, as_of)


def check_given(
    parts: Sequence[Part], invoice_dates: Sequence[date | None], kind: str | None, dated: date | None
) -> None:
    """Refuse a kind or a date that cannot be meant for these bills. An invoice states its own."""
    if dated and len({part.bill.account.dated for part in parts if part.bill.account} - {None}) > 1:
        raise Refusal("these statements have different dates, so one date cannot be given for them all")
    if not parts and kind not in (None, "invoice"):
        raise Refusal(f"the bill says that it is an invoice, not that it is the {kind} statement")
    if not parts and dated and (stated := next((each for each in invoice_dates if each != dated), None)):
        raise Refusal(f"the bill says that it is dated {stated}, not that it is dated {dated}")


def _each_once(parts: list[Part], notes: list[str]) -> list[Part]:
    """A copy counts once. Tables that bill other charges of one day are parts of one bill."""
    once: dict[object, Part] = {}
    tables: dict[tuple[date, str], object] = {}
    for part in parts:
        key: object = part.day, part.party, part.bill.account, content_of(part)
        if key in once:
            notes.append(f"{part.bill.name} is a copy of {once[key].bill.name}, and counts once.")
        once.setdefault(key, part)
    for key, part in list(once.items()):
        if not part.bill.account and (first := tables.setdefault((part.day, part.party), key)) != key:
            lines = once[first].lines
            if {line.charge for line in lines}.isdisjoint(line.charge for line in part.lines):
                once[first] = once[first]._replace(lines=lines + once.pop(key).lines)
    return list(once.values())


def _channel(part: Part) -> int:
    return (part.bill.account and part.bill.account.channel) or 0


def _before(books: Books, part: Part, beside: list[BillCheck]) -> Before | None:
    """For a statement that does not show the one before: that one, if it came too or is kept."""
    account, summary = part.bill.account, part.bill.summary
    if not (account and summary and shows_nothing_earlier(summary)):
        return None
    wanted = (part.day, part.party, [account.market], _channel(part) - 1)
    # A table or an extract may lack charges. It is enough only to show that some are billed twice.
    any_will_do = bills_in_full(summary)
    for check in sorted(beside, key=lambda each: each.due is not None)[::-1]:
        its = check.part and check.part.bill.summary
        if (its or any_will_do) and (check.day, check.party, check.markets, check.run) == wanted:
            amounts = {name: each.billed or ZERO for name, each in check.charges.items()}
            return Before(
                amounts, its.total if its and its.total is not None else exact_sum(amounts.values())
            )
    run = Run(account.kind, account.channel, None, 0)
    for bill in reversed(kept_bills(books.store, part.day, part.day, part.party)):
        if bill.due is not None and (bill.day, bill.party, bill.markets, bill.run.number) == wanted:
            return Before({name: each["billed"] or ZERO for name, each in bill.charges.items()}, bill.billed)
        if (
            any_will_do
            and account.market in bill.markets
            and run.follows(bill.run)
            and run.order(bill.run) > 0
        ):
            amounts = bill.billed_in(account.market)
            return Before(amounts, exact_sum(amounts.values()))
    return None


def _invoices(
    books: Books,
    invoices: list[Invoice],
    parties: Parties,
    statements: list[BillCheck],
    tolerance: Decimal,
    notes: list[str],
    refused: list[Refusal],
) -> Iterator[BillCheck]:
    once: dict[tuple[object, ...], Invoice] = {}
    for invoice in sorted(invoices, key=lambda each: (each.dated, each.invoice_id)):
        if (first := once.setdefault((repr(invoice[1:]),), invoice)) is not invoice:
            notes.append(f"{invoice.name} is a copy of {first.name}, and counts once.")
    ids = {each.invoice_id for each in invoices}
    beside: dict[tuple[date, str], list[OtherBill]] = {}
    for check in statements:
        beside.setdefault((check.day, check.party), []).append(check)
    for invoice in once.values():
        try:
            party = parties.of_invoice(invoice)
        except StoreError:
            raise
        except Refusal as refusal:
            refused.append(refusal)
            continue
        for check in invoice_days(books, invoice, party, tolerance):
            kept = [
                each
                for each in kept_bills(books.store, check.day, check.day, party)
                if each.ercot_id not in ids
            ]
            with_it = beside.setdefault((check.day, party), [])
            add_statements(check, [*kept, *with_it])
            with_it.append(check)
            yield check


def _month_invoices(
    books: Books,
    invoices: list[MonthInvoice],
    checker: MonthChecker,
    notes: list[str],
    refused: list[Refusal],
) -> list[BillCheck]:
    checks: dict[str, BillCheck] = {}
    with books.store.reading():
        for invoice in sorted(invoices, key=lambda each: (each.dated, each.invoice_id)):
            try:
                check = checker.begin(invoice)
            except StoreError:
                raise
            except Refusal as refusal:
                refused.append(refusal)
                continue
            if first := checks.get(check.content):
                notes.append(f"{invoice.name} is a copy of {first.file}, and counts once.")
                continue
            kept = kept_bills(books.store, check.day, check.day, check.party)
            others: list[BillChecked | BillCheck] = [*(each.record for each in kept), *checks.values()]
            runs = [
                (each.dated, each.kind or "", {row["charge"]: row["billed"] for row in each.months or ()})
                for each in others
                if (each.day, each.party, each.apart) == (check.day, check.party, check.apart)
                and each.ercot_id != check.ercot_id
                and each.dated
                and each.dated <= invoice.dated
                and (each.kind != check.kind or each.kind == "resettlement")
            ]
            checker.finish(check, invoice, max(reversed(runs), key=lambda run: run[0])[1:] if runs else None)
            checks[check.content] = check
    return list(checks.values())


def _gathered(
    books: Books,
    checks: list[BillCheck],
    notes: list[str],
    refused: list[Refusal],
    tolerance: Decimal,
    as_of: Instant | None,
) -> Reconciliation:
    billing = Counter((check.day, check.party, charge) for check in checks for charge in check.charges)
    findings: list[Finding] = []
    worded: dict[tuple[object, ...], list[BillCheck]] = {}
    for number, check in enumerate(checks):
        # Where several bills have a charge of one day, a row must say whose it is.
        shared = {charge for charge in check.charges if billing[check.day, check.party, charge] > 1}
        findings += (
            each._replace(detail=f"on {check.title or check.file}{': ' * bool(each.detail)}{each.detail}")
            if each.charge in shared and (check.part or check.apart)
            else each
            for each in check.findings
        )
        worded.setdefault((number if shared else None,), []).append(check)
        notes += check.notes
    worded_disputes = [each for group in worded.values() for each in _disputes(books, group, notes)]
    return Reconciliation(
        in_order(findings),
        sum(check.agreed for check in checks),
        exact_sum(check.tolerated for check in checks),
        list(dict.fromkeys([*notes, *(f"Not checked: {each}" for each in refused)])),
        worded_disputes,
        [
            Checked(check.day, check.party, name, each.billed, each.expected, check.kind, check.dated)
            for check in checks
            for name, each in check.charges.items()
            if each.billed is not None or each.expected
        ],
        tolerance,
        checks,
        list(map(str, refused)),
        as_of,
    )


def _disputes(books: Books, checks: list[BillCheck], notes: list[str]) -> list[Dispute]:
    grounds = {
        (check.day, check.party, charge): grounds_of(books.store, check.day, charge, check.title)
        for check in checks
        for charge in {each.charge for each in check.findings if each.status in DIFFERENCES}
    }
    findings: list[Finding] = []
    excess: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for check in checks:
        barred = set()
        for charge, amount, change in _over_the_cap(books, check):
            notes.append(f"On {check.day}, {cap_text(check.kind, charge, amount, change)}.")
            if allowed := within(amount, change):
                excess[check.party, charge] = exact_sum(
                    [excess[check.party, charge], amount, allowed.copy_negate()]
                )
            else:
                barred.add(charge)
        findings += (
            each
            for figure, each in check.found
            if figure == "due" or (figure != "statement" and each.charge not in barred)
        )
    return [
        each._replace(amount=EXACT.subtract(each.amount, excess[each.party, each.charge]))
        for each in disputes(findings, grounds)
    ]


def _over_the_cap(books: Books, check: BillCheck) -> Iterator[tuple[str, Decimal, Decimal]]:
    """Each charge that differs by more than the statement says that it changed, with the two amounts."""
    terms = terms_of(check.day, read_summary(books.store, check.day))
    if bills_only_changes(check.day, terms, check.markets, check.kind, check.dated):
        kept, found = kept_bills(books.store, check.day, check.day, check.party), lines_of(check)
        run = Run(check.kind, check.run, check.dated, books.store.last_entry(check.day)[0] + 1)
        for name, charge in check.charges.items():
            lines = [to_dispute(each) for each in differing_lines(found, name) if each["figure"] != "due"]
            amount = amount_of(lines)
            if charge.earlier is not None and lines:
                change = EXACT.subtract(charge.billed or ZERO, charge.earlier)
                if before := statement_before(run, charge.market, name, kept):
                    earlier = read_items(books.store, before).amounts.get(name, {})
                    change, _ = changed_lines(lines, charge.amounts, earlier, change)
                if within(amount, change) != amount:
                    yield name, amount, change


def to_tolerance(given: Decimal | int | str) -> Decimal:
    try:
        if (tolerance := Decimal(str(given))).is_finite() and tolerance >= 0:
            return tolerance
    except ArithmeticError:
        pass
    raise Refusal(f"the tolerance is dollars, 0 or more, not {quoted(str(given))}")
