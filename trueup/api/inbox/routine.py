"""One run over an inbox: the imports first, oldest first, and then the bills.

A file is recorded as taken only after its import and its bills are stored. A run that is killed between
the two finds them there the next time, and adds nothing.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from typing import Any

from ledger.attention.files import of_file_in_doubt, of_refused_file
from ledger.attention.needs import dismissals
from ledger.calendar import time_text
from ledger.day.books import now
from ledger.errors import BadFile, InvalidEvent, NotFound, Refusal, printable
from ledger.files.containers.datasets import partition
from ledger.files.faults import NotData
from ledger.inbox import groups
from ledger.inbox.folder import DATA, PACKED, Found, scan
from ledger.inbox.groups import File
from ledger.inbox.records import (
    MAY_BE_PREMISES_PUT_BACK,
    MAY_BE_PUT_BACK,
    OUT_OF_TURN,
    Seen,
    State,
    history,
    imported_hashes,
    record_seen,
)
from ledger.inbox.settings import MODIFIED, Settings
from ledger.inbox.turns import Turn, late_turn, turns_of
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
        self._tied: dict[str, str] = {}  # A late file with no moment of its own, and the newer one's name.
        self._doubts: dict[str, str] = {}  # The cause, by the file's name.

    def run(self, retry: bool) -> None:
        found = scan(self._folder, os.path.realpath(self._store.full_path), self._settings.own_files)
        self._present = {each.name: each for each in found}
        files, copies = self._new_files(retry)
        for group in groups.in_groups(files):
            # Premises that are late go one by one, since newer ones may stand between them.
            apart = group[0].is_premises and any(map(self._newer_premises, group))
            for part in [[each] for each in group] if apart else [group]:
                self._import(self._in_turn(part))
            if len(self._unrecorded) >= FILES_A_RECORD:
                self._record()
        again = bills.awaiting(self._store)
        for group, must in self._to_check:
            self._check(group, must, again)
            self._record()
        for copy, first in copies:
            twin = self._seen[first] if first else self._taken[copy.seen.content]
            copy = copy._replace(seen=copy.seen._replace(first_read=twin.first_read))
            cause = twin.cause.replace(twin.name, copy.found.name)
            if twin.state == "taken":
                cause = self._doubt_of_copy(copy)
            self._mark([copy], twin.state, cause, twin.bills)
            if twin.state == "taken" and twin.name != copy.found.name:
                self._tell(Taken([copy.found.name], note=f"a copy of {twin.name}, which counts once"))
        self._check_again(again)
        self._review_doubts({copy.found.name for copy, _ in copies}, retry)
        self._record()

    def _doubt_of_copy(self, copy: File) -> str:
        """After a correction, the first content again may be a second download, or the correction undone."""
        own = [each for each in self._turns if each.seen.content == copy.seen.content]
        if (before := self._seen.get(copy.found.name)) and before.content == copy.seen.content:
            return before.cause if before.in_doubt else ""  # It was only touched.
        if not own or copy.seen.run or any(each.seen.name == copy.found.name for each in own):
            return ""
        first = max(own, key=lambda each: each.read)
        between = [
            each
            for each in self._turns
            if (each.read, each.written) > (first.read, first.written) and each.written <= copy.found.modified
        ]
        if copy.is_premises:  # They have no dry run.
            premises = any(self._is_of_premises(each.seen) for each in between)
            return f"{MAY_BE_PREMISES_PUT_BACK} {first.seen.name}" if premises else ""
        return f"{MAY_BE_PUT_BACK} {first.seen.name}" if between and self._differs(copy) else ""

    def _differs(self, file: File) -> bool:
        """Whether, imported now, it would state other values than those in force."""
        options = file.options.for_import()
        options |= {"time": time_text(now()), "time_assumed": True}
        try:
            with _reading():
                values = self._ledger.import_files([file.found.path], dry_run=True, **options).values
        except _Refused:  # A bill, which states no values.
            return False
        return bool(values.replaced or values.lost)

    def _review_doubts(self, just_seen: set[str], retry: bool) -> None:
        """That of a copy ends when the copy is removed, or when its values are in force."""
        for seen in [each for each in self._seen.values() if each.in_doubt and each.name not in just_seen]:
            if seen.cause.startswith(OUT_OF_TURN) or of_file_in_doubt(seen).id in self._dismissed:
                continue
            file = self._as_it_was(seen)
            if seen.name not in self._present or (
                file and retry and not file.is_premises and not self._differs(file)
            ):
                self._note(seen._replace(cause=""))

    def _is_of_premises(self, seen: Seen) -> bool:
        return groups.is_premises(seen.name, self._settings.of(seen.name))

    def _newer_premises(self, file: File) -> list[Turn]:
        """Those that were taken before this file came, oldest first. None if it corrects its own name."""
        if (before := self._seen.get(file.found.name)) and before.state == "taken":
            return []
        newer = (each for each in self._turns if each.written > file.found.modified)
        return sorted(each for each in newer if self._is_of_premises(each.seen))

    def _restore_premises(self, late: File, newer: list[Turn]) -> None:
        """Premises count in the order of their imports, so the newer files go again after a late one."""
        holders = {seen.content: file for seen in self._seen.values() if (file := self._as_it_was(seen))}
        for turn in newer:
            if file := holders.get(turn.seen.content):
                with suppress(_Refused), _reading():
                    self._tell(self._stored_premises([file], out_of_turn=True))
                    continue
            self._doubts.setdefault(late.found.name, f"{OUT_OF_TURN} {turn.seen.name}")

    def _stored_premises(self, files: list[File], out_of_turn: bool) -> Taken:
        """Out of turn, the cuts are stated now, since they must replace those of newer files."""
        options = files[-1].options.for_premises()
        if options.get("time") == MODIFIED:
            options["time"] = None if out_of_turn else _modified_text(files[-1])
        paths = [each.found.path for each in files]
        return Taken(_names(files), premises=self._ledger.premises.import_files(paths, **options))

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
    def _turns(self) -> list[Turn]:
        """Of what earlier runs took, and then of what this one has imported."""
        return turns_of(self._history)

    def _in_turn(self, group: list[File]) -> list[File]:
        """Gives new content its place: now, or for a late file, between the older and the newer."""
        moment, last = now(), group[-1].found
        if last.name not in self._seen and (late := late_turn(self._turns, last.modified)):
            moment, is_free = late
            if not is_free:
                tied = (each for each in self._turns if each.read == moment and each.written > last.modified)
                self._tied[last.name] = min(tied).seen.name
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
        last = group[-1]
        newer = self._newer_premises(last) if last.is_premises else []
        try:
            with _reading():
                if last.is_premises:
                    step = self._stored_premises(files, out_of_turn=put_back or bool(newer))
                else:
                    step = self._stored(files, look_ups, put_back)
        except _Refused as refused:
            self._after_refusal(group, files, look_ups, refused.error)
            return
        self._tell(step)
        # Repeats count too: a run may have been killed before the newer files had gone again.
        if newer and step.premises and any(n.replacing or n.repeats for n in step.premises.arrivals.values()):
            self._restore_premises(last, newer)
        if step.imported and step.imported.values.replaced and (tied := self._tied.get(last.found.name)):
            self._doubts[last.found.name] = f"{OUT_OF_TURN} {tied}"
        self._turns.extend(turns_of(each.seen for each in group))
        self._after_import(group, bool(step.imported and any(_OF_A_BILL in n for n in step.imported.notes)))
        if put_back:  # It is the one import that would change something if it came again, out of its turn.
            self._record()

    def _stored(self, files: list[File], look_ups: list[File], put_back: bool) -> Taken:
        last, paths = files[-1], [each.found.path for each in files]
        options = last.options.for_import()
        before, read = self._seen.get(last.found.name), int(last.seen.first_read)
        # One that came late, or was refused at first, must not undo a correction that was taken since.
        out_of_turn = read < self._began and not (before and before.state == "taken")
        if options.get("time") == MODIFIED:
            options["time"] = _modified_text(last)
        elif (put_back or out_of_turn) and "time" not in options:
            moment = now() if put_back else read
            options |= {"time": time_text(moment), "time_assumed": True}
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
            # Premises that conflict are a file and its correction, whose order must stay.
            named = bad and rest and not group[0].is_premises
            for part in [rest, *([each] for each in bad)] if named else [[each] for each in group]:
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
            why = cause or self._doubts.get(file.found.name, "")
            self._note(file.seen._replace(state=state, cause=why, bills=bills or file.seen.bills))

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


def _modified_text(file: File) -> str:
    return time_text(min(file.found.modified // MICROSECOND * MICROSECOND, now()))


def _referring(options: dict[str, Any], look_ups: Sequence[File]) -> dict[str, Any]:
    return options | {"reference": [*options.get("reference", ()), *(each.found.path for each in look_ups)]}
