"""Checks an invoice of what ERCOT bills apart.

One of auction revenue or of the balancing account is a run of its month, as a statement is of its day: it is
kept under the month's first day, in a market of its own. Any other stands alone, under its date.
"""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import cache

from ledger import limits
from ledger.audit.month_explanations import MonthChoice, explain
from ledger.billing.monthly.inputs import View, read_month
from ledger.billing.monthly.statements import month_statements
from ledger.calendar import ONE_DAY, Instant, at_clock
from ledger.day.books import Books
from ledger.day.names import known_names
from ledger.decimals import EXACT, exact_sum, number_text
from ledger.errors import Refusal
from ledger.events.disputes import MonthInvoiced
from ledger.events.standing import RightAwarded
from ledger.files.bills.codes import charge_of
from ledger.files.bills.month_invoices import DEFAULT_UPLIFT, MISCELLANEOUS, MonthInvoice, Product, Version
from ledger.money import dollars
from ledger.reconcile.checks import INVOICE, MONTH_MARKETS, NET, BillCheck, ChargeCheck, Sum, short_id
from ledger.reconcile.findings import CHANGED, ZERO, Finding, Place, distance
from ledger.reconcile.names import Parties
from ledger.rules.monthly import auction
from ledger.rules.monthly.deliveries import deliveries
from ledger.rules.monthly.rulebook import RULES, Amounts, MonthCharges
from ledger.rules.nodal.shared.market import path
from ledger.standing.facts import in_force

GIVEN = {DEFAULT_UPLIFT: "DefaultUplift", MISCELLANEOUS: "Miscellaneous"}
AS_GIVEN = "it is kept as given: the ledger has nothing to check it by"

# An earlier run's kind, and what it billed in all of each charge.
EarlierRun = tuple[str, dict[str, Decimal]]


