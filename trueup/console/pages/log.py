"""The log, searched a window of days at a time, and the page of one entry."""

import json
import re
from datetime import date
from itertools import groupby, islice
from typing import Annotated, Any, NamedTuple

from fastapi import APIRouter, Path, Query, Response

from trueup.api.listing import Forbidden
from trueup.api.scope import Scope
from trueup.api.vocabulary import (
    INPUT_TYPES,
    OWN_TYPES,
    STANDING,
    Damaged,
    Effect,
    Event,
    Listed,
    NotFound,
    Refusal,
    StoreError,
    carried_facts,
    hour_of,
    is_hourly,
    original,
)
from trueup.arguments import to_day, to_span
from trueup.console.changes.forms import Form, onward
from trueup.console.display.rendering import moment, page, render
from trueup.console.display.words import SHOWN_WORDS, in_words, kind, subject
from trueup.console.serving.jobs import Busy, Progress
from trueup.console.serving.request_context import RequestContext

router = APIRouter()

ENTRIES_SHOWN = 50
DAYS_SEARCHED = 31
END = 2**62
TYPES = sorted([*INPUT_TYPES, *OWN_TYPES], key=in_words)
_FINGERPRINT = re.compile("[0-9a-f]{12,64}")
_OF_A_TIME = re.compile(r"\d+:\d+|\d{4}-\d\d(-\d\d)?|c[ds]t")


class Search(NamedTuple):
    words: tuple[str, ...]
    type: str | None
    party: str | None
    days: tuple[date, ...]  # Newest first.
    below: int  # On the first of the days, only positions below this.


def _log_named(text: str) -> date:
    return STANDING if text == str(STANDING) else to_day(text)


def _may_be_only_shown(word: str) -> bool:
    """Whether an entry's row may have it, though its JSON does not."""
    return word in SHOWN_WORDS or not word.isascii() or bool(_OF_A_TIME.fullmatch(word))


def _entries(scope: Scope, day: date, search: Search) -> list[Event]:
    stored = [word for word in search.words if not _may_be_only_shown(word.casefold())]
    shown = [word.casefold() for word in search.words if word not in stored]

    def fits(event: Event) -> bool:
        state = "withdrawn" if scope.withdrawal_of(event) else ""
        said = " ".join([event.text.decode(), kind(event), subject(event), moment(event.time), state])
        return all(word in said.casefold() for word in shown)

    entries = scope.entries(day, stored, search.type, search.party)
    return list(filter(fits, entries)) if shown else entries


def _found(scope: Scope, search: Search, progress: Progress) -> list[Event]:
    """Newest first, and one more than a page."""
    if _FINGERPRINT.fullmatch(text := " ".join(search.words).lower()) and (
        marked := scope.fingerprinted(text)
    ):
        return marked
    found: list[Event] = []
    for done, day in enumerate(search.days):
        progress(done, len(search.days))
        entries = _entries(scope, day, search)
        found += (each for each in reversed(entries) if done or each.position < search.below)
        if len(found) > ENTRIES_SHOWN:
            break
    return found[: ENTRIES_SHOWN + 1]


def _effects(scope: Scope, events: list[Event], progress: Progress) -> dict[tuple[date, int], Effect]:
    effects = {}
    for day, entries in groupby(events, lambda event: event.day):
        for position, effect in scope.effects(day, list(entries)):
            effects[day, position] = effect
            progress(len(effects), len(events))
    return effects


@router.get("/log")
def log(
    visit: RequestContext,
    q: Annotated[str, Query(max_length=200)] = "",
    type: str = "",
    party: str = "",
    days: str = "",
    start: str = "",
    below: int = END,
) -> Response:
    asked = {"q": q, "type": type, "party": party, "days": days}
    visit.party(party or None)
    try:
        return _log_page(visit, asked, start, below)
    except (StoreError, Busy):
        raise
    except Refusal as refusal:
        status = 404 if isinstance(refusal, NotFound) else 400
        return render(visit.request, "log.html", status, refusal=str(refusal), asked=asked, types=TYPES)


