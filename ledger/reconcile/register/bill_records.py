"""The changes that keep the outcome of checking a bill, and that take a kept bill back."""

from collections.abc import Iterable, Sequence
from datetime import date
from itertools import zip_longest
from typing import Any, NamedTuple

from ledger.calendar import Instant
from ledger.day.books import Books
from ledger.errors import Refusal
from ledger.events import Event
from ledger.events.disputes import BillChecked, BillItemised, BillWithdrawn, LineChecked
from ledger.reconcile.checks import BillCheck, short_id
from ledger.reconcile.comparison import Workings
from ledger.reconcile.register.bills import CheckedBill, days_of, find_bill, read_bills, to_bill
from ledger.reconcile.register.dispute_status import UNDER_WAY, read_disputes
from ledger.reconcile.register.entries import Entries, in_pieces
from ledger.reconcile.register.items import amounts_of
from ledger.reconcile.register.outcomes import charges_of, lines_of, short
from ledger.reconcile.statements import check_statement

LINES_ON_RECORD = 300
NOTES_KEPT = 10
# Neither makes it another bill, nor another outcome.
_CIRCUMSTANCES = ("file", "notes", "batch", "several_parties")
_AS_CHECKED = (
    "party", "tolerance", "content", "dated", "batch_date", "markets", "run", "ercot_id", "entity", "due",
    "earlier", "payable", "payout", "invoiced", "inputs", "apart", "months",
)  # fmt: skip


class Batch(NamedTuple):
    """Checks that were made together. `kind` and `dated` are for those that were checked without."""

    checks: Sequence[BillCheck]
    file: str
    notes: Sequence[str]
    as_of: Instant | None
    kind: str | None = None
    dated: date | None = None


class _Candidate(NamedTuple):
    check: BillCheck
    bill: CheckedBill  # As it would be, but for its id and version.
    earlier: CheckedBill | None
    notes: list[str]


def keep(books: Books, batch: Batch, kept: list[tuple[date, str, str]]) -> list[Event]:
    """The same outcome again adds nothing. `kept` is filled with each row's day, party and bill."""
    entries, workings = Entries(books.store), Workings(books, batch.as_of)
    candidates = _one_of_each(_candidate(workings, entries, batch, check) for check in batch.checks)
    files = {each.check.file for each in candidates if not (each.check.part and each.check.part.bill.figures)}
    own_notes = {note for check in batch.checks for note in check.notes}
    shared = [note for note in batch.notes if note not in own_notes]
    about = {
        "several_parties": len({each.bill.party for each in candidates}) > 1,
        "batch": short_id(*sorted(f"{each.bill[1:4]} {each.check.content}" for each in candidates))
        if len(candidates) > 1
        else None,
    }
    bills: dict[tuple[object, ...], list[_Candidate]] = {}
    for number, each in enumerate(candidates):
        key = (each.bill.party, each.bill.ercot_id) if each.check.invoiced is not None else (number,)
        bills.setdefault(key, []).append(each)
    kept.clear()
    taken: set[str] = set()
    for parts in bills.values():
        id, version, earlier = _identity(books, parts, taken)
        days = {each.bill.day for each in parts}
        for gone in earlier:
            if gone.day not in days:
                reason = f"Version {version} has no statement of this day."
                entries.add(BillWithdrawn, gone.day, {"bill": id, "party": gone.party, "reason": reason})
        for each in parts:
            notes = [*_version_note(version, earlier), *each.notes, *each.check.notes, *shared]
            file = each.check.file if len(files) > 1 and each.check.file in files else batch.file
            named = {
                "bill": id,
                "version": version,
                "file": short(file),
                "notes": list(map(short, notes[:NOTES_KEPT])),
            }
            _add(entries, each, about | named)
            kept.append((each.bill.day, each.bill.party, id))
    return entries.events


def _candidate(workings: Workings, entries: Entries, batch: Batch, check: BillCheck) -> _Candidate:
    """A bill that is kept already keeps the kind and the date that the user gave it."""
    store = workings.books.store

    def under(check: BillCheck, kind: str | None, dated: date | None) -> tuple[BillCheck, CheckedBill]:
        if (part := check.part) and (kind not in (None, check.kind) or dated not in (None, part.dated)):
            part = part._replace(kind=kind or part.kind, dated=dated or part.dated)
            check = check_statement(workings, part, check.tolerance)[0]
        fields = _heading(check) | {"bill": "0" * 8, "file": "", "differences": [], "notes": []}
        return check, to_bill(store, entries.draft(BillChecked, check.day, fields))

    check, bill = under(check, batch.kind, batch.dated)
    same = [each for each in read_bills(store, check.day, check.day, check.party) if bill.replaces(each)]
    earlier = max(same, key=lambda each: (bill.has_content_of(each), each.position), default=None)
    if earlier and check.part:
        given = earlier.dated if earlier.record.date_given and not check.part.dated else None
        check, bill = under(
            check, check.kind or earlier.kind or None, given if bill.has_content_of(earlier) else None
        )
    return _Candidate(check, bill, earlier, [])


