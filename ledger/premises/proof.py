"""Works every cut in a ledger out again from the inputs that it names, where those are at hand."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from datetime import date
from hashlib import file_digest
from itertools import combinations

from ledger.errors import Refusal, printable
from ledger.premises import log
from ledger.premises.log import Event, inputs_of
from ledger.premises.records import WHOLE, Proof, first_of
from ledger.premises.storage.part import Import, Part, given_up, hashes, parts_of
from ledger.storage.store import Store

_RESTATE = "run `trueup premises import --restate`"
_FAULTS = {
    "sums": "the sums in {folder} are not those of its premises; " + _RESTATE,
    "withdrawn": "a cut that {folder} adds up to was withdrawn from the ledger; " + _RESTATE,
    "ahead": "cuts in force come from imports that {folder} does not hold; restore it from a later backup, "
    "or import the files again with --restate",
    "behind": "the ledger lacks the latest cuts of {folder}; run `trueup premises import{flag}`",
}


def doubts(store: Store, days: tuple[date, date] | None) -> list[str]:
    """Why the ledger's cuts may not be those of its premises. With no `days`, only what is quick to find."""
    parts, found = parts_of(store.full_path), []
    for part in parts:
        last = part.imports()[-1]
        if last.kafka and store.role == "follower" and (last.pending or log.lacks_cuts(store, part)):
            how = f"trueup premises import{part.flag}{' --restate' * (not last.pending)} --broker"
            found.append(f"the latest cuts of {part.folder} have not come; if they do not, run `{how}`")
        elif log.is_behind(store, part):
            found.append(_FAULTS["behind"].format(folder=part.folder, flag=part.flag))
    if not (days and parts):
        return found
    logged = log.logged_inputs(store, *days)
    for part in parts:
        imports = part.imports()
        known = {each.hash for each in imports} | given_up(imports)
        for day in sorted(day for day, inputs in logged[part.name].items() if not inputs <= known):
            if not set(map(inputs_of, log.latest(log.logged_cuts(store, day, part.name)).values())) <= known:
                found.append(f"{day}: {_FAULTS['ahead'].format(folder=part.folder)}")
                break
    return [*found, *_billed_twice(store, parts, logged)]


def _billed_twice(store: Store, parts: list[Part], logged: dict[str, dict[date, set[str]]]) -> Iterator[str]:
    """An earlier release let these in, and so may two imports that run at once."""
    remedy = "import a registry that ends their spans in one part"

    def has_premises(day: date, name: str) -> bool:
        cuts = log.latest(log.logged_cuts(store, day, name)).values()
        return any(count for cut in cuts for count in cut["data"]["cut"].values() if isinstance(count, int))

    for name in sorted(logged.keys() - {WHOLE}):
        both = sorted(logged[name].keys() & logged.get(WHOLE, {}).keys())
        if days := [day for day in both if has_premises(day, name) and has_premises(day, WHOLE)]:
            yield (
                f"{first_of(days)}: the part {printable(name)} has cuts beside those of all the premises, "
                f"so its premises are billed twice; {remedy}"
            )
    counting = [(part, imports) for part in parts if (imports := log.imports_that_count(store, part))]
    for pair in combinations(counting, 2):
        from ledger.premises.overlaps import overlaps  # Late, as below.

        days = [day for day in logged[pair[0][0].name] if day in logged[pair[1][0].name]]
        found = overlaps(*pair) if days else []
        if shared := [each for each in found if any(each.start <= day <= each.stop for day in days)]:
            yield (
                f"the parts {' and '.join(shared[0].parts)} both register "
                f"{sum(each.premises for each in shared):,} of the premises from {shared[0].start}, "
                f"which are billed twice; {remedy}. Importing one's registry again names their lines"
            )


