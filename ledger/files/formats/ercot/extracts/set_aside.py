"""Puts in the log what an import set aside, and ends that for what a later import of the same file reads."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from pathlib import PurePosixPath

import orjson

from ledger.day.books import Books
from ledger.engine.facts import key_reader, precedence
from ledger.errors import Fault
from ledger.events import Draft
from ledger.events.nodal import SeriesSetAside
from ledger.files.findings import Extracts
from ledger.files.formats.ercot.extracts.cuts import Misfit
from ledger.files.formats.ercot.extracts.members import Member
from ledger.files.formats.ercot.tally import put
from ledger.files.to_events.identity import SOURCE, short_hash
from ledger.files.to_events.job import Job
from ledger.files.to_events.subjects import Subject, filled
from ledger.limits import NAME_CHARACTERS
from ledger.names import folded


def _origin(member: Member) -> str:
    """The same wherever the file lies. Its name may hold a DUNS number, so the log has only a hash."""
    return short_hash(PurePosixPath(member.name.upper()).stem.encode(errors="replace"))


def _fact(origin: str, name: str | None, keys: Mapping[str, str]) -> tuple[str, ...]:
    return origin, name or "", *sorted(f"{key}={folded(value)}" for key, value in keys.items())


def record_set_aside(
    job: Job, misfits: list[Misfit], days: Mapping[Member, Iterable[date]]
) -> Iterator[Fault]:
    found = job.found.extracts
    for member, its_days in days.items():
        for day in its_days:
            found.origins.setdefault(day, {})[_origin(member)] = member.name
    for misfit in misfits:
        keys = {key: name for key, name in misfit.keys.items() if _can_be_stored(name)}
        fact = _fact(_origin(misfit.member), misfit.name, keys)
        if (misfit.day, fact) not in found.set_aside:
            found.set_aside.add((misfit.day, fact))
            yield from put(job, _subject(misfit, keys, fact), misfit.day, [], misfit.fault[:2])


def _can_be_stored(name: str) -> bool:
    return len(name) <= NAME_CHARACTERS and name.isprintable()


def _subject(misfit: Misfit, keys: Mapping[str, str], fact: tuple[str, ...]) -> Subject:
    data = filled(origin=fact[0], name=misfit.name, **keys, reason=misfit.reason)
    return Subject(SeriesSetAside.TYPE, f"the setting aside of {' '.join(fact)}", data, "", misfit.time)


def read_since(books: Books, found: Extracts, qse: str | None) -> Iterator[Draft]:
    """For each series that an earlier import of these files set aside and this one read, an event."""
    fact_of = key_reader(SeriesSetAside.FACT)
    for day, files in found.origins.items():
        events = [each for each in books.day(day).counting() if each.type == SeriesSetAside.TYPE]
        for event in {fact_of(each.data): each for each in sorted(events, key=precedence)}.values():
            series = event.data
            chosen = not (qse and series.qse) or folded(qse) == folded(series.qse)
            again = (day, _fact(series.origin, series.name, series.keys())) in found.set_aside
            if series.reason and series.origin in files and chosen and not again:
                fields = orjson.loads(event.text) | {"source": SOURCE, "id": short_hash(event.text)}
                del fields["data"]["reason"]
                yield Draft(files[series.origin], 1, fields)