def _one_of_each(candidates: Iterable[_Candidate]) -> list[_Candidate]:
    """Of two that are one bill, ERCOT's own statement stands, and then the later by its date and its name."""

    def rank(each: _Candidate) -> tuple[object, ...]:
        return each.check.due is not None, each.check.dated or date.min, each.check.file.rpartition(".")[0]

    listed = list(candidates)
    chosen: dict[tuple[date, str], list[_Candidate]] = {}
    contents: dict[tuple[str, str], str] = {}
    for each in sorted(listed, key=rank, reverse=True):
        check = each.check
        if (
            check.invoiced is not None
            and contents.setdefault((check.party, check.ercot_id), check.content) != check.content
        ):
            for other in (
                one for group in chosen.values() for one in group if one.check.ercot_id == check.ercot_id
            ):
                other.notes.append(f"{check.file} is this invoice too, with other content. It is not kept.")
            continue
        others = chosen.setdefault((check.day, check.party), [])
        first = next(
            (one for one in others if one.bill.replaces(each.bill) or each.bill.replaces(one.bill)), None
        )
        if not first:
            others.append(each)
        elif first.check.part and not first.check.part.bill.account:
            raise Refusal(
                f"{check.file} and {first.check.file} both bill {check.day}, and neither says which "
                "statement it is: keep one at a time, with its --kind"
            )
        else:
            first.notes.append(f"{check.file} is this statement too, and {first.check.file} is kept.")
    kept = {id(each) for group in chosen.values() for each in group}
    return [each for each in listed if id(each) in kept]


def _identity(books: Books, parts: list[_Candidate], taken: set[str]) -> tuple[str, int, list[CheckedBill]]:
    """The bill's id and version, and its rows that are kept already."""
    bill, earlier = parts[0].bill, [each.earlier for each in parts if each.earlier]
    which = (
        bill.ercot_id if bill.kind == "invoice" else (bill.day, bill.market, bill.kind, bill.run.number or "")
    )
    id = earlier[0].bill if earlier else short_id(bill.party, which)
    while True:
        rows = [
            each
            for day in days_of(books.store, id)
            for each in read_bills(books.store, day, day)
            if each.bill == id
        ]
        if (
            bill.kind == "invoice"
            and rows
            and all((each.party, each.ercot_id) == (bill.party, which) for each in rows)
        ):
            earlier = rows
        elif bill.invoiced is not None and earlier:  # Format 1 gave one id to all that a file held.
            earlier = [each for each in rows if bill.replaces(each)]
        if earlier or not (days_of(books.store, id) or id in taken):
            break
        id = short_id(id)
    taken.add(id)
    same = all(
        bill.has_content_of(each) or (each.record.content is None and bill.invoiced) for each in earlier
    )
    return id, max((each.version + (not same) for each in earlier), default=1), earlier


def _version_note(version: int, earlier: list[CheckedBill]) -> list[str]:
    if earlier and version > earlier[0].version:
        return [
            f"Version {version}: this bill was kept on {earlier[0].checked[:10]} with other content. "
            "A dispute stays with the version that it was filed on."
        ]
    return [note for each in earlier[:1] for note in each.notes[:1] if note.startswith(f"Version {version}:")]


def _heading(check: BillCheck) -> dict[str, Any]:
    return {name: getattr(check, name) for name in _AS_CHECKED} | {
        "kind": check.kind or None,
        "partial": bool(check.part and check.part.bill.partial),
        "date_given": bool(check.part and check.part.dated),
        "charges": charges_of(check),
    }


def _add(entries: Entries, candidate: _Candidate, about: dict[str, Any]) -> None:
    check, earlier = candidate.check, candidate.earlier
    lines, amounts = lines_of(check), list(amounts_of(check))
    items = short_id(check.party, amounts, lines) if check.part or check.apart else None
    fields = _heading(check) | about | {"items": items, "differences": _largest(lines)}
    if earlier and _outcome(entries.draft(BillChecked, check.day, fields).data) == _outcome(earlier.record):
        return
    if items and not (earlier and earlier.record.items == items):
        pieces = zip_longest(in_pieces(amounts), in_pieces(lines))
        for number, (some_amounts, some_lines) in enumerate(pieces):
            piece = {
                "items": items,
                "piece": number,
                "amounts": some_amounts or [],
                "differences": some_lines or [],
            }
            entries.add(BillItemised, check.day, piece | {"party": check.party})
    entries.add(BillChecked, check.day, fields)


def _outcome(record: BillChecked) -> dict[str, Any]:
    return {name: value for name, value in vars(record).items() if name not in _CIRCUMSTANCES}


def _largest(lines: list[LineChecked]) -> list[dict[str, Any]]:
    """Each charge's largest come first, so that one with many lines cannot crowd out another."""
    by_charge: dict[str, list[LineChecked]] = {}
    for line in lines:
        by_charge.setdefault(line["charge"], []).append(line)
    ranked = [line for rank in zip_longest(*by_charge.values()) for line in rank if line][:LINES_ON_RECORD]
    bare = ({name: value for name, value in line.items() if name != "calculation"} for line in ranked)
    return next(in_pieces(bare), [])


def withdraw_bill(books: Books, id: str, reason: str, by: str | None) -> list[Event]:
    entries = Entries(books.store)
    for day, party in dict.fromkeys((each.day, each.party) for each in find_bill(books.store, id)):
        for each in read_disputes(books.store, day, day, party):
            if each.bill == id and each.status in UNDER_WAY:
                raise Refusal(f"dispute {each.dispute} of this bill is under way: withdraw that first")
        entries.add(BillWithdrawn, day, {"bill": id, "party": party, "reason": reason.strip(), "by": by})
    return entries.events
