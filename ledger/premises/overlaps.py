"""Premises that two parts would both count, and so bill twice."""

from datetime import date
from typing import NamedTuple

from ledger.errors import FAULTS_SHOWN
from ledger.limits import FIRST_DAY
from ledger.premises.estimates import spans
from ledger.premises.log import imports_that_count
from ledger.premises.readers.shapes import Job
from ledger.premises.storage.database import database
from ledger.premises.storage.facts import Facts
from ledger.premises.storage.part import Import, Part
from ledger.storage.store import Store


class Overlap(NamedTuple):
    """Premises that both parts register, from `start` to `stop`. No ESI ID leaves the folder."""

    parts: tuple[str, str]
    start: date
    stop: date
    premises: int


def _shared(ours: Facts, theirs: Facts) -> str | None:
    """SQL for each premise's days in both."""
    if not ((own := spans(ours)) and (other := spans(theirs))):
        return None
    return f"""
        SELECT esiid, greatest(a.start, b.start) AS since, least(a.stop, b.stop) AS until
        FROM ({own}) AS a JOIN ({other}) AS b USING (esiid) WHERE since <= until
    """


def _first_read(facts: Facts) -> date:
    return min((file.day for each in facts.imports for file in each.files if file.day), default=FIRST_DAY)


def refuse_overlaps(facts: Facts, job: Job, store: Store | None) -> None:
    """Only of the premises that the last import registers, so that an old overlap can be mended in steps."""
    last = len(facts.imports)
    if not (arrived := facts.files("registry", last, first=last)):
        return
    for other in facts.part.others():
        theirs = Facts(facts.db, other, imports_that_count(store, other))
        first = max(map(_first_read, (facts, theirs)))  # Nothing is billed twice before then.
        if shared := _shared(facts, theirs):
            for source, line, since in facts.all(f"""
                SELECT source, line, min(greatest(since, DATE '{first}'))
                FROM ({facts.rows(arrived)}) JOIN ({shared}) USING (esiid) WHERE until >= DATE '{first}'
                GROUP BY ALL ORDER BY ALL LIMIT {FAULTS_SHOWN + 1}
            """):
                cause = (
                    f"the part {other.name} has this premise too, on {since}, and it would be billed twice: "
                    "import it into that part, or first end its span there"
                )
                job.fault(source, line, "esiid", cause)


# By the parts' last imports: each day of `issue --due` asks again.
_known: dict[tuple[str, str], list[Overlap]] = {}


def overlaps(first: tuple[Part, list[Import]], second: tuple[Part, list[Import]]) -> list[Overlap]:
    key, names = (first[1][-1].hash, second[1][-1].hash), (first[0].name, second[0].name)
    if key not in _known:
        with database(first[0].folder.parent) as db:
            shared = _shared(Facts(db, *first), Facts(db, *second))
            sql = f"SELECT since, until, count(*) FROM ({shared}) GROUP BY ALL ORDER BY ALL"
            _known[key] = [Overlap(names, *row) for row in db.execute(sql).fetchall()] if shared else []
    return _known[key]
