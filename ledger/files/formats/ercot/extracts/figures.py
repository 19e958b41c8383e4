"""The figures behind the charges that are billed apart, out of an extract's `…SCALAR` tables."""

import re
from collections.abc import Callable, Iterator
from datetime import date
from typing import Any

import orjson

from ledger.calendar import month_end, time_text
from ledger.day.books import now
from ledger.errors import Fault, InvalidEvent, quoted
from ledger.events import Draft, parse_event
from ledger.events.standing import FigurePosted
from ledger.files.faults import BadCell
from ledger.files.formats.ercot.extracts.cuts import CutCells
from ledger.files.formats.ercot.extracts.look_ups import LookUps
from ledger.files.formats.ercot.extracts.spool import Scalar, Spool
from ledger.files.to_events.identity import SOURCE, short_hash
from ledger.files.to_events.job import Job
from ledger.files.to_events.subjects import plain_text
from ledger.rules.event_checks import vetted
from ledger.rules.monthly.month import Figure
from ledger.rules.monthly.rulebook import FIGURES
from ledger.rules.nodal.shared.month_parameters import ZONES


def figure_drafts(job: Job, spool: Spool, is_chosen: Callable[[str | None], bool]) -> Iterator[Draft | Fault]:
    """Each is timed as ERCOT stated it, so a later run's replaces an earlier one's."""
    stated: dict[tuple[Any, ...], tuple[Any, Scalar]] = {}
    for scalar in spool.figures():
        try:
            cells = CutCells(scalar.row, scalar.member.delimiter, job.options)
            data, time = _data(FIGURES[scalar.name], scalar, cells, spool.look_ups), cells.time()
            stated_at = job.options.stated_at() if job.options.states_time else time
            fields = {
                "specversion": "1.0",
                "id": short_hash(orjson.dumps([data, time and time_text(time)])),
                "source": SOURCE,
                "type": FigurePosted.TYPE,
                "time": time_text(stated_at or job.options.stated_at() or job.shared(now)),
                "data": data,
            } | ({} if stated_at else {"timeassumed": True})
            event = vetted(parse_event(fields))
        except (BadCell, InvalidEvent) as bad:
            yield Fault(
                scalar.member.name,
                scalar.line,
                bad.field.removeprefix("data."),
                f"{scalar.name}: {bad.cause}",
            )
            continue
        if not is_chosen(data.get("qse")):
            continue
        fact = (event.time, *(value for name, value in data.items() if name != "value"))
        value, first = stated.setdefault(fact, (event.data.value, scalar))
        if first is scalar:
            yield Draft(scalar.member.name, scalar.line, fields)
        elif value != event.data.value:
            cause = f"{scalar.name} has another value on line {first.line} of {first.member.name}"
            yield Fault(scalar.member.name, scalar.line, "VALUE", cause)


def _data(figure: Figure, scalar: Scalar, cells: CutCells, look_ups: LookUps) -> dict[str, str]:
    value, day = cells.scalar(), cells.day()
    spans: dict[str, tuple[date, date | None]] = {
        "month": (day.replace(day=1), month_end(day)),
        "day": (day, day),
        "until changed": (day, None),
    }
    first, last = spans[figure.lasts]
    data = {
        "name": figure.name,
        "value": plain_text(value),
        "first_day": str(first),
        "last_day": last and str(last),
    }
    if "qse" in figure.keys:
        data["qse"] = look_ups.name("QSE", "QSECODE", scalar.header)
    if "location" in figure.keys:
        data["location"] = _zone(look_ups.name("CMZONE", "CMZONECODE", scalar.header))
    if figure.by_auction:
        data["auction"] = look_ups.name("CRRAUCTION", "UIDCRRAUCTION", scalar.header)
    return {name: text for name, text in data.items() if text}


def _zone(name: str) -> str:
    """Such as "North 2003"."""
    found = set(re.findall("[A-Z]+", name.upper())).intersection(ZONES)
    if name and len(found) != 1:
        raise BadCell("CMZONECODE", f"{quoted(name)} is not one of {', '.join(ZONES)}")
    return "".join(found)
