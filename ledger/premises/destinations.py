"""Where a part's cuts go: into a ledger file, all or none, or to Kafka, where they cannot be taken back."""

from collections.abc import Iterator
from datetime import date
from typing import Protocol

from ledger.day.books import Books
from ledger.day.names import known_names
from ledger.errors import Refusal
from ledger.events import Draft
from ledger.events import Event as Parsed
from ledger.ingest.imports import ImportReport, import_drafts
from ledger.ingest.writer import Writer
from ledger.premises.log import Event, inputs_of, is_behind, latest, logged_cuts, logged_inputs, reached
from ledger.premises.records import PremisesReport
from ledger.premises.storage.part import Import, Part


class Publisher(Protocol):
    def publish(self, events: list[Event], name: str, /) -> object: ...

    def publish_change(self, events: list[Parsed], topic: str, /) -> None: ...


class ToLedger:
    kafka = False

    def __init__(self, books: Books) -> None:
        books.check_role()
        self._books = books
        self.writer: Writer | None = Writer(books)

    def expect(self, events: list[Parsed]) -> int:
        """Gives how many lines that made pending."""
        return Writer(self._books).write(lambda books: events).report.lines_pending

    def names(self) -> dict[str, set[str]]:
        return known_names(self._books.store)

    def mend(self, part: Part, report: PremisesReport) -> None:
        """Finish or undo an import that was cut short, and bring a ledger from an older backup up to date."""
        self.abandon(part)
        if is_behind(self._books.store, part):
            last = len(part.imports())
            states = filter(None, (part.state(day, last) for day in part.history(last)))
            self.send([event for state in states for event in state.events.values()], "premises", report)
            report.notes.append("The ledger lacked some of the cuts of earlier imports, and now has them.")

    def abandon(self, part: Part) -> None:
        for last in part.imports()[-1:]:
            if last.pending and (last.kafka or reached(self._books.store, part, last)):
                part.confirm()
            elif last.pending:
                part.roll_back()

    def strangers(self, part: Part, imports: list[Import], first: date) -> dict[date, dict[str, Event]]:
        """From `first` on, the part's cuts in force that came from imports which its folder does not hold."""
        known, store, found = {each.hash for each in imports}, self._books.store, {}
        for day, inputs in logged_inputs(store, first)[part.name].items():
            if not inputs <= known:
                in_force = latest(logged_cuts(store, day, part.name))
                found[day] = {meter: each for meter, each in in_force.items() if inputs_of(each) not in known}
        return {day: events for day, events in found.items() if events}

    def send(self, events: list[Event], name: str, report: PremisesReport) -> None:
        """The log records `name`, and no file's: a meter's export is often called after its ESI ID."""
        report.ledger = import_drafts(self._books, _drafts(events, name))


class ToKafka:
    kafka = True

    def __init__(self, target: Writer | Publisher) -> None:
        """The writer of a follower's file, or else a publisher."""
        self._target = target
        self.writer = target if isinstance(target, Writer) else None

    def names(self) -> dict[str, set[str]]:
        return known_names(self._target.books.store) if isinstance(self._target, Writer) else {}

    def expect(self, events: list[Parsed]) -> int:
        if isinstance(self._target, Writer):
            return self._target.write(lambda books: events).report.lines_pending
        # A machine that sends cuts need not be trusted with the control topic.
        self._target.publish_change(events, "meters")
        return 0

    def _publish(self, events: list[Event], name: str = "premises") -> ImportReport | None:
        if not isinstance(self._target, Writer):
            self._target.publish(events, name)
            return None
        with self._target.storing():
            return import_drafts(self._target.books, _drafts(events, name))

    def mend(self, part: Part, report: PremisesReport) -> None:
        """Send again the cuts of an import that was cut short. Their ids make that safe."""
        imports = part.imports()
        if not imports or not (last := imports[-1]).pending:
            return
        if not last.kafka:
            raise Refusal(f"an import into {part.folder} was cut short: first run it again without --broker")
        days = [day for day, numbers in part.history(last.number).items() if last.number in numbers]
        states = filter(None, (part.state(day, last.number) for day in days))
        self._publish([e for state in states for e in state.events.values() if inputs_of(e) == last.hash])
        part.confirm()
        report.notes.append("Sent the cuts of the import before, which was cut short.")

    def abandon(self, part: Part) -> None:
        """Some of the cuts may have been sent, so the import stands, and stays pending."""

    def strangers(self, part: Part, imports: list[Import], first: date) -> dict[date, dict[str, Event]]:
        return {}

    def send(self, events: list[Event], name: str, report: PremisesReport) -> None:
        try:
            report.ledger = self._publish(events, name)
        except Refusal as refusal:
            raise Refusal(
                f"{refusal}\nThe files are stored, but not all their cuts were sent. "
                "The next `trueup premises import` sends them, with or without a FILE."
            ) from None


def _drafts(events: list[Event], name: str) -> Iterator[Draft]:
    return (Draft(name, line, event) for line, event in enumerate(events, 1))


Destination = ToLedger | ToKafka