class MonthChecker:
    def __init__(self, books: Books, parties: Parties, tolerance: Decimal, as_of: Instant | None) -> None:
        self._books, self._parties, self._tolerance, self._as_of = books, parties, tolerance, as_of
        self._charges = cache(lambda first, view: MonthCharges(read_month(books, first, view)))

    def begin(self, invoice: MonthInvoice) -> BillCheck:
        """Which bill it is, and whose."""
        market, month = MONTH_MARKETS.get(invoice.invoice), invoice.month
        if market and month:
            if invoice.dated < month:
                raise Refusal(f"{invoice.name}: an invoice of {month:%Y-%m} cannot be dated {invoice.dated}")
            charges = self._charges(month, View(self._as_of))
            known = {*charges.month.load_points, *(key.party for key in (*charges.cents, *charges.pending))}
        elif invoice.invoice == auction.INVOICE:
            known = {span.data.holder for span in in_force(self._books, RightAwarded, self._as_of)}
        else:
            known = set()
        known = (known - {""}) or known_names(self._books.store)["party"]
        return BillCheck(
            os.path.basename(invoice.name),
            month if market and month else invoice.dated,
            self._parties.of_recipient(invoice.name, invoice.party, invoice.account_id, known),
            self._tolerance,
            short_id(*_normal(invoice[1:])),
            kind=_latest(invoice)[0].kind if market else "invoice",
            dated=invoice.dated,
            markets=[market] if market else [],
            ercot_id=invoice.invoice_id,
            entity=invoice.party,
            due=invoice.total,
            payable=invoice.payable,
            payout=invoice.payout,
            apart=invoice.invoice,
            months=[],
        )

    def finish(self, check: BillCheck, invoice: MonthInvoice, earlier: EarlierRun | None) -> None:
        """`earlier` is the run before it, if one is kept or came with it."""
        if check.markets:
            self._run(check, invoice, earlier)
        elif invoice.invoice == auction.INVOICE:
            self._auction(check, invoice)
        else:
            name, items = GIVEN[invoice.invoice], invoice.subtotals
            billed = exact_sum(each or ZERO for each in items) if items else invoice.total
            self._compare(
                check,
                Finding(check.day, check.party, name, billed=billed, status="unchecked", detail=AS_GIVEN),
            )
            _count_in(check, invoice.dated, name, billed, None)
            _total(check, invoice, billed)

    def _run(self, check: BillCheck, invoice: MonthInvoice, earlier: EarlierRun | None) -> None:
        latest, *history = _latest(invoice)
        billed, changes = _by_charge(latest)
        now = self._charges(check.day, View(self._as_of))
        own = [name for name, rule in RULES.items() if rule.invoice == invoice.invoice]
        for name in dict.fromkeys([*billed, *own]):
            ours, why = _ours(now, check.party, name) if name in own else (None, "")
            # Whether an unposted charge that is not billed should have been, nothing here can tell.
            if name not in billed and (ours == 0 or not RULES[name].is_posted(now.month)):
                continue
            found = Finding(check.day, check.party, name, billed=billed.get(name), expected=ours, detail=why)
            if name not in own:
                found = found._replace(status="unchecked", detail="the ledger does not settle this charge")
            if ours is not None and self._differs(found.billed, ours):
                ours = self._compare_as_on_its_date(check, found, ours, invoice.dated)
            else:
                self._compare(check, found)
            check.charges[name].in_force = _sum(self._charges(check.day, View()).cents, check.party, name)
            _count_in(check, check.day, name, billed.get(name, ZERO), ours)

        before = (history[0].kind, _by_charge(history[0])[0]) if history else earlier
        if (previous := self._previous(check, before)) is None:
            check.notes.append(
                f"The BillAmounts of {check.file} are not checked: give the run before it too."
            )
        else:
            amounts, whose = previous
            for name in dict.fromkeys([*changes, *(each for each in amounts if amounts[each])]):
                change = EXACT.subtract(billed.get(name, ZERO), amounts.get(name, ZERO))
                detail = f"its BillAmount is not its Amount less {amounts.get(name, ZERO):f}, {whose}"
                check.add_sum(Sum(name, "due", changes.get(name, ZERO), change, detail))
        check.add_sum(
            Sum(
                NET,
                "due",
                latest.subtotal,
                exact_sum(changes.values()),
                "its SubTotal is not the sum of its BillAmounts",
            )
        )
        # Earlier runs may be printed as history, or be billed with it.
        if invoice.total != latest.subtotal:
            subtotals = exact_sum(each.subtotal for each in invoice.versions)
            check.add_sum(
                Sum(NET, "due", invoice.total, subtotals, "its InvoiceTotal is not the sum of its SubTotals")
            )

    def _previous(self, check: BillCheck, before: EarlierRun | None) -> tuple[dict[str, Decimal], str] | None:
        """ERCOT's own run before this one, or else our statement."""
        if check.kind == "initial":
            return {}, "as nothing came before"
        if before and (check.kind == "final" or before[0] != "initial"):
            return before[1], f"that of ERCOT's {before[0]}"
        issued = month_statements(self._books, check.day)
        if check.kind != "final" or not issued or any(each.kind == "resettlement" for each in issued[1:2]):
            return None
        own = (name for name, rule in RULES.items() if rule.invoice == check.apart)
        return {name: _sum(issued[0].cents, check.party, name) for name in own}, "that of our initial"

    def _compare_as_on_its_date(self, check: BillCheck, found: Finding, now: Decimal, dated: date) -> Decimal:
        """Take an amount that differs, and give ours without what later inputs have moved."""
        view, billed, then = View(at_clock(dated + ONE_DAY, 0) - 1, with_assumed=True), found.billed, None
        if self._as_of is None:
            then, _ = _ours(self._charges(found.day, view), found.party, found.charge)
        if then is not None and not self._differs(billed, then):
            detail = f"it agrees with the inputs stated by {dated}"
            self._compare(check, found._replace(status=CHANGED, detail=detail))
            return billed or ZERO
        # Our copy of an input may be later than ERCOT's: it had them if its amount is nearer to ours of now.
        if then is None or then == now or distance(billed, now) < distance(billed, then):
            self._compare(check, self._explained(found, View(self._as_of)))
            return now
        error = found._replace(expected=then, detail=f"on the inputs stated by {dated}")
        self._compare(check, self._explained(error, view))
        check.charges[found.charge].ours = check.charges[found.charge].expected = now
        detail = f"inputs stated after {dated} have moved ours too; its error is listed apart"
        moved = found._replace(billed=then, difference=EXACT.subtract(then, now), detail=detail)
        check.found.append(("line", moved._replace(status=CHANGED)))
        return then

    def _explained(self, found: Finding, view: View) -> Finding:
        if not found.expected:
            return found
        lines = explain(self._books, found.day, view, MonthChoice(found.party, found.charge), None)
        parts = (
            f"{each.location}{': ' * bool(each.location)}"
            f"{each.working.formula} = {each.working.filled} = {each.amount}"
            for each in lines
        )
        return found._replace(calculation="; ".join(parts))

    def _auction(self, check: BillCheck, invoice: MonthInvoice) -> None:
        spans = in_force(self._books, RightAwarded, self._as_of)
        rights: dict[tuple[str, str], RightAwarded] = {
            (each.right, each.side): each
            for each in (span.data for span in spans)
            if each.holder == check.party
        }
        listed: dict[tuple[str, str], list[Product]] = defaultdict(list)
        for product in invoice.products:
            listed[product.right, product.side].append(product)
        # Pre-assigned rights may have an invoice of their own.
        sales = {(rights[key].auction, rights[key].preassigned) for key in listed.keys() & rights.keys()}
        for key in sorted(
            {*listed, *(key for key, each in rights.items() if (each.auction, each.preassigned) in sales)}
        ):
            self._right(check, invoice, listed.get(key, []), rights.get(key), bool(sales))

        amounts = exact_sum(each.amount for each in invoice.products)
        fees = exact_sum(each.fee or ZERO for each in invoice.products)
        _total(check, invoice, EXACT.add(amounts, fees))
        for stated, worked, tag in zip(
            invoice.subtotals, (amounts, fees), ("Amount", "AwardFees"), strict=True
        ):
            if stated is not None and invoice.total == EXACT.add(amounts, fees):
                check.add_sum(
                    Sum(
                        INVOICE,
                        "due",
                        stated,
                        worked,
                        f"its InvoiceSubtotal{tag} is not the sum of its lines",
                    )
                )

    def _right(
        self,
        check: BillCheck,
        invoice: MonthInvoice,
        products: Sequence[Product],
        right: RightAwarded | None,
        has_auction: bool,
    ) -> None:
        billed: dict[str, Decimal] = {}
        for each in products:
            is_assigned = (right.preassigned or right.factor is not None) if right else each.preassigned
            for name, amount in (
                (auction.charge_for(each.kind, each.side, is_assigned), each.amount),
                (auction.FEE, each.fee),
            ):
                if amount:
                    billed[name] = EXACT.add(billed.get(name, ZERO), amount)
        months = list(deliveries(right, limits.FIRST_DAY, limits.LAST_DAY)) if right else []
        by_month = [(each.first_day, auction.auction_cents(right, each.hours)) for each in months if right]
        is_known = (right is not None or has_auction) and all(cents is not None for _, cents in by_month)
        names = [*billed, *(name for _, cents in by_month for name in cents or () if cents and cents[name])]
        for name in dict.fromkeys(names):
            parts = [(first, dollars((cents or {}).get(name, 0))) for first, cents in by_month]
            ours = exact_sum(amount for _, amount in parts) if is_known else None
            found = Finding(check.day, check.party, name, billed=billed.get(name), expected=ours)
            if right:
                hours = sum(each.hours for each in months)
                found = found._replace(
                    location=path(right.location, right.sink),
                    resource=right.right,
                    quantity=Decimal(number_text(right.mw * hours)),
                    price=Decimal(number_text(right.price)),
                    detail="" if is_known else "the right has no price or factor",
                    calculation=f"{number_text(right.mw)} MW for {hours} hours of {right.block} "
                    f"at {number_text(right.price)}",
                )
            else:
                detail = "the ledger has no such right" + ": import the auction's results" * (not has_auction)
                found = found._replace(resource=products[0].right, detail=detail)
            self._compare(check, found)
            # One amount is billed for all its months. Whatever differs counts in the first.
            (first, amount), *later = parts or [(invoice.month or invoice.dated, ZERO)]
            rest = EXACT.subtract(billed.get(name, ZERO), exact_sum(amount for _, amount in later))
            _count_in(check, first, name, rest, amount if is_known else None)
            for first, amount in later:
                _count_in(check, first, name, amount, amount if is_known else None)

    def _differs(self, billed: Decimal | None, ours: Decimal) -> bool:
        return distance(billed, ours) > self._tolerance

    def _compare(self, check: BillCheck, found: Finding) -> None:
        """Take one amount. It is pending if nothing is `expected`, unless it has a status already."""
        billed, ours = found.billed or ZERO, found.expected
        total = check.charges.setdefault(found.charge, ChargeCheck("".join(check.markets), expected=ZERO))
        if found.billed is not None:
            total.billed = EXACT.add(total.billed or ZERO, billed)
        total.amounts[Place(found.location, found.resource)] = billed, ours
        if ours is None:
            total.expected, total.unchecked = None, EXACT.add(total.unchecked, billed)
            check.found.append(("line", found._replace(status=found.status or "pending")))
            return
        total.ours = EXACT.add(total.ours, ours)
        total.expected = None if total.expected is None else total.ours
        difference = EXACT.subtract(billed, ours)
        if self._differs(billed, ours):
            status = "not billed" if found.billed is None else "differs" if ours else "not expected"
            check.found.append(("line", found._replace(difference=difference, status=found.status or status)))
        else:
            check.agreed, check.tolerated = check.agreed + 1, EXACT.add(check.tolerated, difference)