def check_cuts(store: Store) -> Proof:
    proof = Proof([], [])
    try:
        with ExitStack() as locks:
            parts = parts_of(store.full_path)
            for part in parts:
                locks.enter_context(part.locked())
            days = log.logged_inputs(store) if parts or log.has_cuts(store) else {}
            for name in sorted(days.keys() - {part.name for part in parts}):
                proof.notes.append(
                    f"The cuts of the part {printable(name)} were not worked out again: its premises are not "
                    "beside this ledger."
                )
            for part in parts:
                imports = log.imports_that_count(store, part)
                if damaged := list(_damaged_files(part, imports)):
                    proof.faults.extend(damaged)
                else:
                    _check_part(store, part, imports, days[part.name], proof)
            if not proof.faults:
                proof.faults.extend(_billed_twice(store, parts, days))
    except Refusal as refusal:
        proof.faults.append(str(refusal))
    return proof


def _check_part(store: Store, part: Part, imports: list[Import], days: Iterable[date], proof: Proof) -> None:
    # Imported late: a ledger without premises needs neither DuckDB nor Arrow.
    from ledger.premises import cuts
    from ledger.premises.estimates import has_revived_spans
    from ledger.premises.storage.database import database
    from ledger.premises.storage.facts import Facts
    from ledger.premises.tallies import Tally, tally

    numbers, history = {each.hash: each.number for each in imports}, part.history(len(imports))
    proved, elsewhere, wrong = 0, 0, defaultdict[str, list[date]](list)
    with database(part.folder) as db:
        facts = Facts(db, part, imports)
        revived = has_revived_spans(facts)
        for day in sorted({*days, *history}):
            events = log.logged_cuts(store, day, part.name)
            by_import: dict[int | None, list[Event]] = defaultdict(list)
            for event in events:
                by_import[numbers.get(inputs_of(event))].append(event)
            elsewhere += len(by_import.pop(None, []))
            sums = Tally(day)
            for number in sorted(filter(None, {*by_import, *history.get(day, [])[-1:]})):
                sums = tally(facts, day, number)
                for event in by_import[number]:
                    meter, proved = event["data"]["meter"], proved + 1
                    worked_out = cuts.meter_reads(sums, part.name, cuts.cut_of(event), inputs_of(event))
                    if worked_out.get(meter) != event["data"]:
                        cause = "the cut is not what its premises add up to"
                        proof.faults.append(f"{day}, meter {meter}: {cause}")
            in_force = log.latest(events)
            strangers = set(map(inputs_of, in_force.values())) - numbers.keys()
            if strangers:
                wrong["ahead"] += [day] * (day in history or not strangers <= given_up(imports))
            elif day in history and sums.to_json() != Tally.stored(part, day, len(imports)).to_json():
                wrong["sums"].append(day)
            elif log.withdrawn_ids(store, day) & {event["id"] for event in in_force.values()}:
                wrong["withdrawn"].append(day)
            elif cuts.changes(sums, part.name, "", in_force, 0):
                wrong["behind"].append(day)
    proof.notes.append(f"Worked {proved:,} reads of cuts out again from the premises in {part.folder}.")
    if revived:
        proof.notes.append(
            "An earlier release counted some premises again after a later span had stopped: "
            "run `trueup premises import` to correct their cuts."
        )
    if elsewhere:
        proof.notes.append(f"Not worked out again: {elsewhere:,} more, whose inputs are not in that folder.")
    if imports and imports[-1].kafka and (unsent := wrong.pop("behind", None)):
        proof.notes.append(f"{first_of(unsent)}: the latest cuts have not reached this ledger through Kafka.")
    for fault, found in wrong.items():
        if found:
            proof.faults.append(
                f"{first_of(found)}: {_FAULTS[fault].format(folder=part.folder, flag=part.flag)}"
            )


def _damaged_files(part: Part, imports: list[Import]) -> Iterator[str]:
    for hash in sorted(hashes(imports)):
        try:
            with open(part.path(hash), "rb") as file:
                if file_digest(file, "sha256").hexdigest() != hash:
                    yield f"{part.path(hash)} was altered; restore it from a backup"
        except OSError as error:
            yield f"{part.path(hash)}: {error.strerror}; restore it from a backup"
