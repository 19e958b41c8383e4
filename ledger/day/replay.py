"""The derived rows, made from the log alone."""

from collections.abc import Iterator
from datetime import date

from ledger.day.daybook import DayBook, stored_event
from ledger.errors import Damaged, Refusal, StoreError
from ledger.storage.store import Store


def replayed_rows(store: Store, day: date) -> Iterator[tuple[str, int, bytes]]:
    """Every derived row of a day, or of the standing log, from that log alone."""
    book, latest = DayBook(day), {}
    for entry in store.entries(day):
        event = stored_event(day, entry)
        try:
            if book.append(event) is None:
                raise Refusal("it repeats another, or names a rulebook that was not in force")
        except StoreError:
            raise
        except Refusal as refusal:
            raise Damaged(f"{day}, log entry {entry.position}: it does not replay: {refusal}") from None
        book.new_entries.clear()
        while book.new_rows:
            (table, position), body = book.new_rows.popitem()
            if position > 0:
                yield table, position, body
            else:
                latest[table, position] = body
    if book.summary.length:
        for (table, position), body in (latest | book.take_rows()).items():
            yield table, position, body


def refill(store: Store) -> list[date]:
    """Fill the empty derived tables, inside a transaction."""
    for day in store.logs():
        for table, position, body in replayed_rows(store, day):
            store.put(table, day, position, body)
    return store.days()
