"""Proves that each day carries what it should from other logs: all of it, unchanged, and nothing else."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from ledger.calendar import ONE_DAY, STANDING
from ledger.day.books import Books
from ledger.day.daybook import stored_event
from ledger.day.summary import read_summary
from ledger.errors import quoted
from ledger.events import Event
from ledger.events.copies import carried_facts
from ledger.events.own import FactsCarried
from ledger.standing.carry import end_of_day, standing_index
from ledger.storage.store import Entry, Store


class Proof(NamedTuple):
    faults: list[str]
    notes: list[str]


def check_carried(books: Books) -> Proof:
    """For a log whose chains are sound. On Kafka a fact may still be on its way, which is only noted."""
    store, proof, behind = books.store, Proof([], []), set()
    with store.reading():
        index = standing_index(books)
        for day in store.days():
            summary = read_summary(store, day)
            due = index.due(day) if summary.events else []
            if summary.looks_back:
                due += end_of_day(books.day(day - ONE_DAY).events)
            if not (due or summary.carried or summary.looks_back):
                continue
            lacking = {(each.day, each.source, each.id): each for each in due}
            known = dict(lacking)
            for entry, fact in _carried(store, day):
                key = (fact.day, fact.source, fact.id)
                lacking.pop(key, None)
                if key in known and known[key].repeats(fact):
                    continue
                if not (fact.day is STANDING or summary.looks_back):
                    continue  # A log that an earlier release began copies the end of every day.
                if key not in known and store.role != "file" and (entry.data.through or 2**62) > index.length:
                    behind.add(day)
                else:
                    proof.faults.append(
                        f"{day}, log entry {entry.position}: it carries {_named(fact)} "
                        "which that log does not give it"
                    )
            if lacking and store.role != "file":
                behind.add(day)
            elif lacking:
                first, more = _named(next(iter(lacking.values()))), len(lacking) - 1
                proof.faults.append(
                    f"{day}: it does not carry {first} {f'nor {more} more, ' * (more > 0)}as it must"
                )
    if behind:
        proof.notes.append(
            f"Facts are still on their way between logs, for {len(behind)} of the days, from {min(behind)}. "
            "Follow again once the workers have caught up."
        )
    return proof


def _carried(store: Store, day: date) -> Iterator[tuple[Event, Event]]:
    sql = (
        "SELECT position, CAST(event AS BLOB), hash FROM log WHERE day = ? AND event LIKE ? ORDER BY position"
    )
    for row in store.query(sql, str(day), f'%"type":"{FactsCarried.TYPE}"}}'):
        entry = stored_event(day, Entry(*row))
        yield from ((entry, fact) for fact in carried_facts(entry))


def _named(fact: Event) -> str:
    log = "the standing log" if fact.day is STANDING else str(fact.day)
    return f"{fact.type} {quoted(fact.id)} of source {quoted(fact.source)}, from {log},"
