"""Where each dispute stands: what is still open, and what must be done next, by when."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from ledger.business_days import business_days_after
from ledger.calendar import Instant, market_time
from ledger.day.records import read_records
from ledger.day.summary import read_summary, terms_of
from ledger.decimals import EXACT
from ledger.engine.rulebook import Terms
from ledger.errors import NotFound, quoted
from ledger.events import Event
from ledger.events.disputes import DisputeFiled, DisputeItemised, DisputeUpdated, Figure, LineDisputed
from ledger.reconcile.checks import NET, TOTAL
from ledger.reconcile.coverage import markets_with
from ledger.reconcile.deadlines import calendar_date, is_urgent
from ledger.reconcile.findings import ZERO
from ledger.reconcile.register.bills import CheckedBill, read_bills
from ledger.reconcile.register.entries import today
from ledger.reconcile.register.items import Items, read_items
from ledger.reconcile.register.payments import Filing, Payment, Payments, whole_day, within
from ledger.reconcile.register.runs import Run
from ledger.storage.store import Store
from ledger.tuples import Widened

UNDER_WAY = ("filed", "open", "adr")
ENDED = ("rejected", "withdrawn")  # Their money is not in dispute, and may be filed again.
BUSINESS_DAYS_FOR_DATA = 5
BUSINESS_DAYS_FOR_EXCEPTIONS = 10
DAYS_FOR_ADR = 45


class Progress(NamedTuple):
    """One step of a dispute's history."""

    time: Instant
    status: str
    outcome: str
    note: str
    by: str


class _Fields(NamedTuple):
    dispute: str
    day: date
    party: str
    charge: str
    kind: str
    amount: Decimal
    filed: date
    deadline: date | None
    status: str
    outcome: str
    granted: Decimal | None
    reference: str
    payment: str  # "paid", "partly paid", "not paid" or "no longer differs"; "" before anything tells.
    paid: Decimal | None
    later_bill: str
    bill: str
    reason: str
    notice: str
    history: list[Progress]


class FiledDispute(Widened, _Fields):
    """`amount` is billed less expected. `open` is that, or the part granted, less what has been `paid`.

    The tuple has the fields of release 2, so that it unpacks as it did. The others are attributes.
    """

    open: Decimal
    next_step: str
    next_date: date | None
    urgent: bool  # Whether `next_date` is within five Business Days, or past.
    record: DisputeFiled
    lines: list[LineDisputed]
    market: str
    run: Run  # Of the statement that it was filed on.
    withheld: Decimal  # Put right in the lines of the later statement, but not in its amount due.
    shifted: Decimal  # Put right in some of its lines, and added to others.
    answered: date | None  # When ERCOT gave its outcome.
    recorded_paid: Decimal | None  # As the user gave it.
    holidays: str

    @property
    def filing(self) -> str:
        """The id that the days of one filing share."""
        return self.record.filing or ""

    @property
    def version(self) -> int:
        """Of the bill that it was filed on."""
        return self.record.version

    @property
    def warnings(self) -> list[str]:
        return self.record.warnings or []


DISPUTE_COLUMNS: dict[str, Any] = {
    name: kind for name, kind in _Fields.__annotations__.items() if name != "history"
} | {
    "open": Decimal,
    "next_step": str,
    "next_date": date | None,
    "version": int,
    "filing": str,
}


def read_disputes(
    store: Store, first: date | None = None, last: date | None = None, party: str | None = None
) -> list[FiledDispute]:
    with store.reading():
        days: dict[tuple[date, str], list[Event]] = defaultdict(list)
        for event in read_records(
            store, [DisputeFiled.TYPE, DisputeItemised.TYPE, DisputeUpdated.TYPE], first, last
        ):
            if party in (None, event.data.party):
                days[event.day, event.data.party].append(event)
        return [each for (day, its), events in days.items() for each in _of_day(store, day, its, events)]


