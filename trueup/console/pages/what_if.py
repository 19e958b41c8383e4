"""Two rulebooks on the same events: who gains and who loses."""

from collections import defaultdict
from datetime import date
from typing import Any, NamedTuple

from fastapi import APIRouter, Response

from trueup.api.scope import Scope
from trueup.api.vocabulary import (
    Gap,
    Refusal,
    StoreError,
    find_rulebook,
    latest_rulebooks,
    terms_of,
    to_cents,
)
from trueup.arguments import to_settings
from trueup.console.display.rendering import form_page, setting
from trueup.console.serving.jobs import Busy, Progress
from trueup.console.serving.request_context import RequestContext

router = APIRouter()


class RulebookGains(NamedTuple):
    """Cents under the first and the second rulebook. Parties are in order of their gain."""

    parties: list[tuple[str, int, int]]
    charges: dict[str, dict[str, list[int]]]
    days: int
    left_out: list[Gap]  # The first gap of each day that has any.
    carried: list[str]
    unused: list[int]  # The inputs that the first and the second rulebook do not read.


def _compare(
    scope: Scope, days: list[date], progress: Progress, *rulebooks: str, **terms: Any
) -> RulebookGains:
    charges: defaultdict[str, defaultdict[str, list[int]]] = defaultdict(lambda: defaultdict(lambda: [0, 0]))
    left_out: list[Gap] = []
    carried, unused = set[str](), [0, 0]
    for done, day in enumerate(days):
        progress(done, len(days))
        comparison = scope.compare(day, *rulebooks, by_charge=True, **terms)
        left_out += comparison.gaps[:1]
        carried.update(comparison.carried)
        unused = [sum(both) for both in zip(unused, comparison.unused, strict=True)]
        for row in comparison.rows:
            both = charges[row.party][row.charge]
            both[0] += to_cents(row.first)
            both[1] += to_cents(row.second)
        if len(days) > 1:
            scope.ledger.release(day)
    parties = [
        (party, sum(each[0] for each in own.values()), sum(each[1] for each in own.values()))
        for party, own in charges.items()
    ]
    parties.sort(key=lambda row: (row[2] - row[1], row[0]))
    return RulebookGains(
        parties,
        {party: dict(own) for party, own in charges.items()},
        len(days) - len(left_out),
        left_out,
        sorted(carried),
        unused,
    )


@router.get("/what-if")
def what_if(
    visit: RequestContext,
    days: str = "",
    first: str = "",
    second: str = "",
    set_first: str = "",
    set: str = "",
) -> Response:
    asked = {"days": days, "first": first, "second": second, "set_first": set_first, "set": set}
    try:
        return _what_if_page(visit, **asked)
    except (StoreError, Busy):
        raise
    except Refusal as refusal:
        values = {"asked": asked, "rulebooks": latest_rulebooks(), "work": None}
        return form_page(visit, "what_if.html", {"refusal": str(refusal)}, **values)


def _what_if_page(
    visit: RequestContext, days: str, first: str, second: str, set_first: str, set: str
) -> Response:
    rulebooks, work = latest_rulebooks(), None
    with visit.reading() as scope:
        days = days.strip() or str(next(scope.days_from(date.max, True), ""))
        chosen = scope.ledger.days(days) if days else []
        terms = terms_of(chosen[-1], scope.summary(chosen[-1])) if chosen else rulebooks[0].configured()
    if first and second:
        settings = {
            "first_parameters": to_settings(set_first.split()),
            "second_parameters": to_settings(set.split()),
        }
        for name, parameters in zip((first, second), settings.values(), strict=True):
            find_rulebook(name).configured(parameters)
        work = visit.later(
            (days, first, second, set_first, set),
            chosen,
            lambda scope, progress: _compare(scope, chosen, progress, first, second, **settings),
            "what-if",
        )
    else:
        # The form starts from the day's own rulebook, against another of its market.
        own = terms.rulebook
        other = [each for each in rulebooks if each.market == own.market and each.name != own.name][-1]
        first, second = own.name, other.name
        # A parameter that both have is carried over by itself.
        shared = {each.name for each in other.parameters}
        set_first = " ".join(
            f"{name}={setting(terms.parameters[name])}"
            for name, default, *_ in own.parameters
            if name not in shared and terms.parameters.get(name, default) != default
        )
    asked = {"days": days, "first": first, "second": second, "set_first": set_first, "set": set}
    return form_page(visit, "what_if.html", None, asked=asked, rulebooks=rulebooks, work=work)
