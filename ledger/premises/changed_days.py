"""Finds the days that an import changes, and adds each up again at the least cost."""

from collections.abc import Iterator
from datetime import date

from ledger.ingest.imports import Progress
from ledger.premises.arrivals import Arrived
from ledger.premises.estimates import estimated_from, needs_estimates
from ledger.premises.storage.facts import Facts
from ledger.premises.tallies import Tally, tally

# With more premises than this, adding a whole day up is quicker than taking their part out and in again.
FEW = 100_000


def retallied(
    facts: Facts, arrived: list[Arrived], every: bool, progress: Progress | None
) -> Iterator[Tally]:
    """The days that the last import may have changed, or `every` day, in order."""
    last = len(facts.imports)
    added_up = set(facts.part.history(last - 1))
    changes = [each for each in arrived if each.changed]
    read = {each.day for each in changes if each.day}
    registry_changed = any(each.table == "registry" for each in changes)
    afresh = read - added_up
    if every:
        afresh |= added_up
    amended: set[date] = set()
    premises = []
    for change in changes:
        days = _reach(facts, change, added_up - afresh)
        if change.table == "proxy_days":
            afresh |= days
        elif days:
            amended |= days
            premises.append(f"SELECT esiid FROM ({change.changed})")
    everyone = Facts(facts.db, facts.part, facts.imports)
    few = facts if facts.chosen else _only(everyone, premises)
    for done, day in enumerate(sorted(afresh | amended)):
        if progress:
            progress(done, len(afresh | amended))
        if day in afresh or few is None:
            yield tally(everyone, day, last)
            continue
        if not (day in read or registry_changed or needs_estimates(few, day, last)):
            continue
        before, after = tally(few, day, last - 1), tally(few, day, last)
        if day in read or before.to_json() != after.to_json():
            sums = Tally.stored(facts.part, day, last - 1)
            sums.add(before, -1)
            sums.add(after)
            yield sums


def _reach(facts: Facts, change: Arrived, days: set[date]) -> set[date]:
    """Those of these days that the change can touch."""
    if not days:
        return set()
    if change.table == "registry":
        [(first,)] = facts.all(f"SELECT min(since) FROM ({change.changed})")
        return {day for day in days if day >= first}
    if change.day is None:
        estimated = {day for (day,) in facts.all(f"SELECT DISTINCT day FROM ({change.changed})")}
    else:
        estimated = estimated_from(facts, change.day, len(facts.imports))
    before = (Tally.stored(facts.part, day, len(facts.imports) - 1) for day in estimated & days)
    return {sums.day for sums in before if sums.has_estimates()} | days & {change.day}


def _only(everyone: Facts, premises: list[str]) -> Facts | None:
    """The facts of the premises that these queries name, unless they are many."""
    everyone.db.execute("CREATE TEMP TABLE chosen (esiid TEXT)")
    for query in premises:
        everyone.db.execute(f"INSERT INTO chosen ({query}) EXCEPT FROM chosen")
        if everyone.all("SELECT count(*) FROM chosen")[0][0] > FEW:
            return None
    return Facts(everyone.db, everyone.part, everyone.imports, chosen=True)
