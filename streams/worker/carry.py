"""Facts that pass from one log to another. They go through the log topic, so every file stores the same.

One partition orders the standing log, and its settler copies each entry to all the others. Each settler then
carries what is due into its own days. A day that looks back across midnight asks the day before for its end.
A day passes over the facts that it has already, so sending too much does no harm.
"""

from collections.abc import Iterable, Iterator
from datetime import date

from ledger import limits
from ledger.calendar import ONE_DAY, STANDING
from ledger.day.books import Books
from ledger.events import Event, own_fields
from ledger.events.copies import carriers
from ledger.events.envelope import canonical
from ledger.events.midnight import LOOKS_BACK
from ledger.events.own import SOURCE
from ledger.standing.carry import end_of_day, standing_index
from streams.connection import topics
from streams.connection.cluster import Cluster
from streams.connection.messages import WANTED, Outgoing, Record, Stamp, log_entry
from streams.replica.replica import Applied
from streams.worker.history import skipped_days

TABLE = "stream_wanted (day TEXT PRIMARY KEY)"  # The days whose end the next day has asked for.
_FIRST_FORMAT_THAT_ASKS = 3


class Carry:
    """`note` each entry of one partition's batch, then take the batch's `messages`."""

    def __init__(self, cluster: Cluster, books: Books, partitions: int) -> None:
        self._books = books
        self._query = books.store.query
        self._stamp = Stamp(partitions)
        # In a log that an earlier release began, a day may look back and never have asked.
        self._all_wanted = _began_earlier(cluster)
        self._standing: list[Event] = []
        self._accepted: dict[date, list[Event]] = {}
        self._asked: set[date] = set()
        with books.transaction():
            self._query(f"CREATE TABLE IF NOT EXISTS {TABLE} STRICT")

    def note(self, record: Record, outcome: Applied, emitting: bool) -> None:
        stamp, entry, position, refusal = outcome
        if stamp and WANTED in record.headers:
            day = topics.day_of(record.key)
            self._query("INSERT OR IGNORE INTO stream_wanted VALUES (?)", str(day))
            self._asked.update([day] if emitting else [])
        elif not emitting or refusal or not isinstance(entry, Event):
            return
        elif entry.day is STANDING:
            # A repeat too: this file may have had it from another partition first.
            self._standing.append(self._books.day(STANDING).known(entry.source, entry.id) or entry)
        elif position and entry.source != SOURCE and entry.data.SETTLES:
            self._accepted.setdefault(entry.day, []).append(entry)

    def forget(self) -> None:
        self._standing, self._accepted, self._asked = [], {}, set()

    def messages(self, partition: int) -> list[Outgoing]:
        messages = [*self._copies(partition), *self._changed_facts(partition), *self._of_days()]
        self.forget()
        return messages

    def _copies(self, partition: int) -> Iterator[Outgoing]:
        own, *others = topics.standing_keys(self._stamp.partitions).items()
        for _, key in others if partition == own[0] else ():
            for entry in self._standing:
                yield Outgoing(topics.LOG, key, entry.text, (self._stamp.header(),))

    def _changed_facts(self, partition: int) -> Iterator[Outgoing]:
        if not self._standing:
            return
        index, store = standing_index(self._books), self._books.store
        subjects, skipped = index.subjects(self._standing), skipped_days(store, partition)
        for day in sorted({*store.days(), *skipped}):
            is_own = topics.partition_of(topics.key_of(day), self._stamp.partitions) == partition
            if not is_own or not (due := index.due(day, subjects)) or self._has_just_begun(day):
                continue
            if day in skipped:
                yield from self._entries(day, due, index.length)
            elif self._books.day(day).summary.events:
                yield from self._entries(day, self._books.day(day).not_carried(due), index.length)

    def _of_days(self) -> Iterator[Outgoing]:
        for day in sorted(self._accepted.keys() | self._asked):
            accepted = self._accepted.get(day, [])
            if self._has_just_begun(day):
                index = standing_index(self._books)
                yield from self._entries(day, self._books.day(day).not_carried(index.due(day)), index.length)
            if self._has_just_looked_back(day, accepted):
                yield self._request(day - ONE_DAY, accepted[0])
            if day < limits.LAST_DAY and self._is_wanted(day):
                events = self._books.day(day).events if day in self._asked else accepted
                yield from self._entries(day + ONE_DAY, end_of_day(events))

    def _has_just_begun(self, day: date) -> bool:
        return day in self._accepted and self._books.day(day).summary.events == len(self._accepted[day])

    def _has_just_looked_back(self, day: date, accepted: list[Event]) -> bool:
        new = sum(event.type == LOOKS_BACK for event in accepted)
        if not new or day == limits.FIRST_DAY:
            return False
        return new == sum(event.type == LOOKS_BACK for event in self._books.day(day).events)

    def _is_wanted(self, day: date) -> bool:
        return self._all_wanted or bool(self._query("SELECT 1 FROM stream_wanted WHERE day = ?", str(day)))

    def _request(self, day: date, cause: Event) -> Outgoing:
        fields = own_fields("facts.wanted", f"wanted/{day}", cause.time, {"day": day})
        return log_entry(day, canonical(fields), self._stamp, WANTED)

    def _entries(self, day: date, facts: Iterable[Event], through: int | None = None) -> Iterator[Outgoing]:
        return (log_entry(day, entry.text, self._stamp) for entry in carriers(day, facts, through))


def _began_earlier(cluster: Cluster) -> bool:
    stamps = map(Stamp.of, cluster.first_entries())
    return any(stamp.format < _FIRST_FORMAT_THAT_ASKS for stamp in stamps if stamp)
