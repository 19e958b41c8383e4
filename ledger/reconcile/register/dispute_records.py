"""Filing a dispute of a bill that has been checked, and recording what came of it."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from ledger.calendar import market_time
from ledger.day.books import Books, now
from ledger.errors import NotFound, Refusal, quoted
from ledger.events import Event
from ledger.events.disputes import DisputeFiled, DisputeUpdated
from ledger.reconcile.register.bills import CheckedBill, read_bills
from ledger.reconcile.register.deadlines import deadline
from ledger.reconcile.register.dispute_status import FiledDispute, read_disputes
from ledger.reconcile.register.entries import record, short_id

CHOICES_NAMED = 8


def find_bill(bills: Sequence[CheckedBill], id: str) -> list[CheckedBill]:
    if found := [each for each in bills if each.bill == id]:
        return found
    raise NotFound(f"no bill {quoted(id)} has been checked; `trueup bills` lists those that have")


def find_dispute(disputes: Sequence[FiledDispute], id: str) -> FiledDispute:
    for each in disputes:
        if each.dispute == id:
            return each
    raise NotFound(f"there is no dispute {quoted(id)}; `trueup disputes` lists them")


def find_difference(
    parts: Sequence[CheckedBill], day: date | None, party: str | None, charge: str | None
) -> tuple[CheckedBill, str]:
    """The one charge of a bill that differs and fits."""
    differing = [(part, name) for part in parts for name, each in part.charges.items() if each["lines"]]
    fitting = [
        (part, name)
        for part, name in differing
        if day in (None, part.day) and party in (None, part.party) and charge in (None, name)
    ]
    if len(fitting) == 1:
        return fitting[0]
    if not differing:
        raise NotFound(f"nothing differs on bill {parts[0].bill}")
    choices = [f"{name} of {part.party} on {part.day}" for part, name in fitting or differing]
    named = "; ".join(choices[:CHOICES_NAMED]) + "; …" * (len(choices) > CHOICES_NAMED)
    if fitting:
        raise Refusal(
            f"a dispute is of one charge on one day: give --charge, --day or --party to choose from {named}"
        )
    raise NotFound(f"bill {parts[0].bill} has no such difference; it has {named}")


def file_dispute(
    books: Books,
    bill: str,
    *,
    day: date | None,
    party: str | None,
    charge: str | None,
    reason: str,
    kind: str | None,
    dated: date | None,
    filed: date | None,
    late: bool,
    by: str | None,
) -> list[Event]:
    today = market_time(now()).date()
    part, charge = find_difference(find_bill(read_bills(books.store), bill), day, party, charge)
    id, total = _new_id(read_disputes(books.store), part, charge), part.charges[charge]
    if charge in part.moved:
        raise Refusal(
            f"our {charge} for {part.day} has changed since bill {bill} was checked: check it again, "
            "with --as-of if the later inputs should not count"
        )
    if (part.kind and kind not in (None, part.kind)) or (part.dated and dated not in (None, part.dated)):
        raise Refusal(f"bill {bill} was checked as another statement than that: leave out --kind and --dated")
    kind, dated, filed = part.kind or kind, part.dated or dated, filed or today
    if not part.day <= (dated or part.day) <= filed <= today:
        raise Refusal(f"a dispute is filed between the date of its statement and today, not on {filed}")
    last_day, why = deadline(part.day, books.day(part.day).terms(), part.charges, kind, dated)
    if last_day is None:
        raise Refusal(f"the deadline is not known, since {why}: give --{'dated' if kind else 'kind'}")
    data = {
        "dispute": id,
        "bill": bill,
        "party": part.party,
        "charge": charge,
        "kind": kind,
        "dated": dated,
        "filed": filed,
        "deadline": last_day,
        "billed": total["billed"] or Decimal(0),
        "amount": total["amount"],
        "reason": reason.strip(),
        "notice": total.get("notice", "") + (f"\nReason:\n  {reason.strip()}\n" if reason.strip() else ""),
        "by": by,
    }
    event = record(books, DisputeFiled, part.day, data)
    if filed > last_day and not late:
        raise Refusal(f"the deadline was {last_day}: {why}. --late records the dispute all the same")
    return [event]


def _new_id(disputes: Sequence[FiledDispute], part: CheckedBill, charge: str) -> str:
    subject = part.bill, part.day, part.party, charge
    for each in disputes:
        if (each.bill, each.day, each.party, each.charge) == subject:
            raise Refusal(f"{charge} on {part.day} is already disputed, as {each.dispute}")
    id, taken = short_id(*subject), {each.dispute for each in disputes}
    while id in taken:
        id = short_id(id)
    return id


def update_dispute(
    books: Books,
    id: str,
    *,
    status: str | None,
    outcome: str | None,
    granted: Decimal | None,
    reference: str | None,
    note: str,
    by: str | None,
) -> list[Event]:
    """What is not given stays as it was. An outcome closes the dispute, unless a status is given too."""
    old = find_dispute(read_disputes(books.store), id)
    status = status or ("closed" if outcome and outcome != old.outcome else old.status)
    if not outcome and status in ("closed", "adr"):
        outcome = old.outcome or None
    if granted is None and outcome == old.outcome:
        granted = old.granted
    _check_outcome(old, status, outcome, granted)
    state = {
        "status": status,
        "outcome": outcome,
        "granted": old.amount if outcome == "granted" else granted,
        "reference": reference or old.reference or None,
    }
    if not note.strip() and [*state.values()] == [
        old.status,
        old.outcome or None,
        old.granted,
        old.reference or None,
    ]:
        raise Refusal(f"that changes nothing: give dispute {id} a status, an outcome, a reference or a note")
    about = {"dispute": id, "party": old.party, "note": note.strip(), "by": by}
    return [record(books, DisputeUpdated, old.day, about | state)]


def _check_outcome(dispute: FiledDispute, status: str, outcome: str | None, granted: Decimal | None) -> None:
    if status == "closed" and not outcome:
        raise Refusal("a closed dispute needs its outcome: granted, granted-with-exceptions or denied")
    if outcome and status in ("filed", "rejected", "withdrawn"):
        raise Refusal(f"a dispute that is {status} has no outcome")
    if outcome == "granted-with-exceptions":
        low, high = sorted((Decimal(0), dispute.amount))
        if granted is None or not low <= granted <= high:
            raise Refusal(f"--granted is the part of the {dispute.amount:,f} in dispute that ERCOT granted")
    elif granted is not None and (outcome, granted) != ("granted", dispute.amount):
        raise Refusal("--granted goes with the outcome granted-with-exceptions")
