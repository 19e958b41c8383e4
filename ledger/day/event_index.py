"""One day's entries, filed: which are known, which count, and under which rulebook."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable
from datetime import date
from operator import attrgetter

from ledger.calendar import Instant
from ledger.day.names import Roster
from ledger.day.sent_changes import SentChanges
from ledger.engine.day import Day
from ledger.engine.facts import precedence, winner_on
from ledger.engine.rulebook import Terms
from ledger.engine.settlement import Settlement
from ledger.errors import Conflict, InvalidEvent, quoted
from ledger.events import Event
from ledger.events.common import EventWithdrawn, RulebookAdopted
from ledger.events.copies import Copy, carried_facts
from ledger.events.fields import Data
from ledger.events.imports import ChangePublished, ImportPublished
from ledger.events.own import SOURCE, FactsCarried, ImportRecorded, RunRequested
from ledger.events.standing import StandingAdoption
from ledger.events.stored import StoredRecord
from ledger.events.withdrawals import WITHDRAW_SOURCE, Identity, counting, identity, target
from ledger.rules import default_rulebook, find_rulebook
from ledger.rules.event_checks import vetted

_position = attrgetter("position")


class EventIndex:
    def __init__(self, day: date) -> None:
        self.day = day
        self.events: list[Event] = []  # Inputs, and a copy of each carried fact; withdrawn ones too.
        self.withdrawn: dict[Identity, Event] = {}  # The withdrawals, by what they name.
        self.adoption: Event | None = None  # The day's own, which beats a standing one.
        self.standing_adoption: Event | None = None
        self._standing_adoptions: list[Copy] = []
        self._carried: set[Identity] = set()
        self.latest: Instant = -(2**63)
        self.log_bytes = 0
        self._known: dict[tuple[str, str], Event] = {}
        self._published: dict[tuple[str, str], str] = {}  # Events that a record names, and their files.
        self.unfinished = SentChanges(self._known)
        self._varieties: Counter[str] = Counter()
        self._roster = Roster()
        self._uncounted: list[Data] = []  # Those two take the inputs in at the next run, all at once.
        self._settlement: Settlement | None = None
        self._recount = False  # Whether an event has been withdrawn since the last run.
        self._last_run = 0  # Its position.
        self._importing = False  # Whether an import has been recorded since the last run.

    def terms(self, version: int | None = None) -> Terms:
        """The rulebook in force: at the version adopted, or else the one given, or else the latest."""
        adoption = self.adoption or self.standing_adoption
        adopted = adoption.data if adoption else None
        name = adopted.rulebook if adopted else default_rulebook(self.day)
        version = (adopted and adopted.version) or version
        return find_rulebook(name, version).configured(adopted and adopted.parameters)

    def counting(self) -> list[Event]:
        """The events without the withdrawals and what those name."""
        return counting(self.events) if self.withdrawn else self.events

    def known(self, source: str, id: str) -> Event | None:
        return self._known.get((source, id))

    def entries(self) -> Iterable[Event]:
        """The whole log, in order."""
        return self._known.values()

    def events_from(self, first: int, last: int = 2**62) -> list[Event]:
        """Those of `events` between these positions."""
        start = bisect_left(self.events, first, key=_position)
        return self.events[start : bisect_right(self.events, last, start, key=_position)]

    def not_carried(self, events: Iterable[Event]) -> list[Event]:
        """Those of another log's events that this one has no copy of."""
        return [each for each in events if (each.day, each.source, each.id) not in self._carried]

    def awaited(self) -> dict[tuple[str, str], str]:
        """The events that `publish` set out to send and that have not come, each with its file."""
        self._published = {
            key: file
            for key, file in self._published.items()
            if key not in self._known and (False, *key) not in self.withdrawn
        }
        return self._published

    def running(self) -> Day:
        """The facts of the running settlement, which are cheaper to have than `facts` just after a run."""
        return self._settlement.day if self._settlement else self.facts()

    def facts(self) -> Day:
        """The day as a rule would see it now, with nothing settled."""
        return Settlement(self.day, self.terms(), self.counting()).day

    def _is_new(self, event: Event) -> bool:
        """False for a repeat. Refuses an event that may not join the day."""
        if known := self._known.get((event.source, event.id)):
            # Two workers may ask for the same run, each in its own words.
            if event.source == SOURCE or event.repeats(known):
                return False
            raise Conflict(
                "id",
                f"{quoted(event.id)} of source {quoted(event.source)} is already in {self.day}, "
                "with other content",
            )
        if vetted(event).type == EventWithdrawn.TYPE:
            self._check_withdrawal(event)
        return True

    def _check_withdrawal(self, withdrawal: Event) -> None:
        key = (withdrawal.data.source, withdrawal.data.id)
        named = withdrawal if key == (withdrawal.source, withdrawal.id) else self._known.get(key)
        if named and named.type == EventWithdrawn.TYPE:
            raise InvalidEvent("data.id", "a withdrawal cannot be withdrawn: state the fact again")
        if named and not named.data.SETTLES:
            raise InvalidEvent("data.id", f"only an input can be withdrawn, and this is {named.type}")

    def file(self, event: Event) -> None:
        """Take in an entry that is in the log already."""
        self._known[event.source, event.id] = event
        self.log_bytes += len(event.text)
        type = event.type
        if type == ChangePublished.TYPE or self.unfinished.changes:
            self.unfinished.file(event)
        if isinstance(event, StoredRecord):
            return
        if type == FactsCarried.TYPE:
            for fact in self.not_carried(carried_facts(event)):
                self.take(Copy(event, fact))
        elif event.source != SOURCE and event.data.SETTLES:
            self.take(event)
        elif type in (ImportRecorded.TYPE, RunRequested.TYPE):
            self._importing = type == ImportRecorded.TYPE
            if not self._importing:
                self._last_run = event.position
        elif type == ImportPublished.TYPE:
            self._published |= dict.fromkeys(event.data.named(), event.data.file)

    def take(self, event: Event) -> None:
        """Take in an input, or a copy: one of another book's `events`."""
        self.events.append(event)
        if event.time > self.latest:
            self.latest = event.time
        if named := target(event):
            self._withdraw(named, event)
        elif self.withdrawn and identity(event) in self.withdrawn:
            self._recount = True
        else:
            self._count(event)
        if type(event) is Copy:
            self._carried.add(identity(event))
            if isinstance(event.original.data, StandingAdoption):
                self._standing_adoptions.append(event)
                self._find_standing_adoption()

    def _find_standing_adoption(self) -> None:
        counted = [each.original for each in self._standing_adoptions if identity(each) not in self.withdrawn]
        self.standing_adoption = winner_on(counted, self.day)

    def _withdraw(self, named: Identity, withdrawal: Event) -> None:
        """Facts are only ever added to a settlement, so the next run starts afresh."""
        self.withdrawn.setdefault(named, withdrawal)
        self._settlement, self._recount = None, True
        self._find_standing_adoption()
        if self.adoption and identity(self.adoption) == named:
            adoptions = (event for event in self.counting() if event.type == RulebookAdopted.TYPE)
            self.adoption = max(adoptions, key=precedence, default=None)

    def _count(self, event: Event) -> None:
        if event.source != SOURCE:
            self._uncounted.append(event.data)
        if event.type == RulebookAdopted.TYPE:
            self.adoption = max(event, self.adoption or event, key=precedence)
        if self._settlement:
            self._settlement.add(event)

    def _names_row(self) -> bytes | None:
        """Brings the counts up to date. None if the names are as they were."""
        inputs, self._uncounted = self._uncounted, []
        if self._recount:
            inputs = [event.data for event in self.counting() if event.source != SOURCE]
            self._varieties, self._roster, self._recount = Counter(), Roster(), False
        self._varieties.update([data.variety() for data in inputs])
        self._roster.add(inputs)
        unmatched = [
            list(key[1:])
            for key, by in self.withdrawn.items()
            # `withdraw` names an unknown event only where a part of a published file never came.
            if not key[0] and key[1:] not in self._known and by.source != WITHDRAW_SOURCE
        ]
        return self._roster.row(sorted(unmatched))
