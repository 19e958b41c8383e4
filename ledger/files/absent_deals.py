"""Names the deals that a sheet had when it was imported before, and that it has no longer.

They are not taken back unasked: a sheet may hold only what has changed, and a deal may run for several days.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import date
from typing import Any

from ledger.calendar import parse_day
from ledger.day.books import Books
from ledger.day.records import read_records
from ledger.engine.facts import precedence
from ledger.errors import quoted
from ledger.events import Event
from ledger.events.imports import ImportPublished
from ledger.events.own import ImportRecorded
from ledger.files.to_events.deals import NAMED_BY, own_name, parties
from ledger.names import folded
from ledger.rules.nodal.shared.extract_totals import PREFIX
from ledger.storage.schema import RECORD_NUMBER, RECORD_TYPE
from ledger.wording import first_few

_NAMED = 10
_RECORDS_SEARCHED = 2000
_RECENT = f"""
    SELECT day, {RECORD_NUMBER}, json_extract(body, '$.data.file') FROM records WHERE {RECORD_TYPE} = ?
    ORDER BY {RECORD_NUMBER} DESC LIMIT {_RECORDS_SEARCHED}
"""
# A deal's type of event, its parties and its id.
Deal = tuple[str, frozenset[str], str]


def deal_of(type: str, data: dict[str, Any]) -> Deal:
    owners = parties(data)
    return type, owners, folded(data[NAMED_BY[type]].removesuffix(own_name("", owners)))


def absent_deals(books: Books, stated: dict[date, set[Deal]], files: Collection[str]) -> Iterator[str]:
    """Notes for an import of these `files`, which is not stored yet and has the deals `stated`."""
    anywhere = set[Deal]().union(*stated.values())
    absent: dict[str, list[tuple[date, str]]] = defaultdict(list)
    for day in sorted({*stated, *_days_of_last(books, files)} & set(books.store.days())):
        here = {(type, id) for type, _, id in stated.get(day, ())}
        for (label, file), events in _deals_by_import(books, day).items():
            deals = {deal_of(each.type, vars(each.data)): each for each in events}
            shares_a_deal = bool(anywhere & deals.keys())
            shares_a_party = any(
                ours & theirs for _, ours, _ in stated.get(day, ()) for _, theirs, _ in deals
            )
            if shares_a_deal or (file in files and shares_a_party):
                absent[label] += (
                    (day, getattr(event.data, NAMED_BY[type]))
                    for (type, _, id), event in deals.items()
                    if (type, id) not in here and any(event.data.mw.values)
                )
    for label, found in absent.items():
        if found:
            named = first_few([f"{quoted(name, 100)} on {day}" for day, name in sorted(found)], _NAMED)
            yield (
                f"Not in this sheet, and still counted from an earlier one: {named}. "
                "To take a deal back, import its row for that day with 0 MW. "
                f"`trueup withdraw {label}` takes back all of the earlier import."
            )


def _days_of_last(books: Books, files: Collection[str]) -> set[date]:
    """Those of the last import of a file with one of these names, which a deal may have been moved from."""
    records = [row for row in books.store.query(_RECENT, ImportRecorded.TYPE) if row[2] in files]
    return {parse_day(day) for day, number, _ in records if number == records[0][1]}


def _deals_by_import(books: Books, day: date) -> dict[tuple[str, str], list[Event]]:
    """The deals in force, by what `withdraw` calls their import, and their file's name."""
    book = books.day(day)
    in_force = {
        (each.type, name): each
        for each in sorted((each for each in book.counting() if each.type in NAMED_BY), key=precedence)
        if not (name := getattr(each.data, NAMED_BY[each.type])).startswith(PREFIX)
    }
    by_position = {each.position: each for each in in_force.values()}
    by_id = {(each.source, each.id): each for each in in_force.values()}
    found: dict[tuple[str, str], list[Event]] = defaultdict(list)
    types = [ImportRecorded.TYPE, ImportPublished.TYPE]
    for record in read_records(books.store, types, day, day) if in_force else ():
        data = record.data
        if record.type == ImportRecorded.TYPE:
            own = map(by_position.get, range(data.first, data.last + 1))
            found[str(data.number), data.file] += filter(None, own)
        else:
            own_ids = ((source, id) for source, ids in data.events.items() for id in ids)
            found[data.file, data.file] += filter(None, map(by_id.get, own_ids))
    return found