def find_disputes(store: Store, id: str, party: str | None = None) -> list[FiledDispute]:
    """The one with this id, or each day of the filing that has it."""
    filings = (each.data for each in read_records(store, [DisputeFiled.TYPE]))
    days = dict.fromkeys(each.day for each in filings if id in (each.dispute, each.filing))
    found = [
        each
        for day in days
        for each in read_disputes(store, day, day, party)
        if id in (each.dispute, each.filing)
    ]
    if not found:
        raise NotFound(f"there is no dispute {quoted(id)}; `trueup disputes` lists them")
    return found


def _of_day(store: Store, day: date, party: str, events: list[Event]) -> Iterator[FiledDispute]:
    by_id: dict[tuple[str, str], list[Event]] = defaultdict(list)
    for event in events:
        by_id[event.type, event.data.dispute].append(event)
    terms, bills = terms_of(day, read_summary(store, day)), read_bills(store, day, day, party)
    items: dict[int, Items] = {}

    def items_of(bill: CheckedBill) -> Items:
        if bill.position not in items:
            items[bill.position] = read_items(store, bill)
        return items[bill.position]

    payments = Payments(bills, items_of)
    filings = [found[0] for (type, _), found in by_id.items() if type == DisputeFiled.TYPE]
    for event in filings:
        record: DisputeFiled = event.data
        pieces, updates = (
            by_id.get((each.TYPE, record.dispute), []) for each in (DisputeItemised, DisputeUpdated)
        )
        filing = _filing(event, pieces, terms)
        live = not updates or updates[-1].data.status not in ENDED
        dispute = _dispute(
            event, filing, updates, payments.judge(filing, live), _notice(store, record, pieces)
        )
        refiled = any(
            each.position > event.position and each.data.charge == record.charge for each in filings
        )
        dispute.holidays = terms.holidays
        _set_next_step(dispute, updates, refiled)
        yield dispute


def _filing(event: Event, pieces: list[Event], terms: Terms) -> Filing:
    record: DisputeFiled = event.data
    lines = [line for each in pieces for line in each.data.lines]
    market = record.market
    if not pieces:  # Format 1 has only the day's sum.
        figure: Figure = "due" if record.charge == NET else "total" if record.charge == TOTAL else "line"
        lines = [whole_day(figure, record.billed, record.amount)]
        market = "DAM" if record.kind == "day-ahead" else markets_with([record.charge], terms.rulebook)[-1]
    posted = record.dated or calendar_date(record.day, terms, record.kind)
    return Filing(record, lines, market or "", Run(record.kind, record.run, posted, event.position))


def _notice(store: Store, record: DisputeFiled, pieces: list[Event]) -> str:
    if record.days and record.day != (first := record.days[0]):
        events = read_records(store, [DisputeFiled.TYPE, DisputeItemised.TYPE], first, first)
        filed = (each.data for each in events if each.type == DisputeFiled.TYPE)
        record = next((each for each in filed if each.filing == record.filing), record)
        pieces = [
            each
            for each in events
            if (each.type, each.data.dispute) == (DisputeItemised.TYPE, record.dispute)
        ]
    return record.notice + "".join(each.data.notice for each in pieces)


def _dispute(
    event: Event, filing: Filing, updates: list[Event], payment: Payment | None, notice: str
) -> FiledDispute:
    record = filing.record
    last: DisputeUpdated | None = updates[-1].data if updates else None
    owed = record.amount if last is None or last.granted is None else last.granted
    word, paid = _paid(owed, payment, last.paid if last else None)
    dispute = FiledDispute(
        dispute=record.dispute,
        day=record.day,
        party=record.party,
        charge=record.charge,
        kind=record.kind,
        amount=record.amount,
        filed=record.filed,
        deadline=record.deadline,
        status=last.status if last else "filed",
        outcome=(last and last.outcome) or "",
        granted=last.granted if last else None,
        reference=(last and last.reference) or "",
        payment=word,
        paid=paid,
        later_bill=payment.bill if payment else "",
        bill=record.bill,
        reason=record.reason,
        notice=notice,
        history=[Progress(event.time, "filed", "", record.reason, record.by or ""), *_history(updates)],
    )
    dispute.record, dispute.lines, dispute.market = record, filing.lines, filing.market
    dispute.open = ZERO if dispute.status in ENDED else EXACT.subtract(owed, paid or ZERO)
    dispute.withheld, dispute.shifted = (payment.withheld, payment.shifted) if payment else (ZERO, ZERO)
    dispute.run = filing.run
    dispute.recorded_paid = last.paid if last else None
    return dispute


