"""Stages an import's files, and sets their facts beside each other and beside those in force."""

from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ledger.errors import FAULTS_SHOWN
from ledger.premises.readers.files import pieces
from ledger.premises.readers.shapes import SCHEMAS, Intervals, Job, Rows, place
from ledger.premises.records import Arrivals
from ledger.premises.storage.database import Database
from ledger.premises.storage.facts import FACT, Facts, alone_and_together, in_force
from ledger.premises.storage.part import Part, Stored
from ledger.premises.storage.segments import ReadsWriter, stage_table
from ledger.premises.whole_days import DayCollector

_TABLE_ROWS = 1 << 20
_COMPARED_AT_ONCE = 100_000


def stage(paths: list[str], job: Job, part: Part, db: Database) -> list[Stored]:
    """Read the files into Parquet files among the part's incoming ones."""
    staged: list[Stored] = []
    held: dict[str, list[pa.Table]] = defaultdict(list)

    def write(table: str) -> None:
        rows = pa.concat_tables(held.pop(table))
        staged.append(Stored(table, None, len(rows), stage_table(part, rows), None))

    with ThreadPoolExecutor(2) as pool:
        writer, gatherer = ReadsWriter(part, pool), DayCollector(job, part.incoming)
        for piece in pieces(paths, job):
            if isinstance(piece, Rows):
                held[piece.table].append(piece.rows)
                if sum(map(len, held[piece.table])) >= _TABLE_ROWS:
                    write(piece.table)
                continue
            for reads in gatherer.add(piece) if isinstance(piece, Intervals) else [piece]:
                writer.add(reads)
        for reads in gatherer.finish(db):
            writer.add(reads)
        for table in list(held):
            write(table)
        return staged + writer.finish()


def refuse_conflicts(facts: Facts, job: Job, table: str, day: date | None) -> None:
    """Within one import, only their times can say which of two statements of a fact is the later."""
    last, fact = len(facts.imports), FACT[table]
    rows = facts.rows(facts.files(table, last, [day], first=last))
    says = f"struct_pack({', '.join(_values(table))})" if table != "reads" else "place"
    pairs = facts.db.execute(f"""
        {alone_and_together(rows, fact)},
        rivals AS (
            SELECT *, {says} AS says, bool_or(stated_at IS NULL) OVER (PARTITION BY {fact}) AS untimed
            FROM together
        ),
        neighbours AS (
            SELECT *, lag(struct_pack(says, place, source, line)) OVER (
                PARTITION BY {fact}, CASE WHEN NOT untimed THEN stated_at END ORDER BY source, line
            ) AS other
            FROM rivals
        )
        SELECT place, source, line, other.place AS place_2, other.source AS source_2, other.line AS line_2
        FROM neighbours WHERE other IS NOT NULL AND other.says IS DISTINCT FROM says ORDER BY source, line
    """).fetchnumpy()
    for first in range(0, len(pairs["place"]), _COMPARED_AT_ONCE):
        some = {name: np.asarray(column[first : first + _COMPARED_AT_ONCE]) for name, column in pairs.items()}
        differs = np.ones(len(some["place"]), bool)
        if table == "reads":
            differs = (facts.wh_of(some["place"]) != facts.wh_of(some["place_2"])).any(axis=1)
        for at in np.flatnonzero(differs)[: FAULTS_SHOWN + 1]:
            other = place(job.sources[some["source_2"][at]], some["line_2"][at])
            cause = (
                f"conflict: {other} states this {fact.replace(', ', ' and ')} otherwise; "
                "give each its stated_at, or import the later one afterwards"
            )
            job.fault(some["source"][at], int(some["line"][at]), "", cause)


class Arrived(NamedTuple):
    """What the last import brought to one table, or to one day's reads."""

    table: str
    day: date | None
    changed: str  # SQL for the facts that are new or have other values, each `since` a day. Empty for none.
    kept: list[Stored]  # Its files, less what only repeats what is in force.


