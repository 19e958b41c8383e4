"""A registry says which load must come each day, so that nobody has to type it as expected inputs."""

from collections.abc import Iterator
from datetime import date
from hashlib import sha256

from ledger import limits
from ledger.calendar import ONE_DAY, STANDING, Instant
from ledger.day.books import Books
from ledger.events import Event, own_fields, parse_event
from ledger.events.envelope import encode_dict
from ledger.events.standing import REGISTRY_SOURCE, InputExpected, expected_as
from ledger.events.withdrawals import withdrawal
from ledger.premises.estimates import spans
from ledger.premises.storage.facts import Facts


def stated(books: Books, part: str) -> list[Event]:
    """The part's expectations that have not been withdrawn."""
    return [
        event
        for event in books.day(STANDING).counting()
        if event.source == REGISTRY_SOURCE and event.id.startswith(f"{part}/")
    ]


def changes(facts: Facts, first: date, known: list[Event], time: Instant) -> list[Event]:
    """What brings the `known` expectations to those of the registry, from the day `first` on."""
    part, due = facts.part.name, {}
    for qse, location, start, stop in _served(facts, first):
        meter = expected_as(f"premises/{part}/", qse, location)
        data = {"input": "meter", "qse": qse, "meter": meter, "location": location, "kind": "load"}
        data |= {"first_day": str(start)} | ({"last_day": str(stop)} if stop < limits.LAST_DAY else {})
        id = f"{part}/{sha256(encode_dict(data)).hexdigest()[:24]}"
        fields = own_fields(InputExpected.TYPE, id, time, data)
        due[id] = parse_event(fields | {"source": REGISTRY_SOURCE, "timeassumed": True})
    ids = {event.id: event.id.partition("~")[0] for event in known}  # One that came back is `ID~2`.
    gone = [id for id, plain in ids.items() if plain not in due]
    return [
        *(withdrawal(STANDING, REGISTRY_SOURCE, id, time, "the registry has changed") for id in gone),
        *(event for id, event in due.items() if id not in ids.values()),
    ]


def _served(facts: Facts, first: date) -> Iterator[tuple[str, str, date, date]]:
    """Each unbroken span in which a QSE has premises at a location."""
    if not (registered := spans(facts)):
        return
    rows = facts.all(f"""
        SELECT qse, location, greatest(start, DATE '{first}') AS begins, max(stop) FROM ({registered})
        WHERE stop >= begins GROUP BY ALL ORDER BY ALL
    """)
    while rows:
        qse, location, start, stop = rows.pop(0)
        while rows and rows[0][:2] == (qse, location) and rows[0][2] <= stop + ONE_DAY:
            stop = max(stop, rows.pop(0)[3])
        yield qse, location, start, stop