def _paid(owed: Decimal, payment: Payment | None, recorded: Decimal | None) -> tuple[str, Decimal | None]:
    """The user's figure is all that was paid, so it is not added to what a statement shows."""
    if payment is None and recorded is None:
        return "", None
    paid = max((within(each or ZERO, owed) for each in (payment and payment.paid, recorded)), key=abs)
    if paid == owed and (owed or (payment and payment.agrees and payment.changed)):
        return "paid", paid
    if payment and payment.agrees and not payment.changed and not paid:
        return "no longer differs", paid  # ERCOT has changed nothing: it is our figure that moved.
    return "partly paid" if paid else "not paid", paid


def _history(updates: list[Event]) -> Iterator[Progress]:
    paid = None
    for each in updates:
        data: DisputeUpdated = each.data
        words = [
            f"{data.step.replace('-', ' ').capitalize()}." if data.step else "",
            f"Paid in all: {data.paid:,f}." if data.paid not in (paid, None) else "",
            f"Dated {data.dated}." if data.dated else "",
            data.note,
        ]
        paid = data.paid
        yield Progress(
            each.time, data.status, data.outcome or "", " ".join(filter(None, words)), data.by or ""
        )


def _set_next_step(dispute: FiledDispute, updates: list[Event], refiled: bool) -> None:
    """A step belongs to the outcome that it followed: a new outcome starts afresh."""
    outcome, answered, step, stepped = None, None, None, None
    for each in updates:
        dated = each.data.dated or market_time(each.time).date()
        if each.data.outcome != outcome:
            outcome, answered, step = each.data.outcome, dated, None
        if each.data.step:
            step, stepped = each.data.step, dated
        elif each.data.redated:
            answered = dated
    dispute.answered = answered if outcome else None
    now = today()
    dispute.next_step, dispute.next_date = _next_step(dispute, step, stepped, refiled, now)
    dispute.urgent = is_urgent(dispute.next_date, now, dispute.holidays)
    if (dispute.status, dispute.outcome) == ("closed", "denied") and not dispute.next_date:
        dispute.open = ZERO  # The claim is waived.


def _next_step(
    dispute: FiledDispute, step: str | None, stepped: date | None, refiled: bool, now: date
) -> tuple[str, date | None]:
    in_time, answered = dispute.deadline is not None and now <= dispute.deadline, dispute.answered
    if dispute.status in ENDED:
        return ("file it again", dispute.deadline) if in_time and not refiled else ("", None)
    if step == "data-requested" and stepped:
        return "send ERCOT the data that it asked for", business_days_after(
            stepped, BUSINESS_DAYS_FOR_DATA, dispute.holidays
        )
    if dispute.status == "closed" and answered:
        if dispute.outcome == "denied":
            last_day = answered + timedelta(DAYS_FOR_ADR)
            waived = now > last_day or dispute.payment == "paid"
            return ("", None) if waived else ("ask for alternative dispute resolution", last_day)
        last_day = business_days_after(answered, BUSINESS_DAYS_FOR_EXCEPTIONS, dispute.holidays)
        if dispute.outcome == "granted-with-exceptions" and step != "accepted" and now <= last_day:
            return "accept or reject the exceptions", last_day
        return "look for the payment on the next statement" if dispute.open else "", None
    if dispute.payment == "no longer differs":
        return "withdraw it, since ours now agrees", None
    if dispute.payment == "paid":
        return "record ERCOT's answer", None
    if dispute.status == "filed" and not dispute.reference and in_time:
        return "send the notice to ERCOT, and record its number", dispute.deadline
    return "wait for the outcome" if dispute.status == "adr" else "wait for ERCOT's answer", None