def _log_page(visit: RequestContext, asked: dict[str, str], start: str, below: int) -> Response:
    q, type, party, days = asked.values()
    is_standing = days.strip() == str(STANDING)
    first, last = to_span(days.strip()) if days.strip() and not is_standing else (date.min, date.max)
    check = visit.server.verifying
    verifying = bool(check and not check.done())
    alert = str(check.exception() or "") if check and not verifying and visit.viewer is None else ""
    visit.unfinished |= verifying
    with visit.reading() as scope:
        newest = min(last, _log_named(start)) if start else last
        party, verification = party and str(scope.known_party(party)), scope.verification()
        try:
            window = [day for day in islice(scope.days_from(newest, True), DAYS_SEARCHED + 1) if day >= first]
        except Damaged as error:
            if visit.viewer is not None:
                raise
            window, alert = [], str(error)  # This is the page from which a damaged ledger is verified.
    if is_standing:
        window, newest = [STANDING], STANDING
    below = below if window and window[0] == newest else END
    search = Search(tuple(q.split()), type or None, party or None, tuple(window[:DAYS_SEARCHED]), below)
    found = visit.later(search, search.days, lambda scope, progress: _found(scope, search, progress))
    events, beyond = (found.result or [])[:ENTRIES_SHOWN], (found.result or [])[ENTRIES_SHOWN:]
    withdrawn = visit.later(
        ("withdrawn", *((each.day, each.position) for each in events)),
        sorted({each.day for each in events}),
        lambda scope, _: {(each.day, each.position) for each in events if scope.withdrawal_of(each)},
    )
    effects = visit.later(
        ("effects", *((each.day, each.position) for each in events)),
        sorted({each.day for each in events}),
        lambda scope, progress: _effects(scope, events, progress),
    )
    older: dict[str, Any] = {}
    if beyond:
        older = {"start": beyond[0].day, "below": beyond[0].position + 1}
    elif window[DAYS_SEARCHED:]:
        older = {"start": window[-1]}
    return page(
        visit,
        "log.html",
        refusal="",
        asked=asked | {"party": party},
        types=TYPES,
        searched=search.days,
        found=found,
        events=events,
        effects=effects,
        withdrawn=withdrawn.result or (),
        older=older,
        paged=bool(start),
        verification=verification,
        verifying=verifying,
        alert=alert,
    )


@router.post("/verify")
def verify(visit: RequestContext, form: Form) -> Response:
    """It changes nothing in the ledger, so it needs no --allow-changes."""
    if visit.viewer is not None:
        raise Forbidden("verifying needs a token for the whole market")
    visit.server.verify()
    return onward("/log")


def _fields(event: Event) -> dict[str, Any]:
    """The event's data as it was stated, with its lists laid out by period."""
    data, stated = event.data, json.loads(event.text)["data"]
    lists = {name: stated.pop(name) for name in getattr(data, "LISTS", ()) if stated.get(name) is not None}
    periods = []
    if isinstance(data, Listed):
        stated.pop("first", None)
        for offset in range(max(map(len, lists.values()), default=0)):
            at = data.first + offset
            values = [each[offset] if offset < len(each) else None for each in lists.values()]
            periods.append(((at, None) if is_hourly(data) else (hour_of(at), at), values))
    texts = {
        name: each if isinstance(each, str) else json.dumps(each, ensure_ascii=False)
        for name, each in stated.items()
        if (data.SETTLES and name != "events") or not isinstance(each, list | dict)
    }
    decimals = (str(value).partition(".")[2] for values in lists.values() for value in values)
    return {
        "fields": texts,
        "lists": list(lists),
        "periods": periods,
        "places": max(map(len, decimals), default=0),
        "stated_day": event.day,
    }


@router.get("/log/{day}/{position}")
def entry(visit: RequestContext, day: str, position: Annotated[int, Path(ge=1, lt=END)]) -> Response:
    on = _log_named(day)
    with visit.reading() as scope:
        event = scope.entry(on, position)
        withdrawal = scope.withdrawal_of(event)
        named = scope.withdrawn_by(event)
        issued = scope.statements(on) if event.type == "statement.requested" else []
    return page(
        visit,
        "entry.html",
        day=on,
        event=event,
        withdrawal=withdrawal,
        withdraws=named,
        statement=next((each for each in issued if each.position == position), None),
        same_fact=visit.later(("same", on, position), [on], lambda scope, _: scope.same_fact(event)),
        text=json.dumps(json.loads(event.text), ensure_ascii=False),
        effects=visit.later(
            ("effects", (on, position)), [on], lambda scope, tell: _effects(scope, [event], tell)
        ),
        carried=carried_facts(event) if event.type == "facts.carried" else [],
        **_fields(original(event)),
    )
