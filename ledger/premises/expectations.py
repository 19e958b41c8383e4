"""A registry says which load must come each day, so that nobody has to type it as expected inputs."""

from collections.abc import Iterator
from datetime import date
from hashlib import sha256
from typing import NamedTuple

import orjson

from ledger import limits
from ledger.calendar import ONE_DAY, STANDING, Instant
from ledger.day.books import Books
from ledger.errors import Damaged
from ledger.events import Event, own_fields, parse_event
from ledger.events.envelope import encode_dict
from ledger.events.standing import REGISTRY_SOURCE, InputExpected, expected_as
from ledger.events.withdrawals import identity, target, withdrawal
from ledger.files.writers import replacing
from ledger.ingest.withdrawals import restated
from ledger.premises.estimates import spans
from ledger.premises.storage.facts import Facts
from ledger.premises.storage.part import Part

_FILE = "expected.json"


class Stated(NamedTuple):
    """The ids of a part's expectations. Its folder keeps them too, for a machine that has no ledger."""

    in_force: list[str]
    withdrawn: list[str]
    basis: str = ""  # What they were worked out from.

    @classmethod
    def in_ledger(cls, books: Books, part: Part) -> "Stated":
        book = books.day(STANDING)
        own = [e for e in book.events if e.source == REGISTRY_SOURCE and e.id.startswith(f"{part.name}/")]
        gone = {each.id for each in own if identity(each) in book.withdrawn}
        return cls([each.id for each in own if each.id not in gone], sorted(gone))

    @classmethod
    def in_folder(cls, part: Part) -> "Stated":
        file = part.folder / _FILE
        try:
            return cls(**orjson.loads(file.read_bytes())) if file.exists() else cls([], [])
        except (ValueError, TypeError):
            raise Damaged(f"{file} was altered; restore the folder's backup, or delete that file") from None

    def after(self, events: list[Event]) -> "Stated":
        gone = [each.data.id for each in events if target(each)]
        new = [each.id for each in events if not target(each)]
        return Stated([id for id in self.in_force if id not in gone] + new, self.withdrawn + gone)

    def keep(self, part: Part, basis: str) -> None:
        with replacing(part.folder / _FILE, binary=True) as file:
            file.write(orjson.dumps(self._replace(basis=basis)._asdict()))


def changes(facts: Facts, first: date, known: Stated, time: Instant) -> list[Event]:
    """What brings the `known` expectations to those of the registry, from the day `first` on."""
    part, due = facts.part.name, {}
    for qse, location, start, stop in _served(facts, first):
        meter = expected_as(f"premises/{part}/", qse, location)
        data = {"input": "meter", "qse": qse, "meter": meter, "location": location, "kind": "load"}
        data |= {"first_day": str(start)} | ({"last_day": str(stop)} if stop < limits.LAST_DAY else {})
        id = f"{part}/{sha256(encode_dict(data)).hexdigest()[:24]}"
        fields = own_fields(InputExpected.TYPE, id, time, data)
        due[id] = parse_event(fields | {"source": REGISTRY_SOURCE, "timeassumed": True})
    ids = {id: id.partition("~")[0] for id in known.in_force}  # One that came back is `ID~2`.
    gone = [id for id, plain in ids.items() if plain not in due]
    return [
        *(withdrawal(STANDING, REGISTRY_SOURCE, id, time, "the registry has changed") for id in gone),
        *(
            restated(event, lambda _, id: id in known.withdrawn)
            for id, event in due.items()
            if id not in ids.values()
        ),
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
