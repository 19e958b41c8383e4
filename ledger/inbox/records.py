"""What became of each file of an inbox. The log holds it, so a backup or a follower knows it too."""

import json
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import orjson

from ledger.calendar import STANDING
from ledger.day.books import Books, now
from ledger.events import Event, own_fields, parse_event
from ledger.events.standing import InboxRead
from ledger.limits import EVENT_BYTES
from ledger.storage.schema import RECORD_NUMBER, RECORD_TYPE
from ledger.storage.store import Store

SOURCE = "trueup:inbox"

State = Literal["taken", "refused", "left out", "gone"]

# The causes of a doubt. Another file is named after each.
MAY_BE_PUT_BACK = (
    "is newer than a possible correction, and differs from the values in force, but is a copy of"
)
MAY_BE_PREMISES_PUT_BACK = "is newer than other premises that may have corrected it, but is a copy of"
OUT_OF_TURN = "came late, and may have replaced values of the newer"


class Seen(NamedTuple):
    """A file as it last was. Each field is text, as the log holds it."""

    name: str  # Within its folder, with / between its parts.
    stamp: str  # Its size and modification time. While they stay the same, it is not opened again.
    sha256: str
    state: State
    first_read: str  # When this content was; for a file that came late, just before a newer one was.
    options: str = ""  # A hash of those that the settings gave it.
    run: str = ""  # For a part of an extract: the day, market and run that its other parts share.
    part: str = ""  # And its kind, then a hash of its tables' names, which a correction shares.
    bills: str = ""  # The ids of those that were kept from it.
    cause: str = ""  # Why it was refused; or, if it was taken, what the user must decide.

    @property
    def content(self) -> tuple[str, str, str]:
        """What a copy shares. Two runs of an extract may have the very same table of headers."""
        return self.sha256, self.options, self.run

    @property
    def modified(self) -> int:
        return int(self.stamp.split()[-1])

    @property
    def in_doubt(self) -> bool:
        return self.state == "taken" and bool(self.cause)

    @property
    def awaits_inputs(self) -> bool:
        """A bill that came before any input of its day, when not even its party can be told."""
        return self.state == "refused" and self.cause.endswith("import its files first")


def history(store: Store) -> Iterator[tuple[str, Seen]]:
    """Every row, oldest first, with its folder."""
    sql = f"SELECT body FROM records WHERE {RECORD_TYPE} = ? ORDER BY {RECORD_NUMBER}"
    for (body,) in store.query(sql, InboxRead.TYPE):
        data = orjson.loads(body)["data"]
        yield from ((data["folder"], Seen(*row)) for row in data["files"])


def open_files(store: Store) -> list[Seen]:
    """Those that were refused, or are in doubt."""
    latest = {(folder, each.name): each for folder, each in history(store)}
    return [each for each in latest.values() if each.state == "refused" or each.in_doubt]


def imported_hashes(store: Store) -> set[str]:
    """Of the files that any import was given, even one that has been withdrawn."""
    sql = f"SELECT DISTINCT json_extract(body, '$.data.sha256') FROM records WHERE {RECORD_TYPE} IN (?, ?)"
    return {each for (each,) in store.query(sql, "import.recorded", "import.published") if each}


def record_seen(books: Books, folder: str, files: Sequence[Seen]) -> list[Event]:
    """A change. Not in the standing log where that can be helped, since every command reads all of that."""
    sql = f"SELECT max({RECORD_NUMBER}) FROM records WHERE {RECORD_TYPE} = ?"
    last, day = books.store.query(sql, InboxRead.TYPE)[0][0] or 0, max(books.store.days(), default=STANDING)
    pieces: list[list[list[str]]] = []
    size = EVENT_BYTES
    for row in map(list, files):
        more = len(json.dumps(row))
        if (size := size + more) > EVENT_BYTES // 3:
            pieces.append([])
            size = more
        pieces[-1].append(row)
    return [
        parse_event(own_fields(InboxRead.TYPE, f"{InboxRead.TYPE}/{number}", now(), data, SOURCE))
        for number, piece in enumerate(pieces, last + 1)
        for data in [{"day": day, "number": number, "folder": folder, "files": piece}]
    ]