def compare(facts: Facts, table: str, day: date | None, arrivals: Arrivals) -> Arrived:
    """Also counts in `arrivals` what became of each fact."""
    last, fact = len(facts.imports), FACT[table]
    new, old = facts.files(table, last, [day], first=last), facts.files(table, last - 1, [day])
    if not old:
        [(rows, facts_of_them)] = facts.all(f"""
            {alone_and_together(facts.rows(new), fact)}
            SELECT count(*), count(DISTINCT ({fact})) FROM together
        """)
        arrivals.new += sum(facts.file(file).rows for file in new) - rows + facts_of_them
        changed = f"SELECT *, {'start' if table == 'registry' else 'day'} AS since FROM ({facts.rows(new)})"
        return Arrived(table, day, changed, list(map(facts.file, new)))
    name, restated = f"arrived_{new[0]}", f"SEMI JOIN ({facts.rows(new)}) USING ({fact})"
    # A move-out only gives an old row its stop, and need not have years of days added up again.
    stopped = f"old.place IS NOT NULL AND {_same(table, but='stop')}"
    since = (
        f"if({stopped}, greatest(start, least(new.stop, old.stop) + 1), start)"
        if table == "registry"
        else "day"
    )
    facts.db.execute(f"""
        CREATE TEMP TABLE {name} AS
        SELECT {fact}, {since} AS since, new.place, old.place AS old_place,
            new.stated_at IS NOT DISTINCT FROM old.stated_at AS same_time,
            CASE WHEN old.place IS NULL THEN 'new' WHEN new.import < {last} THEN 'lost'
                WHEN {_same(table)} THEN 'repeats' ELSE 'replacing' END AS outcome
        FROM ({in_force(table, f"FROM ({facts.rows(old + new)}) {restated}")}) AS new
        LEFT JOIN ({in_force(table, f"FROM ({facts.rows(old)}) {restated}")}) AS old USING ({fact})
    """)
    if table == "reads":
        _find_repeated_reads(facts, name)
    counts = dict(facts.all(f"SELECT outcome, count(*) FROM {name} GROUP BY outcome"))
    for outcome, count in counts.items():
        setattr(arrivals, outcome, getattr(arrivals, outcome) + count)
    changed = f"FROM {name} WHERE outcome IN ('new', 'replacing')" * bool(
        counts.keys() & {"new", "replacing"}
    )
    kept = _without_repeats(facts, table, new, name) if "repeats" in counts else list(map(facts.file, new))
    return Arrived(table, day, changed, kept)


def _without_repeats(facts: Facts, table: str, files: list[int], arrived: str) -> list[Stored]:
    """A retailer may send its whole registry every day, and only the changes are worth keeping."""
    repeats = f"FROM {arrived} WHERE outcome = 'repeats' AND same_time"
    others = f"FROM ({facts.rows(files)}) ANTI JOIN ({repeats}) USING ({FACT[table]})"
    if table == "reads":
        return [facts.file(file) for (file,) in facts.all(f"SELECT DISTINCT file {others} ORDER BY file")]
    schema = SCHEMAS[table]
    rows = facts.db.sql(f"SELECT {', '.join(schema.names)} {others} ORDER BY place").to_arrow_table()
    return [Stored(table, None, len(rows), stage_table(facts.part, rows.cast(schema)), None)] if rows else []


def _find_repeated_reads(facts: Facts, name: str) -> None:
    sql = f"SELECT place, old_place FROM {name} WHERE outcome = 'replacing' ORDER BY place"
    pairs = facts.db.execute(sql).fetchnumpy()
    for first in range(0, len(pairs["place"]), _COMPARED_AT_ONCE):
        new, old = (np.asarray(column[first : first + _COMPARED_AT_ONCE]) for column in pairs.values())
        if len(same := new[(facts.wh_of(new) == facts.wh_of(old)).all(axis=1)]):
            facts.db.execute(
                f"UPDATE {name} SET outcome = 'repeats' WHERE place IN (SELECT unnest(?::JSON::BIGINT[]))",
                [str(same.tolist())],
            )


def _same(table: str, but: str = "") -> str:
    """SQL for whether the rows `new` and `old` agree. Reads are compared afterwards."""
    columns = (name for name in _values(table) if name != but)
    return " AND ".join(f"new.{name} IS NOT DISTINCT FROM old.{name}" for name in columns) or "false"


def _values(table: str) -> list[str]:
    """The columns that say something of a fact. A read's values are in a file of their own."""
    others = {*FACT[table].split(", "), "stated_at", "source", "line"}
    return [name for name in SCHEMAS[table].names if name not in others]
