"""One zip for an outside auditor: a close, all that it adds up, and the logs that it was made from."""

import io
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from importlib.resources import files
from typing import IO, Any

from ledger.accounts.clients.rows import line_rows
from ledger.accounts.close.by_client import clients_of
from ledger.accounts.close.changes import Workings
from ledger.accounts.close.chart import Chart
from ledger.accounts.close.costs import MonthCosts
from ledger.accounts.close.journal import JournalLine, journal_lines
from ledger.accounts.close.records import Booking, Close, CloseGap, History
from ledger.accounts.close.rows import CloseRow, PartyClose, close_rows, gaps_of, party_rows
from ledger.calendar import STANDING, month_end, parse_day, time_text
from ledger.day.books import Books
from ledger.day.lines import period_of
from ledger.day.records import read_records
from ledger.errors import NotFound, Refusal, quoted
from ledger.events import Event
from ledger.events.imports import ImportPublished, recorded_time, recorded_user
from ledger.events.own import SOURCE, ImportRecorded
from ledger.events.standing import Span
from ledger.files.writers import write_csv
from ledger.money import dollars
from ledger.rules.monthly.rulebook import day_of
from ledger.storage.chain import Head
from ledger.storage.receipts import receipt_text

Row = Sequence[Any]

_LINES = ("day", "party", "charge", "location", "name", "hour", "interval", "amount")
_WORKINGS = ("day", "party", "charge", "ours", "kept", "checked", "bill", "billed", "accrued")
_BILLS = (
    "bill",
    "day",
    "party",
    "kind",
    "market",
    "dated",
    "ercot_id",
    "status",
    "billed",
    "difference",
    "checked",
)
_IMPORTS = ("import", "log", "file", "sha256", "imported_at", "imported_by")


def write_evidence(
    books: Books, file: IO[bytes], month: str, party: str | None, client: str | None
) -> list[str]:
    history = History(books)
    closes = history.find(month, party)
    if client is not None:
        closes = {
            name: each
            for name, each in closes.items()
            if any(row.client == client for row in each.booked(name))
        }
        if not closes:
            raise NotFound(f"the close of {month} has no row of the client {quoted(client)}")
        if len(closes) > 1:
            raise Refusal(f"{quoted(client)} is a client of {' and '.join(closes)}: name the party too")
    workings = Workings(books, history)
    seen = {
        close: workings.costs(month, close.view, close.number) for close in dict.fromkeys(closes.values())
    }
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:

        def table(name: str, columns: Sequence[str], rows: Iterable[Row]) -> None:
            with (
                archive.open(name, "w", force_zip64=True) as raw,
                io.TextIOWrapper(raw, "utf-8", newline="") as text,
            ):
                write_csv(text, columns, rows)

        here = files("ledger.accounts.close")
        whose = "" if party is None and client is None else f", for {client or party}"
        archive.writestr(
            "README.txt", f"The close of {month}{whose}\n\n" + (here / "evidence.txt").read_text("utf-8")
        )
        archive.writestr("check.py", (here / "evidence_check.py").read_text("utf-8"))
        booked = (
            row
            for name, close in closes.items()
            for row in close.booked(name)
            if client in (None, row.client)
        )
        table(
            "booked.csv", Booking._fields, ([*row[:4], *map(dollars, row[4:10]), row.note] for row in booked)
        )
        rows = close_rows(closes, by_client=client is not None)
        table("close.csv", CloseRow._fields, (row for row in rows if client in (None, row.client)))
        each = [(seen[close], name, close.is_on_ercots_bills(name)) for name, close in closes.items()]
        if client is not None:
            table("lines.csv", (*_LINES, "note"), _client_lines(*each[0], client))
            return archive.namelist()
        table("parties.csv", PartyClose._fields, party_rows(closes))
        table("notes.csv", CloseGap._fields, gaps_of(closes, party))
        entries = [entry for entry in history.entries if entry.event.data.month == month]
        table("journal.csv", JournalLine._fields, journal_lines(entries, party, Chart(None, ())))
        table("lines.csv", _LINES, (row for costs, name, _ in each for row in _lines(costs, name)))
        table("workings.csv", _WORKINGS, (row for own in each for row in _workings(*own)))
        kept = (bill for costs, name, _ in each for bill in costs.bills.kept if bill.party == name)
        table("bills.csv", _BILLS, ([getattr(bill, name) for name in _BILLS] for bill in kept))
        latest = max(seen, key=lambda close: close.number)
        table("imports.csv", _IMPORTS, _imports(books, latest, party))
        if party is None:
            _add_logs(archive, books, latest)
        return archive.namelist()


