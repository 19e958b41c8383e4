"""The `Client` column of a sheet of reads, which assigns each meter on the days of its reads."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from itertools import groupby
from typing import NamedTuple

from ledger.calendar import Instant, time_text
from ledger.errors import Fault, quoted
from ledger.events import Draft
from ledger.events.standing import ClientAssigned
from ledger.files.to_events.identity import SOURCE, Stated, short_hash

# The attribute of such an assignment: whether it ends with the import's last read of its meter.
LAST_READ = "lastread"


class _Said(NamedTuple):
    client: str
    file: str
    line: int
    read: str  # The id of the read, which comes from all of its file's values.


class ClientColumn:
    def __init__(self) -> None:
        # By QSE and meter, and then by day. A blank cell says nothing.
        self._said: defaultdict[tuple[str, str], dict[date, _Said]] = defaultdict(dict)
        self._faults: list[Fault] = []

    def add(self, read: Stated) -> None:
        fields, client = dict(read.subject.data), read.subject.client or ""
        days = self._said[str(fields["qse"]), str(fields["meter"])]
        earlier, file, line, _ = days.setdefault(read.day, _Said(client, read.file, read.line, read.id))
        if earlier != client:
            where = f"line {line}" if file == read.file else f"{file}, line {line}"
            whose = f"the client {quoted(earlier)}" if earlier else "no client"
            cause = f"conflict: {read.subject.fact} on {read.day} has {whose} on {where}: a day has one"
            self._faults.append(Fault(read.file, read.line, "", cause))

    def drafts(self, time: Instant, assumed: bool) -> Iterator[Draft | Fault]:
        yield from self._faults
        envelope = {
            "specversion": "1.0",
            "source": SOURCE,
            "type": ClientAssigned.TYPE,
            "time": time_text(time),
        }
        for (qse, meter), days in self._said.items():
            for client, run in groupby(sorted(days.items()), key=lambda each: each[1].client):
                (first, (_, file, line, read)), *later = run
                last = later[-1][0] if later else first
                data = {
                    "qse": qse,
                    "meter": meter,
                    "client": client,
                    "first_day": str(first),
                    "last_day": str(last),
                }
                marks = {
                    "id": short_hash("\t".join((read, *data.values())).encode()),
                    LAST_READ: last == max(days),
                }
                if client:
                    yield Draft(file, line, {**envelope, **marks, "data": data} | {"timeassumed": assumed})
