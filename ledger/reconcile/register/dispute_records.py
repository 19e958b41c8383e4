"""The change that files a dispute: of one charge of a kept bill, on one day or on several of a month."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import zip_longest

from ledger.day.books import Books
from ledger.day.records import read_records
from ledger.decimals import EXACT, exact_sum
from ledger.errors import NotFound, Refusal, quoted
from ledger.events import Event
from ledger.events.disputes import BILL_KINDS, DisputeFiled, DisputeItemised
from ledger.reconcile.checks import short_id
from ledger.reconcile.deadlines import calendar_date, deadline
from ledger.reconcile.findings import CHANGED, ZERO
from ledger.reconcile.month_invoices import check_current
from ledger.reconcile.register.bills import CheckedBill, find_bill, kept_with, read_bills
from ledger.reconcile.register.claims import Claim, capped, claim_of, cut_to, live_disputes, undisputed
from ledger.reconcile.register.dispute_status import read_disputes
from ledger.reconcile.register.entries import Entries, in_pieces, today
from ledger.reconcile.register.notices import Words, notice_of, warnings_of
from ledger.reconcile.register.payments import whole_day, within
from ledger.storage.store import Store

CHOICES_NAMED = 8
_NOTICE_CHARACTERS = 30_000  # In one event, at four bytes each.


@dataclass(frozen=True)
class Request:
    """The arguments of `Ledger.file_dispute`."""

    bill: str
    words: Words
    charge: str | None = None
    day: date | None = None
    days: tuple[date, date] | None = None
    party: str | None = None
    amount: Decimal | None = None
    kind: str | None = None
    dated: date | None = None
    filed: date | None = None
    late: bool = False
    by: str | None = None


def file_dispute(books: Books, request: Request) -> list[Event]:
    store, filed = books.store, request.filed or today()
    claims = _of_days(store, request, *request.days) if request.days else [_of_one_day(store, request)]
    for claim in claims:
        _check_time(claim, filed, request.late)
        if (
            (bill := claim.bill).record.apart
            and bill.markets
            and (checked := bill.charges[claim.charge])["lines"]
        ):
            check_current(books, bill.day, bill.party, claim.charge, checked["in_force"])
    taken = {
        id
        for each in read_records(store, [DisputeFiled.TYPE])
        for id in (each.data.dispute, each.data.filing)
    }
    ids = [_new_id(taken, each.bill.bill, each.bill.day, each.bill.party, each.charge) for each in claims]
    filing = (
        {"filing": _new_id(taken, *ids), "days": [each.bill.day for each in claims]}
        if len(claims) > 1
        else {}
    )
    notice, entries = notice_of(store, claims, request.words), Entries(store)
    for id, claim in zip(ids, claims, strict=True):
        bill, charge = claim.bill, claim.bill.charges[claim.charge]
        own = notice if claim is claims[0] else ""
        text, *rest = [
            own[at : at + _NOTICE_CHARACTERS] for at in range(0, len(own) or 1, _NOTICE_CHARACTERS)
        ]
        about = {"dispute": id, "party": bill.party}
        for number, (lines, more) in enumerate(zip_longest(in_pieces(claim.lines), rest)):
            entries.add(
                DisputeItemised, bill.day, about | {"piece": number, "lines": lines or [], "notice": more}
            )
        data = {
            "bill": bill.bill,
            "version": bill.version,
            "charge": claim.charge,
            "market": charge["market"] or None,
            "kind": bill.kind,
            "run": bill.run.number,
            "dated": bill.dated,
            "filed": filed,
            "deadline": bill.deadline,
            "billed": charge["billed"] or ZERO,
            "amount": claim.amount,
            "notice": text,
            "warnings": list(warnings_of(claim, request.words, filed)),
            "by": request.by,
        }
        entries.add(DisputeFiled, bill.day, about | data | filing | request.words._asdict())
    return entries.events


def find_charge(
    parts: Sequence[CheckedBill], day: date | None, party: str | None, charge: str | None
) -> tuple[CheckedBill, str]:
    """The one charge that fits. One that does not differ must be named."""
    charges = [
        (part, name) for part in parts for name, each in part.charges.items() if each["status"] != "agrees"
    ]
    differing = [(part, name) for part, name in charges if part.charges[name]["lines"]]
    fitting = [
        (part, name)
        for part, name in (charges if charge else differing)
        if day in (None, part.day) and party in (None, part.party) and charge in (None, name)
    ]
    fitting = [each for each in fitting if each[0].charges[each[1]]["lines"]] or fitting
    if len(fitting) == 1:
        return fitting[0]
    if not fitting and not differing:
        hint = "; to dispute a charge that was not checked, give --charge and --amount" * bool(charges)
        late = any(part.status == CHANGED for part in parts)
        raise NotFound(
            f"nothing differs on bill {parts[0].bill}"
            + (" but for inputs later than its date" if late else hint)
        )
    choices = [f"{name} of {part.party} on {part.day}" for part, name in fitting or differing]
    named = "; ".join(choices[:CHOICES_NAMED]) + "; …" * (len(choices) > CHOICES_NAMED)
    if fitting:
        raise Refusal(
            f"a dispute is of one charge on one day: give --charge, --day or --party to choose from {named}"
        )
    raise NotFound(f"bill {parts[0].bill} has no such difference; it has {named}")


def _chosen(store: Store, request: Request) -> tuple[CheckedBill, str]:
    """Release 2 gave one id to all that a file held, so the bills that came with this one are tried too."""
    parts, choice = find_bill(store, request.bill), (request.day, request.party, request.charge)
    try:
        return find_charge(parts, *choice)
    except NotFound:
        return find_charge([*parts, *kept_with(store, parts)], *choice)


def _of_one_day(store: Store, request: Request) -> Claim:
    bill, charge = _chosen(store, request)
    claim = _claim(store, _as_given(bill, request), charge, request.amount)
    if not claim.lines:
        held = f"{charge} on {bill.day} is already disputed, as {', '.join(claim.disputes)}"
        raise Refusal(claim.limit or held)
    return claim


def _of_days(store: Store, request: Request, first: date, last: date) -> list[Claim]:
    """Every day of these on which the charge differs and is not in dispute."""
    if first.replace(day=1) != last.replace(day=1):
        raise Refusal("one filing covers days of one calendar month (§9.14.3(3))")
    if request.amount is not None or request.day or request.dated:
        raise Refusal("--amount, --day and --dated are of one day, and do not go with --days")
    parts = [each for each in find_bill(store, request.bill) if request.party in (None, each.party)]
    party = request.party or parts[0].party
    charge = request.charge or _chosen(store, request)[1]
    # Of two that are open on one day, the later is listed last.
    open_days = {
        each.bill.day: each for each in undisputed(store, first, last, party) if each.charge == charge
    }
    claims = [_claim(store, _as_given(each.bill, request), charge, None) for each in open_days.values()]
    if refused := next((each for each in claims if not each.lines), None):
        raise Refusal(f"on {refused.bill.day}, {refused.limit}. Give --days without it")
    if not claims:
        raise NotFound(f"{party} has no difference in {quoted(charge)} to dispute from {first} to {last}")
    return claims


def _as_given(bill: CheckedBill, request: Request) -> CheckedBill:
    """With the kind and the date that the user gives, where it was kept without."""
    kind, dated = bill.kind or request.kind or "", bill.dated or request.dated
    if request.kind not in (None, kind) or request.dated not in (None, dated):
        raise Refusal(
            f"bill {bill.bill} was checked as another statement than that: leave out --kind and --dated"
        )
    if kind not in ("", *BILL_KINDS):
        raise Refusal(f"{quoted(kind)} is no kind of statement; the kinds are {', '.join(BILL_KINDS)}")
    last_day, why = deadline(bill.day, bill.terms, bill.markets, kind, dated)
    given = bill._replace(kind=kind, dated=dated, deadline=last_day, why_deadline=why)
    given.run = bill.run._replace(kind=kind, posted=dated or calendar_date(bill.day, bill.terms, kind))
    return given


def _claim(store: Store, bill: CheckedBill, name: str, amount: Decimal | None) -> Claim:
    charge = bill.charges[name]
    bills, disputes = (
        read_bills(store, bill.day, bill.day, bill.party),
        read_disputes(store, bill.day, bill.day, bill.party),
    )
    if charge["lines"]:
        if name in bill.moved:
            raise Refusal(
                f"our {name} for {bill.day} has changed since bill {bill.bill} was checked: check it again, "
                "with --as-of if the later inputs should not count"
            )
        claim = claim_of(store, bill, name, bills, disputes)
        if amount is None or not claim.lines:
            return claim
        if not amount or within(amount, claim.amount) != amount:
            raise Refusal(f"--amount is a part of the {claim.amount:,f} that can be disputed")
        return claim._replace(lines=cut_to(claim.lines, amount))
    if not amount:
        raise Refusal(
            f"{name} on {bill.day} is {charge['status']}, so the ledger has no amount to dispute: "
            "give --amount, the dollars billed too much"
        )
    billed = charge["billed"] or ZERO
    held = [each for each in live_disputes(bill, disputes) if each.charge == name]
    # Only what ERCOT has added since the last dispute of it is new money.
    added = EXACT.subtract(billed, held[-1].record.billed) if held else amount
    lines = [whole_day("unchecked", billed, exact_sum([amount]))] if within(amount, added) == amount else []
    return capped(store, Claim(bill, name, amount, lines, "", [each.dispute for each in held]), bills)


def _check_time(claim: Claim, filed: date, late: bool) -> None:
    bill = claim.bill
    if bill.deadline is None:
        raise Refusal(
            f"the deadline is not known, since {bill.why_deadline}: give --{'dated' if bill.kind else 'kind'}"
        )
    # The date shown may be the calendar's, and ERCOT may have posted the statement before that.
    earliest = bill.record.batch_date or bill.dated or bill.day
    if not bill.day <= earliest <= filed <= today():
        raise Refusal(f"a dispute is filed between the date of its statement and today, not on {filed}")
    if filed > bill.deadline and not late:
        raise Refusal(
            f"the deadline was {bill.deadline}: {bill.why_deadline}. --late records the dispute all the same"
        )


def _new_id(taken: set[str], *subject: object) -> str:
    id = short_id(*subject)
    while id in taken:
        id = short_id(id)
    taken.add(id)
    return id
