"""The events that the ledger emits, made from its stored runs and statements under ids that never change."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from functools import cache
from typing import Any

import orjson

from ledger.calendar import STANDING, time_text
from ledger.day.lines import Changes, Lines, period_of
from ledger.day.records import read_records
from ledger.day.statements import Statement
from ledger.day.summary import read_runs, read_statements, read_summary
from ledger.engine.series import grain_of
from ledger.engine.settlement import LineKey
from ledger.errors import Damaged
from ledger.events import Event, own_fields
from ledger.events.own import SOURCE
from ledger.money import dollars
from ledger.storage.store import REBUILD, Store

# The lines that a run made pending (None), or that it gave an amount again, by series and index.
Flipped = dict[LineKey, dict[int, int | None]]

# A party's changes are split into events of about this many bytes at most, well within Kafka's usual 1 MiB.
PART_BYTES = 700_000

_OF_A_RUN = ("charge.assessed", "charge.resettled", "charges.changed", "run.completed")


def emitted(store: Store, day: date, after: int = 0, last: int = 2**62) -> Iterator[dict[str, Any]]:
    """What a day's log, or the standing log, has emitted between these positions, in order."""
    if day == STANDING:
        issued = read_records(store, ["month.issued"], STANDING, STANDING)
        yield from (month_issued(each) for each in issued if after < each.position <= last)
        return
    with store.reading():
        summary, statements = read_summary(store, day), read_statements(store, day)
        statements = [each for each in statements if after < each.position <= last]
        sql = "SELECT count(*) FROM runs WHERE day = ? AND position NOT BETWEEN ? AND ?"
        [(runs,)] = store.query(sql, str(day), after + 1, last)
    for position, run in read_runs(store, day, after, min(last, summary.length)):
        while statements and statements[0].position < position:
            yield statement_issued(statements.pop(0))
        yield from map(orjson.loads, charge_events(day, position, run))
        runs += 1
    if runs != summary.runs:
        raise Damaged(f"{day}, table runs: a row is missing; {REBUILD}")
    yield from map(statement_issued, statements)


def charge_events(day: date, position: int, run: Changes) -> Iterator[bytes]:
    """One for each line that the run moved. Written as text, since a full day has 260,000."""
    opening, typed = _envelope(day, position, run)
    run_id, number = _json(run["id"]), 0
    for (party, charge, location, resource), length, moves in run_moves(run):
        series = _json({"party": party, "charge": charge, "location": location, "resource": resource})[1:-1]
        periods = _periods(length)
        for index, cents, delta, version in moves:
            number += 1
            type = "charge.assessed" if version == 1 else "charge.resettled"
            yield (
                f"{opening}{number}{typed[type]},{series},"
                f'{periods[index]},"amount":"{_dollars(cents)}","delta":"{_dollars(delta)}",'
                f'"version":{version},"run":{run_id}}}}}'
            ).encode()


def run_moves(run: Changes) -> Iterator[tuple[list[str], int, list[Any]]]:
    """Each series that a run moved: its key, its length, and each line's index, cents, delta, version."""
    for *key, cents, _ in run["opened"]:
        yield key, len(cents), [(index, amount, amount, 1) for index, amount in enumerate(cents) if amount]
    for *key, moves, _, length in run["changed"]:
        yield key, length, moves


def run_events(day: date, position: int, run: Changes, flipped: Flipped) -> Iterator[bytes]:
    """A run told compactly: a `charges.changed` for each party that it moved, then its `run.completed`."""
    opening, typed = _envelope(day, position, run)
    about = f'"run":{_json(run["id"])},"number":{run["number"]}'
    changed: defaultdict[str, list[str]] = defaultdict(list)
    events = lines = pending = 0
    for (party, charge, location, resource), length, moves in run_moves(run):
        amounts: dict[int, str | None] = {move[0] + 1: _dollars(move[1]) for move in moves}
        if flipped and (flips := flipped.get((party, charge, location, resource))):
            amounts |= {index + 1: None if now is None else _dollars(now) for index, now in flips.items()}
            amounts = dict(sorted(amounts.items()))
            pending += list(amounts.values()).count(None)
        if amounts:
            lines += len(amounts)
            series = {
                "charge": charge,
                "location": location,
                "resource": resource,
                "per": grain_of(length),
                "periods": [*amounts],
                "amounts": [*amounts.values()],
            }
            changed[party].append(_json(series))
    for party in sorted(changed):
        for part in _parts(changed[party]):
            events += 1
            data = f'{about},"party":{_json(party)},"lines":[{",".join(part)}]'
            yield f"{opening}changed/{events}{typed['charges.changed']},{data}}}}}".encode()
    counts = f'"parties":{len(changed)},"events":{events},"lines":{lines},"pending":{pending}'
    yield f"{opening}completed{typed['run.completed']},{about},{counts}}}}}".encode()


def every_run_event(store: Store, day: date, last: int) -> Iterator[bytes]:
    """The `run_events` of the day's runs from its first, up to this position."""
    lines = Lines()
    for position, run in read_runs(store, day, last=last):
        lines.apply(run)
        yield from run_events(day, position, run, lines.flipped)


def _parts(changed: list[str]) -> Iterator[list[str]]:
    start = size = 0
    for end, series in enumerate(changed):
        if size > PART_BYTES:
            yield changed[start:end]
            start, size = end, 0
        size += len(series.encode())
    yield changed[start:]


def _envelope(day: date, position: int, run: Changes) -> tuple[str, dict[str, str]]:
    """An event's text up to the last part of its id; and by type, what follows that up to its `data.day`."""
    rest = f'"time":"{time_text(run["time"])}","data":{{"day":"{day}"'
    typed = {type: f'","source":"{SOURCE}","type":"{type}",{rest}' for type in _OF_A_RUN}
    return f'{{"specversion":"1.0","id":"{day}/{position}/', typed


@cache
def _periods(length: int) -> list[str]:
    periods = (period_of(index, length) for index in range(length))
    return [f'"hour":{hour},"interval":{interval or "null"}' for hour, interval in periods]


def _json(value: object) -> str:
    return orjson.dumps(value).decode()


def _dollars(cents: int) -> str:
    digits = str(cents)
    return str(dollars(cents)) if -100 < cents < 100 else f"{digits[:-2]}.{digits[-2:]}"


def statement_issued(statement: Statement) -> dict[str, Any]:
    data = {
        "day": str(statement.day),
        "kind": statement.kind,
        "number": statement.number,
        "as_of": time_text(statement.as_of),
        "rulebook": statement.rulebook,
        "version": statement.version,
        "totals": {total.party: str(total.amount) for total in statement.totals},
        "due": {total.party: str(total.due) for total in statement.totals},
        "gaps": len(statement.gaps),
        "left_out": statement.left_out,
        "request": statement.request,
        "length": statement.position,
        "head": statement.head,
    }
    return own_fields("statement.issued", f"{statement.day}/{statement.position}", statement.issued, data)


def month_issued(statement: Event) -> dict[str, Any]:
    """What a `month.issued` entry tells consumers. It follows from that entry alone."""
    data = vars(statement.data)
    told = {
        name: data[name] for name in ("month", "kind", "number", "version", "totals", "due", "gaps", "heads")
    }
    told["as_of"] = time_text(data["as_of"])
    return own_fields("month.statement.issued", f"{data['month']}/{data['number']}", statement.time, told)
