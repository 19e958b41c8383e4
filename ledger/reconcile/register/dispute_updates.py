"""The change that records what came of a dispute: ERCOT's answers, the user's replies, and a payment."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from ledger.business_days import business_days_after
from ledger.day.books import Books
from ledger.errors import Refusal
from ledger.events import Event
from ledger.events.disputes import DisputeUpdated
from ledger.reconcile.register.dispute_status import (
    BUSINESS_DAYS_FOR_EXCEPTIONS,
    ENDED,
    UNDER_WAY,
    FiledDispute,
    find_disputes,
    read_disputes,
)
from ledger.reconcile.register.entries import Entries, today
from ledger.reconcile.register.payments import within


@dataclass(frozen=True)
class Update:
    """The arguments of `Ledger.update_dispute`."""

    status: str | None = None
    outcome: str | None = None
    granted: Decimal | None = None
    reference: str | None = None
    step: str | None = None
    paid: Decimal | None = None
    dated: date | None = None
    note: str = ""
    by: str | None = None


def update_dispute(books: Books, id: str, update: Update) -> list[Event]:
    """What is not given stays as it was. The id of a filing updates each of its days."""
    entries, disputes = Entries(books.store), find_disputes(books.store, id)
    if len(disputes) > 1 and (update.granted is not None or update.paid is not None):
        days = ", ".join(each.dispute for each in disputes)
        raise Refusal(f"--granted and --paid are of one day: give the id of one of {days}")
    for old in disputes:
        if update.dated and not old.filed <= update.dated <= today():
            raise Refusal(f"--dated is a day between the filing, on {old.filed}, and today")
        state = _state(old, update)
        if old.status in ENDED and state["status"] not in ENDED:
            _check_not_filed_again(books, old)
        before = [old.status, old.outcome or None, old.granted, old.reference or None, old.recorded_paid]
        if [*state.values()] == before and not (
            update.note.strip() or update.step or (update.dated and update.outcome)
        ):
            raise Refusal(
                f"that changes nothing: give dispute {id} a status, an outcome, a reference or a note"
            )
        about = {"dispute": old.dispute, "party": old.party, "note": update.note.strip(), "by": update.by}
        # Given again with its date, an outcome corrects the date that it had.
        when = {
            "dated": update.dated,
            "redated": bool(update.dated and update.outcome == old.outcome) or None,
        }
        entries.add(DisputeUpdated, old.day, about | state | when | {"step": update.step})
    return entries.events


def _state(old: FiledDispute, update: Update) -> dict[str, Any]:
    """An outcome closes the dispute, unless a status is given too."""
    outcome, granted = update.outcome, update.granted
    status = update.status or ("closed" if outcome and outcome != old.outcome else old.status)
    if update.step:
        status = _after_step(old, update, status)
    if not outcome and status in ("closed", "adr"):
        outcome = old.outcome or None
    if granted is None and outcome == old.outcome:
        granted = old.granted
    _check_outcome(old, status, outcome, granted)
    granted = old.amount if outcome == "granted" else granted
    owed = old.amount if granted is None else granted
    if update.paid is not None and within(update.paid, owed) != update.paid:
        raise Refusal(f"--paid is all that has been paid of the {owed:,f}, and no more than that")
    return {
        "status": status,
        "outcome": outcome,
        "granted": granted,
        "reference": update.reference or old.reference or None,
        "paid": old.recorded_paid if update.paid is None else update.paid,
    }


def _after_step(old: FiledDispute, update: Update, status: str) -> str:
    if update.step not in ("accepted", "not-accepted"):
        if status not in UNDER_WAY:
            raise Refusal(f"ERCOT asks for data while a dispute is under way, and this one is {status}")
        return "open" if status == "filed" else status
    if old.outcome != "granted-with-exceptions" or not old.answered:
        raise Refusal("only a dispute that was granted with exceptions is accepted or not; record that first")
    if update.step == "accepted":
        return status
    last_day = business_days_after(old.answered, BUSINESS_DAYS_FOR_EXCEPTIONS, old.holidays)
    if (update.dated or today()) > last_day:
        raise Refusal(
            f"silence accepted the exceptions on {last_day}: give --dated if you rejected them in time"
        )
    return update.status or "open"


def _check_outcome(dispute: FiledDispute, status: str, outcome: str | None, granted: Decimal | None) -> None:
    if status == "closed" and not outcome:
        raise Refusal("a closed dispute needs its outcome: granted, granted-with-exceptions or denied")
    if outcome and status in ("filed", *ENDED):
        raise Refusal(f"a dispute that is {status} has no outcome")
    if outcome == "granted-with-exceptions":
        if granted is None or within(granted, dispute.amount) != granted:
            raise Refusal(f"--granted is the part of the {dispute.amount:,f} in dispute that ERCOT granted")
    elif granted is not None and (outcome, granted) != ("granted", dispute.amount):
        raise Refusal("--granted goes with the outcome granted-with-exceptions")


def _check_not_filed_again(books: Books, old: FiledDispute) -> None:
    same = [
        each for each in read_disputes(books.store, old.day, old.day, old.party) if each.charge == old.charge
    ]
    for each in same[[each.dispute for each in same].index(old.dispute) + 1 :]:
        if each.status not in ENDED:
            raise Refusal(
                f"{old.charge} on {old.day} has been filed again, as {each.dispute}: update that one"
            )
