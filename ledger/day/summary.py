"""A day at a glance, and the reading of its other derived rows, each checked against that summary."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from ledger.day.lines import Amounts, Changes, Lines
from ledger.day.statements import DAY_AHEAD, Statement, due_dates
from ledger.engine.rulebook import Rulebook, Terms
from ledger.engine.settlement import Gap
from ledger.errors import Damaged, Refusal, StoreError
from ledger.rules import default_rulebook, find_rulebook
from ledger.storage.store import REBUILD, Store, decode


@dataclass
class Summary:
    length: int = 0
    head: str = ""
    events: int = 0  # Inputs, without the ledger's own entries.
    unsettled: bool = False
    runs: int = 0
    statements: list[list[Any]] = field(default_factory=list)  # Kind, as-of time, position.
    billed_cents: dict[str, int] = field(default_factory=dict)
    looks_back: bool = False  # Whether a rule may read the end of the day before.
    adopted: bool = False  # Whether it has an adoption of its own.
    carried: int = 0  # Standing facts.
    awaited: int = 0  # Events of a published file that have not come.
    unfinished: list[list[str]] = field(default_factory=list)  # Changes that came in part: id, and words.
    # The rest is as of the last run.
    terms: dict[str, Any] | None = None
    unused: int = 0
    withdrawn: int = 0  # Of `events`: the withdrawals, and what they name.
    lines: int = 0
    pending: int = 0
    missing: int = 0
    warnings: int = 0
    total_cents: dict[str, int] = field(default_factory=dict)
    moves_since_checkpoint: int = 0


def named_rulebook(named: dict[str, Any]) -> Rulebook:
    """The rulebook that a log entry or a stored row names."""
    try:
        return find_rulebook(named["rulebook"], named["version"])
    except Refusal as refusal:
        raise StoreError(f"the log cannot be settled: {refusal}") from None


def named_terms(named: dict[str, Any]) -> Terms:
    return named_rulebook(named).configured(named["parameters"])


def terms_of(day: date, summary: Summary) -> Terms:
    """The terms of the day's last run."""
    return named_terms(summary.terms) if summary.terms else find_rulebook(default_rulebook(day)).configured()


def statements_to_come(day: date, summary: Summary) -> dict[str, date]:
    """The kinds not yet issued, in turn, and when each is due."""
    issued = [kind for kind, *_ in summary.statements]
    if not issued and summary.events == summary.withdrawn:
        return {}
    if not (issued or summary.lines or summary.pending or summary.missing or summary.unsettled):
        return {}  # Such as a day of prices alone. An empty statement could never be taken back.
    # A day-ahead statement comes first or never.
    past = {*issued, DAY_AHEAD} if issued else ()
    return {kind: due for kind, due in due_dates(day, terms_of(day, summary)).items() if kind not in past}


def _incomplete(day: date, table: str) -> Damaged:
    return Damaged(f"{day}, table {table}: it does not agree with the log; {REBUILD}")


def read_summary(store: Store, day: date) -> Summary:
    with store.reading():
        summary = Summary(**store.get("summaries", day) or {})
        length, head = store.last_entry(day)
    if summary.length != length or (length and summary.head != head.hex()):
        raise _incomplete(day, "summaries")
    return summary


def read_runs(store: Store, day: date, after: int = 0, last: int = 2**62) -> Iterator[tuple[int, Changes]]:
    for position, body in store.bodies("runs", day, after + 1, last):
        yield position, decode(body)


def read_lines(store: Store, day: date) -> Lines:
    """The last checkpoint, and the runs since."""
    with store.reading():
        checkpoint = store.get("checkpoints", day) or {"position": 0, "runs": 0, "rows": None}
        lines, runs = Lines(checkpoint["rows"]), checkpoint["runs"]
        for _, run in read_runs(store, day, after=checkpoint["position"]):
            runs += 1
            if run["number"] != runs:
                raise _incomplete(day, "runs")
            lines.apply(run)
        if runs != (summary := read_summary(store, day)).runs:
            raise _incomplete(day, "runs")
    lines.totals = defaultdict(int, summary.total_cents)
    lines.count, lines.pending = summary.lines, summary.pending
    return lines


def read_gaps(store: Store, day: date) -> list[Gap]:
    with store.reading():
        summary, gaps = read_summary(store, day), [Gap(day, *gap) for gap in store.get("gaps", day) or ()]
    if len(gaps) != summary.missing + summary.warnings:
        raise _incomplete(day, "gaps")
    return gaps


def read_loads(store: Store, day: date) -> dict[str, Any] | None:
    """What the day's last run left for the month's charges. None before its first."""
    return _required(store, "loads", day, 0) if read_summary(store, day).runs else None


def read_statements(store: Store, day: date) -> list[Statement]:
    positions = [position for *_, position in read_summary(store, day).statements]
    return [Statement.from_body(day, _required(store, "statements", day, position)) for position in positions]


def read_billed(store: Store, day: date, position: int) -> Amounts:
    """The amounts of the statement at this log position."""
    rows = _required(store, "statement_lines", day, position)
    return {(party, charge, location, resource): cents for party, charge, location, resource, cents in rows}


def _required(store: Store, table: str, day: date, position: int) -> Any:
    if (body := store.get(table, day, position)) is None:
        raise _incomplete(day, table)
    return body
