"""One run over an inbox: the imports first, oldest first, and then the bills.

A file is recorded as taken only after its import and its bills are stored. A run that is killed between
the two finds them there the next time, and adds nothing.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any

from ledger.attention.files import of_refused_file
from ledger.attention.needs import dismissals
from ledger.calendar import time_text
from ledger.day.books import now
from ledger.errors import BadFile, InvalidEvent, NotFound, Refusal, printable
from ledger.files.containers.datasets import partition
from ledger.files.faults import NotData
from ledger.inbox import groups
from ledger.inbox.folder import DATA, PACKED, Found, scan
from ledger.inbox.groups import File
from ledger.inbox.records import Seen, State, history, imported_hashes, record_seen
from ledger.inbox.settings import MODIFIED, Settings
from ledger.ingest.origins import file_hash
from trueup.api.inbox import bills
from trueup.api.inbox.outcome import Taken
from trueup.api.inputs.imports import ImportMethods
from trueup.api.inputs.premises import WithPremises

FILES_A_RECORD = 200
FAULTS_KEPT = 3
CAUSE_CHARACTERS = 1000
MICROSECOND = 1000
# An import says this of whatever is a bill.
_OF_A_BILL = "`trueup reconcile`"


class Importer(bills.Checker, ImportMethods, WithPremises):
    """What this needs of a `Ledger`."""


class _Refused(Exception):
    """What is wrong with some files, and is no fault of the ledger's or the broker's."""

    def __init__(self, error: Exception) -> None:
        self.error = error


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (BadFile, InvalidEvent, NotFound, MemoryError) as error:
        raise _Refused(error) from None
    except Refusal as refusal:
        if type(refusal) is not Refusal:
            raise
        raise _Refused(refusal) from None


class Routine:
    def __init__(
        self, ledger: Importer, folder: str, settings: Settings, progress: Callable[[Taken], None] | None
    ) -> None:
        self.steps: list[Taken] = []
        self.waiting: list[str] = []
        self._ledger, self._store, self._folder = ledger, ledger.books.store, folder
        self._settings, self._progress = settings, progress
        rows = list(history(self._store))
        self._seen = {each.name: each for its, each in rows if its == printable(folder)}
        self._taken = {each.content: each for _, each in rows if each.state == "taken"}
        self._history, self._began = [each for _, each in rows], now()
        self._unrecorded: dict[str, Seen] = {}
        self._present: dict[str, Found] = {}
        # Each group that may hold bills: its new files, and whether it must, having held nothing else.
        self._to_check: list[tuple[list[File], bool]] = []
        self._parts: dict[str, File] = {}

    def run(self, retry: bool) -> None:
        found = scan(self._folder, os.path.realpath(self._store.full_path), self._settings.own_files)
        self._present = {each.name: each for each in found}
        files, copies = self._new_files(retry)
        for group in groups.in_groups(files):
            self._import(self._in_turn(group))
            if len(self._unrecorded) >= FILES_A_RECORD:
                self._record()
        again = bills.awaiting(self._store)
        for group, must in self._to_check:
            self._check(group, must, again)
            self._record()
        for copy, first in copies:
            twin = self._seen[first] if first else self._taken[copy.seen.content]
            copy = copy._replace(seen=copy.seen._replace(first_read=twin.first_read))
            self._mark([copy], twin.state, twin.cause.replace(twin.name, copy.found.name), twin.bills)
            if twin.state == "taken" and twin.name != copy.found.name:
                self._tell(Taken([copy.found.name], note=f"a copy of {twin.name}, which counts once"))
        self._check_again(again)
        self._record()

    def _new_files(self, retry: bool) -> tuple[list[File], list[tuple[File, str]]]:
        """Those to read; and the copies, each with its first's name if that is one of those."""
        for seen in [each for each in self._seen.values() if each.state == "refused"]:
            if seen.name not in self._present or self._settings.of(seen.name).given.get("ignore"):
                self._note(seen._replace(state="gone", cause=""))
        moment, files, fresh = now(), list[File](), list[Found]()
        for found in self._present.values():
            if self._is_due(found, retry):
                if found.is_fresh(moment):
                    fresh.append(found)
                elif file := self._opened(found, moment + len(files)):
                    files.append(file)
        held = any(map(groups.may_be_of_an_extract, fresh))
        self.waiting = [each.name for each in fresh] + [f.found.name for f in files if held and f.seen.run]
        firsts: dict[object, str] = {}
        new, copies = [], []
        for file in (each for each in files if not (held and each.seen.run)):
            content, name = file.seen.content, file.found.name
            if content in self._taken and not self._is_put_back(file):
                copies.append((file, ""))
            elif (first := firsts.setdefault(content, name)) != name:
                copies.append((file, first))
            else:
                new.append(file)
        return self._with_extracts(new), copies

    def _is_due(self, found: Found, retry: bool) -> bool:
        seen = self._seen.get(found.name)
        unchanged = seen is not None and seen.stamp == found.stamp and seen.state != "gone"
        if seen and unchanged and seen.state == "taken":
            return False
        if self._settings.of(found.name).given.get("ignore"):
            return False
        if not (seen and unchanged) or seen.options != self._options_of(found):
            return True
        if seen.awaits_inputs:
            return True
        # Its cause may have gone: a map has been mended, say.
        return retry and seen.state == "refused" and of_refused_file(seen).id not in self._dismissed

    def _options_of(self, found: Found) -> str:
        """The folders of a dataset, such as `meter=M1`, say as much as options do."""
        columns = "".join(f" {name}={value}" for name, value in partition(found.path).items())
        return self._settings.of(found.name).digest() + printable(columns)

    @cached_property
    def _dismissed(self) -> set[str]:
        return set(dismissals(self._store))

    @cached_property
    def _imported(self) -> set[str]:
        return imported_hashes(self._store)

    def _opened(self, found: Found, moment: int) -> File | None:
        """None if it cannot be."""
        seen = Seen(found.name, found.stamp, "", "taken", str(moment), self._options_of(found))
        if (before := self._seen.get(found.name)) and not before.sha256:
            seen = seen._replace(first_read=before.first_read)
        file = File(found, self._settings.of(found.name), seen)
        try:
            with _reading():
                if found.fault:
                    raise Refusal(found.fault)
                seen = seen._replace(sha256=file_hash(found.path) or "")
                if before and before.sha256 == seen.sha256:
                    seen = seen._replace(first_read=before.first_read)
                file = file._replace(seen=seen)
                run, part = groups.place_in_extract(found, file.options)
                return file._replace(seen=seen._replace(run=run, part=part))
        except OSError as error:
            self._refuse([file], Refusal(error.strerror or "cannot be read"))
        except _Refused as refused:
            self._refuse([file], refused.error)
        return None

    @cached_property
    def _turns(self) -> list[tuple[int, int]]:
        """Of each content that earlier runs took: when it was written, and when it was read."""
        first: dict[tuple[str, str], Seen] = {}
        for each in self._history:
            if each.state == "taken":
                first.setdefault((each.sha256, each.first_read), each)
        return [(min(each.modified, int(each.first_read)), int(each.first_read)) for each in first.values()]

    def _in_turn(self, group: list[File]) -> list[File]:
        """Gives new content its place: now, or for a file that comes late, before all newer ones."""
        moment, last = now(), group[-1].found
        if last.name not in self._seen:
            newer = (read - MICROSECOND for written, read in self._turns if written > last.modified)
            moment = min(newer, default=moment)
        placed = [
            each._replace(seen=each.seen._replace(first_read=str(moment)))
            if int(each.seen.first_read) >= self._began
            else each
            for each in group
        ]
        self._parts |= {each.found.name: each for each in placed if each.found.name in self._parts}
        return placed

    def _is_put_back(self, file: File) -> bool:
        """Whether a file that was corrected has been given its earlier content again."""
        before = self._seen.get(file.found.name)
        changed = before is not None and before.state == "taken" and before.sha256 != file.seen.sha256
        return changed and file.seen.content in self._taken

    def _with_extracts(self, new: list[File]) -> list[File]:
        """Notes every part of an extract that is here. A refused one goes again with any new part."""
        if any(each.seen.run for each in new):
            self._parts = self._recorded_parts() | {each.found.name: each for each in new if each.seen.run}
        names, runs = {each.found.name for each in new}, {each.seen.run for each in new}
        any_run = any(each.is_look_up for each in new)
        refused = [
            each._replace(seen=each.seen._replace(state="taken", cause=""))
            for name, each in self._parts.items()
            if each.seen.state == "refused" and name not in names and (any_run or each.seen.run in runs)
        ]
        return sorted([*new, *refused], key=lambda each: each.found)

    def _recorded_parts(self) -> dict[str, File]:
        return {
            name: file for name, seen in self._seen.items() if seen.run and (file := self._as_it_was(seen))
        }

    def _as_it_was(self, seen: Seen) -> File | None:
        found = self._present.get(seen.name)
        return (
            File(found, self._settings.of(seen.name), seen) if found and found.stamp == seen.stamp else None
        )

    def _whole(self, group: list[File]) -> tuple[list[File], list[File]]:
        """The files to read for a group, with those of its extract that came before; and its look-ups."""
        if not (run := group[0].seen.run):
            return group, []
        every = list(self._parts.values())
        parts = groups.latest_parts(each for each in every if each.seen.run == run and not each.is_look_up)
        return parts, groups.look_ups_for(parts, [each for each in every if each.is_look_up]) if parts else []

    def _import(self, group: list[File]) -> None:
        files, look_ups = self._whole(group)
        if not files:
            self._mark(group, "taken")
            self._tell(Taken(_names(group), note="look-up tables, which go with each extract"))
            return
        put_back = any(map(self._is_put_back, group))
        if not put_back and all(
            not each.seen.options and each.seen.sha256 in self._imported for each in files
        ):
            self._tell(Taken(_names(group), note="imported before"))
            self._after_import(group, files[0].found.name.lower().endswith(PACKED))
            return
        try:
            with _reading():
                step = self._stored(files, look_ups, put_back)
        except _Refused as refused:
            self._after_refusal(group, files, look_ups, refused.error)
            return
        self._tell(step)
        self._after_import(group, bool(step.imported and any(_OF_A_BILL in n for n in step.imported.notes)))
        if put_back:  # It is the one import that would change something if it came again, out of its turn.
            self._record()

    def _stored(self, files: list[File], look_ups: list[File], put_back: bool) -> Taken:
        last, paths = files[-1], [each.found.path for each in files]
        options = last.options.for_premises() if last.is_premises else last.options.for_import()
        before, read = self._seen.get(last.found.name), int(last.seen.first_read)
        # One that came late, or was refused at first, must not undo a correction that was taken since.
        out_of_turn = read < self._began and not (before and before.state == "taken")
        if options.get("time") == MODIFIED:
            options["time"] = time_text(min(last.found.modified // MICROSECOND * MICROSECOND, now()))
        elif (put_back or out_of_turn) and "time" not in options and not last.is_premises:
            moment = now() if put_back else read // MICROSECOND * MICROSECOND
            options |= {"time": time_text(moment), "time_assumed": True}
        elif put_back:
            options.setdefault("time", time_text(now()))
        if last.is_premises:
            return Taken(_names(files), premises=self._ledger.premises.import_files(paths, **options))
        return Taken(_names(files), self._ledger.import_files(paths, **_referring(options, look_ups)))

    def _after_import(self, group: list[File], may_hold_bills: bool) -> None:
        if may_hold_bills or group[0].seen.run:
            self._to_check.append((group, False))
        else:
            self._mark(group, "taken")

    def _after_refusal(
        self, group: list[File], files: list[File], look_ups: list[File], error: Exception
    ) -> None:
        faults = error.faults if isinstance(error, BadFile) else []

        def blamed(among: list[File]) -> list[File]:
            return [
                each for each in among if any(f.file.startswith(printable(each.found.path)) for f in faults)
            ]

        if (bad := blamed(look_ups)) and not blamed(files):
            self._refuse(bad, error)
            for each in bad:
                del self._parts[each.found.name]
            if rest := [each for each in group if each.found.name in self._parts]:
                self._import(rest)
        elif len(group) > 1 and not (group[0].seen.run or group[0].options.given.get("together")):
            # One bad file holds up no other. Where no file is named, each must go alone to find it.
            bad = blamed(group)
            rest = [each for each in group if each not in bad]
            for part in [rest, *([each] for each in bad)] if bad and rest else [[each] for each in group]:
                self._import(part)
        elif any(_OF_A_BILL in each.cause for each in faults):
            self._to_check.append((group, True))
        elif isinstance(error, NotData) and not group[0].found.name.lower().endswith(DATA):
            self._mark(group, "left out")
            self._tell(Taken(_names(group), note=f"left out ({self._cause(error)})"))
        else:
            self._refuse_group(group, error)

    def _check(self, group: list[File], must: bool, again: set[str], only_again: bool = False) -> None:
        from ledger.files.bills.reader import NoBill

        files, look_ups = self._whole(group)
        options = _referring(files[-1].options.for_bill(), look_ups)
        if files[-1].seen.run and "qse" in files[-1].options.given:
            options.setdefault("party", files[-1].options.given["qse"])
        # The bill is named after its first file, and CODE is the one with the charges.
        paths = [each.found.path for each in sorted(files, key=lambda each: "CODE" not in each.seen.part)]
        try:
            with _reading():
                kept = bills.check(self._ledger, paths, options, again, only_again)
        except _Refused as refused:
            if isinstance(refused.error, NoBill) and not must:
                self._mark(group, "taken")
            else:
                self._refuse_group(group, refused.error)
            return
        again.difference_update(each.bill for each in kept.rows)
        if kept.rows:
            self._tell(Taken(_names(files), bills=kept.rows))
        for note in kept.notes:
            self._tell(Taken(_names(files), note=note))
        if kept.refused:
            self._refuse_group(group, Refusal("\n".join(kept.refused)), " ".join(kept.ids))
        else:
            self._mark(group, "taken", bills=" ".join(kept.ids))

    def _check_again(self, again: set[str]) -> None:
        """The pending bills whose files are still here."""
        holders = [each for each in self._seen.values() if again and again.intersection(each.bills.split())]
        self._parts = self._recorded_parts() if any(each.run for each in holders) else {}
        for seen in sorted(holders, key=lambda each: int(each.first_read), reverse=True):
            file = self._as_it_was(seen)
            if file and again.intersection(seen.bills.split()) and self._whole([file])[0]:
                self._check([file], True, again, only_again=True)

    def _refuse_group(self, group: list[File], error: Exception, bills: str = "") -> None:
        """Look-up tables are not at fault for the extract that they came with."""
        self._mark([each for each in group if each.is_look_up], "taken")
        parts = [each for each in group if not each.is_look_up]
        self._refuse(parts or self._whole(group)[0], error, bills)

    def _refuse(self, files: list[File], error: Exception, bills: str = "") -> None:
        cause = self._cause(error)
        self._mark(files, "refused", cause, bills)
        self._tell(Taken(_names(files), note=cause, refused=True))

    def _cause(self, error: Exception) -> str:
        lines = str(error).replace(os.path.join(printable(self._folder), ""), "").splitlines()
        more = ["and more"] * (len(lines) > FAULTS_KEPT)
        return printable("; ".join(lines[:FAULTS_KEPT] + more))[:CAUSE_CHARACTERS] or "is too large to read"

    def _mark(self, files: Sequence[File], state: State, cause: str = "", bills: str = "") -> None:
        for file in files:
            self._note(file.seen._replace(state=state, cause=cause, bills=bills or file.seen.bills))

    def _note(self, seen: Seen) -> None:
        if self._seen.get(seen.name) != seen:
            self._seen[seen.name] = self._unrecorded[seen.name] = seen

    def _record(self) -> None:
        if rows := list(self._unrecorded.values()):
            self._ledger.writer.write(partial(record_seen, folder=printable(self._folder), files=rows))
            self._unrecorded.clear()

    def _tell(self, step: Taken) -> None:
        self.steps.append(step)
        if self._progress:
            self._progress(step)


def _names(files: Sequence[File]) -> list[str]:
    return [each.found.name for each in files]


def _referring(options: dict[str, Any], look_ups: Sequence[File]) -> dict[str, Any]:
    return options | {"reference": [*options.get("reference", ()), *(each.found.path for each in look_ups)]}