def _lines(month: MonthCosts, party: str) -> Iterator[Row]:
    for day, at in month.days.items():
        for key, cents in sorted(each for each in at.in_force.items() if each[0][0] == party):
            yield from (
                (day, *key, *period_of(i, len(cents)), dollars(each)) for i, each in enumerate(cents) if each
            )
    for line, amount in sorted(month.apart.cents.items()):
        if line.party == party:
            yield day_of(month.first, line.day), *line[1:], None, None, dollars(amount)
    for cost in month.of_deals(party):
        assert cost.deal
        yield None, party, cost.charge, cost.deal.location, cost.deal.deal, None, None, dollars(cost.known)


def _workings(month: MonthCosts, party: str, on_ercots: bool) -> Iterator[Row]:
    for cost in month.of(party, on_ercots):
        checked = None if cost.checked is None else dollars(cost.checked)
        ours = dollars(cost.known), dollars(cost.kept), checked
        yield (
            cost.day,
            party,
            cost.charge,
            *ours,
            cost.bill and cost.bill.bill,
            dollars(cost.billed),
            dollars(cost.accrued),
        )


def _client_lines(month: MonthCosts, party: str, on_ercots: bool, client: str) -> Iterator[Row]:
    """Its own lines, and one more wherever its cost is not their sum."""
    clients = clients_of(month)
    lines: dict[tuple[date | None, str], list[Any]] = {}
    for day, splits in clients.splits.items() if clients.has_clients(party) else ():
        for line in line_rows(splits[party], None):
            if line.client == client and line.amount is not None and line.hour:
                lines.setdefault((day, line.charge), []).append(line)
    for part in (each for each in clients.of(party, on_ercots) if each.client == client):
        cost, left = part.whole, dollars(part.billed + part.accrued)
        for line in lines.get((cost.day, cost.charge), ()):
            yield line.day, party, *line[3:9], ""
            left -= line.amount
        if left:
            note = (
                "pending, so as last booked"
                if part.pending
                else ""
                if cost.deal
                else "its share of the whole"
            )
            yield cost.day, party, cost.charge, "", cost.deal and cost.deal.deal, None, None, left, note


def _heads(close: Close) -> list[Head]:
    """Of the month's own days."""
    ends = ((day, *end.split()) for day, end in close.event.data.heads.items() if day.startswith(close.month))
    return sorted(Head(parse_day(day), int(length), head) for day, length, head in ends)


def _add_logs(archive: zipfile.ZipFile, books: Books, close: Close) -> None:
    heads = _heads(close)
    for day, length, _ in heads:
        archive.writestr(
            f"logs/{day}.jsonl", b"".join(each.event + b"\n" for each in books.store.entries(day)[:length])
        )
    # The standing log is of every month, so only its head is given: that at the close itself.
    own = books.store.entries(STANDING)[close.event.position - 1]
    archive.writestr("receipt.json", receipt_text([*heads, Head(STANDING, own.position, own.hash.hex())]))


def _imports(books: Books, close: Close, party: str | None) -> Iterator[Row]:
    first, last, types = (
        close.first_day,
        month_end(close.first_day),
        [ImportRecorded.TYPE, ImportPublished.TYPE],
    )
    records = [
        *read_records(books.store, types, first, last),
        *read_records(books.store, types, STANDING, STANDING),
    ]
    rows, shared = [], set()
    for record in (each for each in records if each.position <= close.view.length(each.day)):
        data = record.data
        which = str(getattr(data, "number", None) or data.batch), data.file
        events = _inputs(books, record) if party is not None or record.day is STANDING else [record]
        named = [{getattr(each.data, field) for field in each.data.PARTIES} - {None} for each in events]
        shared.update([which] * any(names and party not in names for names in named))
        if any(
            (party is None or party in names or each.data.public())
            and (
                each.day is not STANDING
                or (isinstance(each.data, Span) and each.data.first_day <= last and each.data.end >= first)
            )
            for each, names in zip(events, named, strict=True)
        ):
            made = recorded_time(record) if record.type == ImportRecorded.TYPE else record.time
            rows.append(
                (which, str(record.day), data.sha256, made and time_text(made), recorded_user(record))
            )
    for which, log, *rest in rows:
        yield (
            which[0],
            log,
            "(withheld: it has other parties' data too)" if party and which in shared else which[1],
            *rest,
        )


def _inputs(books: Books, record: Event) -> list[Event]:
    book, data = books.day(record.day), record.data
    if record.type == ImportRecorded.TYPE:
        return [each for each in book.events_from(data.first, data.last) if each.source != SOURCE]
    return list(filter(None, (book.known(*name) for name in data.named())))