def _normal(value: object) -> Iterator[object]:
    """All that an invoice states, however many zeros its amounts were written with."""
    if isinstance(value, list | tuple):
        for each in value:
            yield from _normal(each)
    else:
        yield value.normalize(EXACT) if isinstance(value, Decimal) else value


def _latest(invoice: MonthInvoice) -> list[Version]:
    """Its runs, the latest first. Parts of one run are joined, and a run with no activity is passed over."""
    runs: dict[str, Version] = {}
    for each in [each for each in invoice.versions if each.details] or invoice.versions:
        known = runs.get(each.kind, Version(each.kind, [], ZERO))
        runs[each.kind] = Version(
            each.kind, known.details + each.details, EXACT.add(known.subtotal, each.subtotal)
        )
    return [*reversed(runs.values())] or [Version("initial", [], ZERO)]


def _by_charge(version: Version) -> tuple[dict[str, Decimal], dict[str, Decimal]]:
    """Its whole amounts, and its changes."""
    codes = {each.code for each in version.details}
    amounts, changes = dict[str, Decimal](), dict[str, Decimal]()
    for each in version.details:
        name = charge_of(each.code, codes)
        amounts[name] = EXACT.add(amounts.get(name, ZERO), each.amount)
        changes[name] = EXACT.add(changes.get(name, ZERO), each.bill_amount)
    return amounts, changes


