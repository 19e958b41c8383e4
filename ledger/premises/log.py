"""The cuts that a ledger's log holds, and which of a part's imports they show to have happened."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from typing import Any

import orjson

from ledger.calendar import parse_time
from ledger.premises.records import SOURCE
from ledger.premises.storage.part import Import, Part
from ledger.storage.store import Store

Event = dict[str, Any]

# Searching the text first spares parsing a whole market's events.
_OURS = f"""instr(event, '"source":"{SOURCE}"')"""
_A_CUT = f"{_OURS} AND json_extract(event, '$.source') = '{SOURCE}'"
_PART, _INPUTS = (f"CAST(json_extract(event, '$.data.cut.{key}') AS TEXT)" for key in ("part", "inputs"))


def has_cuts(store: Store) -> bool:
    """Whether any is in force, by the days' lists of names, which are far shorter than their logs."""
    return bool(store.query("""SELECT 1 FROM names WHERE instr(body, '"premises/') LIMIT 1"""))


def logged_inputs(
    store: Store, first: date = date.min, last: date = date.max
) -> dict[str, dict[date, set[str]]]:
    """By part and day, the hashes of the imports that the cuts name."""
    found: dict[str, dict[date, set[str]]] = defaultdict(lambda: defaultdict(set))
    sql = f"SELECT DISTINCT {_PART}, day, {_INPUTS} FROM log WHERE day BETWEEN ? AND ? AND {_A_CUT}"
    for part, day, inputs in store.query(sql, str(first), str(last)):
        if part and inputs:
            found[part][date.fromisoformat(day)].add(inputs)
    return found


def logged_cuts(store: Store, day: date, part: str) -> list[Event]:
    sql = f"SELECT event FROM log WHERE day = ? AND {_A_CUT} AND {_PART} = ? AND {_INPUTS} NOT NULL"
    return [orjson.loads(text) for (text,) in store.query(sql, str(day), part)]


def withdrawn_ids(store: Store, day: date) -> set[str]:
    """`trueup withdraw` refuses to take a cut back, but any system can send an `event.withdrawn`."""
    sql = f"""
        SELECT json_extract(event, '$.data.id') FROM log
        WHERE day = ? AND {_OURS} AND json_extract(event, '$.data.source') = '{SOURCE}'
    """
    return {id for (id,) in store.query(sql, str(day))}


def inputs_of(event: Event) -> str:
    return str(event["data"]["cut"]["inputs"])


def latest(events: Iterable[Event]) -> dict[str, Event]:
    """The event in force for each meter."""
    ranked = sorted(events, key=lambda event: (parse_time(event["time"]), event["id"]))
    return {event["data"]["meter"]: event for event in ranked}


def reached(store: Store | None, part: Part, done: Import) -> bool:
    """Whether the import's cuts are in the ledger, which takes all of them or none."""
    if (day := done.first_day) is None:
        return True
    return store is not None and done.hash in logged_inputs(store, day, day)[part.name][day]


def _last_stated(part: Part) -> Import | None:
    return next((each for each in reversed(part.imports()) if each.first_day and not each.pending), None)


def lacks_cuts(store: Store, part: Part) -> bool:
    """Whether the ledger lacks those of the part's last finished import."""
    return (last := _last_stated(part)) is not None and not reached(store, part, last)


def is_behind(store: Store, part: Part) -> bool:
    """Whether the ledger lacks cuts that it once had, as when it comes from an older backup."""
    return (last := _last_stated(part)) is not None and not last.kafka and not reached(store, part, last)


def imports_that_count(store: Store | None, part: Part) -> list[Import]:
    """All but one that was cut short before its cuts reached the ledger. Kafka may have any of them."""
    return [each for each in part.imports() if not each.pending or each.kafka or reached(store, part, each)]
