"""A row of the list, its order, and its dismissal."""

import datetime
from collections.abc import Iterable, Sequence
from decimal import Decimal
from hashlib import sha256
from typing import Literal, NamedTuple, get_args

from ledger.calendar import STANDING, parse_days
from ledger.day.books import Books, now
from ledger.day.records import read_records
from ledger.errors import InvalidEvent, Refusal, printable
from ledger.events import Event, own_fields, parse_event
from ledger.events.standing import AttentionDismissed
from ledger.storage.store import Store

SOURCE = "trueup:attention"
MOST_REASON_CHARACTERS = 4000

# Urgent: its date is within five Business Days, or past. Action: a figure is wrong or lacking until she acts.
Level = Literal["urgent", "action", "notice"]
# Within a level, rows with no date come in this order.
What = Literal[
    "verification failed",
    "file refused",
    "file in doubt",
    "bill differs",
    "dispute",
    "payment due",
    "input missing",
    "input went quiet",
    "bill pending",
    "bill not come",
    "statement due",
    "month to close",
    "bill partly checked",
    "warning",
]
WHATS: tuple[What, ...] = get_args(What)
# Their `target` is a day, a span or a month.
_OF_DAYS = (
    "input missing",
    "input went quiet",
    "bill not come",
    "statement due",
    "month to close",
    "warning",
)


class Need(NamedTuple):
    """One thing that needs the user. `detail` is `facts`, then `step` with its command."""

    level: Level
    day: datetime.date | None
    party: str
    what: What
    amount: Decimal | None
    date: datetime.date | None  # By when she must act.
    detail: str
    id: str  # A hash of its substance: a row that has changed has another.
    facts: str
    step: str  # What to do next, in words that name no command.
    target: str  # The id of its bill or dispute, its days, or its file's name.
    charge: str
    command: str  # The one in `detail`, without the program's name.

    def is_within(self, first: datetime.date, last: datetime.date) -> bool:
        """Whether any of its days is. A row that is of no day is within every span."""
        if self.what in _OF_DAYS:
            begins, ends = parse_days(self.target)
            return begins <= last and first <= ends
        return self.day is None or first <= self.day <= last


def need(
    level: Level,
    what: What,
    facts: str,
    step: str,
    command: str = "",
    *,
    day: datetime.date | None = None,
    party: str = "",
    amount: Decimal | None = None,
    date: datetime.date | None = None,
    target: str = "",
    charge: str = "",
    substance: object = None,
) -> Need:
    """`substance` stands for the facts in the id, where their wording changes with the passing days."""
    said = facts if substance is None else substance
    id = _hash(what, day, party, amount, date, target, charge, said)
    facts = printable(facts[:1].upper() + facts[1:]).rstrip(".") + "."
    detail = f"{facts} {step}: `trueup {printable(command)}`." if command else f"{facts} {step}."
    return Need(level, day, party, what, amount, date, detail, id, facts, f"{step}.", target, charge, command)


def as_its_own(row: Need, party: str) -> Need:
    """A row of the whole market as a party's token sees it, which that token dismisses for itself alone."""
    return row if row.party else row._replace(party=party, id=_hash(row.id, party))


def _hash(*parts: object) -> str:
    return sha256("\n".join(map(str, parts)).encode(errors="replace")).hexdigest()[:8]


def in_order(rows: Iterable[Need], today: datetime.date) -> list[Need]:
    """Within a level, what can still be done in time comes first, the nearest date first."""

    def place(row: Need) -> tuple[object, ...]:
        by = row.date if row.date and row.date >= today and row.level == "urgent" else datetime.date.max
        first = row.what != "verification failed", get_args(Level).index(row.level), by, WHATS.index(row.what)
        return *first, row.date or by, row.day or by, -abs(row.amount or Decimal(0)), row.party, row.detail

    return sorted({row.id: row for row in rows}.values(), key=place)


def dismissals(store: Store) -> dict[str, AttentionDismissed]:
    """Those in force, by the row's id."""
    latest = {each.data.item: each.data for each in read_records(store, [AttentionDismissed.TYPE])}
    return {id: each for id, each in latest.items() if not each.undone}


def dismiss(books: Books, rows: Sequence[Need], reason: str, by: str, undone: bool) -> list[Event]:
    """A change."""
    if not (reason.strip() or undone):
        raise Refusal("say why it needs no more attention")
    if len(reason) > MOST_REASON_CHARACTERS:
        raise Refusal(f"a reason has at most {MOST_REASON_CHARACTERS:,} characters")
    events, type = [], AttentionDismissed.TYPE
    for place, row in enumerate(rows, books.store.last_entry(STANDING)[0]):
        data = {"item": row.id, "what": row.what, "detail": row.facts, "reason": reason.strip()}
        optional = {"party": row.party, "by": by, "undone": undone}
        fields = own_fields(type, f"{type}/{place}", now(), data | {k: v for k, v in optional.items() if v})
        try:
            events.append(parse_event(fields | {"source": SOURCE}))
        except InvalidEvent as error:
            raise Refusal(str(error).removeprefix("data.")) from None
    return events
