"""Which files of an inbox belong together: an extract's parts, a day's postings, a dataset, premises."""

import os
import re
from collections.abc import Iterable, Sequence
from datetime import timedelta
from hashlib import sha256
from typing import NamedTuple

from ledger.calendar import SECOND
from ledger.files.containers.datasets import dataset_of
from ledger.files.containers.folders import sources
from ledger.files.containers.forms import form_of
from ledger.files.faults import Unreadable
from ledger.inbox.folder import Found
from ledger.inbox.records import Seen
from ledger.inbox.settings import Options

LOOK_UPS = "PRDE"
# ERCOT sends PRDE whole once a month, and its changes each day.
_LOOK_UPS_KEPT = timedelta(35)
_DAY_OF_RUN = re.compile(r"(?<!\d)(\d{8})_(?:DAM|RTM)(?![A-Z])")
_COPY_NUMBER = re.compile(r" ?\(\d{1,2}\)| - COPY")
_LIKE_AN_EXTRACT = re.compile(r"(?i)(?<![A-Z])(CODE|MODE|SID|PRDE)(?![A-Z])|(HEADER|INTERVAL)_")
# ERCOT's name for a public report: its number, and the date on which it was posted.
_POSTING = re.compile(r"cdr\.(\d{8})\.\d+\.(\d{8})\.")


class File(NamedTuple):
    found: Found
    options: Options
    seen: Seen  # As it is recorded, or will be once it is taken.

    @property
    def is_look_up(self) -> bool:
        return self.seen.part.startswith(LOOK_UPS)

    @property
    def is_premises(self) -> bool:
        return is_premises(self.found.name, self.options)


def is_premises(name: str, options: Options) -> bool:
    return bool(options.given.get("premises")) or name.lower().endswith(".lse")


def place_in_extract(found: Found, options: Options) -> tuple[str, str]:
    """The `run` and `part` of `Seen`, or nothing for a file that holds no table of an extract."""
    from ledger.files.formats.ercot.extracts.members import Member, member_of
    from ledger.files.formats.ercot.extracts.schema import PRDE_TABLES

    members: list[Member] = []
    encoding = options.given.get("encoding")
    for source in sources(found.path):
        # Only the names within the inbox may say which run it is.
        named = source._replace(name=found.name + source.name[len(found.path) :])
        try:
            members += filter(None, [member_of(named, form_of(source, encoding), encoding)])
        except Unreadable:
            if not source.member:  # The import will say so.
                break
    if not members:
        return "", ""
    series = [each for each in members if each.table not in PRDE_TABLES]
    runs = {
        " ".join((*(_DAY_OF_RUN.findall(each.name.upper())[-1:] or [_folder(found)]), each.market, each.run))
        for each in series or members
    }
    names = sorted(_COPY_NUMBER.sub("", each.name.upper().rpartition("/")[2]) for each in members)
    kinds = "+".join(sorted({each.kind for each in series})) if series else LOOK_UPS
    # A download's own name has the time at which it was made, and so a correction's differs.
    within = kinds + re.sub(r"\.\d{8}\.\d{6,9}\.", ".", "\n".join(names))
    return min(runs), f"{kinds} {sha256(within.encode()).hexdigest()[:8]}"


def _folder(found: Found) -> str:
    return f"{found.name.rpartition('/')[0]}/"


def may_be_of_an_extract(found: Found) -> bool:
    """By its name, for a file that cannot be read yet."""
    return bool(_LIKE_AN_EXTRACT.search(found.name))


def in_groups(files: Iterable[File]) -> list[list[File]]:
    """Each is one import. They are in the order of their last files, as those are in the order given."""
    groups: dict[object, list[File]] = {}
    for file in files:
        key = _key(file)
        groups[key] = [*groups.pop(key, ()), file]
    return list(groups.values())


def _key(file: File) -> object:
    name, options = file.found.name, file.seen.options
    if file.seen.run:
        return "extract", file.seen.run
    if file.is_premises:
        return "premises", repr(sorted(file.options.for_premises().items()))
    if file.options.given.get("together"):
        return "together", file.options.digest()
    if posting := _POSTING.match(os.path.basename(name)):
        return "postings", posting.groups(), options
    if dataset := dataset_of(file.found.path):
        return "dataset", dataset, file.options.digest()
    return name


def latest_parts(files: Iterable[File]) -> list[File]:
    """Of an extract's files, without those that a later download replaces."""
    ordered = sorted(files, key=lambda each: (int(each.seen.first_read), each.found))
    return list({each.seen.part: each for each in ordered}.values())


def look_ups_for(parts: Sequence[File], look_ups: Sequence[File]) -> list[File]:
    """Its own PRDE, if that is a whole one. Otherwise the largest, and those of the last five weeks."""
    if not look_ups:
        return []
    run, folder = parts[0].seen.run, _folder(parts[0].found)
    own = [each for each in look_ups if each.seen.run == run] or [
        each for each in look_ups if each.seen.run.startswith(f"{folder} ")
    ]
    largest = max(look_ups, key=lambda each: each.found.size)
    if sum(each.found.size for each in own) * 2 >= largest.found.size:
        return latest_parts(own)
    since = max(each.found.modified for each in look_ups) - int(_LOOK_UPS_KEPT.total_seconds()) * SECOND
    recent = (each for each in look_ups if each.found.modified >= since)
    return list({each.seen.sha256: each for each in (largest, *recent, *own)}.values())