def _sum(cents: Amounts, party: str, charge: str) -> Decimal:
    return dollars(sum(amount for key, amount in cents.items() if (key.party, key.charge) == (party, charge)))


def _ours(charges: MonthCharges, party: str, charge: str) -> tuple[Decimal | None, str]:
    """Our whole amount, or why it is not known."""
    rule, month = RULES[charge], charges.month
    if not rule.is_posted(month):
        return None, f"none of its figures is posted: {', '.join(each.name for each in rule.figures)}"
    if any((key.party, key.charge) == (party, charge) for key in charges.pending):
        return None, f"it lacks an input: see `trueup month gaps {month.name}`"
    if not (month.inputs.days or charges.cents):
        return None, f"the ledger has no days of {month.name}"
    return _sum(charges.cents, party, charge), ""


def _total(check: BillCheck, invoice: MonthInvoice, worked: Decimal) -> None:
    """What the total has over its lines is billed too."""
    if extra := EXACT.subtract(invoice.total, worked):
        check.charges[INVOICE] = ChargeCheck(billed=extra, expected=ZERO)
        check.add_sum(Sum(INVOICE, "total", invoice.total, worked, "its total is not the sum of its lines"))
        _count_in(check, invoice.dated, INVOICE, extra, ZERO)


def _count_in(check: BillCheck, day: date, charge: str, billed: Decimal, ours: Decimal | None) -> None:
    assert check.months is not None
    month = f"{day:%Y-%m}"
    row = next((each for each in check.months if (each["month"], each["charge"]) == (month, charge)), None)
    if row is None:
        check.months.append(row := MonthInvoiced(month=month, charge=charge, billed=ZERO, ours=ZERO))
    row["billed"] = EXACT.add(row["billed"], billed)
    row["ours"] = None if ours is None or row["ours"] is None else EXACT.add(row["ours"], ours)


def check_current(books: Books, day: date, party: str, charge: str, in_force: Decimal) -> None:
    """Refuse to dispute a month's charge that has changed in the ledger since its invoice was checked."""
    if (
        charge in RULES
        and _sum(MonthCharges(read_month(books, day, View())).cents, party, charge) != in_force
    ):
        raise Refusal(
            f"our {charge} for {day:%Y-%m} has changed since its invoice was checked: check it again, "
            "with --as-of if the later inputs should not count"
        )
