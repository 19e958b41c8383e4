"""Release 2 stored an auction's results as posted `DAOBL` and `OPT`, to which no later auction can be added.

The same file, imported again, replaces them with its rights. Any other rights on their paths mark them, so
that the days have a gap until then.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import date
from fractions import Fraction
from typing import Any

import orjson

from ledger.blocks import block_hours
from ledger.day.books import Books
from ledger.day.records import read_records
from ledger.errors import quoted
from ledger.events import Draft, Event, parse_event
from ledger.events.imports import ImportPublished, recorded_time
from ledger.events.nodal import DeterminantPosted
from ledger.events.own import ImportRecorded
from ledger.events.standing import RightAwarded
from ledger.events.withdrawals import withdrawal
from ledger.files.formats.standing.sheet import SHEET, fact_of
from ledger.files.to_events.identity import plain_id
from ledger.ingest.origins import Path, file_hash
from ledger.rules.nodal.shared.holdings import OLDER_AUCTION, held_as
from ledger.standing.facts import in_force

_REPLACED = "its auction's results were imported again, as rights"
_PARTS_OF_A_DAY = ("5x16", "2x16", "7x8")


class _Rights:
    """Those in force once the new ones are stored."""

    def __init__(self, books: Books, new: list[Event]) -> None:
        stored = [span.event for span in in_force(books, RightAwarded)]
        self._new = set(new)
        self._by_path: dict[tuple[Any, ...], list[Event]] = defaultdict(list)
        for each in {fact_of(each.data): each for each in stored + new}.values():
            self._by_path[held_as(each.data), each.data.holder, each.data.location, each.data.sink].append(
                each
            )

    def beside(self, posted: DeterminantPosted) -> list[Event]:
        held = self._by_path[posted.name, posted.qse, posted.location, posted.sink]
        return [each for each in held if each.data.covers(posted.day)]

    def give(self, posted: DeterminantPosted, file: str, is_imported: bool) -> bool:
        """Whether the posting's own file has come again, and gives its MW: alone, or added up with others."""
        held = self.beside(posted)
        own, new = [each for each in held if _file(each).startswith(file)], [*self._new.intersection(held)]
        return bool(own or is_imported) and any(
            _hourly_mw(each, posted.day) == _posted_mw(posted) for each in (own, new, held)
        )


def older_auctions(
    books: Books, drafts: list[Draft], paths: Collection[Path], notes: list[str]
) -> Iterator[Draft]:
    """The withdrawals and marks that go with these drafts of rights."""
    new = [parse_event(draft.event) for draft in drafts]
    first, last = min(each.data.first_day for each in new), max(each.data.end for each in new)
    if not (postings := list(_postings(books, first, last))):
        return
    holders = {each.data.holder for each in new}
    postings = [(record, posting) for record, posting in postings if posting.data.qse in holders]
    rights, hashes = _Rights(books, new), set(map(file_hash, paths)) - {None}
    given = {
        posting
        for record, posting in postings
        if rights.give(posting.data, record.data.file, record.data.sha256 in hashes)
    }
    # Another auction's file may have the same name, and by chance the same MW on some path.
    unlike = {
        record.data.file
        for record, posting in postings
        if posting not in given and record.data.sha256 not in hashes
    }
    replaced, waiting = defaultdict[str, list[date]](list), defaultdict[str, list[date]](list)
    for record, posting in postings:
        if posting in given and record.data.file not in unlike:
            replaced[record.data.file].append(posting.day)
            event = withdrawal(posting.day, posting.source, posting.id, new[0].time, _REPLACED)
            yield drafts[0]._replace(event=event.text)
        else:
            waiting[record.data.file].append(posting.day)
            if rights.beside(posting.data):
                yield drafts[0]._replace(event=_mark(posting))
    notes[:0] = [
        f"Release 2 stored {quoted(file, 200)} as posted MW, from {min(days)} to {max(days)}, and these "
        "rights cannot be added to those. Import that file again, with any that were imported with it, or "
        "withdraw it. Until then, a day has a gap where both are on one path."
        for file, days in waiting.items()
    ] + [
        f"These rights replace the posted MW that release 2 made of {quoted(file, 200)}, "
        f"from {min(days)} to {max(days)}."
        for file, days in replaced.items()
    ]


def _postings(books: Books, first: date, last: date) -> Iterator[tuple[Event, Event]]:
    """Each posting that still counts, with the record of its file, if that gave its day nothing else."""
    for record in read_records(books.store, (ImportRecorded.TYPE, ImportPublished.TYPE), first, last):
        if recorded_time(record) is not None:
            continue
        data, book = record.data, books.day(record.day)
        if record.type == ImportRecorded.TYPE:
            events = [each for each in book.counting() if data.first <= each.position <= data.last]
        else:
            events = [each for each in book.counting() if each.id in data.events.get(each.source, ())]
        if holdings := [each for each in events if _is_a_holding(each)]:
            yield from ((record, each) for each in holdings if len(holdings) == len(events))


def _is_a_holding(event: Event) -> bool:
    """As release 2 made one of an auction's file: one value, or none, for each of the day's blocks."""
    data = event.data
    if not (isinstance(data, DeterminantPosted) and data.name in ("DAOBL", "OPT") and plain_id(event.id)):
        return False
    mw = _posted_mw(data)
    return all(len({mw.get(hour) for hour in block_hours(block, data.day)}) < 2 for block in _PARTS_OF_A_DAY)


def _posted_mw(data: DeterminantPosted) -> dict[int, Fraction]:
    listed = enumerate(data.values.values, data.first)
    return {hour: Fraction(value, data.values.denominator) for hour, value in listed if value is not None}


def _hourly_mw(rights: list[Event], day: date) -> dict[int, Fraction]:
    mw: dict[int, Fraction] = defaultdict(Fraction)
    for right in rights:
        for hour in block_hours(right.data.block, day):
            mw[hour] += right.data.sign * right.data.mw
    return mw


def _file(right: Event) -> str:
    return str(orjson.loads(right.text).get(SHEET, ""))


def _mark(posting: Event) -> dict[str, Any]:
    whole: dict[str, Any] = orjson.loads(posting.text)
    return whole | {"source": OLDER_AUCTION, "data": whole["data"] | {"values": [None]}}
