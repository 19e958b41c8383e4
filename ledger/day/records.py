"""Records: entries of the log that move no money, such as imports and disputes, read without their days."""

from collections.abc import Sequence
from datetime import date

from ledger.calendar import STANDING, parse_log_name
from ledger.events import Event, parse_event
from ledger.events.imports import ImportPublished
from ledger.events.own import ImportRecorded
from ledger.storage.schema import RECORD_NUMBER, RECORD_TYPE
from ledger.storage.store import Store

# The type of a day's row 0, which says that it has events from a table that no `import.recorded` covers.
UNRECORDED = "unrecorded"

_FEW_DAYS = 62


def read_records(
    store: Store, types: Sequence[str], first: date | None = None, last: date | None = None
) -> list[Event]:
    """The records of these types on these days, by day and then in the order of the log."""
    # A plus sign keeps SQLite from an index: a few days are found by their key, and more by their type.
    by_type, by_day = ("+", "") if first and last and (last - first).days < _FEW_DAYS else ("", "+")
    sql = (
        f"SELECT day, position FROM records WHERE {by_type}{RECORD_TYPE} IN ({', '.join('?' * len(types))})"
        f" AND {by_day}day BETWEEN ? AND ? ORDER BY {by_day}day, position"
    )
    records = []
    with store.reading():
        for day, position in store.query(sql, *types, str(first or date.min), str(last or STANDING)):
            for _, body in store.bodies("records", parse_log_name(day), position, position):
                records.append(record := parse_event(body, own=True))
                record.position = position
    return records


def has_records(store: Store, type: str, first: date, last: date) -> bool:
    """On a few days. It parses none, and so does not import their type."""
    sql = f"SELECT 1 FROM records WHERE day BETWEEN ? AND ? AND +{RECORD_TYPE} = ? LIMIT 1"
    return bool(store.query(sql, str(first), str(last), type))


def has_unrecorded(store: Store) -> bool:
    return bool(store.query(f"SELECT 1 FROM records WHERE {RECORD_TYPE} = ? LIMIT 1", UNRECORDED))


def days_of_import(store: Store, number: int) -> list[date]:
    sql = f"SELECT DISTINCT day FROM records WHERE {RECORD_TYPE} = ? AND {RECORD_NUMBER} = ?"
    return [parse_log_name(day) for (day,) in store.query(sql, ImportRecorded.TYPE, number)]


def last_recorded_import(store: Store) -> int:
    sql = f"SELECT max({RECORD_NUMBER}) FROM records WHERE {RECORD_TYPE} = ?"
    return int(store.query(sql, ImportRecorded.TYPE)[0][0] or 0)


def next_import_number(store: Store) -> int:
    last = last_recorded_import(store)
    if store.role == "follower":  # The import will be published, and those are numbered after the recorded.
        sql = (
            f"SELECT count(DISTINCT json_extract(body, '$.data.batch')) FROM records WHERE {RECORD_TYPE} = ?"
        )
        last += store.query(sql, ImportPublished.TYPE)[0][0]
    return last + 1


def moved_after(store: Store, record: Event) -> tuple[int, tuple[int, int]]:
    """The position of the run that settled an import, and the lines and cents that it moved."""
    sql = f"SELECT min(position) FROM records WHERE day = ? AND position > ? AND +{RECORD_TYPE} IS NULL"
    (position,) = store.query(sql, str(record.day), record.position)[0]
    lines, cents = store.get("records", record.day, position) if position else (0, 0)
    return position or 0, (lines, cents)
